"""Tables as rows of text, ready for the terminal or the page."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype
from rich.cells import cell_len

from runner.report.ranking.standings import as_numbers
from runner.report.text import number, numbers, plain, shorten

MOST_ROWS = 500
_LONGEST_CELL = 600
_AS_TYPED = ("age", "first_age", "last_age", "to_age", "group_age", "offset", "job", "simulation", "year", "scenario")
_UNLIKE_ROWS = ("parameter", "measure", "test", "quantity", "metric", "power")
"""A table with one of these columns holds a different quantity in each row."""
_GAP = "  "
_NARROWEST = 8


@dataclass(frozen=True, kw_only=True)
class Table:
    title: str
    """Blank for a table that leads its section."""
    headings: list[str]
    numeric: list[bool]
    """Which columns are set flush right."""
    rows: list[list[str]]
    left_out: int = 0
    folded: bool = False
    """Whether the page hides it until asked."""


def tabulate(
    title: str, frame: pd.DataFrame, *, most: int = MOST_ROWS, score: str = "", labels: Mapping[str, str] | None = None
) -> Table:
    """The first rows of a frame, headed by any `labels` for its columns.

    Neighbours in a ranking are close, so its `score` gets another digit.
    """
    shown = frame.head(most)
    mixed = any(name in frame for name in _UNLIKE_ROWS)
    columns = [_cells(str(name), values, mixed, 5 if name == score else 4) for name, values in shown.items()]
    return Table(
        title=title,
        headings=[plain((labels or {}).get(name, name)) for name in shown],
        numeric=[_is_numeric(values) for _, values in shown.items()],
        rows=[list(row) for row in zip(*columns, strict=True)],
        left_out=len(frame) - len(shown),
    )


def _is_numeric(values: pd.Series) -> bool:
    if is_numeric_dtype(values):
        return not is_bool_dtype(values)
    return bool(as_numbers(values[values != ""].dropna().head(50).astype(str).str.strip("<>%")).notna().mean() > 0.7)


def _cells(name: str, values: pd.Series, mixed: bool, digits: int) -> list[str]:
    if is_bool_dtype(values):
        return ["yes" if value else "no" for value in values]
    if not is_numeric_dtype(values):
        return ["" if pd.isna(value) else shorten(value, _LONGEST_CELL) for value in values]
    if name in ("behind", "behind_se"):  # A standard error is itself uncertain in its second digit.
        return numbers(values, 3)
    if name in _AS_TYPED:
        return ["" if pd.isna(value) else f"{value:.10g}" for value in values]
    if name.endswith("p_value"):
        return [_p_value(value) for value in values]
    if mixed:  # Zeros at the end of a published figure would claim digits that were never printed.
        return [number(value, 6 if name in ("published", "ours") else 5, padded=False) for value in values]
    return numbers(values, digits)


def _p_value(value: float) -> str:
    if pd.isna(value):
        return ""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def lay_out(table: Table, essential: int, width: int) -> tuple[str, str]:
    """The headings and the rows.

    To make room, long headings take two lines; then columns after the first `essential` go; then the text before
    the last of those, which is the score, is shortened; then it goes too. No number ever loses a digit.
    """
    cells = [[row[index] for row in table.rows] for index in range(len(table.headings))]
    needs = [max(map(cell_len, column), default=0) for column in cells]
    headings = [("", heading) for heading in table.headings]
    if _total(dict(enumerate(map(max, needs, map(cell_len, table.headings))))) > width:
        headings = [_folded(heading, need) for heading, need in zip(table.headings, needs, strict=True)]
    widths = {index: max(needs[index], *map(cell_len, heading)) for index, heading in enumerate(headings)}
    while _total(widths) > width and len(widths) > essential:
        widths.popitem()
    while _total(widths) > width and len(widths) > 2:
        before = list(widths)[:-1]
        if wide := [index for index in before if widths[index] > max(_NARROWEST, needs[index] * table.numeric[index])]:
            widths[max(wide, key=widths.__getitem__)] -= 1
        else:
            del widths[before[-1]]
    columns = [[_fit(cell, size, table.numeric[i]) for cell in (*headings[i], *cells[i])] for i, size in widths.items()]
    lines = [_GAP.join(row).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join(filter(None, lines[:2])), "\n".join(lines[2:])


def _total(widths: dict[int, int]) -> int:
    return sum(widths.values()) + len(_GAP) * (len(widths) - 1)


def _folded(heading: str, room: int) -> tuple[str, str]:
    """Broken after the separator nearest its middle, if it is much wider than its column."""
    breaks = [index + 1 for index, character in enumerate(heading) if character in "_. "]
    if not breaks or len(heading) <= max(room, _NARROWEST):
        return "", heading
    cut = min(breaks, key=lambda index: abs(2 * index - len(heading)))
    return heading[:cut].rstrip(), heading[cut:]


def _fit(cell: str, width: int, right: bool) -> str:
    """Some characters fill two cells, so a shortened text is measured again."""
    text = next(short for most in range(width, -1, -1) if cell_len(short := shorten(cell, most)) <= max(width, 3))
    padding = " " * (width - cell_len(text))
    return padding + text if right else text + padding
