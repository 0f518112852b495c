"""`auto` on a whole surface: in each era, the average of the fits under each prior, weighted by their evidence.

The average is a mixture of normal distributions. With weights w, means m and variances v, its mean is M = Σ w m, and
its variance Σ w (v + (m - M)²). So its intervals are wider where the priors disagree.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from methods.arrays import Floats
from methods.graduators.auto import Auto
from methods.surfaces.auto.eras import eras_of, in_era, joined
from methods.surfaces.auto.inference import Inference, infer
from methods.surfaces.auto.model import fit_auto
from methods.surfaces.auto.priors.belief import Belief
from methods.surfaces.auto.priors.by_year import LASTING, PASSING, STEADY
from methods.surfaces.auto.priors.constants import Constants, priors_for
from methods.surfaces.auto.priors.near_standard import with_standard
from methods.surfaces.auto.solver.evidence import EXCESS
from methods.surfaces.auto.solver.search import search
from methods.surfaces.fit import Estimate, SurfaceFit
from methods.surfaces.grid import Grid
from methods.surfaces.standard import Standard
from methods.surfaces.surface import Surface

_TEMPER = 0.5
"""The power to which each evidence is raised. No prior is quite right, so the evidence alone would be too decisive."""
_NEGLIGIBLE = 1e-3
_HELD = 1e-3
_FREE = 1.0
"""Spreads of a log amplitude: of one that is not to move, and of the shocks and the steady pace, which take up the
difference."""


def fit_by_auto(grid: Grid, method: Auto, standard: Standard | None) -> SurfaceFit:
    """The fit with these settings, by reference to the standard table if there is one."""
    priors = priors_for(grid.surface.axis)
    if standard is not None:
        priors = with_standard(priors, standard)
    eras = eras_of(grid)
    if len(eras) == 1:
        fit = _fit_era(grid, method, priors)
    else:
        fit = joined(grid, eras, [_fit_era(in_era(grid, era), method, priors) for era in eras])
    if not fit.exceptional:
        return fit
    years = ", ".join(f"{year:g}" for year in fit.exceptional)
    return replace(fit, parameters={**fit.parameters, "exceptional_years": years})


def latest_era(surface: Surface) -> Surface:
    """The years that give the same projection as all of them do, for when nothing else is wanted."""
    first = eras_of(Grid.of(surface))[-1].start
    return surface.select(surface.time >= surface.times[first])


def _fit_era(grid: Grid, method: Auto, priors: Mapping[str, Constants]) -> SurfaceFit:
    dispersion = None if method.overdispersion == "estimate" else method.overdispersion
    under = partial(infer, grid, shaped=method.shape == "auto", shocks=method.shocks, dispersion=dispersion)
    inferences = {name: under(prior) for name, prior in priors.items()}
    if method.period_smoothing == 1:
        return averaged(inferences)
    return averaged(inferences, partial(fit_stiffened, stiffness=method.period_smoothing))


def averaged(inferences: Mapping[str, Inference], fitted: Callable[[Inference], SurfaceFit] = fit_auto) -> SurfaceFit:
    """One fit from those under the named priors. Its amplitudes and warnings are those of the weightiest."""
    if len(inferences) == 1:
        return fitted(*inferences.values())
    every_weight = softmax([_TEMPER * inference.found.log_evidence for inference in inferences.values()])
    kept = every_weight > _NEGLIGIBLE
    weights = every_weight[kept] / every_weight[kept].sum()
    fits = [fitted(inference) for inference, keep in zip(inferences.values(), kept, strict=True) if keep]

    leader = fits[weights.argmax()]
    dispersion = leader.dispersion + float(weights @ [fit.dispersion - leader.dispersion for fit in fits])
    shown_weights = {f"weight_{name}": float(weight) for name, weight in zip(inferences, every_weight, strict=True)}
    return replace(
        leader,
        fitted=_mixed([fit.fitted for fit in fits], weights),
        onward=lambda further: _mixed([fit.onward(further) for fit in fits], weights),
        dof=float(weights @ [fit.dof for fit in fits]),
        dispersion=dispersion,
        underlying=lambda: np.tensordot(weights, [fit.trend for fit in fits], axes=1),
        components=partial(_components, fits, weights),
        parameters={**leader.parameters, "overdispersion": dispersion, **shown_weights},
    )


def _mixed(estimates: Sequence[Estimate], weights: Floats) -> Estimate:
    centres = np.array([estimate.centre for estimate in estimates])
    centre, error = _moments(centres, np.array([estimate.error for estimate in estimates]), weights)

    def draw(count: int, rng: np.random.Generator) -> Floats:
        source = rng.choice(len(estimates), count, p=weights)
        draws = np.empty((count, *centre.shape))
        for place in np.unique(source):
            draw_from, chosen = estimates[place].draw, source == place
            assert draw_from is not None
            draws[chosen] = draw_from(int(chosen.sum()), rng)
        return draws

    cohort = np.tensordot(weights, np.array([estimate.cohort for estimate in estimates]), axes=1)
    return Estimate(centre, error, draw, cohort)


def _components(fits: Sequence[SurfaceFit], weights: Floats, level: float) -> pd.DataFrame:
    reach = ndtri((1 + level) / 2)
    tables = [fit.components(level) for fit in fits if fit.components is not None]
    values = np.array([table.value for table in tables])
    errors = np.array([(table.upper - table.value) / reach for table in tables])
    value, error = _moments(values, errors, weights)
    return tables[0].assign(value=value, lower=value - reach * error, upper=value + reach * error)


def _moments(means: Floats, errors: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The mixture's mean and standard error, from those of each fit, (fits, ...)."""
    mean = np.tensordot(weights, means, axes=1)
    return mean, np.sqrt(np.tensordot(weights, errors**2 + (means - mean) ** 2, axes=1))


def fit_stiffened(inference: Inference, stiffness: float) -> SurfaceFit:
    """A trend stiffer or more supple than the evidence would have it, with its errors unchanged.

    The variance of every change in the trend is divided by `stiffness`.
    """
    return fit_auto(_stiffened(inference, stiffness)).with_errors_of(fit_auto(inference))


def _stiffened(inference: Inference, stiffness: float) -> Inference:
    found = inference.found
    names = list(found.evidence.names)
    factors = dict.fromkeys((*LASTING, "slope"), 1 / np.sqrt(stiffness))
    chosen = {name: amplitude * factors.get(name, 1) for name, amplitude in found.amplitudes.items()}
    spread = np.where(np.isin(names, PASSING + STEADY), _FREE, _HELD)
    belief = Belief(names, np.log([chosen[name] for name in names]), np.diag(spread**2))
    given_dispersion = 1.0 if EXCESS in names else inference.dispersion
    refound = search(inference.grid, inference.prior, belief, given_dispersion, replace(found, amplitudes=chosen))
    ordinary = inference.ordinary and _stiffened(inference.ordinary, stiffness)
    return replace(inference, found=refound, ordinary=ordinary)
