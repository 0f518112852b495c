# Invented policies issued at ages 25 to 70, by duration, with deaths drawn from the seed.
_target_: runner.datasets.invented_surfaces.InventedSurface
name: synthetic_select
year: null  # these data have no calendar years
min_age: null  # youngest issue age to keep
max_age: null  # oldest issue age to keep
standard:  # a standard table to graduate by reference to; its keys are those of dataset=file
  {path: null, sheet: null, column: null, encoding: null, decimal: null, exposure_type: null, year: null, sex: null,
   where: null, issue_age: null, rate_per: null, age_offset: null,
   columns: {age: null, age_to: null, deaths: null, exposure: null, rate: null, survivors: null, exposure_squared: null},
   cells: {age: null, year: null, duration: null, deaths: null, exposure: null, rate: null, survivors: null},
   labels: null}
