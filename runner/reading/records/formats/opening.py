"""Opening records, whatever holds them: text, Parquet, a workbook or a DataFrame."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading.account import Account, listed
from runner.reading.formats.containers import is_workbook, locate, open_sheets
from runner.reading.records.formats.delimited import open_delimited
from runner.reading.records.keys import RecordKeys
from runner.reading.records.roles import find_headings, role_of
from runner.reading.records.table import Rows, Table, check_size, no_records
from runner.reading.sheet import HEAD, Exact, Sheet, cell_text

_GZIP = b"\x1f\x8b"
_EARLIEST, _LATEST = np.datetime64("1500-01-01", "s"), np.datetime64("2260-01-01", "s")
"""An earlier time is impossible, and a later one only says that a record is in force. Time zones hold between them."""


def open_file(keys: RecordKeys, account: Account) -> Table:
    """The file's kind is told from its first bytes, since names mislead."""
    path = locate(keys.required_path(), key("dataset.path"))
    try:
        with path.open("rb") as file:
            start = file.read(4)
        if start == b"PAR1":
            return _parquet(path)
        if start.lstrip().startswith((b"<", b"{", b"%PDF")):
            raise no_records(path.name)
        if not is_workbook(start) and (table := open_delimited(path, keys, account, packed=start.startswith(_GZIP))):
            return table
    except PermissionError:
        raise InvalidInput(f"{path.name} cannot be opened. Close it, or check its permissions.") from None
    except (OSError, pa.ArrowException):
        raise _damaged(path.name) from None
    return _from_sheets(_sheets(path, keys, account), keys)


def open_frame(frame: pd.DataFrame) -> Table:
    """A DataFrame, with its rows counted from 1. A named index follows the columns."""
    check_size("data", len(frame))
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])] + list(map(frame.index.get_level_values, levels))

    def read(wanted: Sequence[int]) -> Rows:
        return Rows({position: _from_pandas(columns[position]) for position in wanted}, np.arange(1, len(frame) + 1))

    return Table("data", [cell_text(name) for name in (*frame.columns, *levels)], read)


def _parquet(path: Path) -> Table:
    from pyarrow import parquet

    check_size(path.name, parquet.read_metadata(path).num_rows)
    names = parquet.read_schema(path).names

    def read(wanted: Sequence[int]) -> Rows:
        try:
            # In nanoseconds, the times that Spark and Hive write would wrap round beyond 2262.
            with parquet.ParquetFile(path, coerce_int96_timestamp_unit="ms") as file:
                table = file.read([names[position] for position in wanted], use_threads=False)
        except (OSError, pa.ArrowException):
            raise _damaged(path.name) from None
        if repeated := [names[at] for at in wanted if names.count(names[at]) > 1]:
            raise InvalidInput(f"{path.name} has several columns named {repeated[0]!r}. Give each its own name.")
        columns = {at: from_parquet(table[names[at]], table.field(names[at])) for at in wanted}
        return Rows(columns, np.arange(1, len(table) + 1))

    return Table(path.name, names, read)


def _sheets(path: Path, keys: RecordKeys, account: Account) -> list[Sheet]:
    """Workbooks and text aligned by spaces go through the cell-by-cell reader, and have its limits."""
    try:
        return open_sheets(str(path), keys, account)
    except InvalidInput as error:
        if error.code != "file_damaged":
            raise
    raise _damaged(path.name)  # The library's own account of the damage may quote a cell.


def _from_sheets(sheets: Sequence[Sheet], keys: RecordKeys) -> Table:
    tables = [(sheet, *found) for sheet in sheets if (found := find_headings(sheet.rows[:HEAD], keys))]
    if len(tables) > 1:
        tables = [table for table in tables if len(set(map(role_of, table[1])) - {None}) >= 2] or tables
    if not tables:
        raise no_records(sheets[0].file)
    if len(tables) > 1:
        names = [sheet.name for sheet, _, _ in tables]
        raise InvalidInput(
            f"{sheets[0].file} has several sheets of records. Set {key('dataset.sheet')} to {listed(names)}."
        )
    sheet, names, first = tables[0]
    rows = range(first, len(sheet.rows))

    def column(position: int) -> pa.ChunkedArray:
        cells = [sheet.cell(row, position) for row in rows]
        if keys.decimal == "comma":  # A number that was stored as one has a point, whatever the text around it has.
            cells = [cell.replace(".", ",") if isinstance(cell, Exact) else cell for cell in cells]
        return pa.chunked_array([pa.array(cells, pa.string())])

    def is_stored(position: int) -> bool:
        cells = (sheet.cell(row, position) for row in rows)
        return all(isinstance(cell, Exact) for cell in cells if "." in cell)

    def read(wanted: Sequence[int]) -> Rows:
        columns = {position: column(position) for position in wanted}
        numbers = np.array(rows, dtype=np.intp) + sheet.first
        return Rows(columns, numbers, stored=frozenset(filter(is_stored, wanted)))

    return Table(sheet.label, names, read, sheet.delimiter, sheet.epoch)


def _damaged(file: str) -> InvalidInput:
    return InvalidInput(f"{file} is damaged, or protected by a password. Save it again as CSV.", code="file_damaged")


def _from_pandas(column: Any) -> pa.ChunkedArray:
    """A Series or an Index."""
    kind = column.dtype.categories.dtype if isinstance(column.dtype, pd.CategoricalDtype) else column.dtype
    if isinstance(kind, pd.PeriodDtype | pd.IntervalDtype):
        return _as_printed(*pd.factorize(column))
    try:
        converted = pa.array(column, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):  # Such as dates and text in one column.
        converted = pa.array(map(cell_text, column.to_numpy(dtype=object, na_value=None)), pa.string())
    return _plain(converted if isinstance(converted, pa.ChunkedArray) else pa.chunked_array([converted]))


def from_parquet(column: pa.ChunkedArray, about: pa.Field) -> pa.ChunkedArray:
    """Until pandas has registered its own types, a period is a bare count, and only the field says what it counts."""
    marks = about.metadata or {}
    name, details = marks.get(b"ARROW:extension:name", b"").decode(), marks.get(b"ARROW:extension:metadata", b"")
    if isinstance(column.type, pa.ExtensionType):
        name, details = column.type.extension_name, column.type.__arrow_ext_serialize__()
        column = pa.chunked_array([chunk.storage for chunk in column.chunks], column.type.storage_type)
    if name == "pandas.period":
        codes, ordinals = pd.factorize(column.to_pandas(types_mapper=pd.ArrowDtype))
        periods = pd.PeriodIndex.from_ordinals(ordinals.to_numpy(np.int64), freq=json.loads(details)["freq"])
        return _as_printed(codes, periods)
    return _plain(column)


def _as_printed(codes: Any, distinct: Any) -> pa.ChunkedArray:
    """From `pandas.factorize`, whose code for a missing value is -1."""
    texts = pa.array(map(str, distinct), pa.string())
    return pa.chunked_array([texts.take(pa.array(codes, mask=codes < 0))])


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_string_view(column.type):
        return column.cast(pa.large_string())
    return _local_days(column) if pa.types.is_timestamp(column.type) else column


def _local_days(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The day in the column's own time zone. Arrow's own casts need a database of zones, which Windows lacks."""
    times = column.cast(pa.timestamp(column.type.unit)).to_numpy().astype("datetime64[s]")
    times = np.minimum(np.maximum(times, _EARLIEST), _LATEST)
    if (zone := column.type.tz) is not None:
        try:
            times = pd.DatetimeIndex(times, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy()
        except (KeyError, ValueError):
            raise InvalidInput(f"The records' time zone, {zone}, is not known. Save their dates without one.") from None
    return pa.chunked_array([pa.array(times.astype("datetime64[D]"), from_pandas=True)])
