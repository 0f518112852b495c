"""Age groups given in two columns: the first age, and the last age or the width."""

import itertools
import math
from collections.abc import Mapping

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import listed
from runner.reading.cells import headings
from runner.reading.cells.labels import OLDEST, Span, between, parse_age
from runner.reading.cells.numbers import is_missing, is_number, possible_values
from runner.reading.keys import TableKeys
from runner.reading.sheet import fold
from runner.reading.tables.layout.blocks import Block

_NO_LIMIT = ("+", "inf", "infinity", "∞", "ω", "-1", "open")


def join_ends(block: Block, keys: TableKeys) -> None:
    """Find the block's columns of last ages or widths, and record the groups that they give."""
    for ages in block.age_columns:
        spans = {row: parse_age(block.sheet.cell(row, ages)) for row in block.rows}
        starts = {row: span.first for row, span in spans.items() if span and span.first == span.last < math.inf}
        if starts and (found := _end_column(block, ages, starts, keys)):
            column, is_width = found
            block.end_columns[ages] = column
            oldest = max(span.first for span in spans.values() if span)
            for row, first in starts.items():
                block.groups[row, ages] = _group(block, row, column, first, is_width, is_last=first == oldest)


def _end_column(block: Block, ages: int, starts: Mapping[int, float], keys: TableKeys) -> tuple[int, bool] | None:
    """The column, and whether it holds widths."""
    panel = [c for c in range(len(block.headings)) if c not in block.age_columns and block.ages_for(c) == ages]
    if keys.columns.age_to is not None:
        named = [column for column in block.named(keys.columns.age_to) if column in panel]
        if not named:
            raise InvalidInput(
                f"{block.sheet.label} has no column {keys.columns.age_to!r} beside its ages. "
                f"Set {key('dataset.columns.age_to')} to one of {listed(map(block.name, panel))}."
            )
        return named[0], False
    figures = {column for name in keys.columns.figures for column in block.named(name)}
    has_gaps = any(later - age > 1 for age, later in itertools.pairwise(sorted(set(starts.values()))))
    for column in panel:
        heading = block.last_line(column)
        if column in figures or headings.role(block.headings[column]):
            continue
        word = headings.words(heading)
        says_end = headings.is_age_end(heading) or (column == ages + 1 and vocabulary.means("headings.age_to", word))
        says_width = headings.is_age_width(heading) or vocabulary.means("headings.age_width", word)
        if not (says_end or says_width or (column == ages + 1 and has_gaps)):
            continue
        values = {row: value for row in starts if (value := _limit(block.sheet.cell(row, column))) is not None}
        if not values:
            continue
        if says_width and _lead_on(starts, {row: starts[row] + width for row, width in values.items()}):
            return column, True
        if headings.is_age_end(heading) or (says_end and _lie_between(starts, values)):
            return column, False
        # Under any heading, figures that each stop just short of the next age, in steps of several years, are ends.
        wide = sum(end > starts[row] + 1 for row, end in values.items()) > len(starts) / 2
        after = {row: end + 1 for row, end in values.items()}
        if wide and not headings.is_bare([heading]) and (_lead_on(starts, after) or _lead_on(starts, values)):
            return column, False
    return None


def _limit(cell: str) -> float | None:
    """The number in a cell of ends or widths; None where it sets no limit."""
    if fold(cell) in _NO_LIMIT or not is_number(cell):
        return None
    return min(possible_values(cell))


def _lead_on(starts: Mapping[int, float], ends: Mapping[int, float]) -> bool:
    """Whether every group but the oldest ends where the next starts."""
    following = dict(itertools.pairwise(sorted(set(starts.values()))))
    inner = [row for row in ends if starts[row] in following]
    return len(inner) >= 2 and all(ends[row] == following[starts[row]] for row in inner)


def _lie_between(starts: Mapping[int, float], ends: Mapping[int, float]) -> bool:
    """Whether every group but the oldest ends between its own start and the next."""
    following = dict(itertools.pairwise(sorted(set(starts.values()))))
    inner = [row for row in ends if starts[row] in following]
    return bool(inner) and all(starts[row] <= ends[row] <= following[starts[row]] for row in inner)


def _group(block: Block, row: int, column: int, first: float, is_width: bool, is_last: bool) -> Span:
    cell = block.sheet.cell(row, column)
    limit = _limit(cell)
    if limit is None:
        spelled = parse_age(cell)
        if spelled and spelled.first == spelled.last < math.inf:  # "64 years"
            return between(first, spelled.last)
        if fold(cell) in _NO_LIMIT or (is_last and (spelled or not any(map(str.isdigit, cell)))):
            return Span(first, math.inf)
        if is_missing(cell):
            return Span(first, first)
    elif is_width:
        return between(first, first + limit, exclusive=True) if limit > 0 else Span(first, math.inf)
    elif limit > OLDEST:
        return Span(first, math.inf)
    elif limit >= first:
        just_short = limit % 1 >= 0.9  # 64.99 is a way to write "under 65"
        return between(first, math.ceil(limit), exclusive=True) if just_short else between(first, limit)
    raise InvalidInput(
        f"{block.sheet.place(row)}: a group that starts at {first:g} cannot have {cell[:40]!r} under "
        f"{block.name(column)!r}. Correct the row."
    )
