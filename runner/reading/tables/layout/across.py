"""Tables with their ages across the top, turned to have them down the side."""

import itertools
from typing import NamedTuple

from runner.reading.cells.headings import age_rank, label_kind, says
from runner.reading.cells.labels import Relabelled, is_total, is_unknown_age, parse_age, parse_sex, parse_year
from runner.reading.cells.numbers import is_number
from runner.reading.ranges import layout_refusal
from runner.reading.sheet import HEAD, Sheet, Turned

LATEST_FIRST_DURATION = 2
"""Bare numbers that begin later than this are seldom durations."""
_USUAL_STEPS = {1, 4, 5, 10}
"""Between the ages that head a table. Figures seldom rise by these alone."""


class AgesAcross(NamedTuple):
    """The row that holds the ages."""

    row: int
    labels: list[int]
    """The columns that say what each row below is about."""
    sure: bool
    """False where nothing but their order says that the numbers are ages."""


def find_ages_across(sheet: Sheet) -> AgesAcross | None:
    """The first row that heads its columns with ages."""
    figures_above = False
    for row, cells in enumerate(sheet.rows[:HEAD]):
        labels = _label_columns(cells)
        ages = [cell for column, cell in enumerate(cells) if column not in labels and parse_age(cell)]
        if labels and len(ages) >= 3 and (steps := _steps(ages, may_restart=_has_parts_above(sheet, row))):
            corner = cells[max((c for c in labels if c < cells.index(ages[0])), default=labels[0])]
            named = age_rank(corner) is not None or bool(label_kind([corner]))
            named = named or (says("duration", corner) and _has_early_durations_down(sheet, row, labels))
            spelled = sum(not is_number(age) for age in ages) > len(ages) / 2
            orderly = steps <= _USUAL_STEPS and not figures_above and not is_number(corner)
            if named or spelled or (orderly and not _has_ages_down(sheet, row, labels)):
                said = any(says("age", cell) for line in sheet.rows[: row + 1] for cell in line)
                return AgesAcross(row, labels, sure=named or spelled or said or parse_age(ages[0]) != parse_age("1"))
        figures_above = figures_above or sum(is_number(cell) and not parse_year(cell) for cell in cells) > 1
    return None


def _label_columns(cells: list[str]) -> list[int]:
    """Those before the first age, or else the last ones, where a DataFrame's index is put."""
    first = next((column for column, cell in enumerate(cells) if parse_age(cell)), 0)
    if first:
        return [c for c in range(first) if c == 0 or not _heads_figures(cells[c])]
    trailing = itertools.takewhile(lambda c: not cells[c] or label_kind([cells[c]]), reversed(range(len(cells))))
    return sorted(trailing)


def _heads_figures(cell: str) -> bool:
    return is_total(cell) or is_unknown_age(cell) or isinstance(cell, Relabelled)


def _steps(ages: list[str], may_restart: bool) -> set[float]:
    """How far each age is from the one before; nothing unless they rise. Subtotals may stand anywhere."""
    spans = list(filter(None, map(parse_age, ages)))
    firsts = {span.first for span in spans}
    starts = [span.first for span in spans if not any(span.first < first < span.last for first in firsts)]
    steps = {after - before for before, after in itertools.pairwise(starts) if not (may_restart and after == starts[0])}
    return steps if steps and min(steps) > 0 else set()


def _has_parts_above(sheet: Sheet, row: int) -> bool:
    """Whether the line above divides the columns by sex or year."""
    above = [cell for cell in sheet.rows[row - 1][1:] if cell] if row else []
    return len(above) > 1 and all(parse_sex(cell) or parse_year(cell) for cell in above)


def _has_early_durations_down(sheet: Sheet, row: int, labels: list[int]) -> bool:
    """Whether the rows begin as durations do. "Duration" may instead lead a row of them, above a column of ages."""
    below = (sheet.cell(line, labels[-1]) for line in range(row + 1, len(sheet.rows)))
    first = next(filter(None, below), "")
    span = parse_age(first)
    return span.first <= LATEST_FIRST_DURATION if span else not says("age", first)


def _has_ages_down(sheet: Sheet, row: int, labels: list[int]) -> bool:
    """Whether the rows below are labelled by age, so that the numbers across are durations; or are not labelled."""
    below = [cell for line in range(row + 1, len(sheet.rows))[:20] if (cell := sheet.cell(line, labels[-1]))]
    return not below or sum(bool(parse_age(cell)) for cell in below) > len(below) / 2


def turn(sheet: Sheet, across: AgesAcross) -> tuple[Sheet, int]:
    """The turned sheet and its column of ages. Its first row is the title, and a heading's lines follow."""
    heading = sheet.rows[across.row]
    columns = [column for column in range(len(heading)) if column not in across.labels]
    has_parts = _has_parts_above(sheet, across.row)
    titles = [" ".join(filter(None, line)) for line in sheet.rows[: across.row - has_parts] if any(line)]
    sections = _sections(sheet, across, columns, titles[-1] if titles else "")
    body = list(sections)

    lines = [(heading[c], c + 1, filled_down([sheet.cell(row, c) for row in body])) for c in across.labels]
    if len(set(sections.values())) > 1:
        lines.insert(0, ("", 1, list(sections.values())))
        titles = [title for title in titles if title not in sections.values()]
    lines = [line for line in lines if any(line[2])] or lines[:1]

    margin = [""] if has_parts else []
    parts = filled_down([sheet.cell(across.row - 1, column) for column in columns], always=True)
    rows = [[" ".join(titles)], *([*margin, "Age", *labels] for _, _, labels in lines)]
    for column, part in zip(columns, parts, strict=True):
        figures = [sheet.cell(row, column) for row in body]
        rows.append([part, heading[column], *figures] if has_parts else [heading[column], *figures])

    file_rows = [across.row - 1] * len(margin) + [across.row, *body]
    turned = Turned(
        row_numbers=[1, *(number for _, number, _ in lines), *(column + 1 for column in columns)],
        column_numbers=[sheet.number(row) for row in file_rows],
        labels={row: name for row, (name, _, _) in enumerate(lines, 1)},
    )
    return sheet.rearranged(rows, unit="column", turned=turned), len(margin)


def _sections(sheet: Sheet, across: AgesAcross, columns: list[int], title: str) -> dict[int, str]:
    """The rows of figures, each with the nearest line of text above it, such as ``Females``."""
    heading = [sheet.cell(across.row, column) for column in columns]
    corner = [sheet.cell(across.row, column) for column in across.labels]
    sections = {}
    for row in range(across.row + 1, len(sheet.rows)):
        cells = [sheet.cell(row, column) for column in columns]
        if not any(cells):
            title = " ".join(filter(None, sheet.rows[row])) or title
        elif cells != heading:
            same_corner = [sheet.cell(row, column) for column in across.labels] == corner
            if same_corner and any(corner) and all(map(parse_age, filter(None, cells))):
                raise layout_refusal(
                    sheet, f"{sheet.place(row)}: the ages across the top change here. Save each table apart.", row
                )
            sections[row] = title
    return sections


def filled_down(cells: list[str], always: bool = False) -> list[str]:
    """Labels that are written once and hold until the next. A column with a blank top is one of notes instead."""
    if not always and not (cells and cells[0]):
        return cells
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled
