"""Opening a user's file, whatever holds the table: text, a workbook, Parquet, XTbML or a DataFrame."""

import difflib
import gzip
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from methods.errors import GraduationError, InvalidInput
from methods.notices import key
from runner.reading import sheet as limits
from runner.reading.account import Account
from runner.reading.formats import soa, workbooks
from runner.reading.formats.text import decode, split
from runner.reading.keys import FileKeys, TableKeys
from runner.reading.sheet import Sheet, check_bytes, check_size, gather

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


Contents = list[Sheet] | soa.Publication


def open_sheets(
    path: str, keys: FileKeys, account: Account, name: str = "path", *, whole_select: bool = False
) -> list[Sheet]:
    """The file's sheets, or the chosen one. `name` is the key that gave the path."""
    return sheets_of(contents_of(path, keys, account, name), account, whole_select=whole_select)


def sheets_of(contents: Contents, account: Account, *, whole_select: bool = False) -> list[Sheet]:
    """With `whole_select`, a Society of Actuaries select table is wanted at every issue age and duration."""
    return contents if isinstance(contents, list) else [contents.sheet(account, whole_select)]


def contents_of(path: str, keys: FileKeys, account: Account, name: str = "path") -> Contents:
    """Read the file. Its kind is told from its first bytes, since names mislead."""
    found = locate(path, key(f"dataset.{name}"))
    file = found.name
    try:
        check_bytes(file, found.stat().st_size)
        data = found.read_bytes()
    except OSError as error:
        raise InvalidInput(f"{path} cannot be opened: {error.strerror}. Close it, or check its permissions.") from None
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_BYTES + 1)
            check_bytes(f"{file}, unpacked,", len(data))
        if data.startswith(_ZIP):
            return workbooks.from_archive(file, data, keys, account)
        if data.startswith(_COMPOUND_FILE):
            return workbooks.from_xls(file, data, keys)
        if data.startswith(b"PAR1"):
            return _parquet(file, data)
    except (GraduationError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Each library has its own errors for a damaged file, and Rust's is no Exception.
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise InvalidInput(
            f"{file} is damaged, protected by a password, or holds XML entities ({cause}). Save it again as CSV.",
            code="file_damaged",
        ) from None
    return _text(file, decode(file, data, keys, account), keys)


def is_workbook(start: bytes) -> bool:
    """Whether a file that starts so is a workbook."""
    return start.startswith((_ZIP, _COMPOUND_FILE))


def _text(file: str, text: str, keys: FileKeys) -> Contents:
    start = text.lstrip()[:20].lower()
    if not start:
        raise InvalidInput(f"{file} is empty. Download or save it again.")
    if start.startswith(("<!doctype html", "<html", "<table", "%pdf", "{")):
        raise InvalidInput(f"{file} is a web page, PDF or JSON, not a table. Download it as CSV or xlsx.")
    if start.startswith(("<?xml", "<xtbml", "<!")):
        if not isinstance(keys, TableKeys):
            raise InvalidInput(f"{file} is XML, which is read only for mortality tables. Download the yields as CSV.")
        return soa.from_xml(file, text, keys)
    sheet = split(file, text)
    if isinstance(keys, TableKeys) and not keys.cells.given and soa.is_export(sheet):
        return soa.from_export(sheet, keys)
    return [sheet]


def locate(path: str, setting: str) -> Path:
    """The file that a key names, or a refusal that says why there is none."""
    if "://" in path:
        raise InvalidInput(
            f"{setting}={path} is an address, and nothing is fetched. Download the file and give its path."
        )
    try:
        options = [Path(text).expanduser() for text in (path, path.replace("\\", "/"))]
        if found := next((option for option in options if option.is_file()), None):
            return found
        if options[0].exists():
            raise InvalidInput(f"{setting}={path} is a folder or a device. Name a file.")
        beside = [entry.name for entry in options[1].parent.glob("*")]
    except (OSError, RuntimeError) as error:
        raise InvalidInput(f"{setting}={path} cannot be opened: {error}.") from None
    close = difflib.get_close_matches(options[1].name, beside, n=1)
    raise InvalidInput(
        f"{setting}: there is no file {options[0].absolute()}. "
        + (f"Did you mean {close[0]}? " if close else "")
        + f'Put a path with spaces, commas or backslashes in quotes: "{setting}=my data, 2019.csv".'
    )


def _parquet(file: str, data: bytes) -> list[Sheet]:
    from pyarrow import parquet

    table = parquet.ParquetFile(io.BytesIO(data))
    about = table.metadata
    check_size(file, about.num_rows, about.num_rows * about.num_columns)
    check_bytes(f"{file}, unpacked,", sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    return [frame_sheet(file, table.read(use_threads=False).to_pandas(use_threads=False))]


def frame_sheet(file: str, frame: pd.DataFrame) -> Sheet:
    """A DataFrame's cells, with rows counted from 1. An index that means something follows the columns."""
    check_size(file, len(frame), frame.size)
    index = frame.index
    counts_rows = index.names == [None] and set(index) == set(range(len(frame)))
    levels = [] if counts_rows else [i for i, name in enumerate(index.names) if name not in list(frame.columns)]
    depth = frame.columns.nlevels

    def rows() -> Iterator[Any]:
        for level in range(depth):
            yield [*frame.columns.get_level_values(level), *(index.names[i] for i in levels)]
        columns = [frame.iloc[:, i] for i in range(frame.shape[1])] + [index.get_level_values(i) for i in levels]
        yield from zip(*(column.to_numpy(dtype=object, na_value=None) for column in columns), strict=True)

    return Sheet(file, gather(file, rows()), first=1 - depth)
