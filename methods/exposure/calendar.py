"""Anniversaries and the time between dates, for millions of dates at once.

A date is a whole number of days since 1 January 1970. Everything is looked up in tables, which is several times
quicker than NumPy's own calendar.
"""

import datetime
import functools
from typing import NamedTuple

import numpy as np

from methods.arrays import Floats, Indices, Mask

FIRST_YEAR, LAST_YEAR = 1500, 2400
"""The tables' range, which leaves a margin around any date that a file can give."""

_EPOCH = datetime.date(1970, 1, 1)
_PLACES = 366
_LEAP_DAY = 59
"""The place of 29 February among the days of a leap year, counting from 0."""


class _Tables(NamedTuple):
    first_day: int
    year: Indices
    """Of each day from `first_day`, counted from `FIRST_YEAR`."""
    place: Indices
    """Of each day's month and day among the days of a leap year."""
    anniversary: Indices
    """The day on which each place falls in each year, flattened from (years, places)."""


def day_number(date: datetime.date) -> int:
    """The days from 1 January 1970 to `date`."""
    return (date - _EPOCH).days


def date_of(day: float) -> datetime.date:
    """The reverse of `day_number`."""
    return _EPOCH + datetime.timedelta(int(day))


def new_year(day: Indices) -> Indices:
    """1 January of each day's year."""
    tables = _tables()
    return tables.anniversary[tables.year[day - tables.first_day] * _PLACES]


def years_between(anchor: Indices, day: Indices) -> Floats:
    """Whole years from `anchor` to the start of `day`, plus the days since the last anniversary over that year's days.

    Anniversaries are counted from the anchor itself, and 29 February falls on the 28th in common years.

    >>> born, seen = day_number(datetime.date(1948, 2, 29)), day_number(datetime.date(2021, 2, 28))
    >>> years_between(np.array([born, born]), np.array([seen, seen + 73]))
    array([73. , 73.2])
    """
    years, last, following = _anniversaries(anchor, day)
    return years + np.divide(day - last, following - last, dtype=np.float64)


def last_anniversary(anchor: Indices, day: Indices | int) -> Indices:
    """The anniversary that is on or before each day."""
    return _anniversaries(anchor, day)[1]


def next_anniversary(anchor: Indices, day: Indices | int) -> Indices:
    """The anniversary that is on or after each day."""
    return _anniversaries(anchor, day - 1)[2]


def is_anniversary(anchor: Indices, day: Indices) -> Mask:
    """The anchor itself counts as one."""
    return last_anniversary(anchor, day) == day


def _anniversaries(anchor: Indices, day: Indices | int) -> tuple[Indices, Indices, Indices]:
    """The whole years from `anchor` to `day`, the anniversary that completes them, and the one after."""
    tables = _tables()
    anchor_row = anchor - tables.first_day
    place = tables.place[anchor_row]
    year = tables.year[day - tables.first_day]
    year = year - (tables.anniversary[year * _PLACES + place] > day)  # This year's anniversary is still to come.
    cell = year * _PLACES + place
    return year - tables.year[anchor_row], tables.anniversary[cell], tables.anniversary[cell + _PLACES]


@functools.cache
def _tables() -> _Tables:
    years = np.arange(FIRST_YEAR, LAST_YEAR + 2)
    starts = (years - _EPOCH.year).astype("datetime64[Y]").astype("datetime64[D]").astype(np.intp)
    lengths = np.diff(starts)
    common = lengths < _PLACES

    year = np.repeat(np.arange(lengths.size), lengths)
    day_of_year = np.arange(starts[0], starts[-1]) - starts[year]
    place = day_of_year + (common[year] & (day_of_year >= _LEAP_DAY))

    places = np.arange(_PLACES)
    anniversary = starts[:-1, None] + places - (common[:, None] & (places >= _LEAP_DAY))
    return _Tables(int(starts[0]), year, place, anniversary.ravel())
