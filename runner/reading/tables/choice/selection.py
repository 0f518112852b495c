"""The user's choice among a file's series: by heading, row, year and sex."""

import dataclasses
import itertools
import re
from collections.abc import Sequence

from methods.errors import InvalidInput
from methods.notices import has_key, key
from runner.reading.account import Account, listed
from runner.reading.cells.labels import is_total, parse_sex, parse_year
from runner.reading.cells.numbers import is_missing, is_number
from runner.reading.keys import Name, TableKeys, several
from runner.reading.ranges import layout_refusal
from runner.reading.sheet import Sheet, find_name, fold, in_quotes, in_shell, override
from runner.reading.tables.layout.blocks import Block
from runner.reading.tables.layout.finding import find_series
from runner.reading.tables.layout.series import BLANK, Series, row_labels


def with_name(found: list[Series], wanted: Name, setting: str) -> list[Series]:
    """The series under a heading, or of a measure, that the user names."""
    columns = {block: block.named(wanted) for block in {series.block for series in found}}
    chosen = [series for series in found if series.column in columns[series.block]]
    if not chosen and isinstance(wanted, str):
        chosen = [found[index] for index in find_name(_plain_symbol(wanted), list(map(_other_names, found)))]
    if not chosen:
        raise layout_refusal(
            found[0].block.sheet,
            f"{found[0].file} has no column of numbers {wanted!r}. Set {setting} to one of {choices(found)}.",
        )
    return chosen


def _other_names(series: Series) -> list[str]:
    """Its measure, and a symbol in brackets such as the ``qx`` of ``Death probability (qx)``."""
    bracketed = re.findall(r"(?<= )[(\[](\w+|\w\(x\))[)\]]", series.name)
    return [_plain_symbol(name) for name in (*series.heading, *bracketed)]


def _plain_symbol(name: str) -> str:
    return re.sub(r"^(\w)\(x\)$", r"\1x", name)


def choices(found: Sequence[Series]) -> str:
    """Columns for a message, each with its position."""
    return listed((f"{series.name[:60]} ({series.column + 1})" for series in found), most=16)


def in_column(found: list[Series], keys: TableKeys) -> list[Series]:
    """The series under `column`. One column that is chosen so holds the figures, whatever it is called."""
    if keys.column is None:
        return found
    found = with_name(found, keys.column, key("dataset.column"))
    if len({series.column for series in found}) == 1 and found[0].role is None and not found[0].life_table:
        return [dataclasses.replace(series, role="value") for series in found]
    return found


def where_override(keys: TableKeys, terms: Sequence[str]) -> str:
    """The override that adds these terms to `where`. It repeats those already given, since it replaces them."""
    every = [*map(str, several(keys.where)), *terms]
    if len(every) == 1:
        return override(key("dataset.where"), every[0])
    quoted = (term if re.fullmatch(r"[\w.:/+-]+", term, re.ASCII) else in_quotes(term) for term in every)
    return in_shell(f"{key('dataset.where')}=[{','.join(quoted)}]")


def series_of(
    sheets: Sequence[Sheet], keys: TableKeys, account: Account, first_file: Sequence[Sheet] = ()
) -> list[Series]:
    """As `find_series`, in the rows that `where` keeps. A file that was not given has none."""
    found = find_series(sheets, keys, account, first_file) if sheets else []
    return found if keys.cells.given or not found else where(found, keys, account)


def where(found: list[Series], keys: TableKeys, account: Account) -> list[Series]:
    """The rows that have each value of `where`, in the column named before a colon or else in any column of text."""
    for term in map(str, several(keys.where)):
        kept = {block: _matching(block, term) for block in {series.block for series in found}}
        narrowed = [_within(series, kept[series.block]) for series in found]
        if not any(series.rows for series in narrowed):
            raise _no_such_rows(found[0].block, term, keys)
        found = [series for series in narrowed if series.rows]
        account.note("rows_chosen", f"rows with {term}")
        _warn_of_missing_mark(found[0].block, term, account)
    return found


def _warn_of_missing_mark(block: Block, term: str, account: Account) -> None:
    """Rows that lack a figure need not be of one kind, nor of the kind that is meant."""
    heading, _, value = term.partition(":")
    if value and is_missing(value) and any(map(is_number, labels_under(block, heading).values())):
        account.warn(
            "rows_chosen_by_gap",
            f"{block.sheet.file}: {key('dataset.where')} keeps the rows that have no figure under {heading!r}. Check "
            "that these are the rows meant, or choose them by a label.",
        )


def _within(series: Series, kept: set[int]) -> Series:
    if series.block.sheet.turned:  # the file's rows are its columns
        return series if series.column in kept else dataclasses.replace(series, rows=[])
    rows = [row for row in series.rows if row in kept]
    return dataclasses.replace(series, rows=rows, strays=[row for row in series.strays if row in kept])


def labels_under(block: Block, heading: str) -> dict[int, str]:
    """The labels under a heading, by row; or by column, in a table with its ages across."""
    if turned := block.sheet.turned:
        lines = list(turned.labels)
        named = [lines[index] for index in find_name(heading, [[name] for name in turned.labels.values()])]
        return {c: label for c, label in enumerate(block.sheet.rows[named[0]]) if c > block.age_column} if named else {}
    columns = block.named(heading)
    return row_labels(block, columns[0]) if columns else {}


def _matching(block: Block, term: str) -> set[int]:
    heading, colon, value = term.partition(":")
    if colon and (labels := labels_under(block, heading)):
        return {place for place, label in labels.items() if fold(label) == fold(value)}
    if block.sheet.turned:
        texts = dict(enumerate(block.headings))
    else:
        texts = {row: tuple(block.sheet.rows[row]) for row in (*block.rows, *block.strays)}
    if fold(term) in map(fold, block.titles):
        return set(texts)
    return set() if is_number(term) else {place for place, cells in texts.items() if fold(term) in map(fold, cells)}


def _no_such_rows(block: Block, term: str, keys: TableKeys) -> InvalidInput:
    heading, colon, _ = term.partition(":")
    cure = f"Give a heading and a value as the file spells them, as in {key('dataset.where')}=Heading:Value."
    if colon and (labels := labels_under(block, heading)):
        cure = f"Under {heading!r} it has {listed(labels.values())}."
    return InvalidInput(f"{block.sheet.file} has no rows with {term!r}. {cure}")


def of_years(found: list[Series], keys: TableKeys) -> list[Series]:
    """The chosen years. A range is one period if the file has it, and otherwise each of its years."""
    present = sorted({series.year for series in found if series.year})
    if not present:
        return found
    file = found[0].file
    if keys.year is None and len(present) > 1:
        raise _several_years(found[0], present, keys)
    wanted: set[str] = set()
    for asked in map(str, keys.year if isinstance(keys.year, tuple) else [keys.year or "all"]):
        years = _years_meant(asked, present)
        if not years or set(years) - set(present):
            raise InvalidInput(f"{file} has no data for {asked}. Set {key('dataset.year')} from {listed(present)}.")
        wanted.update(years)
    if not wanted:
        raise InvalidInput(f"{key('dataset.year')} is an empty list. Choose from {listed(present)}.")
    for first, second in itertools.combinations(sorted(wanted), 2):
        if overlap(first, second):
            raise InvalidInput(
                f"{file}: the years {first} and {second} overlap, so pooling them may count lives twice. "
                f"List years that do not, or choose one, as in {override(key('dataset.year'), first)}."
            )
    return [series for series in found if series.year in wanted]


def _years_meant(asked: str, present: list[str]) -> list[str]:
    year = parse_year(asked) or asked
    if year == "all":
        return [label for label in present if not is_total(label)] or present
    if year not in present and (span := re.fullmatch(r"(\d{4})-(\d{4})", year)):
        return list(map(str, range(int(span[1]), int(span[2]) + 1)))
    return [year]


def _several_years(series: Series, present: list[str], keys: TableKeys) -> InvalidInput:
    years = [label for label in present if parse_year(label)]
    cure = f"Choose one with {override(key('dataset.year'), (years or present)[-1])}"
    if series.role in ("deaths", "exposure") and len(years) > 1 and not overlap(*years[-2:]):
        cure += f', or pool some with "{key("dataset.year")}=[{years[-2]},{years[-1]}]"'
    if has_key("study") and len(years) > 2:
        cure += f". To keep them apart use study=surface, or {key('study.by')}=year with study=coverage"
    return InvalidInput(f"{series.file} holds several years: {listed(present)}. {cure}.")


def overlap(first: str, second: str) -> bool:
    """Of two labels in order. Years such as 2018-2019 and 2019-2020 are financial years, and only touch."""
    if not (parse_year(first) and parse_year(second)):
        return any(label == BLANK or is_total(label) for label in (first, second))
    financial = all(int(label[-4:]) - int(label[:4]) == 1 for label in (first, second))
    return second[:4] <= first[-4:] and not financial


def of_sex(found: list[Series], keys: TableKeys) -> list[Series]:
    """The chosen sex. Counts with no total of their own give one by adding the two sexes."""
    if not any(series.sex for series in found):
        return found
    found = [series if series.sex else dataclasses.replace(series, sex="total") for series in found]
    present = list(dict.fromkeys(str(series.sex) for series in found))
    file = found[0].file
    if keys.sex is None:
        if len(present) > 1:
            raise InvalidInput(
                f"{file} holds several sexes: {listed(present)}. "
                f"Choose one, as in {override(key('dataset.sex'), present[0])}."
            )
        return found
    asked = fold(str(keys.sex))
    # The file's own code comes first, since its M may be a woman.
    coded = next((series.sex for series in found if fold(series.sex_code or "") == asked), None)
    wanted = fold(coded or parse_sex(asked) or asked)
    if chosen := [series for series in found if fold(str(series.sex)) == wanted]:
        return chosen
    if wanted == "total" and set(present) == {"male", "female"}:
        return found
    raise InvalidInput(
        f"{file} has no data for the sex {keys.sex}. Set {key('dataset.sex')} to one of {listed(present)}."
    )
