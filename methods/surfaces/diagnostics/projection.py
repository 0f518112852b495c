"""The warnings of a projection: what its model carries on from the data, what is implausible in it, and the cure."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from methods.arrays import Mask
from methods.columns import name_ages
from methods.notices import Notice, advice, has_key, key
from methods.surfaces.auto.priors.by_year import PANDEMICS
from methods.surfaces.diagnostics.plausibility import implausibilities
from methods.surfaces.projection import Projected, Projection
from methods.surfaces.projection.pandemic import share_left, weights_leaving_out

_RECENT_YEARS = 5
_BAND_YEARS = 10
_MISSED, _MISSED_ERRORS = 1.25, 3.0
"""Actual and fitted deaths in a band of ages must differ by this factor, and by this many standard errors."""
_FAR_AHEAD = 2
"""Times the years of data."""
_LINGERING = 0.1
"""The share of a pandemic's first excess that is enough to bend a trend."""
_WIDEST = 4.0
"""A 95% interval's upper bound over its lower. At age 65 that spans over ten years of life expectancy."""
_JUDGED_AHEAD = 30
"""The years at which that is judged, since any honest interval is wide in the end."""
_JUDGING_PATHS = 100
_USUAL_LONG_TERM_RATE = 0.015
_BRIEF_COHORT_YEARS = 5
_CLOSED_FROM = (95, 100)
"""The ages at which data may end, for a closing to do better than the model beyond them."""


def projection_warnings(name: str, projected: Projected) -> list[Notice]:
    """Of a projection by the method of that name."""
    return [
        *_ending_in_a_pandemic(name, projected),
        *_far_ahead(projected),
        *_start_missed(name, projected),
        *_pandemic_counted_twice(name, projected),
        *_implausible(name, projected),
        *_too_wide(name, projected),
    ]


def life_table_warnings(name: str, projected: Projected, year: int, last_year: int) -> list[Notice]:
    """Of the projected rates that the life tables of `year` use, which run to `last_year`.

    Lives only grow older, so the rates of the youngest ages are used only at first.
    """
    longer = projected.until(last_year)
    youngest = longer.age[0] + longer.year - year
    used = (np.r_[longer.age[1:], np.inf][:, None] > youngest) & (longer.year >= year)
    found = _implausible(name, longer, used)
    return [each.reworded(f"The life tables need projected rates up to {last_year}. {each}") for each in found]


def _implausible(name: str, projected: Projected, judged: Mask | None = None) -> list[Notice]:
    """Each with its cure. Other settings are advised only once they have been tried, and seen to pass every check."""
    if not (found := implausibilities(projected, judged)):
        return []
    settings = projected.settings
    imposed = [each for each in ("long_term_rate", "initial_addition", "pandemic_half_life") if getattr(settings, each)]
    of_the_model = {each.code for each in implausibilities(projected.under(Projection()), judged)}
    usual = replace(settings, long_term_rate=_USUAL_LONG_TERM_RATE)
    starts_right = not _start_missed(name, projected)

    def passes(other: Projection) -> bool:
        return starts_right and not implausibilities(projected.under(other), judged)

    usual_passes = passes(usual)
    is_of_cohorts = not usual_passes and passes(replace(usual, cohort_convergence=_BRIEF_COHORT_YEARS))
    youngest = min(min(each.ages) for each in found)

    def cure(warning: Notice) -> str:
        to_usual = [f"set {key('projection.long_term_rate')}={_USUAL_LONG_TERM_RATE}"] if usual_passes else []
        if warning.code not in of_the_model:
            named = " and ".join(key(f"projection.{each}") for each in imposed or ["long_term_rate"])
            return f"The model's own projection has no such fault. {advice(*to_usual, f'leave out {named}')}"
        cures = [] if name == "auto" else [f"use {key('method')}=auto"]
        if youngest > _CLOSED_FROM[0] >= projected.age[0]:
            closed = f" and {key('closing')}=kannisto" if has_key("closing") else ""
            last_age = _last_sound_age(projected, youngest)
            cures.append(f"leave the oldest ages out with {key('dataset.max_age')}={last_age:g}{closed}")
        cures += to_usual
        if is_of_cohorts:
            cause = "The cause lies in the effects of years of birth, which the model carries on as those lives age."
            return f"{cause} {advice(*cures, *_ending_cohorts())}"
        return advice(*cures) or (
            "Check the data at those ages in the latest years. If single years of birth stand out in them, apply "
            "improvement_smooth to a graduated table, in place of these rates."
        )

    return [warning.reworded(f"{warning} {cure(warning)}") for warning in found]


def _ending_cohorts() -> list[str]:
    if not has_key("projection.cohort_convergence"):
        return []
    rate, years = key("projection.long_term_rate"), key("projection.cohort_convergence")
    return [f"to end those effects soon, set {rate}={_USUAL_LONG_TERM_RATE} and {years}={_BRIEF_COHORT_YEARS}"]


def _last_sound_age(projected: Projected, first_faulty: float) -> float:
    """Rates level off for some ages before they fall far enough to be named, so it is the age with the highest."""
    sound = projected.age <= min(first_faulty - 1, _CLOSED_FROM[1])
    return float(projected.age[np.where(sound, projected.fit.trend[:, -1], -np.inf).argmax()])


def _ending_in_a_pandemic(name: str, projected: Projected) -> list[Notice]:
    grid = projected.fit.grid
    struck = [year for year in grid.times_with_data[-_RECENT_YEARS:] if year in PANDEMICS]
    if not struck or projected.fit.exceptional:
        return []
    if has_key("study.year_weights"):
        cure = f"Give those years no weight, with the year weights {weights_leaving_out(grid.surface, struck)}."
    else:
        cure = f"Use {key('method')}=auto, or end {key('dataset.year')} at {struck[0] - 1:g}."
    text = (
        f"The data end in or near a pandemic, and method={name} carries its deaths into the projection as if they "
        f"were a trend. {cure}"
    )
    return [Notice("pandemic_in_trend", text, keys=filter(has_key, ["study.year_weights"]))]


def _far_ahead(projected: Projected) -> list[Notice]:
    years = projected.fit.grid.times_with_data
    if projected.year.size <= _FAR_AHEAD * years.size or projected.settings.long_term_rate is not None:
        return []
    text = (
        f"{projected.year.size} years are projected from {years.size} of data, which cannot show how long a trend "
        f"lasts. Consider setting {key('projection.long_term_rate')}."
    )
    return [Notice("projected_far_ahead", text)]


def _start_missed(name: str, projected: Projected) -> list[Notice]:
    """A model too rigid for a long history can fit it well on the whole, and be far out in the years that matter."""
    fit, grid = projected.fit, projected.fit.grid
    lately = np.isin(grid.surface.times, grid.times_with_data[-_RECENT_YEARS:])
    to_the_start = projected.estimate.centre[:, :1] - fit.trend[:, -1:]  # As with a jump-off from the crude rates.
    fitted = grid.exposure * grid.rate(fit.fitted.centre + to_the_start)
    _, band = np.unique(projected.age // _BAND_YEARS, return_inverse=True)
    actual, expected = (np.bincount(band, each[:, lately].sum(axis=1)) + 1 for each in (grid.deaths, fitted))
    miss = np.abs(np.log(expected / actual))
    error = 1 / np.sqrt(np.maximum(actual, expected) / _RECENT_YEARS)  # That of one year, as a crude start has.
    missed = (miss > np.log(_MISSED)) & (miss > _MISSED_ERRORS * error)
    if not missed.any():
        return []
    ages, worst = projected.age[missed[band]], (miss * missed).argmax()
    cures = [] if name == "auto" else [f"use {key('method')}=auto"]
    first_age, share = projected.age[band == worst][0], expected[worst] / actual[worst]
    text = (
        f"At {name_ages(ages)}, method={name} misses the latest years, from which the projection starts: in the "
        f"{_BAND_YEARS} years of age from {first_age:g} it has {share:.0%} of the actual deaths. "
    )
    cure = advice(*cures, f"fit fewer and later years with {key('dataset.year')}")
    return [Notice("projection_starts_wrong", text + cure, ages=ages)]


def _pandemic_counted_twice(name: str, projected: Projected) -> list[Notice]:
    """Any year with weight, other than one that the model takes as exceptional, has its excess in the trend already."""
    fit, settings = projected.fit, projected.settings
    if settings.pandemic_half_life is None:
        return []
    counted = fit.grid.times_with_data
    struck = counted[share_left(counted, settings.pandemic_year, settings.pandemic_half_life) > _LINGERING]
    absorbed = np.setdiff1d(struck, fit.exceptional)
    if not absorbed.size:
        return []
    years, zeros = ", ".join(f"{year:g}" for year in absorbed), weights_leaving_out(fit.grid.surface, struck)
    effect = "finds too little of it to fit" if settings.pandemic_excess == "auto" else "counts it a second time"
    text = (
        f"method={name} takes the deaths of {years} into its underlying rates, so the pandemic's excess stays in the "
        f"trend and the overlay {effect}. Give the pandemic's years no weight, with the year weights {zeros}."
    )
    return [Notice("pandemic_counted_twice", text, keys=filter(has_key, ["study.year_weights"]))]


def _too_wide(name: str, projected: Projected) -> list[Notice]:
    """The prior of `auto` bounds its width, so there a wide interval comes of few deaths, which has its own warning."""
    if name == "auto":
        return []
    if projected.year.size > _JUDGED_AHEAD:
        projected = projected.until(projected.base_year + _JUDGED_AHEAD)
    spread = np.log(projected.paths(_JUDGING_PATHS)[:, :, -1]).std(axis=0, ddof=1)
    if 2 * ndtri(0.975) * np.median(spread) <= np.log(_WIDEST):
        return []
    text = (
        f"By {projected.year[-1]:g} a 95% interval from method={name} spans more than a factor of {_WIDEST:g} at most "
        f"ages, so the projection says little of the rates. Use {key('method')}=auto."
    )
    return [Notice("projection_too_wide", text)]
