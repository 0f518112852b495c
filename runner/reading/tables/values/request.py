"""What one reading is asked for, and has to hand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from methods.arrays import Floats, Mask
from methods.notices import has_key, key
from runner.reading.account import Account, Ages, ages_text, first_ages, name_rows
from runner.reading.keys import Columns, TableKeys
from runner.reading.tables.layout.series import Series

Pool = bool | Literal["deaths"]
"""Whether rows of the same age are added together; or their deaths alone, with the mean of their exposure."""
InRange = Callable[[Floats, Floats], Mask]
"""Which rows are wanted, given their first ages and widths."""


@dataclass(frozen=True)
class Scope:
    """The user's keys, the account being kept, and every series of the files."""

    keys: TableKeys
    account: Account
    in_range: InRange | None = None
    """The ages wanted. None for a table of rates, which is read whole and for its rates before its counts."""
    pool: Pool = False
    of_deaths: bool = True
    """False for another decrement, such as lapses, whose rates need not be like mortality."""
    found: list[Series] = field(default_factory=list)
    notes_range: bool = True
    """False for one slice of a surface, whose ages are accounted for as a whole."""

    def with_keys(self, **changes: Any) -> "Scope":
        """The same, with some keys changed."""
        return replace(self, keys=replace(self.keys, **changes))

    def aside(self, columns: Columns) -> "Scope":
        """For the squares or the lives that go with amounts, which have been accounted for already."""
        # Central, since squares of amounts below 1 are less than the deaths.
        return replace(self.with_keys(columns=columns, exposure_type="central"), account=Account())

    def wanted(self, rows: Sequence[Ages]) -> list[Ages]:
        """The rows in the chosen ages. Others are dropped unread, so that an age range gets round a bad row."""
        if self.in_range is None or not rows:
            return list(rows)
        age, width = np.array(rows).T
        keep = self.in_range(age, width)
        if left_out := [ages for ages, kept in zip(rows, keep, strict=True) if not kept]:
            if self.notes_range:
                self.account.note(
                    "ages_left_out",
                    f"left out {name_rows(left_out)} (outside the chosen ages)",
                    ages=first_ages(left_out),
                )
                self.account.take("Left out", f"{name_rows(left_out)}: outside the chosen ages")
            starts_inside = self.in_range(age, np.ones_like(width)) & ~keep
            for index in np.flatnonzero(starts_inside).tolist():
                self.account.warn(
                    "group_beyond_max_age",
                    f"The group {ages_text(rows[index])} starts within the chosen ages but goes beyond "
                    f"{key('dataset.max_age')}, so all of it is left out.",
                    ages=rows[index][:1],
                )
        return [ages for ages, kept in zip(rows, keep, strict=True) if kept]

    def cure(self, ages: Ages, every: Sequence[Ages]) -> str:
        """How to get round a bad row."""
        if not has_key("dataset.max_age"):
            return "Correct the row."
        later = every.index(ages) >= len(every) / 3
        name, limit = ("max_age", ages[0] - 1) if later else ("min_age", sum(ages))
        return f"Correct the row, or leave it out with {key(f'dataset.{name}')}={limit:g}."
