"""One call from data to a graduated table with its interval."""

from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from methods.columns import name_ages
from methods.errors import DegenerateFit, InvalidInput, NotApplicable, raise_warnings
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator
from methods.graduators.open_group import with_group_left_out
from methods.graduators.registry import graduator_named
from methods.notices import key
from methods.resampling.bounds import Bounds
from methods.resampling.intervals import BootstrapInterval, DefaultInterval, Interval
from methods.resampling.registry import interval_from, resolve, scheme_from
from methods.resampling.replication import replicate
from methods.resampling.scheme import Replicates, Scheme
from methods.resampling.schemes import DefaultScheme
from methods.results import Graduation
from methods.surfaces.surface import SURFACE_MODELS, Surface

if TYPE_CHECKING:
    from methods.closing import Closing
    from methods.surfaces.classical.models import SurfaceModel
    from methods.surfaces.results import SurfaceGraduation

__all__ = ["Graduation", "graduate"]


@overload
def graduate(
    experience: Experience,
    method: str | Graduator = "auto",
    *,
    bootstrap: str | Scheme | DefaultScheme | None = None,
    interval: str | Interval | None = None,
    level: float | None = None,
    replicates: int | None = None,
    block_length: int | str | None = None,
    retune: bool | None = None,
    ages: ArrayLike | None = None,
    closing: "Closing | None" = None,
    seed: int = 0,
    warn: bool = True,
) -> "Graduation": ...


@overload
def graduate(
    experience: Surface,
    method: "str | Graduator | SurfaceModel" = "auto",
    *,
    bootstrap: str | Scheme | DefaultScheme | None = None,
    interval: str | Interval | None = None,
    level: float | None = None,
    replicates: int | None = None,
    closing: "Closing | None" = None,
    seed: int = 0,
    warn: bool = True,
) -> "SurfaceGraduation": ...


def graduate(
    experience: Experience | Surface,
    method: "str | Graduator | SurfaceModel" = "auto",
    *,
    bootstrap: str | Scheme | DefaultScheme | None = None,
    interval: str | Interval | None = None,
    level: float | None = None,
    replicates: int | None = None,
    block_length: int | str | None = None,
    retune: bool | None = None,
    ages: ArrayLike | None = None,
    closing: "Closing | None" = None,
    seed: int = 0,
    warn: bool = True,
) -> "Graduation | SurfaceGraduation":
    """Graduate crude rates, with an interval for the true rate at each age.

    Args:
        experience: The data: by age, or a `Surface` by age and year or duration (see `SurfaceGraduation`).
        method: A graduator, or the name of one.
        bootstrap: A scheme or its name. By default ``parametric`` where there are deaths, and else ``residual``.
        interval: An interval or its name. By default the method's own, if it has one and no scheme was chosen;
            and else ``calibrated``.
        level: The interval's nominal coverage; 0.95 by default.
        replicates: Bootstrap replicates; 1,000 by default.
        block_length: For the block schemes; ``auto`` by default.
        retune: Choose the smoothing afresh in each replicate.
        ages: Further ages at which to give rates, such as those between the observed ones.
        closing: A law that takes over at high ages.
        seed: The same seed gives the same numbers.
        warn: Raise each warning as a `GraduationWarning`. They are in `Graduation.warnings` anyway.

    >>> age = np.arange(60, 70)
    >>> experience = Experience(age, deaths=[98, 113, 119, 136, 144, 163, 175, 198, 212, 237], exposure=[10_000] * 10)
    >>> graduate(experience, method="whittaker").table.head(2).round(4)
        age   crude   rate   lower   upper
    0  60.0  0.0098  0.010  0.0090  0.0111
    1  61.0  0.0113  0.011  0.0101  0.0120
    """
    if isinstance(experience, Surface):
        from methods.surfaces.results import graduate_surface

        if ages is not None:
            raise NotApplicable("A surface gives rates at its own cells. Add the others to it, with no exposure.")
        wanted = scheme_from(bootstrap, replicates=replicates, block_length=block_length, retune=retune)
        surface = graduate_surface(
            experience, method, wanted, interval_from(interval, level=level), closing=closing, seed=seed, warn=warn
        )
        if warn:
            raise_warnings(surface.warnings)
        return surface
    if not isinstance(experience, Experience):
        raise InvalidInput(
            f"graduate takes an Experience, not a {type(experience).__name__}. "
            "Build one with Experience(age=..., deaths=..., exposure=...)."
        )
    if (name := getattr(method, "name", method)) in SURFACE_MODELS and not isinstance(method, Graduator):
        raise NotApplicable(
            f"method={name} needs rates by age and year. Use {key('study')}=surface, or graduate a Surface."
        )
    graduator = method if isinstance(method, Graduator) else graduator_named(str(method))
    asked = interval_from(interval, level=level)
    scheme, interval = resolve(
        experience,
        graduator,
        scheme_from(bootstrap, replicates=replicates, block_length=block_length, retune=retune),
        asked,
    )
    open_fit = _fit(graduator, experience if ages is None else experience.including(ages), scheme)
    fit = open_fit if closing is None else closing.apply(open_fit)
    if not isinstance(interval, BootstrapInterval) and fit.posterior is None:
        raise NotApplicable(
            f"method={graduator.name} has no posterior. Use a bootstrap interval such as "
            f"{key('interval')}=calibrated, or {key('method')}=auto, whittaker or pspline."
        )

    sample, interval = replicate(
        graduator, scheme, interval, fit, open_fit, closing, seed, may_fall_back=isinstance(asked, DefaultInterval)
    )
    bounds = _bounds(fit, interval, sample)
    open_ended = closing is None and _ends_in_open_group(fit, experience)
    graduation = Graduation(
        graduator, scheme, interval, seed, fit, sample, bounds, open_fit, warn, open_ended, experience
    )
    if warn:
        raise_warnings(graduation.warnings)
    return graduation


def _fit(method: Graduator, experience: Experience, scheme: Scheme) -> Fit:
    """The method's fit. An open last group is left out for a scheme that needs single ages, as for such a method."""
    if experience.single_ages and experience.grouped and (reason := scheme.needs_single_ages(experience)):
        fit = method.fit(experience.without_open_group())
        return with_group_left_out(fit, experience, because=reason)
    return method.fit(experience)


def _ends_in_open_group(fit: Fit, experience: Experience) -> bool:
    """Whether the data end in an open group that took part in the fit."""
    return bool(experience.open_group[-1] and fit.experience.age[fit.experience.observed][-1] == experience.age[-1])


def _bounds(fit: Fit, interval: Interval, sample: Replicates | None) -> Bounds | None:
    """The interval's bounds, before they are brought into range; None with neither replicates nor a posterior."""
    if isinstance(interval, BootstrapInterval):
        bounds = None if sample is None else interval.bounds(sample)
    else:
        bounds = None if fit.posterior is None else fit.posterior.bounds(interval.level)
    if bounds is not None and not (finite := np.isfinite(bounds).all(axis=0)).all():
        raise DegenerateFit(
            f"interval={interval.name} has no finite bounds at {name_ages(fit.age[~finite])}. "
            "Leave out ages far from any deaths, or use another interval."
        )
    return bounds
