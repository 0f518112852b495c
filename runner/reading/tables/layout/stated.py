"""``cells``: the series of a table whose ranges the user states, so that no layout or meaning is guessed."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading.account import Account, listed
from runner.reading.cells.labels import Relabelled, parse_age, year_labels
from runner.reading.cells.numbers import fullest, is_number
from runner.reading.keys import Cells, Columns, TableKeys
from runner.reading.ranges import Area, corner
from runner.reading.sheet import MAX_COLUMNS, Sheet, Turned, find_name, override
from runner.reading.tables.layout.blocks import Block
from runner.reading.tables.layout.relabelling import comparable, meanings
from runner.reading.tables.layout.series import BLANK, Series, held_labels

MEASURES = {"deaths": "deaths", "rate": "rates", "survivors": "survivors", "exposure": "exposure"}
"""For each key of figures, what its series are called."""
_ALLOWED = ({"deaths", "exposure"}, {"rate"}, {"rate", "exposure"}, {"survivors"})
_OF_GUESSING = ("sex", "where", "column", "issue_age")


class Stated(NamedTuple):
    """One key's range, on the sheet that it lies in."""

    name: str
    area: Area
    sheet: Sheet

    @property
    def said(self) -> str:
        """For a message."""
        return f"{key(f'dataset.cells.{self.name}')}={self.area}"

    @property
    def runs_across(self) -> bool:
        """Whether it lies along one row."""
        return len(self.area.rows) == 1 < len(self.area.columns)

    @property
    def stride(self) -> int:
        """How far apart its labels are, if blank cells space them evenly; otherwise 1."""
        filled = [place for place, cell in enumerate(self.line(MAX_COLUMNS)) if cell]
        gaps = {after - before for before, after in itertools.pairwise(filled)}
        return gaps.pop() if len(gaps) == 1 and filled[0] == 0 else 1

    def line(self, most: int) -> list[str]:
        """The first so many cells of a range that is one row or one column."""
        places = itertools.islice(itertools.product(self.area.rows[:most], self.area.columns), most)
        return [self.sheet.cell(row, column) if row < len(self.sheet.rows) else "" for row, column in places]


def without_guessing_keys(keys: TableKeys, account: Account, others: Sequence[str] = ()) -> TableKeys:
    """The keys, less those that choose among guessed series. They and any `others` are warned of."""
    if not keys.cells.given:
        return keys
    names = [*_OF_GUESSING, *(["year"] if keys.cells.year is None else [])]
    idle = [f"dataset.{name}" for name in names if getattr(keys, name) is not None]
    idle += [f"dataset.columns.{name}" for name, value in vars(keys.columns).items() if value is not None]
    if idle := [*idle, *others]:
        account.warn(
            "key_unused",
            f"{key('dataset.cells')} alone says what is read, so these have no effect: {listed(map(key, idle))}. "
            "Check that the ranges are the ones meant, and leave those keys out.",
        )
    unset: dict[str, Any] = dict.fromkeys(names)
    return dataclasses.replace(keys, columns=Columns(), **unset)


def stated_series(sheets: Sequence[Sheet], keys: TableKeys, first_file: Sequence[Sheet] = ()) -> list[Series]:
    """The series of the first file; or, given the `first_file` that has their labels, those of the exposure's file."""
    in_second_file = ["exposure"] if getattr(keys, "exposure_path", None) else []
    _check_measures(keys.cells, bool(in_second_file))
    names = in_second_file if first_file else [name for name in MEASURES if name not in in_second_file]
    labels = [
        placed(name, first_file or sheets, keys) for name in ("age", "year", "duration") if name in keys.cells.given
    ]
    figures = [placed(name, sheets, keys) for name in names if name in keys.cells.given]
    for one, other in itertools.combinations(figures if first_file else [*labels, *figures], 2):
        if one.sheet.name == other.sheet.name and one.area.overlaps(other.area) and not _alternate(one, other, labels):
            raise InvalidInput(f"{one.said} and {other.said} share cells. Correct one of them.")
    return [series for each in figures for series in _series(each, labels[0], labels[1:], keys)]


def _alternate(one: Stated, other: Stated, labels: list[Stated]) -> bool:
    """Whether two rectangles take turns under labels that each stand over several lines."""
    if min(*one.area.shape, *other.area.shape) == 1:
        return False
    apart = one.area.rows.start - other.area.rows.start, one.area.columns.start - other.area.columns.start
    return any(0 < abs(apart[time.runs_across]) < time.stride for time in labels[1:])


def _check_measures(cells: Cells, two_files: bool) -> None:
    measures = {name for name in cells.given if name in MEASURES}
    if cells.age is None or measures not in _ALLOWED:
        age, deaths, exposure, rate, survivors = (
            key(f"dataset.cells.{name}") for name in ("age", "deaths", "exposure", "rate", "survivors")
        )
        raise InvalidInput(
            f"With {key('dataset.cells')} nothing is guessed, and it has {listed(cells.given)}. Give {age} and one of "
            f"these: {deaths} with {exposure}; {rate}, with or without its exposure; or {survivors}."
        )
    if two_files and cells.exposure is None:
        raise InvalidInput(
            f"{key('dataset.exposure_path')} is set. Give the range in it as {key('dataset.cells.exposure')}."
        )


def placed(name: str, sheets: Sequence[Sheet], keys: TableKeys) -> Stated:
    """The range of one of the keys, with its sheet: the one that it names, or that of `sheet`, or the only one."""
    text, file, setting = getattr(keys.cells, name), sheets[0].file, key(f"dataset.cells.{name}")
    if (area := Area.parse(text)) is None:
        raise InvalidInput(f"{setting}={text} is not a range. Write its first and last cells, as in B6:B24.")
    options = [sheet for sheet in sheets if any(map(any, sheet.rows))] or sheets[:1]
    if (wanted := area.sheet or keys.sheet) is not None and len(sheets) > 1:
        options = [sheets[index] for index in find_name(wanted, [[sheet.name] for sheet in sheets])[:1]]
    if len(options) != 1:
        cause = "has several sheets" if options else f"has no sheet {wanted!r}"
        raise InvalidInput(
            f"{file} {cause}: {listed(sheet.name for sheet in sheets)}. Say which one holds {setting}, as in "
            f"{override(key('dataset.sheet'), fullest(sheets).name)}, or write it before the range with a !."
        )
    if (sheet := options[0].as_spreadsheet()) is None:
        raise InvalidInput(f"{file} is XML, which has no cells. Leave out {key('dataset.cells')}.")
    return Stated(name, area, sheet)


def _series(figures: Stated, age: Stated, times: list[Stated], keys: TableKeys) -> Iterator[Series]:
    """A series for each year and duration. A range across the sheet is turned, to have its ages down the side."""
    is_line = min(figures.area.shape) == 1
    across = figures.runs_across if is_line else age.runs_across
    rows, columns = (figures.area.columns, figures.area.rows) if across else (figures.area.rows, figures.area.columns)
    _check_shapes(figures, age, times, len(rows), len(columns))
    sheet = _turned(figures.sheet, columns) if across else figures.sheet
    columns = range(len(columns)) if across else columns
    # A range may run on beyond the last row of the file.
    rows = rows[: max(len(sheet.rows) - rows.start, 0)]
    columns = columns[: max(max(map(len, sheet.rows), default=0) - columns.start, 0)]

    replacements = meanings(keys)
    spelled = zip(rows, age.line(len(rows)), strict=True)
    labels = {row: replacements.get(comparable(label), label) for row, label in spelled}
    block = Block(sheet, [0], [()] * (columns.stop + 1), [], stated_labels=labels)
    for row, label in labels.items():
        if parse_age(label):
            block.rows.append(row)
        elif isinstance(label, Relabelled) or any(is_number(sheet.cell(row, column)) for column in columns):
            block.strays.append(row)
    if not block.rows and any(labels.values()):
        raise InvalidInput(
            f"{age.said} holds no ages, but {listed(map(repr, labels.values()), most=4)}. Correct the range, or give "
            f"their ages in {key('dataset.labels')}.\n{corner(age.sheet)}"
        )
    if not any(is_number(sheet.cell(row, column)) for column in columns for row in block.rows):
        raise InvalidInput(
            f"{figures.said} holds no numbers at the ages of {age.said}. Correct the ranges.\n{corner(figures.sheet)}"
        )
    if is_line and "duration" in keys.cells.given:
        block.label_columns["duration"] = 0

    said = {time.name: _time_labels(time, len(rows) if is_line else len(columns), is_line) for time in times}
    block.stride = 1 if is_line else min(time.stride for time in times if time.area.shape != (1, 1))
    for column in columns[:: block.stride]:
        parts: dict[tuple[str | None, ...], list[int]] = defaultdict(list)
        for row in sorted([*block.rows, *block.strays]):
            at = row - rows.start if is_line else column - columns.start
            parts[tuple(said[axis][at] if axis in said else None for axis in ("year", "duration"))].append(row)
        for (year, duration), own in parts.items():
            with_ages = [row for row in own if parse_age(labels[row])]
            strays = [row for row in own if not parse_age(labels[row]) and sheet.cell(row, column)]
            is_gap = BLANK in (year, duration) and not any(sheet.cell(row, column) for row in own)
            if with_ages and not is_gap:
                name = (MEASURES[figures.name],)
                yield Series(block, column, with_ages, name, figures.name, year, None, strays, duration=duration)


def _time_labels(time: Stated, count: int, is_line: bool) -> list[str]:
    """One cell serves for all the figures. Along a line of them, a label may be written once for its rows."""
    cells = time.line(1) * count if time.area.shape == (1, 1) else time.line(count)
    cells = held_labels(cells) if is_line else [cell or BLANK for cell in cells]
    years = year_labels(cells) if time.name == "year" else {}
    return [years.get(cell, cell) for cell in cells]


def _check_shapes(figures: Stated, age: Stated, times: list[Stated], rows: int, columns: int) -> None:
    """There is an age for each row. A year or duration goes with each figure of a line, or column of a rectangle."""
    for labels in (age, *times):
        if min(labels.area.shape) > 1:
            raise InvalidInput(f"{labels.said} is a rectangle. Give labels as one row or one column.")
    if columns > 1 and all(time.area.shape == (1, 1) for time in times):
        raise InvalidInput(
            f"{figures.said} is a rectangle. Give the labels of its other side as {key('dataset.cells.year')} or "
            f"{key('dataset.cells.duration')}, or give one row or one column."
        )
    for labels in (age, *times):
        wanted, given = rows if labels is age or columns == 1 else columns, max(labels.area.shape)
        if given != wanted and (labels is age or given > 1):
            raise InvalidInput(
                f"{labels.said} has {given:,} cells, but {figures.said} needs {wanted:,}. Correct one of them."
            )


def _turned(sheet: Sheet, rows: range) -> Sheet:
    """These rows as columns."""
    rows = rows[: max(len(sheet.rows) - rows.start, 0)]
    width = max(map(len, sheet.rows), default=0)
    turned = Turned(list(range(1, width + 1)), [sheet.number(row) for row in rows], labels={})
    cells = [[sheet.cell(row, column) for row in rows] for column in range(width)]
    return sheet.rearranged(cells, unit="column", turned=turned)
