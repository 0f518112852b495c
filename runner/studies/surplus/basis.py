"""The mortality and lapses of a surplus job, graduated from its data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from methods.cashflow.mortality.basis import DRAWS, Basis, Risk
from methods.cashflow.mortality.improvement import Improvement
from methods.cashflow.mortality.resizing import resized
from methods.cashflow.mortality.surface_improvement import SurfaceImprovement
from methods.errors import GraduationError, NotApplicable
from methods.experience import Experience
from methods.graduation import Graduation, graduate
from runner.datasets.loaded import Mortality
from runner.datasets.rate_table import Rates
from runner.studies.base import Setup
from runner.studies.surplus.sources import ImprovementFile, renamed


@dataclass(eq=False)
class Findings:
    """What the graduations add to a job's result."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    chosen: dict[str, str | float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def basis_of(setup: Setup, risks: Sequence[Risk], exposure_scale: float) -> tuple[Basis, Findings]:
    """Raises NotApplicable or DegenerateFit where the data cannot be graduated as asked."""
    found = Findings()
    mortality = _mortality(setup, exposure_scale, found)
    lapses = _lapses(setup, found)
    improvement = _improvement(setup, found)
    return Basis(mortality=mortality, improvement=improvement, lapses=lapses, risks=risks, seed=setup.seed), found


def _mortality(setup: Setup, exposure_scale: float, found: Findings) -> Graduation | Experience | None:
    data = setup.inputs.get("mortality")
    if data is None or isinstance(data, Rates):
        if exposure_scale != 1:
            raise NotApplicable(
                "study.exposure_scale resizes the data from which mortality is graduated, and there are none. "
                "Leave it out, or use mortality=file."
            )
        if data is None:
            return None
        found.notes.append(f"Mortality is the table {data.label}, taken as known.")
        return _as_known(data.table)
    if not isinstance(data, Mortality):
        raise NotApplicable(f"{data.label} has been tabulated by more than age. Give mortality by age alone.")
    experience = data.experience
    if exposure_scale != 1:
        experience = resized(experience, exposure_scale)
        found.notes.append(
            f"The mortality data are resized to {exposure_scale:g} times their exposure, with the same deviations "
            "in standard errors."
        )
    if experience.has_deaths:
        found.chosen["experience_deaths"] = float(experience.counts("mortality")[0].sum())
    method, closing = setup.parts["method"], setup.parts.get("closing")
    return _graduated("mortality", experience, found, method=method, closing=closing, seed=setup.seed)


def _improvement(setup: Setup, found: Findings) -> Improvement | None:
    settings = setup.parts.get("improvement")
    if not isinstance(settings, ImprovementFile):
        return settings
    surface = setup.inputs["improvement"].surface
    try:
        graduation = graduate(surface, settings.method, seed=setup.seed, warn=False)
        projected = graduation.projection(long_term_rate=settings.long_term_rate)
    except GraduationError as error:
        raise type(error)(f"The improvement cannot be projected. {renamed(str(error), 'improvement')}") from None
    improvement = SurfaceImprovement(projected, settings.table_year, settings.first_year)
    table_year, first_year = improvement.years
    found.notes.append(
        f"Improvement follows a surface by {graduation.method.name}. The mortality is taken to be that of "
        f"{table_year}, and the first projected year to be {first_year}. No path foresees a pandemic."
    )
    found.warnings += [f"In the surface: {renamed(doubt, 'improvement')}" for doubt in graduation.warnings]
    return improvement


def _lapses(setup: Setup, found: Findings) -> Graduation | Experience | None:
    if (data := setup.inputs.get("lapses")) is None:
        return None
    found.notes.append("The lapses by duration take the place of company.lapse_base. The last duration's continues.")
    if (method := setup.parts["lapses"].method) is None:
        return _as_known(data.experience)
    # Another seed than the mortality's, or the two graduations would draw the same random numbers.
    graduation = _graduated("lapses", data.experience, found, method=method, seed=setup.seed + 2**32)
    found.tables["lapses"] = found.tables["lapses"].rename(columns={"age": "duration"})
    return graduation


def _as_known(experience: Experience) -> Experience:
    seen = experience.observed
    kind, offset = experience.exposure_type, experience.age_offset
    return Experience(experience.age[seen], rate=experience.crude[seen], exposure_type=kind, age_offset=offset)


def _graduated(group: str, experience: Experience, found: Findings, **options: Any) -> Graduation:
    """With the method's default interval, since the job's bootstrap and interval are those of the yields."""
    try:
        graduation = graduate(experience, replicates=DRAWS, warn=False, **options)
    except GraduationError as error:
        raise type(error)(f"The {group} cannot be graduated. {renamed(str(error), group)}") from None
    found.tables[group] = graduation.table
    found.chosen[f"{group}_interval"] = graduation.interval.name
    found.notes.append(
        f"The {group} graduation is by {graduation.method.name}, with {graduation.fit.dof:.1f} degrees of freedom. "
        f"Scenarios take in turn {DRAWS:,} curves from behind its {graduation.interval.name} interval."
    )
    found.warnings += [f"In the {group} graduation: {renamed(doubt, group)}" for doubt in graduation.warnings]
    return graduation
