"""Actual less expected deaths, pooled into cells that are large enough to test, and the classical tests of them.

Each statistic is of a batch of standardised deviations (samples, cells), and has a textbook p-value.

The textbook distributions treat the deviations as independent, which they are only if the rates were not fitted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy import stats

from methods.arrays import Floats, Indices
from methods.errors import NotApplicable
from methods.fit import Fit
from methods.notices import key
from methods.sampling.deaths import simulate_crude
from methods.sampling.residuals import crude_spread
from methods.sampling.scatter import pool

FEWEST_CELLS = 6
_SIMULATIONS = 3999


@dataclass(frozen=True)
class DeviationTest:
    statistic: Callable[[Floats], Floats]
    textbook: Callable[[float, Floats, float], float]
    """The p-value from the statistic, the deviations and the degrees of freedom left by the fit."""
    tail: Literal["upper", "lower", "both"]
    failure: str
    """What it means when the test fails."""


def _normal_classes(cells: int) -> Floats:
    """The limits of equally likely classes of a standard normal, each expecting five deviations where it can."""
    classes = int(np.clip(cells // 5, 2, 8))
    return stats.norm.ppf(np.arange(1, classes) / classes)


def _normality(z: Floats) -> Floats:
    limits = _normal_classes(z.shape[1])
    classes, expected = np.searchsorted(limits, z), z.shape[1] / (limits.size + 1)
    counts = np.array([(classes == index).sum(axis=1) for index in range(limits.size + 1)])
    return ((counts - expected) ** 2).sum(axis=0) / expected


def _positive_groups(z: Floats) -> Floats:
    positive = z > 0
    return (positive[:, 1:] & ~positive[:, :-1]).sum(axis=1) + positive[:, 0].astype(float)


def _stevens(groups: float, z: Floats, _: float) -> float:
    positive = int((z > 0).sum())
    return float(stats.hypergeom.cdf(groups, z.size, z.size - positive + 1, positive)) if positive else 1.0


def _wald_wolfowitz(runs: float, z: Floats, _: float) -> float:
    mean = 1 + 2 * (z > 0).sum() * (z <= 0).sum() / z.size
    variance = (mean - 1) * (mean - 2) / (z.size - 1)
    return float(stats.norm.cdf((runs + 0.5 - mean) / variance**0.5)) if variance > 0 else 1.0


def _lag_one(z: Floats) -> Floats:
    centred = z - z.mean(axis=1, keepdims=True)
    covariance = (centred[:, 1:] * centred[:, :-1]).sum(axis=1) / max(z.shape[1] - 1, 1)
    return covariance / np.maximum((centred**2).mean(axis=1), 1e-300)


TESTS = {
    "chi_square": DeviationTest(
        lambda z: (z**2).sum(axis=1),
        lambda value, z, freedom: float(stats.chi2.sf(value, freedom)),
        "upper",
        "The deviations are too large: the curve is too smooth, or the deaths are overdispersed.",
    ),
    "standardised_deviations": DeviationTest(
        _normality,
        lambda value, z, _: float(stats.chi2.sf(value, _normal_classes(z.size).size)),
        "upper",
        "The standardised deviations are not spread like normal ones.",
    ),
    "signs": DeviationTest(
        lambda z: (z > 0).sum(axis=1).astype(float),
        lambda value, z, _: float(stats.binomtest(int(value), z.size).pvalue),
        "both",
        "The curve lies on one side of the crude rates too often.",
    ),
    "grouping_of_signs": DeviationTest(
        _positive_groups, _stevens, "lower", "The positive deviations clump together: the curve misses the shape."
    ),
    "runs": DeviationTest(
        lambda z: 1.0 + np.diff(z > 0).sum(axis=1),
        _wald_wolfowitz,
        "lower",
        "The deviations change sign too seldom: the curve misses the shape.",
    ),
    "serial_correlation": DeviationTest(
        _lag_one,
        lambda value, z, _: float(stats.norm.sf(value * z.size**0.5)),
        "upper",
        "Neighbouring deviations are more alike than fitting alone would leave them: the curve misses the shape.",
    ),
}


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
