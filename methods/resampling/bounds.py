"""Bootstrap bounds as plain formulas. Replicates are shaped (replicates, ages), and estimates (ages)."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from methods.arrays import Floats

Bounds = tuple[Floats, Floats]

_TRIAL = 256
"""The first so many values of a row show roughly where its tails begin."""
_SHORTEST_TO_SIEVE = 4_000
"""Shorter rows are quicker to sort all at once than to sieve one by one."""
_MARGIN = 3.0
"""A sieve is set this many standard errors beyond its rank, so it seldom keeps too few."""


def tails(level: float) -> Floats:
    """The probabilities below the lower and the upper bound."""
    return np.array([1 - level, 1 + level]) / 2


def interval_score(lower: Floats, upper: Floats, truth: Floats, level: float) -> Floats:
    """The width, plus 2 / (1 - level) times any miss. The true quantiles have the lowest expected score."""
    miss = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return upper - lower + 2 / (1 - level) * miss


def quantiles(values: Floats, probability: Floats) -> Floats:
    """NumPy's default quantiles down each column, at probabilities shaped (k,) or, age by age, (k, ages)."""
    ordered = np.sort(values.T, axis=1).T  # A vectorised sort beats the selection that np.quantile uses.
    last = len(values) - 1
    position = np.broadcast_to(probability.reshape(len(probability), -1) * last, (len(probability), values.shape[1]))
    below = np.minimum(position.astype(np.intp), last - 1)
    low, high = np.take_along_axis(ordered, below, axis=0), np.take_along_axis(ordered, below + 1, axis=0)
    return low + (position - below) * (high - low)


def percentile(values: NDArray[np.floating], level: float) -> Bounds:
    """The quantiles at the two tails."""
    last = len(values) - 1
    position = tails(level) * last
    below = np.minimum(position.astype(np.intp), last - 1)
    found = order_statistics(np.ascontiguousarray(values.T), *below)
    low, high = found[::2], found[1::2]
    lower, upper = low + (position - below)[:, None] * (high - low)
    return lower, upper


def basic(estimate: Floats, values: Floats, level: float) -> Bounds:
    """The percentile bounds reflected about the estimate."""
    lower, upper = percentile(values, level)
    return 2 * estimate - upper, 2 * estimate - lower


def studentized(estimate: Floats, error: Floats, values: Floats, errors: Floats, level: float) -> Bounds:
    """The bootstrap-t, given the standard error of the estimate and of each replicate."""
    # A replicate with no deaths near an age has no standard error there. The floor keeps its t large but finite.
    errors = np.maximum(errors, error / 10)
    lower, upper = percentile(np.divide(values - estimate, errors, out=np.zeros_like(values), where=errors > 0), level)
    return estimate - upper * error, estimate - lower * error


def bias_corrected(estimate: Floats, values: Floats, level: float, acceleration: Floats | float = 0.0) -> Bounds:
    """Efron's BCa; with no acceleration, BC.

    A large bias asks for quantiles beyond the most extreme replicate, where both bounds would collapse onto it.
    Such ages get what the formula gives for normal replicates: the estimate less the bias, ± z standard errors.
    """
    size = len(values)
    below = ((values < estimate).sum(axis=0) + (values <= estimate).sum(axis=0)) / (2 * size)
    median_bias = ndtri(np.clip(below, 0.5 / size, 1 - 0.5 / size))
    z = median_bias + ndtri(tails(level))[:, None]
    probability = ndtr(median_bias + z / np.maximum(1 - acceleration * z, 1e-9))
    resolved = (np.minimum(probability, 1 - probability) >= 1 / size).all(axis=0)
    normal = 2 * estimate - values.mean(axis=0) + ndtri(tails(level))[:, None] * values.std(axis=0, ddof=1)
    lower, upper = np.where(resolved, quantiles(values, probability), normal)
    return lower, upper


def order_statistics(rows: NDArray[np.floating], low: int, high: int) -> Floats:
    """What would stand at `low`, `low + 1`, `high` and `high + 1` in each row (rows, size), if sorted: (4, rows)."""
    size = rows.shape[1]
    # Counted from their own ends, the ranks are the same in a row and in its two tails put together.
    ranks = np.array([low, low + 1, high - size, high + 1 - size])
    from_below, from_above = low + 2, size - high
    below, above = _depth(from_below / size), _depth(from_above / size)
    if size < _SHORTEST_TO_SIEVE or below + above >= _TRIAL:
        return np.sort(rows, axis=1)[:, ranks].T.astype(np.float64)

    trial = np.sort(rows[:, :_TRIAL], axis=1)
    floors, ceilings = trial[:, below], trial[:, -1 - above]
    found = np.full((len(rows), ranks.size), np.nan)
    for index, (row, floor, ceiling) in enumerate(zip(rows, floors, ceilings, strict=True)):
        # A value in a tail is above both sieves or neither. So is a NaN, which sorts last.
        tails = row.compress((row > floor) == (row >= ceiling))
        if tails.size >= from_below + from_above:
            tails.sort()
            found[index] = tails.take(ranks)
    too_few = ~((found[:, 1] <= floors) & (found[:, 2] >= ceilings))
    found[too_few] = np.sort(rows[too_few], axis=1)[:, ranks]
    return found.T


def _depth(share: float) -> int:
    """How far from its end of the trial a sieve is set, to keep at least this share of the whole row."""
    expected = _TRIAL * share
    return math.ceil(expected + _MARGIN * math.sqrt(expected))
