"""Fitting the model: which years were exceptional, whether deaths are overdispersed, and the estimates that follow."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from methods.arrays import Floats
from methods.surfaces.auto.by_duration import duration_prior
from methods.surfaces.auto.by_year import ORDINARY, PANDEMICS, PASSING, WORLD_WARS, year_prior
from methods.surfaces.auto.centred import centred_on
from methods.surfaces.auto.constants import Constants
from methods.surfaces.auto.evidence import EXCESS
from methods.surfaces.auto.posterior import Posterior
from methods.surfaces.auto.search import Found, search
from methods.surfaces.auto.terms import CELL, Prior
from methods.surfaces.fit import Estimate, SurfaceFit, component
from methods.surfaces.grid import Grid
from methods.surfaces.overdispersion import excess_scatter
from methods.surfaces.select.conventions import reached_ages
from methods.surfaces.standard import Standard

_EXCEPTIONAL = 4.0
"""Standard errors. An ordinary year's shock is this large about once in 16,000 years."""
_MOST_PASSES = 4
_SPREAD_OF_EXCESS = 1.5
"""The prior standard deviation of the log of that excess's amplitude: vague."""
_AGE_DIGITS = 6
"""Ages that differ only beyond these decimals are one age."""


@dataclass(frozen=True, eq=False)
class Inference:
    """The end of the search, with what is needed to carry it to other cells."""

    grid: Grid
    found: Found
    prior: Prior
    prior_further: Callable[[int], Prior]
    exceptional: Sequence[float]
    dispersion: float


def infer(
    grid: Grid, constants: Constants, *, shaped: bool = True, shocks: bool = True, dispersion: float | None = None
) -> Inference:
    """Search for the amplitudes; and again, from there, if the fit shows exceptional years or overdispersion."""
    surface, belief = grid.surface, constants.belief.leaning(constants.lean)
    shape = constants.shape if shaped else None
    with_data = grid.times_with_data
    looks_for_shocks = shocks and surface.axis == "year"
    exceptional = [year for year in with_data.tolist() if year in PANDEMICS + WORLD_WARS] if looks_for_shocks else []

    def prior_further(further: int) -> Prior:
        if surface.axis == "duration":
            prior = duration_prior(grid, constants.texture, shape, constants.tendency, further)
        else:
            prior = year_prior(grid, constants.texture, shape, constants.tendency, exceptional, further)
        return centred_on(Standard.of(surface), prior, further) if constants.on_standard else prior

    if dispersion is None and (excess := excess_scatter(grid)):
        belief = belief.with_another(EXCESS, np.sqrt(excess), _SPREAD_OF_EXCESS)
    found = None
    for passes_left in reversed(range(_MOST_PASSES)):
        prior = prior_further(0)
        found = search(grid, prior, belief, dispersion or 1.0, found)
        standing_out = set(_outlying_years(grid, found)) - set(exceptional) if looks_for_shocks else set()
        if not (standing_out and passes_left):
            break
        exceptional = sorted({*exceptional, *standing_out})
    assert found is not None
    return Inference(grid, found, prior, prior_further, exceptional, dispersion or found.dispersion)


def fit_auto(inference: Inference) -> SurfaceFit:
    """The estimates that an inference gives."""
    grid, found = inference.grid, inference.found
    everywhere = np.ones(grid.shape, dtype=bool)
    whole = Posterior(found, inference.prior, everywhere)
    solution = found.solution
    kept = found.amplitudes[CELL] ** 2 * solution.weights
    parameters: dict[str, float | str] = {"overdispersion": inference.dispersion}
    if inference.exceptional:
        parameters["exceptional_years"] = ", ".join(f"{year:g}" for year in inference.exceptional)
    names = list(found.evidence.names)
    amplitudes = {"amplitude": names, "value": [found.amplitudes[name] for name in names]}
    unsettled = "The search for the amounts of smoothing stopped short of their best values. Compare method=whittaker."
    return SurfaceFit(
        grid=grid,
        fitted=_with_own_noise(inference, whole),
        onward=partial(_onward, inference),
        dof=float(kept.sum() + (solution.weights * (1 - kept)) @ solution.signal_variance),
        dispersion=inference.dispersion,
        underlying=lambda: Posterior(found, inference.prior, everywhere, PASSING).mean.reshape(grid.shape),
        components=partial(_components, inference, whole),
        parameters=parameters,
        tables={"amplitudes": pd.DataFrame(amplitudes | {"error_of_log": np.sqrt(found.doubt.diagonal())})},
        warnings=() if found.converged else (unsettled,),
        exceptional=tuple(inference.exceptional),
    )


def _with_own_noise(inference: Inference, whole: Posterior) -> Estimate:
    """Add each cell's own noise, of variance σ², to the sum of the terms.

    The cell keeps the share k = σ² w of its residual. So the terms' error counts (1 - k) times, and the noise has the
    variance σ² (1 - k) left.
    """
    grid, solution = inference.grid, inference.found.solution
    noise = inference.found.amplitudes[CELL] ** 2
    own, kept = np.zeros(grid.shape), np.zeros(grid.shape)
    own[grid.observed] = noise * solution.pull
    kept[grid.observed] = noise * solution.weights
    centre = whole.mean.reshape(grid.shape) + own
    noise_left = noise * np.maximum(1 - kept, 0)

    def draw(count: int, rng: np.random.Generator) -> Floats:
        errors = (whole.draw(count, rng) - whole.mean).reshape(count, *grid.shape)
        return centre + (1 - kept) * errors + np.sqrt(noise_left) * rng.standard_normal(errors.shape)

    variance = (1 - kept) ** 2 * whole.variance.reshape(grid.shape) + noise_left
    return Estimate(centre, np.sqrt(variance), draw, whole.part("cohort").reshape(grid.shape))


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
        ordinary = [name for name in term.kernels if name in ORDINARY]
        if ordinary:
            pattern[:] = term.loading[:, 0] * np.linalg.norm([found.amplitudes[name] for name in ordinary])
    variance = lasting.variance.reshape(shape).copy()
    variance[:, 1:] += (patterns**2).sum(axis=0)[:, None] + found.amplitudes[CELL] ** 2

    def draw(count: int, rng: np.random.Generator) -> Floats:
        paths = lasting.draw(count, rng).reshape(count, *shape)
        paths[:, :, 1:] += patterns.T @ rng.standard_normal((count, len(patterns), further))
        paths[:, :, 1:] += found.amplitudes[CELL] * rng.standard_normal((count, len(cells), further))
        return paths

    return Estimate(centre, np.sqrt(variance), draw, lasting.part("cohort").reshape(shape))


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


def _outlying_years(grid: Grid, found: Found) -> list[float]:
    """The years in which a shock to every age would be `_EXCEPTIONAL`, by the score test for one more coefficient.

    With x marking the year's cells, the score is x'w(z - Zβ), and its variance x'Wx - x'WZ Σ Z'Wx.
    """
    solution, design = found.solution, found.evidence.design
    in_year = np.nonzero(grid.observed)[1][:, None] == np.arange(grid.shape[1])  # (cells, years)
    projected = design.transposed_times(solution.weights[:, None] * in_year)
    variance = solution.weights @ in_year - (projected * (solution.covariance @ projected)).sum(axis=0)
    outlying = (variance > 0) & ((solution.pull @ in_year) ** 2 > _EXCEPTIONAL**2 * variance)
    return grid.surface.times[outlying].tolist()
