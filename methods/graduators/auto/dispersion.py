"""The dispersion φ: the variance of the data as a multiple of the model's. Its grid, its prior, and its cost."""

from functools import cache

import numpy as np
from scipy.special import gammaln, xlogy

from methods.arrays import Floats
from methods.graduators.auto.likelihood import Expansion

CHANCE_OF_NONE = 0.9
"""The prior probability that deaths vary just as the model says."""
_STEP = 1.3
"""The ratio of neighbours on the grid: about the error of a variance that is estimated from 30 rows."""
_STEPS = 36
"""The grid reaches this far below its top, a factor of 12,000, for curves whose real bends the top took for noise."""
_HEADROOM, _HEADROOM_FOR_FEW_ROWS = 2.0, 40.0
"""The top of the grid is the scatter times 2 + 40 / rows, since few rows can understate it badly."""
_ENOUGH_ROWS = 20
"""With more second differences than this, the scatter can spare one."""
_FINEST_NOISE = 1e-8
"""Without counts, data may be nearly exact. This is the squared relative error of four significant figures."""


def dispersion_grid(expansion: Expansion, correlation: float = 0.0) -> tuple[Floats, Floats]:
    """The dispersions worth weighing up to some correlation, in rising order, with their log prior probabilities."""
    likelihood = expansion.likelihood
    precision = expansion.whiten(np.ones(likelihood.age.size)) ** 2  # Of each row's log rate.
    least = 1.0 if likelihood.counted else _FINEST_NOISE * precision.max()
    headroom = _HEADROOM + _HEADROOM_FOR_FEW_ROWS / precision.size
    # A correlation ρ hides noise from second differences: their variance is 6 - 8 ρ + 2 ρ² in place of 6.
    headroom /= min((1 - correlation) * (1 - correlation / 3), 1.0)
    highest = max(min(headroom * _scatter(expansion, precision), _one_claim_a_row(expansion)), least)
    top = np.ceil(np.log(highest) / np.log(_STEP))
    grid = _STEP ** np.arange(top - _STEPS, top + 1)
    if not likelihood.counted:
        grid = grid[grid >= min(least, grid[-1])]
        return grid, np.zeros(grid.size)
    grid = grid[grid > 1]
    # log φ has the density 1 / (1 + log φ)²: half of it is under φ = e, and a long tail allows for amounts of money.
    chances = (1 - CHANCE_OF_NONE) * np.log(_STEP) / (1 + np.log(grid)) ** 2
    return np.r_[1.0, grid], np.log(np.r_[CHANCE_OF_NONE, chances])


def log_odds_at(correlation: float, dispersions: Floats) -> Floats:
    """What a correlation adds to the log prior probabilities of `dispersion_grid`, for deaths.

    What brings deviations in runs usually adds to chance as well, so the probability of φ = 1 falls by 1 - ρ².
    """
    none = CHANCE_OF_NONE * (1 - correlation**2)
    return np.log(np.where(dispersions == 1, none / CHANCE_OF_NONE, (1 - none) / (1 - CHANCE_OF_NONE)))


def _scatter(expansion: Expansion, precision: Floats) -> float:
    """The dispersion if all of the data's second differences were noise."""
    log_rate = expansion.likelihood.rows(expansion.curve) + expansion.residual / np.sqrt(precision)
    # The variance of y₁ - 2 y₂ + y₃ is v₁ + 4 v₂ + v₃.
    variance = np.convolve(1 / precision, [1, 4, 1], "valid")
    squares = np.diff(log_rate, 2) ** 2 / variance
    # The first is left out where it can be spared, since the fall after infancy is no noise.
    return float(np.mean(squares[1:] if squares.size > _ENOUGH_ROWS else squares))


def _one_claim_a_row(expansion: Expansion) -> float:
    """The dispersion if each row's deaths were one claim. With more, a prior could pass any data off as noise."""
    deaths = expansion.likelihood.crude * expansion.exposure
    return float(deaths @ deaths / deaths.sum()) if deaths.any() else 0.0


def dispersion_cost(expansion: Expansion, dispersions: Floats) -> Floats:
    """c(φ) in equation 8: what allowing each dispersion takes from the log likelihood.

    For plentiful deaths this is ½ log φ a row. A sparse row counts by its expected deviance, which is not 1:
    otherwise runs of zeros, or a lone death among them, would pass for evidence about the dispersion.
    """
    likelihood, expected = expansion.likelihood, expansion.expected
    rarer = np.minimum(expected, 1 - expected) if likelihood.binomial else expected
    log_count = np.log(expansion.exposure * rarer)
    # A row with dispersion φ behaves as a Poisson count with 1/φ of the mean. This is (1 + dispersions, rows).
    log_mean = log_count - np.log(np.r_[1.0, dispersions])[:, None]
    grid, integral = _deviance_integral()
    beyond_grid = np.maximum(log_mean - grid[-1], 0)
    total = (np.interp(log_mean, grid, integral) + beyond_grid).sum(axis=1)
    # However vast the dispersion, a row that has deaths goes on paying for it.
    least = np.count_nonzero(likelihood.crude) * np.log(dispersions)
    return np.maximum(total[0] - total[1:], least) / 2


@cache
def _deviance_integral() -> tuple[Floats, Floats]:
    """Logs of a Poisson mean, and the integral up to each of the count's expected deviance."""
    # Below a mean of exp(-12) the expected deviance is 0, and above exp(4) = 55 it is 1, both within 0.004.
    log_mean = np.linspace(-12, 4, 129)
    mean, count = np.exp(log_mean), np.arange(120.0)[:, None]
    chance = np.exp(count * log_mean - mean - gammaln(count + 1))
    deviance = 2 * (chance * xlogy(count, count / mean)).sum(axis=0)
    trapezia = np.cumsum(deviance) - deviance / 2
    return log_mean, trapezia * (log_mean[1] - log_mean[0])
