# Deaths and exposed lives at ages 55 to 100, from Ramsay (1991).
_target_: runner.datasets.builtin.Builtin
name: ramsay
min_age: null  # youngest age to keep
max_age: null  # oldest age to keep
standard:  # a standard table to graduate by reference to; its keys are those of dataset=file
  {path: null, sheet: null, column: null, encoding: null, decimal: null, exposure_type: null, year: null, sex: null,
   where: null, issue_age: null, rate_per: null, age_offset: null,
   columns: {age: null, age_to: null, deaths: null, exposure: null, rate: null, survivors: null, exposure_squared: null},
   cells: {age: null, year: null, duration: null, deaths: null, exposure: null, rate: null, survivors: null},
   labels: null}
