"""Rows that are not read: refused if they seem to be slips, and otherwise named, with the cause."""

import re

from methods.errors import InvalidInput
from runner.reading.account import Account, listed, numbered
from runner.reading.cells.headings import role
from runner.reading.cells.labels import OLDEST, is_total, is_unknown_age, parse_age, parse_sex
from runner.reading.cells.numbers import is_number, possible_values
from runner.reading.keys import TableKeys
from runner.reading.sheet import fold
from runner.reading.tables.checks.totals import adds_up, is_total_row
from runner.reading.tables.layout.blocks import Block
from runner.reading.tables.layout.lines import is_sum_of_ages
from runner.reading.tables.layout.series import Series


def check_shape(block: Block, account: Account) -> None:
    """Refuse rows whose cells cannot be trusted to be under their headings, and labels that were meant for ages."""
    sheet = block.sheet
    width = max((column + 1 for column, parts in enumerate(block.headings) if parts), default=len(block.headings))
    for row in block.rows if sheet.delimiter and not sheet.turned else ():
        cells = sheet.rows[row]
        if any(map(is_number, cells[width:])) or (sheet.delimiter == " " and 1 < len(cells) < width):
            raise InvalidInput(
                f"{sheet.place(row)} has {len(cells)} cells under {width} headings, so its figures cannot be placed. "
                "Quote numbers that hold the delimiter, and give every column a heading and every gap a mark."
            )
        if 1 < len(cells) < width and _could_have_moved(block, len(cells)):
            account.warn(
                "short_rows",
                f"{sheet.label} has rows with fewer cells than headings. Their last cells are read as blank.",
            )
    for row in block.strays:
        if _is_slip(block, row):
            raise _refusal(block, row, block.age_column)
    for column in block.age_columns if len(block.age_columns) > 1 else ():
        for row in block.rows:
            label = sheet.cell(row, column)
            if re.match(r"-?\d", label) and not parse_age(label):
                raise _refusal(block, row, column)


def _could_have_moved(block: Block, cells: int) -> bool:
    """Whether the cells that a short row lacks are more than a panel that has ended, or comments that no row has."""
    if cells in block.age_columns:
        return False
    return any(any(block.sheet.rows[row][cells:]) for row in block.rows[:50]) or any(
        role(parts) for parts in block.headings[cells:]
    )


def _is_slip(block: Block, row: int) -> bool:
    """Whether a row without an age seems meant to have one, unlike a total or the deaths at unknown ages."""
    label = block.sheet.cell(row, block.age_column)
    if not label or is_total(label) or is_unknown_age(label) or parse_age(label) or label.startswith("#"):
        return False
    figures = [
        column for column, cell in enumerate(block.sheet.rows[row]) if column > block.age_column and is_number(cell)
    ]
    is_sum = not label[0].isdigit() and any(is_sum_of_ages(block.sheet, row, block.age_column, c) for c in figures[:3])
    if parse_sex(label) or is_sum:  # a total, in whatever words
        return False
    return row < block.rows[-1] or bool(re.fullmatch(r"[-\d]\S*", label))


def _refusal(block: Block, row: int, column: int) -> InvalidInput:
    label = block.sheet.cell(row, column)
    dated = re.fullmatch(r"\d{4}-\d\d-\d\d|\d+[-/ ][a-z]{3}|[a-z]{3}[-/ ]\d+", fold(label))
    hint = " A spreadsheet may have turned an age group such as 1-4 into a date." if dated else ""
    return InvalidInput(
        f"{block.sheet.place(row)}: {label[:40]!r} is not an age from 0 to {OLDEST}.{hint} Correct or delete the row."
    )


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


def _cause(label: str) -> str:
    if not label:
        return "it has no age, and is not the total of the other rows."
    if is_unknown_age(label):
        return "the age is unknown. The rates are too low by the share of such deaths."
    return f"{label[:40]!r} is not understood as an age. If it is an age group, write it as 80-84 or 85+."
