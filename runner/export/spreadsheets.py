"""Tables as cells fit for any exported file, and as CSV and Excel, in which no text can become a formula."""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from runner.formulas import inert, looks_like_formula

_WIDEST_COLUMN = 110
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 with the mark that Excel needs, and numbers at full precision."""
    text = io.StringIO()
    # Text is always quoted, so that a spreadsheet which divides at semicolons cannot start a cell inside it.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(inert, row) for row in rows(frame))
    return text.getvalue().encode("utf-8-sig")


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font

    book = Workbook()
    book.remove(book.active)
    for name, frame in sheets.items():
        sheet = book.create_sheet(name.capitalize())
        for row in rows(frame):
            sheet.append(row)
        sheet.freeze_panes = "A2"
        for column in sheet.columns:
            texts = [cell for cell in column if isinstance(cell.value, str)]
            for cell in texts:
                cell.data_type = "s"  # openpyxl takes text that starts with = for a formula
                cell.quotePrefix = looks_like_formula(cell.value)
                cell.alignment = Alignment(wrap_text=len(cell.value) > _WIDEST_COLUMN, vertical="top")
            column[0].font = Font(bold=True)
            width = max([12, *(len(cell.value) + 2 for cell in texts)])
            sheet.column_dimensions[column[0].column_letter].width = min(width, _WIDEST_COLUMN)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def plain(value: Any) -> str | float | None:
    """A finite number, text that XML can hold, or None for a blank."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and math.isfinite(value):
        return value
    return _NOT_XML.sub("\ufffd", str(value))


def rows(frame: pd.DataFrame) -> Iterator[list[str | float | None]]:
    """The heading, then each row."""
    yield [plain(name) for name in frame.columns]
    for row in frame.astype(object).where(frame.notna(), None).itertuples(index=False):
        yield [plain(value) for value in row]
