"""Paths as walks through a monthly series: which months each takes, and what they add up to in each year."""

import math

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats, Indices
from methods.cashflow.lanes import kernel
from methods.resampling.schemes import BlockScheme, Stationary

MONTHS = 12

_MOST_STRETCH = 2.0
"""Blocks nearly as long as the series lose nearly all its variance, and no factor can be trusted to restore that."""


def window_months(size: int, years: int) -> Indices:
    """One path from each starting month of a series that is wrapped into a circle: (size, years, 12)."""
    months = np.arange(size)[:, None] + np.arange(MONTHS * years)
    return (months % size).reshape(size, years, MONTHS)


def window_sums(series: Floats, years: int) -> Floats:
    """The sum of a circular series (..., size) from each starting month to each year-end: (..., size, years)."""
    size = series.shape[-1]
    # The sum over a window is a difference of running totals, which start one month before the series.
    totals = series.take(np.arange(-1, size + MONTHS * years), axis=-1, mode="wrap").cumsum(axis=-1, dtype=float)
    sums = np.empty((*series.shape, years))
    _differences(totals.reshape(-1, totals.shape[-1]), sums.reshape(-1, size, years))
    return sums


@kernel
def _differences(totals: Floats, sums: Floats) -> None:
    for row in range(sums.shape[0]):
        for start in range(sums.shape[1]):
            for year in range(sums.shape[2]):
                sums[row, start, year] = totals[row, start + MONTHS * (year + 1)] - totals[row, start]


def block_months(size: int, years: int, paths: int, scheme: BlockScheme, length: float, rng: Generator) -> Indices:
    """Fresh paths made of blocks: (paths, years, 12). Resamples are laid end to end and cut into paths."""
    needed = paths * years * MONTHS
    resamples = scheme.indices(size, length, math.ceil(needed / size), rng)
    return resamples.reshape(-1)[:needed].reshape(paths, years, MONTHS)


def yearly_sums(series: Floats, months: Indices, weights: Floats) -> Floats:
    """The weighted sum of each year's twelve values. Series (sets, size, ...) give (sets, paths, years, ...).

    Every set is walked along the same positions, so one sparse product serves them all.
    """
    from scipy.sparse import csr_array

    paths, years, _ = months.shape
    sets, size, *rest = series.shape
    row_starts = np.arange(0, months.size + 1, MONTHS)
    picking = csr_array((np.tile(weights, paths * years), months.ravel(), row_starts), shape=(paths * years, size))
    sums = picking @ np.moveaxis(series, 1, 0).reshape(size, -1)
    return np.moveaxis(sums.reshape(paths, years, sets, *rest), 2, 0)


def variance_lost(series: Floats, scheme: BlockScheme, length: float) -> float:
    """The factor κ, at least 1, by which one round of block resampling shrinks the variance of a long sum.

    Two months k apart stay neighbours with probability wₖ, which is 1 - k/l for blocks of length l, and (1 - 1/l)ᵏ
    where l is their mean length. With the series' autocovariances γₖ, and sums over k of either sign, the variance
    that a month adds to a long sum is

        v₁ = Σ wₖ γₖ                    in a resample of the series, and
        v₂ = Σ wₖ² γₖ - v₁ Σ wₖ / n     in a resample of that resample, about the first resample's own mean.

    κ = v₁ / v₂. In the bootstrap's usual way, it also estimates what the first round loses of the true variance.
    """
    size, centred = series.size, series - series.mean()
    lag = np.abs(np.arange(1 - size, size))
    covariance = np.correlate(centred, centred, "full") / size
    together = (1 - 1 / length) ** lag if isinstance(scheme, Stationary) else np.maximum(1 - lag / length, 0)
    once = together @ covariance
    twice = together**2 @ covariance - once * together.sum() / size
    if once <= 0:
        return 1.0
    return float(max(once / max(twice, once / _MOST_STRETCH), 1.0))
