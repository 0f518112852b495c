"""Whether the ages of a table by duration are those at issue or those reached."""

import dataclasses
import re
from collections.abc import Sequence

from methods.notices import has_key, key
from runner.reading import vocabulary
from runner.reading.cells import headings
from runner.reading.cells.labels import parse_age
from runner.reading.keys import TableKeys
from runner.reading.sheet import Sheet, fold
from runner.reading.tables.axes.duration_labels import Basis, heads_durations
from runner.reading.tables.layout.across import find_ages_across
from runner.reading.tables.layout.blocks import Block
from runner.reading.tables.layout.series import Series
from runner.reading.vocabulary import any_of

_HEADING_ROWS = 30


def with_issue_ages(sheets: Sequence[Sheet], keys: TableKeys) -> TableKeys:
    """The keys, naming any column of issue ages as the ages. A table by age alone would pass such a column over."""
    if keys.cells.given or keys.columns.age is not None or any(map(_has_durations_down, sheets)):
        return keys
    cells = [cell for sheet in sheets for row in sheet.rows[:_HEADING_ROWS] for cell in row if not cell[:1].isdigit()]
    single = rf"{any_of('headings.issue_age')}(?: (?:{any_of('headings.age_qualifier')}|a[nl]b))*"
    for form in (single, rf"{single} (?:bands?|groups?|grp|range)"):
        for cell in cells:
            of_rows = re.split(r"[\\/(]", cell)[0]  # "Issue age\Duration" names the rows first
            if cell == "[x]" or re.fullmatch(form, headings.words(of_rows)):
                return dataclasses.replace(keys, columns=dataclasses.replace(keys.columns, age=cell))
    return keys


def _has_durations_down(sheet: Sheet) -> bool:
    across = find_ages_across(sheet)
    corners = [sheet.cell(across.row, column) for column in across.labels] if across else []
    return any(heads_durations(re.split(r"[\\/]", corner)[0]) for corner in corners)


def say_which_ages(how: str = " to attained or issue") -> str:
    """The advice to say which ages a table by duration gives: by a key if there is one, or else in the file."""
    if has_key("study.select_ages"):
        return f"Set {key('study.select_ages')}{how}."
    return "Head its column of ages Issue age or Attained age."


def stated_basis(block: Block) -> Basis | None:
    """What the heading of the ages says, or else the nearest title that says one thing."""
    corners = list(block.sheet.turned.labels.values()) if block.sheet.turned else []
    heading = block.name(block.age_column)
    attained = {heading: _says_attained(heading) or headings.says("attained", heading)}
    attained |= {corner: _says_attained(corner) for corner in corners if corner != heading}
    attained |= {title: _is_by_attained_age(title) for title in reversed(block.titles) if title not in attained}
    for text, is_attained in attained.items():
        at_issue = "[x]" in text or headings.says("issue_age", text)
        if at_issue != is_attained:
            return "issue" if at_issue else "attained"
    return None


def _is_by_attained_age(title: str) -> bool:
    """A title such as ``Deaths at attained ages up to 75`` limits the study, and does not say what the rows are."""
    text, ages = headings.words(title), any_of("headings.attained_age")
    is_a_limit = re.search(rf"(?<!by )\b{ages}(?: \w+){{0,2}} \d{{1,3}}\b", text)
    return _says_attained(title) and not is_a_limit


def _says_attained(text: str) -> bool:
    return vocabulary.mentions("headings.attained_age", headings.words(text))


def heads_attained_ages(heading: str) -> bool:
    """Such as ``Attained age`` or ``x+2``, beside the ultimate rates of a select table."""
    return _says_attained(heading) or bool(re.fullmatch(r"x ?\+ ?\d+", fold(heading)))


def by_own_ages(ultimate: list[Series]) -> list[Series] | None:
    """Columns of ultimate rates, read by the column of attained ages that is printed beside them; None if it is not.

    Such a column says at which age each rate applies, and may run on below the last issue age.
    """
    moved: dict[Block, Block] = {}
    for block in {series.block for series in ultimate}:
        others = [column for column in range(len(block.headings)) if column not in block.age_columns]
        columns = [column for column in others if heads_attained_ages(block.last_line(column))]
        spans = [block.span(row, block.age_column) for row in block.rows]
        if len(columns) != 1 or any(span and span.first != span.last for span in spans):
            return None
        moved[block] = dataclasses.replace(block, age_columns=columns, strays=[])

    def read_by_them(series: Series) -> Series:
        block = moved[series.block]
        rows = sorted([*series.rows, *series.strays])
        with_ages = [row for row in rows if parse_age(block.sheet.cell(row, block.age_column))]
        return dataclasses.replace(series, block=block, rows=with_ages, strays=[])

    found = list(map(read_by_them, ultimate))
    return found if all(series.rows for series in found) else None
