"""What a graduator returns."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from methods.arrays import Floats
from methods.experience import Experience

Refit = Callable[[Floats], Floats]
"""Crude rates (replicates, rows of the experience) to graduated rates (replicates, ages of the fit).

Unobserved rows hold a finite number that must be ignored. A replicate that cannot be fitted gives a row of NaN.
"""


class Posterior(Protocol):
    """A method's own account of its uncertainty, on the scale of the rates."""

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        """Pointwise lower and upper bounds at the fit's ages."""

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Whole curves, shaped (size, ages), that agree with `bounds`."""


@dataclass(frozen=True, eq=False)
class MappedPosterior:
    """A posterior after a function of rates (..., ages) that keeps their order at each age, and so keeps bounds."""

    inner: Posterior
    function: Callable[[Floats], Floats]

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        lower, upper = self.inner.bounds(level)
        return self.function(lower), self.function(upper)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        return self.function(self.inner.draw(size, rng))


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """Graduated rates, what was chosen to get them, and a way to repeat the fit on a batch of other data.

    Only `experience`, `rate` and `refit` are required: leverages, degrees of freedom and
    leave-one-out rates are derived from `refit` unless the graduator knows them exactly.

    >>> def to_the_mean(crude):
    ...     return np.broadcast_to(crude.mean(axis=1, keepdims=True), crude.shape)
    >>> experience = Experience(age=[60, 61, 62], rate=[0.01, 0.02, 0.06])
    >>> fit = Fit(experience=experience, rate=np.full(3, 0.03), refit=to_the_mean)
    >>> round(fit.dof, 6), fit.left_out.round(6)
    (1.0, array([0.04 , 0.035, 0.015]))
    """

    experience: Experience
    rate: Floats
    refit: Refit
    """Holds the chosen smoothing fixed. It gets rates within their range, unless `linear`."""
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    """Values estimated or chosen from the data."""
    tuned: bool = False
    """Whether the amount of smoothing was chosen from the data."""
    retune: Refit | None = None
    """Like `refit`, choosing the smoothing afresh. Where a tuned fit has none, it is solved again row by row."""
    linear: bool = False
    """Whether `refit` is affine in the crude rates, and so may be given ones outside their range."""
    posterior: Posterior | None = None

    known_jacobian: Floats | None = None
    known_dof: float | None = None
    known_left_out: Floats | Callable[[], Floats] | None = None
    """The rates, or a function that gives them if they are costly."""

    output_age: Floats | None = None
    """The ages of `rate` when they are not the experience's rows: single ages from groups, or a closed table."""
    to_rows: Floats | None = None
    """With `output_age`, the (rows, ages) matrix that averages `rate` into each row's expected crude rate."""

    closed_from: float = np.inf
    """In a closed table, the age from which the rates are the closing law's alone."""

    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Further columns of the graduated table, one value for each age."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Further tables. ``tuning`` is a score curve: the setting in its first column, then ``score`` and ``chosen``."""
    metrics: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """Facts that a reader of the numbers needs, such as a law's formula."""
    warnings: tuple[str, ...] = ()
    judges_own_fit: bool = False
    """Whether `warnings` already says if the curve strays from the data in long runs, as a law's does."""
    model: Any = None
    """Anything else that a part made for this graduator needs, such as a law and its parameter vector."""

    @property
    def age(self) -> Floats:
        """The ages of `rate`."""
        return self.experience.age if self.output_age is None else self.output_age

    def at_rows(self, rate: Floats) -> Floats:
        """Rates (..., ages) as expected crude rates (..., rows of the experience)."""
        return rate if self.to_rows is None else rate @ self.to_rows.T

    @cached_property
    def fitted(self) -> Floats:
        """The graduated rate of each row of the experience."""
        return self.at_rows(self.rate)

    @cached_property
    def jacobian(self) -> Floats:
        """Derivative of each rate with respect to each crude rate, (ages, rows): a linear smoother's matrix."""
        if self.known_jacobian is not None:
            return self.known_jacobian
        experience = self.experience
        rows = np.flatnonzero(experience.observed)
        crude, size = experience.filled, 1e-3 * np.minimum(experience.pilot, experience.limit - experience.pilot)
        step = np.where(crude + size > experience.limit, -size, size)[rows]
        nudged = np.tile(crude, (rows.size + 1, 1))
        nudged[np.arange(1, rows.size + 1), rows] += step
        rates = self.refit(nudged)
        jacobian = np.zeros((self.rate.size, len(experience)))
        jacobian[:, rows] = (rates[1:] - rates[0]).T / step
        return jacobian

    @cached_property
    def hat(self) -> Floats:
        """Derivative of the fitted rows with respect to the crude rates, (rows, rows)."""
        return self.at_rows(self.jacobian.T).T

    @cached_property
    def leverage(self) -> Floats:
        """How far each row's fitted rate follows its own crude rate."""
        return np.diagonal(self.hat)

    @property
    def dof(self) -> float:
        """Effective degrees of freedom: the number of parameters, or the sum of the leverages."""
        return float(self.leverage.sum()) if self.known_dof is None else self.known_dof

    @cached_property
    def left_out(self) -> Floats:
        """Each row's rate as predicted without that row; to first order, unless the graduator knows better."""
        if self.known_left_out is not None:
            return self.known_left_out() if callable(self.known_left_out) else self.known_left_out
        crude = self.experience.filled
        return crude - (crude - self.fitted) / np.maximum(1 - self.leverage, 1e-9)

    def replace(self, **changes: Any) -> "Fit":
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)
