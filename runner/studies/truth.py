"""The true rates of a coverage study. They never depend on the method under test, so comparisons are paired."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from methods.arrays import Floats
from methods.columns import name_ages
from methods.errors import GraduationError, InvalidInput, NotApplicable
from methods.graduation import graduate
from methods.graduators.grouped import ungroup
from methods.graduators.registry import graduator_named
from methods.notices import key, naming
from methods.surfaces.surface import SURFACE_MODELS, Surface
from methods.validation.trials import Truth
from runner.datasets.loaded import LoadedSurface, Mortality

KEYS_OF_THE_TRUTH = {"method": "study.truth", "method.*": None}
"""The method that gives the truth is chosen by name, and takes no settings."""


def true_curve(
    data: Mortality, *, method: str | None, parameters: Mapping[str, float] | None, table: Any, exposure_scale: float
) -> tuple[Truth, str]:
    """The truth at the data's ages and scaled exposures, and the text of a note on where it came from."""
    experience, left_out = data.experience, ""
    if table is not None and experience.open_group.any() and not table.covers(ungroup(experience).age):
        left_out = f" It does not cover the open group {experience.age[-1]:g}+, which is left out."
        experience = experience.without_open_group()
    experience.counts("study=coverage")
    single = ungroup(experience) if experience.grouped else None
    age = experience.age if single is None else single.age
    if table is not None:
        rate, origin = table.at(age, experience.exposure_type), f"The truth is the table {table.label}.{left_out}"
    elif method is None and data.true_rate is not None:
        rate, origin = data.true_rate, "The truth is the curve that generated these invented data."
    elif method is not None and parameters is not None:
        law: Any = graduator_named(method)
        rate = law.rates(parameters, age, experience.exposure_type)
        origin = f"The truth is the {method} law with {', '.join(f'{k}={v:g}' for k, v in parameters.items())}."
    else:
        with _fitting(method):
            rate = graduator_named(method or "auto").fit(experience).rate
        origin = _fitted_origin(method)
    if (impossible := ~(np.isfinite(rate) & (rate >= 0) & (rate <= experience.limit))).any():
        raise InvalidInput(f"The true rate is impossible at {name_ages(age[impossible])}. {origin}")
    scaled = experience.scaled(exposure_scale)
    return Truth(scaled, age, rate, rate if single is None else single.to_rows @ rate), origin


def true_surface(data: LoadedSurface, method: str | None, exposure_scale: float) -> tuple[Surface, Floats, str]:
    """The surface at its scaled exposures, the true rate in each cell, and the text of a note on its origin."""
    surface = data.surface
    if surface.deaths is None or surface.exposure is None:
        raise NotApplicable("study=coverage needs deaths and exposure, but these data are rates alone.")
    if method is None and data.true_rate is not None:
        rate, origin = data.true_rate, "The truth is the surface that generated these invented data."
    else:
        fitted = surface.replace(standard=None) if method in SURFACE_MODELS else surface  # They take no standard.
        with _fitting(method):
            rate = graduate(fitted, method or "auto", bootstrap="none", warn=False).table.rate.to_numpy()
        origin = _fitted_origin(method)
    scaled = surface.replace(deaths=surface.deaths * exposure_scale, exposure=surface.exposure * exposure_scale)
    return scaled, rate, origin


@contextlib.contextmanager
def _fitting(method: str | None) -> Iterator[None]:
    try:
        with naming(KEYS_OF_THE_TRUTH):
            yield
    except GraduationError as error:
        raise error.reworded(
            f"{key('study.truth')}={method or 'auto'} cannot be fitted to these data: {error}"
        ) from error


def _fitted_origin(method: str | None) -> str:
    return (
        f"The truth is the fit of method={method or 'auto'} to these data. A fitted truth favours the method "
        f"that made it, so try another with {key('study.truth')}."
    )
