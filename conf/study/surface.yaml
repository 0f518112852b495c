# @package _global_
# Graduate rates by age and year and project them, or graduate a select table. See docs/surfaces.md.
defaults:
  - override /dataset: synthetic_surface

study:
  _target_: runner.studies.surface.SurfaceStudy
  by: auto              # year or duration; auto takes durations if the data have them
  axis_column: null     # the heading of the years or durations, where it is not a usual one
  select_period: null   # the policy years for which selection lasts; null is all those in the data
  select_ages: null     # issue or attained: which ages a file by duration gives, where it does not say
  year_weights: null    # the share of some years' data that counts, such as {2020:0,2021:0}
  backtest_years: auto  # years projected in the backtest; auto is a third of the data's, up to 10; 0 is no backtest
  backtest_origins: 3   # earlier years from which the backtest projects
  saved_paths: 0        # simulated paths to write to paths.csv
  valuation_year: null  # the year, fitted or projected, at whose start the life tables stand; null is the first projected
