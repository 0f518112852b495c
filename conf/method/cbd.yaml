# The Cairns-Blake-Dowd model. For study=surface, by calendar year.
_target_: methods.CBD
drift_uncertainty: true  # projected intervals allow for the error in the estimated drift
jump_off: fitted         # project from the last year's fitted rates, or from its crude ones
drift_years: null        # the years that set the drift and its volatility, such as 1990-2019; null is all
