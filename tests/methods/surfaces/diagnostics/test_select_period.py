"""The test of whether selection has worn off, the warnings that rest on it, and the ultimate table."""

import re

import numpy as np
import pytest
from scipy.stats import chi2_contingency

from methods import Surface, graduate
from methods.surfaces.diagnostics.select_period import trend_after, ultimate_warnings
from methods.surfaces.grid import Grid
from tests.surfaces import log_error, policies, ultimate_rate
from tests.warned import codes


def test_with_two_durations_at_one_age_it_is_the_chi_squared_test_of_their_table():
    age, duration = [40, 41, 50], [3, 2, 1]
    surface = Surface(age=age, duration=duration, deaths=[130, 160, 5], exposure=[1000, 2000, 100])
    trend = trend_after(Grid.of(surface), 1, 1.0)
    expected = chi2_contingency([[130, 870], [160, 1840]], correction=False).statistic
    assert (trend.change / trend.error) ** 2 == pytest.approx(expected)


def test_it_measures_a_known_trend():
    age, duration = (each.ravel() for each in np.mgrid[40:65, 1:21])
    deaths = 1e5 * ultimate_rate(age + duration - 1) * duration**0.1
    surface = Surface(age=age, duration=duration, deaths=deaths, exposure=[1e5] * age.size, exposure_type="central")
    trend = trend_after(Grid.of(surface), 4, 1.0)
    assert (trend.first, trend.last) == (5, 20)
    assert trend.change == pytest.approx(0.1 * np.log(20 / 5), rel=0.01)


def test_chance_alone_gives_a_standard_normal_statistic():
    trends = [trend_after(Grid.of(policies(seed, lives=2000, durations=20)[0]), 10, 1.0) for seed in range(200)]
    statistics = np.array([trend.change / trend.error for trend in trends])
    assert abs(statistics.mean()) < 3 / np.sqrt(200)
    assert statistics.std() == pytest.approx(1, abs=3 / np.sqrt(400))


@pytest.mark.parametrize("method", ["auto", "whittaker"])
@pytest.mark.parametrize("rates_alone", [False, True])
def test_too_short_a_select_period_is_warned_of_and_the_cure_works(method, rates_alone):
    surface, rate = policies(durations=16)
    if rates_alone:
        surface = surface.replace(deaths=None, exposure=None, rate=rate)

    def warned(period):
        warnings = graduate(surface.replace(select_period=period), method, warn=False).warnings
        return [warning for warning in warnings if warning.code == "select_period_too_short"]

    (warning,) = warned(3)
    enough = int(re.search(r"select_period to (\d+) or more", warning)[1])
    assert warning.keys == ("study.select_period",)
    assert 8 <= enough <= 10
    assert warned(enough) == warned(10) == []


@pytest.mark.parametrize(
    ("durations", "period", "select_period", "may_last"),
    [
        (5, 10, None, True),
        (12, 14, None, True),
        (18, 10, None, False),
        (12, 10, 10, False),
    ],
)
def test_an_ultimate_table_beyond_the_data_is_warned_of_if_selection_may_last(
    durations, period, select_period, may_last
):
    surface, _ = policies(durations=durations, period=period)
    found = list(ultimate_warnings(graduate(surface.replace(select_period=select_period)).fit))
    assert codes(found) == ["ultimate_unchecked"] * may_last


@pytest.mark.parametrize("method", ["auto", "whittaker", "pspline"])
def test_grouped_issue_ages_give_an_ultimate_table_that_rises_at_every_age(method):
    age, duration = (each.ravel() for each in np.mgrid[40:70, 1:13])
    rate = ultimate_rate(age + duration - 1) * (1 - 0.5 * np.maximum(1 - (duration - 1) / 10, 0))
    deaths = np.random.default_rng(0).poisson(50_000 * rate).reshape(6, 5, 12).sum(axis=1).ravel()
    age, duration = (each.ravel() for each in np.mgrid[40:70:5, 1:13])
    cells = {"age": age, "duration": duration, "deaths": deaths, "exposure": [250_000] * 72, "width": [5] * 72}
    ultimate = graduate(Surface(**cells, exposure_type="central", select_period=10), method).ultimate()
    assert ultimate.age.tolist() == list(range(52, 80))
    assert (np.diff(ultimate.rate) > 0).all()
    assert log_error(ultimate, ultimate_rate(ultimate.age)) < 0.04


@pytest.mark.parametrize("rates_alone", [False, True])
def test_one_ultimate_duration_is_warned_of_unless_it_is_pooled(rates_alone):
    surface, rate = policies(durations=6, period=5)
    if rates_alone:
        surface = surface.replace(deaths=None, exposure=None, rate=rate)

    def warned(**changes):
        return codes(ultimate_warnings(graduate(surface.replace(**changes), "whittaker", warn=False).fit))

    assert warned() == ["ultimate_unchecked"]
    assert warned(pooled_after=5) == warned(pooled_after=5, select_period=None) == []
    assert warned(pooled_after=5, select_period=8) == ["pooled_duration_as_select"]
