"""Kills, full disks, simultaneous sweeps and old folders."""

import contextlib
import errno
import json
import os
import shutil
import signal
import sys
from pathlib import Path

import psutil
import pytest

import runner
from methods import GraduationError, InvalidInput
from runner.cli import main
from runner.storage.folder import invocations
from tests.sweeps import TOY, latest, started, stored_runs, wait_until

SIX = [*TOY, "study.number=range(6)", "-m"]
FORMAT_1 = Path(__file__).with_name("format_1")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")


def statuses(outputs):
    return sorted(run.info.status for run in stored_runs(outputs)[1])


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(("stop", "workers"), [("SIGKILL", 2), ("SIGINT", 1)])
def test_a_stopped_sweep_resumes(outputs, tmp_path, stop, workers):
    options = {"env": os.environ | {"TOY_GATE": str(tmp_path / "gate")}}
    # A shell that runs the tests in the background leaves SIGINT ignored.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with started(*SIX, f"workers={workers}", **options) as sweep:
        wait_until(lambda: invocations(outputs) and sum(bool(job.run_id) for job in latest(outputs).records()) == 3)
        before = latest(outputs).summary()
        runner.run([*TOY, "seed=1"], quiet=True)
        assert main(["log", str(outputs)]) == 0
        assert statuses(outputs) == ["FINISHED", "RUNNING"]  # A live sweep is left alone.
        helpers = psutil.Process(sweep.pid).children(recursive=True)
        sweep.send_signal(getattr(signal, stop))
        status = sweep.wait(60)
        wait_until(lambda: all(map(has_ended, helpers)))
        if stop == "SIGINT":
            assert (status, sweep.stderr.read().count("\n")) == (130, 1)
            assert (invocations(outputs)[0] / "summary.csv").read_text().count("finished") == 3

    after = runner.run([*SIX, "resume=true"], quiet=True)
    assert list(after.status) == ["finished"] * 6
    assert after.loc[:2, ["run_id", "process", "draw"]].equals(before[["run_id", "process", "draw"]])
    assert set(after.process[3:]) == {os.getpid()}
    assert statuses(outputs) == ["FINISHED", "FINISHED", "KILLED"]
    jobs = stored_runs(outputs)[2]
    assert len(jobs) == len(runner.load(outputs)) == 7
    assert sum(run.data.tags["mlflow.parentRunId"] == latest(outputs).manifest.run_id for run in jobs) == 6


@pytest.mark.slow
def test_resume_runs_again_what_failed_changed_or_was_damaged(outputs):
    sweep = [*TOY, "study.fault=raise", "resume=true"]
    first = runner.run([*sweep, "study.number=range(5)"], quiet=True)
    folder = Path(first.attrs["folder"])
    (folder / first.folder[0] / "curve.csv").unlink()
    (folder / first.folder[3] / "result.json").write_text('{"job": 3, "ke')
    second = runner.run([*sweep, "study.number=range(6)"], quiet=True)
    assert list(second.run_id.isin(first.run_id)) == [False, True, False, False, True, False]
    assert not runner.run([*sweep, "study.number=1", "seed=1"], quiet=True).run_id.isin(first.run_id).any()


@pytest.mark.slow
def test_four_sweeps_start_together_on_a_new_folder(tmp_path):
    with contextlib.ExitStack() as stack:
        sweeps = [stack.enter_context(started(*SIX, f"seed={seed}", cwd=tmp_path)) for seed in range(4)]
        assert [(sweep.communicate(timeout=400)[1], sweep.returncode) for sweep in sweeps] == [("", 0)] * 4
    _, parents, jobs = stored_runs(tmp_path / "outputs")
    assert [run.info.status for run in parents + jobs] == ["FINISHED"] * 28
    assert set(runner.load(tmp_path / "outputs").run_id) == {run.info.run_id for run in jobs}


@pytest.mark.slow
def test_a_full_disk_stops_the_sweep_and_keeps_what_finished(outputs, monkeypatch):
    write, full = Path.write_bytes, []

    def write_until_full(path, content):
        if full or (path.parent.name.startswith("00004") and path.name == "curve.csv"):
            full.append(write(path, content[:5]))
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, content)

    with monkeypatch.context() as patch, pytest.raises(GraduationError, match=r"No space left.*resume=true"):
        patch.setattr(Path, "write_bytes", write_until_full)
        runner.run(SIX, quiet=True)
    assert not list(outputs.rglob("*.part"))
    kept = runner.load(outputs)
    resumed = runner.run([*SIX, "resume=true"], quiet=True)
    assert list(resumed.run_id.isin(kept.run_id)) == [True] * 4 + [False] * 2


@pytest.mark.slow
@posix_only
def test_a_store_that_cannot_grow_loses_nothing_and_is_filled_later(outputs):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    with started(*TOY, "study.number=range(30)", "-m", preexec_fn=limit) as sweep:
        assert "python -m runner log" in sweep.communicate(timeout=240)[1]
    assert sweep.returncode == 0
    assert list(runner.load(outputs).status) == ["finished"] * 30
    assert len(stored_runs(outputs)[2]) < 30
    assert main(["log", str(outputs)]) == 0
    assert sorted(runner.load(outputs).run_id) == sorted(run.info.run_id for run in stored_runs(outputs)[2])


def test_a_folder_in_format_1_still_opens(outputs):
    folder = shutil.copytree(FORMAT_1, outputs / "2026-01-01_00-00-00_0000000")
    assert runner.load(outputs)[["status", "method.bandwidth"]].values.tolist() == [["finished", 2], ["skipped", 0.5]]
    assert runner.load(outputs, "fit").age.tolist() == list(range(70, 80))
    assert main(["report", str(folder)]) == main(["log", str(folder)]) == 0
    assert len(stored_runs(outputs)[2]) == 2

    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"format": 2}))
    with pytest.raises(InvalidInput, match=r"format 2.*Upgrade"):
        runner.load(outputs)
