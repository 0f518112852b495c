"""Paths of improvement in mortality, as factors on the graduated force."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats
from methods.settings import Range, Settings

# The limits are there to catch a percentage typed for a decimal.
YearlyFall = Annotated[float, Range(at_least=-0.1, at_most=0.1)]
Deviation = Annotated[float, Range(at_least=0, at_most=0.1)]


@dataclass(frozen=True, eq=False)
class Trend:
    """The log of the factor on the force of mortality in each year of a projection, the first being row 0."""

    age: Floats
    """Increasing. Ages beyond either end have the factor of the nearest."""
    central: Floats
    """The best estimate: (years, ages, 1)."""
    paths: Floats
    """(years, ages, draws)."""

    def factor(self, age: Floats, year: int, *, random: bool) -> Floats:
        """The factors at these ages: (ages, draws), or (ages, 1) for the best estimate."""
        nearest = np.abs(age[:, None] - self.age).argmin(axis=1)
        logs = self.paths if random else self.central
        return np.exp(logs[year])[nearest]


class Improvement(ABC):
    """A source of paths of improvement."""

    @abstractmethod
    def trend(self, years: int, draws: int, rng: Generator) -> Trend:
        """So many paths, for so many years."""


@dataclass(frozen=True, kw_only=True)
class FlatImprovement(Settings, Improvement):
    """The force of mortality falls by one rate each year, at every age.

    After t years the log of its factor is t (log(1 - rate) + uncertainty × Z) + volatility × (ε₁ + ... + εₜ), where
    Z and each ε are standard normal.

    Args:
        rate: The yearly fall, as a decimal.
        uncertainty: The standard deviation of that rate. Each scenario draws its own and keeps it.
        volatility: The standard deviation of each year's fall about the scenario's rate.
        lag: Years from the middle of the graduated experience to the middle of the first projected year.

    >>> trend = FlatImprovement(rate=0.02, lag=1).trend(years=3, draws=10, rng=np.random.default_rng(0))
    >>> np.exp(trend.central).ravel().round(4)
    array([0.98  , 0.9604, 0.9412])
    """

    group: ClassVar[str] = "improvement"

    rate: YearlyFall = 0.01
    uncertainty: Deviation = 0.005
    volatility: Deviation = 0.0
    lag: Annotated[float, Range(at_least=0, at_most=100)] = 0.0

    def trend(self, years: int, draws: int, rng: Generator) -> Trend:
        elapsed = self.lag + np.arange(years)[:, None]
        central = elapsed * np.log1p(-self.rate)
        lasting = elapsed * self.uncertainty * rng.standard_normal(draws)
        shocks = self.volatility * rng.standard_normal((years, draws))
        shocks[0] *= np.sqrt(self.lag)  # The first row stands for all the years of the lag.
        paths = central + lasting + shocks.cumsum(axis=0)
        return Trend(age=np.zeros(1), central=central[:, None], paths=paths[:, None])
