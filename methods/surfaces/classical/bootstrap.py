"""Pseudo-deaths about a fitted surface, and the parameters that they give."""

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats
from methods.errors import DegenerateFit, InvalidInput
from methods.notices import Notice, key
from methods.resampling.scheme import MAX_CELLS, Scheme
from methods.resampling.schemes import Parametric
from methods.sampling.deaths import draw_crude
from methods.surfaces.classical.estimate import Estimated, Problem
from methods.surfaces.grid import Grid

_VALUES_AT_ONCE = 100_000
"""Replicates times cells. Batches of this size stay in the processor's cache."""
_MANY_DEATHS = 5
"""Expected in a cell, times the dispersion. A residual must then be below -2.2 to give negative deaths."""
_FEWEST_RESIDUALS = 30
"""With fewer large cells than this, their residuals say too little to stand for one another."""


def replicate(
    problem: Problem, estimated: Estimated, scheme: Scheme, dispersion: float, rng: Generator
) -> tuple[Floats, tuple[Notice, ...]]:
    """The parameters of the replicates that could be fitted, (replicates, parameters), and a warning of any others."""
    grid = problem.grid
    cells = grid.deaths.size
    if scheme.replicates * cells > MAX_CELLS:
        raise InvalidInput(
            f"{scheme.replicates:,} replicates of {cells:,} cells is over the limit of {MAX_CELLS:,} values. Use "
            f"{key('bootstrap.replicates')}={MAX_CELLS // cells} or fewer."
        )
    rate = grid.rate(problem.model.log_force(problem.split(estimated.vector[None]), problem.age)[0])
    batch = max(_VALUES_AT_ONCE // cells, 1)
    found = []
    for done in range(0, scheme.replicates, batch):
        count = min(batch, scheme.replicates - done)
        if isinstance(scheme, Parametric):
            deaths = _parametric(grid, rate, count, dispersion, rng)
        else:
            deaths = _residual(grid, rate, count, estimated.rank, dispersion, rng)
        found.append(problem.refit(estimated, deaths))
    vectors = np.vstack(found)
    usable = np.isfinite(vectors).all(axis=1)
    if usable.all():
        return vectors, ()
    failures = f"{(~usable).sum():,} of {usable.size:,} bootstrap replicates could not be fitted"
    if usable.mean() <= 0.5:
        raise DegenerateFit(f"{failures}, too many for an interval. Narrow the ages, or use {key('method')}=auto.")
    return vectors[usable], (
        Notice("replicates_failed", f"{failures}. The interval rests on the others, and may be too narrow."),
    )


def _parametric(grid: Grid, rate: Floats, count: int, dispersion: float, rng: Generator) -> Floats:
    """New deaths from the fitted rates, (count, ages, years)."""
    rates = np.broadcast_to(rate.ravel(), (count, rate.size))
    crude = draw_crude(grid.exposure.ravel(), grid.surface.exposure_type, rates, rng, overdispersion=dispersion)
    return crude.reshape(count, *grid.shape) * grid.exposure


def _residual(grid: Grid, rate: Floats, count: int, dof: int, dispersion: float, rng: Generator) -> Floats:
    """The expected deaths, plus Pearson residuals drawn from other cells and widened for the parameters fitted.

    Residuals can be exchanged only where deaths are many. One death where 0.001 were expected is a residual of 30,
    which would wreck a large cell; and an ordinary residual would give a small cell negative deaths, which add to its
    mean once cut off at 0. So cells with few deaths are drawn as counts, with the variance that the residuals show.
    """
    expected = grid.exposure * rate
    variance = expected * (1 - rate) if grid.binomial else expected
    is_large = grid.observed & (variance >= _MANY_DEATHS * dispersion)
    if is_large.sum() < min(_FEWEST_RESIDUALS, grid.observed.sum()):
        return _parametric(grid, rate, count, dispersion, rng)

    spread, cells = np.sqrt(variance), grid.observed.sum()
    residuals = (grid.deaths - expected)[is_large] / spread[is_large]
    residuals = (residuals - residuals.mean()) * np.sqrt(cells / max(cells - dof, 1))
    deaths = expected + spread * rng.choice(residuals, (count, *grid.shape))
    if (grid.observed & ~is_large).any():
        deaths = np.where(is_large, deaths, _parametric(grid, rate, count, dispersion, rng))
    return np.clip(deaths, 0, grid.exposure if grid.binomial else None)
