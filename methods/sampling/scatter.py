"""Overdispersion as the scatter between neighbouring ages shows it, whether or not the curve fits.

A curve that misses the shape moves neighbouring residuals together, so their differences keep the noise and lose the
miss. With a dispersion of φ, half the square of a difference has the mean φ (von Neumann, 1941). Where the fit allows
for a correlation ρ between neighbours, the mean is φ (1 - ρ).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, log_softmax, logsumexp, ndtri_exp

from methods.arrays import Floats, Indices
from methods.fit import Fit
from methods.likelihood import unit_deviance
from methods.sampling.correlated import correlation_of
from methods.sampling.residuals import crude_spread

MOST_FROM_DUPLICATES = 5.0
"""Duplicate policies seldom give a larger dispersion. Beyond it the deaths may be sums of money."""

_FEWEST_EXPECTED = 3.0
"""Ages are pooled until they expect this many deaths, since a run of zeros would pass for a lack of noise."""
_MEDIAN_SQUARE = 0.455
"""Of a standard normal variable."""
_WILDEST = 4.0
"""Differences are held to this many standard deviations, so that one wild age excuses no other miss."""
_FREEDOM = 2 / 3
"""The degrees of freedom in one difference, which shares a residual with each of its neighbours."""
_CHANCE_OF_NONE = 0.8
"""The prior probability that deaths vary by chance alone."""
_STEP, _HEADROOM = 0.1, 6.0
"""The grid of log φ has this step, and runs this far past the largest difference."""
_PATTERN_SCORE = 2.5
"""Standard errors by which the residuals must be larger than their differences, to show a pattern."""
_SMALLEST_DEATHS = 1e-12


def pool(expected: Floats, fewest: float = 5.0) -> Indices:
    """The first row of each cell, joining neighbouring rows until every cell expects the `fewest` deaths."""
    starts, held = [0], 0.0
    for row, deaths in enumerate(expected):
        if held >= fewest:
            starts.append(row)
            held = 0.0
        held += deaths
    return np.array(starts[:-1] if held < fewest and len(starts) > 1 else starts)


def deviance_residuals(actual: Floats, expected: Floats, variance: Floats) -> Floats:
    """The signed root of the deviance of each total of deaths, which is nearly normal even for few deaths."""
    # The deviance is Poisson's, whose variance is the expected deaths; the ratio restates it for the model's own.
    deviance = unit_deviance(actual, expected, binomial=False) * expected / variance
    return np.sign(actual - expected) * np.sqrt(np.maximum(deviance, 0))


@dataclass(frozen=True, eq=False)
class Scatter:
    """The residuals of a fit to deaths, in cells of neighbouring ages. Rows are counted among the observed ones."""

    starts: Indices
    """The first row of each cell."""
    residuals: Floats
    correlation: float = 0.0

    @classmethod
    def of(cls, fit: Fit) -> "Scatter":
        deaths, exposure = fit.experience.counts()
        expected = np.maximum(exposure * fit.fitted, _SMALLEST_DEATHS)
        rows = np.array([deaths, expected, (exposure * crude_spread(fit)) ** 2])[:, fit.experience.observed]
        starts = pool(rows[1], _FEWEST_EXPECTED)
        return cls(starts, deviance_residuals(*np.add.reduceat(rows, starts, axis=1)), correlation_of(fit))

    @property
    def dispersion(self) -> float:
        """The variance of the deaths as a multiple of chance's. It is 1 where there is only one cell."""
        return float(self._squares.mean()) if self._squares.size else 1.0

    @property
    def has_pattern(self) -> bool:
        """Whether the residuals are larger than their scatter explains, as in long runs or at one wild age."""
        # Without a pattern, the logarithm of this ratio has a standard error of 1 / √cells.
        return bool(np.mean(self.residuals**2) > self.dispersion * np.exp(_PATTERN_SCORE / np.sqrt(self.starts.size)))

    def discounted(self, score: Floats, first: Indices, end: Indices) -> Floats:
        """Scores in standard deviations of chance, restated to allow for the dispersion and for its being unknown.

        Each is for the rows from `first` to before `end`. Its tail probability, Φ(-score / √φ), is averaged over the
        posterior of φ, and turned back into a normal score. With ν degrees of freedom and a sum of squares S, the
        likelihood of φ is φ^(-ν/2) exp(-S / 2φ). The differences at a band's own two edges are left out of S, since a
        real miss makes steps there. As in `auto`, the rest of the prior gives log φ the density 1 / (1 + log φ)².
        """
        log_phi = np.arange(0, np.log(self._squares.max(initial=1.0)) + _HEADROOM, _STEP)
        prior = np.r_[_CHANCE_OF_NONE, (1 - _CHANCE_OF_NONE) * _STEP / (1 + log_phi[1:]) ** 2]

        first_cell, last_cell = np.searchsorted(self.starts, [first, end - 1], side="right")[..., None] - 1
        difference = np.arange(self._squares.size)
        freedom = _FREEDOM * ((difference != first_cell - 1) & (difference != last_cell))  # (scores, differences)
        log_likelihood = -(np.outer(freedom.sum(axis=1), log_phi) + np.outer(freedom @ self._squares, np.exp(-log_phi)))
        log_posterior = log_softmax(np.log(prior) + log_likelihood / 2, axis=1)

        log_tail = log_ndtr(-np.outer(score, np.exp(-log_phi / 2)))
        return -ndtri_exp(logsumexp(log_posterior + log_tail, axis=1))

    @cached_property
    def _squares(self) -> Floats:
        squares = np.diff(self.residuals) ** 2 / (2 * (1 - self.correlation))
        typical = max(np.median(squares) / _MEDIAN_SQUARE, 1.0) if squares.size else 1.0
        return np.minimum(squares, _WILDEST**2 * typical)
