"""Numbers as people write them, and the marks that stand for no number."""

import functools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account
from runner.reading.keys import FileKeys
from runner.reading.sheet import HEAD, Exact, Sheet, fold

_CELL = re.compile(
    r"(?P<number>[+-]?[\d.,][\d.,'’ ]*?(?:e[+-]?\d{1,3})?) ?(?P<unit>[%‰])?"
    r"(?P<flag> [bcdefnprsuz]{1,3}| ?[*†‡]+| ?\([a-z]+\)| ?\[[a-z0-9 ]+\])?"
)
_PLAIN = re.compile(r"(?P<number>[0-9]{1,20}(?P<fraction>\.(?![0-9]{3}\b)[0-9]{1,20})?)(?P<unit>%)?(?P<flag>\*)?")
"""Most cells: digits, with no mark that could group them. They are spared the general rules."""
_PLAIN_LINES = re.compile(r"(?:[0-9]{1,20}(?:\.(?![0-9]{3}\b)[0-9]{1,20})?\n)*")
"""Such cells with no unit or flag, each ending a line."""
_SAMPLE_ROWS = 2000
_PER = {None: 1, "%": 100, "‰": 1000}
_FORMS = {
    style: re.compile(
        rf"[+-]?(?=[.,]?\d)(\d*|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+|[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}})"
        rf"([{mark}](\d*|(\d{{3}} )+\d{{1,3}}))?(e[+-]?\d+)?"
    )
    for style, mark, group in (("point", ".", ","), ("comma", ",", "."))
}


def is_missing(cell: str) -> bool:
    """Blank, suppressed or otherwise not given. Never zero."""
    return vocabulary.means("cells.missing", fold(cell))


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return bool(_readings(cell))


def possible_values(cell: str) -> set[float]:
    """What the cell could be before its decimal mark is settled."""
    return set(map(float, _readings(cell).values()))


def are_plain(cells: Sequence[str]) -> bool:
    """Whether all are bare digits, with at most a point that can only be a decimal one. `float` can then read them."""
    lines = "\n".join([*cells, ""])
    return lines.count("\n") == len(cells) and _PLAIN_LINES.fullmatch(lines) is not None


def plain_step(cell: str) -> float:
    """What 1 in the last place of a plain cell is worth."""
    return 10.0 ** -len(cell.partition(".")[2])


def _parts(cell: str) -> re.Match[str] | None:
    if plain := _PLAIN.fullmatch(cell):
        return plain
    # A raised digit marks a footnote, and folding would join it to the number.
    return _CELL.fullmatch(fold(re.sub("[¹²³⁰⁴-⁹]+", "*", cell))) if len(cell) < 60 else None


@functools.lru_cache(maxsize=65_536, typed=True)
def _readings(cell: str) -> dict[str, Decimal]:
    """The cell's value under each decimal mark that fits it, before any percent sign."""
    parts = _parts(cell)
    if not parts:
        return {}
    number = parts["number"]
    if isinstance(cell, Exact):
        return dict.fromkeys(_FORMS, Decimal(number))
    if parts.re is _PLAIN:
        return dict.fromkeys(["point"] if parts["fraction"] else _FORMS, Decimal(number))
    plain = {"point": re.sub("[, '’]", "", number), "comma": re.sub("[. '’]", "", number).replace(",", ".")}
    return {style: Decimal(plain[style]) for style, form in _FORMS.items() if form.fullmatch(number)}


def _is_ambiguous(cell: str) -> bool:
    readings = _readings(cell)
    return len(readings) > 1 and readings["point"] != readings["comma"]


def _styles(cells: Iterable[str]) -> list[str]:
    """The decimal mark of each cell that allows only one."""
    return [next(iter(readings)) for readings in map(_readings, cells) if len(readings) == 1]


def _styles_of_column(sheet: Sheet, column: int) -> set[str]:
    """Those of the whole column, with the years and sexes that are not being read."""
    step = len(sheet.rows) // _SAMPLE_ROWS + 1
    return set(_styles(sheet.cell(row, column) for row in range(0, len(sheet.rows), step)))


@dataclass(frozen=True)
class NumberColumn:
    """Reads one column of a sheet, once its decimal mark is settled."""

    sheet: Sheet
    column: int
    style: str
    keys: FileKeys
    account: Account

    @classmethod
    def settle(
        cls, sheet: Sheet, rows: list[int], column: int, keys: FileKeys, account: Account, *, counts: bool = False
    ) -> "NumberColumn":
        """Take the mark from the user, else from the column, else from the rest of the table; or else ask."""
        cells = sheet.cells(rows, column)
        if keys.decimal != "comma" and are_plain(cells):
            return cls(sheet, column, "point", keys, account)
        ambiguous = [i for i, cell in enumerate(cells) if _is_ambiguous(cell)]
        style: str | None = keys.decimal
        if style is None and (own := _styles(cells)):
            style = max(_FORMS, key=own.count)
        if style is None and ambiguous:
            others = set(_styles(cell for row in rows[:_SAMPLE_ROWS] for cell in sheet.rows[row]))
            others = others or _styles_of_column(sheet, column)
            example = cells[ambiguous[0]]
            if len(others) == 1:
                style = others.pop()
            elif counts and "." in example and _groups_by_points(sheet):
                style = "comma"
                account.note(
                    "number_format", f"points in counts read as thousands separators (see {key('dataset.decimal')})"
                )
            elif not _point_is_safe(example, cells, sheet.delimiter, counts):
                values = _readings(example)
                raise InvalidInput(
                    f"{sheet.place(rows[ambiguous[0]])}: {example} could be {values['point']} or {values['comma']}. "
                    f"Set {key('dataset.decimal')}=point for the first, or {key('dataset.decimal')}=comma for the "
                    "second."
                )
            if style != "comma" and "," in example:
                account.note(
                    "number_format", f"commas in numbers read as thousands separators (see {key('dataset.decimal')})"
                )
        if style == "comma":
            account.note("number_format", "decimal commas")
        return cls(sheet, column, style or "point", keys, account)

    def value(self, row: int, about: str, per: float = 1) -> float:
        """The number over `per`, or over what its own percent sign says. NaN if it is missing."""
        cell = self.sheet.cell(row, self.column)
        readings, parts = _readings(cell), _parts(cell)
        if parts and self.style in readings:
            if parts["flag"]:
                self.account.note("number_format", "flags and footnote marks after numbers ignored")
            number, divisor = readings[self.style], _PER[parts["unit"]] if parts["unit"] else per
            if math.isfinite(value := float(number if divisor == 1 else number / Decimal(str(divisor)))):
                return value
        if is_missing(cell):
            return math.nan
        cure = f"Correct it, or set {key('dataset.decimal')}" if readings else "Correct it, or leave it blank"
        mark = f" with a decimal {self.style}" if readings else ""
        raise InvalidInput(f"{self.sheet.place(row)} ({about}): {cell[:40]!r} is not a number{mark}. {cure}.")

    def step(self, row: int, per: float = 1) -> float:
        """What 1 in the last printed digit of a number is worth, on the scale of `value`."""
        cell = self.sheet.cell(row, self.column)
        parts, exponent = _parts(cell), _readings(cell)[self.style].as_tuple().exponent
        divisor = _PER[parts["unit"]] if parts and parts["unit"] else per
        return 10.0 ** int(exponent) / divisor


def _groups_by_points(sheet: Sheet) -> bool:
    """Whether this is a file of semicolons, in a language that writes a thousand as 1.000."""
    top = fold(" ".join(cell for row in sheet.rows[:15] for cell in row))
    languages = vocabulary.languages_of("headings.age", top)
    groups = vocabulary.by_language("cells.point_groups_digits")
    return sheet.delimiter == ";" and bool(languages) and all(groups.get(language) for language in languages)


def _point_is_safe(example: str, cells: list[str], delimiter: str, counts: bool) -> bool:
    """Whether ``1,234`` or ``1.234`` may be read the English way when nothing else in the table decides."""
    if "," in example:
        return delimiter == "," and counts
    if delimiter == ";":
        return False
    return not counts or (delimiter == "," and not any(cell.isdigit() for cell in cells))


def fullest(sheets: Iterable[Sheet]) -> Sheet:
    """The sheet with most numbers near its top, which is the likeliest to hold the table."""
    return max(sheets, key=lambda sheet: sum(is_number(cell) for row in sheet.rows[:HEAD] for cell in row))
