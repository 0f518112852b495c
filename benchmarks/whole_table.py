"""The whole command on two centuries of Norway's table: its time against the first release's, its memory, its growth.

Each run includes the reading, the fit, the projection to 2070, the life tables, the backtest, the figures and the
report. The release is taken from git and run in the same environment. Needs Linux or macOS, and ``../shared``.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from runner.storage.folder import Invocation, invocations

ROOT = Path(__file__).parents[1]
RELEASE = "b8c362c"
FIRST_YEAR, LAST_YEAR = 1846, 2022
SHORTER = (44, 88)
"""Numbers of years: about a quarter and a half of the table."""
WARM_UP = ("study=surface", "metrics=life_table")
TIME_TARGET, MEGABYTES_TARGET = 1 / 3, 1000


class Usage(NamedTuple):
    wall: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.wall:.1f} s by the clock, {self.cpu:.1f} s of CPU, {self.megabytes:.0f} MB"


def run(source, *overrides):
    """One command with the code in `source`, in an empty folder. It must end with its report."""
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder:
        started, quiet = time.perf_counter(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(
            [sys.executable, "-m", "runner", *overrides], cwd=folder, env=environment, **quiet
        ) as job:
            _, status, used = os.wait4(job.pid, 0)
            job.returncode = os.waitstatus_to_exitcode(status)
        wall = time.perf_counter() - started
        assert job.returncode == 0, overrides
        assert (Invocation.open(invocations(Path(folder, "outputs"))[-1]).path / "report.html").is_file()
    return Usage(wall, used.ru_utime + used.ru_stime, used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def norway(source, tables, *overrides):
    return run(
        source,
        *("study=surface", "dataset=file", "dataset.sex=male", "projection.to_year=2070", "metrics=life_table"),
        f"dataset.path={tables / 'NOR_Deaths_1x1.txt.gz'}",
        f"dataset.exposure_path={tables / 'NOR_Exposures_1x1.txt.gz'}",
        *overrides,
    )


def against_the_release(ours, tables):
    with tempfile.TemporaryDirectory() as source:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
        run(source, *WARM_UP)  # Compiles its code, as ours is compiled.
        theirs = norway(source, tables)
    print(f"{RELEASE}: {theirs}")
    shares = f"{ours.wall / theirs.wall:.2f} by the clock, {ours.cpu / theirs.cpu:.2f} of CPU"
    print(f"Share of its time: {shares} (target {TIME_TARGET:.2f})")


def growth(whole, tables):
    """Time grows no faster than the years if the time for each year does not rise with their number."""
    usages = {years: norway(ROOT, tables, f"dataset.year={LAST_YEAR - years + 1}-{LAST_YEAR}") for years in SHORTER}
    for years, usage in (usages | {LAST_YEAR - FIRST_YEAR + 1: whole}).items():
        print(f"{years} years: {usage}; {usage.cpu / years:.2f} s of CPU for each year")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=Path, default=ROOT.parent / "shared" / "training")
    parser.add_argument("--only", choices=["release", "growth"])
    arguments = parser.parse_args()
    run(ROOT, *WARM_UP)  # Fills the caches of the disk, of Python and of Matplotlib's fonts.
    whole = norway(ROOT, arguments.tables.resolve())
    print(f"Whole table: {whole} (target under {MEGABYTES_TARGET} MB)", flush=True)
    if arguments.only != "release":
        growth(whole, arguments.tables.resolve())
    if arguments.only != "growth":
        against_the_release(whole, arguments.tables.resolve())
