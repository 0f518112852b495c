"""A trend over the years that is stiffer, or more supple, than the evidence would have it."""

from dataclasses import replace

import numpy as np

from methods.surfaces.auto.inference import Inference
from methods.surfaces.auto.model import fit_auto
from methods.surfaces.auto.priors.belief import Belief
from methods.surfaces.auto.priors.by_year import LASTING, PASSING, STEADY
from methods.surfaces.auto.solver.evidence import EXCESS
from methods.surfaces.auto.solver.search import search
from methods.surfaces.fit import SurfaceFit

_HELD = 1e-3
_FREE = 1.0
"""Spreads of a log amplitude: of one that is not to move, and of the shocks and the steady pace, which take up the
difference."""


def fit_stiffened(inference: Inference, stiffness: float) -> SurfaceFit:
    """The fit with the variance of every change in the trend divided by `stiffness`, but its errors unchanged."""
    return fit_auto(_stiffened(inference, stiffness)).with_doubt_of(fit_auto(inference))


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
