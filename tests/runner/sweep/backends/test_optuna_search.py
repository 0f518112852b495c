"""``hydra/sweeper=optuna``."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import runner
from methods import InvalidInput, Kernel, graduate
from runner.datasets.builtin import Builtin
from tests.sweeps import TOY, latest, stored_runs
from tests.warned import refusal_of

OPTUNA = "hydra/sweeper=optuna"
BANDWIDTH = ["method=kernel", "bootstrap=none", "tracking.detail=light", OPTUNA]


def best(summary):
    return yaml.safe_load(Path(summary.attrs["folder"], "optimization_results.yaml").read_text())


@pytest.mark.slow
def test_a_search_finds_the_best_bandwidth_and_records_every_trial(outputs):
    search = [*BANDWIDTH, "method.bandwidth=interval(0.5,8)"]
    summary = runner.run(search, quiet=True)
    assert list(summary.status) == ["finished"] * 20
    assert best(summary)["best_value"] == pytest.approx(summary.expected_error.min())
    experience = Builtin().load(0).experience
    fine = [
        graduate(experience, Kernel(bandwidth=b), bootstrap="none").metrics["expected_error"]
        for b in np.arange(0.5, 4, 0.1)
    ]
    assert summary.expected_error.min() < min(fine) + 0.1 * (summary.expected_error.median() - min(fine)) + 0.02 * min(
        fine
    )
    _, (sweep,), jobs = stored_runs(outputs)
    assert (sweep.info.status, {run.info.run_id for run in jobs}) == ("FINISHED", set(summary.run_id))
    assert latest(outputs).manifest.swept == ["method.bandwidth"]

    longer = runner.run([*search, "hydra.sweeper.n_trials=22", "resume=true"], quiet=True)
    assert list(longer.run_id.isin(summary.run_id)) == [True] * 20 + [False] * 2


@pytest.mark.slow
def test_a_trial_with_no_score_does_not_end_the_search(outputs):
    search = [*TOY, OPTUNA, "hydra/sweeper/sampler=grid", "study.number=1,2,3", "study.fault=degenerate"]
    summary = runner.run(search, quiet=True).sort_values("study.number")
    assert list(summary.status) == ["finished", "skipped", "finished"]
    assert best(summary)["best_value"] == pytest.approx(summary.draw.min())
    assert latest(outputs).manifest.jobs == 3


@pytest.mark.slow
def test_an_experiment_may_declare_the_search_and_a_launcher_or_workers_run_it(outputs):
    Path("own/experiment").mkdir(parents=True)
    Path("own/experiment/c.yaml").write_text("""# @package _global_
defaults: [{override /method: mwa}, {override /dataset: jones_pustell}, {override /hydra/sweeper: optuna}]
method: {scale: force}
hydra: {sweeper: {n_trials: 4, params: {method.makeham_c: "interval(1.02,1.2)"}}}
""")
    search = ["-cd", "own", "experiment=c", "bootstrap=none", "tracking.detail=light"]
    columns = ["method.makeham_c", "expected_error"]
    alone = runner.run(search, quiet=True)[columns]
    assert alone["method.makeham_c"].nunique() == 4
    for way in ("hydra/launcher=basic", "workers=2"):
        assert runner.run([*search, way], quiet=True)[columns].equals(alone)


def test_a_score_that_is_better_higher_is_maximised():
    from runner.sweep.backends.optuna_search import Search
    from tests.sweeps import plan

    search = Search(plan("study=surplus", OPTUNA, "bootstrap.block_length=range(2,12)"))
    assert search._sweeper._get_directions() == ["maximize"]


@pytest.mark.parametrize(
    ("overrides", "named"),
    [
        ("", ["nothing to search"]),
        ("method.bandwidth=interval(0,3)", ["method.bandwidth=0.0"]),
        ("method.bandwidth=interval(3,1)", ["not an interval"]),
        ("method.bandwith=interval(1,3)", ["method.bandwidth", "bandwith"]),
        ("seed=interval(1,3)", ["whole number"]),
        ("method.bandwidth=interval(1,3) hydra.sweeper.direction=maximize", ["hydra.sweeper.direction=maximize"]),
        (
            "method.bandwidth=interval(1,3) hydra.sweeper.n_trials=0",
            ["hydra.sweeper.n_trials", "hydra.sweeper.n_jobs", "at least 1"],
        ),
        ("method.bandwidth=interval(1,3) hydra.sweeper.n_trails=5", ["n_trails"]),
        (
            "method.bandwidth=interval(1,3) hydra.sweeper.storage=sqlite:///a.db",
            ["hydra.sweeper.storage", "hydra.sweeper.n_trials"],
        ),
        ("method.bandwidth=interval(1,3) hydra/sweeper/sampler=grid", ["a list or a range"]),
    ],
)
def test_a_mistake_is_refused_before_the_first_trial(tmp_path, overrides, named):
    with refusal_of(InvalidInput, *named):
        runner.run([*BANDWIDTH, *overrides.split(), f"output_dir={tmp_path / 'new'}"], quiet=True)
    assert not (tmp_path / "new").exists()
