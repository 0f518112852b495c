"""Events that bunch on policy anniversaries, as lapses do when premiums are yearly."""

import dataclasses

import numpy as np

from methods.arrays import Indices
from methods.exposure.calendar import is_anniversary, last_anniversary
from methods.exposure.spells import Spells
from methods.notices import Notice, key
from runner.reading.account import Account
from runner.reading.records.window import Window

_FEWEST, _LEAST_SHARE = 5, 0.05
"""Of the events. With fewer on anniversaries, part years hardly matter."""
_MONTHS = 12
_TIMES_CHANCE, _STANDARD_ERRORS = 1.5, 4
_DAYS_OF_GRACE, _FEWEST_LATE = 62, 20
"""Chance puts a sixth of the events so soon after an anniversary, and of so many it never puts most."""
_UNSEEN_SHARE = 0.01
"""Of the policy years. If no more lack the anniversary that ends them, the rates are little the lower."""


def check_anniversaries(
    spells: Spells, used: Spells, window: Window, file: str, account: Account
) -> tuple[int, Notice | None]:
    """How many events fall on an anniversary or its eve, and any warning. Each of `used` has its row as its group."""
    assert used.group is not None
    rows = used.group[used.event]
    entry, day = spells.entry[rows], spells.stop[rows] - 1
    on_the_day = is_anniversary(entry, day) & (day > entry)
    count = int(np.count_nonzero(on_the_day | is_anniversary(entry, day + 1)))
    if count < max(_FEWEST, _LEAST_SHARE * rows.size) or not _beyond_chance(count, entry, day):
        return count, _grace_warning(entry, day, window, file)

    keys = window.keys
    if keys.whole_years:
        if keys.exposure_type == "central":
            account.note(
                "anniversary_rates",
                "an event on an anniversary has had a whole year's exposure, so these rates are nearer to q than to m "
                f"(see {key('dataset.exposure_type')})",
            )
        return count, _last_day_warning(spells, used, window, file) if on_the_day.sum() > count / 2 else None
    if _is_in_whole_years(spells, used, window):
        return count, None
    cure = f"Set {key('dataset.whole_years')}=true"
    if keys.exposure_type == "central":
        cure += f" and {key('dataset.exposure_type')}=initial"
    if keys.rate_year not in (None, "policy"):
        cure += f", with {key('dataset.rate_year')}=policy"
    return count, Notice(
        "events_on_anniversaries",
        f"{file}: {count:,} of the {rows.size:,} events fall on a policy anniversary or its eve. A part of a policy "
        "year then has exposure without its events, or events without their exposure, and its rate is wrong. "
        f"{cure}, to study whole policy years and give each such event to the year just ended.",
    )


def _grace_warning(entry: Indices, day: Indices, window: Window, file: str) -> Notice | None:
    """An office may date a lapse when the days of grace run out, which is in the next policy year."""
    anniversary = last_anniversary(entry, day)
    late = np.count_nonzero((anniversary > entry) & (day - anniversary <= _DAYS_OF_GRACE))
    if late < max(_FEWEST_LATE, day.size / 2) or window.last - window.first < 364:
        return None
    return Notice(
        "events_after_anniversaries",
        f"{file}: {late:,} of the {day.size:,} events fall within {_DAYS_OF_GRACE} days after a policy anniversary, "
        "as lapses do that are dated when the days of grace end. Each then counts in the next policy year, and the "
        f"rates of part years are wrong. Date each at its anniversary, and set {key('dataset.whole_years')}=true.",
    )


def _beyond_chance(count: int, entry: Indices, day: Indices) -> bool:
    """With monthly premiums, or dates that give only a month, one in twelve is on an anniversary anyway."""
    due = _day_of_month(entry)
    monthly = np.count_nonzero((_day_of_month(day) == due) | (_day_of_month(day + 1) == due))
    expected = monthly / _MONTHS
    return bool(count > max(_TIMES_CHANCE * expected, expected + _STANDARD_ERRORS * np.sqrt(expected)))


def _day_of_month(day: Indices) -> Indices:
    dates = day.astype("datetime64[D]")
    return (dates - dates.astype("datetime64[M]")).astype(np.intp)


def _is_in_whole_years(spells: Spells, used: Spells, window: Window) -> bool:
    """Whether asking for whole years would change nothing."""
    whole = dataclasses.replace(window, keys=dataclasses.replace(window.keys, whole_years=True, rate_year=None))
    other = whole.inside(whole.ended(spells))
    return np.array_equal(other.start, used.start) and np.array_equal(other.stop, used.stop)


def _last_day_warning(spells: Spells, used: Spells, window: Window, file: str) -> Notice | None:
    """A policy year that ends with the window has its lapses on the day after, which the extract may not reach."""
    if (spells.stop[spells.event] > window.last + 1).any():
        return None
    ending = np.count_nonzero((used.stop == window.last + 1) & ~used.event)
    if ending <= _UNSEEN_SHARE * (used.stop - used.start).sum() / 365.25:
        return None
    return Notice(
        "last_anniversary_unseen",
        f"{file}: {ending:,} of the policy years end on the window's last day, and no event is dated later. If the "
        "file stops before the anniversary that ends them, their rates are too low. To leave them out, set "
        f"{key('dataset.end')} one day earlier.",
    )
