"""From a table of records to the spells at risk inside the study's window."""

import datetime
from dataclasses import dataclass, field

import numpy as np

from methods.arrays import Indices, Mask
from methods.errors import InvalidInput
from methods.exposure.calendar import day_number
from methods.exposure.lives import contradictions, merged
from methods.exposure.movements import movements
from methods.exposure.spells import Conventions, Spells
from methods.exposure.tabulation import tabulate
from methods.notices import Notice, key
from runner.reading.account import Account, Exhibit
from runner.reading.keys import several
from runner.reading.records.checks.anniversaries import check_anniversaries
from runner.reading.records.checks.duplicates import find_duplicates
from runner.reading.records.checks.faults import Faults, check_births, check_dates, check_exact_ages, check_issue_ages
from runner.reading.records.checks.plausibility import Checks, reconciled
from runner.reading.records.columns import classes, statuses
from runner.reading.records.columns.days import BLANK
from runner.reading.records.columns.fields import Fields, read_fields
from runner.reading.records.columns.privacy import Labels
from runner.reading.records.columns.values import PER_YEAR
from runner.reading.records.keys import RecordKeys
from runner.reading.records.table import Table
from runner.reading.records.window import Window

_RATE_YEARS = {"birthday": "from birthdays", "policy": "from policy anniversaries", "calendar": "from 1 January"}
_LARGEST_AMOUNT = 1e100
"""Its square must be a number too."""


@dataclass(frozen=True, kw_only=True, eq=False)
class AtRisk:
    """The good records' spells inside the window, before any lives are merged."""

    label: str
    account: Account
    conventions: Conventions
    spells: Spells
    segments: dict[str, Labels] = field(repr=False)
    """By heading."""
    names_a_person: bool
    """Whether a value in ``where`` is one person's."""
    exhibits: tuple[Exhibit, ...]


def read_spells(table: Table, keys: RecordKeys, conventions: Conventions, account: Account) -> AtRisk:
    """Refuse or drop the bad records, and give an account of the rest. No label is told until the bad are known."""
    file, today = table.label, day_number(datetime.date.today())
    fields = read_fields(table, keys, today, account)
    _check_keys(fields, keys, conventions, file)
    spells, faults = _spells(fields, keys, today)
    faults.check_some_are_good(np.ones_like(faults.bad), file)
    statuses.check_events(fields.status, lambda: _statuses(fields.take(~faults.bad), keys, file), keys, file)
    chosen, names_a_person = _chosen(fields, ~faults.bad, table, account)
    faults.keep_only(chosen)
    _check_together(spells, chosen, conventions, faults)
    _refuse_or_drop(fields, chosen, faults, keys, file, account)

    # From here on there are only good records, and each spell's group is its place among them.
    good = chosen & ~faults.bad
    fields, spells = fields.take(good), spells if good.all() else spells.take(good)
    duplicates = find_duplicates(fields)  # Before the spells are copied, since it needs as much memory.
    spells = spells.replace(group=np.arange(len(spells), dtype=np.int32))
    labels = _statuses(fields, keys, file)
    statuses.describe(labels, keys, account)
    window = Window.of(spells, keys, today, file) if spells.dated else None
    if window is None:
        used, at_start, at_end = spells, np.zeros_like(spells.event), np.zeros_like(spells.event)
    else:
        _check_in_force(fields, labels, keys, today, file, account)
        ended = window.ended(spells)
        used = window.inside(ended)
        window.check(ended, used, today, file, account)
        at_start, at_end = window.at_start(spells, used), window.at_end(spells, ended, used, fields.status)

    checks = Checks(fields, used, labels, keys, file, account)
    checks.run(duplicates)
    if window is not None:
        checks.add(
            "Events on a policy anniversary or its eve", *check_anniversaries(spells, used, window, file, account)
        )
    reconciliation, of_lives = reconciled(movements(used, at_start, at_end), dated=spells.dated)
    counts = _counted(chosen, faults.bad, len(used))
    account.notes[:0] = [counts, *([window.described()] if window else []), _describe_ages(conventions)]
    account.keep(reconciliation)
    _describe_lives(used, account)

    places: Indices = np.asarray(used.group)
    segments = {
        heading: classes.segments_of(cells.take(places), used.birth, heading, file, account)
        for heading, cells in fields.segments.items()
    }
    return AtRisk(
        label=file,
        account=account,
        conventions=conventions,
        spells=used.replace(group=None),
        segments=segments,
        names_a_person=names_a_person,
        exhibits=(of_lives, checks.exhibit()),
    )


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
        f"{key('dataset.whole_years')} needs": keys.whole_years,
        f"{key('dataset.in_force')} needs": keys.in_force is not None,
        f"{key('dataset.exit_day')}=excluded needs": keys.exit_day == "excluded",
    }
    for subject, given in of_dates.items():
        if given:
            raise InvalidInput(f"{subject} dates, and {file} has exact ages. Leave that out.")


def _spells(fields: Fields, keys: RecordKeys, today: int) -> tuple[Spells, Faults]:
    """A spell for every record, and what is wrong with each on its own."""
    faults = Faults(fields.numbers)
    for cause, wrong in fields.ragged.items():
        faults.add(cause, wrong)
    spells = _dated(fields, keys, today, faults) if fields.days else _aged(fields, keys, faults)
    if (amount := fields.figures.get("amount")) is not None:
        faults.add("a missing or negative amount", ~((amount >= 0) & (amount < _LARGEST_AMOUNT)))
    return spells.replace(amount=amount, life=fields.life), faults


def _dated(fields: Fields, keys: RecordKeys, today: int, faults: Faults) -> Spells:
    """A record in force stops the day after tomorrow or, if that is later, after the window's end."""
    entry, exit_, birth = fields.days["entry"], fields.days["exit"], fields.days.get("birth")
    check_dates(fields.days, fields.event, statuses.lacking(fields.status), today, faults)
    if several(keys.in_force):
        unlisted = statuses.undated(exit_, today) & statuses.not_listed(fields.status, keys)
        faults.add(f"no date of exit, and a status that {key('dataset.in_force')} does not list", unlisted)
    is_open = (exit_ == BLANK) | (exit_ > today)
    end = keys.window()[1]
    last_seen = np.where(is_open, entry if end is None else np.maximum(end, entry), exit_)
    issue_age = fields.figures.get("entry_age")
    if birth is not None:
        check_births(birth, entry, last_seen, fields.two_digit_birth, faults)
    elif issue_age is not None:
        check_issue_ages(issue_age, entry, last_seen, faults)
    stop = np.where(is_open, max(today, end or today) + 2, exit_ + 1)
    return Spells(start=entry, stop=stop, entry=entry, event=fields.event, birth=birth, issue_age=issue_age)


def _aged(fields: Fields, keys: RecordKeys, faults: Faults) -> Spells:
    entry, exit_ = (fields.figures[role] / PER_YEAR[keys.age_unit] for role in ("entry_age", "exit_age"))
    check_exact_ages(entry, exit_, statuses.lacking(fields.status), faults)
    return Spells(start=entry, stop=exit_, entry=entry, event=fields.event)


def _statuses(good: Fields, keys: RecordKeys, file: str) -> Labels:
    statuses.check_few(good.status, file)
    return Labels.of(good.status, good.days.get("birth"), typed=[*several(keys.event), *several(keys.in_force)])


def _chosen(fields: Fields, good: Mask, table: Table, account: Account) -> tuple[Mask, bool]:
    """The records that meet every filter, and whether one names a person. A ragged row might meet any."""
    chosen, names_a_person = np.ones_like(good), False
    for wanted, cells in fields.filters.items():
        meeting, is_personal = classes.meeting(wanted, cells, good, fields.days.get("birth"), table, account)
        chosen &= meeting
        names_a_person |= is_personal
    if not chosen.any():
        raise InvalidInput(
            f"{table.label} has no record that meets all of {key('dataset.where')} and {key('dataset.sex')}. Ask for "
            "less."
        )
    return chosen | fields.is_ragged, names_a_person


def _check_together(spells: Spells, chosen: Mask, conventions: Conventions, faults: Faults) -> None:
    """What is wrong with a record in the light of the others."""
    if spells.life is not None:
        good = np.flatnonzero(chosen & ~faults.bad)
        for cause, wrong in contradictions(spells.take(good)).items():
            faults.add(cause, wrong, among=good)
    if spells.dated:
        return
    # An event at the age of entry has no exposure of its own, so its age needs some from another record.
    is_good = chosen & ~faults.bad
    if (instants := np.flatnonzero(is_good & spells.event & (spells.start == spells.stop))).size:
        cells = tabulate(merged(spells.take(is_good)), conventions)
        ages = np.floor(conventions.positions(spells.take(instants))[0])
        unexposed: Mask = np.isin(ages, cells["age"][cells["exposure"] == 0])
        faults.add("an event at an age that has no exposure", unexposed, among=instants)


def _refuse_or_drop(
    fields: Fields, chosen: Mask, faults: Faults, keys: RecordKeys, file: str, account: Account
) -> None:
    if not faults.rows:
        return
    faults.check_some_are_good(chosen, file)
    bias = faults.bias(fields.status.grouped()[1], fields.event, among=chosen & ~fields.is_ragged)
    if keys.invalid == "refuse":
        faults.refuse(file, bias)
    faults.report(file, fields.event & chosen, bias, account)


def _check_in_force(good: Fields, labels: Labels, keys: RecordKeys, today: int, file: str, account: Account) -> None:
    if not several(keys.in_force):
        entry, exit_ = good.days["entry"], good.days["exit"]
        censored = statuses.Censored(~good.event, labels, entry, exit_, good.numbers, today, file)
        censored.check_statuses(account)
        censored.check_other_exits(good.other_exits, keys.window()[1], account)


def _counted(chosen: Mask, bad: Mask, used: int) -> Notice:
    wanted, dropped = np.count_nonzero(chosen), np.count_nonzero(bad)
    counts = {
        "read": chosen.size,
        "used": used,
        "not chosen": chosen.size - wanted,
        "outside the window": wanted - dropped - used,
        "dropped": dropped,
    }
    stated = (f"{count:,} {what}" for what, count in counts.items() if count or what != "not chosen")
    return Notice("records_counted", f"records: {', '.join(stated)}")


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
        pairs = np.sort(birth * np.int64(1 << 32) + stop)  # One number for each pair of days.
        if repeats := np.count_nonzero(pairs[1:] == pairs[:-1]):
            account.note(
                "repeated_events",
                f"{repeats:,} of the events repeat another's dates of birth and event, and all are kept "
                f"({key('dataset.columns.id')} merges a life's records)",
            )
