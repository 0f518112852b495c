"""Maximum likelihood for a classical model, on the real deaths and on whole batches of pseudo-deaths."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import sparse

from methods.arrays import Floats, Indices, Mask
from methods.errors import DegenerateFit, InvalidInput, NotConverged
from methods.notices import Notice, key
from methods.resampling.scheme import MAX_CELLS, Scheme
from methods.resampling.schemes import Parametric
from methods.sampling.deaths import draw_crude
from methods.surfaces.classical.models import Blocks, SurfaceModel, cohort_index
from methods.surfaces.grid import Grid

_RIDGE = 0.1
"""The precision of a pull towards the starting values: that of a tenth of a death. It keeps a parameter finite when
all its cells are without deaths, and is lost among any that are not."""
_UNSEEN = 1e-12
"""A direction whose information is below this share of the largest leaves the log force unchanged."""
_MOST_STEPS = 300
_SETTLED = 1e-7
_SETTLED_REPLICATE = 1e-2
"""Twice the log likelihood still to be gained. A replicate is then within a tenth of a standard error of its top."""
_SHORTEST_STEP = 1e-6
_SHARED_STEPS = 30
"""A replicate that needs more has information unlike the real fit's, as when a thin age loses its only deaths."""
_LONGEST_MOVE = 1.0
"""Of any cell's log force in one step on a block. Newton's method on an exponential overshoots beyond it."""
_VALUES_AT_ONCE = 100_000
"""Replicates times cells. Batches of this size stay in the processor's cache."""
_MANY_DEATHS = 5
"""Expected in a cell, times the dispersion. A residual must then be below -2.2 to give negative deaths."""
_FEWEST_RESIDUALS = 30
"""With fewer large cells than this, their residuals say too little to stand for one another."""


@dataclass(frozen=True, eq=False)
class Estimated:
    """The parameters in one vector, the inverse of their information, and how many of them the data determine."""

    vector: Floats
    inverse: Floats
    rank: int


class Problem:
    """One model on one grid."""

    def __init__(self, model: SurfaceModel, grid: Grid) -> None:
        self.model, self.grid, self.age = model, grid, grid.middle_ages
        rows, columns = np.indices(grid.shape)
        directions: dict[str, Indices] = {"age": rows, "year": columns, "cohort": cohort_index(*grid.shape)}
        points = [directions[along].ravel() for along in model.blocks.values()]
        self._sums = [sparse.csr_array((np.ones(each.size), (each, np.arange(each.size)))) for each in points]
        """For each block, the matrix (points, cells) that adds up each point's cells."""
        self.known: list[Mask] = [each @ grid.observed.ravel() > 0 for each in self._sums]
        self._ends = np.cumsum([each.shape[0] for each in self._sums])
        self._start = np.hstack(model.start(grid.rough_fit(), self.age))

    def split(self, vectors: Floats) -> Blocks:
        """Parameters (sets, parameters) as blocks."""
        return np.split(vectors, self._ends[:-1], axis=1)

    def estimate(self) -> Estimated:
        """Fisher scoring, with the step halved until the likelihood rises."""
        deaths, vector = self.grid.deaths[None], self._start
        height, gradient = self._height_and_gradient(vector, deaths)
        for _ in range(_MOST_STEPS):
            inverse, rank = self._inverse_information(vector)
            step = gradient @ inverse
            if (gain := (step * gradient).sum()) < _SETTLED:
                return Estimated(vector[0], inverse, rank)
            length = 1.0
            while (trial := self._height_and_gradient(vector + length * step, deaths))[0] < height:
                if (length := length / 2) < _SHORTEST_STEP:  # The rise that is left is lost in rounding.
                    return Estimated(vector[0], inverse, rank)
            vector, (height, gradient) = vector + length * step, trial
        if gain < _SETTLED_REPLICATE:  # With few deaths the top is so flat that the last steps only creep.
            return Estimated(vector[0], inverse, rank)
        raise NotConverged(
            f"method={self.model.name} did not converge: the deaths are too few to fix its parameters. Narrow the "
            f"ages, or use {key('method')}=auto."
        )

    def refit(self, estimated: Estimated, deaths: Floats) -> Floats:
        """The parameters (replicates, parameters) for pseudo-deaths (replicates, ages, years); NaN where not found.

        All replicates share the real fit's information, so that a step for all of them is one matrix product. Those
        that this does not settle go on with their own.
        """
        vectors = np.tile(estimated.vector, (len(deaths), 1))
        heights, gradients = self._height_and_gradient(vectors, deaths)
        lengths, active = np.ones(len(deaths)), np.arange(len(deaths))
        for _ in range(_SHARED_STEPS):
            steps = gradients[active] @ estimated.inverse
            unsettled = (steps * gradients[active]).sum(axis=1) >= _SETTLED_REPLICATE
            active, steps = active[unsettled], steps[unsettled]
            if not active.size:
                break
            trials = vectors[active] + lengths[active, None] * steps
            height, gradient = self._height_and_gradient(trials, deaths[active])
            rose = height >= heights[active]
            moved = active[rose]
            vectors[moved], heights[moved], gradients[moved] = trials[rose], height[rose], gradient[rose]
            lengths[active] = np.where(rose, np.minimum(1.2 * lengths[active], 1), lengths[active] / 2)
        vectors[active] = self._refit_by_blocks(vectors[active], deaths[active])
        return vectors

    def _refit_by_blocks(self, vectors: Floats, deaths: Floats) -> Floats:
        """Newton's method on one block at a time (Goodman, 1979), from `vectors`; NaN where it does not settle.

        No two points of a block share a cell, so its information is diagonal and each replicate can afford its own.
        """
        active = np.arange(len(vectors))
        for _ in range(_MOST_STEPS):
            if not active.size:
                break
            moving = vectors[active]
            gain = sum(self._step_on_block(place, moving, deaths[active]) for place in range(len(self._sums)))
            vectors[active] = moving
            active = active[gain >= _SETTLED_REPLICATE]
        vectors[active] = np.nan
        return vectors

    def _step_on_block(self, place: int, vectors: Floats, deaths: Floats) -> Floats:
        """Move one block of `vectors`, in place. Returns twice the rise that this should give each log likelihood."""
        blocks, to_points = self.split(vectors), self._sums[place].T
        score, information = self.grid.slopes(self.model.log_force(blocks, self.age), deaths)
        slope = self.model.derivatives(blocks, self.age)[place]
        from_start = blocks[place] - self.split(self._start)[place]
        gradient = (score * slope).reshape(len(vectors), -1) @ to_points - _RIDGE * from_start
        curvature = (information * slope**2).reshape(len(vectors), -1) @ to_points + _RIDGE
        steepest = np.abs(np.broadcast_to(slope, score.shape)).max(axis=(1, 2))[:, None]
        step = np.clip(gradient / curvature, -_LONGEST_MOVE / steepest, _LONGEST_MOVE / steepest)
        blocks[place] += step  # The blocks are views of the vectors.
        return (step * gradient).sum(axis=1)

    def _height_and_gradient(self, vectors: Floats, deaths: Floats) -> tuple[Floats, Floats]:
        """The log likelihood with its ridge (sets,), and the derivative of that (sets, parameters)."""
        blocks, from_start = self.split(vectors), vectors - self._start
        log_force = self.model.log_force(blocks, self.age)
        score, _ = self.grid.slopes(log_force, deaths)
        slopes = zip(self._sums, self.model.derivatives(blocks, self.age), strict=True)
        gradient = np.hstack([(score * slope).reshape(len(vectors), -1) @ sums.T for sums, slope in slopes])
        height = self.grid.log_likelihood(log_force, deaths) - _RIDGE * (from_start**2).sum(axis=1) / 2
        return height, gradient - _RIDGE * from_start

    def _inverse_information(self, vector: Floats) -> tuple[Floats, int]:
        """(J'WJ + ridge)⁻¹ over the directions that change the log force, and their number."""
        blocks = self.split(vector)
        _, information = self.grid.slopes(self.model.log_force(blocks, self.age))
        slopes = zip(self._sums, self.model.derivatives(blocks, self.age), strict=True)
        rooted = sparse.vstack([sums * (np.sqrt(information) * slope).reshape(1, -1) for sums, slope in slopes])
        sizes, directions = np.linalg.eigh((rooted @ rooted.T).toarray())
        seen = sizes > _UNSEEN * sizes[-1]
        return directions[:, seen] / (sizes[seen] + _RIDGE) @ directions[:, seen].T, int(seen.sum())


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
