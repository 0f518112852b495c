"""Life tables of a fitted or a projected year, by period and by cohort, with their values and intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.life import infancy
from methods.life.infancy import A0
from methods.life.table import RADIX, Interest, life_table, one_year, truncation
from methods.notices import Notice, key
from methods.resampling.bounds import Bounds, quantiles, tails
from methods.settings import checked
from methods.surfaces.projection.exact_ages import Lifespan
from methods.surfaces.projection.projected import Projected, check_size
from methods.surfaces.projection.settings import MAX_YEARS
from methods.surfaces.projection.timeline import rates_over
from methods.threads import one_thread

if TYPE_CHECKING:
    from methods.closing import Closing

_MANY_SURVIVORS = 0.05
"""Alive at a table's last age. Their further years would then be a visible part of an expectancy."""


def _with_bounds(*names: str) -> list[str]:
    return [f"{name}{end}" for name in names for end in ("", "_lower", "_upper")]


_VALUE_COLUMNS = ["basis", "year", "age", *_with_bounds("life_expectancy", "annuity"), "to_age"]
_TABLE_COLUMNS = [
    *("basis", "from_age", "year", "age", *_with_bounds("qx", "lx"), "dx"),
    *(*_with_bounds("life_expectancy", "annuity", "assurance"), "to_age"),
]


@dataclass(frozen=True, eq=False)
class LifeTables:
    """The period table of one year, and the cohort table of each age at the start of it."""

    table: pd.DataFrame
    """All of them, one after another. `basis` and `from_age` tell them apart."""
    values: pd.DataFrame
    """The expectancies and annuities at the start of that year, on each basis, at the ages of the data."""
    warnings: list[Notice]


def life_tables(
    projected: Projected, year: int | None, interest: float, a0: A0, closing: "Closing | None"
) -> LifeTables:
    """A period table has that year's rates at every age. A cohort table follows the life: a year older, a year on."""
    interest, a0 = checked("interest", interest, Interest), checked("a0", a0, A0)
    lifespan = Lifespan(projected.fit.grid, closing)
    age, year = lifespan.age, _valuation_year(projected, year, lifespan.age.size)
    starts = min(lifespan.known.size, age.size)
    central, (of_period, *of_cohorts) = _rates_from(year, projected, lifespan, starts)

    period = _table(projected, age, of_period, interest, a0).assign(basis="period", year=year)
    cohorts = []
    for start, met in enumerate(of_cohorts):
        cohort = _table(projected, age[start:], met, interest, a0)
        cohorts.append(cohort.assign(basis="cohort", year=year + np.arange(len(cohort))))

    table = pd.concat([period, *cohorts], ignore_index=True)
    at_start = table[(table.year == year) & (table.age <= age[starts - 1])]
    warnings = [*(truncation(cohorts[0]) or _outlasting_paths(cohorts[0])), *lifespan.warnings(central)]
    warnings += _without_data(projected, year)
    return LifeTables(table[_TABLE_COLUMNS], at_start[_VALUE_COLUMNS].reset_index(drop=True), warnings)


def _outlasting_paths(cohort: pd.DataFrame) -> list[Notice]:
    """The central table may be whole while the paths that give its upper bounds are not."""
    last = cohort.iloc[-1]
    if np.isnan(last.lx_upper) or last.lx_upper <= _MANY_SURVIVORS * RADIX:
        return []
    text = (
        f"The projection is so uncertain that on some paths {last.lx_upper / RADIX:.0%} of the youngest lives reach "
        f"age {last.age:g}, where the table ends, so the cohort values' upper bounds mean little. Try another method."
    )
    return [Notice("paths_outlast_table", text, ages=[last.age])]


def _without_data(projected: Projected, year: int) -> list[Notice]:
    if year > projected.base_year or year in projected.fit.grid.times_with_data:
        return []
    text = (
        f"No deaths of {year} count in the fit, so its life table comes from other years, and lacks whatever was "
        f"unusual in that one. For its own table, give it data and no weight of 0 in {key('study.year_weights')}."
    )
    return [Notice("valuation_year_without_data", text)]


def _valuation_year(projected: Projected, year: int | None, ages: int) -> int:
    """The youngest life reaches the last age after as many years as there are ages, and all must have rates."""
    first, following = int(projected.fit.grid.surface.times[0]), int(projected.base_year) + 1
    latest = following + MAX_YEARS - ages
    year = following if year is None else checked("year", year, int)
    if not first <= year <= latest:
        raise InvalidInput(f"Values in {year} are neither fitted nor projected. Use a year from {first} to {latest}.")
    return year


def _rates_from(year: int, projected: Projected, lifespan: Lifespan, starts: int) -> tuple[Floats, list[Floats]]:
    """The central rates (years, ages), and those of each table: the period's, and the first `starts` ages' cohorts'.

    Each table's are (1 + paths, ages), with the central path first. Half of the simulated cells are in no table.
    An age's paths lie together in memory, since values are worked out, and sorted, an age at a time.
    """
    size, count = lifespan.age.size, projected.settings.paths
    check_size(count, projected.age.size, size)
    tables = [np.empty((1 + count, size - start), order="F") for start in (0, *range(starts))]
    with one_thread():
        batches = rates_over(projected, lifespan, year, year + size - 1, count)
        central, done = next(batches), 0
        for batch in chain([central], batches):
            paths, done = slice(done, done + len(batch)), done + len(batch)
            tables[0][paths] = batch[:, 0]
            for start, table in enumerate(tables[1:]):
                table[paths] = np.diagonal(batch, start, axis1=1, axis2=2)
    return central[0], tables


def _table(projected: Projected, age: Floats, rates: Floats, interest: float, a0: A0) -> pd.DataFrame:
    """The life table of the central rates, with percentiles over the paths. `rates` is (1 + paths, ages)."""
    kind, central, paths = projected.fit.grid.surface.exposure_type, rates[0], rates[1:]

    def bounds_of(values: Floats) -> Bounds:
        lower, upper = quantiles(values, tails(projected.level))
        return lower, upper

    def carry(function: Callable[[Floats], Floats]) -> Bounds:
        return bounds_of(function(paths))

    table = life_table(age, central, kind, interest, carry, a0=a0)
    dying, _ = one_year(paths, kind == "central", a0 if infancy.applies(a0, age, central) else "none")
    surviving = np.ones_like(dying)
    surviving[:, 1:] = np.cumprod(1 - dying[:, :-1], axis=1)
    bounds = {}
    for name, values in {"qx": dying, "lx": RADIX * surviving}.items():
        bounds[f"{name}_lower"], bounds[f"{name}_upper"] = bounds_of(values)
    table = table.join(pd.DataFrame({"from_age": age[0], **bounds}))
    if (unbounded := np.isnan(paths[0])).any():  # Fitted years with no bootstrap.
        table.loc[unbounded, table.columns.str.endswith(("_lower", "_upper"))] = np.nan
    return table
