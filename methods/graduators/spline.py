"""The cubic smoothing spline, with a knot at every age."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
from scipy.linalg import cholesky_banded, solve_banded

from methods.arrays import Floats
from methods.errors import NotApplicable
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator, smoothing_chosen_by, tuning_advice
from methods.graduators.working import TRY_A_SCALE, Scale, Working
from methods.notices import Notice, key
from methods.settings import Positive, Range

Criterion = Literal["cv", "gcv"]

_STEP = 0.25
"""Spacing of the search in log λ. Each component's shrinkage takes about 4 units to go from a tenth to nine tenths."""
_BLOCK = 512


@dataclass(frozen=True, kw_only=True)
class Spline(Graduator):
    """The natural cubic spline f that minimises Σv(y − f)² + λ∫f″², with age in years.

    Args:
        smoothing: λ, or the criterion that chooses it: leave-one-out ``cv``, or generalised ``gcv``.
        dof: Degrees of freedom, to fix λ by these in place of a criterion.
        weight_power: v is the inverse variance to this power, scaled to average 1. Chan's Table 1 needs 2.
        scale: The scale on which rates are smoothed.

    >>> from methods import Experience
    >>> deaths = [98, 113, 119, 136, 144, 163, 175, 198, 212, 237]
    >>> experience = Experience(age=range(60, 70), deaths=deaths, exposure=[10_000] * 10)
    >>> Spline(dof=3).fit(experience).rate[:3].round(4)
    array([0.0098, 0.011 , 0.0122])
    """

    name: ClassVar[str] = "spline"
    default_reference: ClassVar[str] = "difference"
    cure: ClassVar[str] = f"{TRY_A_SCALE}, or another {key('method.smoothing')}."

    smoothing: Positive | Criterion = "cv"
    dof: Annotated[float, Range(above=2)] | None = None
    weight_power: Annotated[float, Range(at_least=0, at_most=2)] = 1.0
    scale: Scale = "identity"

    def check(self) -> None:
        if self.dof is not None and self.smoothing != "cv":
            raise NotApplicable(
                f"{key('method.dof')}={self.dof:g} and {key('method.smoothing')}={self.smoothing} each set the "
                "penalty. Give only one."
            )

    def separates_infancy(self, experience: Experience) -> bool:
        # The weights of rates alone fall with the square of the rate, so childhood decides the criterion. With age 0
        # on the curve it chooses a penalty so large that the old ages, which weigh least, get a straight line.
        by_criterion = self.dof is None and isinstance(self.smoothing, str)
        if not by_criterion or experience.has_deaths or experience.weights is not None:
            return False
        # Without age 0 to hold it up, a curve through sparse childhood can dip below 0.
        return bool((self.solve(experience.select(experience.age > 0)).rate >= 0).all())

    def solve(self, experience: Experience) -> Fit:
        working = Working(experience, self.scale)
        splines = _Splines(working, self.weight_power)
        if self.dof is not None:
            penalty = splines.penalty_for(self.dof)
            return working.fit(splines.matrix(penalty), parameters={"smoothing": penalty})
        if not isinstance(self.smoothing, str):
            return working.fit(splines.matrix(self.smoothing))

        criterion = self.smoothing
        components = splines.components(working.y[None])
        penalty = float(splines.best_penalty(components, criterion)[0])
        tried = np.union1d(np.exp(splines.grid), penalty)
        scores = splines.score(components, tried, criterion)
        cure = tuning_advice(f"Set {key('method.dof')}, or try another {key('method.scale')}.")
        interpolates = Notice(
            "undersmoothed",
            f"{smoothing_chosen_by(criterion)} chose almost no smoothing, so the spline follows the crude rates. "
            f"{cure}",
        )
        matrix = splines.matrix(penalty)
        return working.fit(
            matrix,
            retune=lambda y: splines.retune(y, criterion),
            tuned=True,
            parameters={"smoothing": penalty},
            tables={"tuning": pd.DataFrame({"smoothing": tried, "score": scores, "chosen": tried == penalty})},
            warnings=(interpolates,) if matrix.trace() > 0.9 * experience.observed.sum() else (),
        )


class _Splines:
    """Every penalty at once, in Demmler and Reinsch's basis.

    The smoother removes the share λd / (1 + λd) of each component of √v·y, where d is that component's roughness.
    """

    def __init__(self, working: Working, weight_power: float) -> None:
        experience = working.experience
        self.age, self.observed = experience.age, experience.observed
        weights = (working.weights[self.observed] / working.weights.max()) ** weight_power
        self.root = np.sqrt(weights / weights.mean())
        # Decomposing the penalty's square root keeps twice the digits, which weights that span many powers of ten need.
        _, singular, self.basis = np.linalg.svd(_penalty_root(self.age[self.observed]) / self.root, full_matrices=False)
        self.roughness = singular**2
        self.grid = np.arange(np.log(0.01 / self.roughness[0]), np.log(1000 / self.roughness[-1]), _STEP)

    def components(self, y: Floats) -> Floats:
        return (y[:, self.observed] * self.root) @ self.basis.T

    def removed(self, penalty: Floats | float) -> Floats:
        stiffness = np.multiply.outer(penalty, self.roughness)
        return stiffness / (1 + stiffness)

    def matrix(self, penalty: float) -> Floats:
        """The smoother matrix, (ages, ages)."""
        return self._smoothed(np.eye(self.age.size), penalty).T

    def retune(self, y: Floats, criterion: Criterion) -> Floats:
        """Curves (curves, ages), each smoothed at its own best penalty."""
        blocks = np.split(self.components(y), range(_BLOCK, len(y), _BLOCK))
        return self._smoothed(y, np.concatenate([self.best_penalty(block, criterion) for block in blocks]))

    def score(self, components: Floats, penalty: Floats | float, criterion: Criterion) -> Floats:
        """The criterion for each curve, at one penalty or at a penalty for each."""
        removed = self.removed(penalty)
        residual = components * removed
        if criterion == "gcv":
            return self.root.size * np.einsum("ij,ij->i", residual, residual) / removed.sum(axis=-1) ** 2
        left_out = residual @ self.basis
        left_out /= removed @ self.basis**2
        return np.einsum("ij,ij->i", left_out, left_out) / self.root.size

    def best_penalty(self, components: Floats, criterion: Criterion) -> Floats:
        """Scores often have several minima, so the whole range is scanned before parabolas refine the lowest."""
        scores = self._scan(components, criterion)
        lowest = scores.argmin(axis=0)
        if criterion == "gcv" and (stuck := np.flatnonzero(lowest == 0)).size:
            # At interpolation GCV is 0/0, and its limit can undercut every real minimum. The search then starts
            # beyond GCV's first peak, provided that leave-one-out finds its own best there.
            beyond = np.logical_or.accumulate(np.diff(scores[:, stuck], axis=0, prepend=-np.inf) < 0)
            agreed = beyond[self._scan(components[stuck], "cv").argmin(axis=0), np.arange(stuck.size)]
            lowest[stuck] = np.where(beyond & agreed, scores[:, stuck], np.inf).argmin(axis=0)
        best = self.grid[lowest]
        for step in (_STEP, _STEP / 10):
            below, at, above = (self.score(components, np.exp(best + move), criterion) for move in (-step, 0, step))
            bend = below - 2 * at + above
            best = best + step * np.divide(below - above, 2 * bend, out=np.zeros_like(at), where=bend > 0).clip(-1, 1)
        return np.exp(best.clip(self.grid[0], self.grid[-1]))

    def penalty_for(self, dof: float) -> float:
        """The penalty at which the smoother's trace is `dof`."""
        if dof >= self.root.size:
            raise NotApplicable(
                f"{key('method.dof')}={dof:g} leaves nothing to smooth with data at {self.root.size} ages. Use fewer "
                "than that."
            )
        low, high = self.grid[0] - 40, self.grid[-1] + 40
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self.root.size - self.removed(np.exp(middle)).sum() > dof else (low, middle)
        return float(np.exp(middle))

    def _scan(self, components: Floats, criterion: Criterion) -> Floats:
        return np.array([self.score(components, np.exp(point), criterion) for point in self.grid])

    def _smoothed(self, y: Floats, penalty: Floats | float) -> Floats:
        at_knots = y[:, self.observed] - (self.components(y) * self.removed(penalty)) @ self.basis / self.root
        if self.observed.all():
            return at_knots
        from scipy.interpolate import CubicSpline

        knots = self.age[self.observed]
        spline = CubicSpline(knots, at_knots, axis=1, bc_type="natural")
        inside = self.age.clip(knots[0], knots[-1])
        # A natural spline is straight beyond its last knots.
        return spline(inside) + (self.age - inside) * spline(inside, 1)


def _penalty_root(knots: Floats) -> Floats:
    """The matrix B for which ∫f″² = |Bf|², where f holds a natural spline's values at the knots."""
    gap = np.diff(knots)
    slope_changes = np.diff(np.diff(np.eye(knots.size), axis=0) / gap[:, None], axis=0)
    gram = np.array([(gap[:-1] + gap[1:]) / 3, gap[1:] / 6])
    return solve_banded((1, 0), cholesky_banded(gram, lower=True), slope_changes)
