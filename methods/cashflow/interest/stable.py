"""The symmetric stable law, whose characteristic function is exp(-|scale × u|^alpha)."""

import functools

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats


def stable_draws(alpha: Floats, shape: tuple[int, ...], rng: Generator) -> Floats:
    """Draws of unit scale, by Chambers, Mallows and Stuck's formula. SciPy's cannot vary alpha by row at this speed."""
    uniform = rng.random((*shape, 2))
    angle = np.pi * (uniform[..., 0] - 0.5)
    exponential = -np.log1p(-uniform[..., 1])
    cosine = np.cos(angle)
    stretch = np.cos((1 - alpha) * angle) / (exponential * cosine)
    return np.sin(alpha * angle) / cosine * stretch ** (1 / alpha - 1)


def fama_roll_scale(series: Floats) -> Floats:
    """Along the last axis. The 72% point of the law is close to 0.827 scales for every alpha from 1 to 2."""
    return _central_range(series, 0.72) / (2 * 0.827)


def fama_roll_alpha(series: Floats, scale: Floats) -> Floats:
    """The alpha, from 1 to 2, whose range from 4% to 96% is that of the series, along the last axis."""
    alpha, point = _upper_points()
    return np.interp(_central_range(series, 0.96) / (2 * scale), point, alpha)


def _central_range(series: Floats, upper: float) -> Floats:
    low, high = np.quantile(series, [1 - upper, upper], axis=-1, method="weibull")
    return high - low


@functools.cache
def _upper_points() -> tuple[Floats, Floats]:
    """Values of alpha from 2 down to 1, and the 96% point of each.

    The characteristic function is inverted on a grid, since scipy.stats.levy_stable.ppf would take seconds:

        F(x) = 1/2 + (1/π) ∫ exp(-u^alpha) sin(ux) / u du,    over u > 0, by the midpoint rule.
    """
    alpha, x = np.linspace(2, 1, 201), np.geomspace(2.4, 8.1, 400)
    step = 0.005
    u = np.arange(step / 2, 20, step)
    characteristic = np.exp(-(u ** alpha[:, None]))  # (alphas, u)
    waves = np.sin(np.outer(u, x)) / u[:, None]  # (u, x)
    cdf = 0.5 + characteristic @ waves * step / np.pi
    return alpha, np.array([np.interp(0.96, row, x) for row in cdf])
