"""How noisy rates are, where nothing but the rates is known, or amounts whose squares are not.

A crude rate that rests on d expected deaths has a relative variance of 1 / d. So the scatter of the rates about a
smooth curve tells how many deaths lie behind each. That number must itself be smooth in age: were it to follow each
crude rate, the rates that are low by chance would weigh most, and every fit would come out too low.
"""

import numpy as np

from methods.arrays import Floats
from methods.pilot.smoothing import smooth_rates, smooth_variances

MOST_NOTIONAL_DEATHS = 400.0
"""No rate is taken to be better than 5%. So the rates of a table that is smooth already get equal relative errors."""

_FEWEST_AGES = 8
"""With fewer, scatter cannot be told from the curve's own bends."""
_PASSES = 2
_LOCAL_AGES = 7
_SHAPE = 0.3
"""A squared normal error is gamma with shape ½. Neighbouring squares share errors here, so each tells less."""
_HANDICAP = 4.0
"""In BIC, against equal relative errors: noise nearly always comes from counting deaths, which gives the others."""
_DEEPEST_DECLINE = 12.0
"""In the logarithm of the survivors, which would otherwise fall without limit under rates that are not mortality."""
_ROUNDS = 3
"""The estimate and the rough curve depend on each other. They start from the most noise that there could be, one claim
in all, because a curve that expects too little noise follows it, and then seems to confirm that there is none."""
_MOST_DEATHS = 1e7
"""Effective deaths in all. Rates with no scatter at all are credited with this many."""
_FULL_ROW = 3.0
"""A step between rows that expect fewer effective deaths than this says little about the variance, and counts less."""
_FREEDOM_A_STEP = 2 / 3
"""Neighbouring steps share a row, so each is worth this much of a degree of freedom."""
_LEAST_FREEDOM = 4.0
_HIGHEST_PROBABILITY = 0.95


def notional_deaths(age: Floats, crude: Floats) -> Floats:
    """The expected deaths that would give each crude rate the scatter that is seen about it."""
    deaths = np.full(age.size, MOST_NOTIONAL_DEATHS)
    if not crude.any() or (age.size < _FEWEST_AGES and crude.all()):
        return deaths
    curve = local_level(crude)
    if crude.all() and _scatter(age, np.log(crude)).max() < 1 / MOST_NOTIONAL_DEATHS:
        return deaths
    # The first curve is a stiff one, as if each rate rested on one death, so that it takes none of the scatter away.
    deaths = np.ones(age.size)
    for _ in range(_PASSES):
        curve = np.exp(smooth_rates(age, crude, deaths / curve))
        deaths = np.minimum(1 / _relative_variance(age, crude, curve), MOST_NOTIONAL_DEATHS)
    return deaths


def local_level(crude: Floats) -> Floats:
    """A running mean of the rates, above 0 everywhere: a first guess at the curve that no single rate decides."""
    padded = np.pad(crude, _LOCAL_AGES // 2, mode="symmetric")
    mean = np.convolve(padded, np.full(_LOCAL_AGES, 1 / _LOCAL_AGES), mode="valid")
    return np.maximum(mean, crude[crude > 0].min() / _LOCAL_AGES)


def _relative_variance(age: Floats, crude: Floats, curve: Floats) -> Floats:
    """The variance of crude / curve at each age: one of three usual patterns, times a smooth factor."""
    # A rate of 0 is wrong by its whole size, however well it agrees with the zeros beside it.
    scatter = np.maximum(_scatter(age, crude / curve), crude == 0)
    scatter = np.maximum(scatter, 1e-3 / MOST_NOTIONAL_DEATHS)
    survivors = np.exp(-np.minimum(np.cumsum(curve * np.gradient(age)), _DEEPEST_DECLINE))
    equal_errors, equal_exposures, life_table = np.ones(age.size), 1 / curve, 1 / (curve * survivors)
    best, lowest = equal_errors, np.inf
    for pattern, handicap in ((equal_errors, _HANDICAP), (equal_exposures, 0.0), (life_table, 0.0)):
        factor = smooth_variances(scatter / pattern, _SHAPE)
        # The middle term turns the likelihood of scatter / pattern into that of the scatter itself.
        score = factor.score + 2 * _SHAPE * np.log(pattern).sum() + handicap
        if score < lowest:
            best, lowest = pattern * np.exp(factor.log_curve), score
    if crude.all():
        return best
    # Among zeros the scatter says little. But the smallest rate that is not 0 rests on one death or more.
    return np.maximum(best, crude[crude > 0].min() / curve)


def _scatter(age: Floats, values: Floats) -> Floats:
    """Each value's squared distance from the line through its two neighbours, scaled to estimate its variance.

    The first and last take their neighbours' figures. Source: Gasser, Sroka and Jennen-Steinmetz (1986), Biometrika 73.
    """
    gap = np.diff(age)
    left = gap[1:] / (gap[:-1] + gap[1:])
    right = 1 - left
    distance = values[1:-1] - left * values[:-2] - right * values[2:]
    return np.pad(distance**2 / (1 + left**2 + right**2), 1, mode="edge")


def estimated_unit(age: Floats, crude: Floats, exposure: Floats, *, binomial: bool) -> float:
    """The factor c for which each crude rate y has variance c·v(μ) / exposure, where v is μ or μ(1 - μ).

    About a rough curve μ, the ratio y / μ has variance c·u, with u = v(μ) / (μ² · exposure). So a step in that ratio
    from one row to the next has mean square c·(u + u'), whatever smooth error the curve has (von Neumann, 1941).
    The estimate rests on ν degrees of freedom, and is raised by ν / (ν - 2), the variance of Student's t, to allow
    for its own error. It is proportional to the exposure, and so to the currency unit.
    """
    total = float(crude @ exposure)
    if total == 0:
        return float(exposure.mean())
    unit, freedom = total, _LEAST_FREEDOM
    for _ in range(_ROUNDS):
        rate = np.exp(smooth_rates(age, crude, exposure / unit))
        per_life = rate * (1 - np.minimum(rate, _HIGHEST_PROBABILITY)) if binomial else rate
        spread = per_life / (rate**2 * exposure)  # u
        step_spread = spread[:-1] + spread[1:]
        squares = np.diff(crude / rate) ** 2 / step_spread
        expected_deaths = 2 / (unit * step_spread)
        weight = np.minimum(expected_deaths / _FULL_ROW, 1)
        unit = float(np.clip(np.average(squares, weights=weight), total / _MOST_DEATHS, total))
        freedom = max(_FREEDOM_A_STEP * weight.sum(), _LEAST_FREEDOM)
    return unit * freedom / (freedom - 2)
