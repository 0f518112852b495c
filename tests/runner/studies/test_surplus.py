import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from methods import InvalidInput, NotApplicable
from methods.cashflow import Bootstrap, Company, Deterministic, Historical, Lognormal, Stable, project
from methods.cashflow.risk import distribution
from methods.resampling.intervals import Basic, Percentile
from methods.resampling.schemes import Circular, MovingBlock, NoBootstrap, Parametric, Stationary, Wild
from methods.streams import stream
from runner.config.compose import Composer
from runner.datasets.builtin import Builtin
from runner.studies.surplus import SurplusStudy
from runner.sweep.plan import make_plan
from tests.surplus import changes_of, history_of, run, yields
from tests.sweeps import plan
from tests.warned import coded, codes, refusal_of

QUICK = {"simulations": 4000, "band_simulations": 300, "diagnostics": False}


@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        (Bootstrap(), Circular(block_length=6, replicates=200)),
        (Bootstrap(drift="remove", changes="arithmetic"), MovingBlock(block_length=4, replicates=200)),
        (Historical(annual_step="scaled_month"), Stationary(replicates=200)),
        (Lognormal(), Parametric(replicates=200)),
        (Stable(), Circular(replicates=200)),
    ],
)
def test_the_tables_agree_with_each_other(model, scheme):
    result = run(model, scheme, **QUICK)
    tables, metrics = result.tables, result.metrics
    cdf = tables["surplus_cdf"].set_index("surplus")
    assert next(iter(tables)) == "surplus_cdf"
    assert not any(table.isna().any(axis=None) for table in tables.values())
    assert (cdf.diff().iloc[1:] >= 0).all(axis=None)
    assert ((cdf.lower >= 0) & (cdf.lower <= cdf.upper) & (cdf.upper <= 1)).all()
    assert list(cdf.loc[0]) == [metrics[f"prob_negative{end}"] for end in ("", "_lower", "_upper")]
    assert cdf.cdf[: metrics["surplus_median"]].max() <= 0.5 <= cdf.cdf[metrics["surplus_median"] :].min()
    beyond = tables["exceedance"].set_index("surplus")
    assert_array_equal(beyond, 1 - cdf.loc[beyond.index, ["cdf", "upper", "lower"]])
    bins = tables["histogram"]
    assert_allclose([bins.probability.sum(), bins.probability[bins.right <= 0].sum()], [1, metrics["prob_negative"]])
    assert -metrics["surplus_q05"] == metrics["var_95"] <= metrics["cte_95"] <= metrics["cte_99"]
    closing = tables["ledgers"].groupby("name").market_surplus.last()
    assert closing["worst"] < closing["median"] == metrics["surplus_median"] < closing["best"]


def test_the_band_is_the_percentiles_of_each_resamples_own_distribution_function():
    drawn = Circular().indices(167, 6, 100, stream(3, "yield blocks", 0))
    negative = (project(Company(), Bootstrap().windows(changes_of()[drawn], Company())) < 0).mean(axis=1)
    scheme = Circular(block_length=6, replicates=100)
    metrics = run(scheme=scheme, interval=Percentile(level=0.5), seed=3, diagnostics=False).metrics
    expected = [negative.mean(), *np.quantile(negative, [0.25, 0.75], method="inverted_cdf")]
    assert_allclose([metrics[f"prob_negative{end}"] for end in ("", "_lower", "_upper")], expected)


@pytest.mark.slow
@pytest.mark.parametrize("model", [Bootstrap(), Stable()])
def test_results_do_not_depend_on_threads_batches_or_processes(model, monkeypatch):
    def backwards_through_pickle(function, tasks):
        return [pickle.loads(pickle.dumps(function))(task) for task in tasks[::-1]][::-1]

    scheme, settings = Circular(block_length=6, replicates=300), QUICK | {"simulations": 45_000}
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    first = run(model, scheme, **settings)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    monkeypatch.setattr(distribution, "CHUNKS_IN_TASK", 1)
    second = run(model, scheme, spread=backwards_through_pickle, **settings)
    assert distribution.thread_count() == 1
    assert first.metrics == second.metrics != run(model, scheme, seed=1, **settings).metrics
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)


@pytest.mark.parametrize("model", [Bootstrap(), Lognormal(), Stable()])
def test_a_longer_run_keeps_the_numbered_scenarios_of_a_shorter(model):
    schemes = [
        Circular(block_length=6, replicates=n) if model.name == "bootstrap" else NoBootstrap() for n in (130, 250)
    ]
    short, long = (
        run(model, scheme, simulations=count, ledgers=[21_000], diagnostics=False).tables["ledgers"]
        for scheme, count in zip(schemes, (21_000, 45_000), strict=True)
    )
    pd.testing.assert_frame_equal(short, long, check_exact=True)


@pytest.mark.slow
def test_the_lognormal_band_follows_the_chi_squared_law_of_the_variance():
    """The chance of a negative surplus rises with the volatility, so its bounds are its values at the volatility's."""
    metrics = run(
        Lognormal(), Parametric(replicates=300), simulations=4000, band_simulations=4000, diagnostics=False
    ).metrics
    for end, share in (("lower", 0.025), ("upper", 0.975)):
        at_bound = Lognormal(volatility=0.037044 * (stats.chi2.ppf(share, 166) / 166) ** 0.5)
        expected = run(at_bound, NoBootstrap(), simulations=50_000, diagnostics=False).metrics["prob_negative"]
        assert metrics[f"prob_negative_{end}"] == pytest.approx(expected, abs=0.01)


def test_given_parameters_leave_only_binomial_error_in_the_band():
    metrics = run(
        Lognormal(volatility=0.037044), Parametric(replicates=500), simulations=400, diagnostics=False
    ).metrics
    bounds = [metrics["prob_negative_lower"], metrics["prob_negative_upper"]]
    assert_allclose(bounds, stats.binom.ppf([0.025, 0.975], 400, 0.109) / 400, atol=0.008)


def test_under_stable_scenarios_the_cap_moves_just_the_flagged_figures():
    usual, lower = (
        run(Stable(rate_cap=cap), NoBootstrap(), simulations=30_000, diagnostics=False) for cap in (5.3475, 4)
    )
    risk = usual.tables["risk_measures"]
    assert list(risk.measure[risk.depends_on_cap]) == ["surplus_mean", "cte_70", "cte_90", "cte_95", "cte_99"]
    moved = ~np.isclose(risk.estimate, lower.tables["risk_measures"].estimate, rtol=0.1)
    assert_array_equal(moved, risk.depends_on_cap)
    assert 0.002 < usual.metrics["capped_share"] < lower.metrics["capped_share"] < 0.01
    assert (usual.warnings[0].code, usual.warnings[0].keys) == ("depends_on_rate_cap", ("scenarios.rate_cap",))


def test_a_low_cap_flags_the_quantiles_that_it_reaches():
    result = run(Historical(rate_cap=0.12), NoBootstrap(), diagnostics=False)
    highest = 0.0825 + Historical().windows(changes_of(), Company()).max(axis=1)
    flagged = result.tables["risk_measures"].set_index("measure").depends_on_cap
    assert result.metrics["capped_share"] == (highest >= 0.12).mean() > 0.1
    assert flagged["var_95"]
    assert not flagged["surplus_q95"]


def test_the_fan_follows_the_lognormal_law():
    fan = run(Lognormal(), NoBootstrap(), simulations=40_000, diagnostics=False).tables["rate_fan"]
    effective = (1.04125**2 - 1) * np.exp(stats.norm.ppf(0.95) * 0.037044 * np.sqrt(12 * fan.year))
    assert_allclose(fan.q95, 2 * (np.sqrt(1 + effective) - 1), rtol=0.015)


def test_deterministic_paths_each_get_a_surplus_and_a_ledger():
    result = run(Deterministic(paths={"mine": [0.03]}))
    assert result.metrics["path_mine"] == result.metrics["path_pop_up"] == pytest.approx(815_291.94, abs=0.005)
    closing = result.tables["ledgers"].groupby("name", sort=False).market_surplus.last()
    assert_array_equal(closing, result.tables["scenarios"].surplus)
    assert "var_95" not in result.metrics
    assert result.tables["surplus_cdf"].lower.isna().all()


def test_a_window_is_picked_by_its_number_or_its_month():
    result = run(Historical(), NoBootstrap(), ledgers=[1, "1977-01"], thresholds=[0, 812_245], diagnostics=False)
    assert_allclose(result.tables["ledgers"].query("year == 10").market_surplus, 812_245.17, atol=0.005, rtol=0)
    assert result.tables["exceedance"].probability[0] == pytest.approx(153 / 167)


def test_without_resampling_bootstrap_scenarios_are_the_historical_ones():
    result = run(Bootstrap(), NoBootstrap(), diagnostics=False)
    assert result.metrics["prob_negative"] == 14 / 167
    assert result.notes[0].code == "surplus_bounds"


def test_diagnostics_match_the_reference():
    result = run(Lognormal(), NoBootstrap(), simulations=100)
    tests = result.tables["series_tests"].set_index("test")
    assert (tests.p_value["runs"].round(4), tests.p_value["ljung_box"].round(5)) == (0.0028, 0.00008)
    assert list(tests.statistic[["dickey_fuller", "phillips_perron"]].round(2)) == [-6.49, -8.31]
    assert tests.lags["dickey_fuller"] == 2
    assert round(result.metrics["series_autocorrelation"], 2) == 0.38
    assert_array_equal(result.tables["normal_quantiles"].observed, np.sort(changes_of()))
    assert "yield_changes_correlated" in codes(result.warnings)


@pytest.mark.parametrize(
    ("history", "code"),
    [
        (yields([5.0] * 150), "yield_changes_constant"),
        (yields([5.0, 5.5] * 20), "horizon_beyond_history"),
        (history_of(np.random.default_rng(0).normal(0, 0.001, 150).cumsum()), "yield_changes_unit_root"),
    ],
)
def test_an_odd_history_runs_with_a_warning(history, code):
    result = run(Historical(), NoBootstrap(), history=history)
    assert np.isfinite(list(result.metrics.values())).all()
    assert code in codes(result.warnings)


def test_a_block_resized_without_its_assets_is_warned_of():
    warnings = run(Deterministic(), company=Company(account_value=2e7)).warnings
    deficit = coded(warnings, "opening_deficit")
    assert "company.account_value" in deficit.keys and "10,000,000" in deficit and "20,000,000" in deficit
    assert not run(Deterministic()).warnings


@pytest.mark.parametrize(("scenarios", "jobs"), [("historical", 3), ("lognormal", 1), ("deterministic", 1)])
def test_a_bare_sweep_tries_block_lengths_only_where_they_matter(scenarios, jobs):
    assert len(plan("study=surplus", f"scenarios={scenarios}", "-m").jobs) == jobs


def test_negative_yields_need_arithmetic_changes():
    history = yields(np.sin(np.arange(150) / 9) + 0.5)
    with refusal_of(NotApplicable, "scenarios.changes=arithmetic", "2002-10"):
        run(history=history)
    assert run(Bootstrap(changes="arithmetic"), history=history, diagnostics=False).metrics["surplus_median"] > 0


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"history": Builtin().load(0)}, ["dataset=treasury_1977"]),
        ({"history": yields([5.0] * 12)}, ["scenarios"]),
        ({"scheme": Wild()}, ["bootstrap=wild", "scenarios"]),
        ({"scheme": Parametric()}, ["bootstrap=parametric", "scenarios=lognormal"]),
        ({"scheme": Circular(retune=True)}, ["bootstrap.retune", "bootstrap.overdispersion"]),
        ({"scheme": Circular(block_length=167)}, ["bootstrap.block_length=167"]),
        ({"interval": Basic()}, ["interval=basic"]),
        ({"model": Bootstrap(rate_cap=0.05)}, ["scenarios.rate_cap=0.05", "company.long_yield=0.0825"]),
        ({"company": Company(long_yield=0)}, ["company.long_yield=0.0", "scenarios.changes"]),
        ({"ledgers": [10**6]}, ["study.ledgers", "from 1 to 33,400"]),
        ({"ledgers": ["level"]}, ["study.ledgers", "worst, median, best"]),
    ],
)
def test_combinations_without_meaning_are_refused(arguments, named):
    with refusal_of(NotApplicable, *named):
        run(**arguments)


def test_more_replicates_than_memory_allows_are_refused():
    with refusal_of(InvalidInput, "bootstrap.replicates=500000", "100,000 or fewer"):
        run(scheme=Circular(replicates=500_000))


def jobs(*overrides, multirun=False):
    return [job.built for job in make_plan(Composer(), overrides, multirun=multirun).jobs]


def test_the_study_brings_the_papers_defaults_and_the_users_choices_win():
    (job,) = jobs("study=surplus")
    assert (job["study"], job["scenarios"], job["company"]) == (SurplusStudy(), Bootstrap(), Company())
    assert (job["dataset"].name, job["bootstrap"]) == ("treasury_1977", Circular(block_length=6, replicates=3000))
    (job,) = jobs("dataset=treasury_1953", "bootstrap=stationary", "bootstrap.replicates=50", "study=surplus")
    assert (job["dataset"].name, job["bootstrap"]) == ("treasury_1953", Stationary(block_length=6, replicates=50))


def test_each_models_yaml_holds_its_classs_defaults():
    swept = jobs(
        "study=surplus", "scenarios=historical,lognormal,stable,deterministic", "bootstrap=none", multirun=True
    )
    assert [job["scenarios"] for job in swept] == [Historical(), Lognormal(), Stable(), Deterministic()]


@pytest.mark.slow
def test_short_blocks_lose_the_risk_that_autocorrelation_adds():
    schemes = [job["bootstrap"] for job in jobs("experiment=surplus_block_lengths")]
    one, six, seven = (
        run(scheme=scheme, diagnostics=False).tables["surplus_cdf"].set_index("surplus").cdf
        for scheme in schemes
        if scheme.block_length in (1, 6, 7)
    )
    assert (six - one).max() == pytest.approx(0.08, abs=0.024)
    assert (six - seven).abs().max() < 0.024
