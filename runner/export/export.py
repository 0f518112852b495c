"""The ``export`` config group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import pandas as pd

from methods.errors import InvalidInput, NotApplicable
from methods.notices import key
from methods.settings import Settings
from runner.datasets.loaded import Loaded, LoadedSurface, Mortality
from runner.export import spreadsheets, xtbml
from runner.reading.account import RATE_SYMBOL

_MEANING = {
    "initial": "q: the probability of dying within the year of age (initial exposure)",
    "central": "m: the central death rate (central exposure), which is not the probability q",
}


@dataclass(frozen=True, kw_only=True)
class Export(Settings):
    """Which files to write beside a graduation's own."""

    group: ClassVar[str] = "export"
    formats: tuple[Literal["csv", "xlsx", "xtbml"], ...] = ("csv",)
    title: str | int | None = None

    def check(self) -> None:
        if not self.formats:
            raise InvalidInput(
                f"{key('export.formats')} is empty. List csv, xlsx or xtbml, or set {key('export')}=none."
            )

    def files(
        self,
        *,
        table: pd.DataFrame,
        tests: pd.DataFrame | None,
        settings: Mapping[str, Any],
        data: Mortality,
        notes: Sequence[str],
        select: "pd.DataFrame | None" = None,
    ) -> dict[str, bytes]:
        """Each file's name and contents. Nothing is written to disk. `select` is any select rates that come first."""
        kind = data.experience.exposure_type
        title = str(self.title or f"Graduation of {data.label}")
        about = _about(title, kind, data, notes)
        files = {}
        if self._writes_xtbml(table, about):
            files["graduation.xml"] = xtbml.document(table, tests, title, kind, about, settings)
        tables = {"table": table.assign(rate_type=RATE_SYMBOL[kind]), "select": select, "tests": tests}
        return files | self._sheets(tables, settings, about)

    def surface_files(
        self,
        *,
        tables: Mapping[str, pd.DataFrame],
        settings: Mapping[str, Any],
        data: LoadedSurface,
        notes: Sequence[str],
    ) -> dict[str, bytes]:
        """As `files`, from the tables of ``study=surface``."""
        from runner.export import surface

        about = _about(str(self.title or f"Graduation of {data.label}"), data.surface.exposure_type, data, notes)
        sheets, parts = surface.laid_out(data.surface, tables, about)
        files = {}
        if self._writes_xtbml(tables["fit"], about):
            files = surface.documents(data.surface, tables, parts, about, settings)
        return files | self._sheets(sheets, settings, about)

    def _writes_xtbml(self, table: pd.DataFrame, about: list[tuple[str, str]]) -> bool:
        """Whether XTbML is wanted and can hold the table. If it is wanted in vain, `about` is told."""
        if "xtbml" not in self.formats or (table["age"] % 1 == 0).all():
            return "xtbml" in self.formats
        if set(self.formats) == {"xtbml"}:
            raise NotApplicable(
                f"XTbML holds whole ages only, and these data have others. Use {key('export')}=xlsx or csv."
            )
        about.append(("warning", "No XTbML was written: it holds whole ages only, and these data have others."))
        return False

    def _sheets(
        self,
        tables: Mapping[str, pd.DataFrame | None],
        settings: Mapping[str, Any],
        about: Sequence[tuple[str, str]],
    ) -> dict[str, bytes]:
        """The tables with their settings and their description, in whichever of CSV and Excel are wanted."""
        present = {name: frame for name, frame in tables.items() if frame is not None}
        present["settings"] = pd.DataFrame([*settings.items()], columns=["key", "value"], dtype=object)
        present["about"] = pd.DataFrame(about, columns=["item", "text"])
        files: dict[str, bytes] = {}
        if "csv" in self.formats:
            files |= {f"graduation_{name}.csv": spreadsheets.csv_bytes(frame) for name, frame in present.items()}
        if "xlsx" in self.formats:
            files["graduation.xlsx"] = spreadsheets.workbook_bytes(present)
        return files


def _about(title: str, kind: str, data: Loaded, notes: Sequence[str]) -> list[tuple[str, str]]:
    """What a reader of an exported table must know, as items and their texts."""
    about = [("title", title), ("rates", _MEANING[kind]), ("data", data.summary), ("source", data.source)]
    about.append(("data hash", data.digest))
    return about + [("warning", warning) for warning in data.warnings] + [("note", note) for note in notes]
