"""Bands that hold a whole curve at once."""

import numpy as np

from methods.arrays import Floats
from methods.rates import Link
from methods.resampling.bounds import Bounds, quantiles, tails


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
