"""A user's table of rates: a standard table, or the truth of a coverage study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.experience import Experience
from methods.life.shift import shifted
from methods.notices import Notice, key
from methods.rates import ExposureType, converted
from methods.surfaces.surface import Surface
from runner.datasets.loaded import Loaded
from runner.reading.account import Account, age_spans, describe, digest
from runner.reading.formats.containers import open_sheets
from runner.reading.keys import TableKeys, named_for
from runner.reading.sheet import Files, Sheet
from runner.reading.tables.by_age import read_by_age
from runner.reading.tables.values.request import Scope


@dataclass(frozen=True, kw_only=True, eq=False)
class Rates(Loaded):
    """Rates by single age, of a known type. An open group's rate serves as that of its first age."""

    table: Experience

    def at(self, age: ArrayLike, exposure_type: ExposureType) -> Floats:
        """The rates at exactly these ages, as q for initial exposure and m for central.

        The two are converted with a constant force of mortality over the year: q = 1 - exp(-m).
        """
        ages = np.asarray(age, dtype=np.float64)
        known = self.table.age[self.table.observed]
        if (missing := np.setdiff1d(ages, known)).size:
            cure = f"Use another table, or narrow the data with {key('dataset.min_age')} and {key('dataset.max_age')}"
            if ((missing > known[0]) & (missing < known[-1])).any():
                cure = "Use a table that has every age"
            raise InvalidInput(
                f"{self.label} has no rate at {age_spans(missing)}: it covers {age_spans(known)}. {cure}."
            )
        rates = self.table.crude[np.searchsorted(self.table.age, ages)]
        if (self.table.exposure_type, exposure_type) == ("initial", "central") and (rates == 1).any():
            raise InvalidInput(
                f"{self.label} has q = 1 at {age_spans(ages[rates == 1])}, which no central rate matches. "
                f"Leave it out with {key('dataset.max_age')}={ages[rates == 1].min() - 1:g}."
            )
        return converted(rates, self.table.exposure_type, exposure_type)

    def moved(self, years: float) -> "Rates":
        """The rates for years of age that begin so much later. An open group keeps its own."""
        table = self.table
        single = table.observed & ~table.open_group
        rate = table.crude.copy()
        rate[single] = shifted(table.age[single], rate[single], years, table.exposure_type)
        return replace(self, table=Experience(table.age, None, None, table.exposure_type, rate=rate, width=table.width))

    def covers(self, age: ArrayLike) -> bool:
        """Whether the table has a rate, and not a closing q = 1, at each of these single ages."""
        table = self.table
        usable = table.observed & ~table.open_group & (table.crude < table.limit)
        return bool(np.isin(age, table.age[usable]).all())

    def for_rows(self, experience: Experience) -> Floats:
        """The rate for each row of data by single ages.

        Methods that refer to a standard table leave an open group out, so the table need not reach it: its row takes
        the last rate at or below its first age that is short of certain death.
        """
        ages = experience.age.copy()
        usable = self.table.age[self.table.observed & (self.table.crude < 1) & (self.table.age <= ages[-1])]
        if experience.open_group.any() and usable.size:
            ages[-1] = usable[-1]
        return self.at(ages, experience.exposure_type)

    def warnings_at(self, age: ArrayLike) -> list[Notice]:
        """A warning if the table's open group stands in for one of these single ages."""
        start = self.table.age[self.table.open_group]
        if not np.isin(start, age).any():
            return []
        text = f"{self.label} gives one rate for ages {start[0]:g} and over, which is too high for age {start[0]:g}."
        return [Notice("standard_open_group", text, ages=start)]


@dataclass(frozen=True, kw_only=True)
class RateTable(TableKeys):
    """Where a table of rates is. It comes through the same readers as ``dataset=file``."""

    group: ClassVar[str] = "study.truth_table"

    def load(self, seed: int) -> Rates:
        """Read it."""
        account = Account()
        with named_for(self):
            return self.read(open_sheets(self.required_path(), self, account), account)

    def read(self, sheets: Sequence[Sheet], account: Account) -> Rates:
        """Read sheets that are already open."""
        table, label = read_by_age(Files(sheets), Scope(self, account)), sheets[0].file
        if not table.single_ages:
            raise InvalidInput(
                f"{label} is in age groups, but {key('dataset')} needs single ages. Use a complete table."
            )
        self.warn_of_counts(table, label, account)
        hashed = digest(table.age, table.crude, table.exposure_type)
        return Rates(**account.about(label, describe(table)), digest=hashed, table=table)

    @staticmethod
    def warn_of_counts(table: Experience | Surface, label: str, account: Account) -> None:
        """Warn of a table that holds observations."""
        if table.has_deaths:
            text = f"{label} holds deaths and exposure, so its crude rates serve as {key('dataset')}."
            account.warn("crude_rates_as_table", text)
