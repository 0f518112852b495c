import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import make_smoothing_spline

from methods import Experience, NotApplicable, Spline
from tests.data import elt13, published, ramsay
from tests.warned import codes, refusal_of


def test_chan_table_1_needs_squared_weights():
    experience, printed = elt13(), published("chan_table1").spline
    fit = Spline(smoothing=190.15, weight_power=2).fit(experience)
    assert_allclose(fit.rate - experience.standard, printed, atol=1e-7, rtol=0)
    assert fit.dof == pytest.approx(4.131, abs=5e-4)
    assert np.abs(Spline(dof=4.131).fit(experience).rate - experience.standard - printed).max() > 1e-5


@given(st.integers(5, 60), st.floats(-3, 5), st.integers(0, 1000))
def test_agrees_with_scipy_at_and_between_uneven_ages(size, log_penalty, seed):
    rng = np.random.default_rng(seed)
    age, rate, weights = rng.uniform(0.3, 2, size).cumsum(), rng.uniform(0.3, 0.6, size), rng.lognormal(0, 1.5, size)
    experience = Experience(age, rate=rate, weights=weights).including((age[1:] + age[:-1]) / 2)
    expected = make_smoothing_spline(age, rate, weights / weights.mean(), 10**log_penalty)(experience.age)
    assert_allclose(Spline(smoothing=10**log_penalty).solve(experience).rate, expected, atol=1e-6)


def test_it_is_straight_beyond_the_data():
    rate = Spline(dof=8).fit(ramsay().including([101, 102, 103])).rate
    assert_allclose(np.diff(rate[-4:], 2), 0, atol=1e-12)
    assert_allclose(rate[:-3], Spline(dof=8).fit(ramsay()).rate, rtol=1e-3)


@pytest.mark.parametrize(
    ("criterion", "power", "dof"), [("cv", 1, 4.69), ("cv", 2, 4.24), ("gcv", 1, 8.65), ("gcv", 2, 4.56)]
)
def test_the_search_is_global_but_passes_over_gcvs_limit_at_interpolation(criterion, power, dof):
    assert Spline(smoothing=criterion, weight_power=power).fit(elt13()).dof == pytest.approx(dof, abs=0.01)


def test_the_cv_score_is_that_of_leaving_each_age_out():
    experience = ramsay()
    fit = Spline().fit(experience)
    age, crude, v = experience.age, experience.crude, experience.precision / experience.precision.mean()
    tuning = fit.tables["tuning"]
    chosen = tuning[tuning.chosen].iloc[0]
    assert chosen.score == tuning.score.min()
    # A negligible weight leaves an age out while keeping it inside the spline's knots.
    without = [make_smoothing_spline(age, crude, np.where(age == x, 1e-9 * v, v), chosen.smoothing)(x) for x in age]
    assert chosen.score == pytest.approx(np.mean(v * (crude - without) ** 2), rel=1e-4)


@pytest.mark.parametrize("dof", [2.001, 6.5, 45.9])
def test_degrees_of_freedom_set_the_penalty(dof):
    fit = Spline(dof=dof, scale="log").fit(ramsay())
    assert fit.dof == pytest.approx(dof)
    assert_allclose(Spline(smoothing=fit.parameters["smoothing"], scale="log").fit(ramsay()).rate, fit.rate)


@pytest.mark.parametrize("criterion", ["cv", "gcv"])
def test_noiseless_rates_are_followed_with_a_warning(criterion):
    age = np.arange(40.0)
    fit = Spline(smoothing=criterion, weight_power=0).fit(Experience(age, rate=0.2 + 0.1 * np.sin(age / 2)))
    assert codes(fit.warnings) == ["undersmoothed"]


def test_impossible_settings_are_refused():
    with refusal_of(NotApplicable, "method.dof=5", "method.smoothing=10.0"):
        Spline(dof=5, smoothing=10)
    with refusal_of(NotApplicable, "method.dof=46", "46 ages"):
        Spline(dof=46).fit(ramsay())
