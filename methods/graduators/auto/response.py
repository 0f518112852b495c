"""How the fit responds to other data while the priors keep their weights (equation 11)."""

from functools import cached_property

import numpy as np

from methods.arrays import Floats
from methods.graduators.auto.evidence import Normals
from methods.graduators.auto.likelihood import Expansion
from methods.graduators.auto.mixture import Mixture

_MOST_STEPS = 500
_TOLERANCE = 1e-6
"""In the log rate."""
_LEAST_FREEDOM = 1e-9
"""One less a row's leverage is kept above this."""
_OVERSHOOT, _SLOWING = 0.5, 0.6
"""A step that undoes more than half of the one before it has overshot, and the pace is cut to 0.6 of itself."""


class _AtCorrelation:
    """The components that share a correlation, as one penalised likelihood whose penalty gives their average gain.

    Args:
        parts: The components.
        expansion: The likelihood about the fit.
    """

    def __init__(self, parts: list[Normals], expansion: Expansion) -> None:
        self.expansion, self.weighed = expansion, parts[0].expansion
        self.runs = expansion.likelihood.runs(parts[0].prior.correlation)
        self.weight = float(sum(part.weight.sum() for part in parts))
        self.curve = np.sum([part.weight @ part.mean for part in parts], axis=0) / self.weight
        self.weighed_gain = np.sum([part.gain() for part in parts], axis=0) / self.weight
        # The gain is G = (W + penalty)⁻¹ for information W. The penalty stays as it is while W moves from the expansion
        # under which the priors were weighed to the fit's W', which gives (I + G (W' - W))⁻¹ G.
        gain = self.weighed_gain
        moved = expansion.information(gain, self.runs) - self.weighed.information(gain, self.runs)
        self.gain = np.asarray(np.linalg.solve(np.eye(len(gain)) + moved, gain), dtype=np.float64)
        self.own_score = self._score(expansion.residual, expansion.root, expansion.slope)

    def left_out(self) -> Floats:
        """Equation 17: where the curve would be at each row without its data, in deviations from `weighed`.

        This is exact for the regression under which the priors were weighed, so it stays sound where a row's leverage
        is nearly 1.
        """
        weighed, runs = self.weighed, self.runs
        fitted = weighed.whiten(self.curve - weighed.curve)
        hat = runs.solve(weighed.whiten(weighed.whiten(self.weighed_gain).T))  # H
        freedom = np.diagonal(runs.solve(np.eye(fitted.size) - hat.T))  # Of R⁻¹ (I - H), which is symmetric.
        surprise = runs.solve(weighed.residual - fitted) / np.maximum(freedom, _LEAST_FREEDOM)
        return fitted - np.diagonal(hat) * surprise

    def change(self, residual: Floats, root: Floats, slope: Floats, change: Floats) -> Floats:
        """G (score(d) - score of the fit + W d), from the changes d and Pearson's residuals and the slopes there."""
        score = self._score(residual, root, slope) - self.own_score
        return (score + self.expansion.information(change, self.runs)) @ self.gain

    def _score(self, residual: Floats, root: Floats, slope: Floats) -> Floats:
        return slope * self.expansion.likelihood.ages(self.runs.solve(residual) * root)


class Response:
    """The mixture as one penalised likelihood for each correlation, averaged by their probabilities (equation 16)."""

    def __init__(self, posterior: Mixture) -> None:
        self._weighed = posterior.parts[0].expansion
        self.likelihood = self._weighed.likelihood
        self.expansion = self.likelihood.about(posterior.centre)
        self._terms = [
            _AtCorrelation([part for part in posterior.parts if part.prior.correlation == each], self.expansion)
            for each in posterior.correlations
        ]

    @cached_property
    def left_out(self) -> Floats:
        """Each observed row's rate without its own data."""
        likelihood, weighed = self.likelihood, self._weighed
        deviations = sum(term.weight * term.left_out() for term in self._terms)
        step = deviations / (weighed.root * likelihood.slope(weighed.expected))
        return likelihood.rate(likelihood.curve(weighed.expected) + step)

    @cached_property
    def jacobian(self) -> Floats:
        """Derivative of each rate with respect to each crude rate, (ages, rows)."""
        expansion, experience = self.expansion, self.likelihood.experience
        gain = sum(term.weight * term.runs.solve(expansion.whiten(term.gain)) for term in self._terms)
        jacobian = np.zeros((expansion.curve.size, len(experience)))
        jacobian[:, experience.observed] = expansion.slope[:, None] * gain * expansion.root
        return jacobian

    @cached_property
    def leverage(self) -> Floats:
        """How far each observed row follows its own crude rate."""
        by_observed_row = self.jacobian.T[self.likelihood.experience.observed]  # (rows, ages)
        return np.diagonal(self.likelihood.rows(by_observed_row)).copy()

    def refit(self, crude: Floats) -> Floats:
        """Rates for a batch of crude rates, by scoring steps that all use the fit's own information matrix.

        The change d from the fitted curve solves score(d) - score of the fit = penalty · d. Each step replaces d by
        G (score(d) - score of the fit + W d), which is Newton's with W held fixed. Arrays are (replicates, ages).
        """
        expansion, likelihood = self.expansion, self.likelihood
        crude = crude[:, likelihood.experience.observed]
        change = np.zeros((len(crude), expansion.curve.size))
        previous, pace = change.copy(), np.ones((len(crude), 1))
        active = np.arange(len(crude))
        for _ in range(_MOST_STEPS):
            rate = likelihood.rate(expansion.curve + change[active])
            expected = likelihood.rows(rate)
            root = np.sqrt(expansion.exposure / likelihood.variance(expected))
            state = (crude[active] - expected) * root, root, likelihood.slope(rate), change[active]
            step = sum(term.weight * term.change(*state) for term in self._terms) - change[active]
            # A replicate that overshoots has more information than the fit had, so it takes shorter steps.
            undone = -(step * previous[active]).sum(axis=1)
            overshot = undone > _OVERSHOOT * (previous[active] ** 2).sum(axis=1)
            pace[active[overshot]] *= _SLOWING
            largest = np.abs(step).max(axis=1)
            change[active] += step * pace[active] / np.maximum(largest, 1)[:, None]
            previous[active] = step
            active = active[largest > _TOLERANCE]
            if not active.size:
                break
        change[active] = np.nan
        return likelihood.rate(expansion.curve + change)
