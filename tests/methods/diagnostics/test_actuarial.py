import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp

from methods import Experience, Fit, Kernel, NotApplicable, Whittaker, graduate
from methods.diagnostics import actuarial
from methods.sampling.deviations import TESTS
from methods.sampling.scatter import pool
from tests.simulated import AGE, GOMPERTZ, simulated, within_binomial_error
from tests.warned import refusal_of


def given_rates(data, rate):
    return Fit(experience=data, rate=rate, refit=lambda crude: np.tile(rate, (len(crude), 1)))


def run(fit, seed=0):
    return actuarial.actuarial_tests(fit, np.random.default_rng(seed))[0].set_index("test")


def test_sparse_ages_are_pooled_to_five_expected_deaths():
    assert pool(np.array([1, 1, 4, 9, 5, 2, 3, 1.0])).tolist() == [0, 3, 4, 5]


def test_textbook_figures_agree_with_scipy_and_statsmodels():
    data = simulated(4)
    tests = run(given_rates(data, GOMPERTZ))
    z = (data.crude - GOMPERTZ) / np.sqrt(GOMPERTZ * (1 - GOMPERTZ) / 5000)
    expected = {
        "chi_square": (z @ z, stats.chi2.sf(z @ z, 50)),
        "signs": ((z > 0).sum(), stats.binomtest(int((z > 0).sum()), 50).pvalue),
    }
    for name, figures in expected.items():
        assert tuple(tests.loc[name, ["statistic", "textbook_p_value"]]) == pytest.approx(figures)
    runs = stats.norm.cdf(runstest_1samp(z, cutoff=0, correction=False)[0])
    assert tests.textbook_p_value.runs == pytest.approx(runs, abs=0.06)  # Ours has a continuity correction.
    # Where nothing was fitted the textbooks are right, and the simulation must agree with them.
    continuous = tests.loc[["chi_square", "cumulative_deviations", "actual_over_expected"]]
    np.testing.assert_allclose(continuous.p_value, continuous.textbook_p_value, atol=0.03)


def test_stevens_probability_equals_a_count_of_arrangements():
    signs = np.array([[1 if n >> bit & 1 else -1 for bit in range(10)] for n in range(1024) if n.bit_count() == 4])
    test = TESTS["grouping_of_signs"]
    assert test.textbook(2, signs[0], 10) == pytest.approx((test.statistic(signs) <= 2).mean())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fitter", "rate", "exposure"),
    [
        (lambda data: given_rates(data, GOMPERTZ), GOMPERTZ, 300),
        (Kernel(bandwidth=2, degree=1).fit, 0.02 + 0.001 * (AGE - 40), 2000),
        (Whittaker(smoothing=300).fit, 1 / (1 + 1 / GOMPERTZ), 1000),
    ],
    ids=["given and sparse", "kernel", "whittaker"],
)
def test_each_test_has_its_nominal_size(fitter, rate, exposure, monkeypatch):
    monkeypatch.setattr("methods.sampling.deviations._SIMULATIONS", 199)
    verdicts = pd.DataFrame([run(fitter(simulated(seed, rate, exposure)), seed + 9999).verdict for seed in range(400)])
    tested = verdicts.drop(columns="third_differences").loc[:, (verdicts != "not tested").all()]
    assert tested.shape[1] >= 7
    for name, size in (tested == "fail").mean().items():
        assert within_binomial_error(size, 0.05, 400), (name, size)


def test_each_test_finds_the_fault_that_it_is_for():
    data = simulated(0, exposure=50_000)
    too_low, tilted = (run(given_rates(data, GOMPERTZ * factor)) for factor in (0.95, np.linspace(0.7, 1.2, 50)))
    assert (too_low.verdict[["signs", "cumulative_deviations", "standardised_deviations"]] == "fail").all()
    assert "too low" in too_low.note.cumulative_deviations
    shape = ["chi_square", "runs", "grouping_of_signs", "serial_correlation", "actual_over_expected"]
    assert (tilted.verdict[shape] == "fail").all()
    assert tilted.verdict.third_differences == "pass"
    assert run(Kernel(bandwidth=0.6).fit(simulated(0))).verdict.third_differences == "fail"


def test_what_cannot_be_tested_is_not_passed():
    assert graduate(simulated(0), "whittaker").tests().set_index("test").verdict.cumulative_deviations == "not tested"
    sparse = run(Kernel(bandwidth=9).fit(simulated(0, exposure=8)))
    assert sparse.verdict.chi_square == "not tested"
    assert "Too few deaths" in sparse.note.chi_square
    with refusal_of(NotApplicable, "metrics"):
        run(given_rates(Experience(AGE, rate=GOMPERTZ), GOMPERTZ))
