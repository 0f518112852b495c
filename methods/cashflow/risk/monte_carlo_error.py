"""The Monte Carlo error of an estimate: its standard deviation over runs that differ only in the seed.

Each measure is, to first order, the mean over the paths of a simple function of the surplus S:

    the chance of a negative surplus    1 if S < 0
    the mean                            S
    the p-quantile Q                    1 if S ≤ Q, divided by the density at Q
    the mean of the lowest share p      max(Q - S, 0) / p

The density comes from the quantiles one standard error on either side of p (Woodruff's method). Paths are not all
independent: those of one set share a resample, and those that take the same draw of a basis share its mortality. So
the variance of a mean is the sum of those found by grouping in each way, less the part that both count.
"""

import functools
from collections.abc import Collection

import numpy as np

from methods.arrays import Floats, Indices
from methods.cashflow.interest.paths import Listed, Paths
from methods.cashflow.mortality.basis import DRAWS, Risk
from methods.cashflow.risk.measures import QUANTILES, Measures, rank

_FEWEST_BEYOND = 5
"""Paths beyond a quantile. With fewer, the sample cannot say how far the tail reaches."""


def monte_carlo_errors(
    paths: Paths, risks: Collection[Risk], surplus: Floats, ordered: Floats, measures: Measures
) -> Floats:
    """The error of each named measure of the pooled `surplus` (sets, size), which `ordered` holds sorted.

    It is zero where nothing is simulated, and NaN where there are too few paths to tell.
    """
    if isinstance(paths, Listed):
        if not risks:
            return np.zeros(len(measures.names))
        surplus = surplus.reshape(-1, 1)  # Only the basis is drawn. Counting each path as drawn too errs high.
    if len(surplus) < 2:
        return np.full(len(measures.names), np.nan)
    draw = _draws(paths) if set(risks) - {"chance"} and paths.count > DRAWS else None

    def at(share: float) -> float:
        return float(ordered[rank(min(share, 1), ordered.size)])

    @functools.cache  # A value at risk is often one of the quantiles too.
    def of_quantile(share: float) -> float:
        if min(share, 1 - share) * ordered.size < _FEWEST_BEYOND:
            return np.nan
        error = _error_of_mean(surplus <= at(share), draw)
        return (at(share + error) - at(share - error)) / 2

    def of_tail_mean(share: float) -> float:
        if share * ordered.size < _FEWEST_BEYOND:
            return np.nan
        shortfall = at(share) - surplus
        return _error_of_mean(np.maximum(shortfall, 0, out=shortfall), draw) / share

    tails = [1 - level for level in measures.tail_levels]
    quantiles = [of_quantile(round(share, 12)) for share in (*QUANTILES.values(), *tails)]
    of_means = [_error_of_mean(surplus < 0, draw), _error_of_mean(surplus, draw)]
    return np.array([*of_means, *quantiles, *map(of_tail_mean, tails)])


def _draws(paths: Paths) -> Indices:
    """Which draw of the basis each path takes."""
    in_chunk = np.arange(paths.sets_in_chunk * paths.size) % DRAWS
    return np.resize(in_chunk, paths.count)


def _error_of_mean(values: np.ndarray, draw: Indices | None) -> float:
    """The standard error of the mean of values (sets, size)."""
    set_totals = values.sum(axis=1, dtype=np.int32 if values.dtype == bool else float)
    by_set = (set_totals / values.shape[1]).var(ddof=1) / len(values)
    if draw is None:
        return float(np.sqrt(by_set))
    deviations = (values - values.mean()).ravel()
    totals = np.bincount(draw, weights=deviations)
    shared = (totals @ totals - deviations @ deviations) / deviations.size**2
    return float(np.sqrt(by_set + max(shared, 0)))
