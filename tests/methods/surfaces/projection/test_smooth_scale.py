"""The smooth scale of improvement, against invented truths whose scale is known."""

import numpy as np
import pandas as pd
import pytest

from methods import APC, Surface, graduate
from methods.cashflow import SurfaceImprovement
from tests.surfaces import log_rate, population

STEADY = 1 - np.exp(-0.02)
ODD_YEARS_OF_BIRTH = {1919: -0.08, 1920: 0.08, 1946: 0.06}


def single_years(age, year):
    return sum(size * (year - age == born) for born, size in ODD_YEARS_OF_BIRTH.items())


def wave(age, year):
    return 0.08 * np.cos(2 * np.pi * (year - age - 1925) / 45)


def steady(effect, ages=(40, 100), years=(1980, 2020)):
    """Improving by 2% a year at every age, but for the effect."""

    def whole(age, year):
        return log_rate(age, 2000) - log_rate(age, year) - 0.02 * (year - 2000) + effect(age, year)

    return population(None, ages=ages, years=years, lives=1e7, effect=whole)[0]


def scale(graduation, column="improvement_smooth", **settings):
    cells = pd.concat([graduation.details, graduation.projection(**settings).improvement])
    return cells.pivot(index="age", columns="year", values=column).iloc[:, 1:]


def exactly(surface, method="lee_carter"):
    return graduate(surface, method, bootstrap="none", warn=False)


@pytest.mark.parametrize("method", ["lee_carter", "cbd", "whittaker", "pspline"])
def test_a_scale_that_is_smooth_already_is_left_as_it_is(method):
    found = scale(exactly(population(None, lives=1e7)[0], method))
    true = 1 - np.exp(log_rate(found.index.to_numpy(), 1) - log_rate(found.index.to_numpy(), 0))
    np.testing.assert_allclose(found, np.broadcast_to(true[:, None], found.shape), atol=1e-4)


@pytest.mark.parametrize("method", [APC(clip=0), "auto"], ids=["apc", "auto"])
def test_single_years_of_birth_are_no_part_of_it(method):
    graduation = exactly(steady(single_years), method)
    assert np.abs(scale(graduation, "improvement", to_year=2025) - STEADY).max().max() > 0.1
    assert np.abs(scale(graduation, to_year=2025) - STEADY).max().max() < 0.002
    if method == "auto":  # Deaths so many and so exact strain its arithmetic.
        assert np.isfinite(graduation.projection(to_year=2025).paths(2)).all()


def test_a_broad_wave_of_cohorts_stays_while_single_years_go():
    graduation = exactly(steady(lambda age, year: wave(age, year) + single_years(age, year)), APC(clip=0))
    found = scale(graduation, to_year=2030).loc[70:, 1990:]
    age, year = found.index.to_numpy()[:, None], found.columns.to_numpy()
    true = 1 - np.exp(-0.02 + wave(age, year) - wave(age, year - 1))
    assert np.ptp(true) > 0.02
    np.testing.assert_allclose(found, true, atol=0.001)


def test_a_year_that_stands_out_is_no_part_of_it():
    graduation = exactly(steady(lambda age, year: 0.3 * (year == 1995)))
    np.testing.assert_allclose(scale(graduation), STEADY, atol=0.001)


def test_infancy_keeps_its_own_pace_and_does_not_lend_it():
    graduation = exactly(steady(lambda age, year: (4 - 0.03 * (year - 2000)) * (age == 0), ages=(0, 30)))
    found = scale(graduation)
    np.testing.assert_allclose(found.loc[0], 1 - np.exp(-0.05), atol=1e-4)
    np.testing.assert_allclose(found.loc[1:], STEADY, atol=1e-4)


@pytest.mark.parametrize("method", ["auto", "apc", "lee_carter"])
def test_it_is_smooth_keeps_the_level_and_does_not_depend_on_the_last_year(method):
    surface, _ = population(ages=(50, 100), years=(1990, 2020), lives=50_000, effect=single_years)
    graduation = exactly(surface, method)
    found = scale(graduation, to_year=2070)
    assert max(np.abs(np.diff(found, 2, axis=axis)).mean() for axis in (0, 1)) < 0.0004
    np.testing.assert_allclose(scale(graduation, to_year=2023), found.loc[:, :2023], atol=1e-9)

    projected, base = graduation.projection(to_year=2070), graduation.details.query("year == 2019").underlying
    rebuilt = base.to_numpy()[:, None] * np.cumprod(1 - found.loc[:, 2020:].to_numpy(), axis=1)
    alive = [np.exp(-np.cumsum(np.diag(rates[15:]))).sum() for rates in (rebuilt, projected.rate)]
    assert alive[0] == pytest.approx(alive[1], rel=0.005)


def test_a_long_term_rate_its_taper_and_a_pandemic_are_exact():
    graduation = exactly(population(ages=(70, 100), effect=single_years)[0], "apc")
    view = {"long_term_rate": 0.02, "convergence": 10, "cohort_convergence": 15, "taper_from": 85, "taper_to": 95}
    found = scale(graduation, **view)
    np.testing.assert_allclose(found.loc[[70, 85, 86, 95, 99], 2029:].T, [[0.02, 0.02, 0.018, 0, 0]] * 16, atol=1e-12)
    struck = scale(graduation, pandemic_half_life=1, pandemic_year=2017, pandemic_excess=0.4, **view)
    excess = np.cumprod((1 - struck) / (1 - found), axis=1).loc[:, 2016:2019]
    np.testing.assert_allclose(excess, np.broadcast_to([1, 1.4, 1.2, 1.1], excess.shape))


def test_groups_of_uneven_width_are_smoothed_at_their_middle_ages():
    first, width = np.array([50, 51, 55, 60, 70, 75, 90.0]), np.array([1, 4, 5, 10, 5, 15, 5])
    row, year = (each.ravel() for each in np.mgrid[:7, 2000:2015])
    middle = first + (width - 1) / 2
    cells = {"age": first[row], "year": year, "width": width[row], "exposure": np.full(row.size, 1e7)}
    surface = Surface(**cells, deaths=1e7 * np.exp(log_rate(middle[row], year)), exposure_type="central")
    true = 1 - np.exp(log_rate(middle, 1) - log_rate(middle, 0))
    np.testing.assert_allclose(scale(exactly(surface))[[2005, 2030]], np.c_[true, true], atol=1e-5)


def test_it_is_what_a_surplus_study_applies_in_past_and_future_years_and_on_every_path():
    surface, _ = population(ages=(60, 90), years=(1990, 2020), lives=100_000, effect=single_years)
    graduation = graduate(surface, warn=False)
    projected = graduation.projection(to_year=2034)
    trend = SurfaceImprovement(projected, table_year=2010, first_year=2015).trend(20, 400, np.random.default_rng(0))
    logs = np.cumsum(np.log1p(-scale(graduation).loc[:, 2011:2034]), axis=1).loc[:, 2015:]
    np.testing.assert_allclose(trend.central[..., 0], logs.T, atol=1e-9)
    np.testing.assert_allclose(trend.paths.mean(axis=-1), logs.T, atol=0.02)
    assert np.abs(np.diff(trend.paths[-1], 2, axis=0)).mean() < 0.003
    own = np.log(projected.improvement_paths(400)[:, :, -1])
    assert trend.paths[-1].mean(axis=0).std() == pytest.approx(own.mean(axis=1).std(), rel=0.15)
