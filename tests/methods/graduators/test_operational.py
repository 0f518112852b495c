import itertools
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multinomial

from methods import Experience, InvalidInput, NotApplicable, Operational, Polynomial, Spline
from tests.data import published, ramsay
from tests.warned import coded, codes, refusal_of

PAPER = slice(8, 35)  # Ages 63 to 89.


@cache
def fitted(algorithm="fourier"):
    return Operational(algorithm=algorithm).fit(ramsay())


@pytest.mark.parametrize(("algorithm", "rate", "spread"), [("fourier", 5e-4, 2e-3), ("rotation", 5e-3, 3e-2)])
def test_agrees_with_a_simulation_of_the_definition(algorithm, rate, spread):
    fit, truth = fitted(algorithm), published("bailey_truth")[PAPER]
    assert_allclose(fit.rate[PAPER], truth.graduated, rtol=rate)
    assert_allclose((fit.columns["bin_sd"] / fit.rate)[PAPER] / np.log(10), truth.cond_sd_log10, rtol=spread)
    assert_allclose(fit.columns["bin_probability"][PAPER], truth.bin_probability, rtol=spread)
    assert_allclose(fit.refit(fit.experience.crude[None])[0], fit.rate)


@pytest.mark.parametrize(("algorithm", "tolerance"), [("fourier", 1e-3), ("rotation", 1.5e-2)])
def test_agrees_with_listing_every_resample(algorithm, tolerance):
    experience = ramsay().select((ramsay().age >= 70) & (ramsay().age < 78))
    n, age, lives = len(experience), experience.age, experience.exposure
    counts = np.array([np.bincount(rows, minlength=n) for rows in itertools.combinations_with_replacement(range(n), n)])
    probability, shares = multinomial.pmf(counts, n, np.full(n, 1 / n)), counts * lives / (counts @ lives)[:, None]
    in_bin = np.abs(shares @ age - age[:, None]) < 0.5
    expected = np.exp(in_bin @ (probability * (shares @ np.log(experience.crude))) / (in_bin @ probability))
    assert_allclose(Operational(algorithm=algorithm).fit(experience).rate, expected, rtol=tolerance)


def test_sampling_error_is_the_spread_over_new_deaths_and_not_the_spread_in_the_bin():
    fit, lives = fitted(), ramsay().exposure
    assert_allclose(fit.columns["sampling_se"][PAPER], published("bailey_fourier").sampling_se, rtol=1e-6)
    crude = np.random.default_rng(0).binomial(lives.astype(int), ramsay().crude, (20_000, 46)) / lives
    assert_allclose(fit.refit(crude).std(axis=0)[PAPER], fit.columns["sampling_se"][PAPER], rtol=0.05)
    assert np.abs(fit.columns["bin_sd"] / fit.columns["sampling_se"] - 1)[PAPER].max() > 0.5


def test_the_ends_are_flagged():
    fit = fitted()
    assert fit.age[fit.columns["approximate"]].tolist() == [55, 56, 99, 100]
    assert coded(fit.warnings, "operational_approximate").ages == (55, 56, 99, 100)


def test_the_papers_columns():
    fit = fitted()
    assert_allclose(fit.columns["deviation"], fit.rate - ramsay().crude)
    largest = [fit.columns["bin_sd"][: row + 1].max() for row in range(46)]
    assert_allclose(fit.columns["running_max_sd"], largest)
    assert_allclose(fit.columns["deviation_ratio"] * largest, np.abs(fit.columns["deviation"]))


def test_exact_gompertz_rates_come_back_biased_towards_the_mean_age():
    truth = 0.004 * 10 ** (0.045 * (ramsay().age - 55))
    fit = Operational().fit(ramsay().with_crude(truth))
    assert_allclose((fit.rate / truth - 1)[[8, 34]], [0.032, -0.023], atol=1e-3)
    assert_allclose(fit.rate, 0.004 * 10 ** (0.045 * (fit.columns["mean_age"] - 55)))


def test_zero_deaths_are_refused_substituted_or_dropped():
    part = ramsay().select((ramsay().age >= 62) & (ramsay().age < 80))
    none = part.age == 70
    experience = part.replace(deaths=np.where(none, 0, part.deaths))
    with refusal_of(NotApplicable, "method.zero_deaths", "method=operational", "age 70"):
        Operational().fit(experience)
    half = Operational().fit(part.replace(deaths=np.where(none, 0.5, part.deaths)))
    assert_allclose(Operational(zero_deaths="substitute").fit(experience).rate, half.rate)
    dropped = Operational(zero_deaths="drop").fit(experience)
    assert_allclose(dropped.rate[~none], Operational().fit(part.select(~none)).rate)
    assert "zero_deaths_dropped" in codes(dropped.warnings)


@pytest.mark.parametrize("algorithm", ["fourier", "rotation"])
def test_ages_that_no_resample_reaches_are_extrapolated_and_flagged(algorithm):
    age = np.arange(60.0, 68)
    lives = 1e5 * 0.83 ** (age - 60)
    experience = Experience(age, 1e-5 * 1.1**age * lives, lives).including([70])
    fit = Operational(algorithm=algorithm).fit(experience)
    assert fit.rate[-1] == pytest.approx(1e-5 * 1.1**70)
    assert fit.columns["approximate"][-1]
    assert coded(fit.warnings, "operational_empty_bin").ages == (70,)


def test_sparse_data_are_warned_of_and_rates_alone_refused():
    assert "few_deaths" in codes(Operational().fit(Experience([1, 2, 3, 4], [1, 2, 2, 3], [90, 83, 71, 57])).warnings)
    with refusal_of(NotApplicable, "bootstrap", "method=operational"):
        Operational().fit(Experience([1, 2, 3], rate=[0.1, 0.2, 0.3]))


def test_then_graduates_the_result_again():
    second = Polynomial(degree=2, scale="log")
    fit = Operational(then=second).fit(ramsay())
    assert_allclose(fit.columns["operational_rate"], fitted().rate)
    assert_allclose(fit.rate, second.fit(ramsay().with_crude(fitted().rate)).rate)
    assert_allclose(np.diff(np.log(fit.rate), 3), 0, atol=1e-12)
    assert_allclose(fit.refit(ramsay().crude[None])[0], fit.rate)
    assert fit.dof < 3


def test_then_takes_a_name():
    fit = Operational(then="spline").fit(ramsay())
    assert_allclose(fit.rate, Spline().fit(ramsay().with_crude(fitted().rate)).rate)
    assert (fit.warnings[-1].code, fit.warnings[-1].keys) == ("undersmoothed", ("method.then",))
    with refusal_of(InvalidInput, "method.then='splin'"):
        Operational(then="splin")
