"""The checks of a projection: each fault is named whatever is imposed, and the advice leads to a sound answer."""

import numpy as np
import pytest

from methods import graduate
from tests.surfaces import population


def fitted(effect=None, method="lee_carter", **shape):
    return graduate(population(None, lives=1e7, effect=effect, **shape)[0], method, bootstrap="none", warn=False)


def warned(graduation, **settings):
    before = len(graduation.warnings)
    graduation.project(paths=2, **settings)
    return {warning.code: warning for warning in graduation.warnings[before:]}


@pytest.mark.parametrize("method", ["auto", "lee_carter", "cbd"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"long_term_rate": 0.015, "to_year": 2070},
        {"long_term_rate": 0.02, "initial_addition": 0.01},
        {"long_term_rate": 0},
        {"pandemic_half_life": 2, "pandemic_year": 2016, "pandemic_excess": 0.5},
    ],
)
def test_a_sound_projection_is_quiet(method, settings):
    assert not warned(fitted(method=method, ages=(50, 106)), **settings)


@pytest.mark.parametrize("rate", [0.07, -0.04])
def test_an_absurd_long_term_rate_is_named_as_the_cause(rate):
    graduation = fitted(ages=(50, 100))
    warning = warned(graduation, long_term_rate=rate)["expectancy_implausible"]
    assert warning.keys == ("projection.long_term_rate",) and "=0.015" in warning


def test_a_long_term_rate_does_not_silence_rates_that_fall_with_age_and_is_not_advised_for_them():
    graduation = fitted(lambda age, year: -0.04 * (year - 2014) * (age == 70))
    for settings in ({}, {"long_term_rate": 0.015}):
        warning = warned(graduation, **settings)["projection_falls_with_age"]
        assert warning.ages == (70,) and warning.keys == ("method",)


def test_a_year_of_birth_that_stands_out_is_no_fault_wherever_the_projection_ends():
    graduation = fitted(lambda age, year: 0.25 * (year - age == 1946) - 0.2 * (year - age == 1947), "apc")
    assert not warned(graduation)
    for to_year in (2020, 2021, 2025):
        assert not warned(graduation, to_year=to_year)


def test_a_rise_that_a_generation_brings_is_cured_by_the_settings_that_are_advised():
    graduation = fitted(lambda age, year: 0.6 * np.exp(-(((year - age - 1960) / 10) ** 2)), "auto", ages=(40, 80))
    warning = warned(graduation)["projection_rises"]
    assert warning.keys == ("projection.long_term_rate", "projection.cohort_convergence")
    assert not warned(graduation, long_term_rate=0.015, cohort_convergence=5)


def test_a_pace_beyond_belief_is_cured_by_the_long_term_rate_that_is_advised():
    graduation = fitted(lambda age, year: -0.08 * (year - 2000) * (age == 20), ages=(20, 40))
    warning = warned(graduation)["projection_falls_fast"]
    assert warning.ages == (20,) and "projection.long_term_rate" in warning.keys
    assert not warned(graduation, long_term_rate=0.015)


def test_a_rise_is_warned_of_beyond_what_the_user_asked_for():
    graduation = fitted(lambda age, year: 0.05 * (year - 2000) * (age == 79))
    assert warned(graduation)["projection_rises"].ages == (79,)
    assert warned(graduation, long_term_rate=0.015)["projection_rises"].ages == (79,)
    assert "projection_rises" not in warned(fitted(), long_term_rate=-0.01, convergence=1)


@pytest.mark.parametrize("pace", [0.05, -0.05])
def test_absurd_rates_at_the_oldest_ages_are_cured_by_the_last_age_that_is_advised(pace):
    graduation = fitted(lambda age, year: pace * (year - 2014) * (age >= 104), ages=(80, 106))
    found = warned(graduation)
    assert list(found) == ["oldest_ages_implausible"]
    warning = found["oldest_ages_implausible"]
    assert warning.ages == (104, 105) and "dataset.max_age=100" in warning and "closing" in warning.keys
    shorter = graduation.surface.select(graduation.surface.age <= 100)
    assert not warned(graduate(shorter, "lee_carter", bootstrap="none"))


def test_a_start_that_misses_the_latest_years_is_cured_by_later_years_and_never_by_a_long_term_rate():
    def turning(age, year):
        return np.where(age < 40, 0.05 * np.maximum(year - 1995, 0), 0) - 0.06 * (year - 2000) * (age == 30)

    graduation = fitted(turning, ages=(30, 80), years=(1950, 2015))
    found = warned(graduation)
    assert set(found["projection_starts_wrong"].ages) == set(range(30, 40))
    assert not any("projection.long_term_rate" in warning.keys for warning in found.values())
    later = graduation.surface.select(graduation.surface.year >= 1995)
    assert "projection_starts_wrong" not in warned(graduate(later, "lee_carter", bootstrap="none", warn=False))


def test_life_tables_are_judged_on_the_later_rates_that_they_use_and_on_no_others():
    def codes(odd_age):
        graduation = fitted(lambda age, year: -0.01 * (year - 2014) * (age == odd_age), ages=(40, 100))
        assert not warned(graduation, to_year=2020)
        graduation.life_values(to_year=2020, paths=2)
        return [warning.code for warning in graduation.warnings]

    assert "projection_falls_with_age" in codes(90)
    assert "projection_falls_with_age" not in codes(45)


def test_rates_that_are_absurd_from_the_start_are_judged_without_overflow():
    graduation = fitted(lambda age, year: 0.4 * (year - 2014), ages=(60, 100), years=(2005, 2015))
    with np.errstate(over="raise", invalid="raise"):
        assert {"expectancy_implausible", "oldest_ages_implausible"} <= warned(graduation, to_year=2200).keys()
