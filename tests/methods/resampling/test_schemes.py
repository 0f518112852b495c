import numpy as np
import pytest
from arch import bootstrap as arch
from scipy import stats

from methods import DegenerateFit, Experience, Fit, InvalidInput, Kernel, NotApplicable, Polynomial, graduate
from methods.resampling.scheme import Replicates
from methods.resampling.schemes import Circular, MovingBlock, Normal, Parametric, Residual, Stationary, Wild
from methods.sampling.deaths import simulate_crude
from methods.sampling.residuals import Residuals
from tests.data import elt13, ramsay
from tests.simulated import AGE, GOMPERTZ, simulated
from tests.warned import coded, codes, refusal_of

SCHEMES = [Parametric, Normal, Residual, Wild, MovingBlock, Circular, Stationary]


@pytest.mark.parametrize("kind", ["initial", "central"])
@pytest.mark.parametrize("factor", [1, 3])
def test_simulated_deaths_have_the_right_mean_and_variance(kind, factor):
    data, rate = Experience([1, 2, 3, 4], [0, 0, 0, 0], [50, 400.5, 1e6, 0], kind), np.array([0.3, 0.02, 0.001, 0.1])
    crude = simulate_crude(data, np.tile(rate, (100_000, 1)), np.random.default_rng(0), overdispersion=factor)
    np.testing.assert_allclose(crude.mean(axis=0), rate * data.observed, rtol=0.007)
    np.testing.assert_allclose(crude.var(axis=0), factor * data.variance(rate), rtol=0.025)


def test_a_fraction_of_a_life_has_an_unbiased_rate_of_at_most_one():
    crude = simulate_crude(Experience([1, 2, 3], [0] * 3, [0.3, 1.5, 2.7]), np.full((50_000, 3), 0.6), rng())
    assert crude.max() <= 1
    np.testing.assert_allclose(crude.mean(axis=0), 0.6, atol=0.008)


def rng():
    return np.random.default_rng(0)


def test_leverage_is_corrected_as_for_least_squares():
    data = ramsay()
    fit = Polynomial(degree=4, scale="identity").fit(Experience(data.age, rate=data.crude, weights=data.precision))
    np.testing.assert_allclose(Residuals.of(fit).shrinkage, np.sqrt(1 - fit.leverage))


def test_corrected_residuals_have_unit_variance_even_with_little_smoothing():
    fits = (Kernel(bandwidth=0.7).fit(simulated(seed, np.full(50, 0.1))) for seed in range(100))
    assert np.mean([Residuals.of(fit).values ** 2 for fit in fits]) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_pseudo_data_are_centred_on_the_fit(scheme):
    fit = Kernel(bandwidth=4).fit(ramsay())
    crude = scheme(replicates=20_000).draw(fit, rng())
    assert abs(stats.ttest_1samp(crude, fit.rate).statistic).max() < 4.2


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_standard_error_is_right_on_average(scheme):
    kernel, exposure = Kernel(bandwidth=1.5, degree=1, scale="log"), np.geomspace(2e5, 2e3, 50).astype(int)
    rates = [
        graduate(simulated(seed, exposure=exposure), kernel, bootstrap=scheme(replicates=200), interval="percentile")
        for seed in range(40)
    ]
    exact = rates[0].fit.jacobian ** 2 @ rates[0].fit.experience.variance(GOMPERTZ)
    ratio = np.mean([graduation.replicates.standard_error**2 / exact for graduation in rates])
    # Blocks keep the negative correlation that smoothing gives to residuals, so they can only understate.
    assert 0.2 < ratio < 1.1 if hasattr(scheme, "indices") else ratio == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("ours", "theirs"), [(Circular, arch.CircularBlockBootstrap), (Stationary, arch.StationaryBootstrap)]
)
def test_block_standard_errors_agree_with_arch(ours, theirs):
    fit = Kernel(bandwidth=3).fit(ramsay())
    residuals = Residuals.of(fit)
    peer = theirs(4, residuals.centred, seed=0).apply(lambda r: fit.jacobian @ (residuals.spread * r), 5000)
    error = ours(block_length=4, replicates=20_000).resample(fit, rng(), 0.95).standard_error
    np.testing.assert_allclose(error, peer.std(axis=0), rtol=0.06)


def test_the_bootstrap_bias_of_a_linear_smoother_is_its_bias_at_the_fit():
    graduation = graduate(ramsay(), Kernel(bandwidth=3), interval="percentile", replicates=20_000)
    fit, details = graduation.fit, graduation.details
    assert (abs(details.bias - (fit.jacobian @ fit.rate - fit.rate)) < 4 * details.standard_error / 20_000**0.5).all()


def test_mammens_multiplier_keeps_the_third_moment():
    fit = Kernel(bandwidth=3).fit(ramsay())
    residuals = Residuals.of(fit)
    noise = Wild(multiplier="mammen", replicates=20_000).draw(fit, rng()) - fit.rate
    multipliers = noise / (residuals.spread * residuals.values)
    assert [np.mean(multipliers**power) for power in (1, 2, 3)] == pytest.approx([0, 1, 1], abs=0.01)


def test_chans_scheme_smooths_the_raw_squared_residuals():
    from methods.graduators.supersmoother import supersmooth

    fit = Polynomial(degree=3).fit(elt13())
    variance = np.maximum(supersmooth(fit.age, (fit.experience.crude - fit.rate) ** 2), 0)
    crude = Normal(standardise=False, replicates=20_000).draw(fit, rng())
    np.testing.assert_allclose(crude.var(axis=0), variance, rtol=0.05, atol=1e-20)


def test_overdispersion_is_warned_about_until_it_is_allowed_for():
    kernel = Kernel(bandwidth=2, degree=1)
    plain, allowed = (
        graduate(ramsay(), kernel, bootstrap=Parametric(overdispersion=f), interval="percentile")
        for f in (1, "estimate")
    )
    assert coded(plain.warnings, "overdispersion_ignored").keys == ("bootstrap.overdispersion",)
    assert "overdispersion_ignored" not in codes(allowed.warnings)
    widening = np.median(allowed.replicates.standard_error / plain.replicates.standard_error)
    assert widening == pytest.approx(allowed.chosen["overdispersion"] ** 0.5, rel=0.05)


def test_blocks_that_understate_the_error_of_a_close_fit_are_warned_about():
    graduation = graduate(
        simulated(0), Kernel(bandwidth=0.8), bootstrap="circular", block_length=6, interval="percentile"
    )
    assert "blocks_too_narrow" in codes(graduation.warnings)


def test_retuning_changes_replicates_only_where_smoothing_was_chosen():
    data = simulated(0, exposure=500)

    def same(kernel):
        fixed, retuned = (
            graduate(data, kernel, interval="percentile", replicates=30, retune=retune) for retune in (False, True)
        )
        return np.allclose(fixed.replicates.rates, retuned.replicates.rates)

    assert same(Kernel(bandwidth=2))
    assert not same(Kernel())
    assert not same(Kernel(bandwidth="tests", candidates=(1, 2, 3, 4, 5, 6, 8)))


def test_failed_replicates_are_counted_and_too_many_are_refused():
    fit, rates = Fit(experience=simulated(0), rate=GOMPERTZ, refit=lambda crude: crude), np.ones((10, AGE.size))
    rates[:2, 3] = np.nan
    replicates = Replicates.of_successes(fit, Residual(), rates, rates)
    assert (replicates.failed, len(replicates.rates)) == (2, 8)
    assert "2 of 10" in coded(replicates.warnings, "replicates_failed")
    rates[:5] = np.inf
    with pytest.raises(DegenerateFit, match="5 of 10"):
        Replicates.of_successes(fit, Residual(), rates, rates)


def test_limits_are_refused_at_once():
    with refusal_of(NotApplicable, "bootstrap.block_length=46"):
        graduate(ramsay(), Kernel(bandwidth=2), bootstrap="circular", block_length=46)
    with refusal_of(InvalidInput, "bootstrap.replicates=1000000000", "at most 1,000,000"):
        Parametric(replicates=10**9)
    with refusal_of(InvalidInput, "bootstrap.replicates=500000", "200"):
        graduate(simulated(0, 0.1, age=np.arange(200.0)), Kernel(bandwidth=2), replicates=10**6)
