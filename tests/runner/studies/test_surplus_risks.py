"""The surplus study's nested band, Monte Carlo error, whole curve, mortality and lapses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks import surplus_coverage
from methods import InvalidInput, NotApplicable, Whittaker
from methods.cashflow import (
    Annuitants,
    Bootstrap,
    Company,
    Deterministic,
    FlatImprovement,
    Historical,
    Lognormal,
    Nested,
)
from methods.cashflow.risk import distribution
from methods.resampling.schemes import Circular, MovingBlock, NoBootstrap, Stationary
from runner.datasets.yield_file import YieldFile
from runner.studies.base import Setup
from runner.studies.surplus import LapseFile, MortalityFile
from runner.studies.surplus.annuitants import BlockFile
from tests.data import ROOT, outside
from tests.surplus import curve_of, history_of, ramsay, run, treasury
from tests.sweeps import plan
from tests.warned import refusal_of

EXAMPLES = ROOT / "docs" / "examples"
QUICK = {"simulations": 4000, "band_simulations": 200, "diagnostics": False}
FEW = Circular(block_length=6, replicates=40)
SMALL = ["study=surplus", "scenarios=lognormal", "bootstrap=none", "study.simulations=2000", "study.diagnostics=false"]


def result_of(*overrides):
    (job,) = plan(*overrides).jobs
    inputs = {name: item.value for name, item in job.inputs.items()}
    return job.built["study"].run(Setup(parts=job.built, seed=job.seed, inputs=inputs))


@pytest.mark.parametrize("scheme", [Circular, MovingBlock, Stationary])
def test_the_nested_band_reaches_further_into_the_tail_than_the_papers(scheme):
    blocks = scheme(block_length=6, replicates=200)
    nested, papers = run(Nested(), blocks, **QUICK), run(Bootstrap(), blocks, diagnostics=False)
    assert nested.metrics["cte_99_lower"] < nested.metrics["cte_99"] < nested.metrics["cte_99_upper"]
    assert nested.metrics["cte_99_upper"] > 1.3 * papers.metrics["cte_99_upper"]
    assert (papers.warnings[0].code, papers.warnings[0].keys) == ("history_too_short_for_tail", ("scenarios",))
    assert not nested.warnings


@pytest.mark.slow
def test_nested_intervals_cover_the_tail():
    """A binomial test, on fewer histories and paths than the benchmark's."""
    rng = np.random.default_rng(1)
    truth, held = surplus_coverage.true_measures(Nested(), surplus_coverage.normal, rng), []
    for seed, series in enumerate(surplus_coverage.normal(60, 167, rng)):
        scheme, settings = Circular(block_length=6, replicates=120), {"simulations": 500, "ledgers": ()}
        risk = run(Nested(), scheme, history=history_of(series), seed=seed, diagnostics=False, **settings)
        bounds = risk.tables["risk_measures"].set_index("measure")
        held.append(truth.between(bounds["lower"], bounds["upper"]))
    counts = pd.concat(held, axis=1).sum(axis=1)[["prob_negative", "var_95", "var_99", "cte_95", "cte_99"]]
    assert counts.min() >= stats.binom.ppf(0.01, 60, 0.92)


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    [
        {"model": Bootstrap(), "scheme": Circular(block_length=6, replicates=150)},
        {"model": Lognormal(), "scheme": NoBootstrap(), "simulations": 5000},
        # Here the error is that of the 2,000 curves and paths of improvement, which more scenarios do not lessen.
        {
            "model": Lognormal(volatility=1e-6),
            "scheme": NoBootstrap(),
            "simulations": 12_000,
            "company": Annuitants(ages=[80], lives=[1], amounts=[1e6], horizon=2),
            "mortality": ramsay(),
            "method": Whittaker(),
            "improvement": FlatImprovement(uncertainty=0.02),
            "risks": ["trend"],
        },
    ],
)
def test_the_monte_carlo_error_is_the_spread_between_seeds(job):
    runs = pd.DataFrame([run(**job, seed=seed, ledgers=(), diagnostics=False).metrics for seed in range(25)])
    for measure in ("prob_negative", "var_95", "cte_95"):
        # The standard deviation of 25 runs is itself uncertain by 14%.
        assert runs[f"{measure}_mc_error"].mean() == pytest.approx(runs[measure].std(), rel=0.45)


def test_the_monte_carlo_error_of_a_share_is_binomial_and_that_of_the_historys_windows_is_zero():
    metrics = run(Lognormal(), NoBootstrap(), simulations=400, diagnostics=False).metrics
    share = metrics["prob_negative"]
    assert metrics["prob_negative_mc_error"] == pytest.approx(np.sqrt(share * (1 - share) / 399))
    assert "cte_99_mc_error" not in metrics  # Four paths are too few to tell.
    assert run(Historical(), NoBootstrap(), diagnostics=False).metrics["cte_99_mc_error"] == 0


@pytest.mark.parametrize("model", [Bootstrap(), Historical(changes="arithmetic"), Nested()])
def test_spreads_that_never_move_give_the_parallel_shift(model):
    long = treasury().percent
    twisted = run(model, FEW, history=curve_of(long[:, None] - [2.3, 0.7, 0]), **QUICK)
    assert twisted.metrics == run(model, FEW, **QUICK).metrics


@pytest.mark.parametrize("changes", ["log", "arithmetic"])
def test_the_curve_moves_as_the_treasurys_has(changes):
    history = YieldFile(path=str(outside("files/treasury_curve_monthly.csv")), column=["1y", "5y", "30y"]).load(0)
    checks = run(Nested(changes=changes), FEW, history=history, **QUICK).tables["curve_checks"].set_index("statistic")
    frame = pd.read_csv(outside("files/treasury_curve_monthly.csv"))
    spread = checks.loc["standard deviation of 30y less 1y"]
    assert spread.history == pytest.approx((frame["30y"] - frame["1y"]).std(ddof=0) / 100)
    assert 1 / 1.5 < spread.scenarios / spread.history < 1.5
    correlations = checks.filter(like="correlation", axis=0)
    expected = frame[["1y", "5y", "30y"]].diff(12).corr().to_numpy()[[0, 0, 1], [1, 2, 2]]
    assert_allclose(correlations.history, expected)
    assert_allclose(correlations.scenarios, expected, atol=0.1)
    assert 0.05 < checks.scenarios["share of curves inverted"] < 0.35


def test_zero_and_negative_yields_run():
    percent = YieldFile(path=str(EXAMPLES / "curve.csv"), column=["1y", "5y", "30y"]).load(0).by_maturity
    company = Annuitants(bill_yield=-0.005, five_year_yield=0, long_yield=0.004, yield_floor=-0.02)
    job = {"company": company, "mortality": ramsay(), "method": Whittaker(), **QUICK}
    below_zero = run(Nested(changes="arithmetic"), FEW, history=curve_of(percent - 6), **job)
    as_they_are = run(Nested(changes="arithmetic"), FEW, history=curve_of(percent), **job)
    assert below_zero.metrics == pytest.approx(as_they_are.metrics)
    assert below_zero.tables["curve_fan"].query("series == '1y'").q01.min() == -0.02


@pytest.mark.parametrize(
    ("job", "named"),
    [
        ({"model": Nested(), "scheme": NoBootstrap()}, ["bootstrap", "builds its paths from blocks"]),
        ({"model": Lognormal(), "history": curve_of(np.ones((40, 3)))}, ["dataset.column", "scenarios=lognormal"]),
        (
            {"model": Nested(annual_step="scaled_month"), "history": curve_of(np.ones((40, 3)))},
            ["scenarios.annual_step=scaled_month", "dataset.column"],
        ),
        ({"company": Annuitants()}, ["mortality"]),
        ({"improvement": FlatImprovement()}, ["no mortality to improve"]),
        ({"exposure_scale": 0.1}, ["study.exposure_scale", "mortality"]),
    ],
)
def test_combinations_without_meaning_are_refused(job, named):
    with refusal_of(NotApplicable, *named):
        run(**job)


@pytest.mark.slow
@pytest.mark.parametrize("company", [Annuitants(), Company()])
def test_graduated_results_do_not_depend_on_processes_and_their_ledgers_agree(company, monkeypatch):
    def backwards_through_pickle(function, tasks):
        return [pickle.loads(pickle.dumps(function))(task) for task in tasks[::-1]][::-1]

    job = {"company": company, "mortality": ramsay(), "improvement": FlatImprovement(), **QUICK, "simulations": 21_000}
    first = run(Nested(), FEW, **job)
    monkeypatch.setattr(distribution, "CHUNKS_IN_TASK", 1)
    assert run(Nested(), FEW, spread=backwards_through_pickle, **job).metrics == first.metrics
    closing = first.tables["ledgers"].groupby("name").market_surplus.last()
    assert closing["median"] == pytest.approx(first.metrics["surplus_median"], abs=1e-4)
    assert first.tables["variance"].share.sum() == pytest.approx(1)


def test_deterministic_paths_hold_mortality_at_its_best_estimate():
    company = Annuitants(funding=1, bond_terms="matched")
    result = run(Deterministic(), company=company, mortality=ramsay(), method=Whittaker())
    assert_allclose(result.tables["scenarios"].surplus, 0, atol=1e-3)


@pytest.mark.slow
def test_a_hundredth_of_the_experience_leaves_ten_times_the_doubt_about_the_level():
    job = [*SMALL, "company=annuitants", "method=gompertz"]
    small, large = (result_of(*job, f"study.exposure_scale={scale}").metrics for scale in (0.1, 10))
    assert small["surplus_sd_level"] / large["surplus_sd_level"] == pytest.approx(10, rel=0.35)
    assert small["surplus_sd_chance"] == pytest.approx(large["surplus_sd_chance"], rel=0.1)


def test_files_give_the_annuitants_and_a_known_table():
    files = [
        "mortality=table",
        f"mortality.path={EXAMPLES}/standard.csv",
        f"company.table.path={EXAMPLES}/annuitants.csv",
    ]
    result = result_of(*SMALL, "company=annuitants", *files, "study.risks=[]")
    block, q = pd.read_csv(EXAMPLES / "annuitants.csv"), pd.read_csv(EXAMPLES / "standard.csv", index_col="age").qx
    first_year = (block.lives * block.amount) @ (1 - q[block.age].to_numpy())
    assert result.tables["ledgers"].annuities_paid[0] == pytest.approx(first_year)
    assert result.metrics["variance_share_interest"] == 1


def test_kleins_company_takes_lapses_and_deaths_from_files():
    files = [
        "lapses=file",
        f"lapses.path={EXAMPLES}/lapses.csv",
        "mortality=file",
        f"mortality.path={EXAMPLES}/deaths.csv",
    ]
    result = result_of(*SMALL, *files, "method=whittaker")
    assert list(result.tables["variance"].source) == ["interest", "level", "trend", "lapses", "chance"]
    assert result.tables["lapses"].set_index("duration").rate.idxmax() in (6, 7)
    assert result.tables["ledgers"].deaths_paid.sum() > 0


@pytest.mark.slow
def test_improvement_comes_from_a_file_by_age_and_year(tmp_path):
    age, year = (each.ravel() for each in np.mgrid[60:90, 2000:2020])
    deaths = np.random.default_rng(0).poisson(10_000 * 1.1 ** (age - 60) * 0.98 ** (year - 2000))
    cells = pd.DataFrame({"year": year, "age": age, "deaths": deaths, "central exposure": 1e6})
    job = [*SMALL, "company=annuitants", "method=whittaker"]
    surface = ["improvement=surface", f"improvement.path={written(tmp_path, cells.to_csv(index=False))}"]
    surface += ["improvement.method=lee_carter"]  # It carries a steady 2% on unchanged, as auto does not.
    none, flat, ours = (
        result_of(*job, *more).metrics
        for more in ([], ["improvement=flat", "improvement.rate=0.02", "improvement.lag=1"], surface)
    )
    added = [metrics["opening_annuity_value"] - none["opening_annuity_value"] for metrics in (flat, ours)]
    assert added[1] == pytest.approx(added[0], rel=0.05)
    assert ours["variance_share_trend"] > none["variance_share_trend"] == 0


def test_a_method_is_a_setting_only_where_mortality_is_graduated():
    with pytest.raises(InvalidInput, match="does not use method"):
        plan("study=surplus", "method=kernel")
    (job,) = plan("study=surplus", "company=annuitants", "method=kernel").jobs
    assert (job.built["closing"].law, job.built["mortality"].name) == ("kannisto", "ramsay")
    assert vars(Annuitants()).items() < vars(job.built["company"]).items()
    assert plan("study=surplus", "scenarios=nested").jobs[0].built["scenarios"] == Nested()


def written(tmp_path, text):
    (tmp_path / "file.csv").write_text(text, encoding="utf-8")
    return str(tmp_path / "file.csv")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("age,lives,amount\n65,1200,900.5\n70,3,20000\n", {}),
        ('Block A\n\nAnnual pension ($),Age,No. of lives\n900.50,65,"1,200"\n\n"20,000.00",70,3\n,Total,1203\n', {}),
        ("x;n;r\n65;1200;900,5\n70;3;20000\n", {"columns": {"age": "x", "lives": "n", "amount": 3}}),
    ],
)
def test_a_table_of_annuitants_is_read_as_people_write_it(tmp_path, text, keys):
    block = BlockFile(path=written(tmp_path, text), **keys).load(0)
    assert (block.ages, block.lives, block.amounts) == ((65, 70), (1200, 3), (900.5, 20_000))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("age,lives,total amount\n65,10,9000\n", ["company.table.columns.age"]),
        ("age,lives,amount\n65,10.5,900\n", ["row 2: lives is 10.5"]),
        ("age,lives,amount\n65,10,\n", ["amount is blank"]),
        ("age,lives,amount\n65-69,10,900\n", ["not a number"]),
        ("age,lives,amount\n65,10,9,000\n", ["4 cells under 3 headings"]),
        ("age,lives,amount\nTotal,0,0\n", ["no annuitants"]),
    ],
)
def test_a_doubtful_table_of_annuitants_is_refused(tmp_path, text, named):
    with refusal_of(InvalidInput, *named):
        BlockFile(path=written(tmp_path, text)).load(0)


def test_lapses_are_read_by_their_own_headings(tmp_path):
    text = "Policy year,Deaths,Surrenders,Exposure\n1,1,50,1000\n2,2,300,900\n3,1,40,600\n"
    data = LapseFile(path=written(tmp_path, text)).load(0)
    assert list(data.experience.deaths) == [50, 300, 40]
    assert "durations 1 to 3, 390 lapses" in data.summary
    with refusal_of(
        InvalidInput,
        "lapses.columns.deaths",
        "lapses.columns.rate",
        "lapses.cells.age",
        "lapses.cells.deaths",
        "lapses.cells.exposure",
        "lapses.cells.rate",
        "lapses.cells.year",
        "lapses.labels",
    ):
        LapseFile(path=written(tmp_path, text.replace("Surrenders", "Gone"))).load(0)


def test_messages_name_the_keys_of_the_group_that_read_the_file():
    with refusal_of(InvalidInput, "mortality.year=2023"):
        MortalityFile(path=str(EXAMPLES / "by_year.csv")).load(0)
