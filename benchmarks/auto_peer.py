"""mgcv's smoothers, run in R on the same experiences as `method=auto`."""

import io
import subprocess

import numpy as np
import pandas as pd

ADAPTIVE = 's(age, bs = "ad", k = min(35, nrow(one) - 1), m = 5)'
CUBIC = 's(age, bs = "cr", k = min(30, nrow(one) - 1))'

SCRIPT = """
suppressMessages(library(mgcv))
rows <- read.csv(file("stdin"))
for (one in split(rows, rows$sample)) {{
  started <- proc.time()
  fit <- suppressWarnings(gam(deaths ~ {smooth} + offset(log(exposure)),
                              family = {family}, data = one, method = "REML"))
  curve <- predict(fit, transform(one, exposure = 1), se.fit = TRUE, unconditional = TRUE)
  seconds <- sum((proc.time() - started)[1:2])
  cat(sprintf("%d,%.9g,%.9g,%.9g\\n", one$sample, curve$fit, curve$se.fit, seconds), sep = "")
}}
"""


def mgcv(experiences, smooth=ADAPTIVE, *, overdispersed=False):
    """For each experience, the log rate with its 95% bounds, shaped (3, ages); and the CPU seconds of each fit."""
    rows = pd.concat(
        pd.DataFrame({"sample": sample, "age": each.age, "deaths": each.deaths, "exposure": each.exposure})
        for sample, each in enumerate(experiences)
    )
    script = SCRIPT.format(smooth=smooth, family="quasipoisson" if overdispersed else "poisson")
    printed = subprocess.run(
        ["Rscript", "-e", script], input=rows.to_csv(index=False), capture_output=True, text=True, check=True
    ).stdout
    fits = pd.read_csv(io.StringIO(printed), names=["sample", "curve", "error", "seconds"]).groupby("sample")
    curves = [fit.curve.to_numpy() + np.outer([0, -1.96, 1.96], fit.error) for _, fit in fits]
    return curves, fits.seconds.first().to_numpy()
