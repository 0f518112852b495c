"""The penalised likelihood's maximum for two amounts of smoothing, and the choice of those amounts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded
from scipy.optimize import minimize

from methods.arrays import Floats
from methods.surfaces.grid import Grid
from methods.surfaces.penalised.banded import band_of_inverse
from methods.surfaces.penalised.tensor import Tensor

_MOST_STEPS = 60
_LONGEST_MOVE = 3.0
_SETTLED = 1e-3
"""In the log force of a cell with data. The error left after a Newton step is about half the square of the step."""
_LOG_SMOOTHING = (-4.0, 11.0)
"""The range of log₁₀ λ searched. Beyond its top the surface is a polynomial, and rounding would hide the data."""
_FIRST_TRIED = (0.0, 2.0, 4.0, 6.0)


@dataclass(frozen=True, eq=False)
class Solved:
    """The fit at one pair of λ."""

    tensor: Tensor
    smoothing: Floats
    coefficients: Floats
    log_force: Floats
    information: Floats
    factor: Floats
    """The banded Cholesky factor of B'WB + P."""
    deviance: float

    @cached_property
    def variances(self) -> Floats:
        """Of each cell's log force, under the posterior that the penalty implies."""
        return self.tensor.variances(band_of_inverse(self.factor))

    @property
    def dof(self) -> float:
        return float((self.information * self.variances).sum())

    def criterion(self, name: str, cells: int) -> float:
        """To be minimised. ``reml`` is -2 log evidence by Laplace's approximation, less a constant (Wood, 2011)."""
        if name == "reml":
            determinants = 2 * np.log(self.factor[0]).sum() - self.tensor.log_determinant(self.smoothing)
            return self.deviance + self.tensor.roughness(self.coefficients, self.smoothing) + determinants
        if name == "gcv":
            return self.deviance / max(1 - self.dof / cells, 1e-9) ** 2
        return self.deviance + self.dof * (2 if name == "aic" else np.log(cells))


def solve(grid: Grid, tensor: Tensor, smoothing: Floats, dispersion: float, start: Floats) -> Solved | None:
    """Newton's method from a log force (ages, times); None if it does not converge."""
    penalty = smoothing[0] * tensor.penalty_bands[0] + smoothing[1] * tensor.penalty_bands[1]
    log_force = start
    for _ in range(_MOST_STEPS):
        score, information = (each / dispersion for each in grid.slopes(log_force))
        try:
            factor = cholesky_banded(tensor.gram(information) + penalty, True, lower=True, check_finite=False)
        except LinAlgError:
            return None
        pull = tensor.design.T @ (information * (log_force - grid.offset) + score).ravel()
        coefficients = cho_solve_banded((factor, True), pull, check_finite=False)
        fitted = grid.offset + tensor.surface(coefficients)
        if np.abs(fitted - log_force)[grid.observed].max() < _SETTLED:
            deviance = float(grid.deviances(fitted).sum()) / dispersion
            return Solved(tensor, smoothing, coefficients, fitted, information, factor, deviance)
        log_force = log_force + np.clip(fitted - log_force, -_LONGEST_MOVE, _LONGEST_MOVE)
    return None


def choose(grid: Grid, tensor: Tensor, criterion: str, dispersion: float, start: Floats) -> Solved | None:
    """The fit that minimises the criterion, by Nelder and Mead's search from the best of a few equal pairs of λ."""
    cells = int(grid.observed.sum())
    best: Solved | None = None
    lowest = np.inf

    def score(log_smoothing: Floats) -> float:
        nonlocal best, lowest
        solved = solve(grid, tensor, 10.0**log_smoothing, dispersion, start if best is None else best.log_force)
        value = np.inf if solved is None else solved.criterion(criterion, cells)
        if value < lowest:
            best, lowest = solved, value
        return min(value, 1e300)

    first = min((np.full(2, each) for each in reversed(_FIRST_TRIED)), key=score)
    if best is not None:
        options = {"initial_simplex": first + np.array([[0, 0], [1, 0], [0, 1]]), "xatol": 0.02, "fatol": 0.02}
        minimize(score, first, method="Nelder-Mead", bounds=[_LOG_SMOOTHING] * 2, options=options)
    return best
