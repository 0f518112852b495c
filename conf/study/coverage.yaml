# Simulate deaths from a known truth at the data's exposures, and see how often the intervals hold it.
_target_: runner.studies.coverage.CoverageStudy
simulations: 500
truth: null             # a method or law to fit as the truth; null: truth_table, an invented dataset's curve, or auto
truth_parameters: null  # the law's parameters, in place of fitting it
exposure_scale: 1.0     # multiplies every exposure
overdispersion: 1.0     # variance of the simulated deaths, as a multiple of the binomial or Poisson
correlation: 0.0        # between the deviations of neighbouring ages, above -1 and below 1
by: auto                # year or duration reads a file as a surface
axis_column: null       # for a surface: the heading of the years or durations, where it is not a usual one
select_period: null     # for a surface by duration: the policy years for which selection lasts
select_ages: null       # for a file by duration: issue or attained, where it does not say which ages it gives
truth_table:            # a file of true rates, read like dataset=file
  path: null
  sheet: null
  column: null
  encoding: null
  decimal: null
  exposure_type: null
  year: null
  sex: null
  where: null
  issue_age: null
  rate_per: null
  columns: {age: null, age_to: null, deaths: null, exposure: null, rate: null, survivors: null, exposure_squared: null}
  cells: {age: null, year: null, duration: null, deaths: null, exposure: null, rate: null, survivors: null}
  labels: null
