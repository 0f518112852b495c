"""Surfaces whose rows are groups, whose years have gaps, or whose rates come alone, against known truths."""

import numpy as np
import pytest

from methods import Auto, Surface, Whittaker, graduate
from methods.surfaces.diagnostics.select_period import ultimate_warnings
from methods.surfaces.grid import Grid
from tests.surfaces import coverage, log_rate, population, ultimate_rate


def issue_groups(starts, widths, durations=12, period=5, lives=100_000):
    """The deaths expected at each group's middle age, where selection wears off evenly over `period` years."""
    age, duration = (each.ravel() for each in np.meshgrid(starts, np.arange(1, durations + 1), indexing="ij"))
    width = np.repeat(widths, durations)
    reached = age + (width - 1) / 2 + duration - 1
    rate = ultimate_rate(reached) * (1 - 0.5 * np.maximum(1 - (duration - 1) / period, 0))
    cells = {"age": age, "duration": duration, "deaths": lives * rate, "exposure": [lives] * age.size, "width": width}
    return Surface(**cells, exposure_type="central", select_period=period), rate


def test_improvement_does_not_zigzag_in_groups_whose_middle_age_ends_in_a_half():
    age, year = (each.ravel() for each in np.mgrid[50:90:10, 1980:2020])
    cohort = -0.15 * np.exp(-(((year - age - 1935) / 10) ** 2))
    deaths = 1e6 * np.exp(log_rate(age + 4.5, year) + cohort)
    surface = Surface(
        age=age, year=year, deaths=deaths, exposure=[1e6] * 160, width=[10] * 160, exposure_type="central"
    )
    improvement = graduate(surface).projection(to_year=2035).improvement.improvement.to_numpy().reshape(4, -1)
    assert np.abs(np.diff(improvement, 2)).max() < 0.001


@pytest.mark.parametrize("widths", [[4] * 8, [10] * 5, [7, 5, 10, 10, 10, 10]])
def test_groups_of_any_width_give_the_rates_of_their_middle_ages(widths):
    surface, rate = issue_groups(25 + np.cumsum([0, *widths[:-1]]), widths, lives=1_000_000)
    graduation = graduate(surface)
    np.testing.assert_allclose(graduation.table.rate, rate, rtol=0.025)
    ultimate = graduation.ultimate().query("age >= 50")
    assert abs(np.log(ultimate.rate / ultimate_rate(ultimate.age)).mean()) < 0.01
    curve = graduation.components().query("component == 'ultimate' and at >= 50")
    np.testing.assert_allclose(np.exp(curve.value), ultimate_rate(curve["at"]), rtol=0.02)


def test_too_short_a_period_is_found_although_no_age_is_reached_twice():
    surface, _ = issue_groups(range(25, 70, 5), [5] * 9, durations=10, period=12)
    (warning,) = graduate(surface.replace(select_period=5), warn=False).warnings
    assert warning.code == "select_period_too_short"
    assert graduate(issue_groups(range(25, 70, 5), [5] * 9, durations=10, period=5)[0]).warnings == ()


@pytest.mark.parametrize(("durations", "period"), [(6, 5), (20, 30)])
def test_an_ultimate_table_that_cannot_be_checked_is_warned_of(durations, period):
    surface, _ = issue_groups(range(40, 60), [1] * 20, durations=durations, period=10)
    (warning,) = ultimate_warnings(graduate(surface.replace(select_period=period)).fit)
    assert warning.code == "ultimate_unchecked"


@pytest.mark.parametrize("method", [Auto(), Whittaker(overdispersion="estimate")])
@pytest.mark.parametrize("every", [1, 3])
def test_the_unit_of_deaths_is_found_with_or_without_gaps_in_the_years(method, every):
    surface, _ = population(ages=(60, 90), lives=3000)
    surface = surface.select(surface.year % every == 0)
    in_money = surface.replace(deaths=1e4 * surface.deaths, exposure=1e4 * surface.exposure)
    assert graduate(in_money, method).chosen["overdispersion"] == pytest.approx(1e4, rel=0.25)


@pytest.mark.parametrize("every", [1, 3])
def test_sparse_rates_alone_are_not_fitted_too_low(every):
    errors, covered = [], []
    for seed in range(8):
        surface, rate = population(seed, years=(1990, 2020), lives=100)
        kept = surface.year % every == 0
        alone = surface.select(kept).replace(deaths=None, exposure=None, rate=surface.crude[kept])
        table = graduate(alone, warn=False).table
        errors.append(np.log(table.rate / rate[kept]).mean())
        covered.append(coverage(table, rate[kept]))
    assert abs(np.mean(errors)) < 0.04
    assert np.mean(covered) > 0.88


def lingering(age, year):
    return np.log1p(0.15 * (year >= 2020) * 0.5 ** (np.maximum(year - 2020, 0) / 2))


def test_an_excess_that_outlasts_the_exceptional_years_is_warned_of_and_the_cure_works():
    surface, _ = population(years=(1995, 2025), lives=200_000, effect=lingering)
    graduation = graduate(surface, warn=False)
    graduation.project(2026, pandemic_half_life=2)
    (warning,) = graduation.warnings
    assert warning.code == "pandemic_counted_twice" and "of 2023, 2024 " in warning
    assert "{2020: 0, 2021: 0, 2022: 0, 2023: 0, 2024: 0}" in warning

    cured = graduate(surface.with_year_weights(dict.fromkeys(range(2020, 2025), 0)))
    _, future = population(years=(2025, 2028), effect=lingering)
    np.testing.assert_allclose(cured.project(2027, pandemic_half_life=2).rate, future, rtol=0.04)


def test_a_supple_trend_does_not_swallow_a_pandemic():
    surface, _ = population(years=(1995, 2022), lives=200_000, effect=lambda age, year: 0.14 * (year >= 2020))
    projected = graduate(surface, Auto(period_smoothing=0.01), warn=False).projection(to_year=2024)
    np.testing.assert_allclose(projected.table.rate, population(years=(2022, 2025))[1], rtol=0.05)


def test_a_war_does_not_swamp_the_scatter_of_rates_alone():
    """Two years at up to twenty times the rates leave the notional deaths within an order of magnitude."""

    def war(age, year):
        return np.isin(year, (2004, 2005)) * 3 * np.exp(-(((age - 65) / 4) ** 2))

    surface, _ = population(lives=100_000, effect=war)
    calm, _ = population(lives=100_000)
    at_war, at_peace = (Grid.of(each.replace(deaths=None, exposure=None, rate=each.crude)) for each in (surface, calm))
    assert np.median(at_war.deaths / at_peace.deaths) > 0.1
