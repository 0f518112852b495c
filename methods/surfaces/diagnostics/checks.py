"""The warnings of a graduated surface."""

from collections.abc import Iterator

import numpy as np

from methods.columns import name_ages
from methods.notices import Notice, advice, key
from methods.surfaces.diagnostics.actual_expected import pooling_warnings
from methods.surfaces.diagnostics.select_period import period_warnings
from methods.surfaces.fit import SurfaceFit

_FEW_DEATHS = 100
_MISFIT = 1.25
_MISFIT_ERRORS = 4.0
"""The scatter must be this many times that allowed for, and beyond it by this many standard errors."""
_RISING_FROM = 50
_FALLEN = 0.75
"""Mortality rises from that age, and at most levels off. A rate under this share of a younger age's is no ripple."""


def fit_warnings(name: str, fit: SurfaceFit) -> Iterator[str]:
    """Of the fit by the method of that name."""
    grid, surface = fit.grid, fit.grid.surface
    yield from (*fit.warnings, *_falling_with_age(fit), *period_warnings(fit), *pooling_warnings(grid))
    if not surface.has_deaths:
        yield Notice(
            "noise_from_scatter",
            "These are rates alone, so their noise is judged from their scatter. If they are already graduated, "
            "the intervals say nothing of the true rates.",
        )
        return
    if (deaths := grid.deaths.sum()) < _FEW_DEATHS:
        yield Notice(
            "few_deaths",
            f"The deaths number only {deaths:,.0f}, too few to show how rates vary by both age and "
            f"{surface.axis}. The surface rests mostly on the method's assumptions. Consider pooling the "
            f"{surface.axis}s.",
        )
    scatter = grid.dispersion(fit.fitted.centre, fit.dof)
    error = np.sqrt(2 / max(grid.observed.sum() - fit.dof, 1))
    if scatter / fit.dispersion > max(_MISFIT, 1 + _MISFIT_ERRORS * error):
        yield Notice(
            "overdispersion_ignored",
            f"The deaths scatter about the fit with {scatter:.1f} times the variance of chance, and the intervals "
            f"allow for {fit.dispersion:.1f}. Either method={name} misses a pattern or the deaths are "
            f"overdispersed, so the intervals are too narrow. {_cure(name)}",
        )


def _falling_with_age(fit: SurfaceFit) -> Iterator[Notice]:
    """In the last year, from which a projection starts. An open group has a level of its own, and is not judged."""
    surface = fit.grid.surface
    if surface.axis != "year":
        return
    old = surface.ages >= _RISING_FROM
    if surface.has_open_group:
        old[-1] = False
    rate = fit.grid.rate(fit.trend)[old, -1]
    fallen = rate < _FALLEN * np.maximum.accumulate(rate)
    if fallen.any():
        yield Notice(
            "rates_fall_with_age",
            f"In {surface.times[-1]:g} the rates at {name_ages(surface.ages[old][fallen])} are over {1 - _FALLEN:.0%} "
            "below that of a younger age, and a projection starts from them. If these are deaths, some may be "
            "unreported or too few to fit. Check the data there, or leave those ages out with "
            f"{key('dataset.max_age')}.",
            ages=surface.ages[old][fallen],
        )


def _cure(name: str) -> str:
    use_auto = f"use {key('method')}=auto"
    if name == "auto":
        return advice(f"set {key('method.overdispersion')} to that factor")
    if name in ("whittaker", "pspline"):
        return advice(use_auto, f"{key('method.overdispersion')}=estimate")
    return advice(use_auto, f"{key('bootstrap')}=residual")
