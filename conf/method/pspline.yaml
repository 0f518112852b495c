# P-splines: B-splines with a penalty on the differences of their coefficients.
_target_: methods.PSpline
knot_spacing: auto   # years between knots
degree: 3            # of the B-splines
smoothing: reml      # the penalty, or the criterion that chooses it: reml, gcv, aic or bic
order: 2             # of the penalised differences
form: likelihood     # or classical: weighted least squares
scale: identity      # for the classical form: identity, log, logit or force
overdispersion: 1.0  # variance of deaths as a multiple of the model's, or estimate
monotone: none       # none, increasing or decreasing
monotone_from: 0.0   # the age at which that constraint starts
reference: auto      # use of a standard table: auto, none, difference or ratio
infancy: auto        # age 0: separate from the curve, smooth with it, or auto (separate if it stands out)
period_smoothing: 1.0  # for a surface by year: multiplies the penalty along the years

grid:
  smoothing: [reml, gcv, aic, bic]
  order: [2, 3]
