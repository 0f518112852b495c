# The age-period-cohort model. For study=surface, by calendar year.
_target_: methods.APC
drift_uncertainty: true  # projected intervals allow for the error in the estimated drift
jump_off: fitted         # project from the last year's fitted rates, or from its crude ones
drift_years: null        # the years that set the drift and its volatility, such as 1990-2019; null is all
clip: 3                  # cohorts at each end that are left out of the fit
