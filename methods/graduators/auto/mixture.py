"""The posterior of the curve: a weighted mixture of normals (equation 12 of docs/methods/auto.md)."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from methods.arrays import Floats
from methods.graduators.auto.evidence import Normals

MORTALITY_STRETCH = 1.02
SHAPE_FREE_STRETCH = 1.13
"""Real curves have features that no prior holds, so the posterior is stretched about its mean by these factors.

``python -m tools.priors.auto_calibrate`` prints them, and states the rule.
"""

_MOST_STEPS = 60
_CLOSE = 0.02
"""In the probit of a quantile. One more of Newton's steps from here leaves an error of about its square."""
_ROUNDING = 1e-12
"""With one component the bracket is a point, which a step misses by rounding."""
_LEAST_CHANCE, _GREATEST_CHANCE = 1e-300, 1 - 1e-16
"""Probabilities are kept between these, where the probit is finite."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """Implements `Posterior`. `rate` turns curves into rates."""

    parts: list[Normals]
    rate: Callable[[Floats], Floats]

    @cached_property
    def weight(self) -> Floats:
        """(components,)"""
        return np.concatenate([part.weight for part in self.parts])

    @cached_property
    def means(self) -> Floats:
        """(components, ages)"""
        return np.vstack([part.mean for part in self.parts])

    @cached_property
    def deviations(self) -> Floats:
        """(components, ages)"""
        return np.sqrt(np.vstack([part.variance() for part in self.parts]))

    @cached_property
    def centre(self) -> Floats:
        """The posterior mean of the curve."""
        return self.weight @ self.means

    @cached_property
    def mortality_shape(self) -> float:
        """The posterior probability of the mortality priors."""
        return float(sum(part.weight.sum() for part in self.parts if part.prior.mortality))

    @cached_property
    def correlations(self) -> dict[float, float]:
        """The posterior probability of each correlation that has any."""
        chances: dict[float, float] = defaultdict(float)
        for part in self.parts:
            chances[part.prior.correlation] += float(part.weight.sum())
        return dict(chances)

    @property
    def stretch(self) -> float:
        """κ: the two stretches, mixed as their priors are."""
        return SHAPE_FREE_STRETCH + self.mortality_shape * (MORTALITY_STRETCH - SHAPE_FREE_STRETCH)

    def _widened(self, curves: Floats) -> Floats:
        return self.rate(self.centre + self.stretch * (curves - self.centre))

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        """The mixture's own quantiles, which are wider than a normal's where the priors disagree."""
        tail = (1 - level) / 2
        lower = self._quantile(self.means, tail)
        upper = -self._quantile(-self.means, tail)
        # A far component of small weight can carry the mean past a quantile.
        return self._widened(np.minimum(lower, self.centre)), self._widened(np.maximum(upper, self.centre))

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Whole curves of rates, shaped (size, ages)."""
        counts = iter(rng.multinomial(size, self.weight))
        curves = []
        for part in self.parts:
            for mean, spread, trends in zip(part.mean, part.spread, part.trends(), strict=True):
                basis = np.vstack([spread[:, None] * part.waves, trends])
                curves.append(mean + rng.standard_normal((next(counts), len(basis))) @ basis)
        # Shuffled, so that any run of the curves is a fair sample too.
        return self._widened(np.vstack(curves)[rng.permutation(size)])

    def _quantile(self, means: Floats, tail: float) -> Floats:
        """At each age, the point x where Σ weight · Φ((x - mean) / deviation) = tail.

        Newton's method on the probit of that sum, which is nearly straight; bisection where it leaves the bracket.
        """
        target = ndtri(tail)
        each = means + target * self.deviations  # The components' own quantiles, which bracket the mixture's.
        low, high, point = each.min(axis=0), each.max(axis=0), self.weight @ each
        for _ in range(_MOST_STEPS):
            score = (point - means) / self.deviations
            probit = ndtri(np.clip(self.weight @ ndtr(score), _LEAST_CHANCE, _GREATEST_CHANCE))
            miss = probit - target
            low = np.where(miss < 0, point, low)
            high = np.where(miss < 0, high, point)
            # The probit's slope is the mixture's density over the standard normal's. Both omit 1 / √(2π).
            density = self.weight @ (np.exp(-(score**2) / 2) / self.deviations)
            newton = point - miss * np.exp(-(probit**2) / 2) / np.maximum(density, _LEAST_CHANCE)
            inside = (newton >= low - _ROUNDING) & (newton <= high + _ROUNDING)
            point = np.where(inside, newton, (low + high) / 2)
            if inside.all() and np.abs(miss).max() < _CLOSE:
                break
        return point
