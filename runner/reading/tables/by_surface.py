"""From a file's sheets to a surface: each year or duration is read as a table by age, and none is pooled."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.rows import ExposureType
from methods.surfaces.surface import Surface
from runner.reading.account import Account, listed
from runner.reading.keys import Columns, TableKeys
from runner.reading.sheet import Sheet
from runner.reading.tables.amounts import choose_money, warn_if_like_money
from runner.reading.tables.axes.durations import Selection
from runner.reading.tables.axes.issue_ages import with_issue_ages
from runner.reading.tables.axes.second_axis import Divided, Layout, divide
from runner.reading.tables.axes.years import years_override
from runner.reading.tables.by_age import refuse_rate_with_deaths
from runner.reading.tables.by_slice import SliceReader
from runner.reading.tables.checks import surfaces
from runner.reading.tables.choice.matching import HMD_TITLE
from runner.reading.tables.choice.selection import where
from runner.reading.tables.layout.finding import find_series
from runner.reading.tables.values.closing import without_closing
from runner.reading.tables.values.effective_lives import in_effective_lives, with_squares
from runner.reading.tables.values.request import InRange
from runner.reading.tables.values.surface_cells import Tables, at_issue_ages, has_figures, in_shared_groups


@dataclass(frozen=True)
class SurfaceReader:
    """Reads one surface, adding to `account` whatever it assumes, doubts or leaves out."""

    keys: TableKeys
    layout: Layout
    account: Account
    in_range: InRange
    pool: bool = False
    amounts: bool | None = None

    def read(self, sheets: Sequence[Sheet], exposure_sheets: Sequence[Sheet] = ()) -> Surface:
        """Deaths and exposure if there are both; else rates, with their exposure if that is named."""
        two_files = bool(exposure_sheets)
        refuse_rate_with_deaths(self.keys)
        first = self._divided(sheets, two_files)
        second = self._divided(exposure_sheets, two_files) if two_files else None
        if second is not None:
            self._refuse_mismatch(first, second)
        if first.selection is None and self.layout.select_ages is not None:
            raise InvalidInput(f"{first.file} is by calendar year, not by duration. Leave out study.select_ages.")

        tables, kind = self._tables(first, second)
        file, selection = first.file, first.selection
        if selection is not None:
            if selection.basis == "attained":
                self.account.note("the ages are those reached, so the years since issue are taken off them")
            tables = at_issue_ages(tables, selection.years_since_issue, file, self.account)
        tables = in_shared_groups(tables, file, first.axis, self.account)
        try:
            surface = without_closing(self._surface(tables, kind, first), file, self.account)
        except InvalidInput as error:
            raise InvalidInput(f"{file}: {error}") from None

        self._check(surface, selection, file)
        return surface

    def _check(self, surface: Surface, selection: Selection | None, file: str) -> None:
        ages_assumed = selection is not None and selection.assumed
        ultimate_by_row = selection is not None and selection.period is not None and not selection.years_since_issue
        for doubt in surfaces.doubts(surface, ages_assumed=ages_assumed, ultimate_by_row=ultimate_by_row):
            self.account.warn(f"{file}: {doubt}")
        if self.amounts is None and (fullest := surfaces.fullest_slice(surface)) is not None:
            warn_if_like_money(fullest, file, self.keys, self.account)

    def _divided(self, sheets: Sequence[Sheet], two_files: bool) -> Divided:
        """A table by duration is read by its ages at issue if it has them, and one by year by the ages reached."""
        at_issue = self.keys if self.layout.by == "year" else with_issue_ages(sheets, self.keys)
        divided = self._divide(sheets, at_issue, two_files)
        if at_issue == self.keys or divided.axis == "duration":
            return divided
        try:
            by_age_reached = self._divide(sheets, self.keys, two_files)
        except InvalidInput:
            by_age_reached = divided
        if by_age_reached.every[0].table[1] == divided.every[0].table[1]:
            raise InvalidInput(
                f"{sheets[0].file} has ages at issue but no durations. Name the durations with study.axis_column, "
                f"or the ages reached with {self.keys.group}.columns.age."
            )
        return by_age_reached

    def _divide(self, sheets: Sequence[Sheet], keys: TableKeys, two_files: bool) -> Divided:
        found = where(find_series(sheets, keys, self.account), keys, self.account)
        if (title := HMD_TITLE.search(found[0].preamble)) and title[2] == "cohort":
            raise InvalidInput(f"{found[0].file} is by year of birth, not calendar year. Use the period files.")
        return divide(found, keys, self.layout, self.account, two_files=two_files)

    def _refuse_mismatch(self, first: Divided, second: Divided) -> None:
        one, other = first.selection, second.selection
        if one and other and one.basis != other.basis:
            cure = "Use files that match"
            if one.assumed or other.assumed:
                cure = "If both give the ages reached, set study.select_ages=attained"
            raise InvalidInput(f"{first.file} is by {one.basis} age, but {second.file} by {other.basis} age. {cure}.")
        mine, theirs = (_labels(divided) for divided in (first, second))
        if (first.axis, mine) == (second.axis, theirs):
            return
        shared = [label for label in mine if label in theirs]
        cure = "Use files that match"
        if shared and first.axis == second.axis == "year":
            cure += f", or choose the years that both have with {years_override(shared, self.keys)}"
        raise InvalidInput(
            f"{first.file} has the {first.axis}s {listed(mine)}, but {second.file} has the {second.axis}s "
            f"{listed(theirs)}. {cure}."
        )

    def _tables(self, first: Divided, second: Divided | None) -> tuple[Tables, ExposureType]:
        """By lives, or by amounts with their squares."""
        keys, account, file = self.keys, self.account, first.file

        def read(columns: Columns, into: Account, **changes: str) -> tuple[Tables, ExposureType]:
            own_keys = dataclasses.replace(keys, columns=columns, **changes)  # type: ignore[arg-type]
            return SliceReader(own_keys, into, self.in_range, self.pool).read(first, second)

        found = [*first.every, *(second.every if second else ())]
        money = None if self.amounts is False else choose_money(found, keys, account, self.amounts, strict=False)
        tables, kind = read(money.columns if money else keys.columns, account)
        if money is None:
            return tables, kind
        if any(len(row) == 1 for rows in tables.values() for row in rows.values()):
            raise InvalidInput(
                f"{file} holds rates alone, and amounts need their exposure. Leave out {keys.group}.amounts."
            )

        # Central, since squares of amounts below 1 are less than the deaths.
        squares = lives = None
        if money.squared is not None:
            squares, _ = read(
                dataclasses.replace(money.columns, exposure=money.squared), Account(), exposure_type="central"
            )
            account.take("Squared exposure", f"the column {money.squared!r}")
        elif money.lives is not None:
            lives, _ = read(money.lives, Account(), exposure_type="central")
        return with_squares(tables, squares, lives, kind, file, account), kind

    def _surface(self, tables: Tables, kind: ExposureType, divided: Divided) -> Surface:
        """By year, a cell without figures is an empty one, and gets a rate. By duration, it is left out."""
        every = [(*ages, time, *row) for time, rows in tables.items() for ages, row in rows.items()]
        cells = np.array([cell for cell in every if has_figures(cell)])
        if not cells.size:
            raise InvalidInput(f"there are no figures in the chosen ages and {divided.axis}s. Choose others.")
        if missing := len(every) - len(cells):
            self.account.note(f"{missing:,} cells have no figures (missing or suppressed, which is not zero)")
        age, width, time, *figures = (_filled(cells) if divided.axis == "year" else cells).T
        if 0 in divided.series and time.min() > 0:
            self.account.note("duration 0 has no figures, so the durations are numbered again with that year as 1")
            time = time + 1
        if len(figures) == 1:
            values = {"rate": figures[0]}
        elif len(figures) == 2:
            deaths, exposure = np.nan_to_num(figures)
            values = {"deaths": deaths, "exposure": exposure}
        else:
            values = in_effective_lives(*np.nan_to_num(figures))
        pooled_after = divided.selection.period if divided.selection else None
        return Surface(
            age=age,
            exposure_type=kind,
            width=width if (width > 1).any() else None,
            select_period=self.layout.select_period or pooled_after,
            pooled_after=pooled_after,
            **{divided.axis: time},
            **values,
        )


def _labels(divided: Divided) -> list[str]:
    """Its durations, or its years as periods where they are such."""
    if divided.axis == "duration":
        return list(map(str, divided.series))
    return [str(found[0].year) for found in divided.series.values()]


def _filled(cells: Floats) -> Floats:
    """Rows of (age, width, year, figures...), with a row of NaN figures for each age and year that has none."""
    present = set(map(tuple, cells[:, [0, 2]].tolist()))
    widths, years = dict(cells[:, :2].tolist()), np.unique(cells[:, 2]).tolist()
    blank = [math.nan] * (cells.shape[1] - 3)
    absent = [
        [age, width, year, *blank] for age, width in widths.items() for year in years if (age, year) not in present
    ]
    return np.vstack([cells, *absent])
