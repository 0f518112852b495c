"""Fitting a penalised surface, choosing its two amounts of smoothing, and carrying it on to further years."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

from methods.arrays import Floats
from methods.errors import NotConverged
from methods.graduators.pspline import PSpline
from methods.graduators.whittaker import Whittaker
from methods.notices import Notice, advice, key
from methods.pilot.rates import infancy_stands_out
from methods.surfaces.fit import Estimate, SurfaceFit
from methods.surfaces.grid import Grid
from methods.surfaces.infancy import holds_infancy
from methods.surfaces.overdispersion import excess_scatter
from methods.surfaces.penalised.tensor import Margin, Tensor, band_of_inverse, draw_with_precision
from methods.surfaces.standard import Standard
from methods.surfaces.surface import FEWEST

_MOST_STEPS = 60
_LONGEST_MOVE = 3.0
_SETTLED = 1e-3
"""In the log force of a cell with data. The error left after a Newton step is about half the square of the step."""
_LOG_SMOOTHING = (-4.0, 11.0)
"""The range of log₁₀ λ searched. Beyond its top the surface is a polynomial, and rounding would hide the data."""
_FIRST_TRIED = (0.0, 2.0, 4.0, 6.0)
_DISPERSION_PASSES = 5
_DISPERSION_SETTLED = 0.03
_LEAST_DISPERSION = 1e-4
"""Of rates alone, whose notional deaths may understate how smooth they are."""
_KNOT_SPACING = 3.0
"""Years, by default. Where an axis is short, the knots are closer, so that it has `_FEWEST_SEGMENTS`."""
_FEWEST_SEGMENTS = 4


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
    from scipy.optimize import minimize  # It is slow to import.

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


def fit_penalised(grid: Grid, method: Whittaker | PSpline, standard: Standard | None = None) -> SurfaceFit:
    """Smooth the log force, or what is left of it once a standard table's is taken away."""
    if standard is None:
        return _fit(grid, method, grid.rough_fit())
    offset = standard.log_force()
    fit = _fit(replace(grid, offset=offset), method, grid.rough_fit(offset))

    def onward(further: int) -> Estimate:
        return fit.onward(further).moved(standard.log_force(further)[:, -further - 1 :])

    return replace(fit, grid=grid, onward=onward)


def _fit(grid: Grid, method: Whittaker | PSpline, start: Floats) -> SurfaceFit:
    """Choose the smoothing, and the dispersion in turn with it where that is to be estimated.

    The estimates onward leave out the grid's offset, which is known only in the grid's own cells.
    """
    surface = grid.surface
    infants_apart = _infancy_is_apart(grid, method)
    by_age = _margin(method, grid.middle_ages[infants_apart:])
    tensor = Tensor(by_age.after_one_apart() if infants_apart else by_age, _margin(method, surface.times))
    estimated = method.overdispersion == "estimate" or not surface.has_deaths
    # Started far too low, a fit would pass through every cell, and leave no scatter from which to raise it.
    dispersion = 1 + excess_scatter(grid) if method.overdispersion == "estimate" else method.overdispersion
    for passes_left in reversed(range(_DISPERSION_PASSES)):
        if isinstance(method.smoothing, str):
            solved = choose(grid, tensor, method.smoothing, dispersion, start)
        else:
            solved = solve(grid, tensor, np.full(2, method.smoothing / dispersion), dispersion, start)
        solved = _converged(solved, method)
        seen = max(grid.dispersion(solved.log_force, solved.dof), 1.0 if surface.has_deaths else _LEAST_DISPERSION)
        if not (estimated and passes_left) or abs(seen / dispersion - 1) < _DISPERSION_SETTLED:
            break
        dispersion, start = seen, solved.log_force
    assert solved is not None
    fit = _estimates(grid, method, solved, dispersion)
    if method.period_smoothing == 1:
        return fit
    smoothing = solved.smoothing * [1, method.period_smoothing]
    stiffened = _converged(solve(grid, tensor, smoothing, dispersion, solved.log_force), method)
    return _estimates(grid, method, stiffened, dispersion).with_errors_of(fit)


def _estimates(grid: Grid, method: Whittaker | PSpline, solved: Solved, dispersion: float) -> SurfaceFit:
    surface, tensor = grid.surface, solved.tensor

    def draw(count: int, rng: np.random.Generator) -> Floats:
        return solved.log_force + tensor.surface(draw_with_precision(solved.factor, count, rng))

    of_infancy = Notice(
        "infancy_smoothed_apart", "Age 0 is smoothed over the years, but not with the other ages.", ages=[0]
    )
    of_age, of_time = (solved.smoothing * dispersion).tolist()
    return SurfaceFit(
        grid=grid,
        fitted=Estimate(solved.log_force, np.sqrt(solved.variances), draw),
        onward=partial(_onward, solved, partial(_margin, method, surface.times)),
        dof=solved.dof,
        dispersion=dispersion,
        parameters={"smoothing_age": of_age, f"smoothing_{surface.axis}": of_time, "overdispersion": dispersion},
        notes=(of_infancy,) if tensor.age.apart else (),
    )


def _converged(solved: Solved | None, method: Whittaker | PSpline) -> Solved:
    if solved is None:
        cure = advice(f"lower {key('method.order')}", "narrow the ages", f"use {key('method')}=auto")
        raise NotConverged(
            f"method={method.name} did not converge: the deaths are too few to fix the surface's shape. {cure}"
        )
    return solved


def _infancy_is_apart(grid: Grid, method: Whittaker | PSpline) -> bool:
    """Whether age 0 is freed from the penalty on age. It must then have deaths enough to fix its own trend."""
    if grid.surface.axis != "year" or method.infancy == "smooth" or grid.surface.ages[0] != 0:
        return False
    seen = grid.observed.any(axis=1)
    if np.count_nonzero(grid.deaths[0]) <= method.order or seen.sum() <= FEWEST:
        return False
    if grid.middle_ages[0] > 0:  # Age 0 is inside a group.
        return method.infancy == "separate" or holds_infancy(grid)
    deaths, exposure = grid.deaths.sum(axis=1)[seen], grid.exposure.sum(axis=1)[seen]
    return method.infancy == "separate" or infancy_stands_out(grid.surface.ages[seen], deaths / exposure, exposure)


def _margin(method: Whittaker | PSpline, position: Floats, further: int = 0) -> Margin:
    """The basis along one axis. `further` positions, a year apart, change neither its knots nor its order."""
    extended = np.r_[position, position[-1] + 1 + np.arange(further)]
    order = _margin(method, position).order if further else method.order
    if isinstance(method, Whittaker):
        return Margin.identity(extended.size, order)
    span = float(np.ptp(position))
    automatic = span / max(np.ceil(span / _KNOT_SPACING), _FEWEST_SEGMENTS)
    spacing = automatic if method.knot_spacing == "auto" else method.knot_spacing
    return Margin.splines(extended, spacing, method.degree, min(order, position.size - 1))


def _onward(solved: Solved, time_margin: Callable[[int], Margin], further: int) -> Estimate:
    """The penalty, read as a prior, gives the further coefficients from the fitted ones, which stay as they are.

    Split the differences over time between the fitted coefficients p and the further ones f. Given the first, the
    second are normal, with the exponent  λ_time |D_f Θ_f + D_p Θ_p|² + λ_age |D_age Θ_f'|².  With D_f = U σ V', and
    with the age penalty's eigenvalues s, each pair of modes has the precision λ_time σ² + λ_age s. Unlike a Cholesky
    factor, that stays exact when one λ is vastly the larger.

    Θ is here measured from its last fitted column, so that the penalty on age smooths the change in the rates, and
    does not flatten the age curve itself.
    """
    tensor, (by_age, by_time) = solved.tensor, solved.smoothing
    age, known, time = tensor.age, tensor.time.size, time_margin(further)
    added = time.size - known
    to_times = time.matrix[-further - 1 :]
    if added:
        differences = time.differences(np.eye(time.size))[-added:]
        left, sizes, time_modes = np.linalg.svd(differences[:, known:])
        _, of_age, age_modes = np.linalg.svd(age.differences(np.eye(age.size)))
        precision = by_time * sizes**2 + by_age * np.pad(of_age**2, (0, age.size - of_age.size))[:, None]
        pull = -by_time * differences[:, :known].T @ left * sizes  # (fitted coefficients, time modes)

    def extend(coefficients: Floats, rng: np.random.Generator | None = None) -> Floats:
        """From coefficients (size, draws) to the log force (draws, ages, 1 + further)."""
        table = coefficients.T[:, tensor.places]  # (draws, age coefficients, time coefficients)
        if added:
            last = table[..., -1:]
            change = age_modes @ ((table - last) @ pull) / precision
            if rng is not None:
                change += rng.standard_normal(change.shape) / np.sqrt(precision)
            table = np.concatenate([table, last + age_modes.T @ change @ time_modes], axis=-1)
        return age.matrix @ (table @ to_times.T)

    def draw(count: int, rng: np.random.Generator) -> Floats:
        return extend(solved.coefficients[:, None] + draw_with_precision(solved.factor, count, rng), rng)

    return Estimate(extend(solved.coefficients[:, None])[0], draw=draw)
