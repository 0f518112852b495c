"""The columns of the records that were asked for, as dates, numbers and labels."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow.compute as pc

from methods.arrays import Floats, Indices, Mask
from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account, numbered
from runner.reading.cells import headings
from runner.reading.cells.numbers import is_missing
from runner.reading.records import classes, roles
from runner.reading.records.cells import MOST_LABELS, Cells, comparable, shown
from runner.reading.records.days import BLANK, Dates, settle
from runner.reading.records.in_force import Censored, as_dates, other_exit_columns
from runner.reading.records.keys import RecordKeys, several
from runner.reading.records.table import Table, no_records
from runner.reading.records.values import read_figures
from runner.reading.sheet import fold

_DATES, _FIGURES = ("birth", "entry", "exit"), ("entry_age", "exit_age", "amount")
_MOST_FOOTNOTES = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class Fields:
    """One entry for each record that was chosen."""

    rows_read: int
    """All the file's records, chosen or not."""
    numbers: Indices
    overfull: Mask
    days: dict[str, Indices] = field(repr=False)
    two_digit_birth: Mask = field(repr=False)
    figures: dict[str, Floats] = field(repr=False)
    event: Mask = field(repr=False)
    not_in_force: Mask = field(repr=False)
    """The records with no date of exit whose status ``in_force`` does not list."""
    no_status: Mask = field(repr=False)
    life: Indices | None = field(repr=False)
    segments: dict[str, Cells] = field(repr=False)
    """By heading."""
    names_a_person: bool
    """Whether a value in ``where`` is one person's."""


def read_fields(table: Table, keys: RecordKeys, today: int, account: Account) -> Fields:
    """Raises InvalidInput for what is wrong with the file as a whole. Bad records are left to be found."""
    file, names = table.label, table.headings
    chosen = roles.choose(names, keys, file)
    filters, by = classes.class_columns(table, keys, chosen)
    _describe_choice(table, chosen, by, account)
    labelled = {chosen["status"], *by, *(wanted.position for wanted in filters)}
    checks_exits = "exit" in chosen and not several(keys.in_force)
    spare = other_exit_columns(names, {*chosen.values(), *labelled}) if checks_exits else []
    rows = table.read(sorted({*chosen.values(), *labelled, *spare}))

    dates = {role: Dates.of(Cells.of(rows.columns[chosen[role]])) for role in _DATES if role in chosen}
    other_exits = {names[at]: found for at in spare if (found := as_dates(rows.columns[at], names[at]))}
    figures = {r: read_figures(rows, chosen[r], r, table, keys, account) for r in _FIGURES if r in chosen}
    labels = {position: Cells.of(rows.columns[position]) for position in labelled}
    life = _lives(Cells.of(rows.columns[chosen["id"]])) if "id" in chosen else None
    rows.columns.clear()  # The text is most of the memory.

    status = labels[chosen["status"]]
    keep = _records_among(rows.numbers, dates, figures, status, names[chosen["status"]], account)
    if not keep.any():
        raise no_records(file)
    rows_read = int(np.count_nonzero(keep))
    sound = keep.copy()
    sound[rows.overfull] = False
    days, two_digit = settle(dates, keys.date_order, rows.numbers, today, file, account) if dates else ({}, ~keep)
    events = _events(status.take(sound), keys, file)
    event = np.array([comparable(text) in events for text in status.texts])[status.codes]
    names_a_person = False
    for wanted in filters:
        meeting, is_personal = _meeting(wanted, labels[wanted.position], sound, days.get("birth"), table, account)
        keep &= meeting | ~sound
        names_a_person |= is_personal
    if not (keep & sound).any():
        raise InvalidInput(
            f"{file} has no record that meets all of {key('dataset.where')} and {key('dataset.sex')}. Ask for less."
        )

    listed = status.take(keep & sound)
    meanings = ["event" if comparable(label) in events else "censored" for label in listed.grouped()[0]]
    account.note("statuses", f"statuses: {shown(listed, meanings)}")
    not_in_force = np.zeros_like(keep)
    if "exit" in days:
        censored = Censored(keep & sound & ~event, status, days["entry"], days["exit"], rows.numbers, today, file)
        not_in_force = censored.not_in_force(keys)
        if checks_exits:
            censored.check_statuses(account)
            censored.check_other_exits(other_exits, keys.window()[1], account)
    part: Any = slice(None) if keep.all() else keep
    return Fields(
        rows_read=rows_read,
        numbers=rows.numbers[part],
        overfull=~sound[part],
        days={role: column[part] for role, column in days.items()},
        two_digit_birth=two_digit[part],
        figures={role: column[part] for role, column in figures.items()},
        event=event[part],
        not_in_force=not_in_force[part],
        no_status=np.array([is_missing(text) and not _is_word(text) for text in status.texts])[status.codes[part]],
        life=None if life is None else life[part],
        segments={names[position] or f"column {position + 1}": labels[position].take(keep) for position in by},
        names_a_person=names_a_person,
    )


def _meeting(
    wanted: classes.Filter, cells: Cells, sound: Mask, birth: Indices | None, table: Table, account: Account
) -> tuple[Mask, bool]:
    """The rows that meet a filter, and whether its value is a person's. The account gives the value unless it is."""
    heading = table.headings[wanted.position]
    matches = classes.matching(cells, sound, wanted, heading, table.label)
    is_personal = wanted.setting == "where" and classes.singles_out(cells, matches, birth)
    if is_personal:
        column = heading or f"column {wanted.position + 1}"
        account.note(
            "records_chosen",
            f"rows with one value of {column} (it may be personal, so {key('dataset.where')} is not saved)",
        )
    else:
        account.note("records_chosen", f"rows with {heading or wanted.position + 1}:{wanted.value}")
    return matches, is_personal


def _is_word(status: str) -> bool:
    """``X`` and ``None`` mark a missing number, but may well be statuses."""
    return fold(status) in ("x", "none")


def _describe_choice(table: Table, chosen: dict[str, int], by: list[int], account: Account) -> None:
    for role, position in (*chosen.items(), *(("segments", position) for position in by)):
        heading = f", {table.headings[position]!r}" if table.headings[position] else ""
        account.take(role.replace("_", " ").capitalize(), f"column {position + 1}{heading}")
    amounts = [name for name in table.headings if vocabulary.mentions("records.amount", headings.words(name))]
    if amounts and "amount" not in chosen:
        account.note("amounts_unused", f"by lives ({key('dataset.columns.amount')} would weigh them by {amounts[0]!r})")


def _records_among(
    numbers: Indices, dates: dict[str, Dates], figures: dict[str, Floats], status: Cells, heading: str, account: Account
) -> Mask:
    """The rows that are not empty, repeated headings, or totals and notes below the records."""
    times = [column.readable for column in dates.values()]
    times += [~np.isnan(column) for role, column in figures.items() if role != "amount"]
    keep = np.logical_or.reduce(times)
    if keep.all():
        return keep
    last = keep.size - 1 - keep[::-1].argmax()
    no_status = status.rows_with("")
    empty = no_status & np.logical_and.reduce([np.isnan(column) for column in figures.values()] or [no_status])
    for column in dates.values():
        empty &= (column.days[0] == BLANK)[column.cells.codes]
    footnote = ~empty & (np.arange(keep.size) > last) & (no_status | ~np.isin(status.codes, status.codes[keep]))
    if np.count_nonzero(footnote) > _MOST_FOOTNOTES:
        footnote[:] = False
    passed_over = ~keep & ~empty & (footnote | (status.rows_with(heading) & ~no_status))
    if passed_over.any():
        account.note(
            "rows_passed_over",
            f"passed over {numbered('row', numbers[passed_over].tolist())} (headings, totals or notes)",
        )
    return keep | ~(empty | passed_over)


def _events(status: Cells, keys: RecordKeys, file: str) -> set[str]:
    """The statuses that count, each of which some record must have."""
    if len(status.distinct) > MOST_LABELS:
        raise InvalidInput(
            f"{file}: the column of statuses has {shown(status)}. Check {key('dataset.columns.status')}."
        )
    if not several(keys.event):
        raise InvalidInput(
            f"Name the status that counts with {key('dataset.event')}. The statuses of {file}: {shown(status)}."
        )
    present = set(map(comparable, status.texts))
    for event in several(keys.event):
        if comparable(event) not in present and status.codes.size:
            raise InvalidInput(
                f"No record of {file} has the status {event!r}. Set {key('dataset.event')} from its statuses: "
                f"{shown(status)}."
            )
    return set(map(comparable, several(keys.event)))


def _lives(ids: Cells) -> Indices:
    """A number for each id. A row with none is a life of its own."""
    distinct = pc.dictionary_encode(ids.distinct)  # Trimming may have made two cells the same.
    life = distinct.indices.to_numpy().astype(np.intp)[ids.codes]
    blank = np.logical_or.reduce([ids.rows_with(mark) for mark in ("", "NA", "N/A", "NULL", "nan", "-")])
    life[blank] = len(distinct.dictionary) + np.arange(np.count_nonzero(blank))
    return life
