"""``dataset=file``: a user's deaths and exposure, or rates."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from methods.errors import NotApplicable
from methods.notices import key
from methods.rows import AgeOffset
from methods.surfaces.surface import Surface
from runner.datasets.loaded import LoadedSurface, Mortality
from runner.datasets.mortality import MortalityDataset
from runner.datasets.standard import OpenStandard
from runner.reading.account import Account
from runner.reading.formats.containers import frame_sheet, open_sheets
from runner.reading.keys import TableKeys, named_for
from runner.reading.sheet import Files
from runner.reading.tables.axes.second_axis import Layout
from runner.reading.tables.by_age import read_by_age
from runner.reading.tables.by_surface import read_surface
from runner.reading.tables.values.request import Pool, Scope


@dataclass(frozen=True, kw_only=True)
class File(TableKeys, MortalityDataset):
    """Where the file is, and which part of it is meant."""

    exposure_path: str | None = None
    pool: Pool = False
    amounts: bool | None = None
    age_offset: AgeOffset | None = None
    by: str | tuple[str, ...] | None = None

    def load(self, seed: int) -> Any:
        """Read it."""
        return self.read_frame(None)

    def load_surface(self, layout: Layout, seed: int) -> Any:
        """Read it with its years or durations kept apart."""
        return self.read_frame(None, layout)

    def read_frame(self, frame: pd.DataFrame | None, layout: Layout | None = None) -> Mortality | LoadedSurface:
        """Read `path`, or a DataFrame in its place: as a surface, if there is a `layout`."""
        account = Account()
        with named_for(self):
            if layout is None:
                return self.read(self.open(account, frame), account)
            if self.issue_age is not None:
                raise NotApplicable(
                    f"A surface takes every issue age. Leave out {key('dataset.issue_age')}, or use study=graduation."
                )
            files = self.open(account, frame, whole_select=True)
            surface = self.surface_of(files, layout, account)
            return self.finish_surface(surface, None, account, label=files.label, source=files.source)

    def open(self, account: Account, frame: pd.DataFrame | None = None, *, whole_select: bool = False) -> Files:
        """The sheets of `path`, or of a DataFrame in its place, and those of `exposure_path`."""
        if frame is None:
            sheets = open_sheets(self.required_path(), self, account, whole_select=whole_select)
        else:
            sheets = [frame_sheet("data", frame)]
        if not self.exposure_path:
            return Files(sheets)
        return Files(sheets, open_sheets(self.exposure_path, self, account, "exposure_path", whole_select=whole_select))

    def read(self, files: Files, account: Account, opened: OpenStandard | None = None) -> Mortality:
        """Read files that are already open."""
        experience = read_by_age(files, self._scope(account), self.amounts)
        if self.age_offset:
            experience = experience.replace(age_offset=self.age_offset)
        return self.finish(experience, account, label=files.label, source=files.source, opened=opened)

    def surface_of(self, files: Files, layout: Layout, account: Account) -> Surface:
        """The cells of files that are already open."""
        surface = read_surface(files, layout, self._scope(account), self.amounts)
        return surface.replace(age_offset=self.age_offset) if self.age_offset else surface

    def _scope(self, account: Account) -> Scope:
        return Scope(self, account, self.in_range, self.pool, self.of_deaths)
