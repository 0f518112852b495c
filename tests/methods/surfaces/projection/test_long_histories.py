"""What the past must not do to a projection by `auto`: youth's trends, wars, pandemics and distant eras."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from methods import Auto, Experience, Surface, graduate
from methods.surfaces.auto.eras import LATEST_YEARS, eras_of, in_era, joined
from methods.surfaces.auto.graduator import latest_era
from methods.surfaces.fit import Estimate, SurfaceFit
from methods.surfaces.grid import Grid
from tests.surfaces import coverage, log_error, log_rate, population


def fault(name):
    cells = pd.read_csv(Path(__file__).with_name(f"{name}.csv")).rename(columns={"central exposure": "exposure"})
    return Surface(**cells, exposure_type="central")


def rates_in(year, ages, graduation, **settings):
    return graduation.project(year, **settings).query("year == @year").set_index("age").rate[ages].to_numpy()


def test_young_mortality_that_fell_fast_and_then_slowed_is_no_cohort_effect():
    graduation = graduate(fault("cohort_blowup"))
    assert graduation.components().query("component == 'cohort'").value.abs().max() < 0.05
    ages, truth = [0, 20, 30, 50, 60], np.array([0.00174, 0.00022, 0.00034, 0.00148, 0.0036])
    projected = graduation.project(2019).query("year == 2019").set_index("age").loc[ages]
    assert coverage(projected, truth) == 1
    np.testing.assert_allclose(projected.rate[[50, 60]], truth[3:], rtol=0.15)
    np.testing.assert_allclose(np.log(projected.rate), np.log(truth), atol=np.log(1.5))
    imposed = rates_in(2019, ages, graduation, long_term_rate=0.015)
    np.testing.assert_allclose(np.log(imposed[1:]), np.log(truth[1:]), atol=np.log(1.5))


@pytest.mark.slow
def test_a_pandemic_at_the_end_of_the_data_stays_out_of_the_trend():
    surface = fault("pandemic_in_trend")
    graduation = graduate(surface)
    projected = rates_in(2030, [50, 60], graduation)
    np.testing.assert_allclose(projected, [0.00337, 0.00805], rtol=0.08)
    np.testing.assert_allclose(projected, rates_in(2030, [50, 60], graduate(surface.select(surface.year < 2020))), 1e-6)
    struck = graduation.details.query("year >= 2020").groupby("year")[["deaths", "expected"]].sum()
    np.testing.assert_allclose(struck.expected, struck.deaths, rtol=0.002)


@pytest.mark.parametrize("size", [0.05, 0.3, 2.0])
def test_the_size_of_a_pandemic_makes_no_difference_to_the_projection(size):
    calm, _ = population(years=(2000, 2022), lives=200_000)
    struck = calm.replace(deaths=calm.deaths * np.exp(size * (calm.year >= 2020) * (90 - calm.age) / 30))
    pd.testing.assert_frame_equal(graduate(struck).project(), graduate(calm).project())


@pytest.mark.parametrize("war_years", [(1940, 1944), (1949, 1950)], ids=["world war", "unheralded war"])
def test_a_war_is_fitted_and_does_not_shape_the_future(war_years):
    def war(age, year):
        return 2.0 * np.isin(year, war_years) * np.exp(-(((age - 24) / 5) ** 2)) * (age >= 18)

    options = {"ages": (10, 60), "years": (1925, 1956), "lives": 300_000}
    (surface, rate), (calm, _) = population(effect=war, **options), population(**options)
    graduation = graduate(surface, warn=False)
    assert set(war_years) <= set(graduation.fit.exceptional)
    in_war = np.isin(surface.year, war_years) & (surface.age >= 18) & (surface.age < 30)
    assert log_error(graduation.table[in_war], rate[in_war]) < 0.03
    assert log_error(graduation.project(1975), graduate(calm, warn=False).project(1975).rate) < 0.02


def test_data_from_pandemic_years_alone_are_still_projected_from_their_own_level():
    surface, rate = population(years=(2020, 2023))
    projected = graduate(surface).project(2023)
    np.testing.assert_allclose(projected.rate, rate[surface.year == 2022], rtol=0.1)


@pytest.mark.parametrize("years", [3, LATEST_YEARS, LATEST_YEARS + 1, 76, 77, 177, 300])
def test_eras_overlap_and_cover_every_year_and_their_work_grows_with_the_years(years):
    eras = eras_of(Grid.of(population(ages=(60, 63), years=(2020 - years, 2020))[0]))
    assert (eras[0].start, eras[-1]) == (0, slice(max(years - LATEST_YEARS, 0), years))
    assert all(earlier.stop - later.start >= 6 for earlier, later in pairwise(eras))
    assert max(era.stop - era.start for era in eras) <= LATEST_YEARS
    assert len(eras) <= 1 + years / 25


@pytest.fixture(scope="module")
def long_history():
    """Epidemics until 1900, and calm after them."""
    shocks = np.random.default_rng(1).normal(0, 0.1, 3000)
    surface, rate = population(
        ages=(60, 70), years=(1860, 1990), lives=5000, effect=lambda _, y: shocks[y] * (y < 1900)
    )
    return graduate(surface, warn=False), rate


def test_every_era_of_a_long_history_is_fitted_with_its_own_volatility(long_history):
    graduation, rate = long_history
    assert log_error(graduation.table, rate) < 0.45 * np.sqrt(np.mean(1 / graduation.surface.deaths))
    assert coverage(graduation.table, rate) > 0.93
    shock = (
        graduation.fit.tables["amplitudes_by_era"]
        .query("amplitude.str.startswith('shock')")
        .groupby("from_year")
        .value.max()
    )
    assert shock.iloc[0] > 5 * shock.iloc[-1]
    assert "fitted_in_eras" in [note.code for note in graduation.fit.notes]


def test_eras_join_with_no_step_in_the_trend_or_its_components(long_history):
    graduation, _ = long_history
    improvement = graduation.details.query("age == 65 and year > 1910").improvement_age_period
    assert (improvement - 0.023).abs().max() < 0.01
    parts = {name: part.set_index("at").value for name, part in graduation.components().groupby("component")}
    fitted = graduation.fit.fitted.centre
    np.testing.assert_allclose(parts["age"], fitted.mean(axis=1), atol=0.02)
    np.testing.assert_allclose(parts["period"], fitted.mean(axis=0) - fitted.mean(), atol=0.03)


def test_eras_that_put_the_cohorts_at_different_levels_make_no_false_improvement():
    grid = Grid.of(population(ages=(60, 65), years=(1900, 2015))[0])
    wave = 0.1 * np.sin((grid.surface.times - grid.surface.ages[:, None]) / 7)
    eras, fits = eras_of(grid), []
    for number, era in enumerate(reversed(eras)):
        own = wave[:, era]
        estimate = Estimate(own, np.ones(own.shape), cohort=own + 0.3 * number)
        fits.insert(0, SurfaceFit(in_era(grid, era), estimate, None, 1.0, tables={"amplitudes": pd.DataFrame()}))
    assert len(eras) > 2
    np.testing.assert_allclose(joined(grid, eras, fits).fitted.cohort, wave, atol=1e-12)


def test_draws_across_eras_have_the_stated_means_and_errors(long_history):
    estimate = long_history[0].fit.fitted
    draws = estimate.draw(2000, np.random.default_rng(0))
    assert (np.abs(draws.mean(axis=0) - estimate.centre) / estimate.error).max() < 5 / np.sqrt(2000)
    np.testing.assert_allclose(draws.std(axis=0), estimate.error, rtol=5 / np.sqrt(4000))


def test_the_backtest_may_fit_the_latest_era_alone(long_history):
    graduation, _ = long_history
    pd.testing.assert_frame_equal(graduate(latest_era(graduation.surface)).project(), graduation.project())


@pytest.mark.parametrize("kind", ["gaps", "rates", "groups", "standard", "stiff", "no early deaths", "ages added"])
def test_a_long_history_may_be_ragged(kind):
    surface, rate = population(ages=(60, 72), years=(1946, 2016), lives=50_000)
    kept = {
        "gaps": surface.year % 7 != 0,
        "groups": surface.age % 3 == 0,
        "ages added": (surface.age < 62) | (surface.year > 1985),
    }.get(kind, np.ones(len(surface), dtype=bool))
    surface, rate = surface.select(kept), rate[kept]
    changes = {
        "rates": {"rate": surface.crude, "deaths": None, "exposure": None},
        "groups": {"width": np.where(surface.age == 69, np.inf, 3)},
        "standard": {"standard": Experience(age=range(60, 72), rate=np.exp(log_rate(np.arange(60, 72), 2000)))},
        "no early deaths": {name: getattr(surface, name) * (surface.year > 1955) for name in ("deaths", "exposure")},
    }
    method = Auto(period_smoothing=10 if kind == "stiff" else 1)
    graduation = graduate(surface.replace(**changes.get(kind, {})), method, warn=False)
    seen = graduation.surface.observed
    assert len(eras_of(graduation.fit.grid)) > 1
    assert log_error(graduation.table[seen], rate[seen]) < 0.02
    assert np.isfinite(graduation.components()[["value", "lower", "upper"]]).all(axis=None)
