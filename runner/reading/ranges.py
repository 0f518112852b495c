"""A spreadsheet's notation for cells, such as ``B6:B24``, and a sheet's top corner shown with it."""

import re
from collections.abc import Iterable
from string import ascii_uppercase
from typing import NamedTuple

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading.sheet import Sheet

_CELL = r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6})"
_RANGE = re.compile(rf"(?:(.+)!)?{_CELL}(?: ?: ?{_CELL})?", re.IGNORECASE | re.ASCII)
_CORNER_ROWS, _CORNER_COLUMNS, _CORNER_WIDTH = 12, 8, 16


class Area(NamedTuple):
    """A rectangle of cells, counted from 0.

    >>> area = Area.parse("'Table 1'!$B$6:C24")
    >>> area.shape, str(area)
    ((19, 2), 'Table 1!B6:C24')
    """

    rows: range
    columns: range
    sheet: str = ""

    @classmethod
    def parse(cls, text: str) -> "Area | None":
        """None for text that is not a cell or a range."""
        if not (match := _RANGE.fullmatch(text.strip())):
            return None
        ends = [match.group(2, 3), match.group(4, 5) if match[4] else match.group(2, 3)]
        sheet = re.sub(r"^'(.*)'$", lambda quoted: quoted[1].replace("''", "'"), match[1] or "")
        return cls.around(((int(number) - 1, column_index(letters)) for letters, number in ends), sheet)

    @classmethod
    def around(cls, cells: Iterable[tuple[int, int]], sheet: str = "") -> "Area":
        """The smallest that holds these cells, each a row and a column."""
        rows, columns = zip(*cells, strict=True)
        return cls(range(min(rows), max(rows) + 1), range(min(columns), max(columns) + 1), sheet)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self.rows), len(self.columns)

    def overlaps(self, other: "Area") -> bool:
        """Whether the two share a cell, were they on one sheet."""
        pairs = ((self.rows, other.rows), (self.columns, other.columns))
        return all(mine.start < theirs.stop and theirs.start < mine.stop for mine, theirs in pairs)

    def __str__(self) -> str:
        ends = dict.fromkeys(f"{column_letters(self.columns[end])}{self.rows[end] + 1}" for end in (0, -1))
        return (f"{self.sheet}!" if self.sheet else "") + ":".join(ends)


def column_index(letters: str) -> int:
    """A is 0, and AA is 26."""
    number = 0
    for letter in letters.upper():
        number = number * len(ascii_uppercase) + ascii_uppercase.index(letter) + 1
    return number - 1


def column_letters(index: int) -> str:
    """The reverse of `column_index`."""
    before, last = divmod(index, len(ascii_uppercase))
    return (column_letters(before - 1) if before else "") + ascii_uppercase[last]


def layout_refusal(sheet: Sheet, text: str, row: int | None = None) -> InvalidInput:
    """A refusal that stated cells would get round, with the sheet's top corner and any `row` that is at fault."""
    if sheet.as_spreadsheet() is None:
        return InvalidInput(text, code="layout")
    cells = {name: key(f"dataset.cells.{name}") for name in ("age", "deaths", "exposure", "rate", "year")}
    way_out = (
        f"Or say where the table is, with ranges written like B6:B24: set {cells['age']}, and {cells['deaths']} with "
        f"{cells['exposure']}, or {cells['rate']}. Several years also need {cells['year']}. "
        f"{key('dataset.labels')} gives the ages of labels that are not understood."
    )
    return InvalidInput(f"{text}\n{way_out}\n{corner(sheet, row)}", code="layout")


def corner(sheet: Sheet, row: int | None = None) -> str:
    """The first rows that have cells, and that given, with a spreadsheet's letters and numbers."""
    saved = sheet.as_spreadsheet()
    assert saved is not None
    filled = [line for line, cells in enumerate(saved.rows) if any(cells)]
    lines = filled[:_CORNER_ROWS]
    if row is not None and not sheet.turned:
        lines = sorted({*lines, sheet.address(row, 0)[0]})
    columns = sorted({column for line in lines for column, cell in enumerate(saved.rows[line]) if cell})
    shown = columns[:_CORNER_COLUMNS]
    grid = [["", *map(column_letters, shown)]]
    grid += [[str(line + 1), *(_clipped(saved.cell(line, column)) for column in shown)] for line in lines]
    widths = [max(map(len, cells)) for cells in zip(*grid, strict=True)]
    text = ["  ".join(["", *map(str.ljust, cells, widths)]).rstrip() for cells in grid]
    size = f"ends at row {filled[-1] + 1} and column {column_letters(max(map(len, saved.rows)) - 1)}" if filled else ""
    return "\n".join([f"{saved.label} {size}, and begins:", *text]) if filled else f"{saved.label} is empty."


def _clipped(cell: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in cell[: _CORNER_WIDTH + 1])
    return text if len(text) <= _CORNER_WIDTH else f"{text[: _CORNER_WIDTH - 2]}.."
