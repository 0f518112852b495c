"""The cells of the chosen series, and the numbers in them."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading.account import Ages
from runner.reading.cells import headings
from runner.reading.cells.numbers import NumberColumn, are_plain, is_missing
from runner.reading.tables.layout.blocks import Block
from runner.reading.tables.layout.series import Series
from runner.reading.tables.values.request import Scope

_SIGN = re.compile("[%‰]")


class Cell(NamedTuple):
    """One figure's place."""

    series: Series
    row: int

    @property
    def text(self) -> str:
        """The figure, as written."""
        return self.series.cell(self.row)

    @property
    def label(self) -> str:
        """Its age, as the file spells it."""
        return self.series.label(self.row)

    @property
    def place(self) -> str:
        """For a message."""
        return f"{self.series.block.sheet.place(self.row)} ({self.about()})"

    def about(self, *more: str) -> str:
        """Its age, and in a surface its year or duration, since one row of a wide file holds them all."""
        said = [text for text in more if text != self.series.year or not self.series.slice]
        return ", ".join(filter(None, [f"age {self.label}", *said, self.series.slice]))


Run = dict[Ages, list[Cell]]
"""The cells of one year and sex, in order of age. An age has several only where rows are to be pooled."""


def is_blank(cells: Sequence[Cell]) -> bool:
    """Whether none of them has a figure."""
    return all(is_missing(cell.text) for cell in cells)


def read_runs(runs: Sequence[Run], scope: Scope, scale: Callable[[Series], float]) -> list[dict[Ages, float]]:
    """For each run, each age's total over its series' `scale`; NaN if any part of it is missing."""
    cells = [cell for run in runs for same_age in run.values() for cell in same_age]
    readers = _readers(cells, scope)
    scales = {series: scale(series) for series in dict.fromkeys(cell.series for cell in cells)}
    texts = [cell.text for cell in cells]
    if set(scales.values()) == {1} and {reader.style for reader in readers.values()} == {"point"} and are_plain(texts):
        values = dict(zip(cells, map(float, texts), strict=True))
    else:
        values = {c: _value(c, readers[c.series.block, c.series.column], scales[c.series]) for c in cells}
        _check_signs([cell for cell in cells if values[cell] > 0 and scales[cell.series] == 1], scope)
    return [{ages: math.fsum(map(values.__getitem__, same_age)) for ages, same_age in run.items()} for run in runs]


def _check_signs(cells: list[Cell], scope: Scope) -> None:
    by_sign = {bool(_SIGN.search(cell.text)): cell for cell in cells}
    if len(by_sign) > 1 and scope.keys.rate_per is None:
        raise InvalidInput(
            f"{by_sign[False].place}: this rate has no percent or per-mille sign, unlike others. "
            f"Add it, or say what unsigned rates are per, as in {key('dataset.rate_per')}=100."
        )


def _readers(cells: list[Cell], scope: Scope) -> dict[tuple[Block, int], NumberColumn]:
    """A reader for each column, whose decimal mark is settled on the rows to be read."""
    columns: dict[tuple[Block, int], list[Cell]] = defaultdict(list)
    for cell in cells:
        columns[cell.series.block, cell.series.column].append(cell)
    return {
        (block, column): NumberColumn.settle(
            block.sheet,
            sorted(cell.row for cell in own),
            column,
            scope.keys,
            scope.account,
            counts=own[0].series.role not in headings.RATES,
        )
        for (block, column), own in columns.items()
    }


def _value(cell: Cell, reader: NumberColumn, scale: float) -> float:
    series = cell.series
    if scale == 1 and reader.style == "point" and are_plain([cell.text]):
        return float(cell.text)
    value = reader.value(cell.row, cell.about(series.name), scale)
    if value < 0 or (series.role in ("deaths", "exposure") and _SIGN.search(cell.text)):
        is_negative_rate = value < 0 and series.role in headings.RATES
        raise InvalidInput(
            f"{cell.place}: {series.name} is {cell.text}, which is {'negative' if value < 0 else 'no count'}. "
            "Correct it, or leave it blank if it is missing."
            + (" If this is an improvement scale, give rates of death instead." if is_negative_rate else "")
        )
    return value
