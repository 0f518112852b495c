"""Workbooks: xlsx, Strict Open XML and OpenDocument through calamine, and the older xls through xlrd.

calamine gives neither a cell's format nor its error. A percentage would then be divided by 100 a second time under a
heading with ``%``, and ``#N/A`` would pass for a blank. So those cells are made text before it sees them. That cannot
be done in the binary xls, for which xlrd is kept.

calamine sets aside memory for the whole rectangle up to the furthest value, so one slip of the hand could exhaust it.
"""

import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from methods.errors import InvalidInput
from runner.reading.account import Account
from runner.reading.keys import FileKeys
from runner.reading.ranges import column_index
from runner.reading.sheet import MAX_CELLS, USUAL_EPOCH, Exact, Sheet, check_bytes, check_size, gather, sheet_positions

_MAC_EPOCH = datetime.date(1904, 1, 1)
_PERCENT = "\ufdd1"
"""Stands before a number that is shown as a percentage. Unicode keeps this code point for a program's own use."""
_BUILT_IN_PERCENTAGES = {"9", "10"}
"""The numbers of the formats 0% and 0.00%, in ECMA-376 part 1, section 18.8.30."""

_TAG = rb"(?:\w+:)?"
_ERROR = re.compile(rb"""(?<=\st=["'])e(?=["'])""")
_EXTENSIONS = re.compile(rb"<%sextLst\b.*</%sextLst>" % (_TAG, _TAG), re.DOTALL)
_OPEN_CELL = re.compile(rb"""<table:table-cell\s[^>]*value-type=["'](?:percentage|error)["'][^>]*>""")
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


def from_archive(file: str, data: bytes, keys: FileKeys, account: Account) -> list[Sheet]:
    """The sheets of an xlsx or OpenDocument workbook, or the chosen one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    prepared, epoch = _prepared(file, zipfile.ZipFile(io.BytesIO(data)), account)
    book = CalamineWorkbook.from_filelike(prepared)
    names = [page.name for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]

    def rows(position: int) -> Iterator[list[Any]]:
        page = book.get_sheet_by_name(names[position])
        last_row, last_column = page.end or (0, 0)
        check_size(file, last_row + 1, (last_row + 1) * (last_column + 1))
        for row in page.to_python(skip_empty_area=False):
            while row and row[-1] == "":
                row.pop()
            yield [_percentage(cell[1:]) if type(cell) is str and cell[:1] == _PERCENT else cell for cell in row]

    return _sheets(file, names, map(rows, positions := sheet_positions(file, names, keys)), positions, epoch)


def from_xls(file: str, data: bytes, keys: FileKeys) -> list[Sheet]:
    """The sheets of a workbook of Excel 2003 or before, or the chosen one."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:  # stored as a code, which would pass for a number
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        is_percentage = cell.ctype == xlrd.XL_CELL_NUMBER and shown and _shows_percent(shown.format_str)
        return _percentage(str(cell.value)) if is_percentage else cell.value

    positions = sheet_positions(file, book.sheet_names(), keys)
    pages = ((map(value, row) for row in book.sheet_by_index(position).get_rows()) for position in positions)
    return _sheets(file, book.sheet_names(), pages, positions, _MAC_EPOCH if book.datemode else USUAL_EPOCH)


def _sheets(
    file: str,
    names: Sequence[str],
    pages: Iterable[Iterable[Iterable[Any]]],
    positions: Sequence[int],
    epoch: datetime.date,
) -> list[Sheet]:
    if not names:
        raise InvalidInput(f"{file} has no sheet of cells. Save it again as xlsx or CSV.")
    sheets: list[Sheet] = []
    for position, rows in zip(positions, pages, strict=True):
        sheets.append(Sheet(file, gather(file, rows), names[position] if len(names) > 1 else "", epoch=epoch))
        check_size(file, sum(len(s.rows) for s in sheets), sum(len(row) for s in sheets for row in s.rows))
    return sheets


def _shows_percent(number_format: str) -> bool:
    """Whether the number is shown times 100. A sign in quotes, or after a backslash, is only printed."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def _percentage(stored: str) -> Exact:
    """A number shown as a percentage keeps its sign, so that a heading with ``%`` does not divide it again."""
    return Exact(f"{Decimal(str(float(stored))).scaleb(2):f}%")


def _prepared(file: str, archive: zipfile.ZipFile, account: Account) -> tuple[io.BytesIO, datetime.date]:
    """The archive with its percentages and errors as text; and the day that its day numbers count from."""
    check_bytes(f"{file}, unpacked,", sum(member.file_size for member in archive.infolist()))
    parts = {name: archive.read(name) for name in archive.namelist() if name.endswith((".xml", ".rels", "mimetype"))}
    if any(b"<!ENTITY" in part for part in parts.values()):
        raise ValueError("entities are declared")
    if book := next((name for name in parts if name.endswith("workbook.xml")), None):
        # An extension may repeat the workbook's properties, and calamine would then forget its epoch.
        parts[book] = _EXTENSIONS.sub(b"", parts[book])
        epoch = _MAC_EPOCH if re.search(rb"""date1904=["'](1|true)""", parts[book]) else USUAL_EPOCH
        styles = _percent_styles(next((part for name, part in parts.items() if name.endswith("styles.xml")), None))
        sheets = {name: part for name, part in parts.items() if b"sheetData>" in part}
        parts |= {name: _open_xml_sheet(in_open_xml(file, part, account), styles) for name, part in sheets.items()}
    elif b"opendocument.spreadsheet" in parts.get("mimetype", b""):
        stated = re.search(rb"""table:null-date\s[^>]*date-value=["'](\d{4}-\d\d-\d\d)""", parts["content.xml"])
        epoch = datetime.date.fromisoformat(stated[1].decode()) if stated else USUAL_EPOCH
        parts["content.xml"] = _OPEN_CELL.sub(_open_document_cell, in_open_document(parts["content.xml"], account))
    else:
        raise InvalidInput(
            f"{file} is an archive, but not an xlsx or OpenDocument workbook. Unpack it, or save it as xlsx or CSV."
        )
    prepared = io.BytesIO()
    with zipfile.ZipFile(prepared, "w") as copy:
        for name, part in parts.items():
            copy.writestr(name, part)
    prepared.seek(0)
    return prepared, epoch


def _percent_styles(styles: bytes | None) -> list[int]:
    """The numbers of the cell styles that show a percentage."""
    from defusedxml import ElementTree

    if styles is None:
        return []
    root = ElementTree.fromstring(styles)
    own = {each.get("numFmtId"): each.get("formatCode", "") for each in root.findall("{*}numFmts/{*}numFmt")}
    formats = (_BUILT_IN_PERCENTAGES - own.keys()) | {number for number, code in own.items() if _shows_percent(code)}
    return [index for index, style in enumerate(root.findall("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats]


def _open_xml_sheet(sheet: bytes, percent_styles: list[int]) -> bytes:
    sheet = _ERROR.sub(b"str", sheet)
    if not percent_styles:
        return sheet
    style = b"|".join(b"%d" % number for number in percent_styles)
    formula = rb"<%sf\b[^>]*(?:/>|>[^<]*</%sf>)" % (_TAG, _TAG)
    cell = rb"""(<%sc\s[^>]*?\bs=["'](?:%s)["'][^>]*)(?<!/)>\s*(?:%s)?\s*(<%sv>)(?=[^<])""" % (
        _TAG,
        style,
        formula,
        _TAG,
    )
    return re.sub(cell, _open_xml_percentage, sheet)


def _open_xml_percentage(cell: re.Match[bytes]) -> bytes:
    start = re.sub(rb"""\st=["']n["']""", b"", cell[1])
    if re.search(rb"\st=", start):  # Text, in a column that is formatted for percentages.
        return cell[0]
    return b'%s t="str">%s%s' % (start, cell[2], _PERCENT.encode())


def _open_document_cell(cell: re.Match[bytes]) -> bytes:
    """An error has an empty value and a mark, and without those its text is read."""
    start = re.sub(rb"""\soffice:string-value=["']{2}|\scalcext:value-type=["']error["']""", b"", cell[0])
    return re.sub(rb"""office:value=(["'])""", rb"office:string-value=\1" + _PERCENT.encode(), start)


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
