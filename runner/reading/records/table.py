"""A file of records, opened far enough to see its headings."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from methods.arrays import Indices
from methods.errors import InvalidInput
from runner.reading.sheet import USUAL_EPOCH

MAX_RECORDS = 20_000_000
"""Rows of a file. Memory grows in step with them: see docs/records.md."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Some columns of every row."""

    columns: dict[int, pa.ChunkedArray] = field(repr=False)
    """By position."""
    numbers: Indices
    """What the user would count each row as."""
    ragged: dict[str, Indices] = field(default_factory=dict)
    """By cause, the places of the rows whose cells do not line up with the headings. None of those can be trusted."""
    short: dict[int, int] = field(default_factory=dict)
    """For each other row that has fewer cells than there are headings, by its number: how many it has."""
    stored: frozenset[int] = frozenset()
    """The columns of text in which every number with a point was stored as a number, as in a workbook."""


@dataclass(frozen=True, eq=False)
class Table:
    """Headings, and a way to read the columns that turn out to be needed."""

    label: str
    headings: list[str]
    read: Callable[[Sequence[int]], Rows] = field(repr=False)
    delimiter: str = ""
    """Empty for anything but text."""
    epoch: datetime.date = USUAL_EPOCH
    """The day from which day numbers are counted."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "headings", list(map(on_one_line, self.headings)))


def on_one_line(heading: str) -> str:
    """With a space for each line break."""
    return re.sub(r"\s*[\r\n]\s*", " ", heading)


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
