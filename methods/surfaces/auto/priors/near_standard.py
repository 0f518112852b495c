"""The prior that is centred on a standard table, which `auto` averages with its others.

It is the learned prior, with the standard for its mean and less room about it. If the data do not follow the
standard, its evidence is low and the other priors take over. The constants were chosen on the development sets, by
``python -m tools.priors.standard_development``.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from methods.surfaces.auto.priors.age_curve import LEVEL
from methods.surfaces.auto.priors.constants import Constants
from methods.surfaces.auto.priors.terms import Prior
from methods.surfaces.select.conventions import attained_ages, select_period
from methods.surfaces.standard import Standard

_LEVEL = 0.3
"""The typical size of the log of the overall ratio to the standard."""
_SHARE_OF_MODES = 0.15
"""The ratio varies with age in the ways that populations differ from one another, but by this share as much."""
_SHARE_OF_AMPLITUDES = 0.5
"""Of each amplitude that describes something the standard already has: the age curve, and any selection."""
_SPREAD_OF_NEARNESS = 0.8
"""Of the log of a factor on all those amplitudes, since a standard that fits in one way tends to fit in the others."""
_OF_THE_CURVE = ("age_smooth", "age_supple", "age_single")


def with_standard(priors: Mapping[str, Constants], standard: Standard) -> dict[str, Constants]:
    """These priors, and one more. A table by age leaves improvement, or selection, as the learned prior has it."""
    learned = priors["learned"]
    belief, tendency = learned.belief, learned.tendency
    nearer = list(_OF_THE_CURVE)
    if standard.is_select:
        nearer = [name for name in belief.names if name != LEVEL]
        tendency = np.zeros_like(tendency)
    typical_level = np.exp(belief.centre[belief.names.index(LEVEL)])
    factors = dict.fromkeys(nearer, _SHARE_OF_AMPLITUDES) | {LEVEL: _LEVEL / typical_level}
    belief = belief.scaled(factors).widened(nearer, _SPREAD_OF_NEARNESS)
    centred = replace(
        learned, shape=_SHARE_OF_MODES * learned.shape, tendency=tendency, belief=belief, on_standard=True
    )
    return {**priors, "standard": centred}


def centred_on(standard: Standard, prior: Prior, further: int) -> Prior:
    """The prior moved onto the standard, so that its terms describe the log of the ratio to that table.

    The standard takes the place of the mean of the age curve, which is the prior's first term.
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
