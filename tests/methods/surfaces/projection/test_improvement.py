"""The user's view of the future: an initial addition and a fading pandemic; and improvement in its parts."""

import numpy as np
import pytest

from methods import APC, InvalidInput, NotApplicable, Whittaker, graduate
from tests.surfaces import log_rate, population
from tests.warned import codes

LEFT_OUT = {2020: 0, 2021: 0, 2022: 0}


def scale(projected, column="improvement"):
    return projected.improvement.pivot(index="age", columns="year", values=column)


def fading(age, year):
    return np.log1p(0.2 * 0.5 ** ((year - 2020) / 2) * (year >= 2020))


def struck(kind="central"):
    return population(None, years=(2000, 2023), lives=1e7, effect=fading, kind=kind)[0]


@pytest.mark.parametrize("kind", ["central", "initial"])
@pytest.mark.parametrize("long_term_rate", [None, 0.01])
def test_an_initial_addition_fades_with_time_and_tapers_with_age(long_term_rate, kind):
    graduation = graduate(population(ages=(80, 100), kind=kind)[0], "cbd", bootstrap="none")
    shape = {"convergence": 10, "taper_from": 85, "taper_to": 95}
    plain = graduation.projection(**(shape | {"long_term_rate": long_term_rate} if long_term_rate else {}))
    added = graduation.projection(initial_addition=0.005, long_term_rate=long_term_rate, **shape)
    gained = (scale(added) - scale(plain)).loc[[80, 85, 90, 95, 99], [2015, 2019, 2024, 2040]]
    np.testing.assert_allclose(gained, 0.005 * np.outer([1, 1, 0.5, 0, 0], [0.972, 0.5, 0, 0]), atol=2e-5)


@pytest.mark.parametrize("kind", ["central", "initial"])
def test_a_fading_pandemic_is_measured_in_years_with_no_weight_and_carried_on(kind):
    graduation = graduate(struck(kind).with_year_weights(LEFT_OUT), "cbd", bootstrap="none")
    projected = graduation.projection(to_year=2035, pandemic_half_life=2, paths=20)
    assert projected.pandemic_excess == pytest.approx(0.2, abs=0.002)
    _, true = population(None, years=(2023, 2036), effect=fading, kind=kind)
    np.testing.assert_allclose(projected.table.rate, true, rtol=1e-3)
    base = graduation.details.query("year == 2022").underlying.to_numpy()
    np.testing.assert_allclose(base[:, None] * np.cumprod(1 - scale(projected), axis=1), projected.rate)
    without = graduation.projection(to_year=2035, paths=20)
    np.testing.assert_allclose(scale(projected, "improvement_age_period"), scale(without))
    assert not graduation.warnings


def test_auto_needs_no_weights_to_tell_a_pandemic_from_the_trend():
    surface, _ = population(years=(2000, 2023), lives=200_000, effect=fading)
    assert graduate(surface).projection(pandemic_half_life=2).pandemic_excess == pytest.approx(0.2, abs=0.04)


def test_a_pandemic_to_come_moves_every_path_from_its_year_on():
    graduation = graduate(population()[0], "cbd", bootstrap="none")
    view = {"pandemic_half_life": 1, "pandemic_year": 2017, "pandemic_excess": 0.4}
    ratio = graduation.projection(to_year=2019, **view).paths(3) / graduation.projection(to_year=2019).paths(3)
    np.testing.assert_allclose(ratio, np.broadcast_to([1, 1, 1.4, 1.2, 1.1], ratio.shape))


def test_a_pandemic_that_is_already_in_the_trend_is_warned_of():
    graduation = graduate(struck(), "cbd", bootstrap="none", warn=False)
    graduation.project(2025, pandemic_half_life=1, pandemic_excess=0.2, paths=2)
    assert "pandemic_counted_twice" in codes(graduation.warnings)


def test_a_backtest_does_not_foresee_the_pandemic():
    graduation, asked = graduate(struck(), "cbd", bootstrap="none", warn=False), {"horizon": 4, "paths": 20}
    told = graduation.backtest(pandemic_half_life=2, pandemic_excess=0.2, **asked)
    assert told.metrics == graduation.backtest(**asked).metrics


def test_the_parts_of_improvement_are_those_of_the_truth_and_make_up_the_whole():
    def born(year):
        return 0.1 * np.cos((year - 1935) / 3)  # Even about the middle cohort, so that it has no trend.

    age, year = np.mgrid[60:80, 1995:2016]
    surface, _ = population(None, years=(1995, 2016), lives=1e7)
    true = np.exp(log_rate(age, 2000) - 0.02 * (year - 2000) + born(year - age - 0.5))
    graduation = graduate(surface.replace(deaths=1e7 * true.ravel()), APC(clip=0), bootstrap="none")
    past = graduation.details.dropna()
    births = past.year - past.age - 0.5
    np.testing.assert_allclose(past.improvement_age_period, 1 - np.exp(-0.02), atol=1e-5)
    np.testing.assert_allclose(past.improvement_cohort, 1 - np.exp(born(births) - born(births - 1)), atol=1e-5)

    view = {"pandemic_half_life": 1, "pandemic_excess": 0.1, "convergence": 5, "cohort_convergence": 10}
    future = graduation.projection(long_term_rate=0.01, **view).improvement
    parts = future[["improvement_age_period", "improvement_cohort", "improvement_pandemic"]]
    np.testing.assert_allclose((1 - parts).prod(axis=1), 1 - future.improvement)
    np.testing.assert_allclose(future.query("year >= 2020").improvement_age_period, 0.01)
    assert future.query("year == 2020").improvement_cohort.any()
    assert not future.query("year >= 2025").improvement_cohort.any()


def test_intervals_too_wide_to_use_are_warned_of():
    graduation = graduate(population(None)[0], Whittaker(smoothing=1000), warn=False)
    near = graduation.project(2016)
    assert (near.upper / near.lower).median() < 4 and not graduation.warnings
    far = graduation.project().query("year == 2044")
    assert (far.upper / far.lower).median() > 4 and "projection_too_wide" in codes(graduation.warnings)


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"pandemic_excess": 0.1}, "pandemic_half_life"),
        ({"pandemic_half_life": 1}, "pandemic_year"),
        ({"pandemic_half_life": 0}, "pandemic_half_life"),
        ({"pandemic_half_life": 1, "pandemic_excess": 12}, "pandemic_excess"),
        ({"initial_addition": 0.5}, "initial_addition"),
        ({"initial_addition": 0.005, "cohort_convergence": 5}, "long_term_rate"),
    ],
)
def test_settings_that_are_wrong_or_idle_are_refused(settings, name):
    with pytest.raises((InvalidInput, NotApplicable)) as refusal:
        graduate(population()[0], "cbd", bootstrap="none").project(**settings)
    assert f"projection.{name}" in refusal.value.keys
