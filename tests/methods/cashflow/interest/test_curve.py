import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from methods import InvalidInput
from methods.cashflow import Company, Nested, ledger, project
from methods.cashflow.interest.paths import History, Rewalked, Walked
from methods.cashflow.interest.spreads import Spreads
from methods.cashflow.interest.walks import variance_lost, window_months
from methods.resampling.schemes import Circular, MovingBlock, Stationary
from tests.methods.cashflow.test_projection import random_walks

ARITHMETIC = Nested(changes="arithmetic")


def moving_average(size, seed=0):
    """With autocorrelation 0.4 at lag one, so that a month adds 1.8 times its variance to a long sum."""
    noise = np.random.default_rng(seed).standard_normal(size + 1)
    return 0.001 * (noise[1:] + 0.5 * noise[:-1]) / 1.25**0.5


def blocks(kind, series, scheme, model=ARITHMETIC, **settings):
    history = History(model=model, changes=model.with_drift(series))
    return kind(company=Company(), history=history, scheme=scheme, block_length=6, seed=0, **settings)


def test_each_of_kleins_rates_follows_its_own_maturity():
    path = np.tile([0.02, 0.01, -0.01, 0.004], (10, 1))
    ours = ledger(Company(mortgage_maturity=10, past_five_year_yields=[]), path, maturities=[1, 5, 10, 30])
    assert_allclose(ours[["bill_shift", "five_year_shift", "mortgage_shift", "shift"]], path)
    assert_allclose(ours.competitor_rate, 0.09)
    # From the second year on, a company that opened on the shifted yields has the same bills and new pools.
    in_bills = Company(mortgages=0, bills=1e7, bill_share=1)
    assert ledger(in_bills, path, maturities=[1, 5, 10, 30]).portfolio_yield[1] == pytest.approx(1.045**2 - 1)
    in_pools = Company(mortgages=0, bills=1e7, bill_share=0, mortgage_maturity=10)
    earned = ledger(in_pools, path, maturities=[1, 5, 10, 30]).portfolio_yield[1]
    assert earned == pytest.approx((1 + 0.085 / 12) ** 12 - 1)
    steep = np.tile([-0.02, 0.01, 0.0], (10, 1))
    competitor = ledger(Company(past_five_year_yields=[]), steep, maturities=[1, 5, 30]).competitor_rate
    assert_allclose(competitor, 0.075 + 0.01 - 0.005)


def test_equal_shifts_at_every_maturity_are_a_parallel_shift():
    shifts = random_walks(100, 10)
    curves = np.repeat(shifts[..., None], 3, axis=-1)
    assert_array_equal(project(Company(), curves, maturities=[0.25, 7, 20]), project(Company(), shifts))


@pytest.mark.parametrize(("shape", "maturities"), [((10, 2), [30, 1]), ((10, 2), [1, 5, 30]), ((10,), [0])])
def test_malformed_curves_are_refused(shape, maturities):
    with pytest.raises(InvalidInput, match="maturities"):
        project(Company(), np.zeros(shape), maturities=maturities)


def test_the_model_of_spreads_recovers_an_autoregression_and_replays_its_history():
    rng, spread = np.random.default_rng(0), np.full(20_000, -1.25)
    for month in range(1, spread.size):
        spread[month] = -2 + 0.95 * (spread[month - 1] + 2) + 0.2 * rng.standard_normal()
    model = Spreads.fit(np.column_stack([8 + spread, np.full(spread.size, 8.0)]), (1.0, 30.0), relative=False)
    assert model.persistence == pytest.approx(0.95**12, abs=0.04)
    assert model.mean == pytest.approx(-0.02, abs=0.001)
    # Klein's company opens on the history's first spread, so the first window is the history itself.
    first = window_months(120, 10)[:1]
    replayed = model.changes(model.surprises[None], first, Company(), revert_to_opening=False)
    assert_allclose(replayed.ravel(), (spread[12:121:12] + 1.25) / 100, atol=2e-5)
    still = model.changes(0 * model.surprises[None], first, Company(), revert_to_opening=True)
    assert not still.any()


@pytest.mark.parametrize("scheme", [Circular(), MovingBlock(), Stationary()])
def test_nested_paths_keep_the_variance_that_blocks_can(scheme):
    series = moving_average(5000)
    tenth_year = blocks(Walked, series, scheme, sets=20_000).shifts(0).long[:, -1]
    lag_one = np.mean((series[1:] - series.mean()) * (series[:-1] - series.mean()))
    assert tenth_year.mean() == pytest.approx(120 * series.mean(), abs=6e-4)
    assert tenth_year.var() == pytest.approx(120 * (series.var() + 2 * lag_one * 5 / 6), rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [Circular(), Stationary()])
def test_the_variance_lost_is_what_a_second_round_of_resampling_loses(scheme):
    series, rng = moving_average(168), np.random.default_rng(1)
    once = series[scheme.indices(168, 6, 40_000, rng)]
    twice = np.take_along_axis(once, scheme.indices(168, 6, 40_000, rng), axis=1)
    ratio = once.sum(axis=1).var() / (twice.sum(axis=1) - once.sum(axis=1)).var()
    assert ratio > 1.05
    assert variance_lost(series, scheme, 6) == pytest.approx(ratio, rel=0.04)


@pytest.mark.slow
def test_the_paths_of_a_replicate_have_the_true_variance_on_average():
    variances = []
    for seed in range(300):
        paths = blocks(Rewalked, moving_average(167, seed), Circular(), sets=10, size=200)
        variances.append(paths.shifts(0).long[:, -1].reshape(10, 200).var(axis=1, ddof=1).mean())
    assert np.mean(variances) == pytest.approx(120 * 1.8e-6, rel=0.06)


@pytest.mark.parametrize(("drift", "estimated"), [("keep", True), ("remove", False)])
def test_only_an_estimated_drift_varies_between_replicates(drift, estimated):
    model = Nested(changes="arithmetic", drift=drift)
    paths = blocks(Rewalked, moving_average(167), Circular(), model, sets=20, size=1000)
    tenth_year = paths.shifts(0).long[:, -1].reshape(20, 1000)
    assert (tenth_year.mean(axis=1).std() > 0.3 * tenth_year.std(axis=1).mean()) == estimated
