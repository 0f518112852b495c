"""How much an expected interval score would vary between fresh sets of replicates, by the delta method.

The score's slope in the lower bound l is the mean over truths f of ([f < l] / tail - 1) / f, and in the upper bound u
that of (1 - [f > u] / tail) / f. Each replicate moves the bounds a little, and so the score. Replicates are
independent, so the score's variance is the sum of the squares of those moves.
"""

import numpy as np
from scipy.special import ndtri

from methods.arrays import Floats, Indices
from methods.resampling.bounds import Bounds, quantiles, tails
from methods.resampling.calibration import moves_of_unit
from methods.resampling.intervals import BootstrapInterval
from methods.resampling.scheme import Replicates

_DENSITY_WINDOW = 0.5
"""The replicates' density at a bound is measured over this share of the tail's probability, on each side of it."""
_ENOUGH_FOR_SHARE = 200


def variance_from_replicates(
    interval: BootstrapInterval, replicates: Replicates, ages: Indices, bounds: Bounds, truths: Floats
) -> float:
    """`bounds` and `truths` (curves, ages) are at those `ages` of the fit that are scored."""
    tail, (lower, upper) = (1 - interval.level) / 2, bounds
    inverse = 1 / truths
    below, above = (np.einsum("ij,ij->j", missed, inverse) for missed in (truths < lower, truths > upper))
    total = inverse.sum(axis=0)
    slopes = np.stack([below / tail - total, total - above / tail]) / truths.size
    moves = _through_quantiles(interval.curves(replicates)[:, ages], interval.level, slopes)
    if replicates.calibrated is not None:
        through_unit = _through_unit(replicates, ages, bounds, truths, slopes)
        moves[: through_unit.size] += through_unit
    return float(np.sum(moves**2))


def _through_quantiles(curves: Floats, level: float, slopes: Floats) -> Floats:
    """Any bound is taken to vary as the replicates' quantile q at its probability p does.

    One replicate x out of B moves that by (p - [x ≤ q]) / (B · density at q). The density is measured against the
    normal law's, since a straight line across a tail would understate it.
    """
    window = _DENSITY_WINDOW * (1 - level) / 2
    probabilities = np.add.outer(tails(level), [-window, 0, window])
    around = quantiles(curves, probabilities.ravel()).reshape(2, 3, -1)
    z_below, z, z_above = ndtri(probabilities[0])
    normal_density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    moves = np.zeros(len(curves))
    for probability, slope, (below, at, above) in zip(tails(level), slopes, around, strict=True):
        inverse_density = (above - below) / (z_above - z_below) / normal_density
        moves += (probability - (curves <= at)) @ (slope * inverse_density)
    return (moves - moves.mean()) / moves.size


def _through_unit(replicates: Replicates, ages: Indices, bounds: Bounds, truths: Floats, slopes: Floats) -> Floats:
    """On the scale of the link, a calibrated curve is a possible truth plus an error of the method over the unit.

    So the unit scales the curves' mean distance from the reference, and the method's share of their spread about it.
    """
    assert replicates.calibrated is not None and replicates.source is not None
    link, curves, both = replicates.calibrated.link, replicates.calibrated.values[:, ages], np.stack(bounds)
    centre, variance = curves.mean(axis=0), np.maximum(curves.var(axis=0), np.finfo(float).eps)
    share = np.maximum(1 - link.forward(truths[:_ENOUGH_FOR_SHARE]).var(axis=0) / variance, 0)
    scaled = centre - link.forward(replicates.source[ages]) + share * (link.forward(both) - centre)
    return -moves_of_unit(replicates)[:, ages] @ (slopes * link.slope(both) * scaled).sum(axis=0)
