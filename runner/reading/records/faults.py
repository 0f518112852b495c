"""Bad records: found by cause, and reported by count and row number alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from methods.arrays import Floats, Indices, Mask
from methods.errors import InvalidInput
from methods.exposure.calendar import years_between
from methods.exposure.tabulation import MAX_AGE
from methods.notices import key
from runner.reading.account import Account
from runner.reading.records.days import BLANK, IMPOSSIBLE

_ROWS_NAMED = 5
_YOUNGEST_WITHOUT_CENTURY = 16
"""An entrant who seems younger, by a two-digit year of birth, may be 100 years older."""
_SHORTEST_YEAR = 365
_TOO_OLD = f"an age below 0 or above {MAX_AGE}"


@dataclass(eq=False)
class Faults:
    """The bad rows so far. Each is counted under the first cause that it meets."""

    numbers: Indices
    bad: Mask = field(init=False)
    causes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.bad = np.zeros(self.numbers.size, dtype=bool)

    def add(self, cause: str, wrong: Mask, among: Indices | None = None) -> None:
        """Mark the rows that are `wrong`: of all the rows, or of those `among`."""
        rows = np.flatnonzero(wrong) if among is None else among[wrong]
        rows = rows[~self.bad[rows]]
        if rows.size:
            self.bad[rows] = True
            first = ", ".join(map(str, self.numbers[rows[:_ROWS_NAMED]]))
            more = f" and {rows.size - _ROWS_NAMED:,} more" if rows.size > _ROWS_NAMED else ""
            self.causes.append(f"{rows.size:,} with {cause} (row{'s' if rows.size > 1 else ''} {first}{more})")

    def refuse(self, file: str) -> None:
        """If there are any."""
        if self.causes:
            raise InvalidInput(
                f"{file} has {self._count()}: {'; '.join(self.causes)}. "
                f"Correct them, or leave them out with {key('dataset.invalid')}=drop."
            )

    def report(self, file: str, event: Mask, account: Account) -> None:
        """Say what dropping them loses."""
        if self.bad.all():
            raise InvalidInput(
                f"{file} has only bad records: {'; '.join(self.causes)}. Check {key('dataset.columns')}."
            )
        if self.causes:
            lost = f"{np.count_nonzero(event & self.bad):,} of the {np.count_nonzero(event):,} events"
            account.warn(
                "records_dropped", f"{file}: dropped {self._count()}, and with them {lost}: {'; '.join(self.causes)}."
            )

    def _count(self) -> str:
        count = np.count_nonzero(self.bad)
        return f"{count:,} bad record{'s' if count > 1 else ''}"


def check_dates(days: Mapping[str, Indices], event: Mask, no_status: Mask, today: int, faults: Faults) -> None:
    """What is wrong with a record's dates, whatever its age."""
    entry, exit_, birth = days["entry"], days["exit"], days.get("birth")
    if birth is not None:
        faults.add("a missing or impossible date of birth", birth <= BLANK)
    faults.add("a missing or impossible date of entry", entry <= BLANK)
    faults.add("an impossible date of exit", exit_ == IMPOSSIBLE)
    faults.add("an event but no date of exit", event & (exit_ == BLANK))
    faults.add("a date of exit but no status", no_status & (exit_ > BLANK) & (exit_ <= today))
    if birth is not None:
        faults.add("birth after today", birth > today)
    faults.add("entry after today", entry > today)
    faults.add("an event after today", event & (exit_ > today))
    faults.add("exit before entry", (exit_ > BLANK) & (exit_ < entry))
    if birth is not None:
        faults.add("entry before birth", entry < birth)


def check_births(birth: Indices, entry: Indices, last_seen: Indices, two_digit: Mask, faults: Faults) -> None:
    """The ages that the dates imply. Exact ages are worked out only for the few rows that could be wrong."""
    old = np.flatnonzero(~faults.bad & (last_seen - birth > MAX_AGE * _SHORTEST_YEAR))
    faults.add(_TOO_OLD, years_between(birth[old], last_seen[old]) > MAX_AGE, among=old)
    short = np.flatnonzero(~faults.bad & two_digit)
    young = years_between(birth[short], entry[short]) < _YOUNGEST_WITHOUT_CENTURY
    faults.add(f"a two-digit year of birth and an entry age under {_YOUNGEST_WITHOUT_CENTURY}", young, among=short)


def check_issue_ages(age: Floats, entry: Indices, last_seen: Indices, faults: Faults) -> None:
    """For whole ages at issue in place of births."""
    faults.add("a missing age at entry", ~np.isfinite(age))
    faults.add("an age at entry that is not whole", age != np.floor(age))
    faults.add(_TOO_OLD, age < 0)
    old = np.flatnonzero(~faults.bad & (age + (last_seen - entry) / _SHORTEST_YEAR > MAX_AGE))
    faults.add(_TOO_OLD, age[old] + years_between(entry[old], last_seen[old]) > MAX_AGE, among=old)


def check_exact_ages(entry: Floats, exit_: Floats, no_status: Mask, faults: Faults) -> None:
    """For ages in place of dates."""
    faults.add("a missing age at entry or exit", np.isnan(entry) | np.isnan(exit_))
    faults.add("an age at exit but no status", no_status)
    faults.add("exit before entry", exit_ < entry)
    faults.add(_TOO_OLD, (entry < 0) | (exit_ > MAX_AGE))
