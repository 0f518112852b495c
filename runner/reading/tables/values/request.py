"""What one reading is asked for, and has to hand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats, Mask
from runner.reading.account import Account, Ages, ages_text, name_rows
from runner.reading.keys import TableKeys
from runner.reading.tables.layout.series import Series

InRange = Callable[[Floats, Floats], Mask]
"""Which rows are wanted, given their first ages and widths."""


@dataclass(frozen=True)
class Scope:
    """The user's keys, the account being kept, and every series of the files."""

    keys: TableKeys
    account: Account
    found: list[Series]
    in_range: InRange | None = None
    """None for a table of rates, which is read whole."""
    pool: bool = False
    notes_range: bool = True
    """False for one slice of a surface, whose ages are accounted for as a whole."""

    def wanted(self, rows: Sequence[Ages]) -> list[Ages]:
        """The rows in the chosen ages. Others are dropped unread, so that an age range gets round a bad row."""
        if self.in_range is None or not rows:
            return list(rows)
        age, width = np.array(rows).T
        keep = self.in_range(age, width)
        if left_out := [ages for ages, kept in zip(rows, keep, strict=True) if not kept]:
            if self.notes_range:
                self.account.note(f"left out {name_rows(left_out)} (outside the chosen ages)")
                self.account.take("Left out", f"{name_rows(left_out)}: outside the chosen ages")
            starts_inside = self.in_range(age, np.ones_like(width)) & ~keep
            for index in np.flatnonzero(starts_inside).tolist():
                self.account.warn(
                    f"The group {ages_text(rows[index])} starts within the chosen ages but goes beyond "
                    f"{self.keys.group}.max_age, so all of it is left out."
                )
        return [ages for ages, kept in zip(rows, keep, strict=True) if kept]

    def cure(self, ages: Ages, every: Sequence[Ages]) -> str:
        """How to get round a bad row."""
        if self.in_range is None:
            return "Correct the row."
        later = every.index(ages) >= len(every) / 3
        limit = f"max_age={ages[0] - 1:g}" if later else f"min_age={sum(ages):g}"
        return f"Correct the row, or leave it out with {self.keys.group}.{limit}."
