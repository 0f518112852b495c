"""Simulated deaths: the sampling model behind the parametric bootstrap, the coverage study and the tests of fit."""

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats
from methods.errors import NotApplicable
from methods.experience import Experience
from methods.notices import advice, key
from methods.rates import ExposureType
from methods.sampling.correlated import CorrelatedDraws

_LARGEST_COUNT = 1e18
"""NumPy draws counts as 64-bit integers."""


def simulate_crude(
    experience: Experience, rate: Floats, rng: Generator | CorrelatedDraws, *, overdispersion: float = 1.0
) -> Floats:
    """Crude rates at the experience's exposures, shaped like the true `rate`: (..., rows).

    Deaths are Poisson for central exposure and binomial for initial. With `overdispersion` above 1 their variance
    is that many times larger, and they are negative binomial or beta-binomial.
    """
    _, exposure = experience.effective_counts("Simulating deaths")
    return draw_crude(exposure, experience.exposure_type, rate, rng, overdispersion=overdispersion)


def draw_crude(
    exposure: Floats, kind: ExposureType, rate: Floats, rng: Generator | CorrelatedDraws, *, overdispersion: float = 1.0
) -> Floats:
    """As `simulate_crude`, at any list of exposures, such as the cells of a surface."""
    excess = overdispersion - 1
    if (exposure * np.atleast_2d(rate).max(axis=0).clip(1)).max() > _LARGEST_COUNT:
        cure = advice(
            "give exposure in lives", "leave out ages whose rates are unbounded", f"use {key('bootstrap')}=residual"
        )
        raise NotApplicable(f"More than {_LARGEST_COUNT:.0e} lives or deaths at one age cannot be simulated. {cure}")
    if kind == "central":
        mean = exposure * rate
        deaths = rng.poisson(rng.gamma(mean / excess, excess) if excess > 0 else mean).astype(float)
    else:
        lives = np.floor(exposure)
        if excess > 0:
            # The variance of n lives cannot be inflated more than n times.
            correlation = np.minimum(excess / np.maximum(lives - 1, 1e-9), 0.999)
            size = 1 / correlation - 1
            rate = rng.beta(np.maximum(rate * size, 1e-12), np.maximum((1 - rate) * size, 1e-12))
        deaths = rng.binomial(lives.astype(np.int64), rate).astype(float)
        if (exposure > lives).any():
            # A fraction of a life dies as a whole, which keeps the mean exact and the rate at most 1.
            deaths += (exposure - lives) * (rng.random(deaths.shape) < rate)
    return deaths / np.where(exposure > 0, exposure, 1.0)
