"""Which column of a sheet holds the ages, and where one table ends and the one beside it begins."""

import itertools
from typing import NamedTuple

from methods.notices import key
from runner.reading.cells.headings import AgeRank, age_rank, is_bare, role
from runner.reading.cells.labels import Span, parse_age
from runner.reading.cells.numbers import is_number
from runner.reading.keys import TableKeys
from runner.reading.ranges import layout_refusal
from runner.reading.sheet import HEAD, Sheet, find_name
from runner.reading.tables.layout.lines import is_title


class AgeHeading(NamedTuple):
    """A cell that seems to head ages. The best sorts first."""

    in_title: bool
    rank: AgeRank
    row: int
    column: int


def age_headings(sheet: Sheet, keys: TableKeys, fewest: int = 1) -> list[AgeHeading]:
    """Every heading of ages that has at least `fewest` ages under it, best first."""
    found = []
    for row, cells in enumerate(sheet.rows[:HEAD]):
        for column, rank in _ranks(cells, keys).items():
            below = filter(None, (sheet.cell(line, column) for line in range(row + 1, len(sheet.rows))))
            ages = filter(parse_age, itertools.islice(below, HEAD))
            if len(list(itertools.islice(ages, fewest))) == fewest:
                in_title = sum(map(bool, cells)) < 2 or is_title(cells, column)
                found.append(AgeHeading(in_title, rank, row, column))
    return sorted(found)


def _ranks(cells: list[str], keys: TableKeys) -> dict[int, AgeRank]:
    texts = ["" if is_number(cell) else cell for cell in cells]
    if keys.columns.age is not None:
        return dict.fromkeys(find_name(str(keys.columns.age), [[text] for text in texts]), AgeRank.PLAIN)
    named = [*keys.columns.figures, keys.columns.age_to]
    ranks = {column: age_rank(text) for column, text in enumerate(texts) if text and text not in named}
    return {column: rank for column, rank in ranks.items() if rank is not None and not parse_age(texts[column])}


def best_heading(sheet: Sheet, found: list[AgeHeading], keys: TableKeys) -> AgeHeading:
    """The heading of the ages. Where a table has two that disagree, the one that cannot be a code, or a refusal."""
    best = found[0]
    for other in found[1:]:
        if other.row != best.row or _are_two_tables(sheet, best, other):
            continue
        mine, theirs = _paired_ages(sheet, best, other)
        if len(set(theirs)) < len(set(mine)) or _is_spelled(sheet, best):
            continue  # the bands in which the ages lie, or their codes
        agree = [span.first for span in mine] == [span.first for span in theirs]
        symbol_against_group = (best.rank, other.rank) == (AgeRank.SYMBOL, AgeRank.GROUP)
        is_a_code = other.rank <= AgeRank.GROUP and _is_spelled(sheet, other)
        if is_a_code or (not agree and symbol_against_group and _number_rows(mine)):
            best = other
        elif not agree and (other.rank == best.rank or symbol_against_group):
            first, second = (_reading(sheet, heading) for heading in (best, other))
            raise layout_refusal(
                sheet,
                f"{sheet.label}: the ages could be {first} or {second}. "
                f"Set {key('dataset.columns.age')} to the right heading.",
            )
    return best


def _number_rows(spans: list[Span]) -> bool:
    """Whether they count up from 0 or 1."""
    return any([span.first for span in spans] == list(range(start, start + len(spans))) for start in (0, 1))


def _are_two_tables(sheet: Sheet, one: AgeHeading, other: AgeHeading) -> bool:
    cells = sheet.rows[one.row]
    left, right = sorted((one.column, other.column))
    has_figures = any(cell and (role((cell,)) or is_bare([cell])) for cell in cells[left + 1 : right])
    return has_figures or cells[left] == cells[right] or cells[left + 1 : left + 2] == cells[right + 1 : right + 2]


def _below(sheet: Sheet, heading: AgeHeading) -> list[str]:
    return [sheet.cell(row, heading.column) for row in range(heading.row + 1, len(sheet.rows))[:HEAD]]


def _paired_ages(sheet: Sheet, one: AgeHeading, other: AgeHeading) -> tuple[list[Span], list[Span]]:
    spans = zip(map(parse_age, _below(sheet, one)), map(parse_age, _below(sheet, other)), strict=True)
    pairs = [(mine, theirs) for mine, theirs in spans if mine and theirs]
    return [mine for mine, _ in pairs], [theirs for _, theirs in pairs]


def _is_spelled(sheet: Sheet, heading: AgeHeading) -> bool:
    """Whether the ages are like ``60-64`` or ``60 years``, as no code is."""
    ages = list(filter(parse_age, _below(sheet, heading)))
    return sum(not is_number(age) for age in ages) > len(ages) / 2


def _reading(sheet: Sheet, heading: AgeHeading) -> str:
    first = list(filter(None, _below(sheet, heading)))[:3]
    return f"under {sheet.cell(heading.row, heading.column)!r} ({', '.join(first)}, ...)"


def side_by_side(sheet: Sheet, found: list[AgeHeading]) -> list[Sheet]:
    """A copy of the sheet for each table that an empty column sets apart, with the other tables blanked out."""
    tops: dict[int, int] = {}
    for heading in sorted(found, key=lambda heading: heading.row):
        if not heading.in_title:
            tops.setdefault(heading.column, heading.row)
    gaps = []
    for left, right in itertools.pairwise(sorted(tops)):
        rows = [tops[left], tops[right]]
        for column in (left, right):
            rows += [row for row in range(tops[column], len(sheet.rows))[:HEAD] if parse_age(sheet.cell(row, column))]
        empty = [column for column in range(left + 2, right) if not any(sheet.cell(row, column) for row in rows)]
        gaps += empty[-1:]
    if not gaps:
        return [sheet]
    edges = itertools.pairwise([0, *gaps, max(map(len, sheet.rows))])
    return [sheet.rearranged([_part(cells, *edge) for cells in sheet.rows]) for edge in edges]


def _part(cells: list[str], start: int, stop: int) -> list[str]:
    """One table's cells of a row, in their own columns. A line of text at the left edge belongs to every table."""
    if cells and cells[0] and not any(cells[1:]) and not parse_age(cells[0]):
        return cells[:stop]
    return [""] * start + cells[start:stop]
