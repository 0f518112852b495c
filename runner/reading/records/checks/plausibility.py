"""What an actuary looks at first in records that are each possible. Nothing is changed: it is counted and told."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from methods.arrays import Indices
from methods.exposure.calendar import new_year
from methods.exposure.spells import Spells
from methods.notices import Notice, key
from runner.reading.account import Account, Exhibit
from runner.reading.keys import several
from runner.reading.records.checks.duplicates import Duplicates
from runner.reading.records.checks.faults import name_rows
from runner.reading.records.columns.fields import Fields
from runner.reading.records.columns.privacy import RARE, Labels
from runner.reading.records.columns.statuses import like_the_event
from runner.reading.records.keys import RecordKeys

_NEIGHBOURS = 10
"""The dates of birth on each side that show how many records a date usually has."""
_TIMES_USUAL = 5
_HEAP, _HEAP_ON_NEW_YEAR = 30, 5
"""Records. One life with many policies makes a smaller heap; but an unknown birth is often put on 1 January."""
_SMALL_HEAP, _HEAP_SHARE = 10, 0.005
"""So few also make a heap, if they are this share of all the records."""
_FEWEST_AMOUNTS = 30
_LARGEST_FEW, _LARGEST_SHARE = 3, 0.05
"""No more amounts than so many, or than this share, can be said to dwarf the rest."""
_TIMES_THE_NEXT, _TIMES_THE_MEDIAN = 10, 50
_MEDIAN_SAMPLE = 20_000
_FEWEST_UNEXPOSED, _UNEXPOSED_SHARE = 5, 0.05
_ABOUT_A_DAY = 0.005
"""Years."""
_DATED = {
    "start": "In force at the start",
    "entered": "Plus: entered",
    "event": "Less: left by the event",
    "other_exit": "Less: left otherwise",
    "end": "In force at the end",
}
_BY_EXACT_AGES = {
    "entered": "Entered",
    "event": "Left by the event",
    "other_exit": "Left otherwise, or last seen alive",
}


@dataclass(frozen=True, eq=False)
class Checks:
    """Each check adds its count to the report's table, and warns if the count is more than sound data would have."""

    fields: Fields = field(repr=False)
    """Of the good records that were chosen."""
    used: Spells
    """Those in the window. Each one's group is its place among `fields`."""
    statuses: Labels
    keys: RecordKeys
    file: str
    account: Account
    rows: list[tuple[str, ...]] = field(default_factory=list)

    def run(self, duplicates: Duplicates) -> None:
        """Those that apply to this form of record."""
        self._duplicates(*duplicates)
        self._second_spellings()
        if self.used.birth is not None:
            self._heaps(self.used.birth)
        if self.used.amount is not None:
            self._dwarfing_amounts()
        self._unexposed_survivors()

    def add(self, name: str, count: int, warning: Notice | None = None) -> None:
        """Enter a check's finding."""
        self.rows.append((name, f"{count:,}", "no warning" if warning is None else f"warning: {warning.code}"))
        if warning is not None:
            self.account.keep(warning)

    def exhibit(self) -> Exhibit:
        caption = "Sound data have a few of some of these by chance, so only a count beyond that is warned of."
        return Exhibit("Checks of the records", ("Check", "Records", "Verdict"), tuple(self.rows), caption)

    def _duplicates(self, copies: Indices, beyond_chance: bool) -> None:
        is_harmless = self.used.life is not None and self.used.amount is None  # A life's records are merged.
        warning = None
        if beyond_chance and not is_harmless:
            warning = Notice(
                "duplicate_rows",
                f"{self.file}: {copies.size:,} of the rows are duplicates, which repeat another in every column "
                f"({name_rows(self.fields.numbers[copies])}), and all are counted. If they were entered twice, they "
                "distort the rates and make them seem too precise: remove the copies.",
            )
        self.add("Duplicates of another row, in every column", copies.size, warning)

    def _second_spellings(self) -> None:
        status = self.fields.status
        is_alike = like_the_event(status, self.keys)
        rows = self._places[is_alike[status.codes[self._places]]] if is_alike.any() else self._places[:0]
        warning = None
        if rows.size:
            names = self.statuses.among(rows)
            events = ",".join(map(str, [*several(self.keys.event), *names]))
            listing = "" if RARE in names else f", or set {key('dataset.event')}=[{events}]"
            warning = Notice(
                "event_spelt_twice",
                f"{self.file}: {rows.size:,} of the records are censored under a status that seems to mean the event "
                f"({self.statuses.counted(rows)}; {name_rows(self.fields.numbers[rows])}). If it does, the rates are "
                f"too low: correct them{listing}.",
            )
        self.add("Censored under another spelling of the event", rows.size, warning)

    def _heaps(self, birth: Indices) -> None:
        """A date is compared with the nearest others that occur, so births that are all given as 1 July make none."""
        earliest = int(birth.min())
        on_each_day = np.bincount((birth if self.used.life is None else self._birth_of_each_life(birth)) - earliest)
        days = np.flatnonzero(on_each_day)
        counts, rows = on_each_day[days], self._places[:0]
        if days.size > _NEIGHBOURS:
            around = sliding_window_view(np.pad(counts, _NEIGHBOURS, mode="reflect"), 2 * _NEIGHBOURS + 1)
            usual = np.sort(around, axis=1)[:, 3 * _NEIGHBOURS // 2]  # The upper quartile.
            fewest = np.clip(_HEAP_SHARE * counts.sum(), _SMALL_HEAP, _HEAP)
            fewest = np.where(new_year(days + earliest) == days + earliest, _HEAP_ON_NEW_YEAR, fewest)
            if (heaped := (counts >= fewest) & (counts >= _TIMES_USUAL * usual)).any():
                rows = self._places[np.isin(birth, days[heaped] + earliest)]
        warning = None
        if rows.size:
            warning = Notice(
                "heaped_births",
                f"{self.file}: {rows.size:,} of the records have a date of birth that far more share than the dates "
                f"around it ({name_rows(self.fields.numbers[rows])}). Such a date often stands in for an unknown one, "
                "which puts those lives at the wrong ages. Correct them, or take them out of the file.",
            )
        self.add("Born on a date that far too many share", rows.size, warning)

    def _birth_of_each_life(self, birth: Indices) -> Indices:
        assert self.used.life is not None
        of_life = np.zeros(self.used.life.max() + 1, dtype=birth.dtype)
        of_life[self.used.life] = birth
        return of_life[np.bincount(self.used.life) > 0]

    def _dwarfing_amounts(self) -> None:
        """Those above the last wide gap among the largest amounts."""
        assert self.used.amount is not None
        amount, warning = self.used.amount, None
        positive = amount if amount.all() else amount[amount > 0]
        rows = self._places[:0]
        if positive.size >= _FEWEST_AMOUNTS:
            few = max(_LARGEST_FEW, int(_LARGEST_SHARE * positive.size)) + 1
            median = np.median(positive[:: max(positive.size // _MEDIAN_SAMPLE, 1)])
            is_large = positive >= _TIMES_THE_MEDIAN * median  # Only these, and the next, need be sorted.
            largest = np.sort(np.r_[positive.max(where=~is_large, initial=0), positive[is_large]])[-few:]
            above_gap = largest[1:][largest[1:] >= _TIMES_THE_NEXT * largest[:-1]]
            if above_gap.size:
                dwarfing = amount >= above_gap[0]
                rows = self._places[dwarfing]
                warning = Notice(
                    "dwarfing_amount",
                    f"{self.file}: {rows.size:,} of the amounts ({name_rows(self.fields.numbers[rows])}) "
                    f"{'is' if rows.size == 1 else 'are'} over {_TIMES_THE_NEXT} times any of the rest, with "
                    f"{amount[dwarfing].sum() / amount.sum():.0%} of the total, and can decide the rates by amounts. "
                    f"Look for a stand-in value or a wrong unit, or leave out {key('dataset.columns.amount')} to count "
                    "lives.",
                )
        self.add("Amounts that dwarf the rest", rows.size, warning)

    def _unexposed_survivors(self) -> None:
        """Of all the good records, since one that leaves on entering before the window is not among those used."""
        fields, warning = self.fields, None
        if fields.days:
            days = fields.days["exit"] - fields.days["entry"]
            leave_at_once = (days == 0) | (days == 1)
        else:
            leave_at_once = fields.figures["exit_age"] - fields.figures["entry_age"] < _ABOUT_A_DAY
        rows = np.flatnonzero(leave_at_once & ~fields.event)
        survivors = np.count_nonzero(~fields.event)
        if rows.size >= max(_FEWEST_UNEXPOSED, _UNEXPOSED_SHARE * survivors):
            warning = Notice(
                "survivors_without_exposure",
                f"{self.file}: {rows.size:,} of the {survivors:,} survivors leave as they enter "
                f"({name_rows(fields.numbers[rows])}), and so have no exposure to speak of. If their exits were filled "
                "in from their entries, the rates are too high. Give each the "
                f"{'date on' if fields.days else 'age at'} which it was last known to be at risk.",
            )
        self.add("Survivors who leave as they enter", rows.size, warning)

    @property
    def _places(self) -> Indices:
        assert self.used.group is not None
        return self.used.group


def reconciled(movements: pd.DataFrame, *, dated: bool) -> tuple[Notice, Exhibit]:
    """From `methods.exposure.movements.movements`. Exact ages have no window, and so no start or end."""
    unit = "lives" if "lives" in movements else "records"
    start, entered, event, other, end = (f"{count:,}" for count in movements[unit])
    went = f"{event} out by the event, {other} out otherwise"
    text = (
        f"{start} {unit} at the start, {entered} in, {went}, {end} at the end"
        if dated
        else f"{entered} {unit} in, {went}"
    )

    names = _DATED if dated else _BY_EXACT_AGES
    rows = tuple((name, *(f"{total:,.0f}" for total in movements.loc[movement])) for movement, name in names.items())
    caption = "Of the records used, at every age. Check the totals against the office's own."
    if unit == "records":
        caption += " Each record counts as a life."
    headings = ("Movement", *map(str.capitalize, movements.columns))
    return Notice("reconciliation", text), Exhibit("Reconciliation of lives", headings, rows, caption)
