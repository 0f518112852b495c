"""Actual less expected deaths, pooled into cells that are large enough to test."""

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats, Indices
from methods.errors import NotApplicable
from methods.fit import Fit
from methods.notices import key
from methods.sampling.deaths import simulate_crude
from methods.sampling.deviation_tests import TESTS
from methods.sampling.residuals import crude_spread
from methods.sampling.scatter import pool

FEWEST_CELLS = 6
_SIMULATIONS = 3999


class Deviations:
    """Actual less expected deaths at the observed ages: the data's in row 0, and any simulated ones below."""

    def __init__(self, fit: Fit, rng: Generator | None = None) -> None:
        experience = fit.experience
        if not experience.has_deaths:
            raise NotApplicable(
                "Testing the fit needs deaths and exposure, but these data are rates alone. Use data with deaths, "
                f"or {key('metrics')}=standard, bands, life_table or holdout."
            )
        deaths, exposure = experience.counts()
        observed, rate = experience.observed, np.clip(fit.fitted, 0, experience.limit)
        residual = (experience.filled - rate)[None]
        if rng is not None:
            noise = simulate_crude(experience, np.broadcast_to(rate, (_SIMULATIONS, rate.size)), rng) - rate
            residual = np.vstack([residual, noise - noise @ fit.hat.T])
        self.age, self.actual, self.expected = experience.age[observed], deaths[observed], (exposure * rate)[observed]
        self.excess = (residual * exposure)[:, observed]
        self.variance = ((exposure * crude_spread(fit)) ** 2)[observed]
        self.cells = pool(self.expected)
        self.interpolated = fit.dof > observed.sum() - 1

    def standardised(self, starts: Indices) -> Floats:
        """(actual - expected) / standard deviation, for the runs of rows that begin at `starts`."""
        return np.add.reduceat(self.excess, starts, axis=1) / np.sqrt(np.add.reduceat(self.variance, starts))


def adherence_p_value(fit: Fit) -> float:
    """The smallest textbook p-value of the chi-square, runs and serial correlation tests; NaN if too few are free."""
    deviations = Deviations(fit)
    z = deviations.standardised(deviations.cells)
    # Pooling hides the part of the fit's freedom that was spent inside the cells.
    freedom = z.shape[1] * (1 - fit.dof / deviations.age.size)
    if z.shape[1] < FEWEST_CELLS or freedom < 1:
        return np.nan
    chosen = (TESTS[name] for name in ("chi_square", "runs", "serial_correlation"))
    return min(test.textbook(float(test.statistic(z)[0]), z[0], freedom) for test in chosen)
