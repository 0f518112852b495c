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
from runner.reading.records.columns.days import BLANK, IMPOSSIBLE

_ROWS_NAMED = 5
_YOUNGEST_WITHOUT_CENTURY = 16
"""An entrant who seems younger, by a two-digit year of birth, may be 100 years older."""
_SHORTEST_YEAR = 365
_YOUNGER_AT_EXIT = "exit before entry, by their ages"
_TOO_OLD = f"an age below 0 or above {MAX_AGE}"


@dataclass(eq=False)
class Faults:
    """The bad rows so far. Each is counted under the first cause that it meets."""

    numbers: Indices
    bad: Mask = field(init=False)
    rows: dict[str, Indices] = field(default_factory=dict)
    """By cause."""

    def __post_init__(self) -> None:
        self.bad = np.zeros(self.numbers.size, dtype=bool)

    def add(self, cause: str, wrong: Mask, among: Indices | None = None) -> None:
        """Mark the rows that are `wrong`: of all the rows, or of those `among`."""
        rows = np.flatnonzero(wrong) if among is None else among[wrong]
        rows = rows[~self.bad[rows]]
        if rows.size:
            self.bad[rows] = True
            self.rows[cause] = np.union1d(self.rows.get(cause, rows), rows)

    def keep_only(self, chosen: Mask) -> None:
        """Forget the faults of the other rows."""
        self.bad &= chosen
        self.rows = {cause: rows[chosen[rows]] for cause, rows in self.rows.items() if chosen[rows].any()}

    def check_some_are_good(self, chosen: Mask, file: str) -> None:
        """Refuse if none of the chosen rows is."""
        if not (chosen & ~self.bad).any():
            raise InvalidInput(
                f"{file} has only bad records: {self._causes()}. Correct them, or check {key('dataset.columns')}."
                f"{self._hint()}"
            )

    def refuse(self, file: str, bias: str) -> None:
        """If there are any. `bias` says why they cannot simply be dropped, if there is a reason."""
        if self.rows:
            cure = f"Correct them, or leave them out with {key('dataset.invalid')}=drop."
            if bias:
                cure = f"Correct them: they are {bias}, so the rates would be wrong without them.{self._hint()}"
            raise InvalidInput(f"{file} has {self._count()}: {self._causes()}. {cure}")

    def report(self, file: str, event: Mask, bias: str, account: Account) -> None:
        """Say what dropping them loses. `event` marks the events among the chosen rows."""
        if self.rows:
            lost = f"{np.count_nonzero(event & self.bad):,} of the {np.count_nonzero(event):,} events"
            account.warn("records_dropped", f"{file}: dropped {self._count()}, and with them {lost}: {self._causes()}.")
        if bias:
            account.warn(
                "status_mostly_dropped",
                f"{file}: the dropped records include {bias}. Those that are left are no fair sample, and their rates "
                f"may be far out. Correct the bad records, and leave out {key('dataset.invalid')}=drop.",
            )

    def bias(self, status: Indices, event: Mask, among: Mask) -> str:
        """Words for the status that dropping would take most of; empty if there is none.

        `status` numbers each row's status, which is known only `among` some rows. It is not named, since it comes from
        bad rows. One record alone is no status, unless it is the event.
        """
        events, lost = np.count_nonzero(event & among), np.count_nonzero(event & among & self.bad)
        if 2 * lost > events:
            return f"{lost:,} of the {events:,} events"
        records = np.bincount(status[among], minlength=1)
        bad = np.bincount(status[among & self.bad], minlength=records.size)
        worst = np.argmax(bad * (2 * bad > records))
        is_most = bad[worst] > 1 and 2 * bad[worst] > records[worst]
        return f"{bad[worst]:,} of the {records[worst]:,} records of one status" if is_most else ""

    def _count(self) -> str:
        count = np.count_nonzero(self.bad)
        return f"{count:,} bad record{'s' if count > 1 else ''}"

    def _causes(self) -> str:
        found = (f"{rows.size:,} with {cause} ({name_rows(self.numbers[rows])})" for cause, rows in self.rows.items())
        return "; ".join(found)

    def _hint(self) -> str:
        if 2 * len(self.rows.get(_YOUNGER_AT_EXIT, ())) <= self.numbers.size:
            return ""
        return f" If the column of exits holds the time since entry, name it with {key('dataset.columns.follow_up')}."


def name_rows(numbers: Indices) -> str:
    """The first few, for a message: ``rows 2, 3, 5, 8, 13 and 40 more``."""
    first = ", ".join(map(str, numbers[:_ROWS_NAMED]))
    more = f" and {numbers.size - _ROWS_NAMED:,} more" if numbers.size > _ROWS_NAMED else ""
    return f"row{'s' if numbers.size > 1 else ''} {first}{more}"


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
    faults.add(_YOUNGER_AT_EXIT, exit_ < entry)
    faults.add(_TOO_OLD, (entry < 0) | (exit_ > MAX_AGE))
