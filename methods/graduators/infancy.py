"""Age 0 apart from the curve.

Mortality in the first year is ten or twenty times that of the second, a step that no smooth curve can make. A smoother
that tries puts age 0 far too low and childhood too high. So age 0 gets a parameter of its own, whose estimate is its
crude rate, and the curve starts at age 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import gammaincinv

from methods.arrays import Floats
from methods.errors import GraduationError
from methods.experience import Experience
from methods.fit import Fit, Posterior, Refit
from methods.notices import Notice


def can_stand_apart(experience: Experience) -> bool:
    """Whether the first year is one row of its own, with a rate above 0."""
    alone = experience.last_age[0] == 0 and experience.observed[experience.age < 1].sum() == 1
    return bool(alone and experience.crude[0] > 0)


def fit_apart(solve: Callable[[Experience], Fit], experience: Experience) -> Fit:
    """Graduate the rows after the first, and keep the crude rate at age 0."""
    later = experience.select(np.arange(len(experience)) > 0)
    if later.further_ages is not None:
        later = later.replace(further_ages=later.further_ages[later.further_ages > 0])
    inner = solve(later)
    infant = experience.crude[0]

    def with_infant(refit: Refit) -> Refit:
        return lambda crude: np.column_stack([crude[:, 0], refit(crude[:, 1:])])

    def predicted_infant() -> float:
        try:
            return float(solve(experience.hiding(experience.age == 0)).fitted[0])
        except GraduationError:  # The method cannot reach beyond its data, so its first rate stands in.
            return float(inner.rate[0])

    dispersion = float(inner.parameters.get("overdispersion", inner.parameters.get("noise", 1.0)))
    deaths = infant**2 / (dispersion * experience.variance(experience.pilot)[0])
    note = Notice("infancy_apart", "Age 0 keeps its crude rate, and the curve starts at the next age.", ages=[0])
    return inner.replace(
        experience=experience,
        rate=np.r_[infant, inner.rate],
        refit=with_infant(inner.refit),
        retune=inner.retune and with_infant(inner.retune),
        posterior=inner.posterior and _WithInfant(inner.posterior, infant, deaths, experience.limit),
        known_jacobian=block_diag(1.0, inner.jacobian),
        known_dof=inner.dof + 1,
        known_left_out=lambda: np.r_[predicted_infant(), inner.left_out],
        output_age=None if inner.output_age is None else np.r_[0.0, inner.output_age],
        to_rows=None if inner.to_rows is None else block_diag(1.0, inner.to_rows),
        columns={name: np.r_[np.nan, column] for name, column in inner.columns.items()},
        notes=(*inner.notes, note),
        model=None,
    )


@dataclass(frozen=True, eq=False)
class _WithInfant:
    """Age 0 is independent of the curve. Under Jeffreys's prior its rate is gamma, with shape `deaths` + ½."""

    inner: Posterior
    rate: float
    deaths: float
    """As many as would give the crude rate its variance by Poisson chance alone."""
    limit: float

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        low, high = self._rates(gammaincinv(self.deaths + 0.5, np.array([1 - level, 1 + level]) / 2))
        lower, upper = self.inner.bounds(level)
        return np.r_[min(low, self.rate), lower], np.r_[high, upper]

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        return np.column_stack([self._rates(rng.gamma(self.deaths + 0.5, size=size)), self.inner.draw(size, rng)])

    def _rates(self, deaths: Floats) -> Floats:
        return np.minimum(self.rate * deaths / self.deaths, self.limit)
