"""The dates of records, as day numbers. One order of day and month is settled for all the columns together."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from methods.arrays import Floats, Indices, Mask
from methods.errors import InvalidInput
from methods.exposure.calendar import date_of, day_number
from methods.notices import key
from runner.reading.account import Account
from runner.reading.cells.dates import from_serial, readings
from runner.reading.cells.numbers import is_missing
from runner.reading.records.columns.cells import Cells
from runner.reading.records.keys import names_a_day
from runner.reading.records.table import Table
from runner.reading.sheet import USUAL_EPOCH

BLANK, IMPOSSIBLE = -1_000_000, -1_000_001
"""In place of a day number. Both are far below any real one."""

_DAY: type = np.int32
"""With millions of records, much of the time goes in setting memory aside."""
_ORDERS = ("dmy", "mdy", "ymd")
_YEARS = 1600, 2300
"""Those of `readings`. A later year, such as 9999, only says that a record is in force, and is read as the last."""
_FAR_YEAR = re.compile(r"(?<!\d)(2[3-9]\d\d|[3-9]\d{3})(?=\D|$|[01]\d[0-3]\d$)")
_FAR_LEAP_YEAR = "2296"
_TIME = r"(?:[ T]\d\d?:\d\d.*)?$"
_YEAR_FIRST = r"^(?P<y>\d{4})[-/.]?(?P<a>\d\d)[-/.]?(?P<b>\d\d)(?:[.,]0+)?" + _TIME
"""A column of numbers such as 20190304 is often saved as 20190304.0 if it has blanks."""
_YEAR_LAST = r"^(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.](?P<y>\d{4})" + _TIME
_NO_DATE = r"^0{2,4}[-/.]?00[-/.]?0{2,4}" + _TIME
"""Some databases write 0000-00-00 for a blank."""
_LAST_SERIAL = "2958465"
"""A spreadsheet's number for 31 December 9999."""
_YEAR_FIRST_SHARE = 0.1
"""If more than this share of the dates are possible only with the year first, they are not slips."""
_DECIMAL_YEAR = r"^(?:1[6-9]\d\d|2\d\d\d|9999)(?:[.,]\d+)?$"
_LAST_YEAR = 2260
"""A later one only says that a record is in force."""
_SAMPLE = 500
"""Distinct cells, from which a column is told to hold years."""
_MOSTLY = 0.8
_PADDED_MONTHS = {f"{month:02d}" for month in range(1, 13)} | {"1"}
"""What follows the point in a year and month such as 2019.03. Stored as a number, October loses its 0."""
_MONTHS = {str(month) for month in range(1, 13)}


@dataclass(frozen=True, eq=False)
class Dates:
    """The distinct cells of a column of dates."""

    cells: Cells = field(repr=False)
    days: Indices = field(repr=False)
    """(orders, distinct cells): the day under each of `_ORDERS`."""
    two_digit: Mask = field(repr=False)
    """The cells whose year has no century."""
    serial: bool
    """Whether any is a spreadsheet's day number."""
    months_alone: bool
    """Whether any gives no day."""

    @classmethod
    def of(cls, cells: Cells, epoch: datetime.date = USUAL_EPOCH) -> "Dates":
        """The commonest spellings are read all at once, and the rest as any other file's dates are."""
        days: Indices = np.full((len(_ORDERS), len(cells.distinct)), IMPOSSIBLE, dtype=_DAY)
        year_first, (year, month, day) = _matches(cells.distinct, _YEAR_FIRST)
        days[:, year_first] = _day_numbers(year, month, day)
        year_last, (year, first, second) = _matches(cells.distinct, _YEAR_LAST)
        days[0, year_last], days[1, year_last] = _day_numbers(year, second, first), _day_numbers(year, first, second)

        zeros = pc.match_substring_regex(cells.distinct, _NO_DATE).to_numpy(zero_copy_only=False)
        days[:, zeros] = BLANK

        others = np.flatnonzero(~year_first & ~year_last & ~zeros)
        texts = cells.distinct.take(others).to_pylist()
        serial = any(from_serial(text) != text for text in texts)
        two_digit, months_alone = np.zeros(days.shape[1], dtype=bool), False
        for index, text in zip(others, texts, strict=True):
            spelled = _from_serial(text, epoch) if serial else text
            if found := readings(spelled) or readings(_FAR_YEAR.sub(_FAR_LEAP_YEAR, spelled, count=1)):
                days[:, index] = [day_number(found[order]) if order in found else IMPOSSIBLE for order in _ORDERS]
                two_digit[index] = not re.search(r"\d{4}", spelled)
                months_alone |= not names_a_day(spelled)
            elif is_missing(text):
                days[:, index] = BLANK
        return cls(cells, days, two_digit, serial, months_alone)

    @classmethod
    def of_years(cls, cells: Cells) -> "Dates":
        """From decimal years."""
        is_year, found = _days_of_years(cells.distinct)
        days: Indices = np.full((len(_ORDERS), len(cells.distinct)), IMPOSSIBLE, dtype=_DAY)
        days[:, is_year] = found
        days[:, ~is_year] = [
            BLANK if is_missing(text) else IMPOSSIBLE for text in cells.distinct.filter(~is_year).to_pylist()
        ]
        return cls(cells, days, np.zeros_like(is_year), serial=False, months_alone=False)

    @property
    def readable(self) -> Mask:
        """The rows that hold a date in some order."""
        return (self.days.max(axis=0) > BLANK)[self.cells.codes]


def read_dates(columns: Mapping[str, Cells], table: Table, account: Account) -> dict[str, Dates]:
    """Each role's dates, with a warning of any that are less than a plain day."""
    file, epoch = table.label, table.epoch
    in_years = _columns_in_years(columns, file, account)
    found = {
        role: Dates.of_years(cells) if role in in_years else Dates.of(cells, epoch) for role, cells in columns.items()
    }
    for role, dates in found.items():
        if dates.serial:
            others = "Some workbooks from a Mac, and SAS, Stata and R," if table.delimiter else "SAS, Stata and R"
            account.warn(
                "day_numbers",
                f"{file}: numbers among the dates are read as a spreadsheet's, in days from {epoch.day} {epoch:%B %Y}. "
                f"{others} count from other days: save theirs as dates.",
            )
        if dates.months_alone:
            account.warn(
                "months_alone", f"{file}: some dates of {role} give only a month, and are read as its first day."
            )
    return found


def settle(
    columns: Mapping[str, Dates], order: str | None, numbers: Indices, today: int, file: str, account: Account
) -> tuple[dict[str, Indices], Mask]:
    """Each row's day in each column, and the rows whose year of birth had two digits."""
    index = _ORDERS.index(order or _proved_order(columns, numbers, file))
    if any((dates.days != dates.days[index]).any() for dates in columns.values()):
        account.note("date_order", f"dates read as {_ORDERS[index]}")

    days = {role: dates.days[index][dates.cells.codes] for role, dates in columns.items()}
    short = {
        role: dates.two_digit[dates.cells.codes] & (days[role] > BLANK)
        for role, dates in columns.items()
        if dates.two_digit.any()
    }
    for role in ("entry", "exit", "birth"):  # Entries first, since births depend on them.
        if role in short and (rows := short[role]).any():
            latest = np.where(days["entry"] > BLANK, days["entry"], today)[rows] if role == "birth" else today
            days[role][rows] = _in_latest_century(days[role][rows], latest)
            account.note(
                "two_digit_years",
                "two-digit years take the latest century not after today, and for births not after entry",
            )
    return days, short.get("birth", np.zeros(numbers.size, dtype=bool))


def _proved_order(columns: Mapping[str, Dates], numbers: Indices, file: str) -> str:
    """The order in which alone some date is possible. Where no date depends on the order, any will do."""
    proofs: dict[str, int] = {}
    either_way, year_first, total = False, 0, 0
    for dates in columns.values():
        dmy, mdy, ymd = dates.days > BLANK
        for order, only in (("dmy", dmy & ~mdy), ("mdy", mdy & ~dmy)):
            if only.any() and (rows := only[dates.cells.codes]).any():
                proofs.setdefault(order, int(numbers[rows.argmax()]))
        either_way |= bool((dmy & mdy & (dates.days[0] != dates.days[1])).any())
        year_first += int((ymd & ~dmy & ~mdy).sum())
        total += ymd.size
    if year_first > _YEAR_FIRST_SHARE * total:
        raise InvalidInput(
            f"{file}: the dates seem to begin with a two-digit year. If so, set {key('dataset.date_order')}=ymd."
        )
    if len(proofs) > 1:
        raise InvalidInput(
            f"{file}: row {proofs['dmy']} has a date with the day first, and row {proofs['mdy']} one with the month "
            f"first. Correct the file, or set {key('dataset.date_order')} to dmy or mdy, which makes the others bad "
            "records."
        )
    if either_way and not proofs:
        raise InvalidInput(
            f"{file}: the dates could have the day or the month first, and none settles it. "
            f"Set {key('dataset.date_order')}=dmy or {key('dataset.date_order')}=mdy."
        )
    return next(iter(proofs), "dmy")


def _matches(texts: pa.StringArray, pattern: str) -> tuple[Mask, list[Indices]]:
    """The cells that match, and the numbers in their groups y, a and b."""
    parts = pc.extract_regex(texts, pattern)
    found = parts.drop_null()
    numbers = [found.field(name).cast(pa.int64()).to_numpy() for name in "yab"]
    return parts.is_valid().to_numpy(zero_copy_only=False), numbers


def _day_numbers(year: Indices, month: Indices, day: Indices) -> Indices:
    """`IMPOSSIBLE` where there is no such date."""
    year = np.where(year > _YEARS[1], int(_FAR_LEAP_YEAR), year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    real = (year >= _YEARS[0]) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real, days.astype(np.intp), IMPOSSIBLE)


def _from_serial(text: str, epoch: datetime.date) -> str:
    """In a column of day numbers, those of three or four digits are early days, and not years."""
    if text in (_LAST_SERIAL, str((datetime.date.max - epoch).days)):
        return datetime.date.max.isoformat()
    early = re.fullmatch(r"(\d{3,4})([.,]\d+)?", text)
    return from_serial(early[1].zfill(5) if early else text, epoch)


def _in_latest_century(days: Indices, latest: Indices | int) -> Indices:
    """The same day, month and year within the century, as late as can be without passing `latest`."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    day = (dates - months).astype(np.intp) + 1
    years, month = np.divmod(months.astype(np.intp), 12)
    this_century = date_of(int(np.max(latest))).year // 100 * 100
    chosen = np.full(days.size, IMPOSSIBLE)
    for century in (this_century - 200, this_century - 100, this_century):
        option = _day_numbers(century + (years + 1970) % 100, month + 1, day)
        chosen = np.where((option > BLANK) & (option <= latest), option, chosen)
    return chosen


def _columns_in_years(columns: Mapping[str, Cells], file: str, account: Account) -> list[str]:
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


def _days_of_years(texts: pa.StringArray) -> tuple[Mask, Indices]:
    """The cells that are decimal years, and the day whose start is nearest to each."""
    is_year = pc.match_substring_regex(texts, _DECIMAL_YEAR)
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
    is_year = pc.match_substring_regex(sample, _DECIMAL_YEAR)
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
