"""Dates as files spell them."""

import datetime
import functools
import re
from collections.abc import Callable, Sequence

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account
from runner.reading.sheet import USUAL_EPOCH, fold

_TIME = re.compile(r"[ t,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_CENTURY_PIVOT = 50


Readings = dict[str, datetime.date]


@functools.lru_cache(maxsize=4096)
def month_number(word: str) -> int | None:
    """From a month's name or its abbreviation."""
    for months in vocabulary.by_language("dates.months").values():
        for number, start in enumerate(months, 1):
            if re.match(start, fold(word)):
                return number
    return None


@functools.lru_cache(maxsize=65_536)
def readings(cell: str) -> Readings:
    """The date under each order of day, month and year that gives a real one. A month stands for its first day."""
    text = _WEEKDAY.sub("", _TIME.sub("", fold(cell)))
    if match := re.fullmatch(r"(\d{4})(?:[-/. ]|-?m|:)?(\d\d)|(\d{4})(?:[-/]|m)(\d)", text):
        return _dates(match[1] or match[3], match[2] or match[4], "1")
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text) or re.fullmatch(
        r"(\d{4})\D ?(\d\d?)\D ?(\d\d?)[.日]?", text
    ):
        return _dates(*match.groups())
    if match := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return _dates(match[2], match[1], "1")
    if match := re.fullmatch(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d\d|\d{4})", text):
        a, b, c = match.groups()
        options = {"dmy": (c, b, a), "mdy": (c, a, b)} | ({"ymd": (a, b, c)} if len(a + c) == 4 else {})
        return {order: date for order, parts in options.items() for date in list(_dates(*parts).values())[:1]}
    tokens = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    names, numbers = [t for t in tokens if t.isalpha()], [t for t in tokens if t.isdigit()]
    if len(names) == 1 and len(names[0]) < 11 and 1 <= len(numbers) <= 2 and (month := month_number(names[0])):
        year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _dates(year, str(month), day[0] if day else "1") if len(year) in (2, 4) else {}
    return {}


def _dates(year: str, month: str, day: str) -> Readings:
    full = int(year) + (0 if len(year) == 4 else 1900 if int(year) >= _CENTURY_PIVOT else 2000)
    try:
        date = datetime.date(full, int(month), int(day))
    except (ValueError, OverflowError):
        return {}
    return dict.fromkeys(("dmy", "mdy", "ymd"), date) if 1600 <= full <= 2300 else {}


def from_serial(cell: str, epoch: datetime.date = USUAL_EPOCH) -> str:
    """A spreadsheet's day number as a date; any other cell as it is."""
    match = re.fullmatch(r"(\d{5})([.,]\d+)?", cell)
    return (epoch + datetime.timedelta(int(match[1]))).isoformat() if match else cell


def read_dates(
    cells: Sequence[str], order: str | None, place: Callable[[int], str], account: Account
) -> list[datetime.date]:
    """A column's dates, in the one order that fits them all. Year first needs four digits, or to be asked for."""
    orders = [order] if order else ["dmy", "mdy"]
    for index, cell in enumerate(cells):
        if not (fitting := [option for option in orders if option in readings(cell)]):
            raise InvalidInput(
                f"{place(index)}: {cell!r} is not a date in the order {' or '.join(orders)}. "
                f"Correct it, or set {key('dataset.date_order')} to dmy, mdy or ymd."
            )
        orders = fitting
    for index, cell in enumerate(cells):
        if len({readings(cell)[option] for option in orders}) > 1:
            raise InvalidInput(
                f"{place(index)}: {cell} could have the day or the month first, and no other date settles it. "
                f"Set {key('dataset.date_order')}=dmy or {key('dataset.date_order')}=mdy."
            )
    if any(len(set(readings(cell).values())) > 1 for cell in cells):
        account.note("date_format", f"dates read as {orders[0]}")
    if not all(re.search(r"\d{4}", cell) for cell in cells):
        account.note("date_format", f"two-digit years read as {1900 + _CENTURY_PIVOT} to {1999 + _CENTURY_PIVOT}")
    return [readings(cell)[orders[0]] for cell in cells]
