"""A surface as a rectangle of counts, and their likelihood.

Every model of a surface describes η, the log of the force of mortality. With central exposure, deaths are Poisson at
the rate m = exp(η). With initial exposure they are binomial, at q = 1 - exp(-exp(η)).
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

from methods.arrays import Floats, Indices, Mask
from methods.errors import NotApplicable
from methods.likelihood import unit_deviance
from methods.rates import LARGEST_Q, force_of, rate_of
from methods.surfaces.surface import Surface

_LOG_FORCE_RANGE = (-40.0, 10.0)
"""Far outside any rate, and far inside what floating point holds."""
_FEWEST_EXPECTED = 0.1
_NOTIONAL_DEATHS = (0.5, 10_000.0)
"""Limits on the deaths that a rate alone is taken to rest on. A smooth table is given noise of 1%, not none."""
_SCATTERED = 25
"""With fewer deaths than this, rates scatter by over 20%."""
_AGES_POOLED = 5
"""The scatter of rates alone is averaged over this many neighbouring ages."""
_FOR_SCATTER = (1.0, 1.0, 1.0, 1.0, 1.0)
"""The years or durations, about a cell's own, whose rates give it a level. This one follows a war or a shock."""
_FOR_WEIGHT = (1.0, 1.0, 1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0)
"""Its own is left out here. Otherwise a rate that is high by chance would get less weight, and the fit would be low."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Deaths and exposure, each (ages, times), scaled by their weights, and 0 where nothing is known."""

    surface: Surface
    deaths: Floats
    exposure: Floats
    offset: Floats | float = 0.0
    """The part of η that a penalty takes as known: a standard table's log force, if the ratio to it is smoothed."""

    @classmethod
    def of(cls, surface: Surface) -> "Grid":
        """The rectangle that encloses the surface. Rates alone get the counts that their scatter implies."""
        if not surface.crude[surface.observed].any():
            raise NotApplicable("There are no deaths in any cell, so there is no rate to graduate. Select more data.")
        crude = spread(surface, np.where(surface.observed, surface.crude, np.nan), np.nan)
        if surface.exposure is None:
            exposure, with_data = np.zeros(crude.shape), _holding_any(~np.isnan(crude))
            exposure[with_data] = notional_exposure(crude[with_data])
        else:
            exposure = spread(surface, surface.exposure)
        exposure = np.where(np.isnan(crude), 0.0, exposure)
        if surface.weights is not None:
            exposure *= spread(surface, surface.weights)
        return cls(surface, np.nan_to_num(crude) * exposure, exposure)

    @property
    def shape(self) -> tuple[int, int]:
        return self.deaths.shape[0], self.deaths.shape[1]

    @property
    def binomial(self) -> bool:
        return self.surface.exposure_type == "initial"

    @property
    def observed(self) -> Mask:
        return self.exposure > 0

    @property
    def with_data(self) -> tuple[Indices, ...]:
        """The index that leaves out the rows and columns in which nothing is known."""
        return _holding_any(self.observed)

    @property
    def times_with_data(self) -> Floats:
        """The years or durations in which something is known."""
        return self.surface.times[self.observed.any(axis=0)]

    @property
    def middle_ages(self) -> Floats:
        """The age at which each row's rate applies: its own, or the middle age of its group."""
        surface = self.surface
        if surface.width is None or not surface.grouped:
            return surface.ages
        width = spread(surface, surface.width).max(axis=1)
        return surface.ages + np.where(np.isfinite(width), (width - 1) / 2, 0)

    def births(self, year: Floats) -> Floats:
        """The year of birth of each row's lives in these years, (ages, years). A middle age on a half is rounded up."""
        return year - np.floor(self.middle_ages + 0.5)[:, None]

    def hiding(self, hidden: Mask) -> "Grid":
        """The same rectangle, with no data where `hidden`, which broadcasts to it, is true."""
        return replace(self, deaths=np.where(hidden, 0, self.deaths), exposure=np.where(hidden, 0, self.exposure))

    def rate(self, log_force: Floats) -> Floats:
        """q or m, on the scale of deaths over exposure."""
        force = np.exp(np.clip(log_force, *_LOG_FORCE_RANGE))
        return np.minimum(rate_of(force), LARGEST_Q) if self.binomial else force

    def log_force(self, rate: Floats) -> Floats:
        """The inverse of `rate`."""
        return np.log(force_of(np.minimum(rate, LARGEST_Q)) if self.binomial else rate)

    def slopes(self, log_force: Floats, deaths: Floats | None = None) -> tuple[Floats, Floats]:
        """The log likelihood's derivative in each cell's η, and its expected information, each (..., ages, times).

        Poisson:   d - E m            and  E m
        Binomial:  (d - E q) μ / q    and  E μ² (1 - q) / q,  where μ = exp(η)
        """
        rate = self.rate(log_force)
        expected = self.exposure * rate
        surprise = (self.deaths if deaths is None else deaths) - expected
        if not self.binomial:
            return surprise, expected
        stretch = force_of(rate) / rate
        return surprise * stretch, expected * stretch**2 * (1 - rate)

    def deviances(self, log_force: Floats) -> Floats:
        """Each cell's deviance; 0 where nothing is known."""
        crude = self.deaths / np.where(self.observed, self.exposure, 1)
        return self.exposure * np.maximum(unit_deviance(crude, self.rate(log_force), binomial=self.binomial), 0)

    def log_likelihood(self, log_force: Floats, deaths: Floats) -> Floats:
        """Summed over the cells of each surface (..., ages, times), less a constant."""
        log_force = np.clip(log_force, *_LOG_FORCE_RANGE)
        if self.binomial:
            terms = deaths * np.log(self.rate(log_force)) - (self.exposure - deaths) * np.exp(log_force)
        else:
            terms = deaths * log_force - self.exposure * np.exp(log_force)
        return terms.sum(axis=(-2, -1))

    def dispersion(self, log_force: Floats, dof: float) -> float:
        """Pearson's estimate of the variance of deaths, as a multiple of that of chance.

        Cells that expect next to no deaths are left out: one death in one of them would outweigh all the rest.
        """
        score, information = self.slopes(log_force)
        used = information > _FEWEST_EXPECTED
        left_free = used.sum() * (1 - dof / self.observed.sum())
        return float((score[used] ** 2 / information[used]).sum() / left_free) if left_free >= 1 else 1.0

    def rough_fit(self, shape: Floats | None = None) -> Floats:
        """A start for iterations: `shape` (a log force; flat by default) moved to match each row's and column's deaths.

        One death is added to actual and expected alike, so that a row with none stays near the rest.
        """
        rate = np.ones(self.shape) if shape is None else np.exp(shape)
        rate = rate * self.deaths.sum() / (self.exposure * rate).sum()
        for axis in (1, 0):
            expected = (self.exposure * rate).sum(axis, keepdims=True)
            rate = rate * (self.deaths.sum(axis, keepdims=True) + 1) / (expected + 1)
        return self.log_force(np.minimum(rate, 0.9) if self.binomial else rate)


def spread(surface: Surface, values: Floats, empty: float = 0.0) -> Floats:
    """A value for each cell, as the rectangle (ages, times)."""
    rectangle = np.full((surface.ages.size, surface.times.size), empty)
    rectangle[surface.places] = values
    return rectangle


def weights_by_time(surface: Surface) -> Floats:
    """The weight of each year or duration as a whole: the largest of its cells', or 0 if it has none."""
    weights = np.ones(len(surface)) if surface.weights is None else surface.weights
    return spread(surface, weights).max(axis=0)


def _holding_any(cells: Mask) -> tuple[Indices, ...]:
    rows, columns = np.nonzero(cells)
    return np.ix_(np.unique(rows), np.unique(columns))


def notional_exposure(rates: Floats) -> Floats:
    """For rates alone (ages, times), the exposure at which chance would scatter them as much as they are scattered.

    A rate that rests on n deaths has a relative variance of 1 / n. Its contrast with its neighbours, the difference
    over time of the difference over age, removes the age curve and the year's level and has four times that variance.

    Among scattered rates, a central rate m above 1 comes of a life or two who died early in the year. The higher it is
    the less time they lived, so it is taken to rest on 1 / m deaths at most. Cells may be NaN,
    but no whole row or column.
    """
    contrast = np.diff(np.diff(rates / _local_level(rates, _FOR_SCATTER), axis=0), axis=1)
    variance = pd.DataFrame(contrast**2 / 4).mean(axis=1).reindex(range(len(rates)))
    pooled = variance.rolling(_AGES_POOLED, center=True, min_periods=1).mean().ffill().bfill().fillna(0).to_numpy()
    fewest, most = _NOTIONAL_DEATHS
    deaths = 1 / np.clip(pooled, 1 / most, 1 / fewest)[:, None]
    exposure = deaths / _local_level(rates, _FOR_WEIGHT)
    is_wild = (rates > 1) & (deaths < _SCATTERED)
    exposure[is_wild] = np.minimum(exposure[is_wild], rates[is_wild] ** -2.0)
    return exposure


def _local_level(rates: Floats, window: tuple[float, ...]) -> Floats:
    """The mean of the nearby rates at each cell's age, made positive from the nearest cells where it is not."""
    total = convolve1d(np.nan_to_num(rates), window, mode="constant")
    count = convolve1d(np.isfinite(rates).astype(float), window, mode="constant")
    level = pd.DataFrame(np.divide(total, count, out=np.full(rates.shape, np.nan), where=total > 0))
    return level.ffill().bfill().ffill(axis=1).bfill(axis=1).fillna(np.nanmean(rates)).to_numpy()
