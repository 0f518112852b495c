"""What the data say about the curve, which is the log of the force of decrement at each age (equation 1)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from methods.arrays import Floats
from methods.experience import Experience
from methods.graduators.auto.correlation import Runs
from methods.likelihood import unit_deviance
from methods.rates import LARGEST_Q, force_of, rate_of

_LOWEST_CURVE, _HIGHEST_CURVE = -200.0, 200.0
"""Curves are held between these, so that squares of rates and of their inverses are finite."""
_START_DEATHS = 5.0
"""The first curve gives the pilot the weight of this many deaths at each row."""
_HIGHEST_START = 0.95
"""As a probability. At 1 the curve would be infinite."""
_MOST_DEATHS = 1e9
"""A row worth more deaths than this is held to it, which keeps the normal equations within double precision."""


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Poisson or binomial deaths in the observed rows. Weights and rates alone enter as notional exposures."""

    experience: Experience
    age: Floats
    to_rows: Floats | None = None
    """For grouped ages, the (rows, ages) matrix that averages rates into groups."""
    noise: Floats | float = 1.0
    """For rates alone, each observed row's relative variance, up to a factor."""

    @property
    def counted(self) -> bool:
        """Whether the variance follows from the numbers of deaths, and is not known only up to a factor."""
        return self.experience.has_deaths and self.experience.weights is None

    @cached_property
    def binomial(self) -> bool:
        return self.experience.exposure_type == "initial"

    @cached_property
    def crude(self) -> Floats:
        return self.experience.crude[self.experience.observed]

    @cached_property
    def row_for_each_age(self) -> bool:
        """Whether the observed rows are the ages themselves, as they usually are."""
        return self.to_rows is None and self.crude.size == self.age.size

    def rate(self, curve: Floats) -> Floats:
        """The rates of curves (..., ages): m = force, or q = 1 - exp(-force)."""
        force = np.exp(np.minimum(np.maximum(curve, _LOWEST_CURVE), _HIGHEST_CURVE))
        return np.minimum(rate_of(force), LARGEST_Q) if self.binomial else force

    def curve(self, rate: Floats) -> Floats:
        """The inverse of `rate`."""
        return np.log(force_of(rate, self.experience.exposure_type))

    def slope(self, rate: Floats) -> Floats:
        """Derivative of the rate with respect to the curve."""
        return force_of(rate) * (1 - rate) if self.binomial else rate

    def rows(self, values: Floats) -> Floats:
        """Values (..., ages) averaged into the observed rows."""
        if self.to_rows is not None:
            return values @ self.to_rows[self.experience.observed].T
        return values if self.row_for_each_age else values[..., self.experience.observed]

    def ages(self, values: Floats) -> Floats:
        """The transpose of `rows`: values (..., observed rows) shared out among the ages."""
        if self.row_for_each_age:
            return values
        observed = self.experience.observed
        if self.to_rows is not None:
            return values @ self.to_rows[observed]
        shared = np.zeros((*values.shape[:-1], observed.size))
        shared[..., observed] = values
        return shared

    def variance(self, expected: Floats) -> Floats:
        """Variance of a crude rate for one unit of exposure."""
        return expected * (1 - expected) if self.binomial else expected

    def exposure(self, expected: Floats) -> Floats:
        """The rows' exposures, or the ones that would give the crude rates their stated variances."""
        experience = self.experience
        if experience.weights is not None:
            exposure = experience.precision[experience.observed] * self.variance(expected)
        elif experience.effective_exposure is not None:
            exposure = experience.effective_exposure[experience.observed]
        else:
            # Errors are relative, but the smallest positive rate is taken to rest on one death or more.
            smallest = self.crude[self.crude > 0].min(initial=expected.max())
            # A zero's exposure must not grow as the curve falls towards it, or it would pull without end.
            least = np.where(self.crude == 0, np.maximum(experience.pilot[experience.observed], smallest), smallest)
            exposure = 1 / (self.noise * np.maximum(expected, least))
        return exposure / max(1.0, (exposure * expected).max() / _MOST_DEATHS)

    def runs(self, correlation: float) -> Runs:
        """How the rows' deviations hang together at some correlation. That is the same whatever the curve."""
        return Runs.among(self._rough_deaths, correlation)

    @cached_property
    def _rough_deaths(self) -> Floats:
        """The deaths that the pilot expects in each row, or the survivors if they are fewer."""
        experience = self.experience
        if experience.lives is None:
            return experience.notional_deaths[experience.observed]
        rarer = np.minimum(experience.pilot, 1 - experience.pilot) if self.binomial else experience.pilot
        return (experience.lives * rarer)[experience.observed]

    @cached_property
    def start(self) -> Floats:
        """A first curve: the crude rates, drawn towards the pilot where deaths are few."""
        experience = self.experience
        pilot = experience.pilot[experience.observed]
        count = self.exposure(pilot) * pilot if self.counted else _START_DEATHS
        rate = (count * self.crude + _START_DEATHS * pilot) / (count + _START_DEATHS)
        curve = self.curve(np.minimum(rate, _HIGHEST_START * experience.limit))
        middle = self.rows(self.age)
        return np.interp(self.age, middle, curve)

    def about(self, curve: Floats) -> "Expansion":
        """The quadratic approximation at a curve."""
        rate = self.rate(curve)
        expected = self.rows(rate)
        exposure = self.exposure(expected)
        root = np.sqrt(exposure / self.variance(expected))
        return Expansion(self, curve, self.slope(rate), expected, exposure, root)


@dataclass(frozen=True, eq=False)
class Expansion:
    """The likelihood near `curve`, as a regression with errors of unit variance: residual ≈ whiten(true - curve)."""

    likelihood: Likelihood
    curve: Floats
    """(ages,)"""
    slope: Floats
    """The derivative of each age's rate with respect to the curve."""
    expected: Floats
    """(rows,): the crude rates that the curve expects."""
    exposure: Floats
    """(rows,)"""
    root: Floats
    """One over the standard deviation of each crude rate."""

    @cached_property
    def residual(self) -> Floats:
        """(rows,): Pearson's residuals."""
        return (self.likelihood.crude - self.expected) * self.root

    @cached_property
    def _slope_in_deviations(self) -> Floats:
        return self.slope * self.root

    def whiten(self, changes: Floats) -> Floats:
        """Changes in the curve (..., ages) as standardised changes in the rows."""
        if self.likelihood.row_for_each_age:
            return changes * self._slope_in_deviations
        return self.likelihood.rows(changes * self.slope) * self.root

    def information(self, changes: Floats, runs: Runs) -> Floats:
        """Changes in the curve (..., ages) times the Fisher information."""
        return self.slope * self.likelihood.ages(runs.solve(self.whiten(changes)) * self.root)

    def misfit(self, curves: Floats, runs: Runs) -> Floats:
        """Equation 15: d R⁻¹ dᵀ, for the deviance residuals d of curves (..., ages)."""
        if runs.independent:
            return self.deviance(curves)
        likelihood = self.likelihood
        expected = likelihood.rows(likelihood.rate(curves))
        deviances = self.exposure * unit_deviance(likelihood.crude, expected, binomial=likelihood.binomial)
        residuals = np.sign(likelihood.crude - expected) * np.sqrt(np.maximum(deviances, 0))
        return (runs.innovations(residuals) ** 2).sum(axis=-1)

    @cached_property
    def _own_deviance(self) -> float:
        likelihood = self.likelihood
        return float(unit_deviance(likelihood.crude, self.expected, binomial=likelihood.binomial) @ self.exposure)

    def deviance(self, curves: Floats) -> Floats:
        """The exact deviance of curves (..., ages): that of the expansion's curve, less twice their gain on it."""
        likelihood = self.likelihood
        expected = likelihood.rows(likelihood.rate(curves))
        deaths = likelihood.crude * self.exposure
        gain = np.log(expected / self.expected) @ deaths
        if likelihood.binomial:
            gain += np.log((1 - expected) / (1 - self.expected)) @ (self.exposure - deaths)
        else:
            gain -= (expected - self.expected) @ self.exposure
        return self._own_deviance - 2 * gain
