"""``labels``: the ages that the user gives to a file's own labels, or none where a row is to be left out."""

import re
from collections.abc import Iterable, Mapping

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading.account import Account, listed
from runner.reading.cells.labels import OLDEST, Relabelled, parse_age
from runner.reading.keys import TableKeys
from runner.reading.sheet import Sheet, cell_text, fold, in_shell
from runner.reading.tables.layout.blocks import Block, find_blocks

Place = tuple[int, int]
"""A row and a column."""


def comparable(label: str) -> str:
    """A label in any case or spacing. ``60.0`` is ``60``."""
    return re.sub(r"(?<=\d)\.0+$", "", fold(cell_text(label)))


def meanings(keys: TableKeys) -> dict[str, Relabelled]:
    """The cell that takes the place of each label."""
    for label, ages in keys.labels or ():
        if ages is not None and parse_age(ages) is None:
            raise InvalidInput(
                f"{key('dataset.labels')} gives {label!r} the ages {ages!r}. Use an age from 0 to {OLDEST}, a group "
                "such as 1-4 or 85+, or null to leave the row out."
            )
    return {comparable(label): Relabelled(label, ages) for label, ages in keys.labels or ()}


def relabelled(sheet: Sheet, keys: TableKeys) -> Sheet:
    """The sheet with its labels replaced among the ages alone, since a figure or a sex may be spelled as one is."""
    if not (replacements := meanings(keys)):
        return sheet
    rows = list(sheet.rows)
    for row, column in _places_of_ages(sheet, keys, replacements):
        if (cell := replacements.get(comparable(sheet.cell(row, column)))) is not None and sheet.cell(row, column):
            rows[row] = [*rows[row][:column], cell, *rows[row][column + 1 :]]
    return sheet.rearranged(rows)


def _places_of_ages(sheet: Sheet, keys: TableKeys, replacements: Mapping[str, str]) -> list[Place]:
    """The columns or rows in which ages are found. If too few are understood for that, those with most labels."""
    try:
        blocks = find_blocks(sheet, keys, Account())
    except InvalidInput:
        blocks = []
    if blocks and (turned := blocks[0].sheet.turned):
        return _along(sheet, turned.column_numbers[blocks[0].age_column] - sheet.first)
    if blocks:
        return _down(sheet, {column for block in blocks for column in block.age_columns})
    cells = ((row, column, cell) for row, line in enumerate(sheet.rows) for column, cell in enumerate(line))
    found = [(row, column, comparable(cell)) for row, column, cell in cells if comparable(cell) in replacements]
    if not found:
        return []
    across, row = max((len({label for r, _, label in found if r == row}), -row) for row in {r for r, _, _ in found})
    down, column = max((len({label for _, c, label in found if c == at}), -at) for at in {c for _, c, _ in found})
    return _along(sheet, -row) if across > down else _down(sheet, [-column])


def _down(sheet: Sheet, columns: Iterable[int]) -> list[Place]:
    return [(row, column) for column in columns for row in range(len(sheet.rows))]


def _along(sheet: Sheet, heading: int) -> list[Place]:
    """A row of ages, with its repeats above later tables."""
    ages = sheet.rows[heading]
    return [(row, column) for row, cells in enumerate(sheet.rows) if cells == ages for column in range(len(cells))]


def check_labels_used(blocks: Iterable[Block], keys: TableKeys, account: Account) -> None:
    """Note the labels that are found, and warn of any other, which may be mistyped."""
    if not keys.labels:
        return
    cells = (
        block.label(row, column + 1)
        for block in set(blocks)
        for column in block.age_columns
        for row in (*block.rows, *block.strays)
    )
    used = {cell.label for cell in cells if isinstance(cell, Relabelled)}
    if given := [f"{label!r} as {ages}" for label, ages in keys.labels if label in used and ages is not None]:
        account.note("ages_read_as", f"read {listed(given, most=4)}")
    if unused := [label for label, _ in keys.labels if label not in used]:
        text = (
            f"{key('dataset.labels')} has {listed(map(repr, unused))}, which is not among the ages. Check its spelling."
        )
        account.warn("key_unused", text)


def labels_override(keys: TableKeys, more: Mapping[str, str | None]) -> str:
    """The override that adds these to `labels`. It repeats those already given, since it replaces them."""

    def written(label: str) -> str:
        is_plain = re.fullmatch(
            r"(?!null$|true$|false$)[a-z][a-z0-9]*|(0|[1-9]\d*)(\+|-\d+)?", label, re.ASCII | re.IGNORECASE
        )
        return label if is_plain else "'" + label.replace("'", "''") + "'"

    pairs = (dict(keys.labels or ()) | dict(more)).items()
    mapping = ",".join(f"{written(label)}:{'null' if ages is None else ages}" for label, ages in pairs)
    return in_shell(f"{key('dataset.labels')}={{{mapping}}}")
