"""A penalised likelihood, maximised for a whole batch of data by banded Newton steps, and its response to noise.

The posterior, the Jacobian and the leave-one-out rates all rest on H = BᵀWB + λDᵀD, the information plus the penalty,
given as its banded Cholesky factor (bands, k).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, solve_banded
from scipy.special import expit, logit, ndtri

from methods.arrays import Floats, Mask
from methods.graduators.working import Working
from methods.likelihood import unit_deviance

Family = Literal["normal", "poisson", "binomial"]

_MAX_STEPS = 100
_LINK_LIMIT = 30.0
_STIFFNESS = 1e7
"""The penalty on a step in the forbidden direction, as a multiple of the data's total weight."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """Minimises deviance + λ·|Dθ|², where the linked rates are Bθ and D takes differences of `order`.

    Data are shaped (batch, rows), coefficients (batch, k), and λ (batch).
    """

    family: Family
    basis: Floats
    """B, (ages, k)."""
    weight: Floats
    """By row: the exposure, or for the normal family the inverse variance."""
    order: int
    to_rows: Floats | None = None
    """The composite link of grouped ages."""
    direction: Floats | None = None
    """For each step between coefficients, 1 if it may not fall, -1 if it may not rise, and 0 if it is free."""

    @property
    def size(self) -> int:
        return self.basis.shape[1]

    @property
    def cells(self) -> int:
        """About how many numbers the largest array holds, for each row of a batch."""
        return self.size if self.to_rows is None else self.size * max(self._wide_rows.sum(), self._bandwidth)

    def link(self, rate: Floats) -> Floats:
        return rate if self.family == "normal" else np.log(rate) if self.family == "poisson" else logit(rate)

    def inverse_link(self, linked: Floats) -> Floats:
        if self.family == "normal":
            return linked
        linked = np.clip(linked, -_LINK_LIMIT, _LINK_LIMIT)
        return np.exp(linked) if self.family == "poisson" else expit(linked)

    def unit_variance(self, rate: Floats) -> Floats:
        """The variance for unit weight, which is also the slope of the inverse of these canonical links."""
        return (
            np.ones_like(rate) if self.family == "normal" else rate if self.family == "poisson" else rate * (1 - rate)
        )

    def curve(self, theta: Floats) -> Floats:
        return self.inverse_link(theta @ self.basis.T)

    def mean(self, theta: Floats) -> Floats:
        """The expected data of each row."""
        return self.curve(theta) if self.to_rows is None else self.curve(theta) @ self.to_rows.T

    def deviance(self, y: Floats, theta: Floats) -> Floats:
        mean = self.mean(theta)
        if self.family == "normal":
            return (y - mean) ** 2 @ self.weight
        return unit_deviance(y, mean, binomial=self.family != "poisson") @ self.weight

    def roughness(self, theta: Floats) -> Floats:
        return np.sum(np.diff(theta, self.order) ** 2, axis=1)

    def solve(self, y: Floats, penalty: Floats, start: Floats) -> tuple[Floats, Mask]:
        """The coefficients, and whether each row converged."""
        theta = np.broadcast_to(start, (len(y), self.size)).copy()
        active = np.arange(len(y))
        for _ in range(_MAX_STEPS):
            at, data, lam = theta[active], y[active], penalty[active]
            score, bands = self.information(data, at)
            score -= lam[:, None] * _transposed_differences(np.diff(at, self.order), self.order)
            if self.direction is not None:
                score -= _transposed_differences(self._stiffness(at) * np.diff(at), 1)
            factor = self.factorise(bands, lam, at)
            step = cho_solve_banded((factor.reshape(len(factor), -1), True), score.ravel(), check_finite=False)
            step = step.reshape(at.shape)
            # Newton's decrement: the fall in the objective, in units of deviance, that the step promises.
            settled = np.sum(step * score, axis=1) < 1e-9
            if self.family != "normal":
                settled &= np.abs(step).max(axis=1) < 1e-2  # Rates sliding towards zero promise little, for ever.
            theta[active] = self._damped(data, lam, at, step, settled)
            active = active[~settled]
            if not active.size:
                break
        return theta, ~np.isin(np.arange(len(y)), active)

    def information(self, y: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """The likelihood's gradient (batch, k), and its Fisher information in lower bands (bands, batch, k)."""
        rate = self.curve(theta)
        if self.to_rows is None:
            weight = self.weight * self.unit_variance(rate)
            return (self.weight * (y - rate)) @ self.basis, np.array([weight @ band for band in self._products])
        mean, slope = rate @ self.to_rows.T, self.unit_variance(rate)
        weight = self.weight / self.unit_variance(mean)
        gradient = ((weight * (y - mean)) @ self.to_rows * slope) @ self.basis
        # A row of one age adds to the information as it would without groups, which is far cheaper.
        wide = self._wide_rows
        by_age = weight[:, ~wide] @ self.to_rows[~wide] * slope**2
        bands = np.zeros((self._bandwidth + 1, *theta.shape))
        bands[: len(self._products)] = [by_age @ band for band in self._products]
        design = self._design(slope, self.to_rows[wide])
        weighted = design * weight[:, wide, None]
        for offset, band in enumerate(bands):
            end = self.size - offset
            band[:, :end] += np.einsum("brk,brk->bk", weighted[:, :, :end], design[:, :, offset:])
        return gradient, bands

    def design(self, theta: Floats) -> Floats:
        """Derivative of each row's mean with respect to the coefficients, (batch, rows, k)."""
        slope = self.unit_variance(self.curve(theta))
        if self.to_rows is None:
            return slope[:, :, None] * self.basis
        return self._design(slope, self.to_rows)

    def _design(self, slope: Floats, to_rows: Floats) -> Floats:
        by_age = to_rows * slope[:, None, :]  # (batch, rows, ages)
        return (by_age.reshape(-1, slope.shape[1]) @ self.basis).reshape(len(slope), len(to_rows), self.size)

    @cached_property
    def _wide_rows(self) -> Mask:
        """The groups of more than one age."""
        return np.zeros(self.weight.size, dtype=bool) if self.to_rows is None else (self.to_rows > 0).sum(axis=1) > 1

    def factorise(self, bands: Floats, penalty: Floats, constrained_at: Floats | None = None) -> Floats:
        """Banded Cholesky factors of information + λ·DᵀD, (bands, batch, k).

        Laid end to end, the batch's systems form one long banded system, which LAPACK factorises in a single call.
        """
        system = bands + self._penalty_bands[:, None, :] * penalty[:, None]
        if constrained_at is not None and self.direction is not None:
            stiffness = self._stiffness(constrained_at)
            system[0, :, :-1] += stiffness
            system[0, :, 1:] += stiffness
            system[1, :, :-1] -= stiffness
        system[0] += 1e-14 * system[0].max(axis=1, keepdims=True)  # Keeps rounding from making it indefinite.
        return cholesky_banded(system.reshape(len(system), -1), lower=True, check_finite=False).reshape(system.shape)

    def monotone(self, theta: Floats) -> Floats:
        """Without the minute steps in the forbidden direction that a stiff penalty still allows."""
        if self.direction is None:
            return theta
        steps = np.diff(theta)
        return np.cumsum(np.c_[theta[:, :1], np.where(steps * self.direction < 0, 0.0, steps)], axis=1)

    def _stiffness(self, theta: Floats) -> Floats:
        assert self.direction is not None
        return np.where(np.diff(theta) * self.direction < 0, self._stiff, 0.0)

    @cached_property
    def _stiff(self) -> float:
        return _STIFFNESS * float(self.weight.mean()) * (1.0 if self.family == "normal" else 0.01)

    def _objective(self, y: Floats, penalty: Floats, theta: Floats) -> Floats:
        total = self.deviance(y, theta) + penalty * self.roughness(theta)
        return total if self.direction is None else total + np.sum(self._stiffness(theta) * np.diff(theta) ** 2, axis=1)

    def _damped(self, y: Floats, penalty: Floats, theta: Floats, step: Floats, settled: Mask) -> Floats:
        """The step, halved in each row until it does not raise the objective."""
        moved = theta + step
        rows = np.flatnonzero(~settled)
        before = self._objective(y[rows], penalty[rows], theta[rows])
        for _ in range(40):
            worse = ~(self._objective(y[rows], penalty[rows], moved[rows]) <= before + 1e-9 * (1 + np.abs(before)))
            rows, before = rows[worse], before[worse]
            if not rows.size:
                break
            moved[rows] = (theta[rows] + moved[rows]) / 2
        return moved

    @cached_property
    def _bandwidth(self) -> int:
        return max(_reach(self.basis if self.to_rows is None else self.to_rows @ self.basis), self.order)

    @cached_property
    def _products(self) -> list[Floats]:
        """For each band, the (ages, k) matrix that turns weights into that band of BᵀWB."""
        last = min(max(_reach(self.basis), self.order), self._bandwidth)
        padded = np.pad(self.basis, ((0, 0), (0, last)))
        return [self.basis * padded[:, offset : offset + self.size] for offset in range(last + 1)]

    @cached_property
    def _penalty_bands(self) -> Floats:
        stencil = np.diff(np.eye(self.order + 1), self.order)[:, 0]
        bands = np.zeros((self._bandwidth + 1, self.size))
        for offset in range(self.order + 1):
            products = stencil[: self.order + 1 - offset] * stencil[offset:]
            bands[offset, : self.size - offset] = np.convolve(np.ones(self.size - self.order), products)
        return bands


def _reach(matrix: Floats) -> int:
    """The greatest distance between two columns that one row touches."""
    touched = matrix != 0
    first, last = touched.argmax(axis=1), touched.shape[1] - 1 - touched[:, ::-1].argmax(axis=1)
    return int((last - first).max())


def _transposed_differences(values: Floats, order: int) -> Floats:
    """Dᵀ applied to each row."""
    zeros = np.zeros((len(values), order))
    return (-1) ** order * np.diff(values, order, prepend=zeros, append=zeros)


@dataclass(frozen=True, eq=False)
class NormalPosterior:
    """Coefficients are normal about the estimate `theta`, with covariance dispersion · H⁻¹."""

    model: Model
    working: Working
    theta: Floats
    factor: Floats
    dispersion: float

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        half = ndtri((1 + level) / 2) * np.linalg.norm(self._root(), axis=0)
        linked = self.model.basis @ self.theta
        return self._rates(linked - half), self._rates(linked + half)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal((size, self.model.size)) @ self._root()
        return np.maximum(self._rates(self.model.basis @ self.theta + noise), 0)

    def _root(self) -> Floats:
        """R, (k, ages), such that RᵀR is the covariance of the linked rates."""
        return self.dispersion**0.5 * solve_banded((len(self.factor) - 1, 0), self.factor, self.model.basis.T)

    def _rates(self, linked: Floats) -> Floats:
        return self.working.back(self.model.inverse_link(linked))


def rates_jacobian(model: Model, working: Working, theta: Floats, factor: Floats, rate: Floats) -> Floats:
    """Derivative of the rates with respect to the crude rates, (ages, rows): slope · B H⁻¹ XᵀW.

    X is the derivative of the rows' means by the coefficients, and W holds their inverse variances.
    """
    inverse_variance = model.weight / model.unit_variance(model.mean(theta))
    coefficients = cho_solve_banded((factor, True), model.design(theta)[0].T * inverse_variance)  # (k, rows)
    slope = model.unit_variance(model.curve(theta)).T  # Of the inverse link, (ages, 1).
    matrix = slope * (model.basis @ coefficients)
    return matrix if model.family != "normal" else working.on_rates(matrix, rate)


def left_out_rates(model: Model, working: Working, theta: Floats, jacobian: Floats) -> Floats:
    """One Newton step away from each row, on the link's scale: exact for the classical form, and never negative."""
    mean = model.mean(theta)[0]
    leverage = np.diagonal(jacobian if model.to_rows is None else model.to_rows @ jacobian)
    linked_residual = (working.y - mean) / model.unit_variance(mean)
    pull = linked_residual * leverage / np.maximum(1 - leverage, 1e-9)
    return working.back(model.inverse_link(model.link(mean) - pull))
