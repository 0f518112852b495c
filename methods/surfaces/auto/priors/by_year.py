"""The prior for age by calendar year.

    η(x, t) = curve(x) + (t - t₀) slope(x) + Σ_k mode_k(x) period_k(t) + Σ_j reach_j(x) cohort_j(t - x) + noise(x, t)

t₀ is the mean year of the data. Each period series is a sum of changes that last, changes that ebb, and shocks of one
year. A cohort effect is the only term that a projection carries to other ages, so it must not be left to make up for
what the modes cannot follow: they are as many as the ages need, and no broad cohort effect is read from childhood.
"""

from collections.abc import Mapping

import numpy as np

from methods.arrays import Floats
from methods.surfaces.auto.priors import kernels
from methods.surfaces.auto.priors.age_curve import Texture, curve_prior, profile, shape_basis, stretched
from methods.surfaces.auto.priors.terms import CELL, Prior, Term
from methods.surfaces.grid import Grid

PANDEMICS = (1918, 2020, 2021, 2022)
WORLD_WARS = (*range(1914, 1920), *range(1939, 1946))
"""Years that are exceptional before the data are seen. The data may add others."""
ORDINARY = ("shock", "shock_scaled", "shock_by_age")
PASSING = (*ORDINARY, "exceptional", "exceptional_by_age")
"""The kernels of what lasts one year."""
LASTING = (
    *("walk", "wander_scaled", "walk_scaled"),
    *("wander_by_age", "swell_by_age", "walk_by_age", "wander_infant", "walk_infant", "walk_oldest"),
)
"""The kernels of the changes in the trend, which outlast their year."""
STEADY = ("steady", "steady_throughout")
"""The kernels of a pace that lasts for ever."""
_UNEVEN_BIRTHS = (1914, 1915, 1916, 1917, 1918, 1919, 1920, 1940, 1941, 1944, 1945, 1946, 1947)
"""Years of birth around the world wars. Births bunched within them, so those cohorts' exposure is often misjudged."""
_TYPICAL_PACE = 0.015
"""It gives the two shapes of a steady pace about the same size."""
_STANDING_STILL = (85, 105)
"""The ages over which a steady pace dies away. The rates of centenarians have barely moved anywhere."""
_FEWEST_MODES = 2
_AGES_TO_A_MODE = 16
"""Stretched years of age for each further mode. A whole life has 14, and ages 60 to 89 have 4."""
_OLDEST = (85, 110)
"""The ages over which the series of the oldest lives takes hold."""
_COMING_OF_AGE = (10, 25)
_GROWING_OLD = (25, 60)
"""The ages over which a cohort's effect in youth begins, and those over which it gives way to its effect in age."""


def year_prior(
    grid: Grid,
    texture: Texture,
    shape: Floats | None,
    drift: Floats,
    exceptional: Mapping[float, float],
    further: int = 0,
) -> Prior:
    """The prior over the grid's years and `further` more.

    `drift` is the mean yearly change at the shape's ages, and `exceptional` the relative variance of those years.
    """
    age = grid.middle_ages
    year = grid.surface.times[0] + np.arange(grid.shape[1] + further)
    elapsed = year - grid.times_with_data.mean()
    severity = np.array([exceptional.get(each, 0.0) for each in year])
    by_age = np.arange(age.size)[:, None]

    curve, curve_kernels = curve_prior(age, shape, texture, grid.surface.has_open_group)
    usual_pace = drift @ shape_basis(age)
    terms = [
        Term("age", by_age, np.ones((1, 1)), curve_kernels, curve),
        Term("period", by_age, elapsed[None], _steady_kernels(age, usual_pace)),
        *_broad_periods(age, elapsed, severity, texture),
        *_periods_by_age(age, elapsed, severity, texture),
        *_periods_at_the_ends(age, elapsed, texture),
        *_cohorts(grid, year, texture),
    ]
    noises = {CELL: profile(age, texture, "cell")[:, None] ** 2, "exceptional_cell": severity[None]}
    return Prior(curve[:, None] + np.outer(usual_pace, elapsed), terms, noises)


def _steady_kernels(age: Floats, usual_pace: Floats) -> dict[str, Floats]:
    """Of a departure from the usual pace that never fades: level, or shaped as the usual pace of adults is.

    It has no finer shape, since a pace that is kept up at some ages and not at their neighbours ends in absurdity.
    It dies away in old age, whose small and precise changes would otherwise set the pace of every age. Only rates
    that are too smooth to be a nation's, such as those built from an improvement scale, may keep it up `throughout`.
    """
    as_adults = np.maximum(usual_pace / _TYPICAL_PACE, -1)
    throughout = 1 + np.outer(as_adults, as_adults)
    return {"steady": kernels.scaled(throughout, 1 - _ramp(age, *_STANDING_STILL)), "steady_throughout": throughout}


def _broad_periods(age: Floats, elapsed: Floats, severity: Floats, texture: Texture) -> list[Term]:
    """One series that is strongest in old age, as influenza is, and one that is strongest at working ages."""
    walk, shock = kernels.walk(elapsed), np.eye(elapsed.size)
    of_the_old = {"walk": walk, "shock": shock, "exceptional": np.diag(severity)}
    scaled = {
        "slope": kernels.wander(elapsed, texture["slope_memory"]),
        "wander_scaled": kernels.wander(elapsed, texture["memory"]),
        "walk_scaled": walk,
        "shock_scaled": shock,
    }
    return [_period(profile(age, texture, "shock"), of_the_old), _period(profile(age, texture, "together"), scaled)]


def _periods_by_age(age: Floats, elapsed: Floats, severity: Floats, texture: Texture) -> list[Term]:
    """A series for each wave over the ages.

    Each kind of change has its own smoothness over age, and so its own variance in each wave. A *swell* is a smooth
    rise or fall that ebbs in the end, as deaths from AIDS did among young men.
    """
    position = stretched(age, texture)
    count = _FEWEST_MODES + int(np.ptp(position) / _AGES_TO_A_MODE)
    waves = kernels.leading_shapes(kernels.smooth(position, texture["walk_length"]), count)  # (waves, ages)
    over_years_and_ages = {
        "slope_by_age": (kernels.wander(elapsed, texture["slope_memory_by_age"]), texture["slope_length"]),
        "wander_by_age": (kernels.wander(elapsed, texture["memory_by_age"]), texture["wander_length"]),
        "swell_by_age": (kernels.supple(elapsed, texture["swell_years"]), texture["swell_length"]),
        "walk_by_age": (kernels.tethered_walk(elapsed, texture["walk_years"]), texture["walk_length"]),
        "shock_by_age": (np.eye(elapsed.size), texture["shock_length"]),
        "exceptional_by_age": (np.diag(severity), texture["walk_length"]),
    }
    of_waves: list[dict[str, Floats]] = [{} for _ in waves]
    for name, (over_years, length) in over_years_and_ages.items():
        variances = (waves @ kernels.smooth(position, length) * waves).sum(axis=1)
        for of_wave, variance in zip(of_waves, variances, strict=True):
            of_wave[name] = variance * over_years

    apart = profile(age, texture, "apart")
    return [_period(wave * apart, of_wave) for wave, of_wave in zip(waves, of_waves, strict=True)]


def _periods_at_the_ends(age: Floats, elapsed: Floats, texture: Texture) -> list[Term]:
    """Infants die of causes of their own. The oldest rates move with the quality of the records, which is no trend."""
    terms = []
    if (is_infant := age < 1).any():
        wander = kernels.wander(elapsed, texture["memory_by_age"])
        terms.append(_period(is_infant.astype(float), {"wander_infant": wander, "walk_infant": kernels.walk(elapsed)}))
    if age[-1] > _OLDEST[0]:
        walk = kernels.tethered_walk(elapsed, texture["oldest_years"])
        terms.append(_period(_ramp(age, *_OLDEST), {"walk_oldest": walk}))
    return terms


def _cohorts(grid: Grid, year: Floats, texture: Texture) -> list[Term]:
    """A cohort's broad effects in age and in youth, which are independent, and the ripples of single years of birth.

    As one broad effect gives way to the other, their squared weights add up to 1.
    """
    age, born = grid.middle_ages, grid.births(year).astype(np.intp)
    births, index = np.arange(born.min(), born.max() + 1.0), born - born.min()
    turn = np.pi / 2 * _ramp(age, *_GROWING_OLD)
    in_age = np.sin(turn) * profile(age, texture, "cohort")
    of_age = {"cohort_smooth": kernels.supple(births, texture["cohort_smooth_length"])}
    terms = [Term("cohort", index, in_age[:, None], of_age)]
    if age[0] < _GROWING_OLD[1]:
        in_youth = np.cos(turn) * _ramp(age, *_COMING_OF_AGE)
        of_youth = {"cohort_young": kernels.supple(births, texture["cohort_young_length"])}
        terms.append(Term("cohort", index, in_youth[:, None], of_youth))
    if not grid.surface.grouped:  # A group of ages holds several cohorts, so their separate effects cannot be seen.
        ripples = {
            "cohort_rough": kernels.rough(births, texture["cohort_rough_length"]),
            "cohort_single": np.eye(births.size),
            "cohort_uneven": np.diag(np.isin(births, _UNEVEN_BIRTHS)).astype(float),
        }
        terms.append(Term("cohort", index, profile(age, texture, "ripple")[:, None], ripples))
    return terms


def _period(mode: Floats, over_years: dict[str, Floats]) -> Term:
    """A series over the years, which moves each age in proportion to `mode`."""
    years = len(next(iter(over_years.values())))
    return Term("period", np.arange(years)[None], mode[:, None], over_years)


def _ramp(age: Floats, start: float, end: float) -> Floats:
    """0 up to `start` and 1 from `end`, with no corner at either."""
    return np.sin(np.interp(age, [start, end], [0, np.pi / 2])) ** 2
