"""Bootstrap bounds as plain formulas. Replicates are shaped (replicates, ages), and estimates (ages)."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from methods.arrays import Floats

Bounds = tuple[Floats, Floats]
_TRIAL = 256
"""The first so many values of a row show roughly where its tail begins."""
_SHORTEST_TO_SIEVE = 4_000
"""Shorter rows are quicker to select from all at once than to sieve one by one."""
_MARGIN = 3.0
"""The sieve is set this many standard errors beyond the rank, so it seldom keeps too few."""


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


def percentile(values: Floats, level: float) -> Bounds:
    """The quantiles at the two tails."""
    by_age = np.ascontiguousarray(values.T)
    last = len(values) - 1
    found = []
    for position in tails(level) * last:
        below = min(int(position), last - 1)
        low, high = order_statistics(by_age, below)
        found.append(low + (position - below) * (high - low))
    return found[0], found[1]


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


def order_statistics(rows: Floats, rank: int) -> tuple[Floats, Floats]:
    """What would stand at `rank` and `rank + 1` in each row (rows, size), if the row were sorted."""
    size = rows.shape[1]
    if size < _SHORTEST_TO_SIEVE:
        return _selected(rows, rank)
    lower_tail = rank < size / 2
    needed = rank + 2 if lower_tail else size - rank
    expected = _TRIAL * needed / size
    depth = min(math.ceil(expected + _MARGIN * math.sqrt(expected)), _TRIAL - 1)
    trial_rank = depth if lower_tail else _TRIAL - 1 - depth
    sieves = np.partition(rows[:, :_TRIAL], trial_rank, axis=1)[:, trial_rank]

    found = np.empty((2, len(rows)))
    # A NaN sorts last, so it belongs to the upper tail.
    in_tails = rows <= sieves[:, None] if lower_tail else ~(rows < sieves[:, None])
    for index, (row, in_tail) in enumerate(zip(rows, in_tails, strict=True)):
        tail = row.take(in_tail.nonzero()[0])
        if tail.size < needed:
            tail = row.copy()
        place = rank if lower_tail else tail.size - needed
        tail.partition(place)
        found[:, index] = tail[place], tail[place + 1 :].min()
    return found[0], found[1]


def _selected(rows: Floats, rank: int) -> tuple[Floats, Floats]:
    parted = np.partition(rows, rank, axis=-1)
    return parted[..., rank], parted[..., rank + 1 :].min(axis=-1)
