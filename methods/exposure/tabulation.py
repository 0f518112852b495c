"""Deaths and exposure by age, without ever making a row for each year of a record."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from methods.arrays import Floats, Indices
from methods.exposure.calendar import date_of, day_number
from methods.exposure.spells import Conventions, Spells

MAX_AGE = 120
"""A record of anyone older is taken to be wrong."""

_LOWEST = -1
"""By calendar years, a child's age on the 1 January before its birth."""
_AGES = MAX_AGE + 5 - _LOWEST
"""Room for age next birthday, for whole years added to an age at issue, and for the year after the last."""
_AT_ONCE = 65_536
"""Spells. The arrays of so many stay in the processor's cache, and memory does not grow with the file."""

LIVES = ("deaths", "exposure")
AMOUNTS = ("death_amount", "amount_exposed", "exposure_squared")

Tabulator = Callable[[Spells, Conventions], pd.DataFrame]


def tabulate(spells: Spells, conventions: Conventions) -> pd.DataFrame:
    """``group, age, deaths, exposure`` for each cell that has any, and with amounts w the sums `AMOUNTS`.

    Those are A = Σw over events, W = Σwe and S = Σw²e, where e is a spell's exposure in the cell.

    >>> ages = np.array([60.5, 61.0]), np.array([62.25, 62.0])
    >>> tabulate(Spells(start=ages[0], stop=ages[1], entry=ages[0], event=np.array([True, False])), Conventions())
       group  age  deaths  exposure
    0      0   60     0.0      0.50
    1      0   61     0.0      2.00
    2      0   62     1.0      0.25
    """
    groups = 1 if spells.group is None else int(spells.group.max(initial=0)) + 1
    names = LIVES if spells.amount is None else LIVES + AMOUNTS
    sums = np.zeros((len(names), groups * _AGES))
    for first in range(0, len(spells), _AT_ONCE):
        sums += _sums(spells.take(slice(first, first + _AT_ONCE)), conventions, groups * _AGES)
    cells = np.flatnonzero(sums[: len(LIVES)].any(axis=0))
    labels = {"group": cells // _AGES, "age": cells % _AGES + _LOWEST}
    return pd.DataFrame(labels | dict(zip(names, sums[:, cells], strict=True)))


def tabulate_by_year(spells: Spells, conventions: Conventions, tabulator: Tabulator = tabulate) -> pd.DataFrame:
    """Like `tabulator`, with the calendar year as the group. Each year is a window, so the years sum to the whole."""
    part = spells.in_years_ending if conventions.whole_years else spells.within
    # A policy year that is cut short by an exit may end in the year after it.
    last_year = date_of(spells.stop.max() - 1).year + conventions.whole_years
    tables = []
    for year in range(date_of(spells.start.min()).year, last_year + 1):
        new_year = date_of(0).replace(year=year)
        inside = part(day_number(new_year), day_number(new_year.replace(month=12, day=31)))
        tables.append(tabulator(inside, conventions).assign(group=year))
    return pd.concat(tables, ignore_index=True)


def tabulate_by_duration(spells: Spells, conventions: Conventions) -> pd.DataFrame:
    """Like `tabulate`, divided also by ``duration``: the policy year, counted from 1. Rate years are policy years."""
    issue_age = conventions.issue_age(spells).astype(np.intp)
    pair = issue_age if spells.group is None else spells.group * _AGES + issue_age
    occurs = np.bincount(pair) > 0
    cells = tabulate(spells.replace(group=(np.cumsum(occurs) - 1)[pair]), conventions)
    group, issued_at = np.divmod(np.flatnonzero(occurs)[cells["group"]], _AGES)
    return cells.assign(group=group, duration=cells["age"] - issued_at + 1)


def raised_to_deaths(cells: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """Initial exposure raised to the deaths where it is less, and the ages at which it was.

    That happens where lives enter part of the way through a year of age and die in it. S rises in step with W.
    """
    raised = cells.assign(exposure=np.maximum(cells["exposure"], cells["deaths"]))
    short = cells["deaths"] > cells["exposure"] * (1 + 1e-9)  # More than rounding.
    if "amount_exposed" in cells:
        exposed = cells["amount_exposed"]
        raised["amount_exposed"] = np.maximum(exposed, cells["death_amount"])
        raised["exposure_squared"] *= (raised["amount_exposed"] / exposed).where(exposed > 0, 1.0)
        short |= cells["death_amount"] > exposed * (1 + 1e-9)
    return raised, cells["age"][short].to_numpy(dtype=float)


def _sums(spells: Spells, conventions: Conventions, size: int) -> list[Floats]:
    """Each of the sums, flattened from (groups, ages).

    A spell has a part year at its first age, a part year at its last, and whole years between. The whole years are
    added at the age after the first, taken off at the last, and accumulated along the ages.
    """
    begins, ends = conventions.positions(spells)
    first_age = np.floor(begins)
    last_age = np.maximum(np.ceil(ends) - 1, first_age)  # A spell of no length stays at its own age.
    if conventions.exposure_type == "initial":
        ends = np.where(spells.event, np.ceil(ends), ends)
    crosses = last_age > first_age
    head = np.minimum(ends, first_age + 1) - begins
    tail = (ends - last_age) * crosses

    origin = -_LOWEST if spells.group is None else spells.group * _AGES - _LOWEST
    first, last = first_age.astype(np.intp) + origin, last_age.astype(np.intp) + origin
    first_whole = first + crosses
    died = np.flatnonzero(spells.event)

    def total(cell: Indices, weight: Floats | None) -> Floats:
        return np.bincount(cell, weight, size).astype(float)

    def whole_years(weight: Floats | None) -> Floats:
        return np.cumsum(total(first_whole, weight) - total(last, weight))

    lives = whole_years(None)
    sums = [total(last[died], None), total(first, head) + lives + total(last, tail)]
    if (amount := spells.amount) is not None:
        # Adding amounts and taking them off leaves rounding error, which must not pass for exposure at an empty age.
        held = (lives if amount.all() else whole_years(np.sign(amount))) > 0
        sums.append(total(last[died], amount[died]))
        for weight in (amount, amount**2):
            between = np.maximum(whole_years(weight), 0) * held
            sums.append(total(first, head * weight) + between + total(last, tail * weight))
    return sums
