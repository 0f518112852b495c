"""Projecting a fitted surface: rates with intervals, simulated paths and improvement scales."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.notices import key
from methods.settings import Count, checked
from methods.streams import stream
from methods.surfaces.fit import Estimate, SurfaceFit
from methods.surfaces.projection.improvement import Changes, carried_on, changes_in, levels, part_columns
from methods.surfaces.projection.pandemic import fitted_excess, share_left
from methods.surfaces.projection.settings import Projection
from methods.surfaces.projection.smooth_scale import across_ages, smooth_future, smooth_past
from methods.threads import one_thread

MAX_VALUES = 50_000_000
"""Paths times ages times years. A few arrays of this size are held at once, at 0.4 GB each."""


@dataclass(frozen=True, eq=False, repr=False)
class Projected:
    """A fitted surface carried into the future. `SurfaceGraduation.projection` makes it.

    The base of every improvement is the last fitted year's underlying rate, without that year's own shock.
    """

    fit: SurfaceFit
    settings: Projection
    level: float
    seed: int

    def __post_init__(self) -> None:
        self.settings.check_for(self.fit.grid.surface)

    def __repr__(self) -> str:
        return f"Projection of ages {self.age[0]:g} to {self.age[-1]:g}, from {self.year[0]:g} to {self.year[-1]:g}"

    @property
    def age(self) -> Floats:
        return self.fit.grid.surface.ages

    @property
    def base_year(self) -> float:
        """The last year of the data."""
        return float(self.fit.grid.surface.times[-1])

    @property
    def year(self) -> Floats:
        """The projected years."""
        return np.arange(1.0, self.settings.years_after(self.base_year) + 1, dtype=np.float64) + self.base_year

    @cached_property
    def estimate(self) -> Estimate:
        """The log force from the base year on: the model's own, with every path moved as the centre is."""
        shift, half_life = self._underlying - self._own.centre, self.settings.pandemic_half_life
        if half_life is not None and self.pandemic_excess:
            left = share_left(self.year, self.settings.pandemic_year, half_life)
            shift[:, 1:] += np.log1p(self.pandemic_excess * left)
        return self._own.moved(shift) if shift.any() else self._own

    @cached_property
    def rate(self) -> Floats:
        """The central projection, (ages, years)."""
        return self.fit.grid.rate(self.estimate.centre[:, 1:])

    @cached_property
    def table(self) -> pd.DataFrame:
        """``age, year, rate, lower, upper``."""
        if self.estimate.error is None:
            check_size(self.settings.paths, *self.rate.shape)
        bounds = self.estimate.bounds(self.level, self.settings.paths, stream(self.seed, "projection"))
        lower, upper = (self.fit.grid.rate(bound[:, 1:]).ravel() for bound in bounds)
        return self._cells().assign(rate=self.rate.ravel(), lower=lower, upper=upper)

    @cached_property
    def improvement(self) -> pd.DataFrame:
        """``age, year, improvement, cumulative``: the yearly fall in the rate, and the rate over the base year's.

        Where improvement has several parts they follow: ``improvement_age_period``, ``_cohort`` and ``_pandemic``.
        Last is ``improvement_smooth``, the scale to apply to other lives.
        """
        rate = self.fit.grid.rate(self.estimate.centre)
        columns = {"improvement": 1 - rate[:, 1:] / rate[:, :-1], "cumulative": rate[:, 1:] / rate[:, :1]}
        columns |= part_columns(self._underlying_changes | self._pandemic_changes)
        columns["improvement_smooth"] = -np.expm1(self.smooth_changes)
        return self._cells().assign(**{name: values.ravel() for name, values in columns.items()})

    @cached_property
    def smooth_changes(self) -> Floats:
        """The smooth scale, as yearly changes in the log rate, (ages, years). What the settings impose is exact."""
        with one_thread():
            smooth = smooth_future(self.fit, self._own_changes)
        changes = self.settings.imposed_on(smooth, self.fit.grid.middle_ages) | self._pandemic_changes
        return np.sum(list(changes.values()), axis=0)

    @cached_property
    def smooth_history(self) -> Floats:
        """By the smooth scale, the log of each fitted year's rate over the base year's, (ages, fitted years)."""
        with one_thread():
            history = levels(smooth_past(self.fit))
        return history - history[:, -1:]

    @cached_property
    def pandemic_excess(self) -> float | None:
        """The excess in the pandemic's first year, as given or as fitted. None if no pandemic is projected."""
        settings = self.settings
        if settings.pandemic_half_life is None:
            return None
        if settings.pandemic_excess != "auto":
            return settings.pandemic_excess
        return fitted_excess(self.fit, settings.pandemic_year, settings.pandemic_half_life)

    def paths(self, count: int | None = None, rng: np.random.Generator | None = None) -> Floats:
        """Simulated rates, (paths, ages, years). By default they are as many as the settings say, from the seed."""
        return self._simulated(count, rng)[:, :, 1:]

    def improvement_paths(self, count: int | None = None, rng: np.random.Generator | None = None) -> Floats:
        """Each simulated rate over its own path's rate in the base year, (paths, ages, years)."""
        rates = self._simulated(count, rng)
        return rates[:, :, 1:] / rates[:, :, :1]

    def smooth_paths(self, count: int | None = None, rng: np.random.Generator | None = None) -> Floats:
        """As `improvement_paths`, about the smooth scale. Each path's departure from the centre is smoothed over age.

        That keeps the turns of the trend and the good and bad years, which other lives share, and drops the noise of
        single cells and years of birth.
        """
        central = np.log(self.fit.grid.rate(self.estimate.centre))
        departures = np.log(self.improvement_paths(count, rng)) - (central[:, 1:] - central[:, :1])
        return np.exp(np.cumsum(self.smooth_changes, axis=1) + across_ages(self.fit) @ departures)

    def until(self, year: float) -> "Projected":
        """The same projection, to another last year."""
        return replace(self, settings=replace(self.settings, to_year=int(year)))

    def under(self, settings: Projection) -> "Projected":
        """The same years under other settings. It shares the model's own projection, which is costly to make."""
        other = replace(self, settings=replace(settings, to_year=self.settings.to_year))
        vars(other)["_own"] = self._own
        return other

    def _simulated(self, count: int | None, rng: np.random.Generator | None) -> Floats:
        count = self.settings.paths if count is None else checked("count", count, Count)
        check_size(count, *self.rate.shape)
        return self.fit.grid.rate(self.estimate.sample(count, rng or stream(self.seed, "projection")))

    def _cells(self) -> pd.DataFrame:
        year = np.tile(self.year, self.age.size).astype(int)
        return pd.DataFrame({"age": np.repeat(self.age, self.year.size), "year": year})

    @cached_property
    def _own(self) -> Estimate:
        """The model's own projection, whose first column is the base year."""
        with one_thread():
            return self.fit.onward(self.year.size)

    @cached_property
    def _own_changes(self) -> Changes:
        return changes_in(self.fit.grid, self._own.centre, self._own.cohort)

    @cached_property
    def _underlying_changes(self) -> Changes:
        return self.settings.imposed_on(self._own_changes, self.fit.grid.middle_ages)

    @cached_property
    def _pandemic_changes(self) -> Changes:
        if self.pandemic_excess is None:
            return {}
        rate = self.fit.grid.rate
        return {"pandemic": np.diff(np.log(rate(self.estimate.centre) / rate(self._underlying)))}

    @cached_property
    def _underlying(self) -> Floats:
        """The central log force (ages, 1 + years), with the user's view of improvement but no pandemic."""
        if self.settings.long_term_rate is None and not self.settings.initial_addition:
            return self._own.centre
        return carried_on(self.fit.grid, self._own.centre[:, 0], self._underlying_changes)


def check_size(paths: int, ages: int, years: int) -> None:
    """Refuse more paths than memory is likely to hold."""
    if paths * ages * years > MAX_VALUES:
        raise InvalidInput(
            f"{paths:,} paths of {ages} ages and {years} years is over the limit of "
            f"{MAX_VALUES:,} values. Use {key('projection.paths')}={MAX_VALUES // (ages * years)} or fewer."
        )
