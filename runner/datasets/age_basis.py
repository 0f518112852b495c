"""What a standard table's title says of its ages, and whether that fits the offset by which it is moved."""

import re
from collections.abc import Sequence

from runner.reading.cells.numbers import is_number
from runner.reading.sheet import Sheet, fold

_TITLE_ROWS = 30
_SPELLINGS = {
    "nearest": r"\b(?:anb|nearest (?:birthday|age)|age near(?:est)?)\b",
    "last": r"\b(?:alb|last birthday|age last)\b",
}
_OFFSETS = {"nearest": (0.0, -0.5), "last": (0.5, 0.0)}
"""If the age is taken at issue and the rates are for policy years; and if the age is taken at death."""


def titled_basis(sheets: Sequence[Sheet]) -> str | None:
    """``nearest`` or ``last`` birthday, if the titles, headings or names say one, and the sheets agree."""
    said = {_basis_of(sheet) for sheet in sheets} - {None}
    return said.pop() if len(said) == 1 else None


def _basis_of(sheet: Sheet) -> str | None:
    """From the first line that names one basis. Among figures only a heading of ages counts, as ALB is also Albania."""
    lines = []
    for row in sheet.rows[:_TITLE_ROWS]:
        has_figures = any(map(is_number, row))
        lines.append(" ".join(cell for cell in row if not has_figures or "age" in fold(cell)))
    for line in (*lines, sheet.name, sheet.file):
        words = re.sub(r"[^a-z]+", " ", fold(line))
        named = [basis for basis, spelling in _SPELLINGS.items() if re.search(spelling, words)]
        if len(named) == 1:
            return named[0]
    return None


def doubts_on_moving(label: str, basis: str | None, own_offset: float | None, data_offset: float) -> list[str]:
    """Of a table that is moved to the data's ages, unless it was given an offset that its titled basis allows."""
    if basis is None or own_offset in _OFFSETS[basis]:
        return []
    at_issue, at_death = _OFFSETS[basis]
    offset = own_offset or 0.0
    return [
        f"{label} says that it is by age {basis} birthday, but it is moved by {data_offset - offset:+g} years as if "
        f"its row x began at exact age x{f' {offset:+g}' if offset else ''}. Half a year is about 5% of a pensioner's "
        f"rate. If it counts ages as the data do, set dataset.standard.age_offset={data_offset:g} to leave it unmoved. "
        f"Such a table's own offset is {at_issue:g} if its ages are taken at issue, and {at_death:g} if at death. "
        "Giving either confirms it."
    ]
