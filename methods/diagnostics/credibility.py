"""Actual over expected against a standard table, with its interval and its credibility.

For a segment with amounts w (1 for lives), exposures e and standard rates r, summed over its records:

    A = Σw over events    E = Σwe·r    V = Σw²e·r, or Σw²e·r(1 - r) for initial exposure

A varies like K = V / E times a Poisson count. So n = A / K are its effective deaths, and N = E / K those expected.
"""

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtri

from methods.arrays import Floats


def ratios(sums: pd.DataFrame, level: float) -> pd.DataFrame:
    """From A, E and V, as ``actual, expected, variance``: A / E with its bounds, and n and N, in place of V."""
    unit = sums["variance"] / sums["expected"]  # K
    deaths, expected = (sums["actual"] / unit).to_numpy(), (sums["expected"] / unit).to_numpy()
    lower, upper = ratio_bounds(deaths, expected, level)
    table = sums.drop(columns="variance").assign(ae=sums["actual"] / sums["expected"], lower=lower, upper=upper)
    return table.assign(effective_deaths=deaths, effective_expected=expected)


def ratio_bounds(deaths: Floats, expected: Floats, level: float) -> tuple[Floats, Floats]:
    """Bounds on the true ratio, from n and N: the exact Poisson interval, by way of the gamma's quantiles.

    >>> [float(bound.round(3)) for bound in ratio_bounds(np.array(10.0), np.array(10.0), 0.95)]
    [0.48, 1.839]
    """
    tail = (1 - level) / 2
    lower = np.where(deaths > 0, gammaincinv(np.where(deaths > 0, deaths, 1), tail), 0.0)
    return lower / expected, gammaincinv(deaths + 1, 1 - tail) / expected


def deaths_for_full_credibility(probability: float, tolerance: float) -> float:
    """n₀ = (z / ε)²: the deaths at which the ratio is within `tolerance` of its mean with this `probability`.

    >>> round(deaths_for_full_credibility(0.90, 0.05))
    1082
    """
    return float(ndtri((1 + probability) / 2) / tolerance) ** 2


def limited_fluctuation(deaths: Floats, full: float) -> Floats:
    """Z = min(1, √(n / n₀)), the weight of a segment's own ratio against the standard table's 1."""
    return np.minimum(np.sqrt(deaths / full), 1.0)


def buhlmann_straub(deaths: Floats, expected: Floats) -> tuple[Floats, float]:
    """For two or more segments: the weight Z of each one's own ratio, and the ratio M of all, which gets the rest.

    With H segments, the variance of their true ratios is estimated as
    τ² = max(0, [ΣN(n/N - M)² - (H - 1)M] / [ΣN - ΣN²/ΣN]), and Z = τ² / (τ² + M/N).
    """
    total = expected.sum()
    overall = float(deaths.sum() / total)
    beyond_chance = expected @ (deaths / expected - overall) ** 2 - (deaths.size - 1) * overall
    between = beyond_chance / (total - (expected**2).sum() / total)  # τ²
    if not between > 0:
        return np.zeros(deaths.size), overall
    return between / (between + overall / expected), overall
