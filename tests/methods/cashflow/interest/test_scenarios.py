import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from methods import DegenerateFit, InvalidInput
from methods.cashflow import Company, Deterministic, Historical, Lognormal, Stable, project
from methods.cashflow.interest.stable import fama_roll_alpha, fama_roll_scale, stable_draws
from tests.surplus import changes_of, yields


@pytest.mark.parametrize(
    ("name", "size", "mean", "sd", "first", "median", "negative"),
    [
        ("treasury_1977", 167, 0.000534, 0.037044, 812245.17, 900617.74, 14),
        ("treasury_1953", 287, 0.002906, 0.024218, 1047499.27, 994157.40, 5),
    ],
)
def test_historical_windows_match_the_reference(name, size, mean, sd, first, median, negative):
    changes = changes_of(name)
    surplus = project(Company(), Historical().windows(changes, Company()))
    assert (surplus.size, (surplus < 0).sum()) == (size, negative)
    assert_allclose([changes.mean(), changes.std(ddof=1)], [mean, sd], atol=5e-7, rtol=0)
    assert_allclose([surplus[0], np.median(surplus)], [first, median], atol=0.005, rtol=0)


@pytest.mark.parametrize("months", [30, 120, 167])
@pytest.mark.parametrize("step", ["sum", "scaled_month"])
def test_windows_wrap_round_the_history(months, step):
    series = np.random.default_rng(0).normal(0, 0.002, months)
    years = np.array([np.resize(np.roll(series, -start), (10, 12)) for start in range(months)])
    steps = years.sum(axis=2) if step == "sum" else 12**0.5 * years[:, :, 0]
    ours = Historical(changes="arithmetic", annual_step=step).windows(series, Company())
    assert_allclose(ours, steps.cumsum(axis=1), atol=1e-14)


def test_arithmetic_changes_are_those_of_the_quoted_yield():
    history = yields(np.linspace(1, -1.4, 25))
    assert_allclose(Historical(changes="arithmetic").monthly_changes(history.percent, history.months), -0.001)


@pytest.mark.parametrize(("drift", "mean"), [("keep", 0.002906), ("remove", 0), (0.01, 0.01)])
def test_drift_is_kept_removed_or_given(drift, mean):
    changes = changes_of("treasury_1953")
    assert Historical(drift=drift).with_drift(changes).mean() == pytest.approx(mean, abs=5e-7)
    assert Lognormal(drift=drift).fit(changes[None])["drift"].item() == pytest.approx(mean, abs=5e-7)


def test_the_cap_holds_a_path_without_resetting_it():
    shifts = Historical(rate_cap=0.2).shifts(np.array([1e6, 3.0, 0.0, -1e6]), Company())
    assert_allclose(0.0825 + shifts, [0.2, 0.2, 0.0825, 0], atol=1e-15)


def test_fitted_parameters_match_the_reference_unless_given():
    changes = changes_of()[None]
    stable = Stable().fit(changes)
    assert (stable["alpha"].round(2), stable["scale"].round(4), stable["drift"]) == (1.58, 0.0217, 0)
    assert Lognormal().fit(changes)["volatility"].round(6) == 0.037044
    assert Lognormal(volatility=0.02).fit(changes)["volatility"] == 0.02
    assert [value.item() for value in Stable(drift=0.01, alpha=1.7, scale=0.03).fit(changes).values()] == [
        0.01,
        1.7,
        0.03,
    ]


@pytest.mark.parametrize("alpha", [1.0, 1.3, 1.58, 2.0])
def test_stable_draws_and_estimates_agree_with_scipy(alpha):
    draws = stable_draws(np.array(alpha), (100_000,), np.random.default_rng(0))
    points = np.array([-8, -2, -0.5, 1, 4])
    assert_allclose((draws[:, None] <= points).mean(axis=0), stats.levy_stable.cdf(points, alpha, 0), atol=0.006)
    # Of 24 values, the least and the greatest stand at 4% and 96%.
    edge = stats.levy_stable.ppf(0.96, alpha, 0)
    assert fama_roll_alpha(np.linspace(-edge, edge, 24), np.array(1.0)) == pytest.approx(alpha, abs=0.001)
    assert fama_roll_scale(draws) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("model", "law"),
    [
        (Lognormal(changes="arithmetic", volatility=0.002, drift=0.001), stats.norm(0.024, 0.002 * 24**0.5)),
        (Stable(changes="arithmetic", alpha=1, scale=0.001), stats.cauchy(0, 0.024)),
        (
            Stable(changes="arithmetic", alpha=1, scale=0.001, annual_step="scaled_month"),
            stats.cauchy(0, 0.002 * 12**0.5),
        ),
    ],
)
def test_two_years_of_changes_follow_their_law(model, law):
    shifts = model.draw(model.fit(changes_of()[None]), 20_000, Company(), np.random.default_rng(0))
    assert stats.kstest(shifts[0, :, 1], law.cdf).pvalue > 0.001


@pytest.mark.parametrize("model", [Lognormal(), Stable()])
def test_a_flat_history_cannot_be_fitted(model):
    with pytest.raises(DegenerateFit, match=r"Give scenarios\."):
        model.fit(np.zeros((1, 60)))


def test_the_new_york_seven_and_a_path_of_ones_own():
    paths = Deterministic(paths={"spike": [0.06, 0.01]}).named_shifts(Company(horizon=12))
    assert list(paths) == ["level", "rising", "up_down", "pop_up", "falling", "down_up", "pop_down", "spike"]
    assert_allclose(100 * paths["up_down"], [1, 2, 3, 4, 5, 4, 3, 2, 1, 0, 0, 0])
    assert_allclose(100 * paths["falling"][[0, 9, 11]], [-0.5, -5, -5])
    assert_allclose(paths["spike"], [0.06] + [0.01] * 11)
    floored = Deterministic(halving_floor=True).named_shifts(Company())
    assert (floored["down_up"].min(), floored["pop_down"].min()) == (-0.0375, -0.03)


@pytest.mark.parametrize(
    "settings",
    [{"new_york_seven": False}, *({"paths": p} for p in ({"a": []}, {"a": [3]}, {"level": [0]}, {"a b": [0]}))],
)
def test_unusable_paths_are_refused(settings):
    with pytest.raises(InvalidInput, match=r"scenarios\.paths"):
        Deterministic(**settings)
