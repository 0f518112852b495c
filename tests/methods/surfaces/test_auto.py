"""`auto` on surfaces: its algebra against dense matrices, and its answers against known truths."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from methods import Auto, Surface, graduate
from methods.surfaces.auto.inference import infer
from methods.surfaces.auto.priors.constants import priors_for
from methods.surfaces.auto.solver import reduction
from methods.surfaces.auto.solver.posterior import Posterior
from methods.surfaces.grid import Grid
from tests.surfaces import coverage, dense_covariance, log_error, policies, population, ultimate_rate


@pytest.fixture(params=["year", "duration"])
def exact(request, monkeypatch):
    """An inference that keeps all but the faintest shapes, with the normal data that it last solved for."""
    monkeypatch.setattr(reduction, "_FAINTEST", 1e-7)
    small = population(ages=(60, 70), years=(2012, 2022)) if request.param == "year" else policies(durations=6)
    inference = infer(Grid.of(small[0]), priors_for(request.param)["learned"])
    solution = inference.found.solution
    return inference, solution.signal + solution.pull / solution.weights


def test_posterior_and_projection_are_those_of_the_dense_gaussian_process(exact):
    inference, data = exact
    found, prior = inference.found, inference.prior_further(4)
    seen = np.pad(inference.grid.observed, ((0, 0), (0, 4))).ravel()
    covariance = dense_covariance(prior, found.amplitudes)
    gain = np.linalg.solve(covariance[seen][:, seen] + np.diag(1 / found.solution.weights), covariance[seen]).T
    found.doubt[:] = 0
    posterior = Posterior(found, prior, np.ones(prior.mean.shape, dtype=bool))
    np.testing.assert_allclose(posterior.mean, prior.mean.ravel() + gain @ data, atol=1e-5)
    np.testing.assert_allclose(posterior.variance, np.diag(covariance - gain @ covariance[seen]), rtol=1e-3)


def test_evidence_and_its_gradient_are_those_of_the_dense_normal_density(exact):
    inference, data = exact
    found, seen, names = inference.found, inference.grid.observed.ravel(), inference.found.evidence.names
    chance = 1 / found.solution.weights - inference.prior.noise(found.amplitudes).ravel()[seen]

    def log_density(**changes):
        amplitudes = found.amplitudes | changes
        covariance = dense_covariance(inference.prior, amplitudes)[seen][:, seen]
        noise = inference.prior.noise(amplitudes).ravel()[seen]
        return multivariate_normal.logpdf(data, cov=covariance + np.diag(chance + noise))

    constant = data.size * np.log(2 * np.pi) / 2
    assert found.solution.log_evidence - constant == pytest.approx(log_density(), abs=1e-3)
    steps = [[log_density(**{name: found.amplitudes[name] * np.exp(h)}) for h in (1e-3, -1e-3)] for name in names]
    np.testing.assert_allclose(found.solution.gradient, -np.diff(steps)[:, 0] / 2e-3, atol=2e-3)


def test_leaving_out_faint_shapes_changes_nothing_that_matters(monkeypatch):
    surface, _ = population(lives=3000)
    quick = graduate(surface).fit.fitted
    monkeypatch.setattr(reduction, "_FAINTEST", 1e-6)
    full = graduate(surface).fit.fitted
    assert (np.abs(quick.centre - full.centre) / full.error).max() < 0.3
    np.testing.assert_allclose(quick.error, full.error, rtol=0.1)


def test_draws_have_the_stated_means_and_errors():
    fit, rng = graduate(population()[0]).fit, np.random.default_rng(0)
    for estimate in (fit.fitted, fit.onward(10)):
        draws = estimate.draw(3000, rng)
        assert (np.abs(draws.mean(axis=0) - estimate.centre) / estimate.error).max() < 5 / np.sqrt(3000)
        np.testing.assert_allclose(draws.std(axis=0), estimate.error, rtol=5 / np.sqrt(6000))


def test_it_finds_a_cohort_and_an_unheralded_shock_and_projects_only_the_cohort():
    def effect(age, year):
        return 0.3 * (year == 2013) - 0.1 * np.exp(-(((year - age - 1945) / 4) ** 2))

    surface, rate = population(lives=100_000, effect=effect)
    graduation = graduate(surface)
    assert graduation.chosen["exceptional_years"] == "2013"
    assert log_error(graduation.table, rate) < 0.4 * np.sqrt(np.mean(1 / surface.deaths))
    cohort = graduation.components().query("component == 'cohort'")
    assert abs(cohort.set_index("at").value.idxmin() - 1945) <= 1
    assert graduation.details.query("year in (2013, 2014)").improvement.between(-0.02, 0.06).all()
    _, future = population(years=(2015, 2020), effect=effect)
    assert log_error(graduation.project(2019), future) < 0.025
    assert "exceptional_years" not in graduate(surface, Auto(shocks=False)).chosen


def test_duplicates_widen_the_interval_and_are_not_taken_for_signal():
    surface, rate = population(lives=5000, ages=(55, 90))
    graduation = graduate(surface.replace(deaths=4 * surface.deaths, exposure=4 * surface.exposure))
    assert graduation.chosen["overdispersion"] == pytest.approx(4, rel=0.2)
    plain = graduate(surface)
    assert plain.chosen["overdispersion"] == 1
    assert log_error(graduation.table, rate) < 1.1 * log_error(plain.table, rate)
    assert graduation.metrics["relative_width"] == pytest.approx(plain.metrics["relative_width"], rel=0.15)


@pytest.mark.parametrize("shape", ["auto", "free"])
def test_rates_unlike_mortality_are_followed(shape):
    age, duration = (each.ravel() for each in np.mgrid[25:60, 1:16])
    lapse = (0.04 + 0.15 * np.exp(-duration / 3) + 0.3 * (duration == 10)) * np.exp(-0.02 * (age - 25))
    deaths = np.random.default_rng(0).binomial(4000, lapse)
    table = graduate(Surface(age=age, duration=duration, deaths=deaths, exposure=[4000] * age.size), Auto(shape=shape))
    assert log_error(table.table, lapse) < 0.6 * np.sqrt(np.mean(1 / deaths))
    assert coverage(table.table, lapse) > 0.85


@pytest.mark.parametrize("method", ["auto", "whittaker", "pspline"])
def test_selection_fades_into_the_true_ultimate_table(method):
    surface, rate = policies()
    graduation = graduate(surface, method)
    ultimate = graduation.ultimate()
    assert ultimate.age.tolist() == list(range(50, 73))
    assert log_error(ultimate, ultimate_rate(ultimate.age)) < 0.04
    assert log_error(graduation.table, rate) < 0.4 * np.sqrt(np.mean(1 / surface.deaths))


def test_after_the_select_period_only_the_age_reached_matters_however_durations_are_counted():
    from_one, from_zero = (graduate(policies(first=first)[0]) for first in (1, 0))
    np.testing.assert_array_equal(from_one.table.rate, from_zero.table.rate)
    np.testing.assert_array_equal(from_one.ultimate(), from_zero.ultimate())
    selection = from_one.components().query("component == 'selection'").set_index("at")
    assert selection.loc[11:, ["value", "lower", "upper"]].abs().max(axis=None) < 1e-9
    assert selection.lower[1] < np.log(0.5) < selection.upper[1]


@pytest.mark.slow
@pytest.mark.parametrize("lives", [300, 30_000])
def test_intervals_cover_truths_drawn_from_the_prior(lives):
    """Then the posterior is right by construction, so any miss is an error of algebra or of approximation."""
    surface, _ = population(lives=lives, ages=(65, 80), years=(2000, 2015))
    constants, rng = priors_for("year")["learned"], np.random.default_rng(0)
    prior, belief = infer(Grid.of(surface), constants).prior, constants.belief
    shares = []
    for _ in range(60):
        drawn = np.exp(rng.multivariate_normal(belief.centre, belief.covariance))
        amplitudes = dict(zip(belief.names, drawn, strict=True)) | {"fixed": 1.0}
        covariance = dense_covariance(prior, amplitudes) + np.diag(prior.noise(amplitudes).ravel())
        rate = np.exp(rng.multivariate_normal(prior.mean.ravel(), covariance, method="cholesky"))
        shares.append(coverage(graduate(surface.replace(deaths=rng.poisson(lives * rate)), warn=False).table, rate))
    assert 0.93 < np.mean(shares) < 0.975
