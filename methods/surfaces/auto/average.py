"""`auto` itself: the average of the fits under each prior, weighted by their evidence.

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
from methods.surfaces.auto.inference import Inference
from methods.surfaces.auto.model import fit_auto
from methods.surfaces.fit import Estimate, SurfaceFit

_TEMPER = 0.5
"""The power to which each evidence is raised. No prior is quite right, so the evidence alone would be too decisive."""
_NEGLIGIBLE = 1e-3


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
