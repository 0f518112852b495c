import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from scipy.interpolate import BSpline

from methods import DegenerateFit, Experience, NotApplicable, PSpline, Whittaker, graduate
from methods.errors import NotConverged
from tests.data import outside, ramsay
from tests.simulated import AGE, GOMPERTZ, awkward_experiences, simulated
from tests.warned import refusal_of

WAVY = GOMPERTZ * np.exp(0.3 * np.sin(AGE / 5))


def penalty_matrix(size, order=2):
    differences = np.diff(np.eye(size), order, axis=0)
    return differences.T @ differences


def dense_poisson(data, basis, smoothing):
    """The penalised fit by dense algebra: the deviance, the penalty, the Hessian and the degrees of freedom."""
    penalty, theta = smoothing * penalty_matrix(basis.shape[1]), np.full(basis.shape[1], -3.0)
    for _ in range(40):
        mean = data.exposure * np.exp(basis @ theta)
        information = basis.T * mean @ basis
        theta = np.linalg.solve(information + penalty, information @ theta + basis.T @ (data.deaths - mean))
    deviance = sm.families.Poisson().deviance(data.deaths, mean)
    hessian = information + penalty
    return theta, deviance, theta @ penalty @ theta, hessian, np.trace(np.linalg.solve(hessian, information))


@pytest.mark.slow
@pytest.mark.parametrize("case", ["canada_1971_males-medium", "dav1994t_males-small"])
def test_whittaker_scores_as_r_wh_does_on_the_arena(case):
    rows = pd.read_csv(outside(f"arena/cases/{case}.csv"))
    peer = pd.read_csv(outside("arena/peers.csv")).set_index(["case", "peer"]).loc[case, "WH"]
    samples = (Experience(rows.age, rows[name], rows.exposure, "central") for name in rows.filter(like="deaths_"))
    logs = np.log([graduate(sample, "whittaker").table[["rate", "lower", "upper"]] for sample in samples])
    rate, lower, upper = logs.transpose(2, 0, 1) - np.log(rows.true_rate.to_numpy())
    assert np.sqrt((rate**2).mean(axis=1)).mean() == pytest.approx(peer.rmse, rel=1e-3)
    assert (upper - lower).mean() == pytest.approx(peer.width, rel=1e-3)
    assert ((lower <= 0) & (upper >= 0)).mean() == pytest.approx(peer.coverage, abs=1e-3)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_classical_form_solves_the_normal_equations(order):
    data = ramsay()
    expected = np.linalg.solve(np.diag(data.precision) + 1e6 * penalty_matrix(46, order), np.diag(data.precision))
    fit = Whittaker(form="classical", smoothing=1e6, order=order).fit(data)
    np.testing.assert_allclose(fit.rate, expected @ data.crude, rtol=1e-7)
    assert fit.dof == pytest.approx(np.trace(expected))


@pytest.mark.parametrize("method", [Whittaker, PSpline])
@pytest.mark.parametrize(("kind", "family"), [("central", sm.families.Poisson), ("initial", sm.families.Binomial)])
def test_a_huge_penalty_gives_the_generalised_linear_model(method, kind, family):
    data = simulated(0, kind=kind)
    glm = sm.GLM(data.crude, sm.add_constant(AGE), family(), var_weights=data.exposure).fit()
    table = graduate(data, method(smoothing=1e11)).table
    np.testing.assert_allclose(table.rate, glm.fittedvalues, rtol=1e-4)
    np.testing.assert_allclose(table[["lower", "upper"]], glm.get_prediction().conf_int(), rtol=1e-3)


@pytest.mark.parametrize("criterion", ["reml", "gcv", "aic", "bic"])
def test_pspline_minimises_each_criterion(criterion):
    data = simulated(3, WAVY, kind="central")
    basis = BSpline.design_matrix(AGE, 40 + 3.5 * np.arange(-3, 18), 3).toarray()

    def score(log_smoothing):
        _, deviance, penalty, hessian, dof = dense_poisson(data, basis, np.exp(log_smoothing))
        reml = deviance + penalty + np.linalg.slogdet(hessian)[1] - (basis.shape[1] - 2) * log_smoothing
        others = {"gcv": deviance / (50 - dof) ** 2, "aic": deviance + 2 * dof, "bic": deviance + np.log(50) * dof}
        return others.get(criterion, reml)

    best = optimize.minimize_scalar(score, bounds=(0, 9), method="bounded").x
    fit = PSpline(knot_spacing=3.5, smoothing=criterion).fit(data)
    assert np.log(fit.parameters["smoothing"]) == pytest.approx(best, abs=0.01)
    theta, *_, dof = dense_poisson(data, basis, fit.parameters["smoothing"])
    np.testing.assert_allclose(fit.rate, np.exp(basis @ theta), rtol=1e-6)
    assert fit.dof == pytest.approx(dof)


def test_overdispersion_is_estimated_and_acts_like_less_data():
    single = simulated(0, WAVY, kind="central")
    tripled = single.replace(deaths=3 * single.deaths, exposure=3 * single.exposure)
    known = graduate(tripled, Whittaker(overdispersion=3)).table
    pd.testing.assert_frame_equal(known, graduate(single, "whittaker").table, rtol=1e-3)
    assert 2 < Whittaker(overdispersion="estimate").fit(tripled).parameters["overdispersion"] < 4.5


def test_the_monotone_fit_is_the_constrained_optimum():
    data = simulated(0, GOMPERTZ[-1] * (1.2 + np.sin(AGE / 4)) / 3, 500)
    root, steps = np.sqrt(data.precision), np.tril(np.ones((50, 50)))
    design = np.vstack([root[:, None] * steps, 100 * np.diff(steps, 2, axis=0)])
    bounded = optimize.lsq_linear(design, np.r_[root * data.crude, np.zeros(48)], (0, np.inf), method="bvls")
    fit = Whittaker(form="classical", smoothing=1e4, monotone="increasing").fit(data)
    np.testing.assert_allclose(fit.rate, steps @ bounded.x, rtol=1e-4)


@pytest.mark.parametrize("method", [Whittaker, PSpline])
def test_a_monotone_constraint_holds_from_its_age_in_every_replicate(method):
    data = simulated(0, 0.05 + 0.04 * np.cos(AGE / 3.2), 2000)
    graduation = graduate(data, method(monotone="increasing", monotone_from=60), interval="percentile", replicates=50)
    assert graduation.replicates.failed == 0
    assert np.diff(graduation.replicates.rates[:, AGE >= 60]).min() > -1e-14
    assert np.diff(graduation.fit.rate[AGE < 55]).min() < -1e-3


@pytest.mark.parametrize("method", [Whittaker(), PSpline(overdispersion="estimate", smoothing="bic")])
def test_a_batch_equals_its_samples_fitted_one_by_one(method):
    samples = [simulated(seed, WAVY) for seed in range(3)]
    crude, fit = np.array([sample.crude for sample in samples]), method.fit(samples[0])
    np.testing.assert_allclose(fit.retune(crude), [method.fit(sample).rate for sample in samples], rtol=2e-3)
    fixed = type(method)(smoothing=fit.parameters["smoothing"])
    np.testing.assert_allclose(fit.refit(crude), [fixed.fit(sample).rate for sample in samples], rtol=1e-5)
    np.testing.assert_allclose(fit.jacobian, fit.replace(known_jacobian=None).jacobian, atol=2e-3)


@pytest.mark.parametrize("method", ["whittaker", "pspline"])
def test_asking_for_more_ages_leaves_the_fit_alone(method):
    data = simulated(0, WAVY)
    wider = graduate(data, method, ages=[35, 60.5, 95]).table.set_index("age")
    np.testing.assert_allclose(wider.rate[AGE], graduate(data, method).table.rate, rtol=1e-3)
    assert wider.rate[60] < wider.rate[60.5] < wider.rate[61]


@pytest.mark.parametrize("method", ["whittaker", "pspline"])
def test_groups_are_graduated_to_the_single_ages_behind_them(method):
    age = np.arange(30.0, 111)
    rate = 0.0005 + 0.9 / (1 + np.exp(-(age - 102) / 8.5))
    exposure = 1e6 * np.exp(-np.cumsum(rate) + rate / 2)
    starts = np.arange(0, 71, 5)
    totals = np.add.reduceat([rate * exposure, exposure], starts, axis=1)
    data = Experience(age[starts], *totals, "central", width=[5] * 14 + [np.inf])
    graduation = graduate(data, method)
    assert graduation.table.age.tolist() == age.tolist()
    assert ((graduation.table.lower < rate) & (rate < graduation.table.upper)).all()
    between = (age >= 32) & (age < 100)  # Outside the groups' midpoints the curve is extrapolated.
    np.testing.assert_allclose(graduation.table.rate[between], rate[between], rtol=0.02)
    assert graduation.fit.fitted @ data.exposure == pytest.approx(data.deaths.sum(), rel=1e-3)
    assert graduate(data, method, bootstrap="parametric", replicates=20).replicates.rates.shape == (20, 81)


def test_rates_alone_have_their_noise_estimated():
    noisy = WAVY * np.exp(0.1 * np.random.default_rng(0).standard_normal(50))
    graduation = graduate(Experience(AGE, rate=noisy), "whittaker")
    assert graduation.chosen["noise"] ** 0.5 == pytest.approx(0.1, rel=0.3)
    assert np.std(np.log(graduation.fit.rate / WAVY)) < 0.06


def test_hopeless_data_are_reported():
    with refusal_of(DegenerateFit, "method=whittaker"):
        Whittaker().fit(Experience(AGE, 0 * AGE, AGE))
    with refusal_of(NotConverged, "method.order", "method=whittaker"):
        Whittaker().fit(Experience(AGE, AGE == 89, AGE))
    with refusal_of(NotApplicable, "method.scale=log", "method.form"):
        Whittaker(scale="log")


@given(awkward_experiences(), st.sampled_from([Whittaker, PSpline]))
def test_the_likelihood_preserves_total_deaths_and_their_mean_age(data, method):
    if (data.deaths > 0).sum() >= 3:
        excess = data.deaths - data.exposure * method().fit(data).rate
        assert [excess.sum(), excess @ data.age / 50] == pytest.approx([0, 0], abs=1e-5 * data.deaths.sum())
