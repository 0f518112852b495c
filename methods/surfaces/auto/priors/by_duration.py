"""The prior for issue age by duration.

    η(x, d) = ultimate(x + d - 1) + Σ_k mode_k(x) selection_k(d) + noise(x, d)

d is the policy year, from 1. Every selection series is 0 after the select period, so that the select rates fade into
the ultimate ones, which depend on attained age alone.
"""

import numpy as np
from scipy.special import expit

from methods.arrays import Floats, Indices
from methods.surfaces.auto.priors import kernels
from methods.surfaces.auto.priors.age_curve import Texture, curve_prior, profile, stretched
from methods.surfaces.auto.priors.terms import FIXED, Prior, Term
from methods.surfaces.grid import Grid
from methods.surfaces.select.conventions import policy_years, select_period

DEPTH_AGES = (10, 25, 45, 65, 85)
"""The issue ages at which the mean depth of selection is held."""
_MOST_MODES = 10
_SHARE_IN_MODES = 0.995
_DECADE = 10.0
_LONG_MEMORY = 5.0
"""Longer than any select period, on these clocks: such a curve bends steadily, and never back."""
_INSURED_INFANTS = 1.0
"""The standard deviation of the log force at age 0 about a population's. Most infants who die do so in their first
weeks, which a policy may or may not cover."""
_END_OF_YOUTH, _FADING_OF_YOUTH, _LENGTH_IN_YOUTH = 38.0, 4.0, 18.0
"""Years: the age by which disease has overtaken accidents, how gradually, and how fast their mix may change."""


def duration_prior(grid: Grid, texture: Texture, shape: Floats | None, depth: Floats, further: int = 0) -> Prior:
    """The prior over the grid's durations and `further` more.

    Selection lowers the log force, on average, by `depth` for each unit of the early clock.
    """
    age = grid.middle_ages
    policy_year = policy_years(grid.surface, further)
    early, even = clocks(policy_year, select_period(grid.surface), texture["years_beyond"])
    by_duration, everywhere = np.arange(policy_year.size)[None], np.ones((1, 1))

    attained, attained_ages = _along_the_diagonals(age, policy_year)
    curve, curve_kernels = curve_prior(attained_ages, shape, texture, open_group=False)
    if attained_ages[0] == 0:
        curve_kernels[FIXED][0, 0] += _INSURED_INFANTS**2
    terms = [Term("ultimate", attained, everywhere, curve_kernels, curve)]

    gentle = {
        "early": np.outer(early, early),
        "even": np.outer(even, even),
        "curve": kernels.wander(np.sqrt(early * even), _LONG_MEMORY),
    }
    abrupt = {
        "bend": kernels.wander(early, texture["memory"]),
        "late_bend": kernels.wander(even, texture["late_memory"]),
        "walk": kernels.walk(early),
    }
    terms.append(Term("selection", by_duration, everywhere, gentle | abrupt))

    # Selection varies gently over broad ranges of issue age, and in some tables abruptly between narrow ones.
    position = stretched(age, texture)
    broad = kernels.smooth(position, texture["broad_length"])
    narrow = kernels.supple(position, texture["mode_length"])
    for name, likeness, fading in (("broad", broad, gentle), ("narrow", narrow, abrupt)):
        by_age = {f"{amplitude}_by_age": kernel for amplitude, kernel in fading.items()}
        modes = kernels.leading_modes(likeness, _MOST_MODES, _SHARE_IN_MODES) * profile(age, texture, name)
        terms.extend(Term("selection", by_duration, mode[:, None], by_age) for mode in modes)

    terms.append(Term("selection", attained, early[None], _by_age_reached(attained_ages, texture)))

    if grid.surface.has_open_group:  # Its lives are older than its first age, by an amount that is not known.
        last_row = (age == age[-1]).astype(float)[:, None]
        terms.append(Term("selection", np.zeros((1, 1), np.intp), last_row, {FIXED: np.ones((1, 1))}))
    return Prior(curve[attained] - np.outer(np.interp(age, DEPTH_AGES, depth), early), terms)


def clocks(policy_year: Floats, period: int, years_beyond: float) -> tuple[Floats, Floats]:
    """Two measures of the selection that is left: one runs down fast in the first years, and one evenly.

    Ultimate rates pool all the policy years after the period, so they are those of lives some `years_beyond` its end.
    The clocks run down towards that year, and drop to 0 when the period ends. So a table whose selection is still
    wearing off then steps up to its ultimate rates, and one whose selection has gone does not.
    """
    pooled_at = period + 1 + years_beyond
    selected = policy_year <= period
    early = np.where(selected, np.log(pooled_at / policy_year), 0.0)
    even = np.where(selected, (pooled_at - policy_year) / _DECADE, 0.0)
    return early, even


def _along_the_diagonals(age: Floats, policy_year: Floats) -> tuple[Indices, Floats]:
    """Each cell's place among the ages reached, (ages, durations), and those ages.

    They are a year apart, or half a year if the middle ages of some groups are so.
    """
    halves_on = np.rint(2 * (age - age[0])).astype(np.intp)
    halves = halves_on[:, None] + 2 * np.arange(policy_year.size)
    halves_apart = 1 if (halves_on % 2).any() else 2
    places = halves // halves_apart
    return places, age[0] + policy_year[0] - 1 + np.arange(places.max() + 1) * halves_apart / 2


def _by_age_reached(attained_ages: Floats, texture: Texture) -> dict[str, Floats]:
    """How the depth of selection varies with the causes of death. Underwriting foresees disease, but not accidents.

    The mix of causes changes fastest in early adulthood, so that has an amplitude of its own.
    """
    position = stretched(attained_ages, texture)
    at_any_age = kernels.supple(position, texture["attained_length"])
    youth = expit((_END_OF_YOUTH - attained_ages) / _FADING_OF_YOUTH)
    return {
        "early_by_attained": kernels.scaled(at_any_age, profile(attained_ages, texture, "attained")),
        "early_in_youth": kernels.scaled(kernels.smooth(position, _LENGTH_IN_YOUTH), youth),
    }
