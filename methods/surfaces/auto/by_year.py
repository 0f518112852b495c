"""The prior for age by calendar year.

    η(x, t) = curve(x) + (t - t₀) slope(x) + Σ_k mode_k(x) period_k(t) + cohort(t - x) + noise(x, t)

t₀ is the middle year of the data. Each period series is the sum of a curve whose slope wanders, a random walk, and
shocks that last one year.
"""

from collections.abc import Collection

import numpy as np

from methods.arrays import Floats
from methods.surfaces.auto import kernels
from methods.surfaces.auto.age_curve import Texture, curve_prior, profile, shape_basis, stretched
from methods.surfaces.auto.terms import Prior, Term
from methods.surfaces.grid import Grid

PANDEMICS = (1918, 2020, 2021, 2022)
WORLD_WARS = (*range(1914, 1920), *range(1939, 1946))
"""Years whose shocks may be far larger than the rest, before the data are seen. The data may add others."""
ORDINARY = ("shock", "shock_scaled", "shock_by_age")
RARE = ("exceptional", "exceptional_by_age")
PASSING = ORDINARY + RARE
"""The kernels of what lasts one year."""
LASTING = ("walk", "wander_scaled", "walk_scaled", "wander_by_age", "walk_by_age")
"""The kernels of the changes in the trend that last."""
_UNEVEN_BIRTHS = (1914, 1915, 1916, 1917, 1918, 1919, 1920, 1940, 1941, 1944, 1945, 1946, 1947)
"""Years of birth around the world wars. Births bunched within them, so those cohorts' exposure is often misjudged."""
_MOST_MODES = 8
_SHARE_IN_MODES = 0.995


def year_prior(
    grid: Grid,
    texture: Texture,
    shape: Floats | None,
    drift: Floats,
    exceptional: Collection[float],
    further: int = 0,
) -> Prior:
    """The prior over the grid's years and `further` more. `drift` is the mean yearly change at the shape's ages."""
    age, fitted_years = grid.middle_ages, grid.surface.times
    year = fitted_years[0] + np.arange(fitted_years.size + further)
    elapsed = year - fitted_years.mean()
    by_age, by_year, everywhere = np.arange(age.size)[:, None], np.arange(year.size)[None], np.ones((1, 1))

    curve, curve_kernels = curve_prior(age, shape, texture, grid.surface.has_open_group)
    position = stretched(age, texture)
    together, apart = profile(age, texture, "together"), profile(age, texture, "apart")
    slope_kernels = {
        "slope": np.outer(together, together),
        "slope_by_age": kernels.scaled(kernels.supple(position, texture["slope_length"]), apart),
    }
    terms = [
        Term("age", by_age, everywhere, curve_kernels, curve),
        Term("period", by_age, elapsed[None], slope_kernels),
    ]

    wander, walk, shock = kernels.wander(elapsed, texture["memory"]), kernels.walk(elapsed), np.eye(year.size)
    rare = np.diag(np.isin(year, list(exceptional)) & (year <= fitted_years[-1])).astype(float)
    every_age = {"walk": walk, "shock": shock, "exceptional": rare}
    scaled = {"wander_scaled": wander, "walk_scaled": walk, "shock_scaled": shock}
    some_ages = {
        "wander_by_age": kernels.wander(elapsed, texture["memory_by_age"]),
        "walk_by_age": walk,
        "shock_by_age": shock,
        "exceptional_by_age": rare,
    }
    terms.append(Term("period", by_year, profile(age, texture, "shock")[:, None], every_age))
    terms.append(Term("period", by_year, together[:, None], scaled))
    modes = kernels.leading_modes(kernels.smooth(position, texture["mode_length"]), _MOST_MODES, _SHARE_IN_MODES)
    terms.extend(Term("period", by_year, (mode * apart)[:, None], some_ages) for mode in modes)

    born = grid.births(year).astype(np.intp)
    births = np.arange(born.min(), born.max() + 1.0)
    cohort_kernels = {"cohort_smooth": kernels.supple(births, texture["cohort_smooth_length"])}
    if not grid.surface.grouped:  # A group of ages holds several cohorts, so their separate effects cannot be seen.
        cohort_kernels |= {
            "cohort_rough": kernels.rough(births, texture["cohort_rough_length"]),
            "cohort_single": np.eye(births.size),
            "cohort_uneven": np.diag(np.isin(births, _UNEVEN_BIRTHS)).astype(float),
        }
    terms.append(Term("cohort", born - born.min(), profile(age, texture, "cohort")[:, None], cohort_kernels))
    return Prior(curve[:, None] + np.outer(drift @ shape_basis(age), elapsed), terms)
