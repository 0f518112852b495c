"""``dataset=records``: one row for each policy or member. Only the tabulated cells leave this module."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from methods.errors import InvalidInput, NotApplicable
from methods.experience import Experience
from methods.exposure.lives import merged
from methods.exposure.spells import Conventions
from methods.exposure.tabulation import raised_to_deaths, tabulate, tabulate_by_duration, tabulate_by_year
from methods.notices import key
from methods.surfaces.surface import Surface
from runner.datasets.loaded import Loaded, Mortality
from runner.datasets.mortality import MortalityDataset
from runner.datasets.standard import OpenStandard
from runner.reading.account import Account, age_spans
from runner.reading.records.keys import RecordKeys
from runner.reading.tables.axes.second_axis import Layout
from runner.reading.tables.values.effective_lives import in_effective_lives

if TYPE_CHECKING:
    from runner.reading.records.reader import AtRisk

Data = TypeVar("Data", bound=Loaded)


@dataclass(frozen=True, kw_only=True)
class Records(RecordKeys, MortalityDataset):
    """Where the records are, and how their time at risk is counted."""

    def load(self, seed: int) -> Any:
        """Read and tabulate the file."""
        return self.by_age(self.at_risk(self.conventions))

    def load_surface(self, layout: Layout, seed: int) -> Loaded:
        """The same by age and calendar year, or by issue age and duration."""
        return self._surface(layout)

    def read_frame(self, frame: pd.DataFrame, layout: Layout | None = None) -> Loaded:
        """Tabulate a DataFrame in place of `path`."""
        return self.by_age(self.at_risk(self.conventions, frame)) if layout is None else self._surface(layout, frame)

    @property
    def conventions(self) -> Conventions:
        return Conventions(
            age_basis=self.age_basis,
            rate_year=self.rate_year or ("policy" if self.whole_years else "birthday"),
            exposure_type=self.exposure_type,
            whole_years=self.whole_years,
        )

    def at_risk(self, conventions: Conventions, frame: pd.DataFrame | None = None) -> "AtRisk":
        """The spells of the file, or of a DataFrame in its place. They are personal data."""
        from runner.reading.records.formats.opening import open_file, open_frame
        from runner.reading.records.reader import read_spells

        account = Account()
        return read_spells(open_file(self, account) if frame is None else open_frame(frame), self, conventions, account)

    def by_age(self, at_risk: "AtRisk", opened: OpenStandard | None = None) -> Mortality:
        """The deaths and exposure of these spells."""
        conventions = at_risk.conventions
        figures = self._usable(tabulate(merged(at_risk.spells), conventions), at_risk.account).drop(columns="group")
        if "death_amount" in figures:
            figures = figures.rename(columns={"deaths": "death_count", "exposure": "lives_exposed"})
            figures = figures.rename(columns={"death_amount": "deaths", "amount_exposed": "exposure"})
        try:
            experience = Experience(**figures, exposure_type=self.exposure_type, age_offset=conventions.age_offset)
        except InvalidInput as error:
            raise error.reworded(f"{at_risk.label}: {error}") from None
        return self._accounted(self.finish(experience, at_risk.account, opened=opened, **_about(at_risk)), at_risk)

    def _surface(self, layout: Layout, frame: pd.DataFrame | None = None) -> Loaded:
        conventions = self.conventions
        if layout.by == "duration":
            if self.rate_year not in (None, "policy"):
                raise NotApplicable(
                    f"Durations are policy years. Leave out {key('dataset.rate_year')}={self.rate_year}."
                )
            conventions = dataclasses.replace(conventions, rate_year="policy")
        at_risk = self.at_risk(conventions, frame)
        spells, account = merged(at_risk.spells), at_risk.account
        if layout.by == "duration":
            cells = self._usable(tabulate_by_duration(spells, conventions), account)
            axes = {"age": cells["age"] - cells["duration"] + 1, "duration": cells["duration"]}
        elif spells.dated:
            cells = self._usable(tabulate_by_year(spells, conventions), account)
            axes = {"age": cells["age"], "year": cells["group"]}
        else:
            raise NotApplicable(
                f"{at_risk.label} has exact ages and no dates, so no calendar years. Use {key('study.by')}=duration."
            )
        figures = {"deaths": cells["deaths"], "exposure": cells["exposure"]}
        if "death_amount" in cells:
            figures = in_effective_lives(*cells[["death_amount", "amount_exposed", "exposure_squared"]].to_numpy().T)
            account.note("effective_lives", "rates by amounts, with deaths and exposure in effective lives")
        surface = Surface(**axes, **figures, exposure_type=self.exposure_type, age_offset=conventions.age_offset)
        return self._accounted(self.finish_surface(surface, layout, account, **_about(at_risk)), at_risk)

    def _accounted(self, loaded: Data, at_risk: "AtRisk") -> Data:
        personal_keys = (f"{self.group}.where",) if at_risk.names_a_person else ()
        return dataclasses.replace(loaded, exhibits=at_risk.exhibits, personal_keys=personal_keys)

    def _usable(self, cells: pd.DataFrame, account: Account) -> pd.DataFrame:
        """Without the year before birth, and with no more deaths than initial exposure."""
        if (unborn := cells["age"] < 0).any():
            lost = cells[unborn]
            account.warn(
                "year_of_birth_left_out",
                f"The calendar year of birth is at age -1, which is left out with its {lost['deaths'].sum():,.0f} "
                f"events and exposure {lost['exposure'].sum():,.2f}. {key('dataset.age_basis')}=next would keep it.",
                ages=[-1],
            )
            cells = cells[~unborn]
        if self.exposure_type == "initial":
            cells, raised = raised_to_deaths(cells)
            if raised.size:
                account.warn(
                    "exposure_raised",
                    f"Deaths exceeded initial exposure at {age_spans(raised)}, and it was raised to them. "
                    f"{key('dataset.exposure_type')}=central needs no such change.",
                    ages=raised,
                )
        return cells


def _about(at_risk: "AtRisk") -> dict[str, Any]:
    source = f"Tabulated from the records in {at_risk.label}."
    return {"label": at_risk.label, "source": source, "basis_is_known": at_risk.spells.issue_age is None}
