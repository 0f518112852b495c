"""A few cells that lie far from the rest of a sheet, taken out of a workbook's XML.

calamine sets aside memory for the whole rectangle up to the furthest value, so one slip of the hand could exhaust it.
"""

import itertools
import re
from collections.abc import Iterable

from runner.reading.account import Account
from runner.reading.ranges import column_index
from runner.reading.sheet import MAX_CELLS, check_size

_MOST_STRAYS = 20
_FAR_ROWS, _FAR_COLUMNS = 10_000, 100
"""So many empty ones set a cell apart."""

_FILLED = rb"""<((?:\w+:)?c)\s[^>]*?\br=["'](%s)(\d+)["'][^>]*(?<!/)>"""
_EMPTY = rb"""<table:table-cell(?:\s[^>]*)?/>"""
_AFTER_A_GAP = (
    rb"""<table:table-row\s[^>]*rows-repeated=["']\d{5,}["'][^>]*>(?:%s)*</table:table-row>.*?(?=</table:table>)"""
    % _EMPTY,
    rb"""<table:table-cell\s[^>]*columns-repeated=["']\d{4,}["'][^>]*/>.*?(?=</table:table-row>)""",
)
"""The rest of an OpenDocument sheet after 10,000 empty rows, and of a row after 1,000 empty cells."""
_VALUE = b"office:value-type="


def in_open_xml(file: str, sheet: bytes, account: Account) -> bytes:
    """The sheet, without its strays if it would be over the limit with them."""
    if not re.search(_FILLED % b"[A-Z]{2,}", sheet):  # A sheet of 26 columns is always within it.
        return sheet
    found = [(cell[1], cell[2], int(cell[3]), cell.span()) for cell in re.finditer(_FILLED % b"[A-Z]+", sheet)]
    columns = {letters: column_index(letters.decode()) + 1 for letters in {letters for _, letters, _, _ in found}}
    rows = {row for _, _, row, _ in found}
    if max(rows) * max(columns.values()) <= MAX_CELLS:
        return sheet
    last_row, last_column = _before_a_gap(rows, _FAR_ROWS), _before_a_gap(columns.values(), _FAR_COLUMNS)
    strays = [(tag, span) for tag, letters, row, span in found if row > last_row or columns[letters] > last_column]
    if len(strays) > _MOST_STRAYS:
        last_row, last_column = max(rows), max(columns.values())
    check_size(file, last_row, last_row * last_column)
    for tag, (start, end) in reversed(strays):
        sheet = sheet[:start] + sheet[end:].partition(b"</%s>" % tag)[2]
    _note(len(strays), account)
    return sheet


def in_open_document(content: bytes, account: Account) -> bytes:
    """Every sheet, without its strays."""
    for pattern in _AFTER_A_GAP:
        tails = re.compile(pattern, re.DOTALL)
        if 0 < (strays := sum(tail.count(_VALUE) for tail in tails.findall(content))) <= _MOST_STRAYS:
            content = tails.sub(b"", content)
            _note(strays, account)
    return content


def _before_a_gap(numbers: Iterable[int], far: int) -> int:
    ordered = sorted(numbers)
    return next((number for number, following in itertools.pairwise(ordered) if following - number > far), ordered[-1])


def _note(strays: int, account: Account) -> None:
    account.note("stray_cells", f"passed over {strays} cell{'s' if strays > 1 else ''} far from the rest of a sheet")
