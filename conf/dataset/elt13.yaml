# English Life Table 13, males aged 2 to 40, with Table 12 as its standard and Chan's weights.
_target_: runner.datasets.builtin.Builtin
name: elt13
min_age: null  # youngest age to keep
max_age: null  # oldest age to keep
standard:  # a standard table to graduate by reference to; its keys are those of dataset=file
  {path: null, sheet: null, column: null, encoding: null, decimal: null, exposure_type: null, year: null, sex: null,
   where: null, issue_age: null, rate_per: null, age_offset: null,
   columns: {age: null, age_to: null, deaths: null, exposure: null, rate: null, survivors: null, exposure_squared: null},
   cells: {age: null, year: null, duration: null, deaths: null, exposure: null, rate: null, survivors: null},
   labels: null}
