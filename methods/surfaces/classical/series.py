"""Filling in and projecting the period and cohort indices, for many sets of parameters at once.

With no generator, each function gives the central path. With one, it gives a simulated path for each set.
"""

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats, Mask

_CORRELATIONS = np.linspace(-0.99, 0.99, 397)
"""The autoregression's coefficient is the best of these, which is within 0.0025 of its maximum likelihood."""


def interpolated(series: Floats, known: Mask, size: int | None = None) -> Floats:
    """Series (..., points) run straight between their known points and flat beyond them, over `size` points."""
    at = np.flatnonzero(known)
    weights = np.array([np.interp(np.arange(size or known.size), at, row) for row in np.eye(at.size)])
    return series[..., at] @ weights


def drift_of(indices: Floats, known: Mask) -> Floats:
    """The mean yearly change of indices (..., years)."""
    first, last = np.flatnonzero(known)[[0, -1]]
    return (indices[..., last] - indices[..., first]) / (last - first)


def random_walk(
    indices: Floats, known: Mask, further: int, rng: Generator | None, uncertain_drift: bool, chosen: Mask | bool = True
) -> Floats:
    """Indices (sets, indices, years) as a joint random walk with drift, over their years and `further` more.

    A free walk is bent to pass through the known years. That makes it a Brownian bridge across any gap. Its
    drift and its volatility are those of the known years that are `chosen`.
    """
    at, size = np.flatnonzero(known & chosen), known.size + further
    drift = drift_of(indices, known & chosen)[..., None]
    steps = np.broadcast_to(drift, (*indices.shape[:2], size))
    if rng is not None:
        gaps = np.diff(at)
        surprises = (np.diff(indices[..., at]) - drift * gaps) / np.sqrt(gaps)
        variances, directions = np.linalg.eigh(surprises @ surprises.swapaxes(1, 2) / (gaps.size - 1))
        root = directions * np.sqrt(np.maximum(variances, 0))[:, None] @ directions.swapaxes(1, 2)
        steps = steps + root @ rng.standard_normal(steps.shape)
        if uncertain_drift:
            steps = steps + root @ rng.standard_normal(drift.shape) / np.sqrt(gaps.sum())
    free = np.cumsum(steps, axis=-1)
    return free + interpolated(indices - free[..., : known.size], known, size)


def cohort_path(effects: Floats, known: Mask, further: int, rng: Generator | None) -> Floats:
    """Effects (sets, cohorts) as an ARIMA(1,1,0) with drift, carried back to the first cohort and `further` on."""
    first, last = np.flatnonzero(known)[[0, -1]]
    seen = interpolated(effects, known)[:, first : last + 1]
    changes = np.diff(seen)
    mean, correlation, spread = _autoregression(changes)

    def travelled(change: Floats, count: int) -> Floats:
        """The sum of the next 1, 2, ... changes. The process is the same forwards and backwards."""
        steps = np.empty((len(effects), count))
        for ahead in range(count):
            change = mean + correlation * (change - mean)
            if rng is not None:
                change = change + spread * rng.standard_normal(len(effects))
            steps[:, ahead] = change
        return np.cumsum(steps, axis=1)

    before = seen[:, :1] - travelled(changes[:, 0], first)[:, ::-1]
    after = seen[:, -1:] + travelled(changes[:, -1], known.size - 1 - last + further)
    return np.hstack([before, seen, after])


def _autoregression(series: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean μ, coefficient φ and innovations' standard deviation of each series (sets, n), by exact likelihood.

    The sum of squares is (1 - φ²)(y₁ - μ)² + Σ (y_t - φ y_t-1 - (1 - φ) μ)², a quadratic in μ for each φ.
    """
    count, phi = series.shape[1], _CORRELATIONS[:, None]
    first, earlier, later = series[:, 0], series[:, :-1], series[:, 1:]
    squares = (later**2).sum(axis=1) - 2 * phi * (later * earlier).sum(axis=1) + phi**2 * (earlier**2).sum(axis=1)
    constant = (1 - phi**2) * first**2 + squares
    linear = (1 - phi**2) * first + (1 - phi) * (later.sum(axis=1) - phi * earlier.sum(axis=1))
    quadratic = 1 - phi**2 + (count - 1) * (1 - phi) ** 2
    least = np.maximum(constant - linear**2 / quadratic, np.finfo(float).tiny)  # (coefficients, sets)
    best = (count * np.log(least) - np.log(1 - phi**2)).argmin(axis=0), np.arange(len(series))
    return (linear / quadratic)[best], _CORRELATIONS[best[0]], np.sqrt(least[best] / (count - 2))
