"""Whether a graduated select table rises in the three ways that actuaries expect. Nothing forces it to.

Each way is a family of lines through the select rates, with the ultimate table as one more duration. A cell's fall is
measured from the highest rate before it on its line, so that a slow decline counts as a sudden one does.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from methods.notices import Notice
from methods.surfaces.fit import SurfaceFit
from methods.surfaces.select.conventions import policy_years, reached_ages, select_period
from methods.surfaces.select.ultimate import ultimate_ages, ultimate_log_force

_FROM_AGE = 40
"""The age reached. Until then the accidents of youth are fading, and many published tables fall."""
_NOTICEABLE = 0.02
"""A fall that is worth naming. Where selection has all but gone, smaller ones are in nearly half of all fits."""
_MOST_NAMED = 3
_WAYS = {
    "fall_with_duration": ("issue_age", "policy_year", "with duration at one issue age"),
    "fall_with_issue_age": ("policy_year", "issue_age", "with issue age at one duration"),
    "fall_at_attained_age": ("reached", "policy_year", "with duration at one attained age, up to the ultimate rate"),
}
"""By metric: what is fixed along a line, what increases along it, and the words for that."""


@dataclass(frozen=True)
class Falls:
    """The largest fall in each way, as a share of the rate before it, and a note for each way with a noticeable one."""

    metrics: dict[str, float]
    notes: list[Notice]


def falls_in(fit: SurfaceFit) -> Falls:
    """Nothing, for a surface by year or one with no rates at the ages checked."""
    falls = Falls({}, [])
    if fit.grid.surface.axis != "duration" or (cells := _adult_cells(fit)).empty:
        return falls
    for metric, (fixed, along, words) in _WAYS.items():
        in_order = cells.sort_values(along)
        fall = 1 - in_order.rate / in_order.groupby(fixed).rate.cummax()
        falls.metrics[metric] = float(fall.max())
        if (noticeable := fall[fall > _NOTICEABLE].sort_values(ascending=False)).size:
            fallen = cells.loc[noticeable.index]
            select, ultimate = fallen[["age", "duration"]].dropna().to_numpy(), fallen.reached[fallen.duration.isna()]
            falls.notes.append(
                Notice(
                    "select_rates_fall",
                    f"Rates usually rise {words}, but these fall by over {_NOTICEABLE:.0%}: "
                    f"{_named(cells, noticeable)}. Nothing forces them to rise, so look at those cells before using "
                    "the table.",
                    cells=select,
                    ages=ultimate,
                )
            )
    return falls


def _adult_cells(fit: SurfaceFit) -> pd.DataFrame:
    """The select rates outside any open group, and the ultimate ones, which have no `age` or `duration`.

    The middle age of an even group ends in a half. Half a year of age is more than a noticeable fall, so the ultimate
    rates are also taken at every age that a select rate is for, and at that which follows each select period.
    """
    grid, surface = fit.grid, fit.grid.surface
    period, (row, column) = select_period(surface), surface.places
    select = pd.DataFrame({"age": surface.age, "duration": surface.time, "policy_year": policy_years(surface)[column]})
    select = select.assign(reached=reached_ages(grid)[row, column], rate=grid.rate(fit.fitted.centre)[row, column])
    is_open = surface.has_open_group & (surface.age == surface.age[-1])
    select = select[(select.policy_year <= period) & ~is_open]
    listed = ultimate_ages(grid)
    exact = np.r_[select.reached, select.reached - select.policy_year + period + 1]
    age = np.union1d(listed, exact[(exact > listed[0] - 1) & (exact < listed[-1] + 1)])
    ultimate = {"policy_year": period + 1, "reached": age, "rate": grid.rate(ultimate_log_force(fit, age))}
    cells = pd.concat([select, pd.DataFrame(ultimate)], ignore_index=True)
    cells["issue_age"] = cells.reached - cells.policy_year + 1
    return cells[cells.reached >= _FROM_AGE]


def _named(cells: pd.DataFrame, falls: pd.Series) -> str:
    """The first of these falls, each with its cell, and the extent of the rest."""
    names = []
    for place, fall in falls.iloc[:_MOST_NAMED].items():
        cell = cells.loc[place]
        if np.isnan(cell.duration):
            names.append(f"the ultimate rate at age {cell.reached:g} ({fall:.1%})")
        else:
            names.append(f"issue age {cell.age:g} at duration {cell.duration:g} ({fall:.1%})")
    others = cells.reached[falls.index[_MOST_NAMED:]]
    if others.empty:
        return ", ".join(names)
    youngest, oldest = others.min(), others.max()
    ages = f"age {youngest:g}" if youngest == oldest else f"ages {youngest:g} to {oldest:g}"
    return f"{', '.join(names)} and {others.size:,} more at attained {ages}"
