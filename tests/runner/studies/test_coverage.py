import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from methods import Experience, InvalidInput, NotApplicable
from runner.studies.base import Setup
from tests.data import builtin
from tests.jobs import run_study
from tests.sweeps import plan
from tests.warned import refusal_of

KERNEL = ["study=coverage", "method=kernel", "method.bandwidth=2", "bootstrap.replicates=200"]


@pytest.mark.slow
def test_figures_agree_with_the_theory_of_a_linear_smoother():
    result = run_study(*KERNEL, "dataset=synthetic_assured", "study.exposure_scale=100", "interval=normal")
    table, rows = result.tables["coverage"], builtin("kernel_synthetic")
    age, truth = rows.age.to_numpy(), rows.true_rate.to_numpy()
    matrix = np.exp(-(((age[:, None] - age) / 2) ** 2) / 2)
    matrix /= matrix.sum(axis=1, keepdims=True)

    def spread(rate):
        return np.sqrt(matrix**2 @ (rate * (1 - rate) / (100 * rows.exposure)))

    bias, error, half = matrix @ truth - truth, spread(truth), 1.96 * spread(matrix @ truth)
    coverage = stats.norm.cdf((half - bias) / error) - stats.norm.cdf((-half - bias) / error)
    np.testing.assert_allclose(table.true_rate, truth)
    assert (abs(table.bias - bias) < 4 * table.bias_se).all()
    assert (abs(table.rmse - np.hypot(bias, error)) < 4 * table.rmse_se).all()
    np.testing.assert_allclose(table.bias_se, error / 500**0.5, rtol=0.15)
    np.testing.assert_allclose(table.width, 2 * half, rtol=0.02)
    assert abs(result.metrics["coverage"] - coverage.mean()) < 4 * result.metrics["coverage_se"]
    assert result.metrics["coverage_min"] == table.coverage.min() < 0.2
    assert (result.warnings[0].code, result.warnings[0].ages) == (
        "coverage_too_low",
        (table.age[table.coverage.idxmin()],),
    )


@pytest.mark.slow
def test_the_overall_standard_error_matches_the_spread_between_seeds():
    settings = [*KERNEL, "study.simulations=10", "study.truth=gompertz", "interval=percentile"]
    metrics = pd.DataFrame([run_study(*settings, f"seed={seed}").metrics for seed in range(20)])
    for name in ("coverage", "interval_score", "rmse"):
        assert 0.6 < metrics[name].std() / (metrics[f"{name}_se"] ** 2).mean() ** 0.5 < 1.6


def test_jobs_that_differ_in_interval_see_the_same_deaths():
    first, second = (run_study(*KERNEL, "study.simulations=5", f"interval={name}") for name in ("basic", "bca"))
    np.testing.assert_array_equal(first.tables["coverage"].bias, second.tables["coverage"].bias)


@pytest.mark.slow
def test_correlation_inflates_the_error_of_a_linear_smoother_as_theory_says():
    settings = ["dataset=synthetic_assured", "study.exposure_scale=100", "interval=normal", "study.correlation=0.6"]
    table, rows = run_study(*KERNEL, *settings, "study.simulations=300").tables["coverage"], builtin("kernel_synthetic")
    age, truth = rows.age.to_numpy(), rows.true_rate.to_numpy()
    matrix = np.exp(-(((age[:, None] - age) / 2) ** 2) / 2)
    matrix *= np.sqrt(truth * (1 - truth) / (100 * rows.exposure.to_numpy())) / matrix.sum(axis=1, keepdims=True)
    variance = np.diag(matrix @ 0.6 ** np.abs(age[:, None] - age) @ matrix.T)
    np.testing.assert_allclose(table.bias_se, np.sqrt(variance / 300), rtol=0.15)


def test_the_losses_average_to_the_metrics():
    result = run_study(*KERNEL, "study.simulations=5")
    means = result.tables["losses"].mean()
    for name in ("coverage", "interval_score", "relative_interval_score"):
        assert means[name] == pytest.approx(result.metrics[name])
    assert means.squared_error == pytest.approx(result.metrics["rmse"] ** 2)


@pytest.mark.parametrize(("method", "last_age"), [("kernel", 84), ("whittaker", 110)])
def test_an_open_group_is_judged_at_the_ages_that_the_method_graduates(method, last_age):
    age = np.arange(60, 86)
    rate = np.r_[0.01 * 1.1 ** (age[:-1] - 60), 0.17]
    data = Experience(age, 5000 * rate, np.full(26, 5000), "central", width=[1] * 25 + [np.inf])
    (job,) = plan("study=coverage", f"method={method}", "study.simulations=3", "metrics=bands").jobs
    inputs = {"dataset": dataclasses.replace(job.inputs["dataset"].value, experience=data)}
    table = job.built["study"].run(Setup(parts=job.built, seed=0, inputs=inputs)).tables["coverage"]
    assert table.age.tolist() == list(range(60, last_age + 1))
    assert table.prediction_coverage[:25].mean() > 0.8


def test_a_law_or_a_table_can_be_the_truth(tmp_path):
    age = np.arange(50, 105)
    pd.DataFrame({"age": age, "qx": 0.001 * (age - 45)}).to_csv(tmp_path / "truth.csv", index=False)
    table = run_study(*KERNEL, "study.simulations=2", f"study.truth_table.path={tmp_path / 'truth.csv'}")
    np.testing.assert_allclose(table.tables["coverage"].true_rate, 0.001 * np.arange(10, 56))
    law = run_study(*KERNEL, "study.simulations=2", "study.truth=gompertz", "study.truth_parameters={B:1e-5,c:1.1}")
    assert law.tables["coverage"].true_rate[0] == pytest.approx(-np.expm1(-1e-5 * 1.1**55 * 0.1 / np.log(1.1)))


def test_failed_fits_are_counted_and_listed():
    sparse = ["dataset=synthetic_assured", "study.exposure_scale=0.3", "study.simulations=40"]
    result = run_study(*KERNEL, *sparse, "method.degree=1", "interval=percentile")
    failed = result.metrics["failed_fits"]
    assert 0 < failed == len(result.tables["failures"]) < 40
    assert result.metrics["coverage_counting_failures"] == pytest.approx(result.metrics["coverage"] * (1 - failed / 40))
    assert sorted([*result.tables["losses"].simulation, *result.tables["failures"].simulation]) == list(range(40))
    assert result.warnings[0].code == "simulations_failed"
    assert f"{failed:.0f} of 40" in result.warnings[0]


@pytest.mark.slow
def test_bands_predictions_and_annuities_of_the_true_law_cover_as_claimed():
    settings = ["method=gompertz", "study.truth=gompertz", "interval.level=0.8", "bootstrap.replicates=200"]
    settings += ["interval=percentile"]
    result = run_study("study=coverage", *settings, "metrics=bands", "metrics.life_table=true", "study.simulations=100")
    for name in ("coverage", "band_coverage", "annuity_coverage"):
        assert abs(result.metrics[name] - 0.8) < 3.3 * result.metrics[f"{name}_se"]
    assert 0.8 <= result.metrics["prediction_coverage"] < 0.88  # Whole deaths make it conservative.


@pytest.mark.parametrize(
    ("setting", "error", "named"),
    [
        ("dataset=us1990", NotApplicable, ["bootstrap", "method"]),
        ("dataset=treasury_1977", NotApplicable, ["study=coverage", "dataset"]),
        ("bootstrap=none", NotApplicable, ["needs an interval"]),
        ("study.truth=gompetz", InvalidInput, ["study.truth='gompetz'"]),
        ("study.truth_parameters={B:1}", InvalidInput, ["study.truth_parameters", "study.truth"]),
    ],
)
def test_refusals(setting, error, named):
    with refusal_of(error, *named):
        run_study(*KERNEL, "study.simulations=2", setting)
