"""What the deaths say under one prior: the amplitudes, the exceptional years, and whether deaths are overdispersed.

The trend is inferred from the ordinary years alone. No prior for a shock is wide enough to do instead: a war or a
pandemic can lie ten standard deviations out, and the part that the shock did not take would last.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from methods.surfaces.auto.exceptional import catastrophes, outlying_years, severities
from methods.surfaces.auto.priors.belief import Belief
from methods.surfaces.auto.priors.by_duration import duration_prior
from methods.surfaces.auto.priors.by_year import year_prior
from methods.surfaces.auto.priors.constants import Constants
from methods.surfaces.auto.priors.near_standard import centred_on
from methods.surfaces.auto.priors.terms import Prior
from methods.surfaces.auto.solver.evidence import EXCESS
from methods.surfaces.auto.solver.posterior import Posterior
from methods.surfaces.auto.solver.search import Found, search
from methods.surfaces.grid import Grid
from methods.surfaces.overdispersion import excess_scatter
from methods.surfaces.standard import Standard

_MOST_PASSES = 4
_SPREAD_OF_EXCESS = 1.5
"""The prior standard deviation of the log of the amplitude of overdispersion: vague."""


@dataclass(frozen=True, eq=False)
class Inference:
    """The end of the search, with what is needed to carry it to other cells."""

    grid: Grid
    found: Found
    prior: Prior
    prior_further: Callable[[int], Prior]
    exceptional: Mapping[float, float]
    """The exceptional years, each with the relative variance of its shocks."""
    dispersion: float
    ordinary: "Inference | None" = None
    """The inference without the exceptional years, if there are any. The trend and the projection are its."""


def infer(
    grid: Grid, constants: Constants, *, shaped: bool = True, shocks: bool = True, dispersion: float | None = None
) -> Inference:
    """Search the ordinary years, again without any that stand out, and then all the years together."""
    shape = constants.shape if shaped else None

    def searched(seen: Grid, exceptional: Mapping[float, float], after: Found | None) -> Inference:
        def prior_further(further: int) -> Prior:
            if seen.surface.axis == "duration":
                prior = duration_prior(seen, constants.texture, shape, constants.tendency, further)
            else:
                prior = year_prior(seen, constants.texture, shape, constants.tendency, exceptional, further)
            return centred_on(Standard.of(seen.surface), prior, further) if constants.on_standard else prior

        prior = prior_further(0)
        found = search(seen, prior, _belief(seen, constants, dispersion), dispersion or 1.0, after)
        return Inference(seen, found, prior, prior_further, exceptional, dispersion or found.dispersion)

    if not shocks or grid.surface.axis == "duration":
        return searched(grid, {}, None)

    exceptional = catastrophes(grid)
    found = None
    for passes_left in reversed(range(_MOST_PASSES)):
        calm = grid.hiding(np.isin(grid.surface.times, exceptional))
        if not calm.deaths.any():  # There is no other year to take a trend from.
            return searched(grid, dict.fromkeys(exceptional, 1.0), None)
        ordinary = searched(calm, {}, found)
        found = ordinary.found
        standing_out = outlying_years(calm, found)
        if not (standing_out and passes_left):
            break
        exceptional = sorted([*exceptional, *standing_out])
    if not exceptional:
        return ordinary
    trend = Posterior(ordinary.found, ordinary.prior, np.ones(grid.shape, dtype=bool)).mean.reshape(grid.shape)
    return replace(searched(grid, severities(grid, trend, exceptional), found), ordinary=ordinary)


def _belief(grid: Grid, constants: Constants, dispersion: float | None) -> Belief:
    """With one more amplitude if the dispersion is to be estimated, and neighbouring cells show that it is above 1."""
    belief = constants.belief.leaning(constants.lean)
    if dispersion is None and (excess := excess_scatter(grid)):
        return belief.with_another(EXCESS, np.sqrt(excess), _SPREAD_OF_EXCESS)
    return belief
