"""Where a file keeps its durations: across the top, down a column, or in the title of each table."""

import dataclasses
import re
from collections import defaultdict

from methods.errors import InvalidInput
from methods.notices import advice, key
from runner.reading.account import Account, listed
from runner.reading.cells import headings
from runner.reading.cells.labels import is_total
from runner.reading.keys import Name
from runner.reading.ranges import layout_refusal
from runner.reading.tables.axes.duration_labels import Duration, heads_durations, parse_durations, split_off_duration
from runner.reading.tables.axes.issue_ages import heads_attained_ages
from runner.reading.tables.layout.across import LATEST_FIRST_DURATION
from runner.reading.tables.layout.blocks import Block
from runner.reading.tables.layout.series import Series, row_labels

Labelled = dict[Series, str]
"""Series, each with its year or duration as the file spells it."""


def duration_columns(block: Block) -> list[int]:
    """Those headed as durations, perhaps above a unit. "Duration" above a number heads one duration's figures."""
    found = []
    for column, lines in enumerate(block.headings):
        if any(map(heads_durations, lines[-2:])) and not parse_durations(lines[-1:]):
            found.append(column)
    return found


def down_a_column(found: list[Series], heading: Name | None) -> Labelled:
    """Each series split by the labels in one column: that named, or else that of durations."""
    file = found[0].file
    pieces: Labelled = {}
    for block in dict.fromkeys(series.block for series in found):
        named = duration_columns(block) if heading is None else block.named(heading)
        if not named:
            continue
        if len(named) > 1:
            choices = listed(f"{block.name(column)} ({column + 1})" for column in named)
            cure = advice(f"set {key('study.axis_column')} to one") or "Keep one of them."
            raise layout_refusal(block.sheet, f"{file} has several columns of durations: {choices}. {cure}")
        _refuse_other_units(block.name(named[0]), file)
        block.label_columns["duration" if heading is None else "axis"] = named[0]
        label_of = row_labels(block, named[0])
        for series in found:
            if series.block is block and series.column != named[0]:
                pieces |= _split(series, label_of)
    if not pieces:
        raise InvalidInput(f"{file} has no column {heading!r} beside its figures. Correct {key('study.axis_column')}.")
    return pieces


def _split(series: Series, label_of: dict[int, str]) -> Labelled:
    rows, strays = defaultdict(list), defaultdict(list)
    for row in series.rows:
        rows[label_of[row]].append(row)
    for row in series.strays:
        strays[label_of[row]].append(row)
    return {dataclasses.replace(series, rows=own, strays=strays[label]): label for label, own in rows.items()}


def _refuse_other_units(heading: str, file: str) -> None:
    if headings.says("not_years", heading):
        raise InvalidInput(
            f"{file}: {heading!r} is not in years. Add the figures up by whole years of duration.", code="not_in_years"
        )


def across_the_top(found: list[Series], account: Account) -> Labelled:
    """The series that have a duration in their heading; none unless there are several."""
    durations = parse_durations(line for series in found for line in series.block.headings[series.column])
    across = dict(filter(None, (_headed(series, durations) for series in found)))
    if len(set(across.values())) < 2:
        return {}
    file, first = found[0].file, next(iter(across))
    corners = first.block.sheet.turned.labels.values() if first.block.sheet.turned else ()
    for line in (*first.heading, *first.block.headings[first.block.age_column], *corners):
        if headings.says("duration", line):
            _refuse_other_units(line, file)

    used = parse_durations(across.values()).values()
    start = min((duration.years for duration in used if duration.years is not None), default=0)
    if start > LATEST_FIRST_DURATION and not any(duration.worded for duration in used):
        account.warn(
            "durations_assumed",
            f"{file}: the headings {listed(across.values(), most=5)} are read as durations. "
            "If they are calendar years, write them with four digits.",
        )
    _warn_of_other_columns(found, across, account)
    return across


def _headed(series: Series, durations: dict[str, Duration]) -> tuple[Series, str] | None:
    """The series with its role, and the lowest line of its heading that is a duration."""
    lines = series.block.headings[series.column]
    if not lines or is_total(lines[-1]) or heads_attained_ages(lines[-1]):
        return None
    if parts := split_off_duration(lines[-1]):
        return dataclasses.replace(series, role=headings.role(parts[:1])), parts[1]
    for index, line in reversed(list(enumerate(lines))):
        if line in durations and (durations[line].worded or _may_be_duration(series, index)):
            role = series.role or headings.role(lines[:index] + lines[index + 1 :])
            if role is None and all(headings.is_bare([lower]) for lower in lines[index + 1 :]):
                role = headings.title_role([series.file, series.block.sheet.name, *series.block.titles]) or "value"
            return dataclasses.replace(series, role=role), line
    return None


def _may_be_duration(series: Series, index: int) -> bool:
    """Whether a bare number, in that line of the heading, is neither the column's own number nor a code."""
    block = series.block
    line = block.headings[series.column][index]
    if turned := block.sheet.turned:
        names = [name for row, name in turned.labels.items() if block.sheet.cell(row, series.column) == line]
        return len(turned.labels) == 1 or any(heads_durations(re.split(r"[\\/]", name)[0]) for name in names)
    numbers_the_columns = str(block.age_column + 1) in block.headings[block.age_column]
    return not (numbers_the_columns and line == str(series.column + 1))


def _warn_of_other_columns(found: list[Series], across: Labelled, account: Account) -> None:
    """A column among the durations whose heading is mistyped would otherwise be lost in silence."""
    blocks, used = {series.block for series in across}, {(series.block, series.column) for series in across}
    others = [series for series in found if series.block in blocks and (series.block, series.column) not in used]
    names = [series.block.last_line(series.column) or series.name for series in others]
    if lost := [
        name for name in names if not (headings.says("age", name) or heads_attained_ages(name) or is_total(name))
    ]:
        account.warn(
            "heading_left_out",
            f"{found[0].file}: the heading {listed(map(repr, lost))} is no duration, so that is left out.",
        )


def in_titles(found: list[Series]) -> Labelled:
    """The series of tables or sheets that are each named for a duration; none unless there are several."""
    names = {series: [*series.block.titles[-1:], series.block.sheet.name] for series in found}
    durations = parse_durations(name for own in names.values() for name in own)
    worded = {name for name, duration in durations.items() if duration.worded}
    if any(series.year for series in found):  # T1 and T2 are then more likely to be the numbers of tables.
        worded = {name for name in worded if headings.says("duration", name) or durations[name].is_open}
    titled = {series: name for series, own in names.items() for name in reversed(own) if name in worded}
    return titled if len(set(titled.values())) > 1 else {}
