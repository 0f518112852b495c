"""10,000 supersmoother replicates with a percentile interval, against R's `boot` around `supsmu`.

Both sides draw binomial deaths from the fit, smooth every replicate with the same weights, and take quantiles.
Times are the least CPU time of three runs, without start-up.
"""

import subprocess
import time

import numpy as np
import pandas as pd

from methods import Experience, Supersmoother, graduate
from tests.data import ramsay

REPLICATES = 10_000
SCRIPT = f"""
library(boot)
rows <- read.csv(file("stdin"))
age <- rows$age; lives <- rows$lives; weight <- rows$weight
smooth <- function(crude) supsmu(age, crude, weight)$y
draw <- function(crude, rate) rbinom(length(rate), lives, rate) / lives
once <- function() {{
  replicates <- boot(rows$crude, smooth, {REPLICATES}, sim = "parametric", ran.gen = draw, mle = smooth(rows$crude))
  apply(replicates$t, 2, quantile, c(0.025, 0.975))
}}
set.seed(0)
seconds <- Inf
for (run in 1:3) seconds <- min(seconds, sum(system.time(bounds <- once())[1:2]))
cat(seconds, smooth(rows$crude), bounds[2, ] - bounds[1, ])
"""


def hundred_ages():
    age, lives = np.arange(100), np.full(100, 20_000)
    return Experience(age, np.random.default_rng(0).binomial(lives, 0.002 + 5e-5 * 1.09**age), lives)


def compare(experience):
    seconds = []
    for _ in range(3):
        started = time.process_time()
        table = graduate(
            experience,
            Supersmoother(),
            bootstrap="parametric",
            interval="percentile",
            warn=False,
            replicates=REPLICATES,
        ).table
        seconds.append(time.process_time() - started)
    columns = {"age": experience.age, "lives": experience.exposure, "weight": experience.precision}
    rows = pd.DataFrame({**columns, "crude": experience.crude}).to_csv(index=False)
    printed = subprocess.run(["Rscript", "-e", SCRIPT], input=rows, capture_output=True, text=True, check=True).stdout
    theirs, *values = map(float, printed.split())
    rate, width = np.split(np.array(values), 2)
    print(
        f"{len(experience)} ages: {theirs / min(seconds):.1f} times faster than R "
        f"({min(seconds):.3f} s against {theirs:.3f} s). Rates agree within {np.abs(table.rate / rate - 1).max():.0e}; "
        f"our intervals are {np.mean((table.upper - table.lower) / width):.3f} times as wide."
    )


if __name__ == "__main__":
    for each in (ramsay(), hundred_ages()):
        compare(each)
