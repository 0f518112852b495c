"""The window of a study: its days, the spells inside it, and whether the records seem to fill it."""

from dataclasses import dataclass

import numpy as np

from methods.arrays import Mask
from methods.errors import InvalidInput
from methods.exposure.calendar import date_of, is_anniversary
from methods.exposure.spells import Spells
from methods.notices import Notice, key
from runner.reading.account import Account
from runner.reading.records.columns.cells import Cells
from runner.reading.records.keys import RecordKeys

_YEAR = 366
"""Days. Events are expected within this of each end of the window."""


@dataclass(frozen=True)
class Window:
    """The first and last days, both included."""

    first: int
    last: int
    keys: RecordKeys

    @classmethod
    def of(cls, spells: Spells, keys: RecordKeys, today: int, file: str) -> "Window":
        """As asked for, or else from the earliest entry to the latest exit."""
        start, end = keys.window()
        if end is None and (in_force := np.count_nonzero(spells.stop > today + 1)):
            raise InvalidInput(
                f"{file}: {in_force:,} of the records are in force, with a blank or future exit. Set "
                f"{key('dataset.end')} to the last day for which the file is complete, as in "
                f"{key('dataset.end')}=2024-12-31."
            )
        first = int(spells.start.min()) if start is None else start
        return cls(first, int(spells.stop.max()) - 1 if end is None else end, keys)

    def described(self) -> Notice:
        """An end that comes from a record is given by its year alone."""
        (start, end), first, last = self.keys.window(), date_of(self.first), date_of(self.last)
        opens = f"the earliest entry, in {first.year}," if start is None else first
        closes = f"the latest exit, in {last.year}" if end is None else last
        years = "; whole policy years only, with an exit on an anniversary in the year just ended"
        text = f"window from {opens} to {closes}; exit day {self.keys.exit_day}"
        return Notice("study_window", text + years if self.keys.whole_years else text)

    def ended(self, spells: Spells) -> Spells:
        """Without the days of exit that are not at risk. An event on its own day of entry keeps that day."""
        one_day = spells.stop == spells.start + 1
        if self.keys.exit_day == "excluded":
            return spells.replace(stop=spells.stop - ~(spells.event & one_day))
        if self.keys.whole_years:
            return spells.replace(stop=spells.stop - (is_anniversary(spells.entry, spells.stop - 1) & ~one_day))
        return spells

    def inside(self, ended: Spells) -> Spells:
        """The parts that are studied."""
        return (ended.in_whole_years if self.keys.whole_years else ended.within)(self.first, self.last)

    def at_start(self, spells: Spells, used: Spells) -> Mask:
        """Those used that came into the study already in force. Some extracts date them all on its first day."""
        if self.keys.window()[0] is not None and spells.start.min() == self.first:
            return used.entry == self.first
        return used.start > used.entry

    def at_end(self, spells: Spells, ended: Spells, used: Spells, status: Cells) -> Mask:
        """Those used that outlast the study. Some extracts give them its last day as their exit.

        Each of `used` has its place among `spells` as its group.
        """
        outlast = used.stop < ended.stop[used.group]
        if spells.stop.max() == self.last + 1:
            outlast |= ((spells.stop == self.last + 1) & ~status.rows_meaning("ended"))[used.group] & ~used.event
        return outlast

    def check(self, ended: Spells, used: Spells, today: int, file: str, account: Account) -> None:
        """Refuse an empty window, and warn of one that reaches beyond the records."""
        if not len(used):
            what = "has a whole policy year" if self.keys.whole_years else "is at risk"
            raise InvalidInput(
                f"No record of {file} {what} in the window. Check {key('dataset.start')} and {key('dataset.end')}."
            )
        start, end = self.keys.window()
        event_days = ended.stop[ended.event] - 1
        if start is None and event_days.size and event_days.min() - self.first >= _YEAR:
            account.warn(
                "early_events_missing",
                f"{file}: the first event comes over a year after the first entry. If the extract lacks earlier ones, "
                f"the rates are understated. Set {key('dataset.start')} to the first day for which it is complete.",
            )
        if self.last > today:
            account.warn(
                "window_in_future",
                "The window ends after today, so it counts exposure whose events cannot be known yet.",
            )
        elif end is not None and event_days.size and self.last - event_days.max() >= _YEAR:
            account.warn(
                "late_events_missing",
                f"{file}: the window ends over a year after the last event. If the extract lacks later ones, the "
                f"rates are understated. Set {key('dataset.end')} to the last day for which it is complete.",
            )
