"""Whether selection has worn off where a select table takes it to have, judged from the deaths and not from a model.

Lives of one attained age die at one rate once selection has gone, whatever their duration. So the test is of a trend in
log duration among the cells of each attained age: the score test of b = 0 in

    η = level(attained age) + b log(policy year)

With a level for each age, that is Mantel's stratified test of trend. Stepped or grouped issue ages may reach no age
twice, so there the level runs straight between knots that are two steps apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from methods.arrays import Floats, Mask
from methods.notices import Notice
from methods.surfaces.fit import SurfaceFit
from methods.surfaces.grid import Grid
from methods.surfaces.select.conventions import (
    error_of_grouping,
    has_pooled_duration,
    policy_years,
    reached_ages,
    select_period,
)

_EVIDENT = 2.58
"""Standard errors. Chance alone gives such a trend, up or down, once in a hundred tables."""
_MATERIAL = 0.05
"""In the log force, from the first of the durations to the last."""
_NEWTON_STEPS, _LONGEST_MOVE, _RIDGE = 12, 2.0, 1e-9
_FEW_DURATIONS = 10
"""Selection is still plain at this duration in nearly every published table that follows it so far."""
_LAST_SHARE = 1 / 3
"""Of the durations: those that show whether selection is still wearing off at their end."""


@dataclass(frozen=True)
class Trend:
    """The change in the log force, at a fixed attained age, over the policy years from `first` to `last`."""

    first: int
    last: int
    change: float
    error: float
    material: float = _MATERIAL

    @property
    def matters(self) -> bool:
        return abs(self.change) > max(_EVIDENT * self.error, self.material)

    def __str__(self) -> str:
        direction = "rise" if self.change > 0 else "fall"
        return (
            f"at the same attained age, the rates {direction} by about {abs(np.expm1(self.change)):.0%} from policy "
            f"year {self.first} to {self.last}"
        )


def trend_after(grid: Grid, period: int, dispersion: float) -> Trend:
    """Over the policy years after `period`. It is 0, with an infinite error, if the data cannot show it."""
    policy_year = np.broadcast_to(policy_years(grid.surface), grid.shape)
    cells = grid.observed & (policy_year > period)
    if grid.surface.has_open_group:
        cells[-1] = False
    if not cells.any():
        return Trend(period + 1, period + 1, 0.0, np.inf)
    first, last = int(policy_year[cells].min()), int(policy_year[cells].max())

    basis = _level_basis(grid, cells)
    score, information = _without_trend(grid, cells, basis)
    clock = np.log(policy_year[cells])
    centred = clock - _explained(basis, information, information * clock)
    of_slope = information @ centred**2
    if of_slope < 1:  # The slope's standard error would be over 1, which is larger than any selection.
        return Trend(first, last, 0.0, np.inf)
    span = np.log(last / first)
    material = _MATERIAL + 2 * error_of_grouping(grid)
    return Trend(first, last, span * (score @ centred) / of_slope, span * np.sqrt(dispersion / of_slope), material)


def _level_basis(grid: Grid, cells: Mask) -> sparse.csr_array:
    """(cells, knots): the level of each cell, as a weighted mean of those at the knots on either side of its age."""
    from scipy.interpolate import BSpline  # It is slow to import.

    step = np.diff(grid.middle_ages[cells.any(axis=1)]).max(initial=1)
    reached = reached_ages(grid)[cells]
    position = (reached - reached.min()) / (1 if step < 2 else 2 * step)
    return BSpline.design_matrix(position, np.arange(-1, position.max() + 3), 1)


def _without_trend(grid: Grid, cells: Mask, basis: sparse.csr_array) -> tuple[Floats, Floats]:
    """The score and information of the cells, at the levels that fit them best. Newton's method finds those."""
    log_force = grid.rough_fit()
    for _ in range(_NEWTON_STEPS):
        score, information = (each[cells] for each in grid.slopes(log_force))
        fitted = _explained(basis, information, information * log_force[cells] + score)
        log_force[cells] += np.clip(fitted - log_force[cells], -_LONGEST_MOVE, _LONGEST_MOVE)
    score, information = grid.slopes(log_force)
    return score[cells], information[cells]


def _explained(basis: sparse.csr_array, weights: Floats, weighted_values: Floats) -> Floats:
    """The weighted least-squares fit of some values by the levels."""
    gram = (basis.T @ (basis * weights[:, None])).toarray() + _RIDGE * np.eye(basis.shape[1])
    return basis @ np.linalg.solve(gram, basis.T @ weighted_values)


def period_warnings(fit: SurfaceFit) -> Iterator[Notice]:
    """Of a select period after which the rates still depend on duration."""
    if fit.grid.surface.axis != "duration":
        return
    period, dispersion = select_period(fit.grid.surface), _dispersion(fit)
    trend = trend_after(fit.grid, period, dispersion)
    if not trend.matters:
        return
    enough = period + 1
    while trend_after(fit.grid, enough, dispersion).matters:
        enough += 1
    yield Notice(
        "select_period_too_short",
        f"Selection has not worn off after select_period={period}: {trend}. So the ultimate table mixes lives "
        f"whose rates differ, and its intervals do not show it. Set select_period to {enough} or more, or leave "
        "it out.",
        keys=["study.select_period"],
    )


def ultimate_warnings(fit: SurfaceFit) -> Iterator[Notice]:
    """Of an ultimate table with too few durations of its own to be checked, when selection may outlast the data."""
    grid, period = fit.grid, select_period(fit.grid.surface)
    known = policy_years(grid.surface)[grid.observed.any(axis=0)]
    last, own_durations = int(known[-1]), int((known > period).sum())
    if has_pooled_duration(grid):
        if not own_durations:
            yield Notice(
                "pooled_duration_as_select",
                f"The last duration holds policy years {last} and later, but select_period={period} takes it for one "
                "year of selection. So the ultimate table is carried on from it, and may be too high. Leave out "
                "select_period.",
                keys=["study.select_period"],
            )
        return
    if own_durations > 1:
        return
    trend = trend_after(grid, last - max(round(_LAST_SHARE * last), 2), _dispersion(fit))
    if trend.matters:
        reason = f"has not worn off by then: {trend}"
    elif last < period:
        reason = f"is set to last until year {period}"
    elif last < _FEW_DURATIONS:
        reason = "often lasts 15 years or more"
    else:
        return
    basis = "one policy year" if own_durations else "no deaths of its own"
    cure = "Add those durations, or give a select table with ultimate rates as the standard table."
    if "reference" in fit.parameters:
        cure = "Compare it with the standard table's ultimate rates, or add those durations."
    if own_durations:
        label = grid.times_with_data[-1]
        cure += f" If the last holds all the later years, write it as {label:g}+, or give a Surface its pooled_after."
    yield Notice(
        "ultimate_unchecked",
        f"The ultimate table rests on {basis}. The data end at policy year {last}, and selection "
        f"{reason}. So the rates of longer durations may lie well outside its intervals. {cure}",
    )


def _dispersion(fit: SurfaceFit) -> float:
    """That which the fit allows for or, if it is greater, that seen about the fit."""
    return max(fit.dispersion, fit.grid.dispersion(fit.fitted.centre, fit.dof))
