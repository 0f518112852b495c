"""`method.correlation`: its algebra against dense matrices, what it finds, and the data that it must take."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from methods import Auto, Experience, InvalidInput, NotApplicable, Surface, graduate
from methods.graduators.auto.correlation import UNKNOWN, Runs
from methods.graduators.auto.evidence import Evidence
from methods.graduators.auto.likelihood import Likelihood
from methods.graduators.auto.mixture import Mixture
from methods.graduators.auto.mortality import mortality_priors
from methods.graduators.auto.response import Response
from methods.sampling.correlated import CorrelatedDraws
from methods.sampling.deaths import simulate_crude
from tests.methods.graduators.test_auto import AGE, KINDS, MAKEHAM, makeham
from tests.warned import codes

ESTIMATE = Auto(correlation="estimate")
MISSES = {"fails_actual_over_expected", "one_sided_miss", "biased_overall"}


def in_runs(correlation, seed=0, lives=30_000.0, overdispersion=1.0):
    experience = makeham(lives)
    draws = CorrelatedDraws(np.random.default_rng(seed), correlation, experience.observed)
    return experience.with_crude(simulate_crude(experience, MAKEHAM, draws, overdispersion=overdispersion))


def dense(links):
    """The correlation of two rows is the product of the links between them."""
    rows = range(links.size + 1)
    return np.array([[links[min(i, j) : max(i, j)].prod() for j in rows] for i in rows])


def by_amounts():
    lives = in_runs(0.5)
    return Experience(AGE, 900 * lives.deaths, 900 * lives.exposure, "central", exposure_squared=2e6 * lives.exposure)


def with_open_group():
    """Those aged 90 and over are about 93 on average."""
    single = in_runs(0.5)
    return single.replace(deaths=single.deaths * np.where(AGE == 90, 1.1**3, 1), width=np.where(AGE == 90, np.inf, 1))


MORE_KINDS = KINDS | {
    "runs": lambda: in_runs(0.6),
    "overdispersed": lambda: in_runs(0.5, overdispersion=3),
    "amounts": by_amounts,
    "weights": lambda: in_runs(0.5).replace(weights=1 / MAKEHAM),
    "open": with_open_group,
}


def test_runs_agree_with_their_dense_matrix():
    rng = np.random.default_rng(0)
    runs, deviations = Runs(rng.uniform(-0.9, 0.9, 11)), rng.normal(size=(3, 12))
    matrix = dense(runs.links)
    np.testing.assert_allclose(runs.solve(deviations), np.linalg.solve(matrix, deviations.T).T)
    np.testing.assert_allclose(
        runs.innovations(deviations).T, np.linalg.solve(np.linalg.cholesky(matrix), deviations.T)
    )
    assert runs.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])


@pytest.mark.parametrize("deaths", [0.3, 1.0, 30.0])
def test_few_deaths_weaken_a_link_as_they_weaken_simulated_counts(deaths):
    counts = CorrelatedDraws(np.random.default_rng(0), 0.3, np.ones(2, bool)).poisson(np.full((20_000, 2), deaths))
    assert Runs.among(np.full(2, deaths), 0.3).links[0] == pytest.approx(np.corrcoef(counts.T)[0, 1], abs=0.04)


@pytest.mark.parametrize("correlation", [-0.4, 0.6])
def test_evidence_and_posterior_equal_those_of_a_dense_gaussian_process(correlation):
    experience, dispersion = in_runs(0.6, lives=3000), 1.7
    likelihood = Likelihood(experience, AGE)
    expansion = likelihood.about(np.log(MAKEHAM))
    prior = replace(mortality_priors(AGE, AGE[0], AGE[-1])[0], correlation=correlation)
    evidence = Evidence(prior, expansion, np.array([dispersion]), np.zeros(1))
    normals = evidence.normals(np.arange(prior.scales.size), np.ones(prior.scales.size))
    matrix, error, deaths = dense(likelihood.runs(correlation).links), 1 / np.sqrt(3000 * MAKEHAM), experience.deaths
    value, noise = np.log(MAKEHAM) + expansion.residual * error, dispersion * np.outer(error, error) * matrix
    for index, scale in enumerate(prior.scales):
        kernel = prior.trends.T @ prior.trends + scale**2 * prior.waves.T @ prior.waves
        smoother = np.linalg.solve(kernel + noise, kernel).T
        mean = prior.mean + smoother @ (value - prior.mean)
        np.testing.assert_allclose(normals.mean[index], mean, atol=1e-7)
        np.testing.assert_allclose(normals.variance()[index], np.diag(kernel - smoother @ kernel), rtol=1e-6)
        # The Gaussian evidence, with the likelihood of the deviance residuals in place of the quadratic.
        gaussian = stats.multivariate_normal(prior.mean, kernel + noise).logpdf(value)
        quadratic = stats.multivariate_normal(mean, noise).logpdf(value)
        fitted = 3000 * np.exp(mean)
        whole = np.round(deaths)
        squares = 2 * (stats.poisson.logpmf(whole, whole) - stats.poisson.logpmf(whole, fitted))
        residuals = np.sign(deaths - fitted) * np.sqrt(squares / dispersion)
        exact = stats.multivariate_normal(cov=matrix).logpdf(residuals) + AGE.size * np.log(2 * np.pi) / 2
        assert evidence.log_weight[index] == pytest.approx(
            prior.log_chances[index] + gaussian - quadratic + exact, abs=1e-5
        )


def test_the_gain_from_a_feature_is_the_rise_in_evidence():
    experience = in_runs(0.5, lives=1e8)
    expansion = Likelihood(experience, AGE).about(np.log(experience.crude))
    prior, feature = replace(mortality_priors(AGE, AGE[0], AGE[-1])[0], correlation=0.5), 0.5 * (AGE >= 60)[None]
    wider = replace(prior, trends=np.vstack([prior.trends, feature]))
    before, after = (Evidence(each, expansion, np.ones(1), np.zeros(1)) for each in (prior, wider))
    assert before.gain_from(feature)[0] == pytest.approx(after.total - before.total, abs=0.02)


def test_the_response_of_a_mixture_is_the_average_of_dense_smoothers():
    likelihood = Likelihood(in_runs(0.5, lives=1e7), AGE)
    prior = mortality_priors(AGE, AGE[0], AGE[-1])[0]
    kernel = prior.trends.T @ prior.trends + prior.scales[2] ** 2 * prior.waves.T @ prior.waves
    expansion, weights = likelihood.about(np.log(MAKEHAM)), {0.0: 0.3, 0.7: 0.7}
    parts = [
        Evidence(replace(prior, correlation=each), expansion, np.ones(1), np.zeros(1)).normals(
            np.array([2]), np.array([weight])
        )
        for each, weight in weights.items()
    ]
    response = Response(Mixture(parts, likelihood.rate))

    rate, value = response.expansion.expected, np.log(MAKEHAM) + expansion.residual / np.sqrt(1e7 * MAKEHAM)
    smoother, left_out = np.zeros((AGE.size, AGE.size)), prior.mean.copy()
    for correlation, weight in weights.items():
        matrix = dense(likelihood.runs(correlation).links) / 1e7
        smoother += weight * np.linalg.solve(kernel + matrix / np.sqrt(np.outer(rate, rate)), kernel).T
        total = kernel + matrix / np.sqrt(np.outer(MAKEHAM, MAKEHAM))
        for row in range(AGE.size):
            rest = np.arange(AGE.size) != row
            left_out[row] += (
                weight * kernel[row, rest] @ np.linalg.solve(total[rest][:, rest], (value - prior.mean)[rest])
            )
    np.testing.assert_allclose(response.jacobian * rate / rate[:, None], smoother, atol=1e-6)
    np.testing.assert_allclose(np.log(response.left_out), left_out, atol=1e-6)


@pytest.mark.parametrize("correlation", [0.5, "estimate"])
@pytest.mark.parametrize("kind", MORE_KINDS)
def test_every_kind_of_data_is_fitted_and_refitted(kind, correlation):
    experience = MORE_KINDS[kind]()
    fit = Auto(correlation=correlation).fit(experience)
    np.testing.assert_allclose(fit.refit(experience.filled[None])[0], fit.rate, rtol=1e-9)
    assert fit.dof == pytest.approx(fit.leverage.sum())
    # Allowing for runs moves the curve by less than the doubt about it.
    lower, upper = fit.posterior.bounds(0.95)
    independent = Auto().fit(experience).rate
    assert ((lower < independent) & (independent < upper)).mean() > 0.9


@pytest.mark.parametrize("kind", MORE_KINDS)
def test_the_jacobian_is_that_of_refits(kind):
    # It uses expected information, which differs from observed by a term in the residuals, so these are made small.
    noisy = MORE_KINDS[kind]()
    smooth = Auto().fit(noisy).fitted
    experience = noisy.with_crude(smooth + (noisy.filled - smooth) / 20)
    fit = Auto(correlation=0.5).fit(experience)
    nudge = 1e-2 * fit.fitted * np.random.default_rng(0).normal(size=len(experience))
    up, down = fit.refit(experience.filled + np.array([nudge, -nudge]))
    error = ((up - down) / 2 - fit.jacobian @ nudge) / fit.rate
    assert np.linalg.norm(error) < 0.01 * np.linalg.norm(np.log(up / down))


def test_the_estimate_is_the_average_of_the_stated_fits_by_their_evidence():
    experience = in_runs(0.35, lives=1e6)
    posterior = Auto(correlation="estimate", shocks=False).fit(experience).posterior
    assert len(posterior.correlations) > 1
    assert set(posterior.correlations) <= set(UNKNOWN)
    stated = {each: Auto(correlation=each, shocks=False).fit(experience).posterior for each in posterior.correlations}
    average = sum(chance * stated[each].centre for each, chance in posterior.correlations.items())
    assert (np.abs(posterior.centre - average) < 0.1 * (posterior.weight @ posterior.deviations)).all()


def test_nothing_is_reported_unless_it_is_asked_for():
    assert Auto(correlation=0) == Auto()
    assert not {"correlation", "correlation_probability"} & set(Auto().fit(in_runs(0.7)).parameters)
    assert Auto(correlation=0.4).fit(in_runs(0.7)).parameters["correlation"] == 0.4
    fit = ESTIMATE.fit(in_runs(0.7))
    assert fit.parameters["correlation"] > 0.45
    assert fit.parameters["correlation_probability"] > 0.9
    assert "correlation_estimated" in codes(fit.notes)


@pytest.mark.slow
@pytest.mark.parametrize("lives", [3, 40, 30_000])
def test_independent_deaths_show_no_correlation_however_few(lives):
    found = [ESTIMATE.fit(makeham(lives, seed)).parameters["correlation_probability"] for seed in range(20)]
    assert np.mean(found) < 1 - UNKNOWN[0] + 0.05


@pytest.mark.slow
def test_it_covers_runs_and_does_not_warn_of_them():
    held, warned = {"estimate": [], 0: []}, 0
    for seed in range(40):
        for correlation, record in held.items():
            graduation = graduate(in_runs(0.6, seed), Auto(correlation=correlation), warn=False)
            record.append((graduation.bounds[0] < MAKEHAM) & (graduation.bounds[1] > MAKEHAM))
            warned += bool(correlation and MISSES & set(codes(graduation.warnings)))
    assert np.mean(held[0]) < 0.87 < 0.92 < np.mean(held["estimate"]) < 0.99
    assert warned <= 4


def test_a_real_miss_is_still_found():
    experience = in_runs(0.5)
    spoilt = experience.replace(deaths=experience.deaths * np.where(AGE == 70, 2, 1))
    assert "shock" in codes(graduate(spoilt, ESTIMATE, warn=False).warnings)
    smoothed = graduate(spoilt, Auto(correlation=0.5, shocks=False, overdispersion=1), warn=False)
    assert "gross_miss" in codes(smoothed.warnings)


def test_ages_without_exposure_change_nothing():
    experience = in_runs(0.6)
    plain, finer = (Auto(correlation=0.6).fit(each) for each in (experience, experience.including([50.5, 70.5])))
    np.testing.assert_allclose(finer.rate[np.isin(finer.age, AGE)], plain.rate, rtol=1e-3)


def test_refusals():
    for value in (1, -1, "auto", True):
        with pytest.raises(InvalidInput) as refusal:
            Auto(correlation=value)
        assert "method.correlation" in refusal.value.keys
    age, year = (each.ravel() for each in np.meshgrid(np.arange(60, 70), np.arange(2000, 2010)))
    surface = Surface(age=age, year=year, deaths=np.full(100, 50), exposure=np.full(100, 5000))
    for value in (0.5, "estimate"):
        with pytest.raises(NotApplicable) as refusal:
            graduate(surface, Auto(correlation=value))
        assert "method.correlation" in refusal.value.keys
