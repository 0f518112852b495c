"""``dataset=records``: one row for each policy or member. Only the tabulated cells leave this module."""

import dataclasses
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from methods.errors import InvalidInput, NotApplicable
from methods.experience import Experience
from methods.exposure.lives import merged
from methods.exposure.spells import Conventions
from methods.exposure.tabulation import raised_to_deaths, tabulate, tabulate_by_issue_age, tabulate_by_year
from methods.surfaces.surface import Surface
from runner.datasets.loaded import Loaded, Mortality
from runner.datasets.mortality import MortalityDataset
from runner.datasets.segments import with_segments
from runner.reading.account import Account, age_spans
from runner.reading.records.keys import RecordKeys
from runner.reading.tables.axes.second_axis import Layout
from runner.reading.tables.values.effective_lives import in_effective_lives

if TYPE_CHECKING:
    from runner.reading.records.reader import AtRisk
    from runner.reading.records.table import Table

_RATE_YEARS = {"birthday": "from birthdays", "policy": "from policy anniversaries", "calendar": "from 1 January"}


@dataclass(frozen=True, kw_only=True)
class Records(RecordKeys, MortalityDataset):
    """Where the records are, and how their time at risk is counted."""

    def load(self, seed: int) -> Any:
        """Read and tabulate the file."""
        from runner.reading.records.opening import open_file

        account = Account()
        return self._read(open_file(self, account), account)

    def read_frame(self, frame: pd.DataFrame) -> Loaded:
        """Tabulate a DataFrame in place of `path`."""
        from runner.reading.records.opening import open_frame

        return self._read(open_frame(frame), Account())

    def as_segments(self) -> "Records":
        """The source for a study that wants years and segments too."""
        return _SegmentedRecords(**vars(self))

    def as_surface(self, layout: Layout) -> "Records":
        """The source for a study of age by calendar year, or of issue age by duration."""
        return _RecordSurface(**vars(self), layout=layout)

    @property
    def conventions(self) -> Conventions:
        rate_year = self.rate_year or "birthday"
        return Conventions(age_basis=self.age_basis, rate_year=rate_year, exposure_type=self.exposure_type)

    def _read(self, table: "Table", account: Account) -> Loaded:
        from runner.reading.records.reader import read_spells

        conventions = self.conventions
        at_risk = read_spells(table, self, conventions, account)
        ages = f"age {conventions.age_basis} birthday, in years {_RATE_YEARS[conventions.rate_year]}"
        if offset := conventions.age_offset:
            ages += f", so that row x begins at exact age x {'+' if offset > 0 else '-'} {abs(offset):g} on average"
        account.notes.insert(2 if at_risk.spells.dated else 1, ages)
        loaded = self._tabulated(at_risk, table.label, account)
        return dataclasses.replace(loaded, personal_keys=(f"{self.group}.where",)) if at_risk.names_a_person else loaded

    def _tabulated(self, at_risk: "AtRisk", label: str, account: Account) -> Loaded:
        return self._by_age(at_risk, label, account)

    def _by_age(self, at_risk: "AtRisk", label: str, account: Account) -> Mortality:
        cells = self._usable(tabulate(merged(at_risk.spells), self.conventions), account)
        figures = cells.drop(columns="group")
        if "death_amount" in figures:
            figures = figures.rename(columns={"deaths": "death_count", "exposure": "lives_exposed"})
            figures = figures.rename(columns={"death_amount": "deaths", "amount_exposed": "exposure"})
        try:
            experience = Experience(**figures, exposure_type=self.exposure_type, age_offset=self.conventions.age_offset)
        except InvalidInput as error:
            raise InvalidInput(f"{label}: {error}") from None
        basis_is_known = at_risk.spells.issue_age is None
        return self.finish(experience, account, **_about(label), basis_is_known=basis_is_known)

    def _usable(self, cells: pd.DataFrame, account: Account) -> pd.DataFrame:
        """Without the year before birth, and with no more deaths than initial exposure."""
        if (unborn := cells["age"] < 0).any():
            lost = cells[unborn]
            account.warn(
                f"The calendar year of birth is at age -1, which is left out with its {lost['deaths'].sum():,.0f} "
                f"events and exposure {lost['exposure'].sum():,.2f}. dataset.age_basis=next would keep it."
            )
            cells = cells[~unborn]
        if self.exposure_type == "initial":
            cells, raised = raised_to_deaths(cells)
            if raised.size:
                account.warn(
                    f"Deaths exceeded initial exposure at {age_spans(raised)}, and it was raised to them. "
                    "dataset.exposure_type=central needs no such change."
                )
        return cells


@dataclass(frozen=True, kw_only=True)
class _SegmentedRecords(Records):
    def _tabulated(self, at_risk: "AtRisk", label: str, account: Account) -> Mortality:
        """Each factor is tabulated on its own, so no cell is finer than one segment by age."""
        spells, conventions = at_risk.spells, self.conventions
        tables = []
        if spells.dated:
            years = tabulate_by_year(merged(spells), conventions)
            tables.append(years.assign(factor="year", segment=years["group"].astype(str)))
        for heading, (labels, group) in at_risk.segments.items():
            cells = tabulate(merged(spells.replace(group=group)), conventions)
            named = np.array([label or "(blank)" for label in labels])[cells["group"]]
            factor = f"{heading} (column)" if heading in ("year", "age", "all") else heading
            tables.append(cells.assign(factor=factor, segment=named))
        return with_segments(self._by_age(at_risk, label, account), [table.drop(columns="group") for table in tables])


@dataclass(frozen=True, kw_only=True)
class _RecordSurface(Records):
    layout: Layout = field(default_factory=Layout)

    def check(self) -> None:
        super().check()
        if self.layout.by == "duration" and self.rate_year not in (None, "policy"):
            raise NotApplicable(f"Durations are policy years. Leave out dataset.rate_year={self.rate_year}.")

    @property
    def conventions(self) -> Conventions:
        usual = super().conventions
        return dataclasses.replace(usual, rate_year="policy") if self.layout.by == "duration" else usual

    def _tabulated(self, at_risk: "AtRisk", label: str, account: Account) -> Loaded:
        spells = merged(at_risk.spells)
        if self.layout.by == "duration":
            cells = self._usable(tabulate_by_issue_age(spells, self.conventions), account)
            axes = {"age": cells["group"], "duration": cells["age"] - cells["group"] + 1}
        elif spells.dated:
            cells = self._usable(tabulate_by_year(spells, self.conventions), account)
            axes = {"age": cells["age"], "year": cells["group"]}
        else:
            raise NotApplicable(f"{label} has exact ages and no dates, so no calendar years. Use study.by=duration.")
        figures = {"deaths": cells["deaths"], "exposure": cells["exposure"]}
        if "death_amount" in cells:
            figures = in_effective_lives(*cells[["death_amount", "amount_exposed", "exposure_squared"]].to_numpy().T)
            account.note("rates by amounts, with deaths and exposure in effective lives")
        kind, offset = self.exposure_type, self.conventions.age_offset
        surface = Surface(**axes, **figures, exposure_type=kind, age_offset=offset)
        basis_is_known = at_risk.spells.issue_age is None
        return self.finish_surface(surface, self.layout, account, **_about(label), basis_is_known=basis_is_known)


def _about(label: str) -> dict[str, Any]:
    source = f"Tabulated from the records in {label}."
    return {"label": label, "source": source}
