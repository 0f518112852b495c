"""Curves that could be the truth, judging by a graduation and the errors that its method makes.

docs/bootstrap.md derives the steps, under "The calibrated interval". Its symbols:

    θ    the graduation                      θ*   its replicates, from the pseudo-data f + ε*
    f    the reference's rates               ε*   the scheme's noise
    S    the graduation's Jacobian           K    the reference's Jacobian
    δ    the reference's error, f - truth    η    the part of δ that noise does not explain

The method's bias is estimated by θ* - f, which is wrong by (S - I) δ. So a curve that could be the truth is

    θ - (θ* - f) - (I - S) δ,    with δ = K ε* + η.
"""

import functools

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.linalg.blas import sgemm

from methods.arrays import Floats, Indices
from methods.fit import Fit
from methods.rates import Link, LinkedCurves
from methods.resampling.blocks import DrawnBlocks
from methods.resampling.reference import Reference
from methods.resampling.scheme import Replicates, Scheme
from methods.sampling.correlated import variance_of_sums
from methods.threads import one_thread

_ENOUGH_FOR_UNIT = 200
"""Replicates. Any positive unit gives an interval that covers, so a rough one will do."""
_ROOT_STEPS = 6
"""Steps of a continued fraction. They leave the variance of δ within 2% of its limit."""


def calibrated_replicates(scheme: Scheme, fit: Fit, reference: Reference, rng: Generator, level: float) -> Replicates:
    """Replicates of the fit from pseudo-data about the reference, each with its curve that could be the truth."""
    shared = np.searchsorted(reference.fit.age, fit.age)
    replicates = scheme.suited_to(reference).resample_about(reference, fit, rng, level)
    with one_thread():
        curves = _calibrated_curves(replicates, reference, shared)
    return replicates.changed(source=reference.fit.rate[shared], calibrated=curves)


def _calibrated_curves(replicates: Replicates, reference: Reference, shared: Indices) -> LinkedCurves:
    """One curve for each replicate. `shared` places the fit's ages among the reference's.

    Arrays are (ages, replicates) here, the layout in which quantiles are quickest.
    """
    fit, truth, crude = replicates.fit, reference.fit, replicates.known_crude
    link = Link(fit.experience.exposure_type)
    truth_slope = link.slope(truth.rate)
    unit = _unit(replicates, link, truth_slope[shared])[:, None]

    # I - S on the scale of the link: (ages, ages of the reference).
    rows_by_age = truth.at_rows(np.diag(truth_slope)).T
    unfollowed = np.eye(truth.age.size)[shared] - (fit.jacobian @ rows_by_age) / unit

    # With pseudo-data f + ε*, a curve is f + (θ - θ*) - (I - S) K ε* - (I - S) η.
    gain, unexplained = _reference_errors(reference)
    noise_gain = unfollowed @ gain
    expected_crude = truth.fitted if replicates.cut_shift is None else truth.fitted + replicates.cut_shift
    centre = link.forward(truth.rate)[shared]
    linear = replicates.known_rates is None
    if linear:
        # A linear smoother has θ - θ* = S (y - f) - S ε*, so one product does the work of two.
        smoother = fit.jacobian / unit
        centre += smoother @ (fit.experience.filled - expected_crude)
        noise_gain += smoother
    if isinstance(crude, DrawnBlocks):
        noise_gain = (noise_gain * reference.spread)[:, fit.experience.observed]

    # Each batch uses every η once, and stays in the processor's cache. The products are most of the work, and single
    # precision halves it. That rounds only a curve's distance from the centre, by a ten-millionth of itself.
    from_noise = (-noise_gain).astype(np.float32)
    from_unexplained = (-unfollowed).astype(np.float32) @ unexplained[: len(crude)].T
    batch_size = from_unexplained.shape[1]
    offsets = np.empty((fit.age.size, len(crude)), dtype=np.float32)
    for first in range(0, len(crude), batch_size):
        batch = slice(first, first + batch_size)
        if isinstance(crude, DrawnBlocks):
            noise = crude.deviations(batch)
        else:
            noise = (crude[batch] - expected_crude).astype(np.float32)
        # from_noise @ noise.T + from_unexplained, in one pass. BLAS is given transposes, which are in its own order.
        offsets[:, batch] = sgemm(1, noise.T, from_noise.T, 1, from_unexplained[:, : len(noise)].T, trans_a=True).T
        if not linear:
            offsets[:, batch] += (fit.rate[:, None] - replicates.rates[batch].T) / unit
    return LinkedCurves(link, offsets.T, centre)


def _unit(replicates: Replicates, link: Link, truth_slope: Floats) -> Floats:
    """What a change in the graduation is divided by, at each age, to put it on the scale of the link.

    That is the link's slope at the reference. But a graduation far above the truth, or one whose noise is as large
    as the rate, is measured against its own size, which keeps the interval from being needlessly wide.
    """
    some_rates = _rates_for_unit(replicates)
    own_slope = link.slope(some_rates.mean(axis=0))
    return np.max([truth_slope, own_slope, some_rates.std(axis=0)], axis=0)


def moves_of_unit(replicates: Replicates) -> Floats:
    """The share by which each of the first replicates moves the unit, which rests on them alone: (those, ages)."""
    assert replicates.calibrated is not None and replicates.source is not None
    link, rates = replicates.calibrated.link, _rates_for_unit(replicates)
    mean, spread = rates.mean(axis=0), rates.std(axis=0)
    unit = _unit(replicates, link, link.slope(replicates.source))
    deviations = (rates - mean) / unit
    moves = np.select([unit == spread, unit == link.slope(mean)], [(deviations**2 - 1) / 2, deviations])
    return moves / len(rates)


def _rates_for_unit(replicates: Replicates) -> Floats:
    if replicates.known_rates is None:
        return replicates.fit.refit(replicates.known_crude[:_ENOUGH_FOR_UNIT])
    return replicates.rates[:_ENOUGH_FOR_UNIT]


@functools.lru_cache(maxsize=2)
def _reference_errors(reference: Reference) -> tuple[Floats, NDArray[np.float32]]:
    """The two parts of δ on the scale of the link: K (ages, rows), and η for each curve (curves, ages).

    A posterior error d has covariance P, of which noise with variance V accounts for K V Kᵀ. What is left is the
    covariance of

        η = d - K g(H) d,    with g(H) = (I + √(I - H))⁻¹,

    where H is the reference's hat matrix. That is exact for one normal prior. `auto` mixes many, and their
    disagreement adds to P, so both parts are then scaled at each age until δ has the posterior's variance.
    """
    fit = reference.fit
    link = Link(fit.experience.exposure_type)
    slope = link.slope(fit.rate)
    gain = fit.jacobian / slope[:, None]
    errors = link.forward(fit.rate) - link.forward(reference.curves)
    errors_at_rows = fit.at_rows(errors * slope)
    unexplained = errors - errors_at_rows @ (gain @ _root_weights(fit)).T

    noise_gain = gain * np.sqrt(reference.noise_variance)
    variance = variance_of_sums(noise_gain, reference.correlation, fit.experience.observed) + unexplained.var(axis=0)
    stretch = errors.std(axis=0) / np.sqrt(np.maximum(variance, np.finfo(float).tiny))
    return stretch[:, None] * gain, (stretch * unexplained).astype(np.float32)


def _root_weights(fit: Fit) -> Floats:
    """g(H), as the continued fraction g = (2I - H g)⁻¹, which does not need H to be symmetric: (rows, rows)."""
    identity = np.eye(len(fit.experience))
    weights: Floats = identity / 2
    for _ in range(_ROOT_STEPS):
        weights = np.linalg.inv(2 * identity - fit.hat @ weights).astype(float, copy=False)
    return weights
