"""The lifetimes bootstrap against lifetimes drawn one by one, and the size and power of its tests."""

import numpy as np
import pytest
from scipy.stats import binomtest, ks_2samp

from methods import Carriere, Closing, Experience, Gompertz, Kernel, Makeham, NotApplicable, graduate
from methods.resampling.lifetimes import Lifetimes
from methods.streams import stream
from runner.datasets.builtin import Builtin
from runner.studies.papers.carriere import table_1
from tests.data import published, ramsay
from tests.warned import coded, refusal_of

US = Builtin(name="us1990", max_age=100).load(0).experience
PAPER = table_1(US, published("carriere_tables"))


def one_cohort(lives, rng):
    """The paper's recipe, step by step."""
    u = rng.random(lives)
    total = 1 - np.exp(-np.exp(42.60 / 14.44))
    each = [
        80.73 + 11.26 * np.log(np.exp(-80.73 / 11.26) - np.log(u)),
        42.60 - 14.44 * np.log(-np.log(1 - u * total)),
        0.30 * (-np.log(u)) ** (1.30 / 0.30),
        23.65 * (-np.log(1 - u)) ** (-7.91 / 23.65),
    ]
    lifetimes = np.sort(np.choose(rng.choice(4, lives, p=[0.944, 0.020, 0.013, 0.023]), each))
    alive = 1 - np.interp(np.arange(102), np.r_[0, lifetimes], np.arange(lives + 1) / lives)
    return 1 - alive[1:] / alive[:-1]


@pytest.mark.slow
def test_cohorts_are_distributed_as_those_of_individual_lifetimes():
    rng = np.random.default_rng(0)
    theirs = np.array([one_cohort(4000, rng) for _ in range(1500)])
    ours = Lifetimes(replicates=6000, lives=4000).draw(PAPER.fit(), stream(0, "test"))
    assert ours.min() > 0
    assert ks_2samp(ours, theirs).pvalue.min() > 0.001 / 101


def test_the_first_replicates_do_not_depend_on_how_many_follow():
    few, many = (Lifetimes(replicates=size).draw(PAPER.fit(), stream(0, "test")) for size in (5, 50))
    np.testing.assert_array_equal(few, many[:5])


def test_the_variance_assumed_for_a_cohort_is_that_of_its_draws():
    fit, scheme = Gompertz().fit(US.select((US.age >= 50) & (US.age < 90))), Lifetimes(replicates=4000)
    assumed = scheme.noise_variance(fit, fit.fitted[None], fit.fitted[None])[0]
    np.testing.assert_allclose(scheme.draw(fit, stream(0, "test")).var(axis=0), assumed, rtol=4 * np.sqrt(2 / 4000))


def test_the_parameter_table_summarises_the_replicates():
    scheme = Lifetimes(replicates=200, test_replicates=0)
    result = graduate(US, Carriere(start="paper"), bootstrap=scheme, interval="percentile")
    table, values = result.replicates.tables["parameters"], result.replicates.tables["parameter_replicates"]
    m1, ordered = table.set_index("parameter").loc["m1"], np.sort(values.m1)
    assert (m1.lower, m1.upper) == (ordered[4], ordered[194])
    assert m1.bias == pytest.approx(ordered.mean() - result.fit.parameters["m1"])
    assert m1.standard_error == pytest.approx(ordered.std(ddof=1))
    np.testing.assert_allclose(Carriere().rates(dict(values.iloc[7]), US.age), result.replicates.rates[7], rtol=1e-10)


def constant_test(constant, seed):
    age = np.arange(30.0, 90, 3)
    exposure = np.full(age.size, 5000.0)
    deaths = np.random.default_rng(seed).poisson(exposure * (constant + 5e-5 * 1.1**age))
    fit = Makeham().fit(Experience(age, deaths, exposure, "central"))
    sample = Lifetimes(replicates=2, test_replicates=19).resample(fit, stream(seed, "test"), 0.8)
    return sample.tables["component_tests"].iloc[0], fit


@pytest.mark.slow
def test_a_component_test_has_its_size_on_the_boundary():
    rejected = sum(constant_test(0, seed)[0].verdict == "needed" for seed in range(100))
    assert binomtest(rejected, 100, 0.2).pvalue > 0.01


def test_a_real_component_is_found_by_the_likelihood_ratio():
    row, fit = constant_test(0.003, 0)
    assert (row.component, row.p_value, row.verdict) == ("constant", 1 / 20, "needed")
    assert row.statistic == pytest.approx(Gompertz().fit(fit.experience).metrics["loss"] - fit.metrics["loss"])


def test_it_serves_smoothers_and_closed_tables():
    smoothed = graduate(US, Kernel(bandwidth=2.0), bootstrap="lifetimes", replicates=50)
    assert not smoothed.replicates.tables
    assert (smoothed.table.upper > smoothed.table.lower).all()
    assert "20,000" in coded(smoothed.warnings, "cohort_size_assumed")
    closed = graduate(ramsay(), "gompertz", bootstrap="lifetimes", replicates=50, closing=Closing())
    assert closed.replicates.rates.shape == (50, 66)
    assert closed.replicates.tables["parameters"].parameter.tolist() == ["B", "c"]


@pytest.mark.parametrize(
    ("experience", "lives", "named"),
    [
        (ramsay(), 5000, ["bootstrap.lives"]),
        (US.select(US.age != 50), "auto", ["bootstrap=lifetimes"]),
        (US, 100, ["bootstrap.lives", "dataset.max_age"]),
    ],
)
def test_a_cohort_that_has_no_meaning_is_refused(experience, lives, named):
    with refusal_of(NotApplicable, *named):
        graduate(experience, "gompertz", bootstrap=Lifetimes(lives=lives))
