"""Where a surplus study's mortality, lapses and annuitants are read from."""

import dataclasses
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from methods.cashflow.mortality.improvement import YearlyFall
from methods.errors import GraduationError, InvalidInput
from methods.graduators.registry import graduator_named
from runner.datasets.builtin import Builtin
from runner.datasets.file import File
from runner.datasets.loaded import Loaded, Mortality
from runner.datasets.rate_table import Rates, RateTable
from runner.datasets.records import Records
from runner.datasets.surfaces import surface_source
from runner.reading.account import Account
from runner.reading.formats.containers import open_sheets
from runner.reading.sheet import fold
from runner.reading.tables.axes.second_axis import Layout

Data = TypeVar("Data", bound=Loaded)

HEADING_ROWS = 50
"""How far down a sheet its headings are looked for."""
_LAPSE_HEADINGS = {
    "age": re.compile(r"(policy )?durations?( \(?years\)?)?|policy years?"),
    "deaths": re.compile(r"((number|no\.?) of |actual )?(lapses|surrenders|withdrawals)"),
    "rate": re.compile(r"(lapse|surrender|withdrawal) rates?( ?\(?%\)?)?"),
}


def renamed(text: str, group: str) -> str:
    """A message about the keys of the ``dataset`` group, for data that come from another group."""
    return re.sub(r"\bdataset(?=\.[a-z]|=)", group, text)


def read_for(group: str, load: Callable[[int], Data], seed: int) -> Data:
    """Load a dataset on behalf of another group, whose keys its messages then name."""
    try:
        data = load(seed)
    except GraduationError as error:
        raise type(error)(renamed(str(error), group)) from None
    warnings = tuple(renamed(warning, group) for warning in data.warnings)
    return dataclasses.replace(data, summary=renamed(data.summary, group), warnings=warnings)


@dataclass(frozen=True, kw_only=True)
class BuiltinMortality(Builtin):
    """Built-in data, to graduate."""

    group: ClassVar[str] = "mortality"

    def load(self, seed: int) -> Mortality:
        return read_for(self.group, super().load, seed)


@dataclass(frozen=True, kw_only=True)
class MortalityFile(File):
    """A user's deaths and exposure, or rates, to graduate."""

    group: ClassVar[str] = "mortality"

    def load(self, seed: int) -> Mortality:
        return read_for(self.group, super().load, seed)


@dataclass(frozen=True, kw_only=True)
class MortalityRecords(Records):
    """A user's records of policies or members, to tabulate and graduate."""

    group: ClassVar[str] = "mortality"

    def load(self, seed: int) -> Any:
        return read_for(self.group, super().load, seed)


@dataclass(frozen=True, kw_only=True)
class MortalityTable(RateTable):
    """A user's table of rates, to take as known."""

    group: ClassVar[str] = "mortality"

    def load(self, seed: int) -> Rates:
        return read_for(self.group, super().load, seed)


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
        self.required_path()
        return read_for(self.group, surface_source(self, Layout()).load, seed)


@dataclass(frozen=True, kw_only=True)
class LapseFile(File):
    """A user's lapses and exposure, or rates, with durations in the place of ages.

    Args:
        method: The name of the graduator. None takes the crude rates as known.
    """

    group: ClassVar[str] = "lapses"

    method: str | None = "whittaker"

    def check(self) -> None:
        super().check()
        if self.method is not None:
            try:
                graduator_named(self.method)
            except GraduationError as error:
                raise type(error)(f"lapses.method: {error}") from None

    def load(self, seed: int) -> Mortality:
        return read_for(self.group, self._read, seed)

    def _read(self, seed: int) -> Mortality:
        account = Account()
        sheets = open_sheets(self.required_path(), self, account)
        top = [cell for sheet in sheets for row in sheet.rows[:HEADING_ROWS] for cell in row]
        found: dict[str, Any] = {}
        for key, pattern in _LAPSE_HEADINGS.items():
            headings = {cell for cell in top if pattern.fullmatch(fold(cell).replace("_", " "))}
            if getattr(self.columns, key) is None and len(headings) == 1:
                found[key] = headings.pop()
        if "deaths" in found or self.columns.deaths is not None:
            found.pop("rate", None)  # Counts say more than the rates worked out from them.
        if not (found.keys() & {"deaths", "rate"} or self.columns.deaths or self.columns.rate or self.column):
            raise InvalidInput(
                f"{sheets[0].file} has no one column headed lapses or lapse rate. Name the column of lapses with "
                "lapses.columns.deaths, or that of their rates with lapses.columns.rate."
            )
        named = dataclasses.replace(self, columns=dataclasses.replace(self.columns, **found))
        data = named.read(sheets, account, of_deaths=False)
        summary = data.summary.replace(" rows, ages ", " rows, durations ", 1).replace(" deaths, ", " lapses, ", 1)
        return dataclasses.replace(data, summary=summary)
