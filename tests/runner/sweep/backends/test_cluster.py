"""A dask.distributed cluster on this machine: its numbers, a lost worker or scheduler, and a worker with other code."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import runner
from methods import GraduationError, InvalidInput
from runner.storage.folder import invocations
from tests.data import ROOT
from tests.sweeps import KERNEL, OWN, TOY, free_port, latest, results, started, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """Its workers are never told of the user's folder or the data: everything reaches them through the scheduler."""

    def __init__(self, stack, folder):
        port = free_port()
        self.stack, self.folder, self.address = stack, folder, f"tcp://127.0.0.1:{port}"
        self.option, self.gate = f"scheduler={self.address}", folder / "gate"
        self.scheduler = self._start("dask_scheduler", "--port", port)

    def add_worker(self, **environment):
        arguments = [self.address, "--nthreads", 1, "--no-nanny", "--local-directory", self.folder]
        return self._start("dask_worker", *arguments, TOY_GATE=str(self.gate), **environment)

    def wait_for(self, workers):
        from distributed import Client

        with Client(self.address, timeout=120) as client:
            if workers:
                client.wait_for_workers(workers, timeout=120)

    def _start(self, command, *arguments, **environment):
        apart = {"cwd": self.folder, "env": os.environ | environment, "stderr": subprocess.DEVNULL}
        return self.stack.enter_context(started(*arguments, *LOOPBACK, module=f"distributed.cli.{command}", **apart))


@pytest.fixture
def cluster(tmp_path):
    (tmp_path / "far").mkdir()
    with contextlib.ExitStack() as stack:
        yield Cluster(stack, tmp_path / "far")


@pytest.mark.slow
def test_a_lost_worker_costs_nothing_and_a_lost_scheduler_is_one_message(outputs, cluster):
    workers = [cluster.add_worker(), cluster.add_worker()]
    cluster.wait_for(2)
    sweep = [*TOY, "study.number=range(12)", "-m"]
    with started(*sweep, cluster.option) as driver:
        busy = [Path(f"{cluster.gate}.{worker.pid}") for worker in workers]
        wait_until(lambda: driver.poll() is not None or all(map(Path.exists, busy)))
        workers[0].kill()
        cluster.gate.touch()
        assert driver.wait(240) == 0, driver.stderr.read()
    summary = latest(outputs).summary()
    assert set(summary.process[3:]) == {workers[1].pid}
    assert list(summary.draw) == list(runner.run(sweep, quiet=True).draw)

    real = [*OWN, "experiment=reaches", "tracking.detail=light"]
    assert results(*real, cluster.option) == results(*real)

    before = len(invocations(outputs))
    with started(*KERNEL, "study=coverage", "study.simulations=100000", cluster.option) as driver:
        wait_until(lambda: driver.poll() is not None or len(invocations(outputs)) > before)
        wait_until(lambda: driver.poll() is not None or latest(outputs).manifest.run_id)
        cluster.scheduler.kill()
        _, errors = driver.communicate(timeout=240)
    assert (driver.returncode, errors.count("\n"), "scheduler has gone" in errors) == (2, 1, True), errors
    assert list(latest(outputs).records()) == []  # The job has not failed, and is still to be run.


@pytest.mark.slow
@pytest.mark.parametrize("message", ["different code under the same version", "cannot load this program's code"])
def test_a_worker_with_other_code_runs_nothing(outputs, cluster, tmp_path, message):
    other = tmp_path / "other"
    for package in ("methods", "runner", "conf"):
        shutil.copytree(ROOT / package, other / package)
    with (other / "methods/diagnostics/measures.py").open("a") as file:
        file.write("# The same version, and other code.\n")
    if "cannot load" in message:
        for name in ("fingerprint.py", "backends/cluster.py"):  # As in a release that has no such check.
            (other / "runner/sweep" / name).write_text("")
    sweep = [*KERNEL, "method.bandwidth=1,2", cluster.option, "-m"]

    cluster.wait_for(0)
    with started(*sweep) as driver:  # The worker joins when the sweep has begun.
        wait_until(lambda: driver.poll() is not None or invocations(outputs))
        cluster.add_worker(PYTHONPATH=str(other))
        _, errors = driver.communicate(timeout=240)
    assert (driver.returncode, message in errors) == (2, True), errors
    assert list(latest(outputs).records()) == []

    with pytest.raises(GraduationError, match=f"{message}.*The worker is tcp://127"):
        runner.run(sweep)
    assert len(invocations(outputs)) == 1


@pytest.mark.slow
def test_an_absent_scheduler_is_one_message(outputs, monkeypatch):
    monkeypatch.setattr("runner.sweep.backends.cluster._CONNECT_SECONDS", 0.2)
    with pytest.raises(InvalidInput, match="cannot be reached"):
        runner.run([*TOY, f"scheduler=tcp://127.0.0.1:{free_port()}"])
