"""The components of a smooth surface, which are averages of it."""

import numpy as np
import pytest

from methods import Whittaker, graduate
from tests.surfaces import log_rate, policies, population, ultimate_rate

ROUGH = Whittaker(smoothing=1e-6)


def parts(surface):
    return graduate(surface, ROUGH, warn=False).components().set_index(["component", "at"])


def test_a_year_and_a_cohort_stand_out_and_improvement_by_age_is_no_cohort_effect():
    plain = parts(population(None)[0])
    np.testing.assert_allclose(plain.value["age"], log_rate(np.arange(60, 80), 2004.5), atol=1e-6)
    np.testing.assert_allclose(plain.value["cohort"], 0, atol=1e-6)
    marked = parts(population(None, effect=lambda age, year: 0.2 * (year == 2005) + 0.2 * (year - age == 1935))[0])
    gained = (marked - plain).value
    assert gained["period"].idxmax() == 2005 and gained["period"].max() == pytest.approx(0.2 * 19 / 20, abs=1e-3)
    assert gained["cohort"].idxmax() == 1935 and gained["cohort"].max() == pytest.approx(0.2, rel=0.15)


def test_the_interval_of_an_ages_mean_is_that_of_its_deaths():
    surface, _ = population(None)
    age = parts(surface).loc["age"]
    error = np.sqrt((1 / surface.deaths).reshape(20, 20).sum(axis=1)) / 20
    assert ((age.upper - age.lower) / error).mean() == pytest.approx(2 * 1.96, rel=0.03)


@pytest.mark.parametrize("first", [0, 1])
def test_selection_and_the_ultimate_curve_are_told_apart(first):
    surface, rate = policies(first=first)
    found = parts(surface.replace(deaths=surface.exposure * rate)).value
    np.testing.assert_allclose(np.exp(found["selection"]), np.minimum(0.5 + 0.05 * np.arange(12), 1), rtol=1e-5)
    np.testing.assert_allclose(np.exp(found["ultimate"]), ultimate_rate(np.arange(40, 72)), rtol=1e-5)
