# Bayesian graduation that needs no tuning: an average over many priors, weighted by their evidence.
_target_: methods.Auto
shape: auto  # auto weighs the shape of human mortality against no shape; free assumes only smoothness
shocks: true  # allow a spike or step at an age where the data insist
overdispersion: estimate  # the variance of deaths as a multiple of the model's (1 or more), or estimate
correlation: 0  # between the deviations of neighbouring ages (-0.5 to 0.9), or estimate
reference: auto  # use of a standard table, where the data have one: auto, ratio or none
infancy: auto  # age 0: the priors allow for it; separate keeps its crude rate apart from the curve
period_smoothing: 1.0  # for a surface by year: above 1 the trend is stiffer, and recent years move it less
