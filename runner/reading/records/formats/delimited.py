"""Records in delimited text, through pyarrow's parser."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from methods.errors import InvalidInput
from runner.reading.account import Account
from runner.reading.formats.text import (
    DELIMITERS,
    assumed_encoding,
    delimited,
    likeliest_delimiter,
    marked_encoding,
    not_text,
    unclosed,
    undecodable,
)
from runner.reading.records.keys import RecordKeys
from runner.reading.records.roles import FEWEST_COLUMNS, find_headings
from runner.reading.records.table import Rows, Table, check_size, no_records
from runner.reading.sheet import HEAD, cell_text

_BLOCK = 1 << 20
"""Bytes read at a time."""
_STRAY_NULS = 4
"""Databases leave a few in text. With more near its start, a file is not text."""
_HABIT = 0.1
"""If more than this share of the rows are short, the file leaves off the blank cells at the end of a row."""
_LONGEST_LINE = 1_000
"""Bytes, on average. A file whose size would allow more records than the limit at this length is refused."""


@dataclass(frozen=True)
class _Text:
    """What one quick pass over a file's bytes shows."""

    path: Path
    packed: bool
    encoding: str
    lines: int
    has_quotes: bool

    def opened(self) -> Any:
        return _opened(self.path, self.packed)


def open_delimited(path: Path, keys: RecordKeys, account: Account, *, packed: bool) -> Table | None:
    """None if no tab, semicolon, bar or comma divides the text into columns."""
    text = _survey(path, keys, account, packed)
    with text.opened() as stream:
        head = codecs.getincrementaldecoder(text.encoding)("replace").decode(stream.read(_BLOCK))
    if head[:4096].rstrip("\x00").count("\x00") > _STRAY_NULS:
        raise not_text(path.name)
    lines = head.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").split("\n", HEAD)[:HEAD]
    try:
        divided = {mark: list(delimited("\n".join(lines), mark)) for mark in DELIMITERS}
    except csv.Error:
        raise unclosed(path.name) from None
    scores = {mark: _commonest_width(rows)[1] for mark, rows in divided.items()}
    if not any(scores.values()):
        return None
    mark = likeliest_delimiter(scores)
    rows = [[cell_text(cell) for cell in row] for row in divided[mark]]
    if (found := find_headings(rows, keys)) is None:
        raise no_records(path.name)
    names, first = found
    body = [row for row in rows[first:] if any(row)]
    width = _commonest_width(body)[0]
    if width == len(names) + 1 and [row[0] for row in body[:3]] == ["1", "2", "3"] and any(row[-1] for row in body):
        names = ["", *names]  # R's write.table gives its row names no heading.
    elif not any(cell for row in body for cell in row[len(names) :]):
        names += [""] * (width - len(names))  # Each line ends with the mark.
    # A title or heading with line breaks has more lines than the one row that a spreadsheet shows.
    breaks = [sum(cell.count("\n") for cell in row) for row in divided[mark][:first]]
    skipped = first + (breaks[-1] if breaks else 0)
    sample = [row for row in body if len(row) == len(names)]
    return Table(path.name, names, _Parser(text, mark, skipped, skipped - sum(breaks), len(names), sample).read, mark)


def _opened(path: Path, packed: bool) -> Any:
    return pa.input_stream(str(path), compression="gzip" if packed else None)


def _survey(path: Path, keys: RecordKeys, account: Account, packed: bool) -> _Text:
    """Count the lines, refusing at the limit before anything is parsed, and settle the encoding."""
    encoding, lines, size, has_quotes, ending = keys.encoding, 0, 0, False, b"\n"
    utf8 = codecs.getincrementaldecoder("utf-8")()
    with _opened(path, packed) as stream:
        while block := stream.read(_BLOCK):
            if not size:
                encoding = encoding or marked_encoding(block)
                ending = b"\n" if b"\n" in block else b"\r"
            size += len(block)
            lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(ending)))
            check_size(path.name, max(lines - HEAD, size // _LONGEST_LINE))
            has_quotes = has_quotes or b'"' in block
            if encoding is None and (utf8.getstate()[0] or not block.isascii()):
                try:
                    utf8.decode(block)
                except UnicodeDecodeError:
                    encoding = assumed_encoding(block, account)
            unfinished = not block.rstrip(b"\x00").endswith(ending)
    if not size:
        raise InvalidInput(f"{path.name} is empty. Save it again.")
    try:
        name = codecs.lookup(encoding or "utf-8").name.removesuffix("-sig")
    except LookupError:
        raise undecodable(path.name, str(encoding)) from None
    return _Text(path, packed, name, lines + unfinished, has_quotes)


def _commonest_width(rows: Sequence[Sequence[str]]) -> tuple[int, int]:
    """Of the rows that could be records: their commonest number of cells, and how many have it."""
    widths = Counter(len(row) for row in rows if len(row) >= FEWEST_COLUMNS)
    return widths.most_common(1)[0] if widths else (0, 0)


@dataclass(frozen=True)
class _Parser:
    text: _Text
    mark: str
    skipped: int
    """Lines of titles and headings."""
    rows_above: int
    """The same, as a spreadsheet counts them."""
    width: int
    sample: list[list[str]] = field(repr=False)
    """The first rows that have a cell for each heading."""

    def read(self, wanted: Sequence[int]) -> Rows:
        """The wanted columns as text. pyarrow's own errors quote the row, so none is passed on."""
        file, ragged = self.text.path.name, {}

        def set_aside(row: Any) -> str:
            ragged[row.number] = row.text
            return "skip"

        names = [str(position) for position in range(self.width)]
        kept = [names[position] for position in wanted]
        try:
            with self.text.opened() as stream:
                table = arrow_csv.read_csv(
                    stream,
                    arrow_csv.ReadOptions(
                        use_threads=False, skip_rows=self.skipped, column_names=names, encoding=self.text.encoding
                    ),
                    arrow_csv.ParseOptions(
                        delimiter=self.mark,
                        newlines_in_values=self.text.has_quotes,
                        ignore_empty_lines=False,  # They count in the row numbers.
                        invalid_row_handler=set_aside,
                    ),
                    arrow_csv.ConvertOptions(include_columns=kept, column_types=dict.fromkeys(kept, pa.string())),
                )
        except (pa.ArrowException, UnicodeError) as error:
            if self.text.lines <= self.skipped:
                raise no_records(file) from None
            is_encoding = isinstance(error, UnicodeError) or "invalid UTF8" in str(error)
            refusal = undecodable(file, self.text.encoding) if is_encoding else unclosed(file)
        else:
            if self.text.has_quotes and self.skipped + len(table) + len(ragged) < self.text.lines:
                self._check_quotes()
            return self._with_ragged(dict(zip(wanted, table.columns, strict=True)), ragged)
        raise refusal  # Outside the handler, so that it keeps no hold of the error that quotes the row.

    def _with_ragged(self, columns: dict[int, pa.ChunkedArray], ragged: dict[int, str]) -> Rows:
        """The rows with too few or too many cells are put back in their places."""
        regular = len(next(iter(columns.values())))
        numbers = self.rows_above + 1 + np.arange(regular + len(ragged))
        if not ragged:
            return Rows(columns, numbers)
        rows = [next(delimited(text, self.mark), []) for text in ragged.values()]
        places = np.array(list(ragged)) - self.skipped - 1
        order = np.argsort(np.r_[np.delete(np.arange(numbers.size), places), places])
        for position, column in columns.items():
            added = pa.array([row[position] if position < len(row) else "" for row in rows], pa.string())
            columns[position] = pa.chunked_array([*column.chunks, added]).take(order)
        overfull = np.array([any(cell.strip() for cell in row[self.width :]) for row in rows])
        short = np.array([FEWEST_COLUMNS <= len(row) < self.width for row in rows])
        shifted = np.zeros_like(short)
        if self.sample and short.sum() <= _HABIT * numbers.size:
            shifted[short] = [self._may_be_shifted(rows[index]) for index in np.flatnonzero(short)]
        causes = {
            "more cells than there are headings": overfull,
            "a cell missing, which may have moved the rest": shifted,
        }
        sizes = {int(numbers[places[index]]): len(rows[index]) for index in np.flatnonzero(short & ~shifted)}
        return Rows(columns, numbers, {cause: places[wrong] for cause, wrong in causes.items()}, sizes)

    def _may_be_shifted(self, short_row: list[str]) -> bool:
        """Wherever a cell is lost, the row's last cell is from the last column. Unless it cannot be, it may be."""
        last = cell_text(short_row[-1])
        (own, own_shapes), (final, final_shapes) = self._seen[len(short_row) - 1], self._seen[-1]
        if last in own and last not in final:
            return False
        return _shape(last) in final_shapes or _shape(last) not in own_shapes

    @cached_property
    def _seen(self) -> list[tuple[set[str], set[str]]]:
        """For each column, the sample's cells and their shapes."""
        return [(set(cells), set(map(_shape, cells))) for cells in zip(*self.sample, strict=True)]

    def _check_quotes(self) -> None:
        """A quoted cell may run over several lines, but not over lines that are themselves records."""
        for number, row in enumerate(self._slowly(), 1):
            inner_lines = (line for cell in row for line in cell.splitlines()[1:])
            if any(line.count(self.mark) >= self.width - 1 for line in inner_lines):
                raise unclosed(f"{self.text.path.name}, row {number}")

    def _slowly(self) -> Iterator[list[str]]:
        with io.TextIOWrapper(self.text.opened(), self.text.encoding, "replace", newline="") as stream:
            try:
                yield from csv.reader(stream, delimiter=self.mark)
            except csv.Error:
                raise unclosed(self.text.path.name) from None


def _shape(cell: str) -> str:
    """With ``a`` for each run of words and ``9`` for each run of figures."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+(?: [^\W\d]+)*", "a", cell))
