"""What one line of a sheet is: a title, a line of a heading, or figures."""

import itertools
import math
import re
from collections.abc import Sequence

from runner.reading.cells.headings import AgeRank, age_rank, label_kind, role, says
from runner.reading.cells.labels import is_total, is_unknown_age, parse_age, parse_sex, parse_year
from runner.reading.cells.numbers import is_missing, is_number, possible_values
from runner.reading.sheet import Sheet, fold

_YEARS_APART = 10
"""The years that head neighbouring columns are seldom further apart."""


def is_title(cells: list[str], age_column: int) -> bool:
    """One cell at the left, a comment, or a ``key: value`` line."""
    filled = [column for column, cell in enumerate(cells) if cell]
    if not filled or cells[filled[0]].endswith(":") or re.match(r"#\s*\w", cells[filled[0]]):
        return True
    cut_at_thousands = re.search(r"\bper 10*,000\b", fold(",".join(cells))) and "000" in (cell[:3] for cell in cells)
    return bool(cut_at_thousands) or (len(filled) == 1 and filled[0] <= age_column)


def is_heading(cells: Sequence[str]) -> bool:
    """Whether some cell names ages, a kind of figure or a year."""
    names_ages = any(age_rank(cell) is not None or says("issue_age", cell) for cell in cells if cell)
    return names_ages or any(role((cell,)) or parse_year(cell) for cell in cells if cell)


def only_looks_like_data(sheet: Sheet, row: int, age_column: int, after_text: bool) -> bool:
    """A numbered footnote, a row that numbers the columns, a comment, or one of CDC WONDER's subtotals."""
    cells = [cell for cell in sheet.rows[row] if cell]
    if age_column > 0 and sheet.rows[row][0].startswith("#"):
        return True
    if age_column > 0 and cells[0] == "Total" and any(line[:1] == ["Notes"] for line in sheet.rows[:10]):
        return True
    if after_text and len(cells) > 2 and cells == [str(n + 1) for n in range(len(cells))]:
        return True
    return len(cells) == 2 and cells[1].count(" ") > 1 and not is_number(cells[1]) and not is_missing(cells[1])


def has_figures(sheet: Sheet, row: int, age_column: int, heading: Sequence[str]) -> bool:
    """Whether a row without an age holds figures, and not the years or durations of a heading.

    `heading` is every cell of the heading above it, if there is one.
    """
    cells, label = sheet.rows[row], sheet.cell(row, age_column)
    numbers = {column: cell for column, cell in enumerate(cells) if column != age_column and is_number(cell)}
    if not numbers or cells[0] == "#":
        return False
    rank = None if parse_age(label) else age_rank(label)
    if rank is not None and (rank < AgeRank.LOOSE or label in heading or not heading):
        return False
    if says("issue_age", label) and label in heading:
        return False
    if not all(map(parse_year, numbers.values())) or re.match(r"-?\d", label):
        return True
    return bool(heading) and not _are_years(sheet, row, age_column, numbers, heading)


def _are_years(sheet: Sheet, row: int, age_column: int, numbers: dict[int, str], heading: Sequence[str]) -> bool:
    """Whether numbers between 1600 and 2199 are years. A total of deaths is as likely to lie there."""
    if set(numbers.values()) <= set(heading):
        return True
    leading = [cell for cell in sheet.rows[row][: max(min(numbers), age_column + 1)] if cell]
    if any(is_total(cell) or is_unknown_age(cell) for cell in leading):
        return False
    if any(is_sum_of_ages(sheet, row, age_column, column) for column in list(numbers)[-2:]):
        return False
    label = sheet.cell(row, age_column)
    names_a_table = label.endswith(":") or label_kind([label]) or parse_sex(label) or role((label,))
    if label and not names_a_table and list(heading) == sheet.rows[row - 1] and any(map(parse_year, heading)):
        return False  # the line just above has the years already
    years = [int(str(parse_year(cell))[:4]) for cell in numbers.values()]
    if len(years) > 1:
        close = [abs(after - before) <= _YEARS_APART for before, after in itertools.pairwise(years)]
        return sum(close) >= len(close) / 2 or len(set(years)) < len(years)
    follows_an_age = parse_age(sheet.cell(row - 1, age_column))
    return not (label and follows_an_age) or bool(names_a_table)


def is_sum_of_ages(sheet: Sheet, row: int, age_column: int, column: int) -> bool:
    """Whether a cell is the sum of the unbroken run of ages just above it, or just below."""
    for direction in (range(row - 1, -1, -1), range(row + 1, len(sheet.rows))):
        near = itertools.dropwhile(lambda line: not any(sheet.rows[line]), direction)
        run = list(itertools.takewhile(lambda line: parse_age(sheet.cell(line, age_column)), near))
        total = math.fsum(max(possible_values(sheet.cell(line, column)), default=0) for line in run)
        if len(run) > 1 and total in possible_values(sheet.cell(row, column)):
            return True
    return False
