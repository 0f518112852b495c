"""The amounts and exact ages of records, and the times of follow-up that may stand for the ages at exit."""

import contextlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.exposure.tabulation import MAX_AGE
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account
from runner.reading.cells import headings
from runner.reading.cells.numbers import NumberColumn, is_number
from runner.reading.records.columns.cells import Cells
from runner.reading.records.keys import RecordKeys
from runner.reading.records.table import Rows, Table
from runner.reading.sheet import Sheet

_CURRENCY = r"^(?:[A-Z]{3}|[A-Z]{0,2}\p{Sc})[\s\p{Zs}]*|[\s\p{Zs}]*(?:[A-Z]{3}|\p{Sc})$"
_SAMPLE = 2_000
"""Distinct cells from which the decimal mark is told."""
_MARKS = {"point": (",", "."), "comma": (".", ",")}
"""The mark that groups thousands, and the decimal one."""
_EITHER_MARK = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
"""Three digits after the only mark, which may be a decimal one or may set off the thousands."""
_WHOLE = r"^[1-9]\d*$"
_SAME_RATES = f"points in amounts read as decimal ones, which changes no rate (see {key('dataset.decimal')})"
_AMOUNTS_COMPARED = 20_000
_EXACT_THOUSANDTHS = 1e12
"""Below this, a float holds an amount's thousandths exactly."""
PER_YEAR = {"years": 1.0, "months": 12.0, "days": 365.25}
_TOO_LONG = 0.05
"""If a unit takes more than this share of the lives past the oldest age, it is the wrong unit."""
_FEWEST_WHOLE = 10
"""Fewer ages may all be whole by chance."""


def read_figures(rows: Rows, position: int, role: str, table: Table, keys: RecordKeys, account: Account) -> Floats:
    """Each row's number in one column; NaN where it has none."""
    column = rows.columns[position]
    is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
    is_stored = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    values = None
    if is_stored or (is_text and table.delimiter in (",", "") and keys.decimal != "comma"):
        with contextlib.suppress(pa.ArrowInvalid):  # Unless every cell is a plain number, go the long way.
            values = column.cast(pa.float64(), safe=False).to_numpy()
    texts, style = column, "point"
    if values is None:
        values, texts, style = _spelled_out(column, role, table, keys, account)
    if role == "amount" and keys.decimal is None and style == "point":
        _check_points(values, texts if is_text and position not in rows.stored else None, table.label, account)
    return values


def _check_points(amounts: Floats, texts: pa.ChunkedArray | None, file: str, account: Account) -> None:
    """Warn where points that were read as decimal ones may set off thousands. Stored numbers have no `texts`."""
    could_group = texts is not None and _points_could_group(texts)
    if could_group and pc.any(pc.match_substring_regex(texts, _WHOLE)).as_py():
        account.warn(
            "amount_points_ambiguous",
            f"{file}: some amounts are whole and the rest are written like 6.539, which is read as a decimal. If "
            "the point sets off thousands, the largest amounts have the least weight and the rates are wrong: set "
            f"{key('dataset.decimal')}=comma. Otherwise set {key('dataset.decimal')}=point.",
        )
    elif could_group:
        account.note("amount_points_harmless", _SAME_RATES)
    elif _seem_cut_by_a_thousand(amounts):
        account.warn(
            "amount_points_misread",
            f"{file}: the small amounts have three decimals and the large ones are whole, as when 6.539 was "
            "written for 6,539 and read as a decimal. The largest amounts would then have the least weight. "
            f"Correct them or, if they are right, set {key('dataset.decimal')}=point.",
        )


def _points_could_group(column: pa.ChunkedArray) -> bool:
    """Whether some cells have a point, and in all of them it could as well set off the thousands."""
    found = False
    for chunk in column.chunks:
        pointed = chunk.filter(pc.match_substring(chunk, "."))
        if len(pointed) and not pc.all(pc.match_substring_regex(pointed, _EITHER_MARK)).as_py():
            return False
        found = found or len(pointed) > 0
    return found


def _seem_cut_by_a_thousand(amounts: Floats) -> bool:
    """Whether the points of thousands seem to have been read as decimal ones before, by a spreadsheet or pandas.

    Money seldom has three decimals. Amounts under 1,000 had no point to misread, so they stay whole and seem largest.
    """
    sample = amounts[:: max(amounts.size // _AMOUNTS_COMPARED, 1)]
    sample = sample[(sample > 0) & (sample < _EXACT_THOUSANDTHS)]
    thousandths = np.round(sample * 1000)
    if not np.allclose(sample * 1000, thousandths, rtol=1e-7, atol=0):  # Single precision is that close.
        return False
    is_whole, has_three_decimals = thousandths % 1000 == 0, thousandths % 10 != 0
    is_large = sample >= 100
    if not is_large.any() or is_large.all():
        return False
    return bool(is_whole[is_large].mean() > 0.5 and has_three_decimals[~is_large].mean() > 0.5)


def _spelled_out(
    column: pa.ChunkedArray, role: str, table: Table, keys: RecordKeys, account: Account
) -> tuple[Floats, pa.ChunkedArray, str]:
    """For numbers with currencies, groups of thousands or decimal commas, and for columns with other text.

    The values come with the distinct cells, less any currency, and with the name of the decimal mark.
    """
    cells = Cells.of(column)
    texts = _without_currency(cells.distinct, table.label)
    style = _decimal_mark(texts, role, table, keys, account)
    values = np.full(len(texts), np.nan)
    # The usual spellings are read all at once, and the rest as any other file's numbers are.
    group, decimal = _MARKS[style]
    usual = rf"^-?(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{decimal}]\d+)?$"
    plain = pc.match_substring_regex(texts, usual).to_numpy(zero_copy_only=False)
    ungrouped = pc.replace_substring(texts.filter(plain), group, "")
    values[plain] = pc.replace_substring(ungrouped, decimal, ".").cast(pa.float64()).to_numpy()
    others = Sheet(table.label, [[text] for text in texts.filter(~plain).to_pylist()])
    reader = NumberColumn(others, 0, style, keys, account)
    for row, index in enumerate(np.flatnonzero(~plain)):
        with contextlib.suppress(InvalidInput):  # It stays NaN, and its record is bad.
            values[index] = reader.value(row, role)
    return values[cells.codes], pa.chunked_array([texts]), style


def _without_currency(texts: pa.StringArray, file: str) -> pa.StringArray:
    marked = texts.filter(pc.match_substring_regex(texts, _CURRENCY))
    figures = marked.filter(pc.match_substring_regex(marked, r"\d"))
    if len(pc.unique(pc.replace_substring_regex(figures, r"[\d\s\p{Zs}.,'’-]", ""))) > 1:
        raise InvalidInput(f"{file} has amounts in several currencies. Convert them to one.")
    return pc.replace_substring_regex(texts, _CURRENCY, "") if len(marked) else texts


def _decimal_mark(texts: pa.StringArray, role: str, table: Table, keys: RecordKeys, account: Account) -> str:
    """As for any column of numbers, but from a sample, and with a refusal that quotes no cell."""
    marked = texts.filter(pc.match_substring_regex(texts, "[.,]"))
    telling = marked.filter(pc.invert(pc.match_substring_regex(marked, _EITHER_MARK)))
    # Those that settle the mark go first.
    sample = [text for kind in (telling, marked, texts) for text in kind[:_SAMPLE].to_pylist()]
    sheet = Sheet(table.label, [[text] for text in sample if is_number(text)], delimiter=table.delimiter)
    with contextlib.suppress(InvalidInput):
        return NumberColumn.settle(sheet, list(range(len(sheet.rows))), 0, keys, account, counts=role == "amount").style
    raise InvalidInput(
        f"{table.label}: the mark in each {role} could be a decimal one, or could group thousands. "
        f"Set {key('dataset.decimal')}=point or {key('dataset.decimal')}=comma, whichever is the decimal mark."
    )


def exit_ages(entry: Floats, rows: Rows, position: int, table: Table, keys: RecordKeys, account: Account) -> Floats:
    """The ages at exit, in the unit of those at entry."""
    file, column, per_year = table.label, rows.columns[position], PER_YEAR[keys.age_unit]
    _check_whole_ages(entry, keys, file, account)
    if pa.types.is_duration(column.type):
        return entry + column.to_numpy() / np.timedelta64(1, "D") * per_year / PER_YEAR["days"]
    stated = keys.follow_up_unit or _unit_in(table.headings[position])
    unit, setting = stated or keys.age_unit, key("dataset.follow_up_unit")
    exit_ = entry + read_figures(rows, position, "time of follow-up", table, keys, account) * per_year / PER_YEAR[unit]
    if stated:
        account.note("follow_up_unit", f"follow-up in {unit}")
    elif np.mean(exit_ > MAX_AGE * per_year) > _TOO_LONG:
        raise InvalidInput(
            f"{file}: in {unit}, the times of follow-up take lives past age {MAX_AGE}. Set {setting} to months or days."
        )
    else:
        account.warn(
            "follow_up_unit_assumed",
            f"{file}: the times of follow-up are taken to be in {unit}, as the ages are. If they are in a shorter "
            f"unit, the rates are far too low. Set {setting} to years, months or days.",
        )
    return exit_


def _unit_in(heading: str) -> str | None:
    named = [unit for unit in PER_YEAR if vocabulary.mentions(f"records.{unit}", headings.words(heading))]
    return named[0] if len(named) == 1 else None


def _check_whole_ages(entry: Floats, keys: RecordKeys, file: str, account: Account) -> None:
    known = entry[~np.isnan(entry)]
    if keys.age_unit == "years" and keys.rate_year is None and known.size >= _FEWEST_WHOLE and not (known % 1).any():
        account.warn(
            "whole_entry_ages",
            f"{file}: every age at entry is whole, and is taken to be exact. If they are ages last birthday, the lives "
            f"are half a year older, which is about 5% of a pensioner's rate: set {key('dataset.rate_year')}=policy. "
            f"If they are exact, set {key('dataset.rate_year')}=birthday.",
        )
