"""Block schemes about the reference: how their blocks are drawn, and the reference that estimates the correlation."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

from methods import Auto, Experience, Fit, Kernel, graduate
from methods.resampling.blocks import DrawnBlocks
from methods.resampling.calibration import _reference_errors, calibrated_replicates
from methods.resampling.indices import length_to_keep
from methods.resampling.reference import Reference, reference_for
from methods.resampling.schemes import Circular, MovingBlock
from tests.methods.graduators.test_auto import AGE, MAKEHAM, with_holes
from tests.methods.graduators.test_auto_correlation import ESTIMATE, MORE_KINDS, in_runs
from tests.warned import codes

KERNEL = Kernel(bandwidth=2.0)


def with_gaps():
    fit = KERNEL.fit(with_holes())
    return fit, reference_for(KERNEL, fit, 0, correlated=True)


@pytest.mark.parametrize("wrap", [True, False])
def test_blocks_are_runs_of_one_curves_deviations(wrap):
    fit, reference = with_gaps()
    blocks = DrawnBlocks.draw(reference, length=7, wrap=wrap, replicates=500, rng=np.random.default_rng(0))
    rows, observed = reference.deviations.shape[1], fit.experience.observed
    places = (blocks.starts[..., None] + np.arange(7)).reshape(500, -1)[:, :rows]
    expected = reference.deviations.take(places, mode="wrap")
    np.testing.assert_allclose(blocks.deviations(slice(None)), expected, rtol=1e-6)
    np.testing.assert_allclose(
        (blocks[:] - reference.fit.fitted)[:, observed] / reference.spread[observed], expected, atol=1e-9
    )
    assert set(blocks.starts.ravel() % rows) == set(range(rows if wrap else rows - 6))


@pytest.mark.parametrize("scheme", [Circular, MovingBlock])
def test_batches_and_the_shortcut_for_linear_smoothers_change_nothing(scheme):
    fit, reference = with_gaps()
    rng = np.random.default_rng(0)
    batches = [scheme(replicates=size, block_length=7).draw_about(reference, rng) for size in (3, 1201, 1296)]
    quick = calibrated_replicates(
        scheme(replicates=2500, block_length=7), fit, reference, np.random.default_rng(0), 0.95
    )
    np.testing.assert_array_equal(quick.crude, np.vstack(batches))

    # The same pseudo-data as a plain array take the general path.
    class Plain(scheme):
        def _deferred_about(self, reference, rng):
            return np.vstack(batches)

    general = calibrated_replicates(Plain(replicates=2500, block_length=7), fit, reference, rng, 0.95)
    np.testing.assert_allclose(quick.calibrated.rates, general.calibrated.rates, rtol=1e-6)  # Single precision.
    np.testing.assert_allclose(quick.rates, general.rates)


def test_the_references_error_is_split_as_dense_theory_says():
    """With noise of covariance V, the part of the error that noise does not explain has the covariance P - K V Kᵀ."""
    rng, age, level, exposure = np.random.default_rng(0), np.arange(40), 0.05, 2e6
    prior = (0.01 * level) ** 2 * np.exp(-0.5 * ((age[:, None] - age) / 4) ** 2)
    noise = level / exposure * toeplitz(0.6**age)
    gain = prior @ np.linalg.inv(prior + noise)
    posterior = gain @ noise
    experience = Experience(age, np.full(40, level * exposure), np.full(40, exposure), "central")
    fit = Fit(
        experience=experience, rate=np.full(40, level), refit=None, known_jacobian=gain, parameters={"correlation": 0.6}
    )
    curves = rng.multivariate_normal(fit.rate, (posterior + posterior.T) / 2, 20_000, check_valid="ignore")
    explained, unexplained = (level * part for part in _reference_errors(Reference(fit, curves)))
    np.testing.assert_allclose(explained, gain, rtol=0.03)
    np.testing.assert_allclose(unexplained.var(axis=0), np.diag(posterior - gain @ noise @ gain.T), rtol=0.15)


@pytest.mark.parametrize("correlation", [0.2, 0.5, 0.8])
def test_the_automatic_length_keeps_nine_tenths_of_the_variance_of_a_sum(correlation):
    length = length_to_keep(correlation, 10_000)
    kept = toeplitz(correlation ** np.arange(length)).sum() / length
    assert kept * (1 - correlation) / (1 + correlation) == pytest.approx(0.9, abs=0.01)
    assert (length_to_keep(0, 60), length_to_keep(0.99, 60)) == (1, 20)


@pytest.mark.parametrize("scheme", ["circular", "moving_block", "stationary", "residual", "parametric"])
@pytest.mark.parametrize("interval", ["calibrated", "percentile"])
def test_block_schemes_alone_rest_on_and_are_judged_by_an_estimated_correlation(scheme, interval):
    graduation = graduate(in_runs(0.7), KERNEL, bootstrap=scheme, interval=interval, replicates=100, warn=False)
    blocks = scheme not in ("residual", "parametric")
    assert graduation.reference.correlation == (ESTIMATE.fit(in_runs(0.7)).parameters["correlation"] if blocks else 0)
    if interval == "calibrated":
        assert graduation.replicates.reference is graduation.reference
        assert not blocks or graduation.chosen["block_length"] >= 8


def test_each_reference_is_fitted_once_for_a_dataset(monkeypatch):
    fits, solve = [], Auto.solve
    monkeypatch.setattr(Auto, "solve", lambda *arguments: fits.append(arguments[0].correlation) or solve(*arguments))
    for scheme in ("circular", "parametric", "stationary", "residual", "moving_block"):
        graduation = graduate(in_runs(0.5, 987), KERNEL, bootstrap=scheme, replicates=100, warn=False)
        assert graduation.metrics["estimated_coverage"]
    assert fits == ["estimate", 0]


def test_independent_noise_under_a_correlated_fit_is_warned_of_and_judged_short():
    def job(**options):
        return graduate(in_runs(0.7), Auto(correlation=0.7), warn=False, **options)

    ignored = job(bootstrap="parametric", replicates=200)
    assert "correlation_ignored" in codes(ignored.warnings)
    for cured in (job(bootstrap="parametric", interval="posterior"), job(bootstrap="circular", replicates=200)):
        assert "correlation_ignored" not in codes(cured.warnings)
        assert cured.metrics["estimated_coverage"] > ignored.metrics["estimated_coverage"] + 0.05


@pytest.mark.parametrize("kind", MORE_KINDS)
@pytest.mark.slow
def test_blocks_agree_with_the_posterior_on_every_kind_of_data(kind):
    graduation = graduate(MORE_KINDS[kind](), ESTIMATE, bootstrap="circular", replicates=300, warn=False)
    assert graduation.replicates.failed == 0
    assert 0.88 < graduation.metrics["estimated_coverage"] < 0.99


@pytest.mark.slow
@pytest.mark.parametrize("counted", [True, False])
def test_blocks_cover_runs(counted):
    held = []
    for seed in range(40):
        data = in_runs(0.5, seed)
        data = data if counted else Experience(AGE, rate=data.crude, exposure_type="central")
        lower, upper = graduate(data, KERNEL, bootstrap="circular", block_length=8, seed=seed, warn=False).bounds
        held.append((lower < MAKEHAM) & (upper > MAKEHAM))
    assert 0.88 < np.mean(held) < 0.97
