"""A prior moved onto a standard table, so that its terms describe the log of the ratio to that table."""

from dataclasses import replace

import numpy as np

from methods.surfaces.auto.priors.terms import Prior
from methods.surfaces.select.conventions import attained_ages, select_period
from methods.surfaces.standard import Standard


def centred_on(standard: Standard, prior: Prior, further: int) -> Prior:
    """The standard takes the place of the mean of the age curve, which is the prior's first term.

    The rest of the mean stays: the steady improvement, or any selection that the prior expects beyond the standard's.
    After the surface's select period the standard's ultimate rates apply, so that the fit depends on age alone there.
    """
    surface, curve = standard.surface, prior.terms[0]
    assert curve.mean is not None
    if surface.axis == "year":
        ages, in_cells = surface.ages, standard.log_force(further)
    else:
        ages = attained_ages(surface)[0, 0] + np.arange(curve.size)
        in_cells = standard.log_force(further, ultimate_after=select_period(surface))
    rest = prior.mean - curve.mean[curve.index]
    return replace(prior, mean=in_cells + rest, terms=[replace(curve, mean=standard.ultimate(ages)), *prior.terms[1:]])
