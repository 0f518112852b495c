"""Lee-Carter, CBD and APC, against statsmodels, theory and StMoMo's recorded scores."""

import numpy as np
import pandas as pd
import pytest

from methods import APC, CBD, GraduationError, LeeCarter, Surface, graduate
from methods.surfaces.classical import series
from tests.data import outside
from tests.surfaces import log_rate, population


def indicators(values):
    return pd.get_dummies(values).to_numpy(dtype=float)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["central", "initial"])
@pytest.mark.parametrize("method", [CBD(), APC(clip=0)])
def test_linear_models_and_their_bootstrap_errors_are_those_of_statsmodels(method, kind):
    import statsmodels.api as sm

    surface, _ = population(ages=(60, 70), years=(2000, 2010), kind=kind)
    years = indicators(surface.year)
    if method.name == "cbd":
        design = np.hstack([years, years * (surface.age[:, None] - 65)])
    else:
        design = np.hstack([indicators(surface.age), years[:, 1:], indicators(surface.year - surface.age)[:, 2:]])
    family = sm.families.Poisson() if kind == "central" else sm.families.Binomial(sm.families.links.CLogLog())
    peer = sm.GLM(surface.crude, design, family, var_weights=surface.exposure).fit()
    graduation = graduate(surface, method, replicates=2000)
    np.testing.assert_allclose(graduation.table.rate, peer.fittedvalues, rtol=1e-3)
    assert graduation.fit.dof == design.shape[1]
    lower, upper = peer.get_prediction().conf_int().T
    np.testing.assert_allclose(graduation.table.upper - graduation.table.lower, upper - lower, rtol=0.1)


def test_lee_carter_recovers_its_own_parameters_and_projects_their_drift():
    graduation = graduate(population(None)[0], "lee_carter", bootstrap="none")
    parts = graduation.components().set_index(["component", "at"]).value
    response = 0.025 - 0.0004 * np.arange(20)
    np.testing.assert_allclose(parts["age_response"], response / response.mean(), rtol=1e-3)
    np.testing.assert_allclose(parts["period"], -response.mean() * (np.arange(20) - 9.5), atol=1e-4)
    np.testing.assert_allclose(graduation.project(2030).rate, population(years=(2015, 2031))[1], rtol=1e-3)
    assert graduation.table.lower.isna().all() and graduation.fit.dof == 2 * 20 + 20 - 2


def test_the_residual_bootstrap_sees_overdispersion_and_the_parametric_one_does_not():
    surface, _ = population()
    noisy = surface.replace(deaths=4 * surface.deaths, exposure=4 * surface.exposure)
    parametric, residual = (
        graduate(noisy, "lee_carter", bootstrap=scheme, replicates=300, warn=False)
        for scheme in ("parametric", "residual")
    )
    assert residual.metrics["relative_width"] / parametric.metrics["relative_width"] == pytest.approx(2, rel=0.12)
    assert parametric.warnings[0].keys == ("method", "bootstrap") and not residual.warnings


@pytest.mark.parametrize("uncertain_drift", [False, True])
def test_a_random_walk_has_the_variance_of_theory_across_a_gap_and_beyond_the_end(uncertain_drift):
    rng = np.random.default_rng(0)
    index, known = np.cumsum(rng.normal(-0.02, 0.03, 21)), np.arange(21) != 10
    paths = series.random_walk(np.tile(index, (20_000, 1, 1)), known, 10, rng, uncertain_drift)[:, 0]
    drift, gaps = (index[-1] - index[0]) / 20, np.diff(np.flatnonzero(known))
    variance = ((np.diff(index[known]) - drift * gaps) ** 2 / gaps).sum() / 18
    np.testing.assert_allclose(paths[0, :21][known], index[known])
    assert paths[:, 10].var() == pytest.approx(variance / 2, rel=0.04)
    assert paths[:, -1].mean() == pytest.approx(index[-1] + 10 * drift, abs=0.003)
    assert paths[:, -1].var() == pytest.approx(variance * (10 + uncertain_drift * 100 / 20), rel=0.04)


@pytest.mark.slow
def test_cohorts_are_forecast_as_by_statsmodels():
    from statsmodels.tsa.arima.model import ARIMA

    rng = np.random.default_rng(1)
    effects = np.cumsum(0.1 + np.convolve(rng.normal(size=60), [1, 0.5, 0.25], "same"))
    ours = series.cohort_path(effects[None], np.ones(60, dtype=bool), 8, None)[0, 60:]
    np.testing.assert_allclose(ours, ARIMA(effects, order=(1, 1, 0), trend="t").fit().forecast(8), atol=0.01)


@pytest.mark.parametrize("model", [LeeCarter, CBD, APC])
def test_a_crude_jump_off_starts_from_the_last_crude_rates(model):
    surface, _ = population()
    plain, crude = (graduate(surface, model(jump_off=start), bootstrap="none") for start in ("fitted", "crude"))
    last = plain.table.query("year == 2014")
    np.testing.assert_allclose(crude.project(2015).rate / plain.project(2015).rate, last.crude / last.rate)


def test_a_crude_jump_off_from_a_year_with_no_weight_is_warned_of():
    surface, model = population()[0], LeeCarter(jump_off="crude")
    assert not graduate(surface, model, bootstrap="none").warnings
    (warning,) = graduate(surface.with_year_weights({2014: 0}), model, bootstrap="none").warnings
    assert (warning.code, len(warning.ages)) == ("crude_start_lacking", 20)


def test_rates_that_fall_in_old_age_are_warned_of():
    unreported, _ = population(None, effect=lambda age, year: -1.0 * (age >= 78))
    (warning,) = graduate(unreported, "lee_carter", bootstrap="none").warnings
    assert (warning.code, warning.ages) == ("rates_fall_with_age", (78, 79))
    level, _ = population(None, effect=lambda age, year: -0.1 * np.maximum(age - 70, 0))
    assert not graduate(level, "lee_carter", bootstrap="none").warnings


def test_a_pandemic_at_the_end_is_warned_of_until_it_is_left_out():
    surface, _ = population(years=(2000, 2022))
    graduation = graduate(surface, "cbd", bootstrap="none", warn=False)
    graduation.project(2030)
    assert "{2020: 0, 2021: 0}" in graduation.warnings[-1]
    without = graduate(surface.with_year_weights({2020: 0, 2021: 0}), "cbd", bootstrap="none", warn=False)
    earlier = graduate(surface.select(surface.year < 2020), "cbd", bootstrap="none")
    np.testing.assert_allclose(without.project(2030).rate, earlier.project(2030).query("year > 2021").rate, rtol=1e-3)
    assert not without.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("peer", "method"),
    [("lee_carter", LeeCarter()), ("lee_carter_jumpoff", LeeCarter(jump_off="crude")), ("cbd", CBD()), ("apc", APC())],
)
def test_projections_score_as_stmomo_does(peer, method):
    arena = outside("arena_surface")
    cells, errors = pd.read_csv(arena / "backtest" / "ita_m.csv"), []
    for origin in (1989, 1999, 2009):
        past = Surface(**cells[cells.year.between(origin - 29, origin)], exposure_type="central")
        future = graduate(past, method, bootstrap="none", warn=False).project(origin + 10).merge(cells)
        target = np.log(future.deaths / future.exposure) + 0.5 / future.deaths
        errors.append((np.log(future.rate) - target) ** 2 - 1 / future.deaths)
    recorded = pd.read_csv(arena / "backtest_peers.csv").set_index(["peer", "case"]).loc[peer, "ita_m"]
    assert np.sqrt(np.mean(errors)) == pytest.approx(recorded.rmse, rel=0.01)


def quickening(age, year):
    return -0.02 * np.maximum(year - 2004, 0) + 0.3 * (year == 1998)


@pytest.mark.parametrize("model", [LeeCarter, CBD, APC])
def test_the_drift_and_its_volatility_come_from_the_chosen_years(model):
    def steady(age, year):
        return log_rate(age, 2000) - log_rate(age, year) + quickening(age, year)

    surface, _ = population(None, lives=1e7, effect=steady)
    every, chosen = (graduate(surface, model(drift_years=years), bootstrap="none") for years in (None, "2004-2014"))
    np.testing.assert_array_equal(every.table.rate, chosen.table.rate)
    for graduation, drift in ((every, -0.2 / 19), (chosen, -0.02)):
        np.testing.assert_allclose(
            graduation.projection(to_year=2020).improvement.improvement, -np.expm1(drift), atol=1e-4
        )
    wide, narrow = (each.project(2016, paths=100).eval("upper / lower") for each in (every, chosen))
    assert narrow.max() < 1.001 and wide.min() > 1.2


def test_a_backtest_moves_the_chosen_years_back_to_its_origin():
    surface, _ = population(None, years=(1990, 2015), lives=1e7, effect=quickening)
    graduation = graduate(surface, CBD(drift_years="2010-2014"), bootstrap="none")
    assert graduation.backtest(horizon=5, origins=1, paths=5).metrics["backtest_error"] < 1e-4


@pytest.mark.parametrize("years", [2000, "recent", "2010-2000", "1980-2010", "2010-2020", "2013-2014"])
def test_years_that_cannot_set_a_drift_are_refused(years):
    with pytest.raises(GraduationError) as refusal:
        graduate(population()[0], CBD(drift_years=years))
    assert refusal.value.keys == ("method.drift_years",)
