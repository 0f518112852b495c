"""The columns of the records that were asked for, as dates, numbers and labels."""

import contextlib
import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from methods.arrays import Floats, Indices, Mask
from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account, numbered
from runner.reading.cells import headings
from runner.reading.keys import several
from runner.reading.records import roles
from runner.reading.records.columns import classes, statuses
from runner.reading.records.columns.cells import Cells
from runner.reading.records.columns.days import BLANK, Dates, read_dates, settle
from runner.reading.records.columns.values import exit_ages, read_figures
from runner.reading.records.keys import RecordKeys
from runner.reading.records.table import Rows, Table, no_records, on_one_line

_DATES, _FIGURES = ("birth", "entry", "exit"), ("entry_age", "exit_age", "amount")
_MOST_FOOTNOTES = 20
_READ_AHEAD = 2
"""Of the first columns of a text file that have no role. An id among them spares parsing it again for duplicates."""


@dataclass(frozen=True, eq=False)
class OtherColumns:
    """The columns that hold no time, amount or status, for every row. They serve only to tell rows apart."""

    table: Table
    read: list[pa.ChunkedArray] = field(repr=False)
    unread: list[int]

    def __iter__(self) -> Iterator[pa.ChunkedArray]:
        """Those of plain values. The rest of the file is read only if it is reached."""
        yield from filter(_is_plain, self.read)
        if self.unread:
            with contextlib.suppress(InvalidInput):  # What cannot be read does no harm in a column that is not used.
                yield from filter(_is_plain, self.table.read(self.unread).columns.values())


@dataclass(frozen=True, kw_only=True, eq=False)
class Fields:
    """One entry for each record, good or bad."""

    places: Indices
    """Among the table's rows."""
    numbers: Indices
    ragged: dict[str, Mask]
    days: dict[str, Indices] = field(repr=False)
    two_digit_birth: Mask = field(repr=False)
    figures: dict[str, Floats] = field(repr=False)
    status: Cells = field(repr=False)
    event: Mask = field(repr=False)
    life: Indices | None = field(repr=False)
    filters: dict[classes.Filter, Cells] = field(repr=False)
    segments: dict[str, Cells] = field(repr=False)
    """By heading."""
    other_exits: dict[str, Indices] = field(repr=False)
    """By heading."""
    others: OtherColumns

    @property
    def is_ragged(self) -> Mask:
        """The rows whose cells do not line up with the headings."""
        return np.logical_or.reduce([np.zeros_like(self.event), *self.ragged.values()])

    def take(self, rows: Mask) -> "Fields":
        """Some of the records."""

        def part(value: Any) -> Any:
            if isinstance(value, dict):
                return {name: part(column) for name, column in value.items()}
            if isinstance(value, Cells):
                return value.take(rows)
            return value[rows] if isinstance(value, np.ndarray) else value

        return self if rows.all() else dataclasses.replace(self, **part(vars(self)))


def read_fields(table: Table, keys: RecordKeys, today: int, account: Account) -> Fields:
    """Raises InvalidInput for what is wrong with the file as a whole. Bad records are left to be found."""
    file, names = table.label, table.headings
    chosen = roles.choose(names, keys, file)
    filters, by = classes.class_columns(table, keys, chosen)
    _describe_choice(table, chosen, by, account)
    labelled = {chosen["status"], *by, *(wanted.position for wanted in filters)}
    checks_exits = "exit" in chosen and not several(keys.in_force)
    exits = statuses.other_exit_columns(names, {*chosen.values(), *labelled}) if checks_exits else []
    needed = {*chosen.values(), *labelled, *exits}
    unused = [
        position for position in range(len(names)) if position not in needed and not _numbers_rows(names, position)
    ]
    ahead = _READ_AHEAD if table.delimiter else 0
    rows = table.read(sorted({*needed, *unused[:ahead]}))
    if short := [number for number, size in rows.short.items() if size <= max(needed)]:
        account.warn(
            "short_rows",
            f"{file}, {numbered('row', short)}: there are fewer cells than headings, and the rest are read as blank. "
            "Check that the file is not cut short.",
        )

    dates = read_dates({r: Cells.of(rows.columns[chosen[r]]) for r in _DATES if r in chosen}, table, account)
    figures = {r: read_figures(rows, chosen[r], r, table, keys, account) for r in _FIGURES if r in chosen}
    if "follow_up" in chosen:
        figures["exit_age"] = exit_ages(figures["entry_age"], rows, chosen["follow_up"], table, keys, account)
    other_exits = {names[at]: statuses.latest_days(rows.columns[at], names[at], table.epoch) for at in exits}
    labels = {position: Cells.of(rows.columns[position]) for position in labelled}
    life = _lives(Cells.of(rows.columns[chosen["id"]])) if "id" in chosen else None
    understood = {position for role, position in chosen.items() if role != "id"}
    kept = [column for at, column in rows.columns.items() if at not in understood]
    others = OtherColumns(table, kept, unused[ahead:])
    rows.columns.clear()  # The text is most of the memory.
    pa.default_memory_pool().release_unused()

    status = labels[chosen["status"]]
    if 2 * len(status.distinct) > status.codes.size:  # Too many to be the cells that have slipped in bad rows.
        statuses.check_few(status, file)
    keep = _records_among(rows.numbers, dates, figures, status, names[chosen["status"]], account)
    if not keep.any():
        raise no_records(file)
    days, two_digit = settle(dates, keys.date_order, rows.numbers, today, file, account) if dates else ({}, ~keep)
    return Fields(
        places=np.arange(keep.size, dtype=np.int32),
        numbers=rows.numbers,
        ragged=_ragged(rows),
        days=days,
        two_digit_birth=two_digit,
        figures=figures,
        status=status,
        event=statuses.events_among(status, keys),
        life=life,
        filters={wanted: labels[wanted.position] for wanted in filters},
        segments={roles.quoted(names)[position] or f"column {position + 1}": labels[position] for position in by},
        other_exits={heading: days for heading, days in other_exits.items() if days is not None},
        others=others,
    ).take(keep)


def _numbers_rows(names: list[str], position: int) -> bool:
    """Whether it is such as the index that pandas and R write, which differs even between duplicates."""
    is_unheaded_first = position == 0 and not names[0] and any(names)
    return is_unheaded_first or vocabulary.means("records.row_number", headings.words(names[position]))


def _is_plain(column: pa.ChunkedArray) -> bool:
    kind = column.type
    is_text = pa.types.is_string(kind) or pa.types.is_large_string(kind)
    is_bytes = pa.types.is_binary(kind) or pa.types.is_fixed_size_binary(kind)
    is_number = pa.types.is_primitive(kind) or pa.types.is_decimal(kind)
    return (is_text or is_bytes or is_number) and not pa.types.is_null(kind) and not pa.types.is_float16(kind)


def _ragged(rows: Rows) -> dict[str, Mask]:
    size = rows.numbers.size
    return {cause: np.bincount(places, minlength=size) > 0 for cause, places in rows.ragged.items() if places.size}


def _describe_choice(table: Table, chosen: dict[str, int], by: list[int], account: Account) -> None:
    names = roles.quoted(table.headings)
    for role, position in (*chosen.items(), *(("segments", position) for position in by)):
        heading = f", {names[position]!r}" if names[position] else ""
        account.take(role.replace("_", " ").capitalize(), f"column {position + 1}{heading}")
    amounts = [name for name in names if vocabulary.mentions("records.amount", headings.words(name))]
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
    is_heading = np.array([on_one_line(text) == heading for text in status.texts])[status.codes]
    passed_over = ~keep & ~empty & (footnote | (is_heading & ~no_status))
    if passed_over.any():
        account.note(
            "rows_passed_over",
            f"passed over {numbered('row', numbers[passed_over].tolist())} (headings, totals or notes)",
        )
    return keep | ~(empty | passed_over)


def _lives(ids: Cells) -> Indices:
    """A number for each id. A row with none is a life of its own."""
    distinct = pc.dictionary_encode(ids.distinct)  # Trimming may have made two cells the same.
    life = distinct.indices.to_numpy().astype(np.intp)[ids.codes]
    blank = np.logical_or.reduce([ids.rows_with(mark) for mark in ("", "NA", "N/A", "NULL", "nan", "-")])
    life[blank] = len(distinct.dictionary) + np.arange(np.count_nonzero(blank))
    return life
