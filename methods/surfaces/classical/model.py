"""Fitting a classical model, and the estimates and projections that follow from its parameters."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator

from methods.arrays import Floats
from methods.errors import NotApplicable
from methods.notices import key
from methods.resampling.bounds import percentile
from methods.resampling.scheme import Scheme
from methods.resampling.schemes import NoBootstrap, Parametric
from methods.surfaces.classical import series
from methods.surfaces.classical.checks import model_warnings
from methods.surfaces.classical.estimate import Problem, replicate
from methods.surfaces.classical.models import APC, CBD, Blocks, SurfaceModel, cohort_index
from methods.surfaces.fit import Estimate, SurfaceFit, component
from methods.surfaces.grid import Grid
from methods.surfaces.surface import FEWEST

_FEWEST_COHORTS = 6
"""The ARIMA has three parameters, which are estimated from the changes between cohorts."""


def fit_classical(grid: Grid, model: SurfaceModel, scheme: Scheme, rng: Generator) -> SurfaceFit:
    """Estimate the parameters, and again in each of the scheme's replicates."""
    if grid.surface.axis != "year":
        raise NotApplicable(
            f"method={model.name} is a model of calendar years, and this surface is by duration. Use "
            f"{key('method')}=auto, whittaker or pspline."
        )
    problem = Problem(model, _usable(grid, model))
    sets_drift = model.sets_drift(grid.surface)
    if (problem.grid.observed.any(axis=0) & sets_drift).sum() < FEWEST:
        raise NotApplicable(f"method={model.name} can fit too few of {key('method.drift_years')}. Choose more years.")
    estimated = problem.estimate()
    blocks = model.identified(problem.split(estimated.vector[None]), problem.known)
    parameters = Parameters(grid, problem, blocks, blocks)
    centre = parameters.log_force(0)[0]

    dispersion = _dispersion(scheme, problem.grid.dispersion(centre, estimated.rank))
    fitted = Estimate(centre, cohort=parameters.cohort_effects(0))
    failures: tuple[str, ...] = ()
    if not isinstance(scheme, NoBootstrap):
        vectors, failures = replicate(problem, estimated, scheme, dispersion, rng)
        replicates = model.identified(problem.split(vectors), problem.known)
        parameters = Parameters(grid, problem, blocks, replicates, dispersion)
        fitted = replace(fitted, draw=partial(parameters.log_force, 0), draws=len(vectors), in_turn=True)

    drifts = {
        f"drift_{name}": float(series.drift_of(block[0], known & sets_drift))
        for (name, along), block, known in zip(model.blocks.items(), blocks, problem.known, strict=True)
        if along == "year"
    }
    return SurfaceFit(
        grid=grid,
        fitted=fitted,
        onward=parameters.onward,
        dof=float(estimated.rank),
        dispersion=dispersion,
        components=partial(parameters.components, bounded=fitted.draw is not None),
        parameters=drifts,
        warnings=(*failures, *model_warnings(grid, problem, estimated.rank)),
    )


def _dispersion(scheme: Scheme, seen: float) -> float:
    """The variance of deaths that the scheme allows for, as a multiple of chance, where the residuals show `seen`."""
    if isinstance(scheme, NoBootstrap):
        return 1.0
    if isinstance(scheme, Parametric):
        return max(seen, 1.0) if scheme.overdispersion == "estimate" else scheme.overdispersion
    return seen


@dataclass(frozen=True, eq=False)
class Parameters:
    """The estimated blocks, and those of the replicates, which are the same if there are none."""

    grid: Grid
    """All the data. The problem's grid lacks any cohorts that were clipped."""
    problem: Problem
    estimated: Blocks
    replicates: Blocks
    dispersion: float = 0.0
    """The variance of deaths in the replicates, as a multiple of chance. With no replicates there is none."""

    def completed(self, further: int, count: int = 1, rng: Generator | None = None) -> Blocks:
        """The blocks at every point, with `further` more years: central, or simulated from the replicates in turn."""
        model, known = self.problem.model, self.problem.known
        source = self.estimated if rng is None else self.replicates
        blocks = [block[np.arange(count) % len(block)] for block in source]
        periods = []
        for place, along in enumerate(model.blocks.values()):
            if along == "age":
                blocks[place] = series.interpolated(blocks[place], known[place])
            elif along == "cohort":
                blocks[place] = series.cohort_path(blocks[place], known[place], further, rng)
            else:
                periods.append(place)
        indices = np.stack([blocks[place] for place in periods], axis=1)
        sets_drift = model.sets_drift(self.grid.surface)
        walked = series.random_walk(indices, known[periods[0]], further, rng, model.drift_uncertainty, sets_drift)
        for place, index in zip(periods, walked.swapaxes(0, 1), strict=True):
            blocks[place] = index
        return blocks

    def log_force(self, further: int, count: int = 1, rng: Generator | None = None) -> Floats:
        """(count, ages, years): over the fitted years or, if there are `further` ones, from the last fitted year."""
        blocks = self.completed(further, count, rng)
        return self.problem.model.log_force(self._from_last_year(blocks) if further else blocks, self.problem.age)

    def onward(self, further: int) -> Estimate:
        def paths(count: int = 1, rng: Generator | None = None) -> Floats:
            found = self.log_force(further, count, rng)
            return self._from_crude_rates(found, rng) if self.problem.model.jump_off == "crude" else found

        return Estimate(paths()[0], draw=paths, cohort=self.cohort_effects(further), in_turn=True)

    def cohort_effects(self, further: int) -> Floats | None:
        """The cohorts' part of the central `log_force`, (ages, years), if the model has one."""
        if not isinstance(self.problem.model, APC):
            return None
        ages, years = self.grid.shape
        blocks = self._from_last_year(self.completed(further)) if further else self.completed(0)
        return blocks[-1][0][cohort_index(ages, further + 1 if further else years)]

    def components(self, level: float, bounded: bool) -> pd.DataFrame:
        """Each block at the points that have data."""
        surface = self.problem.grid.surface
        first_born = np.rint(surface.times[0] - surface.ages[-1])
        tables = []
        for place, (name, along) in enumerate(self.problem.model.blocks.items()):
            known = self.problem.known[place]
            at = {"age": surface.ages, "year": surface.times, "cohort": first_born + np.arange(known.size)}[along]
            value, unknown = self.estimated[place][0, known], np.full(known.sum(), np.nan)
            bounds = percentile(self.replicates[place][:, known], level) if bounded else (unknown, unknown)
            tables.append(component(name, at[known], value, *bounds))
        return pd.concat(tables, ignore_index=True)

    def _from_crude_rates(self, paths: Floats, rng: Generator | None) -> Floats:
        """Paths (count, ages, years) moved to start at the last crude rates, at the ages that have deaths.

        A crude rate that rests on d deaths misses the true one by about 1 / √d, and a simulated path does so too.
        """
        grid = self.grid
        usable = grid.deaths[:, -1] > 0
        deaths = grid.deaths[usable, -1]
        start = grid.log_force(deaths / grid.exposure[usable, -1])
        if rng is not None and self.dispersion:
            start = start + np.sqrt(self.dispersion / deaths) * rng.standard_normal((len(paths), deaths.size))
        paths[:, usable] += (start - paths[:, usable, 0])[:, :, None]
        return paths

    def _from_last_year(self, blocks: Blocks) -> Blocks:
        last = self.problem.grid.shape[1] - 1
        directions = self.problem.model.blocks.values()
        return [block if along == "age" else block[:, last:] for block, along in zip(blocks, directions, strict=True)]


def _clipped(grid: Grid, model: APC) -> Grid:
    """Without the first and last cohorts."""
    if grid.surface.grouped or not np.allclose(np.diff(grid.surface.ages), 1):
        raise NotApplicable(
            f"method=apc follows each year of birth, so it needs single ages. Use {key('method')}=lee_carter."
        )
    cohort = cohort_index(*grid.shape)
    seen = np.unique(cohort[grid.observed])
    kept = seen[model.clip : seen.size - model.clip]
    clipped = grid.hiding(~np.isin(cohort, kept))
    if kept.size < _FEWEST_COHORTS or clipped.observed.any(axis=0).sum() < FEWEST:
        raise NotApplicable(
            f"method=apc needs {_FEWEST_COHORTS} cohorts besides the {model.clip} that it leaves out at each end, and "
            f"there are {seen.size} in all. Use more ages or years, or lower {key('method.clip')}."
        )
    return clipped


def _with_two_ages_a_year(grid: Grid) -> Grid:
    """One age cannot fix both the level and the slope of a year's line, so such a year is filled in like a gap."""
    usable = grid.hiding(grid.observed.sum(axis=0) < 2)
    if usable.observed.any(axis=0).sum() < FEWEST:
        raise NotApplicable(f"method=cbd needs {FEWEST} years with data at two ages or more. Use {key('method')}=auto.")
    return usable


def _usable(grid: Grid, model: SurfaceModel) -> Grid:
    """The cells to which the model is fitted."""
    if isinstance(model, APC):
        return _clipped(grid, model)
    return _with_two_ages_a_year(grid) if isinstance(model, CBD) else grid
