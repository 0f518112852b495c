"""The bootstrap schemes that serve any graduator."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats, Indices
from methods.errors import NotApplicable
from methods.fit import Fit
from methods.notices import key
from methods.resampling.blocks import DrawnBlocks
from methods.resampling.indices import (
    automatic_block_length,
    circular_indices,
    length_to_keep,
    moving_block_indices,
    stationary_indices,
)
from methods.resampling.reference import Reference
from methods.resampling.scheme import ReplicateCount, Scheme
from methods.sampling.deaths import simulate_crude
from methods.sampling.residuals import Residuals, dispersion
from methods.settings import Count, Overdispersion, Settings

_BATCH = 250
"""Replicates drawn together, so that the temporary arrays stay in the processor's cache."""


@dataclass(frozen=True, kw_only=True)
class NoBootstrap(Scheme):
    """No replicates: the fit alone, or with the method's own posterior interval.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> graduate(data, "gompertz", bootstrap=NoBootstrap()).chosen["interval"]
    'none'
    """

    name: ClassVar[str] = "none"

    def draw(self, fit: Fit, rng: Generator) -> Floats:
        raise NotApplicable(
            f"bootstrap=none makes no replicates. Choose a scheme, such as {key('bootstrap')}=parametric."
        )


@dataclass(frozen=True, kw_only=True)
class Parametric(Scheme):
    """New deaths from the fitted rates: binomial for initial exposure, Poisson for central.

    Args:
        overdispersion: The variance of deaths as a multiple of the model's, or ``estimate`` for Pearson's.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> graduation = graduate(data, "gompertz", bootstrap=Parametric(replicates=200, overdispersion=2))
    >>> graduation.replicates.crude.shape
    (200, 10)
    """

    name: ClassVar[str] = "parametric"

    overdispersion: Overdispersion = 1.0

    def factor(self, fit: Fit) -> float:
        """The overdispersion in force."""
        return max(1.0, dispersion(fit)) if self.overdispersion == "estimate" else self.overdispersion

    def suited_to(self, reference: Reference) -> Scheme:
        """The reference's estimate of the overdispersion stands, unless a factor above 1 was given."""
        given = self.overdispersion not in (1, "estimate")
        return self if given else replace(self, overdispersion=reference.overdispersion)

    def draw(self, fit: Fit, rng: Generator) -> Floats:
        fit.experience.counts("bootstrap=parametric")
        rate = np.broadcast_to(np.clip(fit.fitted, 0, fit.experience.limit), (self.replicates, fit.fitted.size))
        return simulate_crude(fit.experience, rate, rng, overdispersion=self.factor(fit))

    def noise_variance(self, fit: Fit, crude: Floats, fitted: Floats) -> Floats:
        variance = super().noise_variance(fit, crude, fitted)
        if self.overdispersion != "estimate":
            return self.overdispersion * variance
        return np.maximum(_mean_square(fit, Residuals.of(fit), crude, fitted), 1) * variance

    def chosen(self, fit: Fit) -> dict[str, float]:
        return {"overdispersion": self.factor(fit)} if self.overdispersion == "estimate" else {}


@dataclass(frozen=True, kw_only=True)
class DefaultScheme(Settings):
    """`Parametric` where there are deaths, and `Residual` for rates alone.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> graduate(data, "gompertz", bootstrap=DefaultScheme(replicates=200)).bootstrap.name
    'parametric'
    """

    group: ClassVar[str] = "bootstrap"
    name: ClassVar[str] = "default"

    replicates: ReplicateCount = 1000
    retune: bool = False
    overdispersion: Overdispersion = 1.0

    def resolve(self, has_deaths: bool) -> Scheme:
        if has_deaths or self.overdispersion != 1:
            return Parametric(replicates=self.replicates, retune=self.retune, overdispersion=self.overdispersion)
        return Residual(replicates=self.replicates, retune=self.retune)


@dataclass(frozen=True, kw_only=True)
class Normal(Scheme):
    """Chan's scheme: normal noise whose variance is the squared residuals smoothed over age.

    Args:
        standardise: Smooth the squares of standardised residuals. False smooths the raw squares, as Chan does,
            which suits only ages whose variances are alike.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> graduation = graduate(data, "gompertz", bootstrap=Normal(replicates=200))
    >>> graduation.replicates.crude.shape
    (200, 10)
    """

    name: ClassVar[str] = "normal"

    standardise: bool = True

    def draw(self, fit: Fit, rng: Generator) -> Floats:
        variance = self.noise_variance(fit, fit.experience.filled[None], fit.fitted[None])
        return fit.fitted + np.sqrt(variance) * rng.standard_normal((self.replicates, fit.fitted.size))

    def noise_variance(self, fit: Fit, crude: Floats, fitted: Floats) -> Floats:
        from methods.graduators.supersmoother import supersmooth

        observed = fit.experience.observed
        squares, unit = (crude - fitted)[:, observed] ** 2, np.ones(observed.sum())
        if self.standardise:
            residuals = Residuals.of(fit)
            unit = residuals.spread[observed] ** 2
            squares = squares / (unit * residuals.shrinkage[observed] ** 2)
        smoothed = supersmooth(fit.experience.age[observed], squares)
        # A local straight line can dip below zero at the ends. No age is free of noise: only Chan's form allows 0.
        floor = squares.mean(axis=1, keepdims=True) / 10 if self.standardise else 0.0
        variance = np.zeros(crude.shape)
        variance[:, observed] = np.maximum(smoothed, floor) * unit
        return variance


@dataclass(frozen=True, kw_only=True)
class Wild(Scheme):
    """Each age keeps its own residual, times a random multiplier with mean 0 and variance 1.

    Args:
        multiplier: ``rademacher`` is a random sign. ``mammen`` has two points too, and keeps the skewness.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> graduation = graduate(data, "gompertz", bootstrap=Wild(replicates=200, multiplier="mammen"))
    >>> graduation.replicates.crude.shape
    (200, 10)
    """

    name: ClassVar[str] = "wild"

    multiplier: Literal["rademacher", "mammen"] = "rademacher"

    def draw(self, fit: Fit, rng: Generator) -> Floats:
        residuals = Residuals.of(fit)
        low = -1.0 if self.multiplier == "rademacher" else (1 - 5**0.5) / 2
        high = -1 / low
        multipliers = np.where(rng.random((self.replicates, residuals.values.size)) < high / (high - low), low, high)
        return _scattered(fit, residuals.spread, multipliers * residuals.values)

    def noise_variance(self, fit: Fit, crude: Floats, fitted: Floats) -> Floats:
        return np.where(fit.experience.observed, ((crude - fitted) / Residuals.of(fit).shrinkage) ** 2, 0.0)


@dataclass(frozen=True, kw_only=True)
class Residual(Scheme):
    """Residuals drawn independently from all ages.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> graduation = graduate(data, "gompertz", bootstrap=Residual(replicates=200))
    >>> graduation.replicates.crude.shape
    (200, 10)
    """

    name: ClassVar[str] = "residual"

    def positions(self, series: Floats, rng: Generator) -> Indices:
        """Which residual each age takes, shaped (replicates, ages)."""
        return rng.integers(series.size, size=(self.replicates, series.size))

    def draw(self, fit: Fit, rng: Generator) -> Floats:
        residuals = Residuals.of(fit)
        pool = residuals.centred
        return _scattered(fit, residuals.spread, pool.take(self.positions(pool, rng)))

    def draw_about(self, reference: Reference, rng: Generator) -> Floats:
        """Deviations from the reference's curves take the place of residuals, and each block has a curve of its own."""
        deviations = reference.deviations
        curves, size = deviations.shape
        position = self.positions(reference.mean_deviations, rng)
        # The distance that a value has been moved is the same all through a block, and random from one block to the
        # next, so it can choose the curve. Counting round the curves in a circle,
        #     curve = replicate + position - place,    and its flattened index is curve × size + position.
        rows = min(_BATCH, len(position))
        offset = size * (np.arange(rows)[:, None] - np.arange(size))
        crude = np.empty((len(position), reference.spread.size))
        for first in range(0, len(position), rows):
            batch = slice(first, first + rows)
            index = position[batch] * (size + 1)
            index += offset[: len(index)] + size * (first % curves)
            crude[batch] = _scattered(reference.fit, reference.spread, deviations.take(index, mode="wrap"))
        return crude

    def noise_variance(self, fit: Fit, crude: Floats, fitted: Floats) -> Floats:
        residuals = Residuals.of(fit)
        return _mean_square(fit, residuals, crude, fitted) * residuals.spread**2


@dataclass(frozen=True, kw_only=True)
class BlockScheme(Residual):
    """Runs of neighbouring values drawn together, which keeps their correlation.

    Args:
        block_length: Values in a block, or ``auto`` for the rule of Politis and White.
    """

    keeps_correlation: ClassVar[bool] = True

    block_length: Count | Literal["auto"] = "auto"

    @abstractmethod
    def indices(self, size: int, block_length: float, replicates: int, rng: Generator) -> Indices:
        """Positions in a series, shaped (replicates, size)."""

    def length_for(self, series: Floats) -> float:
        """The block length in force."""
        if self.block_length == "auto":
            return round(automatic_block_length(series, stationary=isinstance(self, Stationary)))
        if self.block_length >= series.size:
            raise NotApplicable(
                f"{key('bootstrap.block_length')}={self.block_length} leaves nothing to resample in a series of "
                f"{series.size}. Use auto, or a length well under {series.size}."
            )
        return self.block_length

    def suited_to(self, reference: Reference) -> Scheme:
        """An automatic length is read from the reference's residuals, which hold none of the method's bias.

        Residuals hide part of any correlation, so it is also long enough for that which the reference has found.
        """
        length = int(self.length_for(reference.mean_deviations))
        if self.block_length != "auto":
            return self
        long_enough = length_to_keep(reference.correlation, reference.mean_deviations.size)
        return replace(self, block_length=max(length, long_enough))

    def positions(self, series: Floats, rng: Generator) -> Indices:
        return self.indices(series.size, self.length_for(series), self.replicates, rng)

    def chosen(self, fit: Fit) -> dict[str, float]:
        return {"block_length": self.length_for(Residuals.of(fit).centred)} if self.block_length == "auto" else {}


@dataclass(frozen=True, kw_only=True)
class _EqualBlocks(BlockScheme):
    """Blocks of one length, which can be drawn whole."""

    wraps: ClassVar[bool]

    def draw_about(self, reference: Reference, rng: Generator) -> Floats:
        return self._deferred_about(reference, rng)[:]

    def _deferred_about(self, reference: Reference, rng: Generator) -> DrawnBlocks:
        length = int(self.length_for(reference.mean_deviations))
        return DrawnBlocks.draw(reference, length=length, wrap=self.wraps, replicates=self.replicates, rng=rng)


@dataclass(frozen=True, kw_only=True)
class Circular(_EqualBlocks):
    """Blocks of one length that wrap past the end.

    >>> Circular().indices(size=8, block_length=3, replicates=1, rng=np.random.default_rng(1))
    array([[3, 4, 5, 4, 5, 6, 6, 7]])
    """

    name: ClassVar[str] = "circular"
    wraps: ClassVar[bool] = True

    def indices(self, size: int, block_length: float, replicates: int, rng: Generator) -> Indices:
        return circular_indices(size, block_length=int(block_length), replicates=replicates, rng=rng)


@dataclass(frozen=True, kw_only=True)
class MovingBlock(_EqualBlocks):
    """Blocks of one length that stay inside the series.

    >>> MovingBlock().indices(size=8, block_length=3, replicates=1, rng=np.random.default_rng(1))
    array([[2, 3, 4, 3, 4, 5, 4, 5]])
    """

    name: ClassVar[str] = "moving_block"
    wraps: ClassVar[bool] = False

    def indices(self, size: int, block_length: float, replicates: int, rng: Generator) -> Indices:
        return moving_block_indices(size, block_length=int(block_length), replicates=replicates, rng=rng)

    def draw(self, fit: Fit, rng: Generator) -> Floats:
        # The ends are drawn less often, so each place in a block is centred on the values that can land there.
        residuals = Residuals.of(fit)
        pool = residuals.centred
        blocks = np.lib.stride_tricks.sliding_window_view(pool, int(self.length_for(pool)))
        drawn = pool.take(self.positions(pool, rng)) - np.resize(blocks.mean(axis=0), pool.size)
        return _scattered(fit, residuals.spread, drawn)


@dataclass(frozen=True, kw_only=True)
class Stationary(BlockScheme):
    """Wrapping blocks of random length, with mean `block_length`.

    >>> Stationary().indices(size=8, block_length=3, replicates=1, rng=np.random.default_rng(1))
    array([[4, 5, 6, 7, 2, 3, 4, 5]])
    """

    name: ClassVar[str] = "stationary"

    def indices(self, size: int, block_length: float, replicates: int, rng: Generator) -> Indices:
        return stationary_indices(size, block_length=block_length, replicates=replicates, rng=rng)


def _scattered(fit: Fit, spread: Floats, noise: Floats) -> Floats:
    """Crude rates from standardised noise (replicates, observed rows), which is overwritten."""
    observed = fit.experience.observed
    if not observed.all():
        noise, at_observed = np.zeros((len(noise), observed.size)), noise
        noise[:, observed] = at_observed
    noise *= spread
    noise += fit.fitted
    return noise


def _mean_square(fit: Fit, residuals: Residuals, crude: Floats, fitted: Floats) -> Floats:
    """Each sample's mean squared standardised residual, shaped (samples, 1)."""
    observed = fit.experience.observed
    scaled = (crude - fitted)[:, observed] / (residuals.spread * residuals.shrinkage)[observed]
    return np.mean(scaled**2, axis=1, keepdims=True)
