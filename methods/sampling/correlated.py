"""Random draws that are correlated along age, and keep their own distribution at each age."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.special import betaincinv, gammaincinv, ndtr

from methods.arrays import Floats, Mask
from methods.fit import Fit

_SMALLEST_TAIL = 1e-15
"""Keeps a probability away from 0 and 1, whose quantiles are outside the distribution."""


@dataclass(frozen=True, eq=False)
class CorrelatedDraws:
    """Stands in for a generator, with a Gaussian copula along the last axis.

    Each draw is its distribution's quantile at Φ(z), where z is a stationary autoregression over the observed rows:

        z[i] = ρ z[i - 1] + √(1 - ρ²) e[i],    with e independent and standard normal.

    Counts are whole numbers, so where few deaths are expected their own correlation is somewhat below ρ.
    """

    rng: Generator
    correlation: float
    observed: Mask

    def random(self, size: tuple[int, ...]) -> Floats:
        """Φ(z): uniform between 0 and 1."""
        z = self.rng.standard_normal(size)
        rows = np.flatnonzero(self.observed)
        fresh_share = np.sqrt(1 - self.correlation**2)
        for before, row in pairwise(rows):
            z[..., row] = self.correlation * z[..., before] + fresh_share * z[..., row]
        return np.clip(ndtr(z), _SMALLEST_TAIL, 1 - _SMALLEST_TAIL)

    def poisson(self, mean: Floats) -> Floats:
        return _distributions().poisson.ppf(self.random(mean.shape), mean)

    def binomial(self, lives: ArrayLike, probability: Floats) -> Floats:
        return _distributions().binom.ppf(self.random(probability.shape), lives, probability)

    def gamma(self, shape: Floats, scale: float) -> Floats:
        return np.where(shape > 0, scale * gammaincinv(shape, self.random(shape.shape)), 0.0)

    def beta(self, first: Floats, second: Floats) -> Floats:
        return betaincinv(first, second, self.random(first.shape))


def correlation_of(fit: Fit) -> float:
    """The correlation between the deviations of neighbouring rows that a fit allows for. Most allow for none."""
    return float(fit.parameters.get("correlation", 0.0))


def row_correlations(correlation: float, observed: Mask) -> Floats:
    """The autoregression's correlation between every two rows, (rows, rows). Unobserved rows are passed over."""
    place = np.cumsum(observed)
    return correlation ** np.abs(place[:, None] - place)


def variance_of_sums(weights: Floats, correlation: float, observed: Mask) -> Floats:
    """The variance of weights @ z, for weights (..., rows) that are 0 at unobserved rows."""
    if not correlation:
        return (weights**2).sum(axis=-1)
    return ((weights @ row_correlations(correlation, observed)) * weights).sum(axis=-1)


def _distributions() -> Any:
    from scipy import stats  # Slow to import, and needed by no other kind of simulation.

    return stats
