"""The mortality and lapses of a projection, and their uncertainty."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from methods.arrays import Floats
from methods.cashflow.mortality.improvement import Improvement, Trend
from methods.errors import InvalidInput, NotApplicable
from methods.experience import Experience
from methods.graduation import Graduation
from methods.life.shift import shifted
from methods.rates import force_of
from methods.settings import Whole, checked
from methods.streams import stream

Risk = Literal["level", "trend", "lapses", "chance"]
RISKS: tuple[Risk, ...] = get_args(Risk)
"""What may be random beside interest: the curve of mortality, its improvement, the curve of lapses, and deaths."""

DRAWS = 2000
"""Curves and paths of improvement in a basis. Scenarios take them in turn."""

CERTAIN = 50.0
"""A force at which q = 1 - exp(-force) is 1 to the last digit. It stands for infinity, which would breed NaN."""


@dataclass(frozen=True, eq=False)
class Decrement:
    """The force of death by age, or of lapse by duration, which is constant over the year from each."""

    age: Floats
    estimate: Floats
    """(ages, 1)."""
    curves: Floats
    """Curves that could be the truth: (ages, DRAWS), or (ages, 1) for a table that is taken as known."""

    @classmethod
    def of(cls, source: Graduation | Experience, name: str) -> "Decrement":
        """A graduation with the curves behind its interval, or a table of rates taken as known."""
        if isinstance(source, Graduation):
            age, data = source.fit.age, source.fit.experience
            curves = source.curves
            usable = curves[np.isfinite(curves).all(axis=1)]
            in_turn = usable[np.arange(DRAWS) % len(usable)]
            return cls(age, _force(age, source.fit.rate[None], data), _force(age, in_turn, data))
        if not isinstance(source, Experience) or source.has_deaths or source.grouped:
            raise InvalidInput(
                f"{name} must be a graduation, or an Experience of rates alone at single ages. "
                "Pass the result of graduate(experience)."
            )
        age = source.age[source.observed]
        force = _force(age, source.crude[None, source.observed], source)
        return cls(age, force, force)

    @property
    def is_known(self) -> bool:
        return self.curves.shape[1] == 1

    def at(self, age: Floats, *, random: bool) -> Floats:
        """The force at these ages, (ages, draws): geometric between tabulated ages, and level beyond them."""
        forces = self.curves if random else self.estimate
        position = np.interp(age, self.age, np.arange(self.age.size))
        below = position.astype(np.intp)
        part = (position - below)[:, None]
        if not part.any():
            return forces[below]
        above = np.minimum(below + 1, self.age.size - 1)
        return forces[below] ** (1 - part) * forces[above] ** part


def _force(age: Floats, rates: Floats, data: Experience) -> Floats:
    """Rates shaped (curves, ages) as forces from exact ages, shaped (ages, curves)."""
    rates = shifted(age, np.clip(rates, 0, data.limit), -data.age_offset, data.exposure_type)
    with np.errstate(divide="ignore"):
        forces = force_of(rates, data.exposure_type)
    return np.ascontiguousarray(np.clip(forces, 0, CERTAIN).T)


class Basis:
    """The mortality and lapses on which a product is projected.

    Each scenario takes one of the curves behind a graduation's interval, one path of improvement, and its own
    deaths. A table of rates alone is taken as known.

    Args:
        mortality: A graduation by age, or a table of rates. Annuities need it closed, so that it runs to old age.
        improvement: How mortality falls over time. By default it does not.
        lapses: A graduation by duration, or a table of rates.
        risks: Which of ``level``, ``trend``, ``lapses`` and ``chance`` are random. The others stay at their best
            estimates; without ``chance``, deaths are exactly as many as expected.
        seed: The same seed gives the same numbers.

    >>> table = Experience(age=[98, 99, 100], rate=[0.3, 0.5, 1.0])
    >>> Basis(mortality=table).risks
    ('chance',)
    """

    def __init__(
        self,
        *,
        mortality: Graduation | Experience | None = None,
        improvement: Improvement | None = None,
        lapses: Graduation | Experience | None = None,
        risks: Iterable[Risk] = RISKS,
        seed: int = 0,
    ) -> None:
        if improvement is not None and mortality is None:
            raise NotApplicable("There is improvement but no mortality to improve. Give mortality, or leave it out.")
        self.mortality = None if mortality is None else Decrement.of(mortality, "mortality")
        self.lapses = None if lapses is None else Decrement.of(lapses, "lapses")
        self.improvement = checked("improvement", improvement, Improvement | None)
        self.seed = checked("seed", seed, Whole)
        self._trends: dict[int, Trend] = {}  # By their years. Copies from `only` share them.
        wanted = checked("risks", risks, tuple[Risk, ...])
        present = {
            "level": self.mortality is not None and not self.mortality.is_known,
            "trend": improvement is not None,
            "lapses": self.lapses is not None and not self.lapses.is_known,
            "chance": self.mortality is not None,
        }
        self.risks = tuple(risk for risk in RISKS if risk in wanted and present[risk])

    def only(self, risks: Iterable[Risk]) -> "Basis":
        """The same draws, with every other risk at its best estimate."""
        fewer = copy.copy(self)
        fewer.risks = tuple(risk for risk in self.risks if risk in risks)
        return fewer

    def death_forces(self, age: Floats, years: int) -> Iterator[Floats]:
        """For lives now of these increasing ages, the force in each coming year: (ages, DRAWS or 1).

        Lives who have passed the table's last age are left off the end, so the arrays grow shorter.
        """
        assert self.mortality is not None
        if self.improvement is not None and years not in self._trends:
            self._trends[years] = self.improvement.trend(years, DRAWS, stream(self.seed, "improvement"))
        trend = self._trends.get(years)
        for year in range(years):
            attained = age[age + year <= self.mortality.age[-1]] + year
            force = self.mortality.at(attained, random="level" in self.risks)
            if trend is not None:
                improved = force * trend.factor(attained, year, random="trend" in self.risks)
                force = np.where(force < CERTAIN, np.minimum(improved, CERTAIN), CERTAIN)
            yield force

    def check_ages(self, youngest: float, key: str) -> None:
        """Refuse lives who are younger than the table of mortality. `key` is the setting that gave their age."""
        assert self.mortality is not None
        if youngest < self.mortality.age[0]:
            raise NotApplicable(
                f"{key} starts at {youngest:g}, but the mortality starts at age {self.mortality.age[0]:g}. "
                "Give older lives, or mortality data that cover them."
            )
