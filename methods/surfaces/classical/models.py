"""The three models: their settings, their formulas and the constraints that identify them.

Parameters are lists of blocks. Each block is (sets, points), so that many sets of parameters are handled at once.
"""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np

from methods.arrays import Floats, Indices, Mask
from methods.errors import InvalidInput, NotApplicable
from methods.notices import key
from methods.settings import Settings, Whole
from methods.surfaces.surface import FEWEST, Surface

Along = Literal["age", "year", "cohort"]
Blocks = list[Floats]
_DECADE = 10.0
_YEARS = re.compile(r"\s*(\d+)\s*[-–]\s*(\d+)\s*")


@dataclass(frozen=True, kw_only=True)
class SurfaceModel(Settings, ABC):
    """A model of age by calendar year whose period indices are projected as a random walk with drift.

    Args:
        drift_uncertainty: Whether projected intervals allow for the error in the estimated drift.
        jump_off: Whether a projection starts from the last year's ``fitted`` rates or from its ``crude`` ones.
        drift_years: The years from which the walk takes its drift and its volatility, such as ``"1990-2019"``. By
            default, all.
    """

    group: ClassVar[str] = "method"
    name: ClassVar[str]
    blocks: ClassVar[dict[str, Along]]
    """Each block's name as a component, and the direction along which it runs."""
    constraints: ClassVar[int] = 0
    """The ways in which the parameters can change with no change in the log force."""

    drift_uncertainty: bool = True
    jump_off: Literal["fitted", "crude"] = "fitted"
    drift_years: str | None = None

    def __post_init__(self) -> None:
        if self.drift_years is not None and not _YEARS.fullmatch(str(self.drift_years)):
            raise InvalidInput(
                f"{key('method.drift_years')}={self.drift_years} is not valid: use a range of years, such as 1990-2019."
            )
        super().__post_init__()

    def sets_drift(self, surface: Surface) -> Mask:
        """Which of the surface's years are those of `drift_years`. Too few with data are refused."""
        first, last = self._drift_span(surface)
        chosen = (surface.times >= first) & (surface.times <= last)
        with_data = np.isin(surface.times[chosen], surface.time[surface.observed]).sum()
        if first < surface.times[0] or last > surface.times[-1] or with_data < FEWEST:
            raise NotApplicable(
                f"{key('method.drift_years')}={self.drift_years} must lie within the data, which run from "
                f"{surface.times[0]:g} to {surface.times[-1]:g}, and hold {FEWEST} years or more that count."
            )
        return chosen

    def as_of(self, past: Surface) -> Self:
        """For a backtest on these earlier years. `drift_years` that run past them move back, to end with them."""
        if self.drift_years is None:
            return self
        first, last = self._drift_span(past)
        back = max(last - past.times[-1], 0)
        return replace(self, drift_years=f"{max(first - back, past.times[0]):g}-{last - back:g}")

    def _drift_span(self, surface: Surface) -> tuple[float, float]:
        given = _YEARS.fullmatch(self.drift_years or "")
        return (int(given[1]), int(given[2])) if given else (surface.times[0], surface.times[-1])

    @abstractmethod
    def start(self, rough: Floats, age: Floats) -> Blocks:
        """One set of parameters near a rough log force (ages, years)."""

    @abstractmethod
    def log_force(self, blocks: Blocks, age: Floats) -> Floats:
        """(sets, ages, years)"""

    @abstractmethod
    def derivatives(self, blocks: Blocks, age: Floats) -> list[Floats | float]:
        """Of each cell's log force in its own point of each block. Each broadcasts to (sets, ages, years)."""

    def identified(self, blocks: Blocks, known: list[Mask]) -> Blocks:
        """The same log force from parameters that meet the usual constraints, over the points `known` from data."""
        return blocks


@dataclass(frozen=True, kw_only=True)
class LeeCarter(SurfaceModel):
    """η = a(x) + b(x) k(t), where b averages 1 and k averages 0 (Lee and Carter, 1992), by maximum likelihood.

    >>> from methods import Surface, graduate
    >>> age, year = (each.ravel() for each in np.mgrid[60:70, 2000:2020])
    >>> deaths = 100 * 1.1 ** (age - 60) * 0.98 ** (year - 2000)
    >>> surface = Surface(age=age, year=year, deaths=deaths, exposure=[10_000] * 200, exposure_type="central")
    >>> round(graduate(surface, LeeCarter(), bootstrap="none").chosen["drift_period"], 4)
    -0.0202
    """

    name: ClassVar[str] = "lee_carter"
    blocks: ClassVar[dict[str, Along]] = {"age": "age", "age_response": "age", "period": "year"}
    constraints: ClassVar[int] = 2

    def start(self, rough: Floats, age: Floats) -> Blocks:
        return [rough.mean(axis=1)[None], np.ones((1, age.size)), (rough.mean(axis=0) - rough.mean())[None]]

    def log_force(self, blocks: Blocks, age: Floats) -> Floats:
        level, response, period = blocks
        return level[:, :, None] + response[:, :, None] * period[:, None]

    def derivatives(self, blocks: Blocks, age: Floats) -> list[Floats | float]:
        _, response, period = blocks
        return [1.0, period[:, None], response[:, :, None]]

    def identified(self, blocks: Blocks, known: list[Mask]) -> Blocks:
        level, response, period = blocks
        scale, shift = _mean(response, known[1]), _mean(period, known[2])
        return [level + response * shift, response / scale, (period - shift) * scale]


@dataclass(frozen=True, kw_only=True)
class CBD(SurfaceModel):
    """η = k₁(t) + k₂(t) (x - x̄) / 10 (Cairns, Blake and Dowd, 2006): a straight line, so for ages from about 50.

    >>> from methods import Surface, graduate
    >>> age, year = (each.ravel() for each in np.mgrid[60:70, 2000:2020])
    >>> deaths = 100 * 1.1 ** (age - 60) * 0.98 ** (year - 2000)
    >>> surface = Surface(age=age, year=year, deaths=deaths, exposure=[10_000] * 200, exposure_type="central")
    >>> round(graduate(surface, CBD(), bootstrap="none").fit.dof)
    40
    """

    name: ClassVar[str] = "cbd"
    blocks: ClassVar[dict[str, Along]] = {"period": "year", "period_slope": "year"}

    def start(self, rough: Floats, age: Floats) -> Blocks:
        slope, level = np.polyfit(_decades(age), rough, 1)
        return [level[None], slope[None]]

    def log_force(self, blocks: Blocks, age: Floats) -> Floats:
        level, slope = blocks
        return level[:, None] + slope[:, None] * _decades(age)[:, None]

    def derivatives(self, blocks: Blocks, age: Floats) -> list[Floats | float]:
        return [1.0, _decades(age)[:, None]]


@dataclass(frozen=True, kw_only=True)
class APC(SurfaceModel):
    """η = a(x) + k(t) + g(t - x), where k averages 0, and g has neither level nor trend. g is an ARIMA(1,1,0).

    Args:
        clip: The cohorts at each end that are left out of the fit, since each has too few cells to fix its effect.

    >>> from methods import Surface, graduate
    >>> age, year = (each.ravel() for each in np.mgrid[60:70, 2000:2020])
    >>> deaths = 100 * 1.1 ** (age - 60) * 0.98 ** (year - 2000)
    >>> surface = Surface(age=age, year=year, deaths=deaths, exposure=[10_000] * 200, exposure_type="central")
    >>> graduate(surface, APC(), bootstrap="none").components().component.unique().tolist()
    ['age', 'period', 'cohort']
    """

    name: ClassVar[str] = "apc"
    blocks: ClassVar[dict[str, Along]] = {"age": "age", "period": "year", "cohort": "cohort"}
    constraints: ClassVar[int] = 3

    clip: Whole = 3

    def start(self, rough: Floats, age: Floats) -> Blocks:
        cohorts = np.zeros((1, sum(rough.shape) - 1))
        return [rough.mean(axis=1)[None], (rough.mean(axis=0) - rough.mean())[None], cohorts]

    def log_force(self, blocks: Blocks, age: Floats) -> Floats:
        level, period, cohort = blocks
        return level[:, :, None] + period[:, None] + cohort[:, cohort_index(age.size, period.shape[1])]

    def derivatives(self, blocks: Blocks, age: Floats) -> list[Floats | float]:
        return [1.0, 1.0, 1.0]

    def identified(self, blocks: Blocks, known: list[Mask]) -> Blocks:
        """Cohort c is year t plus the years by which age x is below the oldest, so a line in c moves to those two."""
        level, period, cohort = blocks
        births = np.arange(cohort.shape[1])
        slope, intercept = np.polyfit(births[known[2]], cohort[:, known[2]].T, 1)[:, :, None]
        period = period + intercept + slope * np.arange(period.shape[1])
        shift = _mean(period, known[1])
        level = level + shift + slope * np.arange(level.shape[1])[::-1]
        return [level, period - shift, cohort - intercept - slope * births]


def cohort_index(ages: int, years: int) -> Indices:
    """Each cell's cohort, (ages, years), counted from the oldest age in the first year."""
    return np.arange(ages)[::-1, None] + np.arange(years)


def _mean(block: Floats, known: Mask) -> Floats:
    return block[:, known].mean(axis=1, keepdims=True)


def _decades(age: Floats) -> Floats:
    return (age - age.mean()) / _DECADE
