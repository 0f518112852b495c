"""What the checks of `method=auto` share: priors that have not seen the held-out truths, and the scores."""

import numpy as np

from methods.graduators.auto import catalogue, learned, mortality
from tools.priors import auto_held_out

MISS_PENALTY = 40
"""2 / (1 - 0.95), which makes the interval score least for a 95% interval."""


def use_held_out_priors():
    """From here on, this process fits with the constants that ``auto_learn --hold-out`` printed."""
    learned.PRIORS = auto_held_out.PRIORS
    mortality.learned_constants.cache_clear()
    catalogue.priors_at.cache_clear()


def log_curves(fit):
    """The log rate with its 95% bounds, (3, ages)."""
    return np.log([fit.rate, *fit.posterior.bounds(0.95)])


def scores(curves, case):
    """The RMSE, interval score and coverage of one set of `log_curves`."""
    (rate, lower, upper), truth = curves, np.log(case.rate)
    miss = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return {
        "rmse": np.sqrt(np.mean((rate - truth) ** 2)),
        "interval_score": np.mean(upper - lower + MISS_PENALTY * miss),
        "coverage": np.mean(miss == 0),
    }
