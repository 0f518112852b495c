"""One simulation of a coverage study: new deaths from the truth, graduated as the real ones would be."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from methods.arrays import Floats
from methods.errors import DegenerateFit, GraduationError, NotApplicable
from methods.experience import Experience
from methods.graduation import Graduation, graduate
from methods.graduators.base import Graduator
from methods.life.infancy import A0
from methods.life.table import life_table
from methods.resampling.intervals import Interval
from methods.resampling.scheme import Scheme
from methods.resampling.schemes import DefaultScheme
from methods.sampling.correlated import CorrelatedDraws
from methods.sampling.deaths import simulate_crude
from methods.streams import stream

Method = TypeVar("Method")


@dataclass(frozen=True, eq=False)
class Truth:
    """True rates, and the experience at whose exposures deaths are drawn."""

    experience: Experience
    age: Floats
    rate: Floats
    fitted: Floats
    """The true rate of each row of the experience, which differs from `rate` for grouped ages."""

    def at(self, age: Floats) -> "Truth":
        """The same deaths are drawn, but rates are judged at these ages alone."""
        kept = np.isin(self.age, age)
        return replace(self, age=self.age[kept], rate=self.rate[kept])


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one successful simulation gave."""

    curves: Floats
    """The rate, lower bound and upper bound, (3, ages)."""
    bootstrap: str
    interval: str
    extras: dict[str, Floats | float] = field(default_factory=dict)
    """Further results to average: numbers, or arrays by row of the experience."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulations(ABC, Generic[Method]):
    """Everything that the simulations share. A simulation depends on the seed and its own number alone."""

    method: Method
    bootstrap: Scheme | DefaultScheme
    interval: Interval
    seed: int
    overdispersion: float = 1.0

    def run(self, numbers: range) -> list[Outcome | GraduationError]:
        """Each simulation's outcome, or the reason why it has none."""
        return [self._attempt(number) for number in numbers]

    @abstractmethod
    def _outcome(self, number: int) -> Outcome | None:
        """Draw one simulation's deaths and graduate them. None if that gives no interval."""

    def _attempt(self, number: int) -> Outcome | GraduationError:
        try:
            return self._outcome(number) or NotApplicable(
                "study=coverage needs an interval, and bootstrap=none makes none. Choose a scheme."
            )
        except (DegenerateFit, NotApplicable) as error:
            return error.with_traceback(None)

    def _seed_of(self, number: int) -> int:
        return int(stream(self.seed, "simulation", number).integers(2**63))


@dataclass(frozen=True, kw_only=True, eq=False)
class Trials(Simulations[Graduator]):
    """Simulations of rates by age."""

    truth: Truth
    correlation: float = 0.0
    bands: bool = False
    tests: bool = False
    interest: float | None = None
    """Given, the intervals of the life table's first age are checked too."""
    a0: A0 = "auto"

    def graduation(self, number: int) -> Graduation:
        """The graduation of one simulation's deaths."""
        return graduate(
            self.truth.experience.with_crude(self._crude("deaths", number)),
            self.method,
            bootstrap=self.bootstrap,
            interval=self.interval,
            seed=self._seed_of(number),
            warn=False,
        )

    def _outcome(self, number: int) -> Outcome | None:
        graduation = self.graduation(number)
        if np.isnan(graduation.bounds).any():
            return None
        curves = np.array([graduation.fit.rate, *graduation.bounds])
        return Outcome(curves, graduation.bootstrap.name, graduation.interval.name, self._extras(graduation, number))

    def _crude(self, purpose: str, number: int) -> Floats:
        experience = self.truth.experience
        rng = stream(self.seed, purpose, number)
        draws = CorrelatedDraws(rng, self.correlation, experience.observed) if self.correlation else rng
        return simulate_crude(experience, self.truth.fitted, draws, overdispersion=self.overdispersion)

    def _extras(self, graduation: Graduation, number: int) -> dict[str, Floats | float]:
        extras: dict[str, Floats | float] = {"dof": graduation.fit.dof}
        if graduation.replicates is not None:
            extras["failed_replicates"] = graduation.replicates.failed
        if self.bands:
            band, prediction, future = graduation.band(), graduation.prediction(), self._crude("future", number)
            extras["band_coverage"] = float(((band.lower <= self.truth.rate) & (self.truth.rate <= band.upper)).all())
            prediction = prediction.set_index("age").reindex(self.truth.experience.age)
            inside = (prediction.lower <= future) & (future <= prediction.upper)
            extras["prediction_coverage"] = np.where(prediction.lower.notna(), inside, np.nan)
        if self.tests:
            extras |= {f"{row.test}_rejected": float(row.verdict == "fail") for row in graduation.tests().itertuples()}
        if self.interest is not None:
            truth, ours = self.truth, graduation.life_table(self.interest, a0=self.a0).iloc[0]
            kind, offset = truth.experience.exposure_type, truth.experience.age_offset
            true = life_table(truth.age, truth.rate, kind, self.interest, a0=self.a0, age_offset=offset).iloc[0]
            for name in ("life_expectancy", "annuity", "assurance"):
                extras[f"{name}_coverage"] = float(ours[f"{name}_lower"] <= true[name] <= ours[f"{name}_upper"])
        return extras
