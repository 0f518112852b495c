"""Closing a table, and what is carried through it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from methods import Closing, Experience, Gompertz, Kannisto, Kernel, NotApplicable, Whittaker, graduate
from tests.data import ramsay
from tests.warned import coded, codes, refusal_of

AGE, WHOLE = np.arange(60.0, 96), np.arange(60.0, 121)
TRUTH = {"B": 1e-5, "c": 1.115}


def exact(kind="initial"):
    return Experience(AGE, 1e4 * Kannisto().rates(TRUTH, AGE, kind), np.full(AGE.size, 1e4), kind)


@pytest.mark.parametrize("data", [exact(), exact("central"), Experience(AGE, rate=exact().crude)])
def test_a_table_that_follows_the_law_is_continued_exactly(data):
    closed = Closing().apply(Kannisto().fit(data))
    np.testing.assert_array_equal(closed.age, WHOLE)
    np.testing.assert_allclose(closed.rate, Kannisto().rates(TRUTH, WHOLE, data.exposure_type), rtol=1e-7)
    assert not closed.warnings


def test_the_blend_runs_from_the_graduation_to_the_printed_law():
    fit = Whittaker().fit(ramsay())
    closed = Closing(law="gompertz", blend_from=88, blend_years=8).apply(fit)
    law = Gompertz().rates({name: closed.parameters[f"closing_{name}"] for name in "Bc"}, closed.age)
    rate, opened = dict(zip(closed.age, closed.rate, strict=True)), dict(zip(fit.age, fit.rate, strict=True))
    np.testing.assert_array_equal(closed.rate[closed.age <= 88], fit.rate[fit.age <= 88])
    np.testing.assert_allclose(closed.rate[closed.age >= 96], law[closed.age >= 96], rtol=1e-12)
    assert rate[92] == pytest.approx((opened[92] + law[closed.age == 92][0]) / 2)
    np.testing.assert_allclose(closed.refit(ramsay().filled[None])[0], closed.rate, rtol=1e-4)


def test_the_jacobian_is_that_of_the_refit():
    closed = Closing().apply(Kernel(bandwidth=1.0).fit(exact()))
    numerical = closed.replace(known_jacobian=None).jacobian
    np.testing.assert_allclose(closed.jacobian, numerical, atol=0.01 * np.abs(numerical).max())


def test_posterior_bounds_stand_below_the_blend_and_follow_the_draws_above():
    fit = Whittaker().fit(ramsay())
    closed = Closing().apply(fit)
    bounds, unchanged = np.array(closed.posterior.bounds(0.9)), int((closed.age <= 90).sum())
    np.testing.assert_array_equal(bounds[:, :unchanged], np.array(fit.posterior.bounds(0.9))[:, :unchanged])
    draws = closed.posterior.draw(3000, np.random.default_rng(0))
    inside = ((draws >= bounds[0]) & (draws <= bounds[1])).mean(axis=0)
    np.testing.assert_allclose(inside, 0.9, atol=0.03)


@pytest.mark.slow
def test_intervals_cover_the_truth_beyond_the_data():
    data, truth, held = exact(), Kannisto().rates(TRUTH, 110)[0], 0
    for seed in range(60):
        sample = data.replace(deaths=np.random.default_rng(seed).binomial(10_000, data.crude))
        table = graduate(sample, "kannisto", closing=Closing(), replicates=100, level=0.8, seed=seed).table
        held += bool(table.lower[50] <= truth <= table.upper[50])
    assert binomtest(held, 60, 0.8).pvalue > 0.01


def test_grouped_ages_and_life_tables_follow():
    starts, data = AGE[::4], exact("central")
    deaths, exposure = (values.reshape(-1, 4).sum(axis=1) for values in data.counts())
    grouped = Experience(starts, deaths, exposure, "central", width=np.full(starts.size, 4))
    result = graduate(grouped, "kannisto", closing=Closing(), replicates=50)
    np.testing.assert_allclose(result.fit.rate, Kannisto().rates(TRUTH, WHOLE, "central"), rtol=0.02)
    assert result.life_table().age.iloc[-1] == 120


@given(st.sampled_from(["gompertz", "makeham", "weibull", "kannisto"]), st.floats(1.05, 1.2), st.floats(0, 15))
@pytest.mark.slow
def test_no_probability_exceeds_one(law, growth, years):
    q = np.minimum(0.6 * growth ** (AGE - 90), 1)
    fit = Kernel(bandwidth=1.0).fit(Experience(AGE, 100 * q, np.full(AGE.size, 100)))
    closed = Closing(law=law, blend_years=years, last_age=150).apply(fit)
    rates = np.vstack([closed.rate, closed.refit(np.array([q, q**0.5]))])
    assert ((rates >= 0) & (rates <= 1)).all()


def test_poor_closings_are_warned_about():
    falling = Gompertz().fit(Experience(AGE, rate=0.2 * 0.99**AGE))
    assert "closing_falls_with_age" in codes(Closing().apply(falling).warnings)
    young = Kannisto().fit(exact().select(AGE < 75))
    assert len(coded(Closing().apply(young).warnings, "closing_far_beyond_data").ages) == 46


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"last_age": 90}, ["closing.last_age=90", "dataset.max_age"]),
        ({"fit_from": 94}, ["closing.fit_from", "more than 2 ages"]),
        ({"blend_from": 92}, ["closing.blend_from", "closing.blend_years", "ends at 95"]),
    ],
)
def test_ages_that_do_not_suit_the_data_are_refused(settings, named):
    with refusal_of(NotApplicable, *named):
        Closing(**settings).apply(Kannisto().fit(exact()))
