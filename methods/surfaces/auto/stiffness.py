"""A trend over the years that is stiffer, or more supple, than the evidence would have it."""

from dataclasses import replace

import numpy as np

from methods.surfaces.auto.belief import Belief
from methods.surfaces.auto.by_year import LASTING, ORDINARY, RARE
from methods.surfaces.auto.evidence import EXCESS
from methods.surfaces.auto.model import Inference, fit_auto
from methods.surfaces.auto.search import search
from methods.surfaces.fit import SurfaceFit

_HELD = 1e-3
_FREE = 1.0
"""Spreads of a log amplitude: of one that is not to move, and of a shock's, which takes up the difference."""


def fit_stiffened(inference: Inference, stiffness: float) -> SurfaceFit:
    """The fit with the variance of every lasting change in the trend divided by `stiffness`, but its errors unchanged.

    A more supple trend would swallow a pandemic, so the shocks of exceptional years grow with it.
    """
    found = inference.found
    names = list(found.evidence.names)
    suppleness = 1 / np.sqrt(stiffness)
    factors = dict.fromkeys(LASTING, suppleness) | dict.fromkeys(RARE, max(suppleness, 1) ** 2)
    chosen = {name: amplitude * factors.get(name, 1) for name, amplitude in found.amplitudes.items()}
    spread = np.where(np.isin(names, ORDINARY), _FREE, _HELD)
    belief = Belief(names, np.log([chosen[name] for name in names]), np.diag(spread**2))
    given_dispersion = 1.0 if EXCESS in names else inference.dispersion
    refound = search(inference.grid, inference.prior, belief, given_dispersion, replace(found, amplitudes=chosen))
    return fit_auto(replace(inference, found=refound)).with_doubt_of(fit_auto(inference))
