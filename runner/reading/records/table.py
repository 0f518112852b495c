"""A file of records, opened far enough to see its headings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from methods.arrays import Indices
from methods.errors import InvalidInput

MAX_RECORDS = 20_000_000
"""Rows of a file. Memory grows in step with them: see docs/records.md."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Some columns of every row."""

    columns: dict[int, pa.ChunkedArray] = field(repr=False)
    """By position."""
    numbers: Indices
    """What the user would count each row as."""
    overfull: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    """The rows, by index, with more cells than there are headings. No cell of theirs can be trusted."""
    stored: frozenset[int] = frozenset()
    """The columns of text in which every number with a point was stored as a number, as in a workbook."""


@dataclass(frozen=True, eq=False)
class Table:
    """Headings, and a way to read the columns that turn out to be needed. No other column is ever kept."""

    label: str
    headings: list[str]
    read: Callable[[Sequence[int]], Rows] = field(repr=False)
    delimiter: str = ""
    """Empty for anything but text."""


def check_size(file: str, rows: int) -> None:
    """Refuse a file past the limit."""
    if rows > MAX_RECORDS:
        raise InvalidInput(
            f"{file} is over the limit of {MAX_RECORDS:,} records. Divide it by lives, read each part with "
            "runner.read_records, and add their deaths and exposure."
        )


def no_records(file: str) -> InvalidInput:
    """The refusal of a file in which no table was found."""
    return InvalidInput(
        f"{file} holds no records. It needs a row for each policy or member, with dates or ages and a status, "
        "saved as CSV, xlsx or Parquet."
    )
