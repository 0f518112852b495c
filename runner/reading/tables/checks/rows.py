"""Rows that are not read: refused if they seem to be slips, and otherwise named, with the cause."""

import itertools
import math
import re

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading.account import Account, listed, numbered
from runner.reading.cells.headings import role
from runner.reading.cells.labels import OLDEST, Relabelled, is_total, is_unknown_age, parse_age, parse_sex
from runner.reading.cells.numbers import is_number, possible_values
from runner.reading.keys import TableKeys
from runner.reading.ranges import layout_refusal
from runner.reading.sheet import fold
from runner.reading.tables.checks.own_figures import adds_up, is_total_row
from runner.reading.tables.layout.blocks import Block
from runner.reading.tables.layout.lines import is_sum_of_ages
from runner.reading.tables.layout.relabelling import labels_override
from runner.reading.tables.layout.series import Series


def check_shape(block: Block, account: Account) -> None:
    """Refuse rows whose cells cannot be trusted to be under their headings."""
    sheet = block.sheet
    width = max((column + 1 for column, parts in enumerate(block.headings) if parts), default=len(block.headings))
    for row in block.rows if sheet.delimiter and not sheet.turned and block.stated_labels is None else ():
        cells = sheet.rows[row]
        if any(map(is_number, cells[width:])) or (sheet.delimiter == " " and 1 < len(cells) < width):
            raise layout_refusal(
                sheet,
                f"{sheet.place(row)} has {len(cells)} cells under {width} headings, so its figures cannot be placed. "
                "Quote numbers that hold the delimiter, and give every column a heading and every gap a mark.",
                row,
            )
        if 1 < len(cells) < width and _could_have_moved(block, len(cells)):
            account.warn(
                "short_rows",
                f"{sheet.label} has rows with fewer cells than headings. Their last cells are read as blank.",
            )


def check_labels(block: Block, chosen: list[Series], keys: TableKeys) -> None:
    """Refuse a label that was meant for an age, unless its place shows it to be outside the chosen ages."""
    owners = {row: series for series in chosen if series.block is block for row in series.strays}
    for row in block.strays:
        if not _is_slip(block, row):
            continue
        # A row of another year or sex is not read, so it is enough that it could lie outside.
        if not (_is_outside(owners[row], row, keys) if row in owners else any(_outside(block, block.rows, row, keys))):
            raise _refusal(block, row, block.label(row, block.age_column), keys)
    for column in block.age_columns if len(block.age_columns) > 1 else ():
        for row in block.rows:
            label = block.sheet.cell(row, column)
            if re.match(r"-?\d", label) and not parse_age(label):
                raise _refusal(block, row, label, keys)


def _is_outside(series: Series, row: int, keys: TableKeys) -> bool:
    return all(_outside(series.block, series.rows, row, keys))


def _outside(block: Block, rows: list[int], row: int, keys: TableKeys) -> list[bool]:
    """For each gap in the ages of `rows` that a row could fill, whether it is outside the chosen ages.

    That is the gap between its neighbours. Where the ages begin again, it could be the last of one run or the first
    of the next.
    """
    youngest, oldest = getattr(keys, "min_age", None) or 0, getattr(keys, "max_age", None)
    spans = {own: span for own in rows if (span := block.span(own, block.age_column))}
    ordered = sorted([*spans, row])
    rises = sum(spans[after] > spans[before] for before, after in itertools.pairwise(sorted(spans)))
    ordered = ordered if 2 * rises >= len(spans) - 1 else ordered[::-1]
    at = ordered.index(row)
    start = spans[ordered[at - 1]].last if at > 0 else -math.inf
    if at > 1 and spans[ordered[at - 1]].first == start:  # A single age may begin a group as wide as the one before.
        start = max(start, 2 * start - spans[ordered[at - 2]].first - 1)
    end = spans[ordered[at + 1]].first if at + 1 < len(ordered) else math.inf
    gaps = [(start, end)] if start <= end else [(start, math.inf), (-math.inf, end)]
    return [0 < youngest >= stop or (oldest is not None and after >= oldest) for after, stop in gaps]


def _could_have_moved(block: Block, cells: int) -> bool:
    """Whether the cells that a short row lacks are more than a panel that has ended, or comments that no row has."""
    if cells in block.age_columns:
        return False
    return any(any(block.sheet.rows[row][cells:]) for row in block.rows[:50]) or any(
        role(parts) for parts in block.headings[cells:]
    )


def _is_slip(block: Block, row: int) -> bool:
    """Whether a row without an age seems meant to have one, unlike a total or the deaths at unknown ages."""
    label = block.label(row, block.age_column)
    if isinstance(label, Relabelled):
        return False
    if not label or is_total(label) or is_unknown_age(label) or parse_age(label) or label.startswith("#"):
        return False
    if block.stated_labels is not None:
        return True
    figures = [
        column for column, cell in enumerate(block.sheet.rows[row]) if column > block.age_column and is_number(cell)
    ]
    is_sum = not label[0].isdigit() and any(is_sum_of_ages(block.sheet, row, block.age_column, c) for c in figures[:3])
    if parse_sex(label) or is_sum:  # a total, in whatever words
        return False
    return row < block.rows[-1] or bool(re.fullmatch(r"[-\d]\S*", label))


def _refusal(block: Block, row: int, label: str, keys: TableKeys) -> InvalidInput:
    dated = re.fullmatch(r"\d{4}-\d\d-\d\d|\d+[-/ ][a-z]{3}|[a-z]{3}[-/ ]\d+", fold(label))
    hint = " A spreadsheet may have turned an age group such as 1-4 into a date." if dated else ""
    text = (
        f"{block.sheet.place(row)}: {label[:40]!r} is not an age from 0 to {OLDEST}.{hint} Correct the row, or leave "
        f"it out with {labels_override(keys, {label: None})}. In the place of null you may put its ages, such as 1-4 "
        "or 85+."
    )
    return InvalidInput(text, code="layout") if block.stated_labels else layout_refusal(block.sheet, text, row)


def account_for_strays(chosen: list[Series], keys: TableKeys, account: Account) -> None:
    """Name the rows that have figures but no age, and warn of each that has deaths or a rate and is no total."""
    strays = [(series, row) for series in chosen for row in series.strays]
    if not strays:
        return
    sheet = strays[0][0].block.sheet
    labels = listed((series.label(row)[:30] or "unlabelled" for series, row in strays), most=4)
    numbers = [series.block.sheet.number(row) for series, row in strays]
    account.note(
        "totals_left_out", f"left out totals and rows without an age ({sheet.unit} {listed(numbers, most=4)}: {labels})"
    )
    account.take("Left out", f"{numbered(sheet.unit, numbers)} of {sheet.file}: a total, or no age ({labels})")

    lost: dict[str, list[tuple[Series, int]]] = {}
    for series, row in strays:
        has_figure = max(possible_values(series.cell(row)), default=0) > 0
        is_subtotal = bool(parse_age(series.label(row)))  # CDC WONDER marks these in a column of notes
        is_unwanted = isinstance(series.label(row), Relabelled) or (
            _is_label(series.label(row)) and _is_outside(series, row, keys)
        )
        if is_unwanted:
            continue
        if has_figure and not is_subtotal and not is_total_row(series, row) and not adds_up(series, row, keys):
            lost.setdefault(_cause(series.label(row)), []).append((series, row))
    for cause, rows in lost.items():
        series, row = rows[0]
        if series.role == "exposure" and is_unknown_age(series.label(row)):
            continue
        more = f" ({len(rows)} such in all)" if len(rows) > 1 else ""
        account.warn(
            "row_without_age",
            f"{series.block.sheet.place(row)} has {series.cell(row)} under {series.name!r}, and is left out{more}: "
            f"{cause}",
        )


def _is_label(label: str) -> bool:
    """Whether it may stand for some ages, unlike a blank or the mark of an unknown age."""
    return bool(label) and not is_unknown_age(label)


def _cause(label: str) -> str:
    if not label:
        return "it has no age, and is not the total of the other rows."
    if is_unknown_age(label):
        return "the age is unknown. The rates are too low by the share of such deaths."
    return (
        f"{label[:40]!r} is not understood as an age. If it is an age group, give its ages in {key('dataset.labels')}."
    )
