"""A law set against an experience: the loss as a function of the parameters, and its minimisation in batches."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from methods.arrays import Floats, Indices, Mask
from methods.experience import Experience
from methods.graduators.laws.losses import Loss
from methods.graduators.laws.solver import Solution, minimise
from methods.rates import rate_of

_SEARCHES = 5_000
"""Searches run together: enough to share the last few slow steps, few enough to bound the memory."""
_CELLS = 6_000
"""Points times ages evaluated together, so that the temporary arrays stay in the processor's cache."""
SAME_LOSS = 1e-6
"""Two searches whose losses differ by less than this share have found equally good fits."""


@dataclass(frozen=True)
class Parameter:
    """A law's parameter and its bounds. One that is `logged` is searched for, and differentiated, by its logarithm."""

    name: str
    lower: float = -np.inf
    upper: float = np.inf
    logged: bool = False


Hazard = tuple[Floats, list[Floats]]
"""The force integrated over each year of age (batch, ages), and its derivative by each parameter in turn."""


class Formula(Protocol):
    """What fitting needs to know of a law. `Law` documents each member."""

    name: ClassVar[str]

    @property
    def formula(self) -> str: ...

    @property
    def optional_terms(self) -> Mapping[str, str]: ...

    def hazard(self, values: Floats, age: Floats) -> Hazard: ...

    def named(self, values: Floats) -> dict[str, Floats]: ...


@dataclass(frozen=True, eq=False)
class Problem:
    """A point is a vector of the law's parameters, with logarithms in place of those that are logged.

    Args:
        age: The ages to be given rates.
        to_rows: For grouped data, the matrix that averages those rates into the experience's rows.
    """

    law: Formula
    experience: Experience
    loss: Loss
    parameters: tuple[Parameter, ...]
    age: Floats
    to_rows: Floats | None = None

    @property
    def names(self) -> list[str]:
        """The parameters, in the order of a point."""
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def logged(self) -> Mask:
        """Which parameters a point holds as logarithms."""
        return np.array([parameter.logged for parameter in self.parameters])

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest point."""
        return self.point(self.limits)

    @cached_property
    def limits(self) -> Floats:
        """The lowest and the highest values."""
        return np.array([(parameter.lower, parameter.upper) for parameter in self.parameters], dtype=float).T

    def point(self, values: Floats) -> Floats:
        """Parameter values (..., k) as points."""
        return np.log(values, out=np.array(values, dtype=float), where=self.logged)

    def values(self, point: Floats) -> Floats:
        """Points (..., k) as parameter values, with no rounding error on a bound."""
        values = np.exp(point, out=point.copy(), where=self.logged)
        for bound, limit in zip(self.bounds, self.limits, strict=True):
            np.copyto(values, limit, where=point == bound)
        return values

    def curve(self, points: Floats, age: Floats) -> tuple[Floats, Floats]:
        """Rates (batch, ages) and their derivatives (batch, k, ages)."""
        hazard, derivatives = self.law.hazard(self.values(points).T[:, :, None], age)
        rate = rate_of(hazard, self.experience.exposure_type)
        slopes = np.empty((len(points), len(derivatives), age.size))
        chain = 1 - rate if self.experience.exposure_type == "initial" else 1.0
        for index, derivative in enumerate(derivatives):
            np.multiply(derivative, chain, out=slopes[:, index])
        return rate, slopes

    def expected(self, points: Floats) -> tuple[Floats, Floats]:
        """Like `curve`, for the observed rows of the experience."""
        observed = self.experience.observed
        if self.to_rows is None:
            return self.curve(points, self.age[observed])
        rate, slopes = self.curve(points, self.age)
        return rate @ self.to_rows[observed].T, slopes @ self.to_rows[observed].T

    def rates(self, solution: Solution) -> Floats:
        """The graduated rates (batch, ages), with a row of NaN for each search that failed."""
        with np.errstate(all="ignore"):
            hazard = [self.law.hazard(self.values(solution.point[rows]).T[:, :, None], self.age)[0]
                      for rows in self._blocks(len(solution.point))]  # fmt: skip
            rate = rate_of(np.concatenate(hazard), self.experience.exposure_type)
        usable = solution.converged & (np.isfinite(rate) & (rate >= 0)).all(axis=1)
        return np.where(usable[:, None], rate, np.nan)

    def objective(self, points: Floats, crude: Floats, counted: Mask | None = None) -> tuple[Floats, Floats, Floats]:
        """The loss, half its gradient and the information, against crude rates at the observed rows."""
        fitted, slopes = self.expected(points)
        terms, weight = self.loss.terms(fitted, crude, self.loss.size)
        if counted is not None:
            terms, weight = terms * counted, weight * counted
        weighted = slopes * weight[..., None, :]
        loss = np.where((fitted > 0).all(axis=1), terms.sum(axis=1), np.inf)
        return loss, (weighted @ (fitted - crude)[:, :, None])[:, :, 0], weighted @ slopes.transpose(0, 2, 1)

    def solve(self, crude: Floats, starts: Floats, counted: Mask | None = None) -> Solution:
        """The best fit to each row of `crude` (batch, rows), from starts shaped (starts, k) or (batch, starts, k).

        `counted`, shaped like `crude`, is False for data to leave out.
        """
        count = starts.shape[-2]
        points = np.broadcast_to(starts, (len(crude), *starts.shape[-2:])).reshape(-1, starts.shape[-1])
        observed = self.experience.observed
        data = [crude[:, observed]] if counted is None else [crude[:, observed], counted[:, observed]]
        # Each sample's searches stay in one batch, so that its result does not depend on the other samples.
        samples = np.array_split(np.arange(len(crude)), min(1 + len(points) // _SEARCHES, len(crude)))
        batches = [(batch[:, None] * count + np.arange(count)).ravel() for batch in samples]
        found = [self._search([part[rows // count] for part in data], points[rows], count) for rows in batches]
        point, loss, converged = (np.concatenate(parts) for parts in zip(*found, strict=True))
        # A search that is still descending below all the finished ones means that none of them is the optimum.
        rank = np.where(converged, loss, loss * (1 + SAME_LOSS) + self.negligible).reshape(-1, count)
        best = np.arange(len(crude)) * count + rank.argmin(axis=1)
        return Solution(point[best], loss[best], converged[best])

    @cached_property
    def negligible(self) -> float:
        """The loss of missing every rate by a relative 1e-10."""
        rate = self.experience.pilot[self.experience.observed]
        return float(1e-20 * (self.loss.terms(rate, rate, self.loss.size)[1] * rate**2).sum())

    def _search(self, data: list[Any], start: Floats, count: int) -> Solution:
        """Searches from `start`, each `count` consecutive rows of which belong to one sample."""

        def objective(points: Floats, rows: Indices) -> tuple[Floats, ...]:
            blocks = self._blocks(len(points))
            parts = [self.objective(points[block], *(part[rows[block]] for part in data)) for block in blocks]
            return tuple(np.concatenate(part) for part in zip(*parts, strict=True))

        lower, upper = self.bounds
        sample = np.arange(len(start)) // count if count > 1 else None
        return minimise(objective, start, lower, upper, self.negligible, sample)

    def _blocks(self, size: int) -> list[slice]:
        step = max(1, _CELLS // self.age.size)
        return [slice(first, first + step) for first in range(0, size, step)]
