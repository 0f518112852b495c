"""The correlation ρ between the deviations of neighbouring rows: its prior, and its algebra (equations 13 and 14)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from methods.arrays import Floats

Chances = Mapping[float, float]
"""Correlations, each with its prior probability. Shocks are sought under the first."""

INDEPENDENT: Chances = {0.0: 1.0}
UNKNOWN: Chances = {0.0: 5 / 8, 0.25: 1 / 8, 0.5: 1 / 8, 0.75: 1 / 8}
"""More doubt about independence widens intervals for independent deaths; less leaves weak correlation unseen."""

_DEATHS_FOR_HALF = 0.18
"""A count with mean n shares about n / (n + 0.18) of its variance with a normal variable that drives it."""


@dataclass(frozen=True, eq=False)
class Runs:
    """Deviations e of unit variance that come in runs: eᵢ = ρᵢ eᵢ₋₁ + √(1 - ρᵢ²) uᵢ, with the u independent.

    Their correlation matrix R is never formed. Arrays are (..., rows).
    """

    links: Floats
    """(rows - 1,): ρᵢ, the correlation of each row after the first with the row before it."""

    @classmethod
    def among(cls, deaths: Floats, correlation: float) -> "Runs":
        """Equation 13, for rows that expect so many deaths. Zeros side by side must not pass for a run."""
        shared = np.sqrt(deaths / (deaths + _DEATHS_FOR_HALF))
        return cls(correlation * shared[1:] * shared[:-1])

    @cached_property
    def independent(self) -> bool:
        return not self.links.any()

    @cached_property
    def _fresh(self) -> Floats:
        """The standard deviation of what is new in each row after the first."""
        return np.sqrt(1 - self.links**2)

    @cached_property
    def log_determinant(self) -> float:
        """Of R."""
        return 2 * float(np.log(self._fresh).sum())

    def innovations(self, deviations: Floats) -> Floats:
        """Equation 14: the u behind some deviations e, so that u · u = e R⁻¹ eᵀ."""
        if self.independent:
            return deviations
        fresh = deviations.copy()
        fresh[..., 1:] -= self.links * deviations[..., :-1]
        fresh[..., 1:] /= self._fresh
        return fresh

    def solve(self, deviations: Floats) -> Floats:
        """e R⁻¹: the transpose of `innovations`, applied to the innovations."""
        if self.independent:
            return deviations
        solved = self.innovations(deviations)
        solved[..., 1:] /= self._fresh
        solved[..., :-1] -= self.links * solved[..., 1:]
        return solved
