"""Finding the years whose deaths say nothing of the trend: wars, pandemics and other catastrophes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.surfaces.auto.priors.by_year import PANDEMICS, WORLD_WARS
from methods.surfaces.auto.solver.search import Found
from methods.surfaces.grid import Grid

_STANDARD_ERRORS = 4.0
"""An ordinary year's shock is this large about once in 16,000 years."""
_STRUCK_AGES = ((0, np.inf), (18, 40))
"""A catastrophe is looked for at every age, and at the ages that fight in wars."""
_CATASTROPHE = 1.5
"""Deaths, over those of a typical year nearby. No trend goes so far out and comes back within a few years."""
_YEARS_NEARBY = 11
"""Their median follows a trend or a step, and passes over a war of up to five years."""
_MILDEST = 0.07
"""The least shock to the log force that is allowed for in an exceptional year, whatever few deaths seem to say."""
_ENOUGH_DEATHS = 100
"""Ages with this many count alike towards a year's severity, so that the old do not drown out a war."""
_TO_STANDARD_DEVIATION = 1.4826
"""From the median absolute value of a normal variable."""


def catastrophes(grid: Grid) -> list[float]:
    """The years with data that history names, and those that the deaths show with no model.

    A fit cannot find the greatest, since they swell its amplitudes until they look ordinary.
    """
    years = grid.times_with_data
    struck = np.isin(years, PANDEMICS + WORLD_WARS)
    usual = grid.deaths.sum(axis=1) / np.maximum(grid.exposure.sum(axis=1), np.finfo(float).tiny)
    for youngest, oldest in _STRUCK_AGES:
        ages = (youngest <= grid.middle_ages) & (grid.middle_ages <= oldest)
        actual, expected = grid.deaths[ages].sum(axis=0), usual[ages] @ grid.exposure[ages]
        if (known := (actual > 0) & (expected > 0)).any():
            level = pd.Series(np.log(actual[known] / expected[known]))
            excess = level - level.rolling(_YEARS_NEARBY, center=True, min_periods=1).median()
            # The scatter is at least that of chance, in a year with typical deaths.
            by_chance = np.sqrt(np.exp(excess) / actual[known])
            scatter = np.maximum(by_chance, _TO_STANDARD_DEVIATION * level.diff().abs().median())
            is_struck = (excess > np.log(_CATASTROPHE)) & (excess > _STANDARD_ERRORS * scatter)
            struck |= np.isin(years, grid.surface.times[known][is_struck])
    return years[struck].tolist()


def outlying_years(grid: Grid, found: Found) -> list[float]:
    """The years in which a shock to every age stands out from a fit, by the score test for one more coefficient.

    With x marking the year's cells, the score is x'w(z - Zβ), and its variance x'Wx - x'WZ Σ Z'Wx.
    """
    solution, design = found.solution, found.evidence.design
    in_year = np.nonzero(grid.observed)[1][:, None] == np.arange(grid.shape[1])  # (cells, years)
    projected = design.transposed_times(solution.weights[:, None] * in_year)
    variance = solution.weights @ in_year - (projected * (solution.covariance @ projected)).sum(axis=0)
    outlying = (variance > 0) & ((solution.pull @ in_year) ** 2 > _STANDARD_ERRORS**2 * variance)
    return grid.surface.times[outlying].tolist()


def severities(grid: Grid, trend: Floats, years: Sequence[float]) -> dict[float, float]:
    """The variance of each exceptional year's shocks, as a multiple of their mean, from its deaths about the trend.

    History names years that were calm for many nations, and one variance would be too small for the rest.
    """
    columns = np.searchsorted(grid.surface.times, years)
    actual, expected = grid.deaths[:, columns] + 0.5, (grid.exposure * grid.rate(trend))[:, columns] + 0.5
    beyond_chance = np.log(actual / expected) ** 2 - 1 / expected
    variance = np.average(beyond_chance, axis=0, weights=np.minimum(expected, _ENOUGH_DEATHS))
    variance = np.maximum(variance, 0) + _MILDEST**2
    return dict(zip(years, variance / variance.mean(), strict=True))
