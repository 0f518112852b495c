"""A graduated surface beside its standard table: the ratio of their rates, and actual over expected deaths."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.diagnostics.credibility import ratios
from methods.notices import Notice
from methods.surfaces.fit import SurfaceFit
from methods.surfaces.grid import Grid, spread
from methods.surfaces.select.conventions import has_pooled_duration
from methods.surfaces.standard import Standard

_BAND_YEARS = 10
_SLIGHT_WEIGHT = 0.1
"""With less, the standard moves no rate by more than a tenth of the way to where it would have it."""


def standard_rates(grid: Grid) -> Floats:
    """In the rectangle (ages, times), as q or m to match the data. An open group has none, and is NaN."""
    rates = grid.rate(Standard.of(grid.surface).log_force())
    if grid.surface.has_open_group:
        rates[-1] = np.nan
    return rates


def ratio_columns(table: pd.DataFrame, standard: Floats) -> dict[str, Floats]:
    """For a table of rates and their bounds. The standard is taken as known, so the bounds scale with the rate."""
    rate, lower, upper = table[["rate", "lower", "upper"]].to_numpy().T / standard
    return {"standard": standard, "ratio": rate, "ratio_lower": lower, "ratio_upper": upper}


def actual_over_expected(fit: SurfaceFit, level: float) -> pd.DataFrame:
    """``factor, first, last, actual, expected, ae, lower, upper, graduated_ae``: in all, by age band, and by time.

    With a variance V of the deaths under the standard, they count as Poisson in units of V / expected, which gives
    the exact interval of `methods.diagnostics.credibility`. V allows for the fit's overdispersion.

    By amounts, each cell's deaths are multiplied by its money per effective life k, and their variance by k². So the
    sums are of money, and V is that of ``study=actual_expected``: k² times the effective lives is the squared exposure.
    """
    grid, surface = fit.grid, fit.grid.surface
    standard = standard_rates(grid)
    counted = grid.observed & ~np.isnan(standard)
    row, column = np.nonzero(counted)
    expected = (grid.exposure * standard)[counted]
    cells = pd.DataFrame({"actual": grid.deaths[counted], "expected": expected})
    cells["graduated"] = (grid.exposure * grid.rate(fit.fitted.centre))[counted]
    cells["variance"] = fit.dispersion * expected * (1 - standard[counted] if grid.binomial else 1)
    if surface.amount_per_life is not None:
        per_life = spread(surface, surface.amount_per_life)[counted]
        cells = cells.mul(per_life, axis=0)
        cells["variance"] *= per_life

    age, time = pd.Series(surface.ages[row]), pd.Series(surface.times[column])
    factors = {"all": (age, 0 * age), "age": (age, age // _BAND_YEARS), surface.axis: (time, time)}
    parts = []
    for factor, (position, segment) in factors.items():
        extent = position.groupby(segment).agg(["min", "max"]).set_axis(["first", "last"], axis=1)
        parts.append(extent.join(cells.groupby(segment).sum()).assign(factor=factor))
    sums = ratios(pd.concat(parts, ignore_index=True), level)
    table = sums[["factor", "first", "last", "actual", "expected", "ae", "lower", "upper"]]
    return table.assign(graduated_ae=sums.graduated / sums.expected)


def pooling_warnings(grid: Grid) -> Iterator[Notice]:
    """Of a pooled last duration that begins while the standard table is still select."""
    surface = grid.surface
    if surface.standard is None or surface.pooled_after is None or not has_pooled_duration(grid):
        return
    if (period := Standard.of(surface).period) > surface.pooled_after:
        yield Notice(
            "pooled_duration_still_select",
            f"The last duration holds policy years {surface.pooled_after + 1} and later, so it is given the standard "
            f"table's ultimate rates. But that table's selection lasts {period} years, and it would expect fewer "
            "deaths of any lives who are still select, so the ratio to it may be too low there. Give each of those "
            "policy years its own figures, or use a standard table with a shorter select period.",
        )


def standard_notes(fit: SurfaceFit) -> list[Notice]:
    """What part the surface's standard table had in the fit."""
    if fit.grid.surface.standard is None:
        return []
    if "reference" not in fit.parameters:
        return [
            Notice("standard_for_comparison", "The standard table had no part in the fit, and is shown for comparison.")
        ]
    if "weight_standard" not in fit.parameters:
        return [Notice("ratio_to_standard", "The method smoothed the log of the ratio to the standard table.")]
    weight = float(fit.parameters["weight_standard"])
    note = f"The prior that is centred on the standard table has {weight:.0%} of the weight."
    if weight < _SLIGHT_WEIGHT:
        note += " The deaths do not follow that table's shape, so the rates owe it little. Another may suit them."
    return [Notice("standard_weight", note)]
