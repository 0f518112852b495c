"""Graduation of the ratio to a standard table, by any method."""

from collections.abc import Callable

import numpy as np

from methods.errors import NotApplicable
from methods.experience import Experience
from methods.fit import Fit, MappedPosterior, Refit
from methods.notices import Notice, key


def fit_ratio(solve: Callable[[Experience], Fit], experience: Experience) -> Fit:
    """Graduate actual against expected deaths, then multiply by the standard table."""
    assert experience.standard is not None
    if experience.grouped:
        raise NotApplicable(f"A standard table cannot be used with grouped ages. Set {key('method.reference')}=none.")
    # Relative to its geometric mean, the table leaves the ratios at a level that looks like a rate.
    shape = experience.standard / np.exp(np.log(experience.standard[experience.observed]).mean())
    weights = None if experience.weights is None else experience.weights * shape**2
    if not experience.has_deaths:
        ratios = Experience(experience.age, exposure_type="central", rate=experience.crude / shape, weights=weights)
    else:
        # Scaling both counts by 1/(1-q) gives a Poisson model the binomial variance.
        binomial = 1 / (1 - experience.pilot) if experience.exposure_type == "initial" else 1.0
        deaths, exposure = experience.counts()
        ratios = Experience(experience.age, deaths * binomial, exposure * shape * binomial, "central", weights=weights)
    inner = solve(ratios)

    def rescaled(refit: Refit) -> Refit:
        return lambda crude: refit(crude / shape) * shape

    note = "The method graduated the ratio to the standard table, times the table's geometric mean."
    return inner.replace(
        experience=experience,
        rate=inner.rate * shape,
        refit=rescaled(inner.refit),
        retune=inner.retune and rescaled(inner.retune),
        posterior=inner.posterior and MappedPosterior(inner.posterior, lambda ratios: ratios * shape),
        known_jacobian=None if inner.known_jacobian is None else shape[:, None] * inner.known_jacobian / shape,
        known_left_out=lambda: inner.left_out * shape,
        parameters={**inner.parameters, "reference": "ratio"},
        notes=(Notice("ratio_to_standard", note), *inner.notes),
        # These describe the ratios, and would be misread beside the rates.
        columns={},
        model=None,
    )
