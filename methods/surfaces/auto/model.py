"""The estimates that follow from an inference: in the cells, in the years to come, and of each part of the model."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from methods.arrays import Floats
from methods.notices import Notice, key
from methods.surfaces.auto.inference import Inference
from methods.surfaces.auto.priors.by_year import ORDINARY, PASSING
from methods.surfaces.auto.solver.posterior import Posterior
from methods.surfaces.fit import Estimate, SurfaceFit, component
from methods.surfaces.select.conventions import reached_ages

_AGE_DIGITS = 6
"""Ages that differ only beyond these decimals are one age."""


def fit_auto(inference: Inference) -> SurfaceFit:
    """The estimates that an inference gives."""
    grid, found = inference.grid, inference.found
    everywhere = np.ones(grid.shape, dtype=bool)
    whole = Posterior(found, inference.prior, everywhere)
    solution = found.solution
    kept = inference.prior.noise(found.amplitudes)[grid.observed] * solution.weights
    names = list(found.evidence.names)
    amplitudes = {"amplitude": names, "value": [found.amplitudes[name] for name in names]}
    unsettled = Notice(
        "search_unsettled",
        "The search for the amounts of smoothing stopped short of their best values. "
        f"Compare {key('method')}=whittaker.",
    )
    trend = inference.ordinary or inference
    lasting = Posterior(trend.found, trend.prior, everywhere, PASSING)
    return SurfaceFit(
        grid=grid,
        fitted=replace(_with_own_noise(inference, whole), cohort=lasting.part("cohort").reshape(grid.shape)),
        onward=partial(_onward, trend),
        dof=float(kept.sum() + (solution.weights * (1 - kept)) @ solution.signal_variance),
        dispersion=inference.dispersion,
        underlying=lambda: lasting.mean.reshape(grid.shape),
        components=partial(_components, inference, whole),
        parameters={"overdispersion": inference.dispersion},
        tables={"amplitudes": pd.DataFrame(amplitudes | {"error_of_log": np.sqrt(found.doubt.diagonal())})},
        warnings=() if found.converged and trend.found.converged else (unsettled,),
        exceptional=tuple(inference.exceptional),
    )


def _with_own_noise(inference: Inference, whole: Posterior) -> Estimate:
    """Add each cell's own noise, of variance σ², to the sum of the terms.

    The cell keeps the share k = σ² w of its residual. So the terms' error counts (1 - k) times, and the noise has the
    variance σ² (1 - k) left.
    """
    grid, solution = inference.grid, inference.found.solution
    noise = inference.prior.noise(inference.found.amplitudes)
    own, kept = np.zeros(grid.shape), np.zeros(grid.shape)
    own[grid.observed] = noise[grid.observed] * solution.pull
    kept[grid.observed] = noise[grid.observed] * solution.weights
    centre = whole.mean.reshape(grid.shape) + own
    noise_left = noise * np.maximum(1 - kept, 0)

    def draw(count: int, rng: np.random.Generator) -> Floats:
        draws = whole.errors(count, rng).T.reshape(*grid.shape, count)
        draws *= 1 - kept[..., None]
        draws += _scaled_normals(noise_left, count, rng)
        draws += centre[..., None]
        return np.moveaxis(draws, -1, 0)

    variance = (1 - kept) ** 2 * whole.variance.reshape(grid.shape) + noise_left
    return Estimate(centre, np.sqrt(variance), draw)


def _onward(inference: Inference, further: int) -> Estimate:
    """The last column's underlying level, and the columns after it, each with new shocks and noise of its own."""
    found, prior = inference.found, inference.prior_further(further)
    cells = np.zeros(prior.mean.shape, dtype=bool)
    cells[:, -further - 1 :] = True
    shape = (len(cells), further + 1)
    lasting = Posterior(found, prior, cells, without=PASSING)
    centre = lasting.mean.reshape(shape)

    # Shocks to come are independent of the past. Each term gives one pattern over age, (patterns, ages).
    patterns = np.zeros((len(prior.terms), len(cells)))
    for pattern, term in zip(patterns, prior.terms, strict=True):
        variances = [
            found.amplitudes[name] ** 2 * term.kernels[name][0, 0] for name in ORDINARY if name in term.kernels
        ]
        if variances:
            pattern[:] = term.loading[:, 0] * np.sqrt(sum(variances))
    patterns = patterns[patterns.any(axis=1)]
    noise = prior.noise(found.amplitudes)[:, prior.mean.shape[1] - further :]
    variance = lasting.variance.reshape(shape).copy()
    variance[:, 1:] += (patterns**2).sum(axis=0)[:, None] + noise

    def draw(count: int, rng: np.random.Generator) -> Floats:
        paths = lasting.errors(count, rng).T.reshape(*shape, count)
        paths[:, 1:] += np.tensordot(patterns.T, rng.standard_normal((len(patterns), further, count)), axes=1)
        paths[:, 1:] += _scaled_normals(noise, count, rng)
        paths += centre[..., None]
        return np.moveaxis(paths, -1, 0)

    return Estimate(centre, np.sqrt(variance), draw, lasting.part("cohort").reshape(shape))


def _scaled_normals(variance: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Independent noise in each cell, (ages, times, count)."""
    normals = rng.standard_normal((*variance.shape, count))
    normals *= np.sqrt(variance)[..., None]
    return normals


def _components(inference: Inference, whole: Posterior, level: float) -> pd.DataFrame:
    """Each part of the model, averaged over the cells of each year, cohort, age or duration."""
    grid, surface = inference.grid, inference.grid.surface
    age, time = np.meshgrid(surface.ages, surface.times, indexing="ij")
    reach = ndtri((1 + level) / 2)

    def averaged(name: str, along: Floats, parts: Collection[str], mean: Floats | float, centred: bool) -> pd.DataFrame:
        at, group, sizes = np.unique(along.ravel(), return_inverse=True, return_counts=True)
        averages = sparse.csr_array((1 / sizes[group], (group, np.arange(group.size))))
        value, error = whole.contrasts(averages, parts, centred=centred)
        known = averages @ np.broadcast_to(mean, grid.shape).ravel()
        value = value + known - (known.mean() if centred else 0)
        return component(name, at, value, value - reach * error, value + reach * error)

    mean = inference.prior.mean
    if surface.axis == "duration":
        curve = inference.prior.terms[0]
        assert curve.mean is not None
        ultimate = curve.mean[curve.index]
        tables = [
            averaged("ultimate", reached_ages(grid).round(_AGE_DIGITS), ["ultimate"], ultimate, False),
            averaged("selection", time, ["selection"], mean - ultimate, False),
        ]
    else:
        tables = [
            averaged("age", age, ["age", "period", "cohort"], mean, False),
            averaged("period", time, ["period"], mean, True),
            averaged("cohort", grid.births(surface.times), ["cohort"], 0.0, True),
        ]
    return pd.concat(tables, ignore_index=True)
