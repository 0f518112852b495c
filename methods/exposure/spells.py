"""Periods at risk, and the ages through which they run."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from methods.arrays import Floats, Indices, Mask
from methods.exposure.calendar import last_anniversary, new_year, next_anniversary, years_between
from methods.rates import ExposureType

AgeBasis = Literal["last", "nearest", "next"]
RateYear = Literal["birthday", "policy", "calendar"]

_SHIFT = {"last": 0.0, "nearest": 0.5, "next": 1.0}
"""s: what is added to an exact age before its fraction is dropped."""
_DECIMALS = 10
"""Exact ages are rounded to this, so that 65.1 less 60.1 is five whole years."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Spells:
    """One period at risk for each record, from `start` up to but not including `stop`.

    Times are day numbers, which are whole, or else exact ages in years. These are personal data, and have no repr.
    """

    start: NDArray[Any] = dataclasses.field(repr=False)
    stop: NDArray[Any] = dataclasses.field(repr=False)
    event: Mask = dataclasses.field(repr=False)
    """Whether the spell ends in the decrement that is studied."""
    entry: NDArray[Any] = dataclasses.field(repr=False)
    """The time from which policy years are counted. A window moves `start`, but not this."""
    birth: Indices | None = dataclasses.field(default=None, repr=False)
    issue_age: Floats | None = dataclasses.field(default=None, repr=False)
    """The whole age at entry, where there are dates but no births."""
    amount: Floats | None = dataclasses.field(default=None, repr=False)
    life: Indices | None = dataclasses.field(default=None, repr=False)
    """A number that the spells of one life share."""
    group: Indices | None = dataclasses.field(default=None, repr=False)
    """The segment, numbered from 0."""

    def __len__(self) -> int:
        return self.start.size

    @property
    def dated(self) -> bool:
        """False for exact ages."""
        return self.start.dtype.kind == "i"

    def replace(self, **changes: Any) -> "Spells":
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def take(self, rows: Mask | Indices | slice) -> "Spells":
        """Some of the spells."""
        return Spells(**{name: column[rows] for name, column in vars(self).items() if column is not None})

    def within(self, first_day: Indices | int, last_day: Indices | int) -> "Spells":
        """The parts inside a window, both days included. An event after the window is a survivor to its end."""
        overlaps = (
            (self.start <= last_day) & (self.stop > first_day) & (self.start < self.stop) & (first_day <= last_day)
        )
        rows = np.flatnonzero(overlaps)
        first, last = (day[rows] if isinstance(day, np.ndarray) else day for day in (first_day, last_day))
        inside = self.take(rows)  # A copy, which is clipped in place to spare the memory of another.
        inside.event[inside.stop > last + 1] = False
        np.maximum(inside.start, first, out=inside.start)
        np.minimum(inside.stop, last + 1, out=inside.stop)
        return inside

    def in_whole_years(self, first_day: int, last_day: int) -> "Spells":
        """The parts in the policy years that lie wholly inside a window."""
        return self.within(next_anniversary(self.entry, first_day), last_anniversary(self.entry, last_day + 1) - 1)

    def in_years_ending(self, first_day: int, last_day: int) -> "Spells":
        """The parts in the policy years whose last days are inside a window."""
        return self.within(last_anniversary(self.entry, first_day), last_anniversary(self.entry, last_day + 1) - 1)


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """How time at risk is assigned to ages."""

    age_basis: AgeBasis = "last"
    rate_year: RateYear = "birthday"
    exposure_type: ExposureType = "central"
    whole_years: bool = False
    """Whether policy years are kept whole, so that each belongs to the calendar year in which it ends."""

    @property
    def age_offset(self) -> float:
        """The mean exact age at which the row for age x begins, less x.

        Anniversaries and new years fall, on average, half-way between birthdays.
        """
        return (0.0 if self.rate_year == "birthday" else 0.5) - _SHIFT[self.age_basis]

    def issue_age(self, spells: Spells) -> Floats:
        """The whole age at entry."""
        if spells.issue_age is not None:
            return spells.issue_age
        exact = spells.entry if spells.birth is None else years_between(spells.birth, spells.entry)
        return np.floor(exact + _SHIFT[self.age_basis])

    def positions(self, spells: Spells) -> tuple[Floats, Floats]:
        """u₀ and u₁: where each spell starts and stops on a scale on which age x runs from x to x + 1."""
        shift = _SHIFT[self.age_basis]
        if not spells.dated:
            ahead = self.issue_age(spells) - spells.entry if self.rate_year == "policy" else shift
            return np.round(spells.start + ahead, _DECIMALS), np.round(spells.stop + ahead, _DECIMALS)
        at_anchor: Floats | float
        if self.rate_year == "policy":
            anchor, at_anchor = spells.entry, self.issue_age(spells)
        elif spells.birth is None:
            raise ValueError(f"rate_year={self.rate_year} needs dates of birth.")
        elif self.rate_year == "calendar":
            anchor = new_year(spells.start)
            at_anchor = np.floor(years_between(spells.birth, anchor) + shift)
        else:
            anchor, at_anchor = spells.birth, shift
        return at_anchor + years_between(anchor, spells.start), at_anchor + years_between(anchor, spells.stop)
