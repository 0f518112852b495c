"""Life tables of a fitted or a projected year, by period and by cohort, with their values and intervals.

The tables are worked out together, an age at a time, in arrays (tables, 1 + paths) with the central path first. The
period table is the first, and the cohorts' follow from the youngest. A cohort joins at the age at which it starts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.life import infancy
from methods.life.infancy import A0
from methods.life.table import RADIX, Interest, one_year, truncation, year_of
from methods.notices import Notice, key
from methods.resampling.bounds import quantiles, tails
from methods.settings import checked
from methods.streams import stream
from methods.surfaces.projection.exact_ages import Lifespan
from methods.surfaces.projection.projected import Projected, check_size
from methods.surfaces.projection.settings import MAX_YEARS
from methods.threads import one_thread

if TYPE_CHECKING:
    from methods.closing import Closing

_MANY_SURVIVORS = 0.05
"""Alive at a table's last age. Their further years would then be a visible part of an expectancy."""
_PRESENT_VALUES = ("life_expectancy", "annuity", "assurance")


def _with_bounds(*names: str) -> list[str]:
    return [f"{name}{end}" for name in names for end in ("", "_lower", "_upper")]


_VALUE_COLUMNS = ["basis", "year", "age", *_with_bounds("life_expectancy", "annuity"), "to_age"]
_TABLE_COLUMNS = [
    *("basis", "from_age", "year", "age", *_with_bounds("qx", "lx"), "dx"),
    *(*_with_bounds(*_PRESENT_VALUES), "to_age"),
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
    central, rates = _rates_from(year, projected, lifespan, starts)
    a0 = a0 if infancy.applies(a0, age, central[0]) else "none"
    table = _tables(projected, age, year, rates, interest, a0)

    at_start = table[(table.year == year) & (table.age <= age[starts - 1])]
    youngest = table[(table.basis == "cohort") & (table.from_age == age[0])]
    warnings = [*(truncation(youngest) or _outlasting_paths(youngest)), *lifespan.warnings(central)]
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
    """The central rates (years, ages), and the tables' at each age. The first `starts` ages each begin a cohort."""
    size, count = lifespan.age.size, projected.settings.paths
    check_size(count, projected.age.size, size)
    years_on = [np.r_[0, place - np.arange(min(place + 1, starts))] for place in range(size)]
    sizes = [each.size for each in years_on]
    cells = np.concatenate(years_on), np.repeat(np.arange(size), sizes)
    rates = np.empty((sum(sizes), 1 + count))
    with one_thread():
        batches = rates_over(projected, lifespan, year, year + size - 1, count)
        central, done = next(batches), 0
        for batch in chain([central], batches):
            rates[:, done : done + len(batch)] = np.moveaxis(batch, 0, -1)[cells]
            done += len(batch)
    return central[0], np.split(rates, np.cumsum(sizes)[:-1])


def _tables(projected: Projected, age: Floats, year: int, rates: list[Floats], interest: float, a0: A0) -> pd.DataFrame:
    """Every table, one after another, with percentiles over the paths."""
    is_central = projected.fit.grid.surface.exposure_type == "central"
    found: dict[str, list[Floats]] = {name: [np.empty(0)] * age.size for name in ("qx", "lx", *_PRESENT_VALUES)}
    for name, place, values in chain(_forwards(rates, is_central, a0), _backwards(rates, is_central, a0, interest)):
        found[name][place] = _summary(values, projected.level)
    columns: dict[str, Floats] = {}
    for name, by_age in found.items():
        columns |= zip(_with_bounds(name), np.hstack(by_age), strict=True)
    table = pd.DataFrame(columns).assign(dx=columns["lx"] * columns["qx"], to_age=age[-1] + 1)
    is_unbounded = table.qx_lower.isna()  # Fitted years with no bootstrap.
    table.loc[is_unbounded, table.columns.str.endswith(("_lower", "_upper"))] = np.nan

    number = np.concatenate([np.arange(len(at_age)) for at_age in rates])
    places = np.repeat(np.arange(age.size), [len(at_age) for at_age in rates])
    is_cohort, start = number > 0, np.maximum(number - 1, 0)
    table = table.assign(basis=np.where(is_cohort, "cohort", "period"), from_age=age[start], age=age[places])
    table = table.assign(year=year + np.where(is_cohort, places - start, 0))
    return table.iloc[np.argsort(number, kind="stable")].reset_index(drop=True)


def _forwards(rates: list[Floats], is_central: bool, a0: A0) -> Iterator[tuple[str, int, Floats]]:
    """``qx`` and ``lx``, with the place of each age, from the youngest."""
    alive = np.full(rates[-1].shape, float(RADIX))
    for place, at_age in enumerate(rates):
        dying, _ = _one_year(at_age, is_central, a0, place)
        yield "qx", place, dying
        yield "lx", place, alive[: len(at_age)]
        alive[: len(at_age)] *= 1 - dying


def _backwards(rates: list[Floats], is_central: bool, a0: A0, interest: float) -> Iterator[tuple[str, int, Floats]]:
    """The present values, with the place of each age, from the oldest: this year's payment, and the rest if alive."""
    later = {name: np.zeros(rates[-1].shape) for name in _PRESENT_VALUES}
    for place, at_age in reversed(list(enumerate(rates))):
        dying, lived = _one_year(at_age, is_central, a0, place)
        surviving = 1 - dying
        for name in _PRESENT_VALUES:
            payment, discount = year_of(name, dying, lived, 1 / (1 + interest))
            value = later[name][: len(at_age)]
            value *= discount * surviving
            value += payment
            yield name, place, value


def _one_year(at_age: Floats, is_central: bool, a0: A0, place: int) -> tuple[Floats, Floats]:
    dying, lived = one_year(at_age[..., None], is_central, "none" if place else a0)
    return dying[..., 0], lived[..., 0]


def _summary(values: Floats, level: float) -> Floats:
    """The central value and the two percentiles, (3, tables).

    Single precision sorts three times as fast, and its seven digits are far more than any number of paths can fix.
    """
    paths: Any = values[:, 1:].astype(np.float32)
    return np.vstack([values[:, 0], quantiles(paths.T, tails(level))])


def rates_over(projected: Projected, lifespan: Lifespan, first: int, last: int, count: int) -> Iterator[Floats]:
    """The central path alone, and then `count` simulated ones a few at a time, each (paths, years, ages).

    A fitted year has its own rates, with any shock. A classical model's path keeps to one bootstrap replicate
    throughout. The others' errors in the fitted years are drawn apart from those in the projected years.
    """
    fit, base = projected.fit, int(projected.base_year)
    parts = []
    if first <= base:
        start = int(fit.grid.surface.times[0])
        parts.append((fit.fitted, slice(first - start, last - start + 1), "posterior"))
    if last > base:
        ahead = projected if last == projected.year[-1] else projected.until(last)
        parts.append((ahead.estimate, slice(max(first - base, 1), None), "projection"))
    for estimate, _, _ in parts:
        if estimate.in_turn:
            check_size(count, *estimate.centre.shape)

    def joined(pieces: list[Floats]) -> Floats:
        wanted = [piece[..., years] for piece, (_, years, _) in zip(pieces, parts, strict=True)]
        return np.concatenate([piece.swapaxes(1, 2) for piece in wanted], axis=1)

    central = joined([estimate.centre[None] for estimate, _, _ in parts])
    within_groups = lifespan.within_groups(central[0])
    yield lifespan.rates(central, within_groups)
    batches = [estimate.batches(count, stream(projected.seed, purpose)) for estimate, _, purpose in parts]
    for pieces in zip(*batches, strict=True):
        yield lifespan.rates(joined(list(pieces)), within_groups)
