"""One prior confronted with the data, at every scale and dispersion, from a single eigendecomposition.

A component is a prior, which has its correlation ρ, with one scale s and one dispersion φ. The equations are those of
docs/methods/auto.md.
"""

from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats, Indices
from methods.graduators.auto.likelihood import Expansion
from methods.graduators.auto.priors import Prior

_LEADING = {True: 2, False: 8}
"""For mortality, where shocks are rare, and for other curves.

A feature is tried in this many of the best components, and in the best one at each lower dispersion.
"""


@dataclass(frozen=True, eq=False)
class Normals:
    """Equation 9: normal posteriors that share a prior. A draw is mean + (spread · ε₁) @ waves + ε₂ @ trends."""

    prior: Prior
    expansion: Expansion
    weight: Floats
    """(components,): posterior probabilities."""
    dispersion: Floats
    """(components,)"""
    mean: Floats
    """(components, ages)"""
    waves: Floats
    """(waves, ages)"""
    spread: Floats
    """(components, waves)"""
    cross: Floats
    """(trends, waves): A Bᵀ."""
    inverse_root: Floats
    """(components, trends, trends): L⁻¹, where L Lᵀ = P."""

    def trends(self) -> Floats:
        """(components, trends, ages). They are not stored, since they would treble the size of a fit."""
        # When a trend's coefficient moves, the waves move to undo what they can of it.
        shrink = self.spread**2 / self.dispersion[:, None]
        undoing = shrink[:, None, :] * self.cross  # (components, trends, waves)
        return self.inverse_root @ (self.prior.trends - _times(undoing, self.waves))

    def variance(self) -> Floats:
        """(components, ages)"""
        trends = self.trends()
        return self.spread**2 @ self.waves**2 + np.einsum("cta,cta->ca", trends, trends)

    def gain(self) -> Floats:
        """This prior's share of equation 11: Σ weight · covariance / φ, (ages, ages)."""
        share = self.weight / self.dispersion
        from_waves = (self.waves.T * (share @ self.spread**2)) @ self.waves
        trends = self.trends() * np.sqrt(share)[:, None, None]
        stacked = trends.reshape(-1, self.mean.shape[1])
        return from_waves + stacked.T @ stacked


def _times(stack: Floats, matrix: Floats) -> Floats:
    """stack @ matrix, as one large product in place of many small ones."""
    return (stack.reshape(-1, stack.shape[-1]) @ matrix).reshape(*stack.shape[:-1], -1)


def log_total(log_weight: Floats) -> float:
    """The log of the sum of some weights. SciPy's `logsumexp` takes longer than the evidence itself."""
    return float(np.logaddexp.reduce(log_weight))


class Evidence:
    """Laplace's approximation for a prior's components, flattened from (scales, dispersions).

    Near the expansion the data are a regression, z = a @ A + b @ B + √φ ε (equation 4). The waves B are rotated
    until they are orthogonal. Their coefficients then drop out one by one, which leaves a small system for the
    trends' coefficients a in each component.

    Args:
        prior: The prior.
        expansion: The likelihood near a curve.
        dispersions: The values of φ, (dispersions,).
        log_chances: The log prior probability of each, less its cost.
    """

    def __init__(self, prior: Prior, expansion: Expansion, dispersions: Floats, log_chances: Floats) -> None:
        self.prior, self.expansion = prior, expansion
        self.runs = expansion.likelihood.runs(prior.correlation)
        self.dispersion = np.concatenate([dispersions] * prior.scales.size)  # φ, (components,)
        wave_variance = (prior.scales**2).repeat(dispersions.size)  # s², (components,)

        # Equation 4. The response z rides along as the last row of A, so that one product serves both.
        departure = expansion.curve - prior.mean
        self.columns = self._whiten(np.concatenate([prior.trends, departure[None]]))  # (trends + 1, rows)
        self.columns[-1] += self.runs.innovations(expansion.residual)

        # Equation 5: B Bᵀ = U diag(λ) Uᵀ, and the shrinkage h = 1 / (λ + φ / s²).
        seen = self._whiten(prior.waves)  # B, (waves, rows)
        information, rotation = np.linalg.eigh(seen @ seen.T)
        self.waves = rotation.T @ prior.waves  # (waves, ages)
        self.seen = rotation.T @ seen  # Uᵀ B, (waves, rows)
        ridge = (self.dispersion / wave_variance)[:, None]
        self.shrink = 1 / (np.maximum(information, 0) + ridge)  # (components, waves)

        # Equations 6 and 7: the trends' coefficients, and then the waves' from what the trends leave.
        self.cross = self.seen @ self.columns.T  # (waves, trends + 1)
        gram = self._gram()
        self.precision = gram[:, :-1, :-1] + np.eye(len(prior.trends))  # P, (components, trends, trends)
        self.trend = np.linalg.solve(self.precision, gram[:, :-1, -1:])[..., 0]  # â, (components, trends)
        left = self.cross[:, -1] - self.trend @ self.cross[:, :-1].T
        wave = self.shrink * left  # b̂, (components, waves)
        self.mean = prior.mean + self.trend @ prior.trends + wave @ self.waves  # (components, ages)

        # Equation 8: Rasmussen and Williams (2006), Algorithm 3.1, line 10, with the determinant in two parts.
        misfit = expansion.misfit(self.mean, self.runs) / self.dispersion
        penalty = (self.trend**2).sum(axis=1) + (wave**2).sum(axis=1) / wave_variance
        self.root = np.linalg.cholesky(self.precision)  # L, where L Lᵀ = P
        log_determinant = 2 * np.log(self.root.diagonal(axis1=1, axis2=2)).sum(axis=1)
        volume = log_determinant - np.log(self.shrink * ridge).sum(axis=1) + self.runs.log_determinant
        log_prior = (prior.log_chances[:, None] + log_chances).ravel()
        self.log_weight = log_prior - (misfit + penalty + volume) / 2  # (components,)
        self.total = log_total(self.log_weight)

    def _whiten(self, changes: Floats) -> Floats:
        """Changes in the curve (..., ages) as changes in rows whose errors are independent (equation 14)."""
        return self.runs.innovations(self.expansion.whiten(changes))

    def _gram(self) -> Floats:
        """Equation 6 between every two columns u and v: ⟨u, v⟩ = (u · v - Σⱼ hⱼ (Bⱼ · u) (Bⱼ · v)) / φ.

        This is u C⁻¹ v by the Woodbury identity, where C = φ I + s² Bᵀ B is the covariance of noise and waves together.
        The result is (components, columns, columns).
        """
        size = len(self.columns)
        plain = self.columns @ self.columns.T
        by_wave = self.cross[:, :, None] * self.cross[:, None, :]  # (waves, columns, columns)
        explained = self.shrink @ by_wave.reshape(-1, size * size)
        return (plain - explained.reshape(-1, size, size)) / self.dispersion[:, None, None]

    @property
    def by_scale(self) -> Floats:
        """The log weights as (scales, dispersions)."""
        return self.log_weight.reshape(self.prior.scales.size, -1)

    def gain_from(self, features: Floats) -> Floats:
        """Equation 10: the rise in log evidence if each of the features (features, ages) alone joined the trends."""
        # A feature may show that what looked like noise was not, so lower dispersions are given a hearing.
        leading = np.argsort(-self.log_weight)[: _LEADING[self.prior.mortality]]
        dispersions = self.by_scale.shape[1]
        lower = np.arange(leading[0] % dispersions)
        keep = np.union1d(leading, self.by_scale.argmax(axis=0)[lower] * dispersions + lower)
        shrink, dispersion = self.shrink[keep], self.dispersion[keep, None]

        # Equation 6 again: each feature with the columns, (components, columns, features), and with itself.
        added = self._whiten(features)  # (features, rows)
        overlap = self.seen @ added.T  # (waves, features)
        shrunk = shrink[:, None, :] * self.cross.T  # (components, columns, waves)
        explained = _times(shrunk, overlap)
        with_columns = (self.columns @ added.T - explained) / dispersion[..., None]
        with_itself = ((added**2).sum(axis=1) - shrink @ overlap**2) / dispersion

        # Take away what the trends account for already. The rest are (components, features).
        with_trends, with_response = with_columns[:, :-1], with_columns[:, -1]
        score = with_response - (self.trend[keep, :, None] * with_trends).sum(axis=1)
        shared = (with_trends * (np.linalg.inv(self.precision[keep]) @ with_trends)).sum(axis=1)
        information = np.maximum(with_itself - shared, 0)
        gain = (score**2 / (1 + information) - np.log1p(information)) / 2
        return np.logaddexp.reduce(self.log_weight[keep, None] + gain) - log_total(self.log_weight[keep])

    def normals(self, keep: Indices, weight: Floats) -> Normals:
        """Equation 9: the posteriors of some components, which are given their probabilities `weight`."""
        return Normals(
            prior=self.prior,
            expansion=self.expansion,
            weight=weight,
            dispersion=self.dispersion[keep],
            mean=self.mean[keep],
            waves=self.waves,
            spread=np.sqrt(self.shrink[keep] * self.dispersion[keep, None]),
            cross=self.cross[:, :-1].T,
            inverse_root=np.linalg.inv(self.root[keep]),
        )
