"""Text files: their encoding, and how their lines divide into cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading.account import Account
from runner.reading.cells.numbers import is_number
from runner.reading.keys import FileKeys
from runner.reading.sheet import Sheet, check_size, gather

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)]
DELIMITERS = "\t;|,"
"""The rarer marks come first: a file of semicolons has commas too."""
_SAMPLE_LINES = 400
_RUN = r"\S+(?:(?<=\d)[\xa0\u2009\u202f](?=\d{3})\S+)*"  # a space that cannot break only groups digits
_WORD = re.compile(rf'"[^"]*"|{_RUN}')
_PHRASE = re.compile(rf'"[^"]*"|{_RUN}(?: {_RUN})*')


def decode(file: str, data: bytes, keys: FileKeys, account: Account) -> str:
    """The text, with every kind of line end made a newline."""
    encoding = keys.encoding or marked_encoding(data)
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            encoding = assumed_encoding(data, account)
            text = data.decode(encoding)
    except (UnicodeError, LookupError):
        raise undecodable(file, str(encoding)) from None
    if "\x00" in text[:4096].rstrip("\x00"):
        raise not_text(file)
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff"))


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a file's first bytes declare or betray."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    declared = re.match(rb"<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", head, re.IGNORECASE)
    return declared[1].decode() if declared else None


def assumed_encoding(data: bytes, account: Account) -> str:
    """The code page of text that is not UTF-8, with a note that it is a guess."""
    encoding = code_page(data)
    account.note("encoding_assumed", f"text read as {encoding} (assumed; see {key('dataset.encoding')})")
    return encoding


def undecodable(file: str, encoding: str) -> InvalidInput:
    """The refusal of bytes that are not in this encoding."""
    return InvalidInput(
        f"{file} cannot be read as {encoding} text. "
        f"Name its encoding, as in {key('dataset.encoding')}=cp1252, or save it as UTF-8."
    )


def not_text(file: str) -> InvalidInput:
    """The refusal of a file of no known kind."""
    return InvalidInput(f"{file} is not text, a workbook or Parquet. Save it as CSV or xlsx.")


def unclosed(place: str) -> InvalidInput:
    """The refusal of a quote that is never closed."""
    return InvalidInput(f"{place}: an unclosed quote swallows the next rows. Remove it.", code="unclosed_quote")


def code_page(data: bytes) -> str:
    """The likeliest encoding of text that is not UTF-8."""
    from charset_normalizer import from_bytes

    # Digits say nothing about a code page. Western European wins a tie, since a few accents fit most of them.
    words = b"\n".join(line for line in data[:1_000_000].splitlines() if not line.isascii())
    if not re.search(rb"[\x80-\xff]{4}", words) and "\ufffd" not in words.decode("cp1252", "replace"):
        return "cp1252"
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def split(file: str, text: str) -> Sheet:
    """The cells of delimited or aligned text. A row's index is that of its line."""
    check_size(file, text.count("\n"), 0)
    sample = "\n".join(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])
    try:
        delimiter = _delimiter(sample)
        rows = gather(file, _aligned(text) if delimiter == " " else delimited(text, delimiter))
    except csv.Error as error:
        raise InvalidInput(f"{file} cannot be divided into cells: {error}. Look for an unclosed quote.") from None
    for number, row in enumerate(rows):
        if row and "\n" in row[-1] and re.search(rf"\n[\d./ -]+{re.escape(delimiter)} *\d", row[-1]):
            raise unclosed(f"{file}, row {number + 1}")
    if _has_row_names(text, rows, delimiter):
        rows[0].insert(0, "")
    return Sheet(file, _unpack_eurostat(rows), delimiter=delimiter, continued=_continued_lines(text, delimiter))


def _continued_lines(text: str, delimiter: str) -> tuple[int, ...]:
    """Those that lie within a quoted cell."""
    if delimiter == " " or '"' not in text:
        return ()
    rows = enumerate(delimited(text, delimiter))
    return tuple(line + more for line, cells in rows for more in range(1, "".join(cells).count("\n") + 1))


def _has_row_names(text: str, rows: list[list[str]], delimiter: str) -> bool:
    """Whether it is from R's ``write.table``, which gives no heading to the row names in its first column.

    The rows of a CSV file are also longer than its heading if they end in a delimiter, or in an unheaded comment.
    """
    if not re.match(r'"[^\n]*"\n"\d+"[ \t,;]', text):
        return False
    heading, body = rows[0], [row for row in rows[1:] if row]
    if {len(row) for row in body} != {len(heading) + 1}:
        return False
    if delimiter not in (",", ";"):
        return True
    are_row_numbers = all(row[0] == str(number) for number, row in enumerate(body, 1))
    is_matrix = all(map(str.isdigit, heading))
    return (are_row_numbers or is_matrix) and any(row[-1] for row in body)


def _delimiter(sample: str) -> str:
    """The mark that divides cells, or a space for aligned text."""
    divided = {mark: list(delimited(sample, mark)) for mark in DELIMITERS}
    scores = {mark: _score(rows) for mark, rows in divided.items()}
    scores[" "] = _score([_words(line) for line in sample.split("\n")])
    # In a table of few rows, titles and labels such as "60 years" would outvote a mark that prose never repeats.
    for mark in "\t;|":
        widths = [len(row) for row in divided[mark] if len(row) > 3]
        if scores[mark] and len(widths) > len(set(widths)):
            scores[" "] = min(scores[" "], scores[mark])
    return likeliest_delimiter(scores)


def likeliest_delimiter(scores: Mapping[str, int]) -> str:
    """The first mark that gives at least half as many good rows as the best does."""
    return next(mark for mark, score in scores.items() if score >= max(scores.values()) / 2)


def delimited(text: str, delimiter: str) -> Iterator[list[str]]:
    """A row for each line. A cell that runs over several lines leaves empty rows after its own."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 0
    for row in reader:
        yield row
        yield from ([] for _ in range(reader.line_num - line - 1))
        line = reader.line_num


def _score(rows: list[list[str]]) -> int:
    """How many rows look like data when divided this way."""
    good = [
        index
        for index, row in enumerate(rows)
        if len(row) > 1
        and any(is_number(cell.strip()) for cell in row)
        and not any(re.search(r"\d {2,}\d", cell) for cell in row)
    ]
    # Spaced columns with decimal commas divide at commas too, but their heading does not.
    if (
        good
        and re.search(r"\d \d|\S {2,}\d", "|".join(rows[good[0]]))
        and max(map(len, rows[: good[0]]), default=2) < 2
    ):
        return 0
    return len(good)


def _words(line: str) -> list[str]:
    return [word.strip('"') for word in _WORD.findall(line)]


def _aligned(text: str) -> Iterator[list[str]]:
    """Columns set apart by spaces. Where two spaces always divide cells, a single one may lie inside a cell."""
    lines = text.expandtabs().split("\n")
    numeric = [line for line in lines[:_SAMPLE_LINES] if any(map(is_number, _words(line)))]
    crowded = any(
        all(map(is_number, phrase.split())) and " " in phrase and not is_number(phrase)
        for line in numeric
        for phrase in _PHRASE.findall(line)
    )
    spaced = sum(len(_PHRASE.findall(line)) > 1 for line in numeric) > len(numeric) / 2
    pattern = _PHRASE if spaced and not crowded else _WORD
    width = Counter(len(pattern.findall(line)) for line in numeric).most_common(1)[0][0]
    model = [match.span() for match in pattern.finditer(next(x for x in numeric if len(pattern.findall(x)) == width))]
    if not any(map(is_number, lines[0].split())) and len(lines[0].lstrip("#").split()) == width:
        lines[0] = lines[0].replace("#", " ", lines[0].startswith("#"))  # NumPy writes its heading as a comment
    for line in lines:
        if '"' not in line and len(cells := pattern.findall(line)) == width:  # Most lines.
            yield cells
            continue
        found = list(pattern.finditer(line))
        has_thousands = any(" " in match[0] and is_number(match[0]) for match in found)
        if 1 < len(found) != width and not has_thousands and len(words := list(_WORD.finditer(line))) == width:
            found = words
        cells = [match[0].strip('"') for match in found]
        if 1 < len(found) < width:  # a blank cell shows only in where the others stand
            under = [[i for i, (a, b) in enumerate(model) if m.start() < b and a < m.end()] for m in found]
            if pattern is _PHRASE and all(len(u) == 1 for u in under) and len({u[0] for u in under}) == len(found):
                placed = {u[0]: cell for u, cell in zip(under, cells, strict=True)}
                cells = [placed.get(i, "") for i in range(width)]
        yield cells


def _unpack_eurostat(rows: list[list[str]]) -> list[list[str]]:
    """Eurostat packs a row's labels into its first cell, under a heading such as ``sex,age,geo\\TIME_PERIOD``."""
    if not (rows and rows[0] and re.fullmatch(r"\w+(,\w+)+\\\w+", rows[0][0])):
        return rows
    return [[*row[0].split("\\")[0].split(","), *row[1:]] if row else row for row in rows]
