"""Which model, scheme and interval a surface is given, and the refusal by name of those that are for curves alone."""

import dataclasses
from dataclasses import replace

import numpy as np

from methods.arrays import Floats
from methods.errors import InvalidInput, NotApplicable
from methods.graduators.auto import Auto
from methods.graduators.base import Graduator
from methods.graduators.pspline import PSpline
from methods.graduators.registry import graduator_named
from methods.graduators.whittaker import Whittaker
from methods.notices import Notice, key
from methods.resampling.intervals import DefaultInterval, Interval, Percentile, PosteriorInterval
from methods.resampling.scheme import Scheme
from methods.resampling.schemes import DefaultScheme, NoBootstrap, Parametric, Residual
from methods.streams import stream
from methods.surfaces.auto.graduator import fit_by_auto
from methods.surfaces.classical.model import fit_classical
from methods.surfaces.classical.models import APC, CBD, LeeCarter, SurfaceModel
from methods.surfaces.fit import Estimate, SurfaceFit
from methods.surfaces.grid import Grid
from methods.surfaces.penalised.model import fit_penalised
from methods.surfaces.standard import Standard, check_standard
from methods.surfaces.surface import Surface
from methods.threads import one_thread

Method = Auto | Whittaker | PSpline | SurfaceModel

_OF_PENALTIES = ("smoothing", "order", "overdispersion", "period_smoothing", "infancy", "reference")
_SETTINGS_USED = {
    Auto: ("shape", "shocks", "overdispersion", "period_smoothing", "reference"),
    Whittaker: _OF_PENALTIES,
    PSpline: (*_OF_PENALTIES, "knot_spacing", "degree"),
}
_BY_NAME = {kind.name: kind for kind in (Auto, Whittaker, PSpline, LeeCarter, CBD, APC)}


def method_from(choice: str | Graduator | SurfaceModel) -> Method:
    """The method named or given, if it can graduate a surface with the settings that it has."""
    names = ", ".join(_BY_NAME)
    if not isinstance(choice, Graduator | SurfaceModel):
        try:
            choice = _BY_NAME[choice]() if choice in _BY_NAME else graduator_named(str(choice))
        except InvalidInput:
            raise InvalidInput(f"method={choice!r} is not valid for a surface: use one of {names}.") from None
    if isinstance(choice, SurfaceModel):
        return choice
    if not isinstance(choice, Auto | Whittaker | PSpline) or type(choice) not in _SETTINGS_USED:
        raise NotApplicable(f"method={choice.name} graduates by age alone. For a surface, use one of {names}.")
    for field in dataclasses.fields(choice):
        if field.name not in _SETTINGS_USED[type(choice)] and (value := getattr(choice, field.name)) != field.default:
            raise NotApplicable(
                f"{key(f'method.{field.name}')}={value} is for rates by age alone. Leave it out for a surface."
            )
    return choice


def resolve(
    surface: Surface, method: Method, scheme: Scheme | DefaultScheme, interval: Interval
) -> tuple[Scheme, Interval]:
    """The smoothers have posterior intervals, and the classical models percentiles of a bootstrap."""
    _check_reference(surface, method)
    if scheme.retune:
        raise NotApplicable(f"{key('bootstrap.retune')} is for rates by age alone. Leave it out for a surface.")
    if not isinstance(method, SurfaceModel):
        if surface.axis == "duration":
            _refuse_settings_by_year(method)
        untouched = isinstance(scheme, DefaultScheme) and scheme.overdispersion == 1
        if not (untouched or isinstance(scheme, NoBootstrap)):
            raise NotApplicable(
                f"On a surface, method={method.name} has a posterior interval and uses no bootstrap. Leave the "
                f"bootstrap's settings out, or use {key('method')}=lee_carter, cbd or apc."
            )
        return NoBootstrap(replicates=scheme.replicates), _only(PosteriorInterval, interval, method)
    if surface.axis == "year":
        method.sets_drift(surface)
    if isinstance(scheme, DefaultScheme):
        scheme = scheme.resolve(surface.has_deaths)
    if type(scheme) not in (NoBootstrap, Parametric, Residual):
        raise NotApplicable(f"bootstrap={scheme.name} is for rates by age alone. Use parametric, residual or none.")
    if isinstance(scheme, Parametric) and not surface.has_deaths:
        raise NotApplicable(
            f"bootstrap=parametric needs deaths, but these are rates alone. Use {key('bootstrap')}=residual."
        )
    return scheme, _only(Percentile, interval, method)


def fit_surface(surface: Surface, method: Method, scheme: Scheme, seed: int) -> SurfaceFit:
    """Fit the method. Those that are smooth in age are fitted without an open group, which lies off their curve."""
    grid, rng = Grid.of(surface), stream(seed, "bootstrap")
    set_apart = surface.has_open_group and isinstance(method, Whittaker | PSpline | CBD)
    seen = grid.hiding((surface.ages == surface.ages[-1])[:, None]) if set_apart else grid
    refers = surface.standard is not None and not isinstance(method, SurfaceModel) and method.reference != "none"
    standard = Standard.of(surface) if refers else None
    with one_thread():
        if isinstance(method, Auto):
            fit = fit_by_auto(seen, method, standard)
        elif isinstance(method, SurfaceModel):
            fit = fit_classical(seen, method, scheme, rng)
        else:
            fit = fit_penalised(seen, method, standard)
    if refers:
        fit = replace(fit, parameters={**fit.parameters, "reference": "ratio"})
    return _with_open_group(fit, grid) if set_apart else fit


def _check_reference(surface: Surface, method: Method) -> None:
    if isinstance(method, SurfaceModel):
        if surface.standard is not None:
            raise NotApplicable(
                f"method={method.name} takes no standard table. Leave it out, or use {key('method')}=auto, whittaker "
                "or pspline."
            )
    elif method.reference == "difference":
        raise NotApplicable(
            f"{key('method.reference')}=difference is for rates by age alone. For a surface, use ratio or none."
        )
    elif method.reference == "ratio" and surface.standard is None:
        raise NotApplicable(
            f"{key('method.reference')}=ratio needs a standard table, and these data have none. Give one with "
            f"{key('dataset.standard.path')}, or set {key('method.reference')}=none."
        )
    check_standard(surface)


def _refuse_settings_by_year(method: Auto | Whittaker | PSpline) -> None:
    for name in ("period_smoothing", "infancy"):
        if getattr(method, name) != getattr(type(method), name):
            raise NotApplicable(
                f"{key(f'method.{name}')} is for a surface by year, and this one is by duration. Leave it out."
            )


def _only(kind: type[Interval], interval: Interval, method: Method) -> Interval:
    if not isinstance(interval, DefaultInterval | kind):
        raise NotApplicable(
            f"On a surface, method={method.name} has interval={kind.name} and no other, so interval={interval.name} "
            "cannot be used. Leave the interval out."
        )
    return kind(level=interval.level)


def _with_open_group(fit: SurfaceFit, grid: Grid) -> SurfaceFit:
    """Move the last row, which the fit extrapolated, to the level at which it has the open group's deaths."""
    actual, row = grid.deaths[-1].sum(), fit.fitted.centre[-1]
    shift = np.zeros((grid.shape[0], 1))
    for _ in range(5 if actual else 0):  # One step is exact for central exposure.
        shift[-1] += np.log(actual / (grid.exposure[-1] @ grid.rate(row + shift[-1])))
    level_error = (np.arange(grid.shape[0]) == grid.shape[0] - 1)[:, None] * np.sqrt(fit.dispersion / max(actual, 1))

    def moved(estimate: Estimate) -> Estimate:
        def draw(count: int, rng: np.random.Generator) -> Floats:
            assert estimate.draw is not None
            return estimate.draw(count, rng) + shift + level_error * rng.standard_normal((count, 1, 1))

        error = None if estimate.error is None else np.hypot(estimate.error, level_error)
        return replace(estimate, centre=estimate.centre + shift, error=error, draw=estimate.draw and draw)

    note = Notice(
        "open_group_own_level",
        f"The open group {grid.surface.ages[-1]:g}+ has a level of its own, and changes as the ages below it do.",
        ages=grid.surface.ages[-1:],
    )
    return replace(
        fit,
        grid=grid,
        fitted=moved(fit.fitted),
        onward=lambda further: moved(fit.onward(further)),
        dof=fit.dof + bool(actual),
        notes=(*fit.notes, note),
    )
