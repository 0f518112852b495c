"""Workers and Hydra's own launchers give what one process gives."""

import os

import psutil
import pytest

import runner
from tests.sweeps import KERNEL, OWN, TOY, latest, results, started, stored_runs, wait_until


@pytest.mark.slow
def test_workers_run_a_users_class_with_identical_numbers(outputs):
    sweep = [*OWN, "experiment=reaches", "tracking.detail=light"]
    assert results(*sweep, "workers=2") == results(*sweep)


@pytest.mark.slow
def test_workers_share_the_simulations_of_one_study(outputs):
    study = [*KERNEL, "study=coverage", "method.bandwidth=2", "study.simulations=45", "study.truth=gompertz"]
    assert results(*study, "workers=2") == results(*study)


@pytest.mark.slow
def test_a_job_that_kills_its_worker_fails_alone(outputs, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    summary = runner.run([*TOY, "study.number=range(9)", "study.fault=crash", "workers=2"], quiet=True)
    assert list(summary.status) == ["finished"] * 2 + ["failed"] + ["finished"] * 6
    assert "worker process died" in summary.error[2]
    assert os.getpid() not in set(summary.process)
    assert set(summary.threads.dropna()) == {1}


GRAMMAR = [
    "method=glob(kern*)",
    "+width=range(2,4)",
    "method.bandwidth=${width}",
    "bootstrap=circular",
    "++bootstrap.replicates=200",
    "~bootstrap.block_length",
    "study.ages=[60.5,61.5],null",
    "tracking.detail=light",
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sweep", "stock"),
    [
        (GRAMMAR, ["hydra/sweeper=basic", "hydra/launcher=basic"]),
        (GRAMMAR, ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]),
        ([*GRAMMAR, "study.ages=[60.5]"], ["hydra/launcher=submitit_local"]),
        ([*OWN, "experiment=reaches", "++seed=7", "tracking.detail=light"], ["hydra/sweeper=basic"]),
        (
            [*KERNEL, "method.kernel=laplace", "method.estimator=ch", "bootstrap.block_length=2", "-m"],
            ["hydra/sweeper=basic"],
        ),
    ],
    ids=["basic", "joblib", "submitit", "experiment", "declared grid"],
)
def test_hydras_sweeper_and_launchers_give_the_same_configs_and_numbers(outputs, sweep, stock):
    ours = results(*sweep)
    assert results(*sweep, *stock) == ours
    assert (latest(outputs).path / "hydra" / "1").is_dir()
    assert len(stored_runs(outputs)[2]) == 2 * len(ours) >= 4


@pytest.mark.slow
def test_the_command_lines_workers_give_the_same_files_and_are_replaced_when_killed(outputs):
    """On Linux they begin as copies of the driver, which `runner.run`'s never do."""
    sweep = ["method=auto,kernel,gompertz,whittaker", "bootstrap.replicates=200", "seed=0,1", "-m"]
    with started(*sweep, "workers=2", env=os.environ | {"OPENBLAS_NUM_THREADS": "4"}) as driver:
        wait_until(lambda: driver.poll() is not None or any(outputs.glob("*/jobs/*/result.json")))
        for child in psutil.Process(driver.pid).children()[-1:]:
            child.kill()
        _, errors = driver.communicate(timeout=240)
    assert (driver.returncode, "Traceback" in errors) == (0, False), errors
    folders = latest(outputs).job_folders()
    for folder, files in zip(folders, results(*sweep), strict=True):
        assert {name: (folder / name).read_bytes() for name in files} == files
