"""The ultimate table of a surface by duration: the rates by attained age, once selection has worn off."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from methods.arrays import Floats, Mask
from methods.errors import NotApplicable
from methods.surfaces.fit import Estimate, SurfaceFit
from methods.surfaces.grid import Grid
from methods.surfaces.select.conventions import (
    error_of_grouping,
    listed_ages,
    policy_years,
    reached_ages,
    select_period,
)

_DRAWS = 1000


def ultimate_table(fit: SurfaceFit, level: float, rng: np.random.Generator) -> pd.DataFrame:
    """``age, rate, lower, upper``, from the first age at which selection ends to about the oldest with data.

    Each issue age gives its rate in the first year after the select period, and the oldest gives its later years too.
    The fit is carried on to those durations where the data have none. Between stepped or grouped issue ages, the log
    force is interpolated, and the intervals allow for a group standing in for its middle age.
    """
    if fit.grid.surface.axis != "duration":
        raise NotApplicable("An ultimate table needs a surface by duration, and this one is by calendar year.")
    age = ultimate_ages(fit.grid)
    centre, *bounds = _at(age, fit, lambda each: np.array([each.centre, *each.bounds(level, _DRAWS, rng)]))
    below, above = np.hypot(bounds - centre, ndtri((1 + level) / 2) * error_of_grouping(fit.grid))
    rate, lower, upper = map(fit.grid.rate, (centre, centre - below, centre + above))
    return pd.DataFrame({"age": age, "rate": rate, "lower": lower, "upper": upper})


def ultimate_log_force(fit: SurfaceFit, age: Floats) -> Floats:
    """At these attained ages, which need not be whole, and without the cost of an interval."""
    return _at(age, fit, lambda each: each.centre[None])[0]


def ultimate_ages(grid: Grid) -> Floats:
    """The attained ages of the ultimate table."""
    further, wanted = _sources(grid)
    reached = listed_ages(grid, further)[wanted]
    year_past_the_data = listed_ages(grid)[grid.observed].max() + 1
    oldest = np.clip(year_past_the_data, reached[0], reached[-1])
    return reached[0] + np.arange(round(oldest - reached[0]) + 1)


def _at(age: Floats, fit: SurfaceFit, read: Callable[[Estimate], Floats]) -> list[Floats]:
    """Each of the surfaces that `read` takes from an estimate, (surfaces, ages, durations), at these attained ages."""
    from scipy.interpolate import make_interp_spline  # It is slow to import.

    further, wanted = _sources(fit.grid)
    surfaces = read(fit.fitted)
    if further:
        surfaces = np.concatenate([surfaces, read(fit.onward(further))[:, :, 1:]], axis=2)
    reached = reached_ages(fit.grid, further)[wanted]
    return [make_interp_spline(reached, each[wanted], k=1)(age) for each in surfaces]


def _sources(grid: Grid) -> tuple[int, Mask]:
    """How many durations the fit must be carried on, and which cells of that wider rectangle give ultimate rates."""
    surface = grid.surface
    period, known = select_period(surface), policy_years(surface)
    widest_gap = int(np.diff(surface.ages).max())
    further = max(period + widest_gap - int(known[-1]), 0)
    first_column = max(period + 1 - int(known[0]), 0)
    last_row = grid.shape[0] - 1 - surface.has_open_group
    wanted = np.zeros((grid.shape[0], known.size + further), dtype=bool)
    wanted[:last_row, first_column] = True
    wanted[last_row, first_column:] = True
    return further, wanted
