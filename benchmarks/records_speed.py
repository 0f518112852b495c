"""Reading and tabulating a million records with amounts, beside actxps and R's pyears; and then ten million.

    python -m benchmarks.records_speed [PYTHON_WITH_ACTXPS]

Each runs in a process of its own on one thread, and times itself in CPU seconds once its libraries have loaded. All
tabulate deaths, exposure, and the exposure weighted by amounts and by their squares, from 2010 to 2019. actxps comes
with the ``benchmark`` extra, and pyears with R's survival package.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from tests.invented_records import members

MILLION, REPEATS = 1_000_000, 3
TARGETS = {"actxps": "at least 6", "pyears": "at least 3", "Ten million": "at most 11"}

_PEAK = """
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(time.process_time() - began, int(peak) / 1024, deaths)
"""
OURS = """
import sys, time
import pyarrow.compute, pyarrow.csv
from runner import read_records
began = time.process_time()
found = read_records(sys.argv[1], event="death", start="2010-01-01", end="2019-12-31", columns={"amount": "pension"})
deaths = found.death_count.sum()
"""
ACTXPS = """
import sys, time
import actxps, polars as pl
began = time.process_time()
names = {"member": "pol_num", "entry": "issue_date", "exit": "term_date"}
dates = dict.fromkeys(["birth", "entry", "exit"], pl.Date)
rows = pl.read_csv(sys.argv[1], columns=["member", *dates, "status", "pension"], schema_overrides=dates).rename(names)
rows = rows.with_columns(issue_age=((pl.col("issue_date") - pl.col("birth")).dt.total_days() / 365.25).floor())
years = actxps.ExposedDF(rows, "2019-12-31", start_date="2010-01-01", target_status="death", default_status="active")
died, exposure, amount = pl.col("status") == "death", pl.col("exposure"), pl.col("pension")
found = years.data.group_by(age=pl.col("issue_age") + pl.col("pol_yr") - 1).agg(
    deaths=died.sum(), lives=exposure.sum(), A=(died * amount).sum(), W=(exposure * amount).sum(),
    S=(exposure * amount**2).sum())
deaths = found["deaths"].sum()
"""
PYEARS = """
suppressMessages(library(survival))
began <- sum(proc.time()[1:2])
rows <- read.csv(commandArgs(TRUE)[1], colClasses = c("NULL", "NULL", rep("character", 4), "numeric"))
day <- function(text) { distinct <- unique(text); as.numeric(as.Date(distinct, "%Y-%m-%d"))[match(text, distinct)] }
first <- day("2010-01-01"); last <- day("2019-12-31"); exit <- day(rows$exit)
start <- pmax(day(rows$entry), first); stop <- pmin(exit, last, na.rm = TRUE) + 1
used <- stop > start
time <- (stop - start)[used]; died <- (rows$status == "death")[used]; amount <- rows$pension[used]
age <- tcut((start - day(rows$birth))[used], 0:121 * 365.25)
lives <- pyears(Surv(time, died) ~ age)
W <- pyears(Surv(time, died) ~ age, weights = amount)
S <- pyears(Surv(time, died) ~ age, weights = amount^2)
peak <- as.numeric(gsub("[^0-9]", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
cat(sum(proc.time()[1:2]) - began, peak, sum(lives$event))
"""


def write(path, millions):
    with path.open("wb") as file:
        for part in range(millions):
            frame = members(MILLION, np.random.default_rng(part))
            table = pa.Table.from_pandas(frame.assign(member=frame.member + part * MILLION))
            for name in ("birth", "entry", "exit"):
                table = table.set_column(table.column_names.index(name), name, table[name].cast(pa.date32()))
            csv.write_csv(table, file, csv.WriteOptions(include_header=not part, quoting_style="none"))


def measure(commands):
    """The least CPU time of each that is installed. They take turns, since a machine's speed drifts."""
    one_thread = os.environ | {"POLARS_MAX_THREADS": "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    runs = {name: [] for name in commands}
    for _ in range(REPEATS):
        for name in list(runs):
            command = commands[name]
            done = shutil.which(command[0]) and subprocess.run(command, capture_output=True, text=True, env=one_thread)
            if not done or done.returncode:
                print(f"{name}: did not run. {done.stderr.strip().splitlines()[-1] if done else ''}")
                del runs[name]
            else:
                runs[name].append([float(figure) for figure in done.stdout.split()[-3:]])
    return {name: min(figures) for name, figures in runs.items()}


def main(actxps_python=sys.executable):
    with tempfile.TemporaryDirectory() as folder:
        one, ten, script = (Path(folder) / name for name in ("one.csv", "ten.csv", "pyears.R"))
        script.write_text(PYEARS)
        write(one, 1)
        write(ten, 10)
        ours = [sys.executable, "-c", OURS + _PEAK]
        peers = {"actxps": [actxps_python, "-c", ACTXPS + _PEAK, one], "pyears": ["Rscript", script, one]}
        found = measure({"A million": [*ours, one], **peers, "Ten million": [*ours, ten]})
    for name, (seconds, megabytes, deaths) in found.items():
        print(f"{name}: {seconds:.2f} s, {megabytes:,.0f} MB, {deaths:,.0f} deaths")
        if name in TARGETS:
            print(f"  {seconds / found['A million'][0]:.1f} times as long (target: {TARGETS[name]})")


if __name__ == "__main__":
    main(*sys.argv[1:])
