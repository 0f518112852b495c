"""A surface's standard table, looked up in its cells as a log force, which serves for both q and m."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from methods.arrays import Floats, Indices, Mask
from methods.columns import name_ages
from methods.errors import InvalidInput, NotApplicable
from methods.experience import Experience
from methods.life.shift import shifted
from methods.notices import key
from methods.rates import force_of
from methods.surfaces.grid import Grid, spread
from methods.surfaces.select.conventions import attained_ages, policy_years, select_period
from methods.surfaces.select.ultimate import ultimate_ages
from methods.surfaces.surface import Surface

_OLD_AGE_SLOPE = 0.1
"""The rise in the log force for each year beyond the table's last age, in cells whose rates are never reported."""
_NO_RATE = "A rate of 0, a q of 1 and an open group count as none."
_NARROW = f"Use another table, or narrow the data with {key('dataset.min_age')} and {key('dataset.max_age')}."


@dataclass(frozen=True, eq=False)
class Standard:
    """The log force of a standard table, moved to the exact ages of the surface that it serves."""

    surface: Surface
    issue_ages: Floats
    policy_years: Floats
    select: Floats
    """(issue ages, policy years), and NaN where the table has no rate. A table by age is one ultimate column."""
    period: int
    """The table's own select period, which is 0 for a table by age."""

    @staticmethod
    @lru_cache(maxsize=1)
    def of(surface: Surface) -> "Standard":
        """That of a surface which has one. The latest is kept, since a fit, its checks and its tables all use it."""
        table = surface.standard
        assert table is not None
        usable = _usable(table)
        rate = np.where(usable, table.crude, np.nan)
        force = force_of(rate, table.exposure_type)
        if isinstance(table, Surface):
            ages, years, period = table.ages, policy_years(table), select_period(table)
            by_year = spread(table, force, np.nan).T
        else:
            ages, years, period = table.age, np.ones(1), 0
            by_year = np.array([force])
        for by_age in by_year:
            if (known := ~np.isnan(by_age)).sum() > 1:
                by_age[known] = shifted(ages[known], by_age[known], surface.age_offset - table.age_offset, "central")
        return Standard(surface, ages, years, np.log(by_year.T), period)

    @property
    def is_select(self) -> bool:
        """Whether it gives the surface select rates. By year, only its ultimate rates are used."""
        return self.period > 0 and self.surface.axis == "duration"

    @property
    def last_select_year(self) -> int:
        """The last policy year that is given a select rate. A pooled duration is given the ultimate rates."""
        return min(self.period, self.surface.pooled_after or self.period)

    def ultimate(self, age: Floats) -> Floats:
        """By attained age, with any that the table lacks filled in from its neighbours."""
        ages, log_force = self.ultimate_table()
        return np.interp(age, ages, log_force) + _OLD_AGE_SLOPE * np.maximum(age - ages[-1], 0)

    def log_force(self, further: int = 0, ultimate_after: int | None = None) -> Floats:
        """Over the surface's rectangle and `further` more years or durations, (ages, times).

        After the policy year `ultimate_after`, the table's ultimate rates apply even if it still has select ones.
        By default that is once both the data and their select period have ended.
        """
        surface = self.surface
        if surface.axis == "year":
            return np.tile(self.ultimate(surface.ages)[:, None], surface.times.size + further)
        if ultimate_after is None:
            ultimate_after = max(select_period(surface), int(policy_years(surface)[-1]))
        policy_year = policy_years(surface, further)
        select = self._select(policy_year)
        is_ultimate = np.isnan(select) | (policy_year > ultimate_after)
        return np.where(is_ultimate, self.ultimate(attained_ages(surface, further)), select)

    def select_in_cells(self, issue_age: Floats, policy_year: Floats) -> Floats:
        """The log force in each of some cells, and NaN where the table has none."""
        rows, has_row = _found(self.issue_ages, issue_age)
        columns, has_column = _found(self.policy_years, policy_year)
        return np.where(has_row & has_column, self.select[rows, columns], np.nan)

    def lacking(self) -> str:
        """Words for the rates that the graduation needs and the table lacks, with the cure; empty if there are none.

        An open group needs none, since it has a level of its own.
        """
        surface = self.surface
        single = np.isfinite(surface.width) if surface.width is not None else np.ones(len(surface), dtype=bool)
        if surface.axis == "year":
            return self._lacking_ages(surface.ages[: surface.ages.size - surface.has_open_group], "at")
        years = policy_years(surface)
        absent = (np.isnan(self._select(years)) & (years <= self.last_select_year))[surface.places] & single
        if absent.any():
            return f"no select rate for issue {surface.name_cells(absent)}. {self._cure_for_select(absent)}"
        later = single & (years[surface.places[1]] > self.last_select_year)
        if of_cells := self._lacking_ages(attained_ages(surface)[surface.places][later], "for lives who reach"):
            return of_cells
        return self._lacking_ages(ultimate_ages(Grid.of(surface)), "for the graduated ultimate table at")

    def _lacking_ages(self, wanted: Floats, where: str) -> str:
        known, _ = self.ultimate_table()
        if not (missing := np.setdiff1d(wanted, known)).size:
            return ""
        cure = "Use a table that has every age." if _in_gaps(missing, known) else _NARROW
        extent = f"its rates run from age {known[0]:g} to {known[-1]:g}"
        return f"no rate {where} {name_ages(missing)}: {extent}. {_NO_RATE} {cure}"

    def _cure_for_select(self, absent: Mask) -> str:
        has_select = ~np.isnan(self.select[:, self.policy_years <= self.period]).all(axis=1)
        if not _in_gaps(self.surface.age[absent], self.issue_ages[has_select]):
            return f"{_NO_RATE} {_NARROW}"
        return (
            "It skips some issue ages, and they are never interpolated. Use a table that has every issue age, or this "
            f"one's ultimate rates alone: in a Society of Actuaries file, {key('dataset.standard.sheet')} chooses them "
            "by number."
        )

    def ultimate_table(self) -> tuple[Floats, Floats]:
        """Each attained age that has a rate, and that of the longest duration at which it is reached."""
        by_year = self.select.T[::-1]
        reached = self.issue_ages + self.policy_years[::-1, None] - 1
        known = ~np.isnan(by_year)
        ages, longest = np.unique(reached[known], return_index=True)
        return ages, by_year[known][longest]

    def _select(self, policy_year: Floats) -> Floats:
        """At the surface's issue ages, in these policy years. NaN where the table has no select rate."""
        rows, has_row = _found(self.issue_ages, self.surface.ages)
        columns, has_column = _found(self.policy_years, policy_year)
        has_column &= policy_year <= self.last_select_year
        return np.where(np.outer(has_row, has_column), self.select[np.ix_(rows, columns)], np.nan)


def check_standard(surface: Surface, label: str = "The standard table") -> None:
    """Refuse a standard table that cannot serve this surface."""
    if (table := surface.standard) is None:
        return
    if surface.grouped:
        raise NotApplicable(
            "A standard table gives rates at single ages, but these data are in age groups. "
            "Leave out the standard table, or use data by single age."
        )
    in_groups = table.grouped if isinstance(table, Surface) else not table.single_ages
    if in_groups:
        raise InvalidInput(f"{label} is in age groups, but a standard needs single ages. Use a complete table.")
    if np.unique(table.age[_usable(table)]).size < 2:
        raise InvalidInput(f"{label} has next to no rates above 0 and short of certain death. Use another table.")
    if lacking := Standard.of(surface).lacking():
        raise InvalidInput(f"{label} has {lacking}")


def _in_gaps(missing: Floats, known: Floats) -> bool:
    """Whether the table skips any of these ages within its own range, which narrower data would not mend."""
    skipped = np.setdiff1d(missing, known)
    return bool(((skipped > known.min(initial=np.inf)) & (skipped < known.max(initial=-np.inf))).any())


def _usable(table: Experience | Surface) -> Mask:
    """The rates that have a log force, and are those of a single age."""
    usable = table.observed & (table.crude > 0)
    if table.exposure_type == "initial":
        usable &= table.crude < 1
    return usable if table.width is None else usable & np.isfinite(table.width)


def _found(among: Floats, wanted: Floats) -> tuple[Indices, Mask]:
    """The place of each wanted value among the sorted ones, and whether it is really there."""
    places = np.minimum(np.searchsorted(among, wanted), among.size - 1)
    return places, among[places] == wanted
