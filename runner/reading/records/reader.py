"""From a table of records to the spells at risk inside the study's window."""

import datetime
from dataclasses import dataclass, field

import numpy as np

from methods.arrays import Indices, Mask
from methods.errors import InvalidInput
from methods.exposure.calendar import date_of, day_number
from methods.exposure.lives import contradictions, merged
from methods.exposure.spells import Conventions, Spells
from methods.exposure.tabulation import tabulate
from methods.notices import Notice, key
from runner.reading.account import Account
from runner.reading.records import faults as checks
from runner.reading.records.cells import shown
from runner.reading.records.classes import has_a_life_each
from runner.reading.records.days import BLANK
from runner.reading.records.faults import Faults
from runner.reading.records.fields import Fields, read_fields
from runner.reading.records.keys import RecordKeys
from runner.reading.records.table import Table

_YEAR = 366
"""Days. Events are expected within this of each end of the window."""
_MONTHS = 12
_RATE_YEARS = {"birthday": "from birthdays", "policy": "from policy anniversaries", "calendar": "from 1 January"}
_LARGEST_AMOUNT = 1e100
"""Its square must be a number too."""


@dataclass(frozen=True, eq=False)
class AtRisk:
    """The good records' spells inside the window, before any lives are merged."""

    label: str
    account: Account
    conventions: Conventions
    spells: Spells
    segments: dict[str, tuple[list[str], Indices]] = field(repr=False)
    """By heading: the labels, and the one that each spell has."""
    names_a_person: bool
    """Whether a value in ``where`` is one person's."""


def read_spells(table: Table, keys: RecordKeys, conventions: Conventions, account: Account) -> AtRisk:
    """Refuse or drop the bad records, and give an account of the rest."""
    file, today = table.label, day_number(datetime.date.today())
    fields = read_fields(table, keys, today, account)
    _check_keys(fields, keys, conventions, file)
    faults = Faults(fields.numbers)
    faults.add("more cells than there are headings", fields.overfull)
    spells = _dated(fields, keys, today, faults) if fields.days else _aged(fields, keys, faults)
    if spells.amount is not None:
        faults.add("a missing or negative amount", ~((spells.amount >= 0) & (spells.amount < _LARGEST_AMOUNT)))
    if spells.life is not None:
        good = np.flatnonzero(~faults.bad)
        for cause, wrong in contradictions(spells.take(good)).items():
            faults.add(cause, wrong, among=good)
    if not spells.dated:
        _check_instants(spells, conventions, faults)
    if keys.invalid == "refuse":
        faults.refuse(file)
    faults.report(file, fields.event, account)

    # Until the window has been applied, each spell's group is its row, by which its segments are found.
    spells = spells.replace(group=np.arange(len(spells)) if fields.segments else None)
    good_spells = spells.take(~faults.bad) if faults.causes else spells
    used = _in_window(good_spells, keys, today, file, account) if spells.dated else good_spells
    counts = {
        "read": fields.rows_read,
        "used": len(used),
        "not chosen": fields.rows_read - len(spells),
        "outside the window": len(good_spells) - len(used),
        "dropped": len(spells) - len(good_spells),
    }
    stated = (f"{count:,} {what}" for what, count in counts.items() if count or what != "not chosen")
    account.notes.insert(0, Notice("records_counted", f"records: {', '.join(stated)}"))
    account.notes.insert(2 if spells.dated else 1, _describe_ages(conventions))
    _describe_lives(used, account)

    segments = {}
    for heading, cells in fields.segments.items():
        assert used.group is not None
        if (cells := cells.take(used.group)).is_personal:
            raise InvalidInput(
                f"{file}: {heading!r} has {shown(cells)}. Set {key('dataset.by')} to a column of a few classes."
            )
        if has_a_life_each(cells, used.birth):
            account.warn(
                "segments_like_ids",
                f"{file}: each value under {heading!r} goes with one date of birth, as an id does, and "
                f"{key('dataset.by')} saves those values with the results. If they are personal, do not share the "
                "results.",
            )
        segments[heading] = cells.grouped()
    return AtRisk(file, account, conventions, used.replace(group=None), segments, fields.names_a_person)


def _check_keys(fields: Fields, keys: RecordKeys, conventions: Conventions, file: str) -> None:
    """Refuse the keys that have no meaning for this form of record."""
    if fields.life is not None and conventions.rate_year == "policy":
        raise InvalidInput(
            f"{key('dataset.columns.id')} cannot be used with policy years, since a life's policies have different "
            f"anniversaries. Leave it out, or use {key('dataset.rate_year')}=birthday."
        )
    if fields.days:
        if "birth" not in fields.days and conventions.rate_year != "policy":
            raise InvalidInput(
                f"{file} has ages at entry and no dates of birth, so only its policy years are known. "
                f"Set {key('dataset.rate_year')}=policy, or name {key('dataset.columns.birth')}."
            )
        if keys.age_unit != "years":
            raise InvalidInput(
                f"{key('dataset.age_unit')} is for exact ages at entry and exit, not for dates. Leave it out."
            )
        return
    of_dates = {
        f"{key('dataset.start')}, {key('dataset.end')} and {key('dataset.year')} need": keys.window() != (None, None),
        f"{key('dataset.rate_year')}=calendar needs": conventions.rate_year == "calendar",
        f"{key('dataset.in_force')} needs": keys.in_force is not None,
        f"{key('dataset.exit_day')}=excluded needs": keys.exit_day == "excluded",
    }
    for subject, given in of_dates.items():
        if given:
            raise InvalidInput(f"{subject} dates, and {file} has exact ages. Leave that out.")


def _dated(fields: Fields, keys: RecordKeys, today: int, faults: Faults) -> Spells:
    """A record in force stops the day after tomorrow or, if that is later, after the window's end."""
    entry, exit_, birth = fields.days["entry"], fields.days["exit"], fields.days.get("birth")
    checks.check_dates(fields.days, fields.event, fields.no_status, today, faults)
    faults.add(f"no date of exit, and a status that {key('dataset.in_force')} does not list", fields.not_in_force)
    in_force = (exit_ == BLANK) | (exit_ > today)
    end = keys.window()[1]
    last_seen = np.where(in_force, entry if end is None else np.maximum(end, entry), exit_)
    issue_age = fields.figures.get("entry_age")
    if birth is not None:
        checks.check_births(birth, entry, last_seen, fields.two_digit_birth, faults)
    elif issue_age is not None:
        checks.check_issue_ages(issue_age, entry, last_seen, faults)
    stop = np.where(in_force, max(today, end or today) + 2, exit_ + 1)
    about = {"birth": birth, "issue_age": issue_age, "amount": fields.figures.get("amount"), "life": fields.life}
    return Spells(start=entry, stop=stop, entry=entry, event=fields.event).replace(**about)


def _aged(fields: Fields, keys: RecordKeys, faults: Faults) -> Spells:
    per_year = _MONTHS if keys.age_unit == "months" else 1
    entry, exit_ = fields.figures["entry_age"] / per_year, fields.figures["exit_age"] / per_year
    checks.check_exact_ages(entry, exit_, fields.no_status, faults)
    amount = fields.figures.get("amount")
    return Spells(start=entry, stop=exit_, entry=entry, event=fields.event, amount=amount, life=fields.life)


def _check_instants(spells: Spells, conventions: Conventions, faults: Faults) -> None:
    """An event at the age of entry has no exposure of its own, so its age needs some from another record."""
    instants = np.flatnonzero(~faults.bad & spells.event & (spells.start == spells.stop))
    if instants.size:
        cells = tabulate(merged(spells.take(~faults.bad)), conventions)
        ages = np.floor(conventions.positions(spells.take(instants))[0])
        unexposed: Mask = np.isin(ages, cells["age"][cells["exposure"] == 0])
        faults.add("an event at an age that has no exposure", unexposed, among=instants)


def _in_window(spells: Spells, keys: RecordKeys, today: int, file: str, account: Account) -> Spells:
    """An end of the window that comes from a record is given by its year alone."""
    start, end = keys.window()
    if end is None and (in_force := np.count_nonzero(spells.stop > today + 1)):
        raise InvalidInput(
            f"{file}: {in_force:,} of the records are in force, with a blank or future exit. Set {key('dataset.end')} "
            f"to the last day for which the file is complete, as in {key('dataset.end')}=2024-12-31."
        )
    first = int(spells.start.min()) if start is None else start
    last = int(spells.stop.max()) - 1 if end is None else end
    opens = f"the earliest entry, in {date_of(first).year}," if start is None else date_of(first)
    closes = f"the latest exit, in {date_of(last).year}" if end is None else date_of(last)
    account.notes.insert(0, Notice("study_window", f"window from {opens} to {closes}; exit day {keys.exit_day}"))

    if keys.exit_day == "excluded":
        on_entry_day = spells.event & (spells.stop == spells.start + 1)
        spells = spells.replace(stop=spells.stop - ~on_entry_day)
    used = spells.within(first, last)
    if not len(used):
        raise InvalidInput(
            f"No record of {file} is at risk in the window. Check {key('dataset.start')} and {key('dataset.end')}."
        )

    event_days = spells.stop[spells.event] - 1
    if start is None and event_days.size and event_days.min() - first >= _YEAR:
        account.warn(
            "early_events_missing",
            f"{file}: the first event comes over a year after the first entry. If the extract lacks earlier ones, "
            f"the rates are understated. Set {key('dataset.start')} to the first day for which it is complete.",
        )
    if last > today:
        account.warn(
            "window_in_future", "The window ends after today, so it counts exposure whose events cannot be known yet."
        )
    elif end is not None and event_days.size and last - event_days.max() >= _YEAR:
        account.warn(
            "late_events_missing",
            f"{file}: the window ends over a year after the last event. If the extract lacks later ones, the "
            f"rates are understated. Set {key('dataset.end')} to the last day for which it is complete.",
        )
    return used


def _describe_ages(conventions: Conventions) -> Notice:
    ages = f"age {conventions.age_basis} birthday, in years {_RATE_YEARS[conventions.rate_year]}"
    if offset := conventions.age_offset:
        ages += f", so that row x begins at exact age x {'+' if offset > 0 else '-'} {abs(offset):g} on average"
    return Notice("age_conventions", ages)


def _describe_lives(spells: Spells, account: Account) -> None:
    if spells.amount is not None and (zeros := np.count_nonzero(spells.amount == 0)):
        account.note("zero_amounts", f"{zeros:,} with an amount of 0")
    if spells.life is not None:
        account.note("lives_merged", f"merged by id into {np.count_nonzero(np.bincount(spells.life)):,} lives")
    elif spells.birth is not None:
        birth, stop = spells.birth[spells.event], spells.stop[spells.event]
        pairs = np.sort(birth * (1 << 32) + stop)  # One number for each pair of days.
        if repeats := np.count_nonzero(pairs[1:] == pairs[:-1]):
            account.note(
                "repeated_events",
                f"{repeats:,} of the events repeat another's dates of birth and event, and all are kept "
                f"({key('dataset.columns.id')} merges a life's records)",
            )
