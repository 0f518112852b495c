"""The deaths themselves: binomial draws for many groups of lives on many paths."""

from typing import Any

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats, Indices
from methods.cashflow.lanes import LANES, kernel, record, step

_MOST_FOR_INVERSION = 100
"""Expected deaths. Inversion takes a step for each death, and beyond this NumPy's rejection method is quicker."""
_STRIDE = 4
"""Steps of the search taken in one pass over the lanes, so that the values between them stay in registers."""
_SEARCH = record("lives survival odds mass rest deaths")


def draw_deaths(lives: Floats, survival: Floats, cohort: Indices, rng: Generator) -> Floats:
    """Binomial deaths in a year, shaped like `lives`.

    Args:
        lives: Whole numbers, shaped (groups, paths).
        survival: The chance of living through the year, above zero, shaped (cohorts, paths).
        cohort: The row of `survival` that each group has.
        rng: Gives one uniform number for each draw, so nearly equal inputs give nearly equal deaths.
    """
    uniform = rng.random(lives.shape)
    highest_force = -np.log(survival.min(axis=1))[cohort]
    large = lives.max(axis=1) * highest_force > _MOST_FOR_INVERSION
    deaths = np.empty(lives.shape)
    _invert(np.flatnonzero(~large), lives, survival, cohort, uniform, np.zeros(1, _SEARCH), deaths)
    if large.any():
        deaths[large] = rng.binomial(lives[large].astype(np.int64), 1 - survival[cohort[large]])
    return deaths


@kernel
def _invert(
    groups: Indices, lives: Floats, survival: Floats, cohort: Indices, uniform: Floats, work: np.ndarray, deaths: Floats
) -> None:
    """Fill these groups' deaths by inverting the binomial distribution function at the uniform numbers."""
    search, paths = work[0], lives.shape[1]
    for group in groups:
        for first in range(0, paths, LANES):
            width = min(LANES, paths - first)  # Any spare lanes keep the values that they had.
            lanes = slice(first, first + width)
            their_lives, their_survival = lives[group, lanes], survival[cohort[group], lanes]
            their_uniform, their_deaths = uniform[group, lanes], deaths[group, lanes]
            most = 0
            for i in range(width):
                search.lives[i], search.survival[i] = their_lives[i], their_survival[i]
                search.rest[i] = their_uniform[i]
                most = max(most, int(their_lives[i]))
            _start(search, most)
            _count(search)
            for i in range(width):
                their_deaths[i] = search.deaths[i]


@step
def _start(search: Any, most: int) -> None:
    """The odds q / p, and the chance of no deaths, pⁿ, by repeated squaring. No lane has over `most` lives."""
    for i in range(LANES):
        search.odds[i] = (1 - search.survival[i]) / search.survival[i]
        search.mass[i], search.deaths[i] = 1.0, 0.0
    bit = 1
    while bit <= most:
        for i in range(LANES):
            size, power, mass = np.int64(search.lives[i]), search.survival[i], search.mass[i]
            for place in range(_STRIDE):
                mass *= power if size & (bit << place) else 1.0
                # Smaller powers are never used, and would be slow to multiply as they neared underflow.
                power = max(power * power, 1e-100)
            search.survival[i], search.mass[i] = power, mass
        bit <<= _STRIDE


@step
def _count(search: Any) -> None:
    """How many of P(0), P(1), ... fit into each uniform number, where P(k + 1) = P(k) × (n - k) / (k + 1) × q / p."""
    passed, searching = 0, True
    while searching:
        searching = False
        for i in range(LANES):
            size, mass, rest, deaths = search.lives[i], search.mass[i], search.rest[i], search.deaths[i]
            for ahead in range(_STRIDE):
                k = passed + ahead
                deaths += 1.0 if (rest > mass) & (k < size) else 0.0
                rest -= mass
                mass *= (size - k) * (1 / (k + 1)) * search.odds[i]
            search.mass[i], search.rest[i], search.deaths[i] = mass, rest, deaths
            searching |= (rest > mass) & (passed + _STRIDE < size)
        passed += _STRIDE
