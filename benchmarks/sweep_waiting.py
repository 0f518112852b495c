"""How long a user waits for a whole command, as a multiple of the time to import the libraries that it rests on.

Each command starts in an empty folder, so it creates its store. Give a number of rounds; the default is 3.
Needs Linux or macOS, and two idle cores.
"""

import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from runner.storage.folder import Invocation, invocations

BASELINE = ["-c", "import numpy, pandas, scipy.linalg, matplotlib.figure, hydra, mlflow"]
COMMANDS = {
    "one job": ([], 1.3),
    "the headline sweep": (["method=kernel", "bootstrap=circular", "-m"], 3),
    "experiment=compare": (["experiment=compare"], 4),
}
TABLE_TARGET = 0.7
ENVIRONMENT = os.environ | {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "PYTHONUNBUFFERED": "1",
    "PYTHONDONTWRITEBYTECODE": "",  # As in an installed package, the code is compiled once and not on each run.
}


class Timing(NamedTuple):
    """In seconds. The CPU time includes the workers'."""

    wall: float
    cpu: float
    table: float


def timed(arguments, folder):
    started, before = time.perf_counter(), os.times()
    table = float("nan")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, *arguments], cwd=folder, env=ENVIRONMENT, **pipes) as process:
        for line in process.stdout:
            if line.split()[:2] == ["age", "crude"]:
                table = time.perf_counter() - started
    wall, after = time.perf_counter() - started, os.times()
    assert process.returncode == 0, arguments
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return Timing(wall, cpu, table)


def check_complete(output_dir):
    """The report, every finished job's figure and every run are there when the command has ended."""
    invocation = Invocation.open(invocations(output_dir)[-1])
    records = list(invocation.records())
    assert len(records) == invocation.manifest.jobs
    assert (invocation.path / "report.html").is_file()
    assert all((invocation.path / job.folder / "fit.png").is_file() for job in records if job.status == "finished")
    with closing(sqlite3.connect(output_dir / "mlflow.db")) as store:
        assert store.execute("SELECT status FROM runs").fetchall() == [("FINISHED",)] * (len(records) + 1)


def command(overrides):
    with tempfile.TemporaryDirectory() as folder:
        timing = timed(["-m", "runner", *overrides], folder)
        check_complete(Path(folder, "outputs"))
    return timing


def main(rounds=3):
    command([])  # Fills the caches of the disk, of Python and of Matplotlib's fonts.
    timed(BASELINE, None)
    for name, (overrides, target) in COMMANDS.items():
        # Each run is set against a baseline taken just before it, so that a change in the machine's load cancels.
        pairs = [(timed(BASELINE, None), command(overrides)) for _ in range(rounds)]
        wall = statistics.median(ours.wall / base.wall for base, ours in pairs)
        cpu = statistics.median(ours.cpu / base.cpu for base, ours in pairs)
        seconds = statistics.median(ours.wall for _, ours in pairs)
        print(f"{name}: {seconds:.1f} s, {wall:.2f} times the imports (target {target}); CPU {cpu:.2f} times")
        if not overrides:
            table = statistics.median(ours.table / base.wall for base, ours in pairs)
            print(f"  its table is on the terminal at {table:.2f} (target {TABLE_TARGET})")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
