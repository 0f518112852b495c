"""Life tables of fitted years, expectancies through history, and infancy within groups."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import runner
from methods import Surface, graduate
from tests.data import outside
from tests.surfaces import log_rate, population

ABRIDGED, FROM_0_TO_4 = [0, 1, *range(5, 101, 5)], list(range(0, 101, 5))


def expectancy(force):
    return (-np.diff(np.exp(-np.r_[0, np.cumsum(force)])) / force).sum()


def shock(age, year):
    return 0.2 * (year == 2005)


@pytest.fixture(scope="module")
def graduation():
    return graduate(population(None, ages=(60, 90), lives=1e7, effect=shock)[0], "cbd", replicates=50, warn=False)


@pytest.fixture(scope="module")
def published():
    table = pd.read_csv(outside("files") / "hmd_EST_mltper_1x1.txt", sep=r"\s+", skiprows=2)
    return table.assign(age=table.Age.str.rstrip("+").astype(int)).set_index(["Year", "age"])


def test_a_fitted_years_tables_have_its_shock_and_its_cohorts_run_on_into_the_projection(graduation):
    values, age = graduation.life_values(year=2005, paths=50).set_index(["basis", "age"]), np.arange(65, 90)
    for basis, year in {"period": 2005, "cohort": 2005 + age - 65}.items():
        found = values.loc[(basis, 65)]
        assert found.life_expectancy == pytest.approx(expectancy(np.exp(log_rate(age, year) + shock(age, year))))
        assert found.life_expectancy_lower < found.life_expectancy < found.life_expectancy_upper


def test_the_history_is_each_years_period_table(graduation):
    history = graduation.life_expectancies(to_year=2020, paths=50).set_index(["age", "year"])
    assert history.index.tolist() == [(age, year) for age in (60, 65) for year in range(1995, 2021)]
    assert history.projected[65].tolist() == [False] * 20 + [True] * 6
    columns = ["life_expectancy", "life_expectancy_lower", "life_expectancy_upper"]
    table = graduation.life_values(year=2005, paths=50).query("basis == 'period' and age == 65")
    found, wanted = history.loc[(65, 2005), columns].to_numpy(dtype=float), table[columns].to_numpy()[0]
    assert found[0] == pytest.approx(wanted[0])
    assert found[2] - found[1] == pytest.approx(wanted[2] - wanted[1], rel=0.25)  # Percentiles of 50 are rough.
    assert history.life_expectancy[60, 2020] == pytest.approx(expectancy(np.exp(log_rate(np.arange(60, 90), 2020))))


def test_the_intervals_of_fitted_years_hold_the_true_expectancy():
    held = []
    for seed in range(6):
        history = graduate(population(seed)[0], warn=False).life_expectancies(to_year=2015, paths=400)
        past = history.query("age == 60 and not projected")
        true = [expectancy(np.exp(log_rate(np.arange(60, 80), year))) for year in past.year]
        held += list((past.life_expectancy_lower < true) & (true < past.life_expectancy_upper))
    assert np.mean(held) > 0.85


def test_with_no_bootstrap_a_fitted_year_has_no_interval_and_one_with_no_weight_is_warned_of():
    surface = population()[0].with_year_weights({2005: 0})
    graduation = graduate(surface, "cbd", bootstrap="none", warn=False)
    values = graduation.life_values(year=2005, paths=5)
    assert values.life_expectancy.notna().all() and values.life_expectancy_lower.isna().all()
    assert graduation.warnings[-1].code == "valuation_year_without_data"


def test_a_first_group_of_0_to_4_gives_infancy_its_share_with_a_warning():
    graduation = graduate(runner.read_surface(Path(__file__).with_name("surface_0_to_4.csv")), warn=False)
    assert graduation.life_table(paths=20).qx[0] == pytest.approx(0.0054, rel=0.15)
    assert "infancy_in_group" in [warning.code for warning in graduation.warnings]


@pytest.mark.parametrize("method", ["whittaker", "pspline"])
def test_the_smoothers_keep_a_first_group_of_0_to_4_apart(method):
    surface = runner.read_surface(Path(__file__).with_name("surface_0_to_4.csv"))
    sums = graduate(surface, method, warn=False).details.groupby("age")[["deaths", "expected"]].sum()
    assert sums.expected[0] == pytest.approx(sums.deaths[0], rel=1e-3)
    assert sums.expected[5] == pytest.approx(sums.deaths[5], rel=0.1)


@pytest.mark.parametrize("firsts", [ABRIDGED, FROM_0_TO_4], ids=["abridged", "0-4"])
def test_childhood_is_divided_as_it_is_in_a_nation_that_the_rule_was_not_learned_from(published, firsts):
    """Estonia's deaths and years lived over ten years, which project themselves when they are repeated."""
    sums = published.loc[1990:1999].groupby("age")[["dx", "Lx", "lx"]].sum()
    rows = {"deaths": np.add.reduceat(sums.dx.to_numpy(), firsts), "age": firsts}
    rows |= {"exposure": np.add.reduceat(sums.Lx.to_numpy(), firsts), "width": np.diff([*firsts, np.inf])}
    cells = {name: np.tile(values, 3) for name, values in rows.items()}
    surface = Surface(**cells, year=np.repeat([2017, 2018, 2019], len(firsts)), exposure_type="central")
    graduation = graduate(surface, "lee_carter", bootstrap="none", warn=False)
    found, true = graduation.life_table(paths=2, a0="male").qx, sums.dx / sums.lx
    assert found[0] == pytest.approx(true[0], rel=0.05 if firsts is FROM_0_TO_4 else 0.002)
    np.testing.assert_allclose(found[1:5], true[1:5], rtol=0.25)
    assert ("infancy_in_group" in [each.code for each in graduation.warnings]) == (firsts is FROM_0_TO_4)


@pytest.mark.slow
def test_estonias_published_expectancies_are_followed_through_its_history(published):
    files = outside("files")
    deaths, exposure = (files / f"hmd_EST_{kind}_1x1.txt" for kind in ("Deaths", "Exposures"))
    graduation = graduate(runner.read_surface(deaths, exposure_path=exposure, sex="male"), warn=False)
    history = graduation.life_expectancies(a0="male").query("not projected").set_index(["year", "age"])
    errors = (history.life_expectancy - published.ex.reindex(history.index)).abs().groupby("age")
    assert (errors.mean() < 0.15).all() and (errors.max() < 0.5).all()
