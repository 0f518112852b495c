"""The product's own table of a graduation, read back: ``fit.csv``, or an export of it.

A table by age has a row for each single age. The columns that repeat the data belong to the data's own rows, which may
be groups and may stop before the table does. A surface's table has the data's own rows, so it gives only their widths.
"""

import math

from runner.reading.cells.labels import Span, between, parse_age
from runner.reading.cells.numbers import possible_values
from runner.reading.tables.layout.blocks import Block

_ALWAYS_THERE = {"age", "crude", "rate", "lower", "upper"}
_OF_THE_DATA = {
    "crude",
    "deaths",
    "exposure",
    "standard",
    "exposure_squared",
    "effective_deaths",
    "death_count",
    "lives_exposed",
    "group_deaths",
    "group_exposure",
}


def is_graduation(block: Block) -> bool:
    """Whether the table has the columns of one."""
    return set(_columns(block)) >= _ALWAYS_THERE


def mark_data_rows(block: Block) -> None:
    """If the table is a graduation, record the rows and ages that its columns of data have."""
    columns = _columns(block)
    if not (is_graduation(block) or {"group_age", "group_width"} <= set(columns)):
        return
    spans = {row: span for row in block.rows if (span := _span_begun(block, row, columns))}
    is_by_group = "group_width" in columns and "group_age" not in columns
    data = [column for name, column in columns.items() if name in _OF_THE_DATA or is_by_group]
    # A row with no data at all is an age that the graduation added, and not one whose figures were suppressed.
    spans = {row: span for row, span in spans.items() if any(block.sheet.cell(row, column) for column in data)}
    block.column_spans |= dict.fromkeys(data, spans)


def _columns(block: Block) -> dict[str, int]:
    return {block.last_line(column): column for column in range(len(block.headings))}


def _span_begun(block: Block, row: int, columns: dict[str, int]) -> Span | None:
    """The ages of the row of data that begins here. None at the later ages of a group."""
    own = parse_age(block.sheet.cell(row, block.age_column))
    if own is None or "group_width" not in columns:
        return own
    if "group_age" in columns and own.first not in possible_values(block.sheet.cell(row, columns["group_age"])):
        return None
    width = min(possible_values(block.sheet.cell(row, columns["group_width"])), default=math.inf)  # Written as inf.
    if width == math.inf:
        return Span(own.first, math.inf)
    return between(own.first, own.first + width, exclusive=True) if width > 1 else own
