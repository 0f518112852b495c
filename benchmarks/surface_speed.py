"""The speed of `auto` on surfaces: against mgcv's structured model, and on a whole national table.

Both are ratios of CPU time in one run, on one thread. Needs R with mgcv, and ``../shared``. Each time includes the
intervals. The whole table is fitted in a process of its own, whose peak memory is reported.
"""

import argparse
import resource
import subprocess
import sys
import time

import numpy as np
import pandas as pd

from methods import graduate
from tools.priors import surface_training as training

SCRIPT = """
suppressMessages(library(mgcv))
rows <- read.csv(file("stdin"))
for (one in split(rows, rows$sample)) {
  one <- transform(one, cohort = year - age, each_year = factor(year), each_cohort = factor(year - age),
                   slope = (age - mean(age)) / sd(age))
  k <- if (length(unique(one$year)) > 10) 10 else 8
  started <- proc.time()
  fit <- suppressWarnings(bam(
    deaths ~ s(age, bs = "ad", k = 20, m = 3) + s(year, k = k) + ti(age, year, k = c(8, 6)) + s(cohort, k = 20) +
      s(each_year, bs = "re") + s(each_cohort, bs = "re") + s(slope, each_year, bs = "re") + offset(log(exposure)),
    family = poisson, data = one, method = "fREML", discrete = TRUE))
  predict(fit, one, se.fit = TRUE, unconditional = TRUE)
  cat(sum((proc.time() - started)[1:2]), "\\n")
}
"""


def seconds(cells, method="auto"):
    surface = training.as_surface(cells)
    started = time.process_time()
    assert graduate(surface, method, warn=False).table.lower.notna().all()
    return time.process_time() - started


def against_mgcv(samples):
    """The median over samples in each age-by-year case, after one fit by each that is not counted."""
    rows = []
    for path in sorted((training.SHARED / "arena_surface" / "cases").glob("*.csv")):
        if "year" in (case := pd.read_csv(path)):
            drawn = [case[["age", "year", "exposure"]].assign(deaths=case[f"deaths_{n}"]) for n in [0, *range(samples)]]
            text = pd.concat(cells.assign(sample=n) for n, cells in enumerate(drawn)).to_csv(index=False)
            printed = subprocess.run(["Rscript", "-e", SCRIPT], input=text, capture_output=True, text=True, check=True)
            theirs, ours = np.array(printed.stdout.split(), dtype=float), [seconds(cells) for cells in drawn]
            rows.append({"case": path.stem, "auto": np.median(ours[1:]), "mgcv": np.median(theirs[1:])})
    table = pd.DataFrame(rows).eval("ratio = mgcv / auto")
    print(table.round(3).to_string(index=False))
    print(f"auto is {np.exp(np.log(table.ratio).mean()):.1f} times faster (geometric mean)")


def whole_table(method):
    """Dutch males: ages 0 to 110 over 70 years, against ages 50 to 95 over 30."""
    deaths, exposure = (
        pd.read_csv(training.SHARED / "training" / f"NLD_{kind}_1x1.txt.gz", sep=r"\s+", skiprows=2)
        for kind in ("Deaths", "Exposures")
    )
    cells = pd.DataFrame({"age": deaths.Age.str.rstrip("+").astype(int), "year": deaths.Year})
    cells = cells.assign(deaths=deaths.Male.where(exposure.Male > 0, 0), exposure=exposure.Male)
    large = cells[cells.year.between(1950, 2019)]
    small = large[large.age.between(50, 95) & (large.year >= 1990)]
    times = [min(seconds(each, method) for _ in range(repeats)) for each, repeats in ((small, 5), (large, 2))]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{method}: {times[0]:.3f} s and {times[1]:.3f} s, {times[1] / times[0]:.1f} times, {megabytes:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=3)
    parser.add_argument("--whole-table", metavar="METHOD", help="time only this, in this process")
    arguments = parser.parse_args()
    if arguments.whole_table:
        whole_table(arguments.whole_table)
    else:
        against_mgcv(arguments.samples)
        for method in ("auto", "whittaker", "pspline"):
            subprocess.run([sys.executable, "-m", __spec__.name, "--whole-table", method], check=True)
