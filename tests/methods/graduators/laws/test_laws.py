"""The laws against their printed formulas, and their fits against statsmodels, SciPy and R."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import curve_fit, minimize
from scipy.special import kl_div

from methods import DegenerateFit, Experience, InvalidInput, NotApplicable, NotConverged, graduate
from methods.graduators import laws
from tests.data import elt13, outside, ramsay
from tests.warned import coded, codes, refusal_of

exp, log = np.exp, np.log
# Each law, plausible parameters, and its force written out afresh.
FORCES = [
    (laws.Gompertz(), {"B": 5e-5, "c": 1.1}, lambda x, B, c: B * c**x),
    (laws.Makeham(), {"A": 7e-4, "B": 5e-5, "c": 1.1}, lambda x, A, B, c: A + B * c**x),
    (
        laws.GM(r=2, s=3),
        {"a0": 0.003, "a1": 0.001, "b0": -3.5, "b1": 5.0, "b2": -0.8},
        lambda x, a0, a1, b0, b1, b2: a0 + a1 * (t := (x - 70) / 50) + exp(b0 + b1 * t + b2 * t * t),
    ),
    (laws.Weibull(), {"B": 1e-13, "k": 6.8}, lambda x, B, k: B * k * x ** (k - 1)),
    (
        laws.Perks(),
        {"A": 7e-4, "B": 2e-5, "c": 1.11, "K": 1.3},
        lambda x, A, B, c, K: (A + B * c**x) / (1 + K * B * c**x),
    ),
    (laws.Beard(), {"B": 2e-5, "c": 1.11, "K": 1.3}, lambda x, B, c, K: B * c**x / (1 + K * B * c**x)),
    (laws.Kannisto(), {"B": 2e-5, "c": 1.11}, lambda x, B, c: B * c**x / (1 + B * c**x)),
    (
        laws.Siler(),
        {"a1": 0.03, "b1": 1.5, "a2": 4e-4, "a3": 4e-5, "b3": 0.09},
        lambda x, a1, b1, a2, a3, b3: a1 * exp(-b1 * x) + a2 + a3 * exp(b3 * x),
    ),
    (
        laws.Thiele(),
        {"a1": 0.03, "b1": 1.5, "a2": 1e-3, "b2": 0.03, "c": 23.0, "a3": 4e-5, "b3": 0.09},
        lambda x, a1, b1, a2, b2, c, a3, b3: a1 * exp(-b1 * x) + a2 * exp(-b2 * (x - c) ** 2 / 2) + a3 * exp(b3 * x),
    ),
]
HELIGMAN = {"A": 0.0016, "B": 0.004, "C": 0.11, "D": 0.0016, "E": 16.0, "F": 20.0, "G": 5e-5, "H": 1.107}
CARRIERE = {
    **{"m1": 79.0, "sigma1": 10.0, "psi1": 0.92, "m2": 48.0, "sigma2": 9.0, "psi2": 0.04},
    **{"m3": 0.5, "sigma3": 1.6, "psi3": 0.025, "m4": 21.0, "sigma4": 5.0, "psi4": 0.015},
}
TRUTHS = [case[:2] for case in FORCES] + [(laws.HeligmanPollard(), HELIGMAN), (laws.Carriere(), CARRIERE)]
every_law = pytest.mark.parametrize(("law", "truth"), TRUTHS, ids=[law.name for law, _ in TRUTHS])
AGE = np.arange(100.0)


def sampled(law, truth, lives=1e5, seed=0):
    rate = law.rates(truth, AGE, "central")
    exposure = lives * exp(-rate.cumsum() / 2)
    return Experience(AGE, np.random.default_rng(seed).poisson(exposure * rate), exposure, "central")


@pytest.mark.parametrize(("law", "truth", "force"), FORCES, ids=[case[0].name for case in FORCES])
def test_rates_come_from_the_force_integrated_over_the_year(law, truth, force):
    age = [0, 0.5, 1, 22, 47.25, 80, 119]
    integral = np.array([quad(lambda x: force(x, **truth), x, x + 1, epsabs=0, epsrel=1e-12)[0] for x in age])
    np.testing.assert_allclose(law.rates(truth, age, "central"), integral, rtol=1e-11)
    np.testing.assert_allclose(law.rates(truth, age, "initial"), -np.expm1(-integral), rtol=1e-11)


def test_heligman_pollard_gives_the_odds_of_dying():
    A, B, C, D, E, F, G, H = HELIGMAN.values()
    odds = A ** ((AGE + B) ** C) + np.r_[0, D * exp(-E * log(AGE[1:] / F) ** 2)] + G * H**AGE
    np.testing.assert_allclose(laws.HeligmanPollard().rates(HELIGMAN, AGE), odds / (1 + odds), rtol=1e-12)


def test_a_constant_force_is_no_special_case():
    for c in (1.0, 1 + 9e-5, 1 + 2e-4):
        integral = quad(lambda x, c=c: 0.1 * c**x, 30, 31)[0]
        assert laws.Gompertz().rates({"B": 0.1, "c": c}, 30, "central") == pytest.approx(integral, rel=1e-12)


@every_law
@pytest.mark.parametrize("age", [AGE, np.array([0, 0.5, 3, 9, 15, 20, 26, 33, 41.5, 55, 70, 85, 99])])
def test_derivatives_agree_with_finite_differences(law, truth, age):
    problem = law.problem(Experience(age, rate=law.rates(truth, age)))
    point = problem.point(law.vector(truth))
    rate, slopes = problem.curve(point[None], age)
    step = 1e-6 * np.where(problem.logged, 1, np.abs(point))
    above, below = (problem.curve(point + sign * np.diag(step), age)[0] for sign in (1, -1))
    np.testing.assert_allclose(slopes[0] * step[:, None] / rate, (above - below) / 2 / rate, rtol=1e-5, atol=1e-11)


@every_law
@pytest.mark.parametrize("kind", ["initial", "central", "rates"])
def test_data_without_noise_give_back_the_parameters(law, truth, kind):
    rate = law.rates(truth, AGE, "central" if kind == "central" else "initial")
    experience = Experience(AGE, rate=rate) if kind == "rates" else Experience(AGE, 1e5 * rate, 1e5 + 0 * AGE, kind)
    fit = law.fit(experience)
    assert fit.parameters == pytest.approx(truth, rel=1e-5, abs=0)
    np.testing.assert_allclose(law.rates(fit.parameters, AGE, experience.exposure_type), fit.rate, rtol=1e-12)


@every_law
def test_scipy_cannot_improve_on_a_fit_to_noisy_data(law, truth):
    experience = sampled(law, truth)
    fit = law.fit(experience)
    problem = fit.model.problem

    def deviance(point):
        rate = law.rates({k: float(v) for k, v in law.named(problem.values(point)).items()}, AGE, "central")
        return 2 * kl_div(experience.deaths, experience.exposure * rate).sum()

    assert fit.metrics["loss"] == pytest.approx(deviance(fit.model.point), rel=1e-9)
    assert fit.metrics["loss"] <= deviance(problem.point(law.vector(truth)))
    unit = 1e-3 * np.where(problem.logged, 1, np.abs(law.vector(truth)))
    bounds = ((problem.bounds - fit.model.point) / unit).T
    peer = minimize(lambda z: deviance(fit.model.point + z * unit), 0 * unit, bounds=bounds, options={"maxiter": 10})
    assert fit.metrics["loss"] < peer.fun + 1e-6


def test_gompertz_is_the_binomial_glm_with_a_log_log_link():
    data = ramsay()
    counts, family = np.c_[data.deaths, data.exposure - data.deaths], sm.families.Binomial(sm.families.links.CLogLog())
    peer = sm.GLM(counts, sm.add_constant(data.age), family).fit(tol=1e-13)
    fit = laws.Gompertz().fit(data)
    np.testing.assert_allclose(fit.rate, peer.fittedvalues, rtol=1e-6)
    assert fit.metrics["loss"] == pytest.approx(peer.deviance, rel=1e-10)
    assert fit.tables["law"].standard_error[1] == pytest.approx(exp(peer.params[1]) * peer.bse[1], rel=1e-5)
    np.testing.assert_allclose(fit.leverage, peer.get_hat_matrix_diag(observed=False), rtol=1e-5)


def test_gompertz_is_the_poisson_glm_for_central_exposure():
    data = ramsay().replace(exposure_type="central")
    peer = sm.GLM(data.deaths, sm.add_constant(data.age), sm.families.Poisson(), exposure=data.exposure).fit(tol=1e-13)
    np.testing.assert_allclose(laws.Gompertz().fit(data).rate * data.exposure, peer.fittedvalues, rtol=1e-6)


def test_perks_agrees_with_r():
    # From R 4.2's nlminb on dbinom, with the force integrated by integrate().
    fit = laws.Perks().fit(ramsay())
    assert fit.parameters == pytest.approx({"A": 5.067986e-3, "B": 2.195642e-7, "c": 1.171304, "K": 2.36505}, rel=1e-4)
    assert fit.metrics["loss"] == pytest.approx(156.0989391, abs=1e-6)


def test_standard_errors_match_the_scatter_of_refits():
    law, truth = TRUTHS[1]
    fit = law.fit(sampled(law, truth))
    exposure = fit.experience.exposure
    crude = np.random.default_rng(1).poisson(exposure * fit.rate, (2000, AGE.size)) / exposure
    scatter = fit.model.problem.values(fit.model.refit(crude).point).std(axis=0)
    np.testing.assert_allclose(fit.tables["law"].standard_error, scatter, rtol=4 / np.sqrt(2 * 2000))


@every_law
def test_a_batch_of_refits_equals_fresh_fits_and_a_hopeless_row_is_nan(law, truth):
    fit = law.fit(sampled(law, truth, lives=1e7))
    other = sampled(law, truth, lives=1e7, seed=1)
    rates = fit.refit(np.array([other.crude, np.full(AGE.size, np.nan), fit.experience.crude]))
    np.testing.assert_allclose(rates[[0, 2]], [law.fit(other).rate, fit.rate], rtol=1e-4)
    assert np.isnan(rates[1]).all()


@pytest.mark.parametrize("law", [laws.Siler(), laws.Thiele(), laws.HeligmanPollard()], ids=lambda law: law.name)
def test_random_starts_find_nothing_better_on_a_national_table(law):
    rows = pd.read_csv(outside("arena/cases/elt8_females-medium.csv"))
    estimate = law.fit(Experience(rows.age, rows.deaths_0, rows.exposure, "central")).model
    starts = estimate.point * np.random.default_rng(0).lognormal(0, 0.3, (30, estimate.point.size))
    assert estimate.problem.solve(estimate.problem.experience.filled[None], starts).loss[0] > estimate.loss - 1e-4


def test_grouped_ages_are_graduated_to_single_ages():
    law, truth = TRUTHS[7]
    rate, starts = law.rates(truth, AGE, "central"), np.r_[0, 1, 5:100:5]
    exposure = 1e5 * exp(rate / 2 - rate.cumsum())
    deaths, lives = np.add.reduceat(rate * exposure, starts), np.add.reduceat(exposure, starts)
    fit = law.fit(Experience(starts, deaths, lives, "central", width=np.diff(starts, append=100)))
    np.testing.assert_array_equal(fit.age, AGE)
    np.testing.assert_allclose(fit.rate, rate, rtol=0.01)


def test_an_age_without_exposure_gets_a_rate_and_changes_nothing():
    law, data = laws.Makeham(), ramsay()
    fit = law.fit(data.including([40, 70.5, 110]))
    np.testing.assert_allclose(fit.rate, law.rates(law.fit(data).parameters, fit.age), rtol=1e-4)


def test_the_printed_notes_reproduce_the_curve():
    fit = laws.Makeham().fit(ramsay())
    formula, values = fit.notes[0].removesuffix(".").split(", with ")
    A, B, c = (float(item.split(" = ")[1]) for item in values.split(", "))
    assert formula == "makeham: mu(x) = A + B c^x"
    np.testing.assert_allclose(fit.rate, 1 - exp(-A - B * c**fit.age * (c - 1) / log(c)), rtol=1e-9)


def test_a_parameter_on_a_bound_is_flagged_and_has_no_standard_error():
    age = AGE[40:]
    fit = laws.Makeham().fit(Experience(age, 1e5 * (5e-5 * 1.1**age - 1e-3), 1e5 + 0 * age, "central"))
    assert fit.parameters["A"] == 0
    assert fit.tables["law"].standard_error.isna().tolist() == [True, False, False]
    assert "A = 0" in coded(fit.warnings, "parameter_on_bound")


def test_childhood_is_unidentified_from_adult_ages():
    age = AGE[60:]
    fit = laws.Siler().fit(Experience(age, 1e4 * (1e-3 + 5e-5 * 1.1**age), 1e4 + 0 * age, "central"))
    assert "free" not in fit.tables["law"].status[:2].tolist()
    assert "parameter_not_determined" in codes(fit.warnings)


def test_a_law_that_does_not_fit_says_so():
    assert codes(laws.Gompertz().fit(sampled(*TRUTHS[1], lives=1e7)).warnings) == ["law_does_not_fit"]
    assert not laws.Gompertz().fit(sampled(*TRUTHS[0])).warnings


@pytest.mark.slow
def test_parameters_that_drift_without_limit_are_not_converged():
    # These rates are nearest a parabola, which GM(1, 3) reaches only as a0 goes to minus infinity.
    with refusal_of(NotConverged, "method.r", "method.s"):
        laws.GM(r=1, s=3).fit(elt13())


def test_rates_alone_with_a_zero_are_fitted_by_weighted_squares():
    experience = Experience(AGE[:8], rate=[0, 0.011, 0.012, 0.015, 0.014, 0.018, 0.02, 0.021])
    assert "weight *" in laws.Gompertz().fit(experience).notes[1]
    with refusal_of(NotApplicable, "method.loss=relative", "0 at age 0"):
        laws.Gompertz(loss="relative").fit(experience)
    with refusal_of(NotApplicable, "method.loss=likelihood", "bootstrap", "method"):
        laws.Gompertz(loss="likelihood").fit(experience)


def test_rates_alone_agree_with_least_squares_and_can_be_bootstrapped_though_the_law_misses_infancy():
    law, data = laws.Gompertz(), Experience(AGE, rate=laws.HeligmanPollard().rates(HELIGMAN, AGE))
    result = graduate(data, law, replicates=50)
    peer, covariance = curve_fit(
        lambda x, B, c: law.rates({"B": B * 1e-5, "c": c}, x), AGE, data.crude, (5, 1.1), data.pilot, ftol=1e-14
    )
    table = result.fit.tables["law"]
    np.testing.assert_allclose(table.estimate, peer * [1e-5, 1], rtol=1e-4)
    np.testing.assert_allclose(table.standard_error, np.sqrt(covariance.diagonal()) * [1e-5, 1], rtol=1e-3)
    assert result.replicates.failed == 0
    assert "law_does_not_fit" in codes(result.fit.warnings)


def test_refusals():
    with pytest.raises(NotApplicable, match="3 parameters"):
        laws.Makeham().fit(Experience([1, 2, 3], [1, 2, 3], [9, 9, 9]))
    with pytest.raises(DegenerateFit, match="Every crude rate is 0"):
        laws.Gompertz().fit(Experience([1, 2, 3], [0, 0, 0], [9, 9, 9]))
    with refusal_of(NotApplicable, "method.s"):
        laws.GM(r=1, s=1)
    for parameters, message in [
        ({"B": 1e-5, "c": 1.1}, "has parameters A, B, c"),
        ({"A": 0, "B": -1, "c": 1.1}, "above 0"),
        ({"A": "x", "B": 1e-5, "c": 1.1}, "a number"),
        ({"A": -1, "B": 1e-5, "c": 1.1}, "negative or undefined"),
    ]:
        with pytest.raises(InvalidInput, match=message):
            laws.Makeham().rates(parameters, AGE)


@given(
    st.sampled_from(["gompertz", "makeham", "weibull", "kannisto", "beard"]),
    st.lists(st.tuples(st.integers(0, 50), st.floats(0, 1)), min_size=6, max_size=12),
)
@pytest.mark.slow
def test_any_counts_give_probabilities_or_a_refusal(name, rows):
    exposure, share = np.array(rows).T
    exposure[:4] += 1
    experience = Experience(60 + AGE[: len(rows)], np.round(exposure * share), exposure)
    try:
        rate = graduate(experience, name, bootstrap="none").table.rate
    except DegenerateFit:
        return
    assert rate.between(0, 1).all()
