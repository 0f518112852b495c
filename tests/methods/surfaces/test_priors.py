"""The priors of `auto` on surfaces: their evidence, their average, and a user's choice of stiffness."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, poisson

from methods import Auto, Experience, NotApplicable, Surface, Whittaker, graduate
from methods.surfaces.auto.graduator import averaged
from methods.surfaces.auto.inference import infer
from methods.surfaces.auto.model import fit_auto
from methods.surfaces.auto.priors.age_curve import SHAPE_AGES, shape_basis
from methods.surfaces.auto.priors.belief import Belief
from methods.surfaces.auto.priors.constants import priors_for
from methods.surfaces.grid import Grid
from tests.surfaces import coverage, dense_covariance, log_error, policies, population, ultimate_rate


def by_importance_sampling(grid, inference, rng):
    """The log probability of the deaths at the inference's amplitudes, with their true likelihood."""
    amplitudes, cells = inference.found.amplitudes, grid.observed.ravel()
    covariance = dense_covariance(inference.prior, amplitudes)[cells][:, cells]
    covariance += amplitudes["cell"] ** 2 * np.eye(cells.sum())
    deaths, exposure = np.rint(grid.deaths.ravel()[cells]), grid.exposure.ravel()[cells]
    mode = inference.found.log_force.ravel()[cells]
    near = multivariate_normal(mode, np.linalg.inv(np.linalg.inv(covariance) + np.diag(exposure * np.exp(mode))))
    draws = near.rvs(4000, random_state=rng)
    of_prior = multivariate_normal(inference.prior.mean.ravel()[cells], covariance).logpdf(draws)
    of_deaths = poisson.logpmf(deaths, exposure * np.exp(draws)).sum(axis=1)
    return logsumexp(of_prior + of_deaths - near.logpdf(draws)) - np.log(len(draws))


def test_the_odds_between_two_priors_are_those_of_the_poisson_deaths():
    grid, rng = Grid.of(policies(lives=2000, durations=4)[0]), np.random.default_rng(0)
    ours, sampled = [], []
    for prior in priors_for("duration").values():
        known = Belief(prior.belief.names, prior.belief.centre, 1e-8 * np.eye(len(prior.belief.names)))
        inference = infer(grid, replace(prior, belief=known), dispersion=1.0)
        ours.append(inference.found.log_evidence)
        sampled.append(by_importance_sampling(grid, inference, rng))
    assert np.diff(ours) == pytest.approx(np.diff(sampled), abs=0.1)


def test_the_average_has_the_moments_of_its_draws():
    grid = Grid.of(policies(lives=500)[0])
    inferences = {name: infer(grid, prior) for name, prior in priors_for("duration").items()}
    fit, rng = averaged(inferences), np.random.default_rng(0)
    weights = [fit.parameters[f"weight_{name}"] for name in inferences]
    assert min(weights) > 0.1
    each = [fit_auto(inference).fitted.centre for inference in inferences.values()]
    np.testing.assert_allclose(fit.fitted.centre, np.average(each, axis=0, weights=weights))
    for estimate in (fit.fitted, fit.onward(2)):
        draws = estimate.draw(4000, rng)
        assert (np.abs(draws.mean(axis=0) - estimate.centre) / estimate.error).max() < 5 / np.sqrt(4000)
        np.testing.assert_allclose(draws.std(axis=0), estimate.error, rtol=5 / np.sqrt(4000))


def test_adverse_selection_is_believed():
    age, duration = (each.ravel() for each in np.mgrid[40:65, 1:13])
    rate = ultimate_rate(age + duration - 1) * (1 + 1.5 * np.exp(-duration / 2))
    deaths = np.random.default_rng(0).poisson(2000 * rate)
    surface = Surface(age=age, duration=duration, deaths=deaths, exposure=[2000] * 300, exposure_type="central")
    graduation = graduate(surface)
    assert graduation.chosen["weight_plain"] > 0.5
    assert log_error(graduation.table, rate) < 0.3 * np.sqrt(np.mean(1 / (2000 * rate)))


@pytest.mark.parametrize("pace", [0.0, 0.02, 0.03])
def test_a_steady_pace_that_the_deaths_make_plain_is_projected_at_every_age(pace):
    def steady(age, year):
        return (year - 2000) * (0.025 - 0.0004 * (age - 60) + np.log1p(-pace))

    graduation = graduate(population(ages=(60, 90), lives=200_000, effect=steady)[0])
    projected = graduation.projection(to_year=2024)
    by_age = 1 - projected.improvement.query("year == 2024").cumulative ** (1 / 10)
    assert np.abs(by_age - pace).max() < 0.005
    assert coverage(projected.table, population(ages=(60, 90), years=(2015, 2025), effect=steady)[1]) > 0.95


def test_a_stiffer_trend_heeds_a_recent_stall_less_and_is_no_surer():
    def stall(age, year):
        return 0.02 * np.maximum(year - 2009, 0)

    surface, _ = population(lives=200_000, effect=stall)
    graduations = [graduate(surface, Auto(period_smoothing=each), warn=False) for each in (0.1, 1, 10, 1000)]
    paces = [each.projection(to_year=2015).improvement.improvement.mean() for each in graduations[1:]]
    assert paces == sorted(paces)
    assert paces[-1] > paces[0] + 0.003
    widths = [each.project(2024).eval("upper / lower") for each in graduations]
    np.testing.assert_allclose(widths, [widths[1]] * 4)


@pytest.mark.parametrize("kind", [Auto, Whittaker])
def test_period_smoothing_is_refused_where_there_are_no_years(kind):
    curve = Experience(age=range(60, 70), deaths=range(100, 200, 10), exposure=[10_000] * 10)
    for data in (curve, policies()[0]):
        with pytest.raises(NotApplicable, match="period_smoothing is for a surface by year"):
            graduate(data, kind(period_smoothing=10))


def test_a_learned_curve_is_the_natural_spline_through_its_ages_and_then_runs_straight():
    age, last = np.arange(1, 131, 0.5), SHAPE_AGES[-1]
    spline = CubicSpline(SHAPE_AGES[1:], np.eye(len(SHAPE_AGES) - 1), bc_type="natural")
    expected = spline(np.minimum(age, last)).T + np.outer(spline(last, 1), np.maximum(age - last, 0))
    np.testing.assert_allclose(shape_basis(age)[1:], expected, atol=1e-8)
