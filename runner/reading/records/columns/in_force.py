"""Records that have no date of exit, and so count as in force, though something else says that they have ended."""

import datetime
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from methods.arrays import Indices, Mask
from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account
from runner.reading.cells import headings
from runner.reading.cells.numbers import is_missing
from runner.reading.records.columns.cells import Cells, comparable
from runner.reading.records.columns.days import BLANK, Dates
from runner.reading.records.columns.privacy import Labels
from runner.reading.records.keys import RecordKeys, several

_LONGEST_NOTICE = 366
"""Days. An exit may be booked this far ahead. A later one, such as 9999-12-31, only stands in for a blank."""
_JOINED_DATE = r"(?<=[a-z])(date|s?datum)$"
"""The word for a date where it ends another, as in ``Stornodatum``."""
_SAMPLE = 500
"""Distinct cells, from which a column is told to hold dates before the whole of it is read as such."""
_CURE = "Put the dates of every kind of exit in one column."
_CONFIRM = f"list the statuses that mean in force with {key('dataset.in_force')}."


def other_exit_columns(names: Sequence[str], in_use: Collection[int]) -> list[int]:
    """The columns, beside those in use, that are headed as the date of some kind of exit."""
    found = []
    for position, name in enumerate(names):
        text = headings.words(re.sub(r"\(.*\)|\[.*\]", "", name))
        text = " ".join(vocabulary.within("records.date").sub(" ", text).split())
        kind = re.sub(_JOINED_DATE, "", text)
        if position not in in_use and (
            vocabulary.means("records.exit", text) or vocabulary.means("records.ended", kind)
        ):
            found.append(position)
    return found


def latest_days(column: pa.ChunkedArray, heading: str, epoch: datetime.date) -> Indices | None:
    """The latest that each row's day could be, in any order of day and month. None unless the column holds dates.

    Under ``Surrender``, bare numbers are more likely money than day numbers.
    """
    try:
        cells = Cells.of(column)
    except InvalidInput:  # Such as lists or bytes, which do no harm in a column that is not used.
        return None
    distinct = cells.distinct[:_SAMPLE]
    sample = Dates.of(Cells(distinct, np.arange(len(distinct))))
    names_dates = vocabulary.mentions("records.date", headings.words(heading)) or re.search(_JOINED_DATE, heading)
    if not sample.readable.any() or (sample.serial and not names_dates):
        return None
    return Dates.of(cells, epoch).days.max(axis=0)[cells.codes]


def undated(exit_: Indices, today: int) -> Mask:
    """The rows with no date of exit."""
    return (exit_ == BLANK) | (exit_ > today + _LONGEST_NOTICE)


def not_listed(status: Cells, keys: RecordKeys) -> Mask:
    """The rows whose status is not among those that the user calls in force. A blank one always is."""
    declared = set(map(comparable, several(keys.in_force)))
    if declared & set(map(comparable, several(keys.event))):
        raise InvalidInput(
            f"A status cannot be both {key('dataset.event')} and {key('dataset.in_force')}. Take it out of one."
        )
    unlisted = [bool(text) and comparable(text) not in declared for text in status.texts]
    return np.array(unlisted)[status.codes]


@dataclass(frozen=True, eq=False)
class Censored:
    """The good records whose status is not the event."""

    rows: Mask
    """Which of the good records they are. The other arrays have an entry for every one."""
    status: Labels = field(repr=False)
    entry: Indices = field(repr=False)
    exit: Indices = field(repr=False)
    numbers: Indices
    today: int
    file: str

    @cached_property
    def undated(self) -> Mask:
        """Those with no date of exit."""
        return self.rows & undated(self.exit, self.today)

    def check_statuses(self, account: Account) -> None:
        """Warn of undated records whose status says that they have ended, or is a code that may say so."""
        undated = self.undated
        if not undated.any():
            return
        labels, label_of_row = self.status.names, self.status.of_row
        has_ended = np.array([vocabulary.means("records.ended", headings.words(label)) for label in labels])
        if (belied := undated & has_ended[label_of_row]).any():
            account.warn(
                "ended_without_exit",
                f"{self.file}: records whose status says that they have ended have no date of exit "
                f"{self._which(belied)}. They are counted as in force, which understates the rates. {_CURE}",
            )
        if (unclear := undated & self._unclear(labels, label_of_row, has_ended)[label_of_row]).any():
            account.warn(
                "unclear_status",
                f"{self.file}: records whose status may mean that they have ended have no date of exit "
                f"{self._which(unclear)}. All are counted as in force, which understates the rates if any has "
                f"ended. {_CURE} Then {_CONFIRM}",
            )

    def check_other_exits(self, columns: Mapping[str, Indices], last_day: int | None, account: Account) -> None:
        """Warn of undated records that another column, given by its heading, shows to have ended by `last_day`."""
        last_day = self.today if last_day is None else min(last_day, self.today)
        for heading, day in columns.items():
            if (ended := self.undated & (day > BLANK) & (self.entry <= day) & (day < last_day)).any():
                account.warn(
                    "exit_in_another_column",
                    f"{self.file}: records with no date of exit have a date under {heading!r} "
                    f"{self._which(ended)}. They are counted as in force, which understates the rates if they "
                    f"ended then. {_CURE} If they did not end, {_CONFIRM}",
                )

    def _unclear(self, labels: list[str], label_of_row: Indices, has_ended: Mask) -> Mask:
        """For each status, whether it is a code that cannot safely be taken to mean in force.

        A file is expected to have one such code. It is unclear if there are several, if another status plainly
        serves, or if most of its own records have a date of exit. The only censoring status, such as the 0 beside
        an event of 1, covers those in force and those who left alike.
        """
        says_in_force = np.array([_says_in_force(label) for label in labels])
        if (has_ended | says_in_force).all():
            return np.zeros_like(has_ended)
        records = np.bincount(label_of_row[self.rows], minlength=len(labels))
        undated = np.bincount(label_of_row[self.undated], minlength=len(labels))
        codes = (undated > 0) & ~has_ended & ~says_in_force
        if not codes.any() or np.count_nonzero(records) == 1:
            return np.zeros_like(codes)
        another_serves = (says_in_force & (records > 0)).any() or self._has_a_closing_date(label_of_row, records)
        if np.count_nonzero(codes) > 1 or another_serves:
            return codes
        return codes & (undated < records / 2)

    def _has_a_closing_date(self, label_of_row: Indices, records: Indices) -> bool:
        """Whether all of some status leave on the file's last day, as those in force do when an extract dates them."""
        dated = self.rows & ~self.undated
        if not dated.any():
            return False
        on_last_day = dated & (self.exit == self.exit[dated].max())
        leaving = np.bincount(label_of_row[on_last_day], minlength=records.size)
        return bool(((leaving == records) & (records > 1)).any())

    def _which(self, rows: Mask) -> str:
        return f"({self.status.counted(rows)}; the first is row {self.numbers[rows.argmax()]})"


def _says_in_force(status: str) -> bool:
    return is_missing(status) or vocabulary.means("records.in_force", headings.words(status))
