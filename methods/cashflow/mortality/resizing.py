"""The same experience from a larger or a smaller block, to see what more data would be worth."""

import math

import numpy as np

from methods.arrays import Floats
from methods.errors import NotApplicable
from methods.experience import Experience
from methods.graduators.registry import graduator_named
from methods.notices import key


def resized(experience: Experience, scale: float) -> Experience:
    """Every exposure times `scale`, with the same luck at each age when that is counted in standard errors.

    With E the deaths that `auto` expects, the deaths D become scale × E + √scale × (D - E). Multiplying D by the
    scale would leave too much noise or too little, and fresh deaths would move the level of mortality by chance.
    """
    deaths, exposure = experience.counts(key("study.exposure_scale"))
    if not deaths.any():
        raise NotApplicable(
            f"The mortality data have no deaths, so {key('study.exposure_scale')} has nothing to scale."
        )
    expected = np.where(experience.observed, graduator_named("auto").fit(experience).fitted * exposure, 0)
    scaled = np.maximum(scale * expected + math.sqrt(scale) * (deaths - expected), 0)
    crude = scaled / np.where(exposure > 0, scale * exposure, 1)
    return experience.scaled(scale).with_crude(_with_total(crude, exposure, deaths.sum(), experience.limit))


def _with_total(crude: Floats, exposure: Floats, deaths: float, limit: float) -> Floats:
    """The rates in proportion, but none above `limit`, so that they give this many deaths on this exposure.

    Stopping at zero adds deaths and stopping at the limit loses some, and either would move the level of mortality.
    """
    crude, free = crude.copy(), crude > 0
    while free.any():
        left = deaths - crude[~free] @ exposure[~free]
        crude[free] *= left / (crude[free] @ exposure[free])
        over = crude > limit
        if not over.any():
            break
        crude[over], free[over] = limit, False
    return crude
