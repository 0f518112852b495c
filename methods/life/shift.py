"""Rates for years of age that begin earlier or later than those of the table."""

import numpy as np

from methods.arrays import Floats
from methods.rates import ExposureType, force_of, rate_of


def shifted(age: Floats, rate: Floats, years: float, kind: ExposureType) -> Floats:
    """The rates (..., ages) for years of age that begin `years` later.

    The log of the force of mortality is taken to be straight between neighbouring ages, and beyond the two ends. That
    is exact for Gompertz's law. Beside a rate of 0, or certain death, a row keeps its own rate.

    >>> shifted(np.array([60.0, 61, 62]), np.array([0.01, 0.04, 0.16]), -0.5, "central")
    array([0.005, 0.02 , 0.08 ])
    """
    if years == 0:
        return rate
    below = np.clip(np.searchsorted(age, age + years, side="right") - 1, 0, age.size - 2)
    share = (age + years - age[below]) / (age[below + 1] - age[below])
    with np.errstate(divide="ignore", invalid="ignore"):
        log_force = np.log(force_of(rate, kind))
        moved = (1 - share) * log_force[..., below] + share * log_force[..., below + 1]
    force = np.exp(moved)
    return np.where(np.isfinite(moved) & np.isfinite(log_force), rate_of(force, kind), rate)
