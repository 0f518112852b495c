"""What the papers' smoothers promise to the bootstrap, on awkward data as well as clean."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from methods import Experience, MovingWeightedAverage, Operational, Polynomial, Spline, Supersmoother
from methods.resampling.registry import interval_from, scheme_from
from tests.data import elt13, ramsay

DEFAULTS = [MovingWeightedAverage(), Polynomial(), Spline(), Supersmoother(), Operational()]
ON_LOGS = [kind(scale="log") for kind in (MovingWeightedAverage, Polynomial, Spline, Supersmoother)]


def named(method):
    return method.name


# Running straight lines lie above a convex curve, so the supersmoother is unbiased only on the log scale.
@pytest.mark.parametrize("method", [*DEFAULTS[:3], Supersmoother(scale="log"), Operational()], ids=named)
def test_the_fit_accounts_for_the_deaths(method):
    experience = ramsay()
    assert method.fit(experience).rate @ experience.exposure == pytest.approx(experience.deaths.sum(), rel=0.02)


@pytest.mark.parametrize("method", [*DEFAULTS, Operational(then=Spline(dof=6))], ids=named)
def test_every_scheme_and_interval_works(method):
    fit, rng = method.fit(elt13()), np.random.default_rng(0)
    for name in ("parametric", "normal", "residual", "wild", "moving_block", "circular", "stationary"):
        sample = scheme_from(name, replicates=300).resample(fit, rng, 0.95)
        ratio = np.median(sample.standard_error / (sample.crude @ fit.jacobian.T).std(axis=0, ddof=1))
        # The derivatives leave out the choice of spans, which each of the supersmoother's replicates makes afresh.
        assert ratio > 1 if method.name == "supersmoother" else ratio == pytest.approx(1, abs=0.05)
    retuned = scheme_from("parametric", replicates=200, retune=True).resample(fit, rng, 0.95)
    for name in ("percentile", "basic", "normal", "student_t", "studentized", "trimmed_t", "bc", "bca"):
        lower, upper = interval_from(name).bounds(retuned)
        assert (lower <= upper).all()


@pytest.mark.parametrize("method", [*DEFAULTS[:4], Spline(smoothing="gcv"), Spline(scale="logit")], ids=named)
def test_retuning_a_batch_equals_fitting_each_sample(method):
    experience = elt13()
    fit = method.fit(experience)
    samples = np.random.default_rng(0).normal(fit.rate, 1.3 / np.sqrt(experience.weights), (6, len(experience)))
    each = [method.fit(experience.with_crude(sample)).rate for sample in samples]
    # Off the identity scale the weights follow each sample's pilot, where a retune keeps the data's.
    assert_allclose(fit.retune(samples), each, rtol=1e-7 if method.scale == "identity" else 0.02)


@pytest.mark.parametrize("method", [*ON_LOGS, Operational(zero_deaths="substitute")], ids=named)
@pytest.mark.parametrize("exposure_type", ["initial", "central"])
def test_awkward_rows_are_ordinary_data(method, exposure_type):
    age = np.r_[50:62, 64:85] + 0.5
    truth = 1e-5 * 1.1**age
    exposure = np.where(age == 70.5, 0, np.where(age == 50.5, 300, 2e4 + 137 * age))
    fit = method.fit(Experience(age, np.where(age == 50.5, 0, truth * exposure), exposure, exposure_type))
    assert_allclose(fit.rate[5:], truth[5:], rtol=0.06)


@pytest.mark.parametrize("method", [*ON_LOGS, Operational()], ids=named)
def test_a_multiple_of_the_standard_table_is_returned_unchanged(method):
    experience = elt13().with_crude(0.8 * elt13().standard)
    assert_allclose(method.fit(experience).rate, 0.8 * experience.standard)
