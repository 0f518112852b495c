"""Paths of improvement in mortality, as factors on the graduated force: flat, or from a projected surface."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.notices import key
from methods.settings import Range, Settings, checked

if TYPE_CHECKING:
    from methods.surfaces.projection import Projected

_BATCH = 250
"""Paths drawn at once. A projection holds several arrays of paths by ages by years."""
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


@dataclass(frozen=True, eq=False)
class SurfaceImprovement(Improvement):
    """The graduated force moves by a surface's smooth scale of improvement, past and projected, and along its paths.

    Ages beyond the surface's improve as its nearest age does.

    Args:
        projected: What `SurfaceGraduation.projection` gives. It is carried on for as many years as are needed.
        table_year: The calendar year that the graduated mortality describes. By default, the surface's last.
        first_year: The calendar year of the company's first projected year. By default, the one after.

    >>> from methods import Surface, graduate
    >>> age, year = (each.ravel() for each in np.mgrid[60:90, 1990:2020])
    >>> deaths = np.round(1000 * 1.1 ** (age - 60) * 0.98 ** (year - 1990))
    >>> surface = Surface(age=age, year=year, deaths=deaths, exposure=[1e5] * 900, exposure_type="central")
    >>> trend = SurfaceImprovement(graduate(surface).projection()).trend(3, 10, np.random.default_rng(0))
    >>> np.exp(trend.central[:, 10, 0]).round(2)  # At age 70, in 2020 to 2022.
    array([0.98, 0.96, 0.94])
    """

    projected: "Projected"
    table_year: int | None = None
    first_year: int | None = None

    def __post_init__(self) -> None:
        for name in ("table_year", "first_year"):
            checked(f"improvement.{name}", getattr(self, name), int | None)
        table_year, first_year = self.years
        earliest = int(self.projected.fit.grid.surface.times[0])
        if not earliest <= table_year <= first_year:
            raise InvalidInput(
                f"{key('improvement.table_year')}={table_year} must be from {earliest}, where the surface starts, to "
                f"{key('improvement.first_year')}={first_year}. Correct one of them."
            )

    @property
    def years(self) -> tuple[int, int]:
        """`table_year` and `first_year`, with their defaults."""
        last = int(self.projected.base_year)
        table_year = last if self.table_year is None else self.table_year
        first_year = max(last, table_year) + 1 if self.first_year is None else self.first_year
        return table_year, first_year

    def trend(self, years: int, draws: int, rng: Generator) -> Trend:
        table_year, first_year = self.years
        fit, last_fitted = self.projected.fit, self.projected.base_year
        projected = self.projected.until(max(first_year + years - 1, last_fitted + 1))
        # All are logs of a rate over that of the last fitted year.
        past = projected.smooth_history
        calendar = np.r_[fit.grid.surface.times, projected.year]
        wanted = np.searchsorted(calendar, first_year + np.arange(years))
        base = np.searchsorted(calendar, [table_year])

        def from_table_year(future: Floats) -> Floats:
            """Ratios (paths, ages, projected years) give logs (years, ages, paths)."""
            logs = np.concatenate([np.broadcast_to(past, (len(future), *past.shape)), np.log(future)], axis=-1)
            return (logs[..., wanted] - logs[..., base]).T

        central = np.exp(np.cumsum(projected.smooth_changes, axis=1))[None]
        paths = np.empty((years, projected.age.size, draws))
        for first in range(0, draws, _BATCH):
            count = min(_BATCH, draws - first)
            paths[..., first : first + count] = from_table_year(projected.smooth_paths(count, rng))
        return Trend(age=fit.grid.middle_ages, central=from_table_year(central), paths=paths)
