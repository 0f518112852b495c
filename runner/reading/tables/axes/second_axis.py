"""Telling a file's years or durations apart, whether they run down a column or across the top."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import ClassVar, Literal

from methods.errors import InvalidInput, NotApplicable
from methods.notices import has_key, key
from methods.settings import Count, Settings
from methods.surfaces.surface import FEWEST, Surface
from runner.reading import vocabulary
from runner.reading.account import Account
from runner.reading.cells import headings
from runner.reading.cells.labels import parse_year
from runner.reading.keys import Name, TableKeys
from runner.reading.ranges import layout_refusal
from runner.reading.sheet import Sheet
from runner.reading.tables.axes.duration_columns import (
    Labelled,
    across_the_top,
    down_a_column,
    duration_columns,
    in_titles,
)
from runner.reading.tables.axes.durations import Selection, by_duration
from runner.reading.tables.axes.issue_ages import with_issue_ages
from runner.reading.tables.axes.years import by_year, dated_by
from runner.reading.tables.layout.finding import find_series
from runner.reading.tables.layout.series import Series


@dataclass(frozen=True, kw_only=True)
class Layout(Settings):
    """What a surface's second axis is.

    Args:
        by: ``auto`` takes durations if the data have them, and otherwise calendar years.
        axis_column: The heading or position of the column of years or durations, where it is not a usual one.
        select_period: The policy years for which selection lasts. By default, all those in the data.
        select_ages: Whether a file by duration gives the ages at ``issue`` or those ``attained``.
    """

    group: ClassVar[str] = "study"

    by: Literal["auto", "year", "duration"] = "auto"
    axis_column: Name | None = None
    select_period: Count | None = None
    select_ages: Literal["issue", "attained"] | None = None

    @property
    def layout(self) -> "Layout":
        """These settings alone, without those of a study that inherits them."""
        return Layout(**{entry.name: getattr(self, entry.name) for entry in fields(Layout)})

    def applied_to(self, surface: Surface, label: str) -> Surface:
        """A surface that came whole, with the select period. The other settings are for finding a file's axes."""
        if self.by not in ("auto", surface.axis) or self.axis_column is not None:
            setting = key("study.axis_column") if self.axis_column is not None else f"{key('study.by')}={self.by}"
            raise NotApplicable(f"{label} is by {surface.axis} already. Leave out {setting}.")
        if self.select_ages is not None and (surface.axis, self.select_ages) != ("duration", "issue"):
            raise NotApplicable(
                f"{key('study.select_ages')} is for a file by duration, and not for {label}. Leave it out."
            )
        return surface if self.select_period is None else surface.replace(select_period=self.select_period)


@dataclass(frozen=True)
class Divided:
    """A file's series, under the year or duration to which each belongs."""

    series: dict[int, list[Series]]
    selection: Selection | None = None
    """None for a file by year."""
    apart: Sequence[Series] = ()
    """The series of the file's other tables, which have no such years or durations."""

    @property
    def axis(self) -> Literal["year", "duration"]:
        return "year" if self.selection is None else "duration"

    @property
    def every(self) -> list[Series]:
        return [series for found in self.series.values() for series in found]

    @property
    def file(self) -> str:
        return self.every[0].file


def divide(found: list[Series], keys: TableKeys, layout: Layout, account: Account, *, two_files: bool) -> Divided:
    """By duration or by year, as asked or as the file allows."""
    by, labelled = layout.by, None
    if keys.cells.given:
        axis = by if by != "auto" else "year" if keys.cells.duration is None else "duration"
        if getattr(keys.cells, axis) is None:
            wanted = ("year", "duration") if by == "auto" else (axis,)
            settings = " or ".join(key(f"dataset.cells.{name}") for name in wanted)
            raise InvalidInput(f"A surface has a second axis. Give the range of its labels as {settings}.")
        if axis == "duration":
            labelled = {series: str(series.duration) for series in found}
    elif layout.axis_column is not None:
        labelled = down_a_column(found, layout.axis_column)
        if by == "year" or (by == "auto" and any(map(parse_year, labelled.values()))):
            return Divided(by_year(dated_by(labelled), keys, account, insisted=by == "year"))
    elif by != "year":
        labelled = _with_durations(found, account, insisted=by == "duration")
    if labelled:
        return Divided(*by_duration(labelled, keys, account, basis=layout.select_ages, two_files=two_files))

    if by == "duration" or not any(series.year for series in found):
        lacking = {"auto": "years or durations", "year": "years", "duration": "durations"}[by]
        cure = f" Name their column with {key('study.axis_column')}, or use study=graduation for rates by age alone."
        raise layout_refusal(
            found[0].block.sheet,
            f"{found[0].file} has no {lacking}, in a column or across the top, and a surface needs them."
            + (cure if has_key("study") else ""),
        )
    of_durations = {block: duration_columns(block) for block in {series.block for series in found}}
    figures = [series for series in found if series.column not in of_durations[series.block]]
    return Divided(by_year(figures, keys, account, insisted=by == "year"))


def has_durations(sheets: Sequence[Sheet], keys: TableKeys) -> bool:
    """Whether the file is a select table."""
    if keys.cells.given:
        return keys.cells.duration is not None
    found = find_series(sheets, with_issue_ages(sheets, keys), Account())
    in_a_column = any(duration_columns(series.block) for series in found)
    return bool(in_a_column or across_the_top(found, Account()) or in_titles(found))


def _with_durations(found: list[Series], account: Account, *, insisted: bool) -> Labelled:
    if across := across_the_top(found, account):
        return across
    blocks = {series.block for series in found}
    names = [line for block in blocks for column in duration_columns(block) for line in block.headings[column][-2:]]
    if not names:
        return in_titles(found)
    is_plain = any(vocabulary.means("headings.plain_duration", headings.words(name)) for name in names)
    return down_a_column(found, None) if insisted or is_plain or not _years_suffice(found) else {}


def _years_suffice(found: list[Series]) -> bool:
    """Whether there are years enough for a surface, and none has an age twice."""
    has_each_age_once = all(len(set(map(series.label, series.rows))) == len(series.rows) for series in found)
    return has_each_age_once and len({series.year for series in found if series.year}) >= FEWEST
