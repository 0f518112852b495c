"""Components for a model that has none of its own: averages that describe its one smooth surface."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from methods.arrays import Floats
from methods.surfaces.fit import SurfaceFit, component
from methods.surfaces.grid import Grid
from methods.surfaces.select.conventions import policy_years, reached_ages, select_period
from methods.threads import one_thread

_DRAWS = 400
"""Each average is normal, and this many draws give its standard error to within about 4%."""

Parts = dict[str, tuple[Floats, Floats]]
"""By name, the points of a component and its values in each surface, (surfaces, points)."""


def averaged_components(fit: SurfaceFit, level: float, rng: np.random.Generator) -> pd.DataFrame:
    """``component, at, value, lower, upper``, under the names that `auto` gives its own parts."""
    assert fit.fitted.draw is not None
    describe = _by_year if fit.grid.surface.axis == "year" else _by_duration
    with one_thread():
        parts = describe(fit.grid, np.concatenate([fit.fitted.centre[None], fit.fitted.draw(_DRAWS, rng)]))
    tables = []
    for name, (at, values) in parts.items():
        reach = ndtri((1 + level) / 2) * values[1:].std(axis=0, ddof=1)
        tables.append(component(name, at, values[0], values[0] - reach, values[0] + reach))
    return pd.concat(tables, ignore_index=True)


def _by_year(grid: Grid, log_force: Floats) -> Parts:
    """Each age's mean, each year's mean about those, and each cohort's mean of what is left.

    Each age's own steady trend is taken out first, since improvement that differs by age is no effect of birth.
    """
    surface = grid.surface
    by_age = log_force.mean(axis=2, keepdims=True)
    by_year = (log_force - by_age).mean(axis=1, keepdims=True)
    rest = log_force - by_age - by_year
    elapsed = surface.times - surface.times.mean()
    rest -= (rest @ elapsed / (elapsed @ elapsed))[..., None] * elapsed

    born = grid.births(surface.times).ravel()
    births, cohort, sizes = np.unique(born, return_inverse=True, return_counts=True)
    means = sparse.csr_array((1 / sizes[cohort], (np.arange(born.size), cohort)))
    return {
        "age": (surface.ages, by_age[..., 0]),
        "period": (surface.times, by_year[:, 0]),
        "cohort": (births, rest.reshape(len(rest), -1) @ means),
    }


def _by_duration(grid: Grid, log_force: Floats) -> Parts:
    """The least-squares fit of ultimate(age reached) + selection(duration) to the cells that have data.

    Selection is 0 after the select period or, if the data end by then, at their last duration. The ultimate curve is
    straight between ages as far apart as the rows are, since groups of issue ages reach only some at each duration.
    """
    surface, cells = grid.surface, grid.observed
    reached = reached_ages(grid)[cells]
    spacing = np.diff(surface.ages).max()
    knots = np.arange(reached.min(), reached.max() + spacing - 1e-9, spacing)
    on_ultimate = np.maximum(1 - np.abs(reached[:, None] - knots) / spacing, 0)
    knots, on_ultimate = knots[on_ultimate.any(axis=0)], on_ultimate[:, on_ultimate.any(axis=0)]

    column = np.nonzero(cells)[1]
    seen = np.unique(column)
    is_select = (policy_years(surface)[seen] <= select_period(surface)) & (seen < seen[-1])
    design = np.hstack([on_ultimate, column[:, None] == seen[is_select]])
    values = log_force[:, cells] @ np.linalg.pinv(design).T
    selection = np.zeros((len(values), seen.size))
    selection[:, is_select] = values[:, knots.size :]
    return {"ultimate": (knots, values[:, : knots.size]), "selection": (surface.times[seen], selection)}
