"""Dates that are written as a year and its fraction, as in 1936.53."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from methods.arrays import Floats, Indices, Mask
from methods.errors import InvalidInput
from runner.reading.account import Account
from runner.reading.cells.numbers import is_missing
from runner.reading.records.columns.cells import Cells

_YEAR = r"^(?:1[6-9]\d\d|2\d\d\d|9999)(?:[.,]\d+)?$"
_LAST_YEAR = 2260
"""A later one only says that a record is in force."""
_SAMPLE = 500
"""Distinct cells, from which a column is told to hold years."""
_MOSTLY = 0.8
_PADDED_MONTHS = {f"{month:02d}" for month in range(1, 13)} | {"1"}
"""What follows the point in a year and month such as 2019.03. Stored as a number, October loses its 0."""
_MONTHS = {str(month) for month in range(1, 13)}


def columns_in_years(columns: Mapping[str, Cells], file: str, account: Account) -> list[str]:
    """The roles whose dates are decimal years. The columns are judged together, since 2019.03 could be a month."""
    fractions = {role: found for role, cells in columns.items() if (found := _fractions(cells)) is not None}
    whole = [role for role, found in fractions.items() if not found]
    if not _are_decimal([fraction for found in fractions.values() for fraction in found]):
        if whole:
            raise InvalidInput(
                f"{file}: the dates of {' and '.join(whole)} give only a year, which is too coarse to count exposure "
                "by. Give whole dates, or decimal years: 1950.5 is the middle of 1950."
            )
        return []
    account.note("decimal_years", "dates read as decimal years, to the nearest day")
    if coarse := [role for role in whole if role != "entry"]:  # Many studies do take their lives on 1 January.
        account.warn(
            "years_alone",
            f"{file}: the dates of {' and '.join(coarse)} give only a year, and are read as its first day. If they "
            "may fall on any day of it, add 0.5 to each.",
        )
    return list(fractions)


def days_of(texts: pa.StringArray) -> tuple[Mask, Indices]:
    """The cells that are decimal years, and the day whose start is nearest to each."""
    is_year = pc.match_substring_regex(texts, _YEAR)
    years: Floats = pc.replace_substring(texts.filter(is_year), ",", ".").cast(pa.float64()).to_numpy()
    fraction, year = np.modf(np.minimum(years, _LAST_YEAR))
    first = (year.astype(np.intp) - 1970).astype("datetime64[Y]")
    begins, ends = (each.astype("datetime64[D]").astype(np.intp) for each in (first, first + 1))
    # The last hours of a year stay in it.
    days = np.minimum(begins + np.rint(fraction * (ends - begins)).astype(np.intp), ends - 1)
    return is_year.to_numpy(zero_copy_only=False), days


def _fractions(cells: Cells) -> list[str] | None:
    """What follows the point in each of a sample of a column's years, unless it is 0. None if it is not of years."""
    sample = cells.distinct[:_SAMPLE]
    is_year = pc.match_substring_regex(sample, _YEAR)
    years = [text for text in sample.filter(is_year).to_pylist() if not text.startswith("9999")]
    if not years:
        return None
    others = [text for text in sample.filter(pc.invert(is_year)).to_pylist() if not is_missing(text)]
    if len(years) < _MOSTLY * (len(years) + len(others)):
        return None
    return [text[5:] for text in years if text[5:].strip("0")]


def _are_decimal(fractions: list[str]) -> bool:
    """Whether most could not be months. Nor are they if they are 1 to 12, with some 11 or 12."""
    if set(fractions) <= _MONTHS and set(fractions) & {"11", "12"}:
        return False
    return sum(fraction not in _PADDED_MONTHS for fraction in fractions) > len(fractions) / 2
