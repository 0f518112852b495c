"""Bands wider than the pointwise interval: those that hold a whole curve at once, and those for new crude rates."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats
from methods.fit import Fit
from methods.rates import Link
from methods.resampling.bounds import Bounds, quantiles, tails
from methods.resampling.scheme import Replicates
from methods.resampling.schemes import Parametric, Residual, Wild
from methods.sampling.deaths import simulate_crude


def simultaneous_in_range(curves: Floats, pointwise: Bounds, level: float, link: Link) -> Bounds:
    """As `simultaneous`, for curves inside the range of a rate: the band stays inside it too."""
    forces = (link.force(pointwise[0]), link.force(pointwise[1]))
    lower, upper = simultaneous(link.force(curves), forces, level)
    return link.back(np.log(lower)), link.back(np.log(upper))


def simultaneous(curves: Floats, pointwise: Bounds, level: float) -> Bounds:
    """Pointwise bounds widened until a share `level` of the curves (curves, ages) would lie wholly inside.

    Each side widens in proportion to its own distance from the median, so skewness is kept. Ages whose values are
    all positive are widened on the log scale, and so stay positive.
    """
    logged = (curves > 0).all(axis=0) & (pointwise[0] > 0)

    def working(values: Floats) -> Floats:
        return np.where(logged, np.log(np.where(logged, values, 1.0)), values)

    def natural(values: Floats) -> Floats:
        return np.where(logged, np.exp(np.where(logged, values, 0.0)), values)

    curves = working(curves)
    low, high, middle = quantiles(curves, np.r_[tails(level), 0.5])
    reach = np.where(curves < middle, middle - low, high - middle)
    excursion = np.divide(np.abs(curves - middle), reach, out=np.zeros_like(curves), where=reach > 0).max(axis=1)
    extra = max(float(np.quantile(excursion, level)) - 1, 0.0)
    return (
        natural(working(pointwise[0]) - extra * (middle - low)),
        natural(working(pointwise[1]) + extra * (high - middle)),
    )


def prediction_bounds(fit: Fit, curves: Floats, replicates: Replicates | None, level: float, rng: Generator) -> Bounds:
    """Bounds on a new crude rate for each row. The curves came from `replicates`, or if None from a posterior."""
    experience = fit.experience
    scheme = None if replicates is None else replicates.scheme
    rate = np.clip(fit.at_rows(curves), 0, experience.limit)
    if isinstance(scheme, Parametric):
        crude = simulate_crude(experience, rate, rng, overdispersion=scheme.factor(fit))
    elif scheme is None and experience.has_deaths:
        factor = max(1.0, float(fit.parameters.get("overdispersion", 1.0)))
        crude = simulate_crude(experience, rate, rng, overdispersion=factor)
    else:
        # The wild scheme gives an age two possible values, which says nothing of a new observation's tails.
        noise = Residual() if scheme is None or isinstance(scheme, Wild) else scheme
        noise = replace(noise, replicates=len(rate))
        if replicates is None or replicates.reference is None:
            crude = rate + noise.draw(fit, rng) - fit.fitted
        else:
            crude = rate + noise.draw_about(replicates.reference, rng) - replicates.reference.fit.fitted
    # Deaths are whole numbers, so each bound is a value that can occur; rounding outwards keeps the level.
    low, high = tails(level)
    lower, upper = np.quantile(crude, low, axis=0, method="lower"), np.quantile(crude, high, axis=0, method="higher")
    return np.where(experience.observed, lower, np.nan), np.where(experience.observed, upper, np.nan)
