"""Tables as rows of text, ready for the terminal or the page."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from runner.report.ranking.standings import as_numbers
from runner.report.text import number, numbers, plain, shorten

MOST_ROWS = 500
_LONGEST_CELL = 600
_AS_TYPED = ("age", "first_age", "last_age", "to_age", "group_age", "offset", "job", "simulation", "year", "scenario")
_UNLIKE_ROWS = ("parameter", "measure", "test", "quantity", "metric", "power")
"""A table with one of these columns holds a different quantity in each row."""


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
    return bool(as_numbers(values[values != ""].head(50)).notna().mean() > 0.7)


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
