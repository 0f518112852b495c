"""Where the data are too thin, or of the wrong shape, for a model that gives each age, year or cohort a parameter."""

from collections.abc import Iterator

import numpy as np

from methods.arrays import Floats, Indices
from methods.columns import name_ages
from methods.notices import Notice, advice, has_key, key
from methods.surfaces.classical.estimate import Problem
from methods.surfaces.classical.models import APC, CBD, cohort_index
from methods.surfaces.grid import Grid, weights_by_time

_FEW_DEATHS = 20
"""Behind one parameter. With fewer, its standard error is over 20% of a rate, and it is mostly noise."""
_STRAIGHT_FROM = 30
"""Below this age the log of mortality is far from a straight line in every population."""
_MOST_NAMED = 4


def model_warnings(grid: Grid, problem: Problem, rank: int) -> list[Notice]:
    """`grid` has all the data, the problem those that were fitted, and `rank` is the parameters that they fix."""
    found = [*_undetermined(problem, rank), *_young_ages(problem), *_part_weights(problem)]
    if grid.surface.has_deaths:
        found += [*_thin_ages(grid, problem), *_thin_years(problem), *_thin_cohorts(problem)]
    return [*found, *_crude_start(grid, problem)]


def _undetermined(problem: Problem, rank: int) -> Iterator[Notice]:
    """As with an age seen in one year alone under Lee-Carter, or data in every fifth year under APC."""
    model = problem.model
    loose = sum(int(known.sum()) for known in problem.known) - model.constraints - rank
    if loose > 0:
        yield Notice(
            "surface_parameters_undetermined",
            f"The cells that have data leave {loose} of the parameters of method={model.name} undetermined, so its "
            "rates in other cells, and its projection, are partly arbitrary. Leave out ages or years that have "
            f"hardly any cells, or use {key('method')}=auto.",
        )


def _young_ages(problem: Problem) -> Iterator[Notice]:
    youngest = problem.age[problem.grid.observed.any(axis=1)][0]
    if isinstance(problem.model, CBD) and youngest < _STRAIGHT_FROM:
        yield Notice(
            "cbd_at_young_ages",
            f"method=cbd is a straight line in age, which mortality is not below about {_STRAIGHT_FROM}, so its rates "
            f"are wrong there and bent elsewhere. Set {key('dataset.min_age')}=50, or use {key('method')}=lee_carter.",
            ages=problem.grid.surface.ages[problem.age < _STRAIGHT_FROM],
        )


def _part_weights(problem: Problem) -> Iterator[Notice]:
    """A year's index is fitted to that year alone, so scaling its deaths and exposure alike does not move it."""
    surface = problem.grid.surface
    if surface.weights is None:
        return
    largest = weights_by_time(surface)
    lessened = (largest > 0) & (largest < largest.max())
    if lessened.any():
        yield Notice(
            "part_weight_ignored",
            f"method={problem.model.name} gives each year a level of its own, so a weight between 0 and 1 leaves the "
            f"rates of {_listed(surface.times[lessened])}, and their pull on a projection, almost as they were. Use a "
            "weight of 0, or method=auto.",
            keys=filter(has_key, ["study.year_weights"]),
        )


def _thin_ages(grid: Grid, problem: Problem) -> Iterator[Notice]:
    thin = grid.deaths.sum(axis=1) < _FEW_DEATHS
    if "age" in problem.model.blocks.values() and thin.any():
        yield Notice(
            "thin_ages",
            f"method={problem.model.name} gives each age parameters of its own, and at "
            f"{name_ages(grid.surface.ages[thin])} they rest on fewer than {_FEW_DEATHS} deaths. Neither the rates "
            f"nor their intervals can be trusted there. Narrow the ages, or use {key('method')}=auto.",
            ages=grid.surface.ages[thin],
        )


def _thin_years(problem: Problem) -> Iterator[Notice]:
    grid = problem.grid
    thin = grid.observed.any(axis=0) & (grid.deaths.sum(axis=0) < _FEW_DEATHS)
    if thin.any():
        yield Notice(
            "thin_years",
            f"method={problem.model.name} gives each year a level of its own, and in "
            f"{_listed(grid.surface.times[thin])} it rests on fewer than {_FEW_DEATHS} deaths. The first and last "
            f"years alone set the pace of a projection. Leave out years so thin, or use {key('method')}=auto.",
        )


def _thin_cohorts(problem: Problem) -> Iterator[Notice]:
    """A cohort's noise is carried on as it ages. The ARIMA also starts from the latest, and learns from them all."""
    grid, model = problem.grid, problem.model
    if not isinstance(model, APC):
        return
    cohort = cohort_index(*grid.shape)
    fitted: Indices = np.unique(cohort[grid.observed])
    is_thin = np.bincount(cohort.ravel(), grid.deaths.ravel())[fitted] < _FEW_DEATHS
    if is_thin.any():
        births = np.rint(grid.surface.times[0] - grid.surface.ages[-1]) + fitted[is_thin]
        cure = advice("narrow the ages", f"raise {key('method.clip')}", f"use {key('method')}=auto")
        yield Notice(
            "thin_cohorts",
            f"method=apc gives each cohort an effect of its own, and for those born in {_listed(births)} it rests on "
            f"fewer than {_FEW_DEATHS} deaths. A projection carries that noise into their old age. {cure}",
        )


def _crude_start(grid: Grid, problem: Problem) -> Iterator[Notice]:
    if problem.model.jump_off != "crude":
        return
    surface, deaths = grid.surface, grid.deaths[:, -1]
    if (lacking := deaths == 0).any():
        where = "every age" if lacking.all() else name_ages(surface.ages[lacking])
        yield Notice(
            "crude_start_lacking",
            f"{key('method.jump_off')}=crude needs deaths that count in {surface.times[-1]:g}, and at {where} "
            "there are none, so a projection starts from the fitted rates there. Select ages and a last year "
            "that have deaths.",
            ages=surface.ages[lacking],
        )
    if surface.has_deaths and (thin := ~lacking & (deaths < _FEW_DEATHS)).any():
        yield Notice(
            "crude_start_noisy",
            f"{key('method.jump_off')}=crude starts a projection from fewer than {_FEW_DEATHS} deaths at "
            f"{name_ages(surface.ages[thin])}, and keeps their noise in every later year. Use "
            f"{key('method.jump_off')}=fitted.",
            ages=surface.ages[thin],
        )


def _listed(years: Floats) -> str:
    named = ", ".join(f"{year:g}" for year in years[:_MOST_NAMED])
    return named if years.size <= _MOST_NAMED else f"{named} and {years.size - _MOST_NAMED} more years"
