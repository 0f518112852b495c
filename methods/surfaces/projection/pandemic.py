"""A pandemic laid over the underlying rates: an excess that begins in one year, and halves at a steady pace.

    force(x, t) = underlying force(x, t) × (1 + excess × left(t)),    left(t) = 2^(-(t - first year) / half-life)

The idea is that of the overlay in the Continuous Mortality Investigation's model, CMI_2024.
"""

from collections.abc import Iterable

import numpy as np

from methods.arrays import Floats
from methods.surfaces.fit import SurfaceFit
from methods.surfaces.grid import Grid, weights_by_time
from methods.surfaces.surface import Surface


def share_left(year: Floats, first_year: int, half_life: float) -> Floats:
    """The share of the first year's excess that each year has. Earlier years have none."""
    since = year - first_year
    return np.where(since >= 0, 0.5 ** (np.maximum(since, 0) / half_life), 0.0)


def fitted_excess(fit: SurfaceFit, first_year: int, half_life: float) -> float:
    """The first year's excess that best explains the deaths beyond the underlying rates, and at least 0.

    It is the slope of a regression through the origin of each cell's actual over expected deaths, less 1, on left(t),
    weighted by the expected deaths:  Σ left (A - E) / Σ left² E.  The grid's score and information are those terms.
    """
    grid = Grid.of(_with_every_year_counted(fit.grid.surface))
    score, information = grid.slopes(fit.trend)
    left = share_left(grid.surface.times, first_year, half_life)
    slope = (left * score).sum() / (left**2 * information).sum()
    return max(float(slope), 0.0)


def weights_leaving_out(surface: Surface, years: Iterable[float]) -> str:
    """Year weights for a user to type: 0 for these years, beside those already set, which a new setting replaces."""
    largest = weights_by_time(surface)
    is_set = (largest < 1) & np.isin(surface.times, surface.time)
    weights = dict(zip(surface.times[is_set], largest[is_set], strict=True))
    weights |= dict.fromkeys(years, 0)
    return "{" + ", ".join(f"{year:g}: {weights[year]:g}" for year in sorted(weights)) + "}"


def _with_every_year_counted(surface: Surface) -> Surface:
    """Weights by year keep a pandemic out of the trend, and must not hide it here. Those within a year stay."""
    if surface.weights is None:
        return surface
    _, column = surface.places
    largest = weights_by_time(surface)[column]
    return surface.replace(weights=np.divide(surface.weights, largest, out=np.ones(len(surface)), where=largest > 0))
