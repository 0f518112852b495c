"""The calibrated interval against theory, and its coverage against known truths."""

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

from methods import (
    Closing,
    DegenerateFit,
    Experience,
    Fit,
    Kernel,
    NotApplicable,
    graduate,
)
from methods.diagnostics.measures import estimated_coverage
from methods.graduators.auto import Auto
from methods.graduators.registry import graduator_named
from methods.life.table import life_table
from methods.resampling.calibration import calibrated_replicates
from methods.resampling.intervals import Calibrated
from methods.resampling.lifetimes import Lifetimes
from methods.resampling.reference import Reference, reference_for
from methods.resampling.schemes import Circular, MovingBlock, Parametric, Residual, Stationary
from tests.data import ramsay, us1990
from tests.simulated import AGE, GOMPERTZ, awkward_experiences, simulated
from tests.warned import codes, refusal_of

BIASED = Kernel(bandwidth=4.0)


def conjugate(seed=0, size=40, level=0.05, exposure=2e6):
    """Nearly normal data with a normal prior, whose posterior is known exactly: the reference, P and V."""
    rng, age = np.random.default_rng(seed), np.arange(size)
    prior = (0.01 * level) ** 2 * np.exp(-0.5 * ((age[:, None] - age) / 4) ** 2)
    truth = rng.multivariate_normal(np.full(size, level), prior)
    experience = Experience(age, rng.poisson(exposure * truth), np.full(size, exposure), "central")
    noise = level / exposure * np.eye(size)
    gain = prior @ np.linalg.inv(prior + noise)
    mean, posterior = level + gain @ (experience.crude - level), gain @ noise
    fit = Fit(experience=experience, rate=mean, refit=None, known_jacobian=gain)
    curves = rng.multivariate_normal(mean, (posterior + posterior.T) / 2, 20_000, check_valid="ignore")
    return Reference(fit, curves), posterior, noise


@pytest.mark.parametrize("bandwidth", [0.7, 2.0, 8.0])
def test_the_curves_have_the_mean_and_variance_of_theory(bandwidth):
    # The residuals r have variance V - P and are independent of the reference's error, whose variance is P.
    reference, posterior, noise = conjugate()
    fit = Kernel(bandwidth=bandwidth).fit(reference.fit.experience)
    smoother, residuals = fit.jacobian, fit.experience.crude - reference.fit.rate
    deviation = np.sqrt(np.diag(posterior + smoother @ (noise - posterior) @ smoother.T))
    sample = calibrated_replicates(Parametric(replicates=20_000), fit, reference, np.random.default_rng(1), 0.95)
    assert sample.calibrated.rates.std(axis=0) == pytest.approx(deviation, rel=0.04)
    assert (
        np.abs(sample.calibrated.rates.mean(axis=0) - reference.fit.rate - smoother @ residuals).max()
        < 0.06 * deviation.min()
    )


def test_the_shortcut_for_linear_smoothers_changes_nothing():
    fit = BIASED.fit(simulated(0))
    reference = reference_for(BIASED, fit, 0)
    quick, general = (
        calibrated_replicates(Parametric(replicates=2500), each, reference, np.random.default_rng(0), 0.95)
        for each in (fit, fit.replace(linear=False))
    )
    np.testing.assert_allclose(quick.calibrated.rates, general.calibrated.rates, rtol=1e-6)  # Single precision.
    np.testing.assert_allclose(quick.rates, general.rates)


@pytest.mark.parametrize("scheme", [Residual, Circular, MovingBlock, Stationary])
def test_blocks_keep_none_of_the_correlation_that_fitting_makes(scheme):
    settings = {} if scheme is Residual else {"block_length": 6}
    total, fitted = [], []
    for seed in range(12):
        reference, _, noise = conjugate(seed)
        drawn = scheme(replicates=1000, **settings).draw_about(reference, np.random.default_rng(seed))
        total.append((drawn - reference.fit.rate).sum(axis=1).var() / np.trace(noise))
        residuals = reference.fit.experience.crude - reference.fit.rate
        fitted.append(np.corrcoef(residuals[1:], residuals[:-1])[0, 1])
    assert np.mean(fitted) < -0.15
    assert np.mean(total) == pytest.approx(1, abs=0.12)


def coverage(make, truth, samples, **options):
    tables = [graduate(make(seed), seed=seed, replicates=200, warn=False, **options).table for seed in range(samples)]
    return np.mean([(table.lower <= truth) & (truth <= table.upper) for table in tables])


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"method": BIASED},
        {"method": BIASED, "bootstrap": "residual"},
        {"method": BIASED, "bootstrap": "circular", "block_length": 4},
        {"method": Kernel(candidates=(3.0, 4.0, 6.0), scale="log"), "retune": True},
        {"method": "weibull"},
    ],
    ids=["parametric", "residual", "circular", "retuned", "wrong law"],
)
def test_it_covers_where_percentile_does_not(options):
    hump = GOMPERTZ * (1 + 0.3 * np.exp(-(((AGE - 52) / 7) ** 2)))
    assert 0.92 < coverage(lambda seed: simulated(seed, hump), hump, 60, **options) < 0.98
    assert coverage(lambda seed: simulated(seed, hump), hump, 60, interval="percentile", **options) < 0.9


@pytest.mark.slow
def test_it_covers_for_rates_alone_and_for_overdispersed_deaths():
    def rates_alone(seed):
        return Experience(AGE, rate=simulated(seed).crude)

    def three_policies_each(seed):
        lives = simulated(seed)
        return Experience(AGE, 3 * lives.deaths, 3 * lives.exposure)

    assert 0.91 < coverage(rates_alone, GOMPERTZ, 40, method=BIASED) < 0.99
    assert 0.91 < coverage(three_policies_each, GOMPERTZ, 40, method=BIASED) < 0.99


@pytest.mark.slow
def test_bands_predictions_and_life_tables_cover():
    true_annuity = life_table(AGE, GOMPERTZ, "initial", 0.03).annuity[20]
    held = []
    for seed in range(60):
        graduation = graduate(simulated(seed), BIASED, replicates=400, seed=seed)
        band, prediction, values = graduation.band(), graduation.prediction(), graduation.life_table().iloc[20]
        future = simulated(1000 + seed).crude
        held.append(
            [
                ((band.lower <= GOMPERTZ) & (band.upper >= GOMPERTZ)).all(),
                values.annuity_lower <= true_annuity <= values.annuity_upper,
                ((prediction.lower <= future) & (future <= prediction.upper)).mean(),
            ]
        )
    bands, annuities, predictions = np.sum(held, axis=0)
    assert stats.binom.cdf([bands, annuities], 60, 0.95).min() > 0.001
    assert 0.94 < predictions / 60 < 0.975


@pytest.mark.slow
def test_life_expectancy_is_covered_where_deaths_are_few():
    """About two deaths an age, which a narrow kernel follows closely."""
    truth = life_table(AGE, GOMPERTZ, "initial", 0.03).life_expectancy[0]
    lives = np.ceil(np.minimum(2 / GOMPERTZ, 150))
    held = 0
    for seed in range(80):
        data = Experience(AGE, np.random.default_rng(seed).binomial(lives.astype(int), GOMPERTZ), lives)
        values = graduate(data, Kernel(bandwidth=1.0), replicates=200, seed=seed, warn=False).life_table().iloc[0]
        held += values.life_expectancy_lower <= truth <= values.life_expectancy_upper
    assert stats.binom.cdf(held, 80, 0.95) > 0.001


@pytest.mark.parametrize("counted", [True, False])
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_one_wild_curve_in_an_open_group_moves_no_interval_and_no_score(counted, factor):
    age, width = np.arange(55.0, 86), [1] * 30 + [np.inf]
    rate = np.r_[0.005 * 1.1 ** (age[:-1] - 55), 0.14]
    deaths = np.random.default_rng(0).poisson(10_000 * rate)
    figures = {"deaths": deaths, "exposure": np.full(31, 10_000)} if counted else {"rate": deaths / 10_000}
    fit = graduator_named("gompertz").fit(Experience(age, exposure_type="central", width=width, **figures))
    usual = reference_for(BIASED, fit, 0)
    curves = usual.curves.copy()
    # A curve that a replicate used would rightly move a bound by one rank. The last enters through means alone.
    curves[-1, -1] *= factor

    def judged(reference):
        sample = calibrated_replicates(Residual(replicates=400), fit, reference, np.random.default_rng(0), 0.95)
        bounds = Calibrated().bounds(sample)
        return bounds, estimated_coverage(fit.age, bounds, 0.95, reference)

    (bounds, metrics), (wild_bounds, wild_metrics) = judged(usual), judged(Reference(usual.fit, curves))
    np.testing.assert_allclose(wild_bounds, bounds, rtol=0.02)
    assert wild_metrics["expected_interval_score"] == pytest.approx(metrics["expected_interval_score"], rel=0.1)
    assert wild_metrics["estimated_coverage"] > 0.88


@given(awkward_experiences())
@pytest.mark.slow
def test_bounds_and_bands_stay_in_range_without_being_cut_off(experience):
    try:
        graduation = graduate(experience, Kernel(bandwidth=3.0), replicates=100)
    except DegenerateFit:
        return
    lower, upper = Calibrated().bounds(graduation.replicates)
    assert graduation.interval.name == "calibrated"
    assert ((lower > 0) & (lower < upper) & (upper <= experience.limit)).all()
    assert (graduation.band().lower > 0).all()


def test_closing_carries_the_interval_to_the_last_age():
    open_table = graduate(simulated(0), BIASED, replicates=200).table
    closed = graduate(simulated(0), BIASED, replicates=200, closing=Closing(law="gompertz", last_age=110))
    table = closed.details.set_index("age")
    assert table.lower.loc[:79].to_numpy() == pytest.approx(open_table.lower[:40])
    force = -np.log1p(-GOMPERTZ[-1]) * np.exp(0.09 * 11)
    assert table.lower[100] < -np.expm1(-force) < table.upper[100]
    assert table.upper[110] / table.lower[110] > table.upper[85] / table.lower[85]
    assert np.isfinite(table[["standard_error", "bias"]]).all(axis=None)


def test_grouped_ages_get_an_interval_at_every_single_age():
    single = simulated(0)
    deaths, exposure = (column.reshape(-1, 5).sum(axis=1) for column in single.counts())
    grouped = Experience(AGE[::5], deaths, exposure, width=np.full(10, 5))
    table = graduate(grouped, "gompertz").table
    assert ((table.lower < GOMPERTZ) & (table.upper > GOMPERTZ)).mean() > 0.8
    assert (table.upper / table.lower).max() < 2.5


def test_the_bias_column_estimates_the_true_bias():
    experience = simulated(0, exposure=500_000)
    graduation = graduate(experience, BIASED)
    true_bias = graduation.fit.jacobian @ GOMPERTZ - GOMPERTZ
    assert np.abs((graduation.details.bias - true_bias) / GOMPERTZ).max() < 0.03 < np.abs(true_bias / GOMPERTZ).max()


def test_overdispersion_is_the_references_unless_given():
    estimated = graduate(ramsay(), "spline", replicates=50).chosen["overdispersion"]
    assert estimated == graduate(ramsay()).chosen["overdispersion"] > 2
    given = graduate(ramsay(), "spline", bootstrap=Parametric(replicates=50, overdispersion=9))
    assert given.replicates.scheme.overdispersion == 9


def test_a_laws_parameters_keep_their_interval():
    scheme = Lifetimes(replicates=100, test_replicates=0)
    tables = [
        graduate(ramsay(), "makeham", bootstrap=scheme, interval=interval).replicates.tables["parameters"]
        for interval in ("calibrated", "percentile")
    ]
    assert tables[0].equals(tables[1])


def test_jobs_on_equal_data_share_one_reference_fit(monkeypatch):
    fits, solve = [], Auto.solve
    monkeypatch.setattr(Auto, "solve", lambda *arguments: fits.append(1) or solve(*arguments))
    for bandwidth in (1.0, 2.0, 3.0):
        assert graduate(simulated(4321), Kernel(bandwidth=bandwidth), replicates=50).metrics["estimated_coverage"]
    assert len(fits) == 1
    assert graduate(simulated(4322)).metrics["estimated_coverage"]
    assert len(fits) == 2


def test_without_a_reference_the_default_falls_back_and_says_so(monkeypatch):
    def refuse(self, experience):
        raise NotApplicable("No.")

    monkeypatch.setattr(Auto, "solve", refuse)
    graduation = graduate(simulated(8765), BIASED, replicates=200)
    assert graduation.chosen["interval"] == "percentile"
    assert "interval_not_calibrated" in codes(graduation.warnings)
    assert "estimated_coverage" not in graduation.metrics
    with refusal_of(NotApplicable, "interval", "rests on the fit of method=auto"):
        graduate(simulated(8765), BIASED, interval="calibrated")


def test_replicates_about_the_fit_itself_are_refused():
    with pytest.raises(NotApplicable, match="about the reference"):
        Calibrated().bounds(graduate(us1990(), "spline", interval="percentile", replicates=50).replicates)


@pytest.mark.slow
@pytest.mark.parametrize("interval", ["calibrated", "percentile", "basic"])
def test_estimated_coverage_is_near_the_true_one(interval):
    graduations = [graduate(simulated(seed), BIASED, interval=interval, replicates=200) for seed in range(60)]
    lower, upper = np.array([graduation.bounds for graduation in graduations]).transpose(1, 0, 2)
    miss = np.maximum(lower - GOMPERTZ, 0) + np.maximum(GOMPERTZ - upper, 0)
    estimated, score = np.mean(
        [[g.metrics["estimated_coverage"], g.metrics["expected_interval_score"]] for g in graduations], axis=0
    )
    assert estimated == pytest.approx((miss == 0).mean(), abs=0.04)
    assert score == pytest.approx(((upper - lower + 40 * miss) / GOMPERTZ).mean(), rel=0.2)


def test_estimates_agree_with_the_normal_distribution():
    reference, posterior, _ = conjugate()
    mean, deviation = reference.fit.rate, np.sqrt(np.diag(posterior))
    half = np.where(reference.fit.age == 7, 0.5, 1.0) * deviation
    found = estimated_coverage(reference.fit.age, (mean - half, mean + half), 0.9, reference)
    z = half / deviation
    expected_miss = 2 * deviation * (stats.norm.pdf(z) - z * stats.norm.sf(z))
    assert found["estimated_coverage"] == pytest.approx(np.mean(2 * stats.norm.cdf(z) - 1), abs=0.005)
    assert found["estimated_coverage_min"] == pytest.approx(2 * stats.norm.cdf(0.5) - 1, abs=0.012)
    assert found["expected_interval_score"] == pytest.approx(np.mean((2 * half + 20 * expected_miss) / mean), rel=0.02)


def test_the_reference_follows_the_seed_and_not_the_order_of_jobs():
    fit = BIASED.fit(simulated(1))
    first = reference_for(BIASED, fit, 5).curves.copy()
    for seed in (6, 7, 8):
        assert not np.array_equal(reference_for(BIASED, fit, seed).curves, first)
    assert np.array_equal(reference_for(BIASED, fit, 5).curves, first)
