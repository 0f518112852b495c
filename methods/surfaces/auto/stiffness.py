"""A trend over the years that is stiffer, or more supple, than the evidence would have it."""

from dataclasses import replace

import numpy as np

from methods.surfaces.auto.belief import Belief
from methods.surfaces.auto.by_year import LASTING, PASSING
from methods.surfaces.auto.evidence import EXCESS
from methods.surfaces.auto.model import Inference, fit_auto
from methods.surfaces.auto.search import search
from methods.surfaces.fit import Estimate, SurfaceFit

_HELD = 1e-3
_FREE = 1.0
"""Spreads of a log amplitude: of one that is not to move, and of a shock's, which takes up the difference."""


def fit_stiffened(inference: Inference, stiffness: float) -> SurfaceFit:
    """The fit with the variance of every lasting change in the trend divided by `stiffness`.

    The choice moves the estimates, and every draw with them. Their errors stay as the evidence has them, since a
    stiffer trend is a view of the past, and makes the future no surer.
    """
    found = inference.found
    names = list(found.evidence.names)
    chosen = found.amplitudes | {name: found.amplitudes[name] / np.sqrt(stiffness) for name in LASTING}
    spread = np.where(np.isin(names, PASSING), _FREE, _HELD)
    belief = Belief(names, np.log([chosen[name] for name in names]), np.diag(spread**2))
    given_dispersion = 1.0 if EXCESS in names else inference.dispersion
    refound = search(inference.grid, inference.prior, belief, given_dispersion, replace(found, amplitudes=chosen))

    own, stiffened = fit_auto(inference), fit_auto(replace(inference, found=refound))
    return replace(
        stiffened,
        fitted=_centred_as(own.fitted, stiffened.fitted),
        onward=lambda further: _centred_as(own.onward(further), stiffened.onward(further)),
    )


def _centred_as(estimate: Estimate, other: Estimate) -> Estimate:
    return replace(estimate.moved(other.centre - estimate.centre), cohort=other.cohort)
