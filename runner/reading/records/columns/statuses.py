"""The statuses of records: which count as the event, and which seem to be the event under another spelling."""

import difflib
import re
from collections.abc import Callable

import numpy as np

from methods.arrays import Mask
from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account
from runner.reading.cells import headings
from runner.reading.cells.numbers import is_missing
from runner.reading.records.columns.cells import Cells, comparable
from runner.reading.records.columns.privacy import MOST_LABELS, Labels
from runner.reading.records.keys import RecordKeys, several
from runner.reading.sheet import fold

_LONGEST_ABBREVIATION = 3
_ALIKE = 0.75
"""The share of their letters that a word and its misspelling have in the same order."""
_YES = ("1", "y", "yes")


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
