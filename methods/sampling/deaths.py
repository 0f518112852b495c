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


def cohort_probabilities(
    time: Floats, hazard: Floats, years: int, *, lives: int, replicates: int, rng: Generator
) -> Floats:
    """q in each of the first `years`, shaped (replicates, years), from the lifetimes of `lives` people.

    The empirical distribution joins (0, 0) and the points (i-th shortest lifetime, i / lives) by straight lines,
    so a year without deaths still has a positive rate. At a whole year it depends only on the number dead and the
    deaths on either side. Just those are drawn, which is exact, and costs the same for any number of lives.

    Args:
        time: A grid that starts at 0, includes each whole year, and runs well past the last.
        hazard: The cumulative hazard there, taken to be linear in between.
    """
    edge = np.arange(years + 1.0)
    alive = np.r_[np.exp(-np.interp(edge, time, hazard)), 0.0]
    share = -np.diff(alive)  # The last is for all who outlive the table.
    count_rng, place_rng = rng.spawn(2)
    deaths = count_rng.multinomial(lives, share, size=replicates)

    # On the scale of the survival function a year's deaths are uniform: draw the least, then the greatest of the rest.
    uniform = place_rng.random((replicates, 2, years + 1))
    first = 1 - uniform[:, 0] ** (1 / np.maximum(deaths, 1))
    last = first + (1 - first) * (deaths > 1) * uniform[:, 1] ** (1 / np.maximum(deaths - 1, 1))
    first, last = (np.interp(-np.log(np.maximum(alive[:-1] - share * u, 1e-300)), hazard, time) for u in (first, last))
    after = np.minimum.accumulate(np.where(deaths > 0, first, np.inf)[:, ::-1], axis=1)[:, -2::-1]
    before = np.maximum.accumulate(np.where(deaths > 0, last, 0.0), axis=1)[:, :-1]

    dead = deaths.cumsum(axis=1)[:, :-1] + (edge[1:] - before) / (after - before)
    survivors = lives - np.pad(dead, ((0, 0), (1, 0)))
    at_start = survivors[:, :-1]
    return 1 - np.divide(survivors[:, 1:], at_start, out=np.zeros(at_start.shape), where=at_start > 0)
