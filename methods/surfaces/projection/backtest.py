"""Judging a projection on the user's own data: fit the earlier years, and compare with the deaths that followed."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from methods.errors import InvalidInput, NotApplicable
from methods.likelihood import unit_deviance
from methods.surfaces.fit import SurfaceFit
from methods.surfaces.grid import Grid, spread
from methods.surfaces.projection.projected import Projected
from methods.surfaces.surface import Surface

FEWEST_YEARS = 8
"""To fit before the first origin. With fewer, a backtest would judge the shortness of the data and not the model."""
_ANSCOMBE = 3 / 8
"""The square root of a Poisson count plus this has a variance of 1/4, whatever its mean (Anscombe, 1948)."""
_FEWEST_EXPECTED = 1.0
"""Deaths in a cell. Below this a residual is too skewed to measure scatter by."""


@dataclass(frozen=True, eq=False)
class Backtest:
    """The comparison with the held-out deaths: by horizon, overall, and in each cell from each origin."""

    by_horizon: pd.DataFrame
    metrics: dict[str, float]
    cells: pd.DataFrame

    def error_without(self, years: Collection[int]) -> float | None:
        """The pooled error in all the years tested but these. None if there are no others."""
        others = self.cells[~self.cells.year.isin(years)]
        return None if others.empty else _summary(others)["error"]


def origins_for(surface: Surface, horizon: int, origins: int) -> list[int]:
    """The last year of each fit. The latest leaves `horizon` years to test, and the others are half that apart."""
    years = np.unique(surface.time[surface.observed]).astype(int)
    wanted = years[-1] - horizon - np.arange(origins) * max(horizon // 2, 1)
    starts = {int(years[years <= year][-1]) for year in wanted if (years <= year).sum() >= FEWEST_YEARS}
    # An origin before a gap in the years may have nothing to be tested on.
    return sorted(start for start in starts if years[years > start][0] <= start + horizon)


def backtest(
    surface: Surface, project: Callable[[Surface, int], Projected], horizon: int, origins: int, level: float
) -> Backtest:
    """`project` fits a surface and projects it to a year. Years with no weight are neither fitted nor tested."""
    if surface.axis != "year" or not surface.has_deaths:
        raise NotApplicable("A backtest needs deaths and exposure by age and calendar year.")
    if not (starts := origins_for(surface, horizon, origins)):
        raise NotApplicable(
            f"A backtest of {horizon} years needs {FEWEST_YEARS} years of data before them and some within them, and "
            f"the data run from {surface.times[0]:g} to {surface.times[-1]:g}. Use another horizon, or more years."
        )
    grid = Grid.of(surface)
    rows, columns = np.nonzero(grid.observed)
    held = {"age": surface.ages[rows], "year": surface.times[columns].astype(int)}
    actual = pd.DataFrame(held | {"deaths": grid.deaths[rows, columns], "exposure": grid.exposure[rows, columns]})
    if surface.amount_per_life is not None:
        actual["amount_per_life"] = spread(surface, surface.amount_per_life)[rows, columns]
    compared = []
    for origin in starts:
        projected = project(_up_to(surface, origin), origin + horizon)
        cells = actual.merge(projected.table)
        cells = cells.assign(origin=origin, horizon=cells.year - origin)
        compared.append(_judged(cells, grid.binomial, _chance(projected.fit), level))
    cells = pd.concat(compared, ignore_index=True)
    if cells.empty:
        raise NotApplicable("A backtest needs ages that have data both before and after its origin. Use more years.")
    by_horizon = pd.DataFrame([{"horizon": ahead, **_summary(each)} for ahead, each in cells.groupby("horizon")])
    overall = {f"backtest_{name}": value for name, value in _summary(cells).items() if name != "cells"}
    return Backtest(by_horizon, overall, cells)


def _up_to(surface: Surface, origin: int) -> Surface:
    try:
        return surface.select(surface.time <= origin)
    except InvalidInput as error:
        raise NotApplicable(f"The years up to {origin} cannot be fitted alone. {error}", keys=error.keys) from None


def _chance(fit: SurfaceFit) -> float:
    """The variance of deaths that counts as chance, as a multiple of the Poisson or binomial one.

    It is the fit's own dispersion, as far as neighbouring cells bear that out. A model that misses a smooth pattern
    has a large dispersion too, and must not have its error excused by it. The contrast of the residuals across a
    square of four cells cancels whatever is smooth, and has four times the variance of one.
    """
    score, information = fit.grid.slopes(fit.fitted.centre)
    residual = score / np.sqrt(np.where(information >= _FEWEST_EXPECTED, information, np.nan))
    contrast = np.diff(np.diff(residual[fit.grid.with_data], axis=0), axis=1)
    squares = contrast[np.isfinite(contrast)] ** 2
    return min(fit.dispersion, max(float(squares.mean()) / 4, 1.0)) if squares.size else fit.dispersion


def _judged(cells: pd.DataFrame, binomial: bool, dispersion: float, level: float) -> pd.DataFrame:
    """Each cell's deviance, and whether its deaths fell within the interval once that is widened for chance."""
    expected = cells.exposure * cells.rate
    chance = dispersion * (1 - cells.rate if binomial else 1)
    centre, lower, upper, seen = (
        np.sqrt(each + _ANSCOMBE)
        for each in (expected, cells.exposure * cells.lower, cells.exposure * cells.upper, cells.deaths)
    )
    allowance = ndtri((1 + level) / 2) * np.sqrt(chance) / 2
    covered = (centre - np.hypot(centre - lower, allowance) <= seen) & (
        seen <= centre + np.hypot(upper - centre, allowance)
    )
    deviance = cells.exposure * unit_deviance(cells.deaths / cells.exposure, cells.rate, binomial=binomial)
    beyond_chance = ((cells.deaths - expected) ** 2 - chance * cells.deaths) / expected
    return cells.assign(expected=expected, deviance=deviance, covered=covered, beyond_chance=beyond_chance)


def _summary(cells: pd.DataFrame) -> dict[str, float]:
    """``error`` is the root mean square of the rates' relative error, weighted by deaths, with chance taken out.

    By amounts, ``bias`` compares sums of money.
    """
    expected = cells.expected.sum()
    per_life = cells.get("amount_per_life", 1.0)
    claims = max((per_life * cells.deaths).sum(), 0.5 * np.mean(per_life))
    return {
        "cells": len(cells),
        "error": float(np.sqrt(max(cells.beyond_chance.sum() / expected, 0))),
        "bias": float((per_life * cells.expected).sum() / claims - 1),
        "deviance": float(cells.deviance.mean()),
        "coverage": float(cells.covered.mean()),
        "width": float(np.average((cells.upper - cells.lower) / cells.rate, weights=cells.expected)),
    }
