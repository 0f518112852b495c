"""What the statuses of records mean: which count as the event, which are in force, and which seem to be mistaken."""

import datetime
import difflib
import re
from collections.abc import Callable, Collection, Mapping, Sequence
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
from runner.reading.keys import several
from runner.reading.records.columns.cells import Cells, comparable
from runner.reading.records.columns.days import BLANK, Dates
from runner.reading.records.columns.privacy import MOST_LABELS, Labels
from runner.reading.records.keys import RecordKeys
from runner.reading.sheet import fold

_LONGEST_ABBREVIATION = 3
_ALIKE = 0.75
"""The share of their letters that a word and its misspelling have in the same order."""
_YES = ("1", "y", "yes")
_LONGEST_NOTICE = 366
"""Days. An exit may be booked this far ahead. A later one, such as 9999-12-31, only stands in for a blank."""
_JOINED_DATE = r"(?<=[a-z])(date|s?datum)$"
"""The word for a date where it ends another, as in ``Stornodatum``."""
_SAMPLE = 500
"""Distinct cells, from which a column is told to hold dates before the whole of it is read as such."""
_CURE = "Put the dates of every kind of exit in one column."
_CONFIRM = f"list the statuses that mean in force with {key('dataset.in_force')}."


def events_among(status: Cells, keys: RecordKeys) -> Mask:
    """The rows whose status counts."""
    events = set(map(comparable, several(keys.event)))
    return np.array([comparable(text) in events for text in status.texts])[status.codes]


def lacking(status: Cells) -> Mask:
    """The rows that have none. ``X`` and ``None`` mark a missing number, but may well be statuses."""
    return np.array([is_missing(text) and fold(text) not in ("x", "none") for text in status.texts])[status.codes]


def check_few(status: Cells, file: str) -> None:
    """Refuse a column that cannot be one of statuses."""
    if len(status.distinct) > MOST_LABELS:
        raise InvalidInput(
            f"{file}: the column of statuses has {len(status.distinct):,} values that are not shown, since they may be "
            f"personal. Check {key('dataset.columns.status')}."
        )


def check_events(status: Cells, of_good_records: Callable[[], Labels], keys: RecordKeys, file: str) -> None:
    """Refuse unless an event is named, and some record, good or bad, has each."""
    setting = key("dataset.event")
    if not several(keys.event):
        raise InvalidInput(
            f"Name the status that counts with {setting}. The statuses of {file}: {of_good_records().counted()}."
        )
    present = set(map(comparable, status.texts))
    for event in several(keys.event):
        if comparable(event) not in present:
            raise InvalidInput(
                f"No record of {file} has the status {event!r}. Set {setting} from its statuses: "
                f"{of_good_records().counted()}."
            )


def describe(labels: Labels, keys: RecordKeys, account: Account) -> None:
    """List each status with its count."""
    events = set(map(comparable, several(keys.event)))
    meanings = ["event" if comparable(name) in events else "censored" for name in labels.names]
    account.note("statuses", f"statuses: {labels.counted(meanings=meanings)}")


def like_the_event(status: Cells, keys: RecordKeys) -> Mask:
    """For each distinct status, whether it is censored although it seems to say what the event does."""
    events = [comparable(event) for event in several(keys.event)]
    declared = {*events, *map(comparable, several(keys.in_force))}
    return np.array(
        [
            comparable(text) not in declared and any(_say_the_same(text, event) for event in events)
            for text in status.texts
        ]
    )


def _say_the_same(status: str, event: str) -> bool:
    """As ``Deceased``, ``DTH``, ``deth`` and ``Death claim`` do of ``death``."""
    text, wanted = headings.words(status), headings.words(event)
    first_word = text.partition(" ")[0]
    if not text or vocabulary.means("records.in_force", text) or vocabulary.means("records.negation", first_word):
        return False
    if event in _YES:
        return text in _YES[1:] or vocabulary.means("records.death", text)
    if re.search(r"\d", wanted):  # Codes differ by a figure, or by a sign.
        return False
    if text.replace(" ", "") == wanted.replace(" ", ""):
        return True
    if vocabulary.means("records.death", wanted) and vocabulary.mentions("records.death", text):
        return True
    if _abbreviates(text, wanted) or _abbreviates(wanted, text):
        return True
    if " " in wanted or len(wanted) <= _LONGEST_ABBREVIATION:  # One cause among several, or a code.
        return False
    return any(_are_alike(word, wanted) for word in text.split())


def _abbreviates(short: str, word: str) -> bool:
    is_known = vocabulary.means("records.ended", word) or vocabulary.means("records.death", word)
    if len(short) > _LONGEST_ABBREVIATION or not is_known:
        return False
    return bool(re.match(".*".join(map(re.escape, short)), word))


def _are_alike(word: str, event: str) -> bool:
    """Misspelt, or with another ending. ``Deaths`` is like ``death``, but ``health`` is not."""
    return word[0] == event[0] and difflib.SequenceMatcher(None, word, event).ratio() >= _ALIKE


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
