"""Records that give an age at entry and a time of follow-up, as survival data do."""

import numpy as np
import pyarrow as pa

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.exposure.tabulation import MAX_AGE
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account
from runner.reading.cells import headings
from runner.reading.records.columns.values import read_figures
from runner.reading.records.keys import RecordKeys
from runner.reading.records.table import Rows, Table

PER_YEAR = {"years": 1.0, "months": 12.0, "days": 365.25}
_TOO_LONG = 0.05
"""If a unit takes more than this share of the lives past the oldest age, it is the wrong unit."""
_FEWEST_WHOLE = 10
"""Fewer ages may all be whole by chance."""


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
