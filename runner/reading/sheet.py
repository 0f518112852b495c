"""A grid of text cells: the one form that every kind of file is brought to."""

import bisect
import datetime
import functools
import re
import shlex
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading.account import listed
from runner.reading.keys import FileKeys, Name

MAX_BYTES = 300_000_000
"""Of a file, and of an archive's contents once unpacked."""
MAX_ROWS = 2_000_000
MAX_COLUMNS = 4_096
MAX_CELLS = 40_000_000

HEAD = 300
"""A table starts within this many rows of the top."""
USUAL_EPOCH = datetime.date(1899, 12, 30)
"""Day 0 of a spreadsheet, unless its workbook says otherwise."""

_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_PLAIN = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a\x00", ""))


class Exact(str):
    """A number that was stored as a number, so that its decimal mark is known."""

    __slots__ = ()


@dataclass(frozen=True)
class Turned:
    """How a sheet whose ages ran across the top lay in its file, before it was turned to have them down the side."""

    row_numbers: list[int]
    """The file's column that each row was."""
    column_numbers: list[int]
    """The file's row that each column was."""
    labels: dict[int, str]
    """The rows that were columns of labels, each with the heading that it had."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows of trimmed cells. Rows may differ in length."""

    file: str
    rows: list[list[str]]
    name: str = ""
    delimiter: str = ""
    """Empty for anything but text."""
    unit: str = "row"
    """What the user would call one of `rows`; empty where they have no number in the file."""
    first: int = 1
    """The number of the first row."""
    turned: Turned | None = None
    epoch: datetime.date = USUAL_EPOCH
    """The day that its day numbers count from."""
    continued: tuple[int, ...] = ()
    """Lines of text that only carry on a cell of the line before, and that a spreadsheet does not count as rows."""
    source: "Sheet | None" = None
    """The sheet as its file has it, if this one is made from that."""

    def rearranged(self, rows: list[list[str]], **changes: Any) -> "Sheet":
        """A sheet of other rows, which remembers the file's own."""
        return replace(self, rows=rows, source=self.source or self, **changes)

    def as_spreadsheet(self) -> "Sheet | None":
        """The file's own cells, in the rows that a spreadsheet shows. None for a file that has no cells."""
        own = self.source or self
        skipped = set(own.continued)
        rows = [cells for row, cells in enumerate(own.rows) if row not in skipped] if skipped else own.rows
        return replace(own, rows=rows, first=1, continued=()) if own.unit else None

    def address(self, row: int, column: int) -> tuple[int, int]:
        """Where a cell lies in `as_spreadsheet`."""
        own, number = self.source or self, self.number(row)
        if self.turned:
            number, column = self.turned.column_numbers[column], number - 1
        line = number - own.first
        return line - bisect.bisect(own.continued, line), column

    @property
    def label(self) -> str:
        """The file, and the sheet if it has one."""
        return f"{self.file}, sheet {self.name}" if self.name else self.file

    def number(self, row: int) -> int:
        """What the user would count a row as."""
        return self.turned.row_numbers[row] if self.turned else row + self.first

    def column_place(self, column: int) -> str:
        """A column, for a message."""
        return f"row {self.turned.column_numbers[column]}" if self.turned else f"column {column + 1}"

    def place(self, row: int) -> str:
        """A row, for a message."""
        return f"{self.label}, {self.unit} {self.number(row)}" if self.unit else self.label

    def cell(self, row: int, column: int) -> str:
        """Empty beyond the row's end."""
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def cells(self, rows: Iterable[int], column: int) -> list[str]:
        """The `cell` of each of these rows."""
        return [cells[column] if column < len(cells) else "" for cells in map(self.rows.__getitem__, rows)]


class Files(NamedTuple):
    """The sheets of a file, and those of a second file that holds its exposure."""

    sheets: Sequence[Sheet]
    exposure_sheets: Sequence[Sheet] = ()

    @property
    def label(self) -> str:
        """The name of the first."""
        return self.sheets[0].file

    @property
    def source(self) -> str:
        """A sentence that names both."""
        return f"Read from {' and '.join(sheets[0].file for sheets in self if sheets)}."


def cell_text(value: Any) -> str:
    """Any stored value as a cell."""
    if type(value) is float:  # Most cells of a workbook.
        return Exact(str(value).removesuffix(".0"))
    if isinstance(value, Exact):
        return value
    if isinstance(value, str):
        is_plain = value.isascii() and value.isprintable()
        text = (value if is_plain else _COLOUR_CODE.sub("", value).translate(_PLAIN)).strip()
        if text[:1] in ("=", "'"):  # a spreadsheet's ways of keeping text as text
            text = re.sub(r"""^(?:="(.*)"|'(.*?)'?)$""", lambda match: match[1] or match[2] or "", text)
        return sys.intern(text)
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, Real) and not isinstance(value, bool):
        return Exact(str(value).removesuffix(".0"))
    return str(value)


def gather(file: str, rows: Iterable[Iterable[Any]]) -> list[list[str]]:
    """Rows of cells, refused as soon as there are too many."""
    gathered, cells = [], 0
    for row in rows:
        gathered.append(list(map(cell_text, row)))
        cells += len(gathered[-1])
        check_size(file, len(gathered), cells)
        if len(gathered[-1]) > MAX_COLUMNS:
            if any(gathered[-1][MAX_COLUMNS:]):
                raise InvalidInput(f"{file} is over the limit of {MAX_COLUMNS:,} columns. Save the part you need.")
            del gathered[-1][MAX_COLUMNS:]  # formatted, but empty
    return gathered


def check_bytes(file: str, size: int) -> None:
    """Refuse a file past the limit."""
    if size > MAX_BYTES:
        raise InvalidInput(f"{file} is over the limit of {MAX_BYTES / 1e6:g} MB. Save the part you need on its own.")


def check_size(file: str, rows: int, cells: int) -> None:
    """Refuse a table past the limits."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InvalidInput(
            f"{file} is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Save the part you need on its own."
        )


@functools.lru_cache(maxsize=65_536)
def fold(text: str) -> str:
    """Text for comparing: lower case, no accents, single spaces."""
    letters = (c for c in unicodedata.normalize("NFKD", text.translate(_PLAIN)) if not unicodedata.combining(c))
    return " ".join("".join(letters).casefold().split())


def find_name(wanted: Name, names: Sequence[Sequence[str]]) -> list[int]:
    """The positions that a user's name means, where each position may have several names.

    An exact match comes first, which keeps ``d(x)`` and ``D(x)`` apart; then any case or spacing; then a position.
    """
    for form in (str, lambda text: re.sub(r"[\s_]|\.0+$", "", fold(text))):
        if found := [i for i, options in enumerate(names) if form(str(wanted)) in map(form, options)]:
            return found
    return [wanted - 1] if isinstance(wanted, int) and 1 <= wanted <= len(names) else []


def sheet_positions(file: str, names: Sequence[str], keys: FileKeys) -> Sequence[int]:
    """The sheets to read: the chosen one, or all."""
    if keys.sheet is None or keys.names_sheets:
        return range(len(names))
    if found := find_name(keys.sheet, [[name] for name in names]):
        return found[:1]
    raise InvalidInput(f"{file} has no sheet {keys.sheet!r}. Set {key('dataset.sheet')} to one of {listed(names)}.")


def override(setting: str, value: object) -> str:
    """An override as it must be typed in a shell."""
    text = str(value)
    if re.fullmatch(r"[\w./:+-]+", text, re.ASCII):
        return f"{setting}={text}"
    if not re.fullmatch(r"\w[\w ./:+%!-]*", text):  # commas, brackets and quotes mean something in an override
        text = in_quotes(text)
    return in_shell(f"{setting}={text}")


def in_shell(argument: str) -> str:
    """An argument in double quotes, which every shell takes, unless a POSIX shell would act on something in it."""
    return shlex.quote(argument) if re.search(r'[!$`"]', argument) else f'"{argument}"'


def in_quotes(text: str) -> str:
    """Text as a quoted value of an override."""
    return "'" + text.replace("'", "\\'") + "'"
