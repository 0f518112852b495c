"""The mortality and lapses of a surplus job, graduated from its data."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from methods.cashflow.mortality.basis import DRAWS, Basis, Risk
from methods.cashflow.mortality.improvement import Improvement, SurfaceImprovement
from methods.cashflow.mortality.resizing import resized
from methods.errors import GraduationError, NotApplicable
from methods.experience import Experience
from methods.graduation import Graduation, graduate
from methods.notices import Notice, key, naming
from methods.notices.keys import Names
from runner.datasets.loaded import Mortality
from runner.datasets.rate_table import Rates
from runner.studies.base import Setup
from runner.studies.evidence import Evidence
from runner.studies.surplus.sources import ImprovementFile

_NOT_OF_A_GRADUATION: Names = dict.fromkeys(("bootstrap", "interval", "metrics", "projection", "study", "experiment"))
"""The job's own bootstrap and interval are those of the yields, so they would not mend a graduation."""
_KEYS: dict[str, Names] = {
    "mortality": {"dataset": "mortality"},
    "lapses": {"dataset": "lapses", "method": "lapses.method", "method.*": None, "closing": None},
    "improvement": {
        "dataset": "improvement",
        "method": "improvement.method",
        "method.*": None,
        "closing": None,
        "projection.long_term_rate": "improvement.long_term_rate",
    },
}
"""What a graduation's keys are called in each group that has one made."""


def basis_of(setup: Setup, risks: Sequence[Risk], exposure_scale: float) -> tuple[Basis, Evidence]:
    """Raises NotApplicable or DegenerateFit where the data cannot be graduated as asked."""
    found = Evidence()
    mortality = _mortality(setup, exposure_scale, found)
    lapses = _lapses(setup, found)
    improvement = _improvement(setup, found)
    return Basis(mortality=mortality, improvement=improvement, lapses=lapses, risks=risks, seed=setup.seed), found


def _mortality(setup: Setup, exposure_scale: float, found: Evidence) -> Graduation | Experience | None:
    data = setup.inputs.get("mortality")
    if data is None or isinstance(data, Rates):
        if exposure_scale != 1:
            raise NotApplicable(
                f"{key('study.exposure_scale')} resizes the data from which mortality is graduated, and there are "
                f"none. Leave it out, or use {key('mortality')}=file."
            )
        if data is None:
            return None
        found.note("basis_taken_as_known", f"Mortality is the table {data.label}, taken as known.")
        return _as_known(data.table)
    if not isinstance(data, Mortality):
        raise NotApplicable(f"{data.label} has been tabulated by more than age. Give mortality by age alone.")
    experience = data.experience
    if exposure_scale != 1:
        experience = resized(experience, exposure_scale)
        found.note(
            "mortality_resized",
            f"The mortality data are resized to {exposure_scale:g} times their exposure, with the same deviations "
            "in standard errors.",
        )
    if experience.has_deaths:
        found.chosen["experience_deaths"] = float(experience.counts("mortality")[0].sum())
    method, closing = setup.parts["method"], setup.parts.get("closing")
    return _graduated("mortality", experience, found, method=method, closing=closing, seed=setup.seed)


def _improvement(setup: Setup, found: Evidence) -> Improvement | None:
    settings = setup.parts.get("improvement")
    if not isinstance(settings, ImprovementFile):
        return settings
    surface = setup.inputs["improvement"].surface
    with _on_behalf_of("improvement", "The improvement cannot be projected."):
        graduation = graduate(surface, settings.method, seed=setup.seed, warn=False)
        projected = graduation.projection(long_term_rate=settings.long_term_rate)
        found.warnings += _told_as("In the surface", graduation.warnings)
    improvement = SurfaceImprovement(projected, settings.table_year, settings.first_year)
    table_year, first_year = improvement.years
    found.note(
        "improvement_basis",
        f"Improvement follows a surface by {graduation.method.name}. The mortality is taken to be that of "
        f"{table_year}, and the first projected year to be {first_year}. No path foresees a pandemic.",
    )
    return improvement


def _lapses(setup: Setup, found: Evidence) -> Graduation | Experience | None:
    if (data := setup.inputs.get("lapses")) is None:
        return None
    found.note(
        "lapses_replace_base",
        f"The lapses by duration take the place of {key('company.lapse_base')}. The last duration's continues.",
    )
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


def _graduated(group: str, experience: Experience, found: Evidence, **options: Any) -> Graduation:
    """With the method's default interval, since the job's bootstrap and interval are those of the yields."""
    with _on_behalf_of(group, f"The {group} cannot be graduated."):
        graduation = graduate(experience, replicates=DRAWS, warn=False, **options)
        found.warnings += _told_as(f"In the {group} graduation", graduation.warnings)
    found.tables[group] = graduation.table
    found.chosen[f"{group}_interval"] = graduation.interval.name
    found.note(
        "basis_graduated",
        f"The {group} graduation is by {graduation.method.name}, with {graduation.fit.dof:.1f} degrees of freedom. "
        f"Scenarios take in turn {DRAWS:,} curves from behind its {graduation.interval.name} interval.",
    )
    return graduation


@contextlib.contextmanager
def _on_behalf_of(group: str, failure: str) -> Iterator[None]:
    """Messages name the keys of this group, and a refusal opens with `failure`."""
    try:
        with naming({**_NOT_OF_A_GRADUATION, **_KEYS[group]}):
            yield
    except GraduationError as error:
        raise error.reworded(f"{failure} {error}") from None


def _told_as(place: str, warnings: Sequence[str]) -> list[Notice]:
    return [Notice.of(warning).reworded(f"{place}: {warning}") for warning in warnings]
