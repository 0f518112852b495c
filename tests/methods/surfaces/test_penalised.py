"""Whittaker and P-splines in two dimensions, against dense algebra and against R's WH."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import cholesky_banded

from methods import PSpline, Surface, Whittaker, graduate
from methods.surfaces.penalised.tensor import band_of_inverse, to_band
from tests.data import outside
from tests.surfaces import log_error, population


def bumpy(age, year):
    return 0.1 * np.sin(age / 2) + 0.1 * np.sin(year / 2)


def dense_fit(surface, by_age, by_year, smoothing):
    """Newton's method on the whole matrices: the log rates, their errors, and -2 log evidence."""
    basis = np.kron(by_age, by_year)
    first, second = (np.diff(np.eye(each.shape[1]), 2, axis=0) for each in (by_age, by_year))
    penalty = smoothing[0] * np.kron(first.T @ first, np.eye(by_year.shape[1]))
    penalty += smoothing[1] * np.kron(np.eye(by_age.shape[1]), second.T @ second)
    theta = np.linalg.lstsq(basis, np.log(surface.crude))[0]
    for _ in range(12):
        expected = surface.exposure * np.exp(basis @ theta)
        hessian = basis.T * expected @ basis + penalty
        theta += np.linalg.solve(hessian, basis.T @ (surface.deaths - expected) - penalty @ theta)
    criterion = -2 * (surface.deaths * np.log(expected) - expected).sum() + theta @ penalty @ theta
    criterion += np.linalg.slogdet(hessian)[1] - np.log(np.linalg.eigvalsh(penalty)[4:]).sum()
    return basis @ theta, np.sqrt(np.diag(basis @ np.linalg.solve(hessian, basis.T))), criterion


def splines(position):
    return BSpline.design_matrix(position, np.arange(position[0] - 9, position[-1] + 10, 3.0), 3).toarray()


@given(size=st.integers(3, 30), width=st.integers(1, 8))
def test_the_band_of_the_inverse_is_that_of_the_whole_inverse(size, width):
    width = min(width, size - 1)
    lower = np.tril(np.triu(np.random.default_rng(size).normal(size=(size, size)), -width))
    matrix = lower @ lower.T + np.eye(size)
    wanted = np.tril(np.triu(np.linalg.inv(matrix), -width))
    found = band_of_inverse(cholesky_banded(to_band(sparse.csr_array(matrix), width), lower=True))
    np.testing.assert_allclose(found, to_band(sparse.csr_array(wanted), width), atol=1e-10)


@pytest.mark.parametrize("shape", [((60, 73), (2000, 2010)), ((60, 70), (2000, 2013))])
@pytest.mark.parametrize("method", [Whittaker(), PSpline(knot_spacing=3)])
def test_fit_errors_and_reml_are_those_of_dense_algebra(method, shape):
    surface, _ = population(ages=shape[0], years=shape[1], effect=bumpy)
    graduation = graduate(surface, method)
    bases = [
        np.eye(axis.size) if method.name == "whittaker" else splines(axis) for axis in (surface.ages, surface.times)
    ]
    smoothing = np.array([graduation.chosen["smoothing_age"], graduation.chosen["smoothing_year"]])
    centre, error, criterion = dense_fit(surface, *bases, smoothing)
    np.testing.assert_allclose(np.log(graduation.table.rate), centre, atol=1e-5)
    np.testing.assert_allclose(np.log(graduation.table.upper), centre + 1.959964 * error, atol=1e-4)
    for change in ([1.3, 1], [1 / 1.3, 1], [1, 1.3], [1, 1 / 1.3]):
        assert dense_fit(surface, *bases, smoothing * change)[2] > criterion


@pytest.mark.parametrize("method", [Whittaker(smoothing=100), PSpline(smoothing=10)])
def test_straight_lines_in_time_are_projected_as_they_are(method):
    graduation = graduate(population(None)[0], method)
    table = graduation.project(2030)
    assert np.abs(np.log(table.rate / population(years=(2015, 2031))[1])).max() < 1e-4
    assert (table.assign(width=table.upper / table.lower).groupby("year").width.mean().diff().dropna() > 0).all()


def test_a_projection_keeps_the_shape_of_the_age_curve():
    surface, _ = population(None, effect=lambda age, year: 0.3 * np.sin(age / 2), lives=1e7)
    future = population(years=(2015, 2045), effect=lambda age, year: 0.3 * np.sin(age / 2))[1]
    np.testing.assert_allclose(graduate(surface, Whittaker(smoothing=100)).project().rate, future, rtol=0.01)


def test_overdispersion_is_warned_of_or_estimated():
    surface, _ = population(effect=bumpy)
    tripled = surface.replace(deaths=3 * surface.deaths, exposure=3 * surface.exposure)
    assert graduate(tripled, "pspline", warn=False).warnings[0].code == "overdispersion_ignored"
    np.testing.assert_allclose(
        graduate(tripled, PSpline(overdispersion=3)).table.upper, graduate(surface, "pspline").table.upper, rtol=1e-3
    )
    assert graduate(tripled, PSpline(overdispersion="estimate")).chosen["overdispersion"] == pytest.approx(3, rel=0.2)


def test_bic_smooths_more_than_aic():
    surface, _ = population(ages=(60, 72), years=(2000, 2012), effect=bumpy)
    aic, bic, gcv = (graduate(surface, Whittaker(smoothing=name), warn=False).fit.dof for name in ("aic", "bic", "gcv"))
    assert bic < min(aic, gcv)


@pytest.mark.slow
def test_whittaker_scores_as_r_wh_does():
    arena = outside("arena_surface")
    case = pd.read_csv(arena / "cases" / "select_vbt2001_f_3k.csv")
    errors = []
    for column in case.filter(regex="^deaths_"):
        cells = {"age": case.age, "duration": case.duration, "deaths": case[column], "exposure": case.exposure}
        table = graduate(Surface(**cells, exposure_type="central"), "whittaker").table
        errors.append(np.log(table.rate / case.true_rate) ** 2)
    peer = pd.read_csv(arena / "peers.csv").set_index(["peer", "case"]).loc["WH", "select_vbt2001_f_3k"]
    assert np.sqrt(np.mean(errors)) == pytest.approx(peer.rmse, rel=0.01)


def with_infants():
    """Childhood falls gently with age, and age 0 is twenty times as high, with a faster trend of its own."""
    age, year = (each.ravel() for each in np.mgrid[0:13, 2000:2010])
    rate = 0.0004 * np.exp(-0.1 * age) * np.where(age == 0, 20 * 0.95 ** (year - 2000), 1)
    deaths = np.random.default_rng(0).poisson(1e5 * rate)
    return Surface(age=age, year=year, deaths=deaths, exposure=[1e5] * age.size, exposure_type="central"), rate


@pytest.mark.parametrize("kind", [Whittaker, PSpline])
def test_age_0_has_its_own_trend_and_does_not_bend_childhood(kind):
    surface, rate = with_infants()
    apart, together = (graduate(surface, kind(infancy=way), warn=False).table for way in ("auto", "smooth"))
    assert log_error(apart, rate) < log_error(together, rate)
    assert log_error(apart, rate) < 0.4 * np.sqrt(np.mean(1 / surface.deaths))
    np.testing.assert_allclose(apart.query("age == 0").rate, rate[:10], rtol=0.04)

    fixed = kind(smoothing=100)
    whole, children = (graduate(each, fixed, warn=False).table for each in (surface, surface.select(surface.age > 0)))
    np.testing.assert_allclose(whole.query("age > 0").to_numpy(), children.to_numpy(), rtol=1e-4)


def test_period_smoothing_multiplies_the_penalty_along_the_years_and_leaves_the_errors():
    surface, _ = population(ages=(60, 70), years=(2000, 2010), effect=bumpy)
    graduation = graduate(surface, Whittaker(smoothing=50, period_smoothing=20), warn=False)
    log_rate, _, _ = dense_fit(surface, np.eye(10), np.eye(10), (50, 1000))
    _, error, _ = dense_fit(surface, np.eye(10), np.eye(10), (50, 50))
    np.testing.assert_allclose(np.log(graduation.table.rate), log_rate, atol=1e-5)
    np.testing.assert_allclose(graduation.fit.fitted.error.ravel(), error, rtol=1e-3)


def test_a_projection_keeps_to_gompertzs_law_when_the_smoothing_over_age_is_vastly_the_larger():
    surface, _ = population(None, lives=1e5, effect=lambda age, year: 0.2 * (year >= 2012))
    graduation = graduate(surface, "whittaker", warn=False)
    assert graduation.chosen["smoothing_age"] > 1e8 * graduation.chosen["smoothing_year"]
    onward = graduation.fit.onward(200).centre
    np.testing.assert_allclose(np.diff(onward, 2, axis=0), 0, atol=1e-5)
    np.testing.assert_allclose(np.diff(onward, 2, axis=1), 0, atol=1e-5)
