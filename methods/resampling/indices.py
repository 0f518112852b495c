"""Index generators for block bootstraps, shared by ages and by yield series.

Each gives positions shaped (replicates, size). A row depends only on the rows drawn before it, so
replicates drawn from one generator in several batches equal those drawn in one.
"""

import math

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats, Indices

_SHARE_LOST = 0.1


def circular_indices(size: int, *, block_length: int, replicates: int, rng: Generator) -> Indices:
    """Blocks wrap past the end, so every observation is equally likely to be drawn."""
    return _join_blocks(size, size, block_length, replicates, rng)


def moving_block_indices(size: int, *, block_length: int, replicates: int, rng: Generator) -> Indices:
    """Blocks stay inside the series, so observations near its ends are drawn less often."""
    return _join_blocks(size, size - block_length + 1, block_length, replicates, rng)


def stationary_indices(size: int, *, block_length: float, replicates: int, rng: Generator) -> Indices:
    """Wrapping blocks of geometric length with mean `block_length` (Politis and Romano)."""
    uniform = rng.random((replicates, 2, size))
    position = np.arange(size)
    block_began = np.maximum.accumulate(np.where(uniform[:, 0] * block_length < 1, position, 0), axis=1)
    start = np.take_along_axis((uniform[:, 1] * size).astype(np.intp), block_began, axis=1)
    return (start + position - block_began) % size


def _join_blocks(size: int, starts: int, block_length: int, replicates: int, rng: Generator) -> Indices:
    blocks = (np.arange(starts)[:, None] + np.arange(block_length)) % size
    drawn = rng.integers(starts, size=(replicates, math.ceil(size / block_length)))
    return blocks.take(drawn, axis=0).reshape(replicates, -1)[:, :size]


def automatic_block_length(series: Floats, *, stationary: bool) -> float:
    """Politis and White's (2004) block length with the correction of Patton, Politis and White (2009); at least 1.

    arch has this too, but importing it takes longer than a thousand graduations.
    """
    size = series.size
    centred = series - series.mean()
    if size < 8 or not centred.any():
        return 1.0
    run = max(5, int(math.log10(size)))
    most_lags = min(math.ceil(math.sqrt(size)) + run, size - 1)
    covariance = np.correlate(centred, centred, "full")[size - 1 : size + most_lags] / size
    negligible = np.abs(covariance / covariance[0]) < 2 * math.sqrt(math.log10(size) / size)
    # The window reaches twice as far as the first lag that opens a run of negligible autocorrelations.
    first = next((lag for lag in range(1, most_lags - run + 1) if negligible[lag : lag + run].all()), most_lags)
    lag = np.arange(1, min(2 * first, most_lags) + 1)
    tapered = np.minimum(1, 2 * (1 - lag / lag[-1])) * covariance[lag]
    slope, spectrum = 2 * (lag * tapered).sum(), covariance[0] + 2 * tapered.sum()
    longest = _longest_block(size)
    if spectrum == 0:
        return float(longest)
    length = (2 * slope**2 / ((2 if stationary else 4 / 3) * spectrum**2) * size) ** (1 / 3)
    return float(np.clip(length, 1, longest))


def length_to_keep(correlation: float, size: int) -> int:
    """The block length that keeps nine tenths of the variance of a long sum, in a first-order autoregression.

    Blocks of length b part a share k / b of the pairs that are k apart. So they lose 2 Σ k ρᵏ / b of the variance
    1 + 2 Σ ρᵏ, which is a share 2 ρ / ((1 - ρ²) b).
    """
    length = 2 * abs(correlation) / ((1 - correlation**2) * _SHARE_LOST)
    return min(max(round(length), 1), _longest_block(size))


def _longest_block(size: int) -> int:
    return math.ceil(min(3 * math.sqrt(size), size / 3))
