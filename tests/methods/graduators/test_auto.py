"""`method=auto` as a graduator: its algebra against dense formulas, and the kinds of data it must take."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from methods import Auto, Experience, InvalidInput, NotApplicable, graduate
from methods.graduators.auto.evidence import Evidence
from methods.graduators.auto.likelihood import Likelihood
from methods.graduators.auto.mortality import mortality_priors
from tests.data import builtin, elt13, ramsay
from tests.warned import coded, codes, refusal_of

AGE = np.arange(30.0, 91)
MAKEHAM = 6e-4 + 3e-5 * 1.1**AGE


def makeham(lives=3000.0, seed=0, exposure_type="central", **more):
    exposure = np.full(AGE.size, lives)
    return Experience(AGE, np.random.default_rng(seed).poisson(exposure * MAKEHAM), exposure, exposure_type, **more)


def in_fives(experience):
    first = np.arange(0, 60, 5)
    deaths, exposure = (np.add.reduceat(column[:60], first) for column in experience.counts())
    return Experience(AGE[first], deaths, exposure, experience.exposure_type, width=np.full(first.size, 5))


def with_holes():
    whole = makeham(exposure_type="initial")
    seen = ~np.isin(AGE, [30, 31, 55, 56, 57, 90])
    return whole.replace(age=AGE + 0.5, deaths=whole.deaths * seen, exposure=whole.exposure * seen).select(AGE != 70)


KINDS = {
    "central": makeham,
    "initial": ramsay,
    "sparse": lambda: makeham(lives=40),
    "holes": with_holes,
    "grouped": lambda: in_fives(makeham()),
    "standard": elt13,
    "rates": lambda: Experience(AGE, rate=makeham().crude),
}


def test_evidence_and_posterior_equal_those_of_a_dense_gaussian_process():
    expansion = Likelihood(makeham(), AGE).about(np.log(MAKEHAM))
    prior, dispersion = mortality_priors(AGE, AGE[0], AGE[-1])[0], 1.7
    evidence = Evidence(prior, expansion, np.array([dispersion]), np.zeros(1))
    normals = evidence.normals(np.arange(prior.scales.size), np.ones(prior.scales.size))
    error = 1 / np.sqrt(3000 * MAKEHAM)
    value, noise = np.log(MAKEHAM) + expansion.residual * error, np.diag(dispersion * error**2)
    for index, scale in enumerate(prior.scales):
        kernel = prior.trends.T @ prior.trends + scale**2 * prior.waves.T @ prior.waves
        smoother = np.linalg.solve(kernel + noise, kernel).T
        mean = prior.mean + smoother @ (value - prior.mean)
        np.testing.assert_allclose(normals.mean[index], mean, atol=1e-7)
        np.testing.assert_allclose(normals.variance()[index], np.diag(kernel - smoother @ kernel), rtol=1e-6)
        # Laplace's approximation is the Gaussian evidence, with the exact likelihood in place of the quadratic.
        gaussian = stats.multivariate_normal(prior.mean, kernel + noise).logpdf(value)
        quadratic = stats.multivariate_normal(mean, noise).logpdf(value)
        deaths = makeham().deaths
        exact = (stats.poisson.logpmf(deaths, 3000 * np.exp(mean)) - stats.poisson.logpmf(deaths, deaths)).sum()
        expected = prior.log_chances[index] + gaussian - quadratic + exact / dispersion
        assert evidence.log_weight[index] == pytest.approx(expected, abs=1e-5)


def test_the_gain_from_a_feature_is_the_rise_in_evidence():
    # With this many deaths the likelihood is all but quadratic.
    experience = makeham(lives=1e8)
    expansion = Likelihood(experience, AGE).about(np.log(experience.crude))
    prior, feature = mortality_priors(AGE, AGE[0], AGE[-1])[0], 0.5 * (AGE >= 60)[None]
    wider = replace(prior, trends=np.vstack([prior.trends, feature]))
    before, after = (Evidence(each, expansion, np.ones(1), np.zeros(1)) for each in (prior, wider))
    rise = after.total - before.total
    assert before.gain_from(feature)[0] == pytest.approx(rise, abs=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_refit_reproduces_the_fit_and_has_the_stated_jacobian(kind):
    experience = KINDS[kind]()
    fit = Auto().fit(experience)
    np.testing.assert_allclose(fit.refit(experience.filled[None])[0], fit.rate, rtol=1e-9)
    nudge = 1e-2 * fit.fitted * np.random.default_rng(0).normal(size=len(experience))
    up, down = fit.refit(experience.filled + np.array([nudge, -nudge]))
    # The jacobian uses expected information, which differs a little from observed unless deaths are Poisson.
    assert np.linalg.norm(((up - down) / 2 - fit.jacobian @ nudge) / fit.rate) < 0.05 * np.linalg.norm(
        np.log(up / down)
    )
    assert fit.dof == pytest.approx(fit.leverage.sum())
    assert ((fit.leverage >= 0) & (fit.leverage < 1)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_draws_agree_with_bounds(kind):
    posterior = Auto().fit(KINDS[kind]()).posterior
    curves, (lower, upper) = posterior.draw(8000, np.random.default_rng(0)), posterior.bounds(0.9)
    for outside in (curves < lower, curves > upper):
        assert np.abs(outside.mean(axis=0) - 0.05).max() < 4.5 * np.sqrt(0.05 * 0.95 / 8000)


def test_left_out_rates_are_close_to_fits_without_each_row():
    experience = makeham(lives=30_000)
    fit = Auto().fit(experience)
    for row in (0, 20, 40, 60):
        seen = np.arange(AGE.size) != row
        without = Auto().fit(experience.replace(deaths=experience.deaths * seen, exposure=experience.exposure * seen))
        lower, upper = without.posterior.bounds(0.4)
        assert lower[row] < fit.left_out[row] < upper[row]


def test_it_is_the_default_and_ignores_the_seed():
    first, second = graduate(ramsay(), seed=1), graduate(ramsay(), method=Auto(), seed=2)
    assert first.table.equals(second.table)
    assert first.chosen["interval"] == "posterior"
    assert first.fit.tuned


@pytest.mark.parametrize("shape", ["auto", "free"])
def test_expected_deaths_match_actual(shape):
    experience = makeham(lives=300)
    actual, expected = experience.deaths.sum(), experience.exposure @ Auto(shape=shape).fit(experience).rate
    assert abs(actual - expected) < 0.25 * np.sqrt(actual)


def test_the_evidence_tells_mortality_from_other_curves():
    table = elt13().replace(standard=None, weights=None)
    backwards = table.replace(deaths=table.deaths[::-1], exposure=table.exposure[::-1])
    assert Auto().fit(table).parameters["mortality_shape"] > 0.99
    assert Auto().fit(backwards).parameters["mortality_shape"] < 0.01
    assert Auto(shape="free").fit(table).parameters["mortality_shape"] == 0


def test_shape_free_rates_do_not_depend_on_the_unit_of_age():
    years, months = (Auto(shape="free").fit(makeham().replace(age=age)) for age in (AGE, 12 * AGE + 7))
    np.testing.assert_allclose(years.rate, months.rate, rtol=1e-6)


def test_a_shock_is_followed_and_reported_unless_shocks_are_off():
    duration = np.arange(1.0, 31)
    truth = (0.04 + 0.1 * np.exp(-duration / 3)) * np.where(duration == 10, 6, 1)
    experience = Experience(duration, np.random.default_rng(0).binomial(5000, truth), np.full(30, 5000))
    fit = Auto().fit(experience)
    np.testing.assert_allclose(fit.rate, truth, rtol=0.1)
    assert fit.parameters["shocks"] == "10"
    assert coded(fit.warnings, "shock").ages == (10,)
    assert fit.left_out[9] == pytest.approx(truth[9] / 6, rel=0.25)
    assert "shocks" not in Auto(shocks=False).fit(experience).parameters


def test_amounts_give_the_graduation_of_lives():
    lives = makeham()
    amounts = lives.replace(deaths=25_000 * lives.deaths, exposure=25_000 * lives.exposure)
    by_lives = Auto(overdispersion=1).fit(lives)
    told, estimated = Auto(overdispersion=25_000).fit(amounts), Auto().fit(amounts)
    np.testing.assert_allclose(told.posterior.bounds(0.95), by_lives.posterior.bounds(0.95), rtol=0.02)
    # Sixty residuals give a variance to within a factor of 1.6.
    assert 25_000 / 1.6 < estimated.parameters["overdispersion"] < 25_000 * 1.6
    assert estimated.dof < by_lives.dof + 2


def test_weights_replace_the_exposures_whatever_their_unit():
    weights = 3000 / MAKEHAM
    plain = makeham()
    spoilt = plain.replace(deaths=plain.deaths * np.where(AGE == 60, 3, 1))
    ignored = np.where(AGE == 60, 1e-6, 1) * weights
    lower, upper = Auto().fit(plain).posterior.bounds(0.6)
    for unit in (1, 1e-9):
        rate = Auto().fit(spoilt.replace(weights=unit * ignored)).rate
        assert ((lower < rate) & (rate < upper)).all()


def test_groups_are_graduated_to_single_ages():
    fit = Auto().fit(in_fives(makeham(lives=1e6)))
    np.testing.assert_array_equal(fit.age, AGE[:60])
    np.testing.assert_allclose(fit.rate, MAKEHAM[:60], rtol=0.06)


def test_a_multiple_of_the_standard_table_is_returned():
    rough = MAKEHAM * np.exp(0.2 * np.sin(AGE))
    experience = Experience(AGE, 0.8 * rough * 5000, np.full(AGE.size, 5000), "central", standard=rough)
    np.testing.assert_allclose(Auto().fit(experience).rate, 0.8 * rough, rtol=1e-3)


def test_a_published_table_is_left_almost_as_it_is():
    rows = builtin("us_1990_males").iloc[:101]
    np.testing.assert_allclose(Auto().fit(Experience(rows.age, rate=rows.qx)).rate, rows.qx, rtol=0.05)


def test_no_deaths_give_small_rates_a_safe_bound_and_a_warning():
    result = graduate(Experience(AGE, np.zeros(AGE.size), np.full(AGE.size, 100)))
    assert 0 < 100 * result.table.rate.sum() < 1
    assert (result.table.upper > 3 / 6100).all()  # The rule of three, for one rate at all ages.
    assert "few_deaths" in codes(result.warnings)


def test_a_few_data_far_from_any_life_table_are_believed():
    fit = Auto().fit(Experience([1, 2, 3], [1, 0, 4], [10, 10, 10]))
    assert 10 * fit.rate.sum() == pytest.approx(5, abs=1)


def test_many_ages():
    day = np.arange(700.0)
    truth = 0.01 * np.exp(np.sin(day / 40))
    fit = Auto().fit(Experience(day, np.random.default_rng(0).poisson(5000 * truth), np.full(700, 5000), "central"))
    assert np.sqrt(np.mean(np.log(fit.rate / truth) ** 2)) < 0.05  # The crude rates' is 0.16.


def test_refusals():
    with pytest.raises(NotApplicable, match="Every rate is 0"):
        Auto().fit(Experience(AGE, rate=np.zeros(AGE.size)))
    with refusal_of(InvalidInput, "method.overdispersion=0.5"):
        Auto(overdispersion=0.5)


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    rows=st.lists(st.tuples(st.floats(0.25, 9), st.floats(0.5, 1e6), st.floats(0, 1)), min_size=3, max_size=25),
    exposure_type=st.sampled_from(["initial", "central"]),
)
def test_any_counts_give_ordered_bounds_in_range(rows, exposure_type):
    gap, exposure, share = np.array(rows).T
    experience = Experience(np.cumsum(gap), np.floor(share * exposure), exposure, exposure_type)
    fit = Auto().fit(experience)
    lower, upper = fit.posterior.bounds(0.95)
    assert ((lower > 0) & (lower <= fit.rate) & (fit.rate <= upper) & (upper < experience.limit)).all()
    assert np.isfinite(fit.left_out).all()


def test_crude_rates_alone_are_graduated_almost_as_well_as_their_counts():
    age, rng = np.arange(100.0), np.random.default_rng(0)
    truth = 4e-3 * np.exp(-2 * age) + 2e-4 + 3e-5 * 1.1**age
    lives = 30_000 * np.exp(-np.cumsum(truth))
    errors = []
    for _ in range(4):
        counts = Experience(age, rng.poisson(lives * truth), lives, "central")
        alone = Experience(age, rate=counts.crude, exposure_type="central")
        errors.append([np.mean(np.log(Auto().fit(each).rate / truth) ** 2) for each in (counts, alone)])
    with_counts, without = np.sqrt(np.mean(errors, axis=0))
    assert without < 1.5 * with_counts
