"""The classical statistics of standardised deviations, for a batch (samples, cells), with their textbook p-values.

The textbook distributions treat the deviations as independent, which they are only if the rates were not fitted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

from methods.arrays import Floats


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
