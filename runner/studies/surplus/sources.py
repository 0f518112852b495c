"""Where a surplus study's mortality, lapses and annuitants are read from."""

import dataclasses
import re
from dataclasses import dataclass
from typing import Any, ClassVar

from methods.cashflow.mortality.improvement import YearlyFall
from methods.graduators.registry import graduator_named
from methods.notices import key, naming
from runner.datasets.builtin import Builtin
from runner.datasets.file import File
from runner.datasets.loaded import Mortality
from runner.datasets.rate_table import RateTable
from runner.datasets.records import Records
from runner.datasets.standard import OpenStandard
from runner.reading.account import Account
from runner.reading.keys import named_for
from runner.reading.ranges import layout_refusal
from runner.reading.sheet import Files, fold
from runner.reading.tables.axes.second_axis import Layout

HEADING_ROWS = 50
"""How far down a sheet its headings are looked for."""
_LAPSE_HEADINGS = {
    "age": re.compile(r"(policy )?durations?( \(?years\)?)?|policy years?"),
    "deaths": re.compile(r"((number|no\.?) of |actual )?(lapses|surrenders|withdrawals)"),
    "rate": re.compile(r"(lapse|surrender|withdrawal) rates?( ?\(?%\)?)?"),
}


@dataclass(frozen=True, kw_only=True)
class BuiltinMortality(Builtin):
    """Built-in data, to graduate."""

    group: ClassVar[str] = "mortality"


@dataclass(frozen=True, kw_only=True)
class MortalityFile(File):
    """A user's deaths and exposure, or rates, to graduate."""

    group: ClassVar[str] = "mortality"


@dataclass(frozen=True, kw_only=True)
class MortalityRecords(Records):
    """A user's records of policies or members, to tabulate and graduate."""

    group: ClassVar[str] = "mortality"

    def load(self, seed: int) -> Any:
        with named_for(self):
            return super().load(seed)


@dataclass(frozen=True, kw_only=True)
class MortalityTable(RateTable):
    """A user's table of rates, to take as known."""

    group: ClassVar[str] = "mortality"


@dataclass(frozen=True, kw_only=True)
class ImprovementFile(File):
    """A user's deaths and exposure by age and year, whose surface is projected for its improvement.

    ``conf/improvement/surface.yaml`` describes each field.
    """

    group: ClassVar[str] = "improvement"

    method: str = "auto"
    long_term_rate: YearlyFall | None = None
    table_year: int | None = None
    first_year: int | None = None

    def load(self, seed: int) -> Any:
        return self.load_surface(Layout(), seed)


@dataclass(frozen=True, kw_only=True)
class LapseFile(File):
    """A user's lapses and exposure, or rates, with durations in the place of ages.

    Args:
        method: The name of the graduator. None takes the crude rates as known.
    """

    group: ClassVar[str] = "lapses"
    of_deaths: ClassVar[bool] = False

    method: str | None = "whittaker"

    def check(self) -> None:
        super().check()
        if self.method is not None:
            with naming({"method": "lapses.method"}):
                graduator_named(self.method)

    def read(self, files: Files, account: Account, opened: OpenStandard | None = None) -> Mortality:
        if self.cells.given:
            cells = self.cells
            if cells.age is None:
                cells = dataclasses.replace(cells, age=cells.duration, duration=None)
            return File.read(dataclasses.replace(self, cells=cells), files, account, opened)
        sheets = files.sheets
        top = [cell for sheet in sheets for row in sheet.rows[:HEADING_ROWS] for cell in row]
        found: dict[str, Any] = {}
        for name, pattern in _LAPSE_HEADINGS.items():
            headings = {cell for cell in top if pattern.fullmatch(fold(cell).replace("_", " "))}
            if getattr(self.columns, name) is None and len(headings) == 1:
                found[name] = headings.pop()
        if "deaths" in found or self.columns.deaths is not None:
            found.pop("rate", None)  # Counts say more than the rates worked out from them.
        if not (found.keys() & {"deaths", "rate"} or self.columns.deaths or self.columns.rate or self.column):
            raise layout_refusal(
                sheets[0],
                f"{sheets[0].file} has no one column headed lapses or lapse rate. Name the column of lapses with "
                f"{key('dataset.columns.deaths')}, or that of their rates with {key('dataset.columns.rate')}.",
            )
        named = dataclasses.replace(self, columns=dataclasses.replace(self.columns, **found))
        return File.read(named, files, account, opened)
