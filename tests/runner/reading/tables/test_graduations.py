"""The product's own table of a graduation, read back."""

import warnings

import numpy as np
import pandas as pd
import pytest

import runner
from methods import Closing, Experience, GraduationWarning, graduate
from tests.files import warns

AGE = np.arange(60, 96)
EXPOSURE = np.round(20_000 * np.exp(-0.003 * (AGE - 60) ** 2)) * np.where(AGE == 95, 3, 1)
DEATHS = np.round(EXPOSURE * 0.008 * np.exp(0.1 * (AGE - 60)) * np.where(AGE == 95, 1.3, 1))
OPEN = Experience(AGE, DEATHS, EXPOSURE, "central", width=np.where(AGE == 95, np.inf, 1))
STARTS = np.arange(0, 36, 5)
FIVES = Experience(
    AGE[STARTS], np.add.reduceat(DEATHS, STARTS), np.add.reduceat(EXPOSURE, STARTS), "central", width=[5] * 7 + [np.inf]
)


def details(experience, **options):
    return graduate(experience, "whittaker", warn=False, **options).details


def read(source, **keys):
    with warnings.catch_warnings():
        warnings.simplefilter("error", GraduationWarning)
        return runner.read_experience(source, exposure_type="central", **keys)


def assert_same_rows(found, expected):
    np.testing.assert_array_equal(found.age, expected.age)
    np.testing.assert_array_equal(found.width, expected.width)
    np.testing.assert_allclose(found.crude, expected.crude)


@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}], ids=["as written", "saved again in Europe"])
def test_an_open_group_comes_back_open(options, tmp_path):
    details(OPEN).to_csv(tmp_path / "fit.csv", index=False, **options)
    found = read(tmp_path / "fit.csv")
    assert_same_rows(found, OPEN)
    np.testing.assert_array_equal(found.deaths, DEATHS)


@pytest.mark.parametrize("data", [OPEN, FIVES], ids=["open", "fives"])
def test_the_figures_of_a_group_count_once(data):
    found = read(details(data), columns={"deaths": "group_deaths", "exposure": "group_exposure"})
    assert_same_rows(found, data)
    assert found.deaths.sum() == DEATHS.sum()


def test_crude_rates_are_by_group_and_graduated_ones_by_single_age():
    rates = Experience(FIVES.age, rate=FIVES.crude, exposure_type="central", width=FIVES.width)
    table = details(rates)
    assert_same_rows(read(table, columns={"rate": "crude"}), rates)
    graduated = read(table)
    assert graduated.width is None
    np.testing.assert_allclose(graduated.rate, table.rate)


def test_amounts_keep_their_group_and_their_squares():
    money = OPEN.replace(deaths=50 * DEATHS, exposure=50 * EXPOSURE, exposure_squared=4_000 * EXPOSURE, amounts=True)
    found = read(details(money))
    assert_same_rows(found, money)
    np.testing.assert_allclose(found.counts(), money.counts())


def test_the_ages_that_closing_added_are_not_suppressed_data():
    closed = Experience(AGE[:-1], DEATHS[:-1], EXPOSURE[:-1], "central")
    assert_same_rows(read(details(closed, closing=Closing())), closed)


def test_a_surface_keeps_its_open_group():
    years = [
        pd.DataFrame({"age": AGE, "year": year, "deaths": DEATHS, "exposure": EXPOSURE}) for year in (2020, 2021, 2022)
    ]
    table = pd.concat(years, ignore_index=True).assign(group_width=np.tile(OPEN.width, 3))
    crude = table.deaths / table.exposure
    table = table.assign(crude=crude, rate=crude, lower=0.9 * crude, upper=1.1 * crude)
    found = runner.read_surface(table, exposure_type="central")
    np.testing.assert_array_equal(found.width, np.repeat(OPEN.width, 3))


def test_a_graduation_that_does_not_say_q_or_m_is_warned_of():
    table = details(OPEN)
    with warns("rate_type_unknown"):
        runner.read_experience(table)
    assert runner.read_experience(table.assign(rate_type="m")).exposure_type == "central"
