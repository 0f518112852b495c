"""A quiet look at a series' figures, for comparing columns. It refuses nothing and says nothing."""

import itertools
import math
import statistics
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from methods.errors import InvalidInput
from runner.reading.account import Account
from runner.reading.cells.numbers import NumberColumn, are_plain, plain_step, possible_values
from runner.reading.keys import TableKeys
from runner.reading.tables.layout.series import Series

_RADIXES = {10.0**power for power in range(3, 9)}
"""The numbers of births from which life tables start."""
_AGEING = range(30, 91)
_SLOWEST_AGEING = 0.02
"""The yearly rise in the logarithm of the rate at those ages. It is near 0.09, and about 0.03 for disabled lives."""
LONGEST_EXPECTANCY = 120
_ROUNDED = 0.11
"""Years. Two life expectancies, each to one decimal place, can be out by this much."""
_MOSTLY = 0.75
"""Life expectancy rises in infancy, and may do so by chance at the oldest ages."""


class Figure(NamedTuple):
    """A number as printed."""

    value: float
    step: float
    """What 1 in its last digit is worth."""


def peek(series: Series, keys: TableKeys, rows: Iterable[int] | None = None, per: float = 1) -> dict[int, Figure]:
    """The figures over `per`, by row. Those that are missing or unreadable are left out."""
    if rows is None and per == 1 and (cells := _plain_cells(series, keys)):
        return {row: Figure(float(cell), plain_step(cell)) for row, cell in zip(series.rows, cells, strict=True)}
    is_count = series.role in ("deaths", "exposure")
    try:
        column = NumberColumn.settle(series.block.sheet, series.rows, series.column, keys, Account(), counts=is_count)
    except InvalidInput:
        return {}
    figures = {}
    for row in series.rows if rows is None else rows:
        try:
            value = column.value(row, "", per)
        except InvalidInput:
            continue
        if not math.isnan(value):
            figures[row] = Figure(value, column.step(row, per))
    return figures


def by_first_age(series: Series, keys: TableKeys, per: float = 1) -> dict[float, Figure]:
    """The figures in order of age; none if an age comes twice."""
    figures = peek(series, keys, per=per)
    by_age = {span.first: figure for row, figure in figures.items() if (span := series.block.span(row, series.column))}
    return dict(sorted(by_age.items())) if len(by_age) == len(figures) else {}


def values_by_first_age(series: Series, keys: TableKeys) -> dict[float, float]:
    """The values alone of `by_first_age`."""
    if not (cells := _plain_cells(series, keys)):
        return {age: figure.value for age, figure in by_first_age(series, keys).items()}
    by_age = {span.first: float(cell) for span, cell in zip(series.spans, cells, strict=True) if span}
    return dict(sorted(by_age.items())) if len(by_age) == len(cells) else {}


def _plain_cells(series: Series, keys: TableKeys) -> list[str]:
    """Its cells, if `float` can read them all."""
    cells = series.cells
    return cells if keys.decimal != "comma" and are_plain(cells) else []


def beside(series: Series, found: Iterable[Series], *roles: str) -> list[Series]:
    """The other series with one of these roles in the same table, for the same year and sex."""
    return [
        other
        for other in found
        if other.role in roles
        and other.table == series.table
        and (other.year, other.sex or "total") == (series.year, series.sex or "total")
        and not other.is_same(series)
    ]


def looks_like_survivors(series: Series, keys: TableKeys) -> bool:
    """Whether the figures start at a radix such as 100,000, and fall."""
    values = list(values_by_first_age(series, keys).values())
    never_rise = all(later <= earlier for earlier, later in itertools.pairwise(values))
    return len(values) > 2 and values[0] in _RADIXES and never_rise and values[-1] < values[0]


def may_be_mortality(series: Series, keys: TableKeys) -> bool:
    """False if a figure is negative, or if those of adults hardly rise with age. The unit does not matter."""
    figures = values_by_first_age(series, keys)
    return rises_with_age(figures) is not False and min(figures.values(), default=0) >= 0


def rises_with_age(rates: Mapping[float, float]) -> bool | None:
    """Whether the rates of adults rise as mortality does. None if there are too few to tell."""
    logs = {age: math.log(rate) for age, rate in rates.items() if age in _AGEING and rate > 0}
    if len(logs) < 2:
        return None
    return statistics.linear_regression(list(logs), list(logs.values())).slope >= _SLOWEST_AGEING


def looks_like_expectancy(series: Series) -> bool:
    """Whether the figures are years that a life could have left, and fall by no more than the years that pass."""
    if min(possible_values(series.cell(series.rows[0])), default=0) >= LONGEST_EXPECTANCY:
        return False
    cells = {span.first: possible_values(series.cell(row)) for row, span in series.span_of.items()}
    left = {age: min(options) for age, options in sorted(cells.items()) if options}
    falls = [(left[age] - left[later], later - age) for age, later in itertools.pairwise(left)]
    possible = sum(0 <= fall <= years + _ROUNDED for fall, years in falls)
    keeps_falling = sum(fall > 0 for fall, _ in falls) > len(falls) / 2  # In whole years, it often stands still.
    is_short = max(left.values(), default=0) < LONGEST_EXPECTANCY
    return len(falls) > 1 and is_short and keeps_falling and possible >= _MOSTLY * len(falls)
