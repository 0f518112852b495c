"""The development set of `auto` by duration: invented portfolios on published and invented select tables.

Every choice in the model is made here. A table is fitted with a shape and a depth that its family had no part in. The
invented and adverse tables are never learned from. Errors are of the log rate. `--mgcv`, which needs R, adds the
geometric mean of each sample's error over that of mgcv's structured model. `falls` is the share of
fits with a note that their rates fall.
"""

import argparse
import subprocess

import numpy as np
import pandas as pd

from methods.streams import stream
from methods.surfaces.auto.graduator import averaged
from methods.surfaces.auto.inference import infer
from methods.surfaces.auto.priors import learned_by_duration
from methods.surfaces.auto.priors.constants import Constants, by_duration
from methods.surfaces.diagnostics.monotonicity import falls_in
from methods.surfaces.grid import Grid
from methods.surfaces.select.ultimate import ultimate_table
from tools.priors import select_training as tables
from tools.priors import surface_training as nations
from tools.priors.select_learn import without
from tools.priors.surface_development import judged, summary

SIZES = (3_000, 50_000)
RECENT = (1610, 1611, 1617, 1619, 365, 367, 2360, 2361, 2321, 2324, 2326, 2330, 993)
"""The tables whose ultimate rates are given invented selection."""
SCRIPT = """
suppressMessages(library(mgcv))
rows <- read.csv(file("stdin"))
for (one in split(rows, rows$sample)) {
  one <- transform(one, attained = age + duration - 1, early = log(duration))
  ages <- length(unique(one$age))
  fit <- suppressWarnings(bam(
    deaths ~ s(attained, bs = "ad", k = 20, m = 3) + s(early, k = min(8, max(one$duration))) +
      s(age, k = min(10, ages)) + ti(age, early, k = c(min(8, ages), 5)) + offset(log(exposure)),
    family = poisson, data = one, method = "fREML", discrete = TRUE))
  cat(mean(log(fitted(fit) / one$exposure / one$true_rate)^2), "\\n")
}
"""


def cases(seed):
    """``(group, truth, cells)``"""
    rng = stream(seed, "development", "select")
    invented = [tables.invented(*population, rng) for population in nations.POPULATIONS]
    on_recent = [table.on(tables.published(number)) for table, number in zip(invented, RECENT, strict=False)]
    kinds = {
        "long": [tables.published(number) for number in tables.LONG] * 3,
        "crossed": tables.crossed(invented) + on_recent,
        "invented": invented,
        "short": [tables.published(number) for number in tables.SHORT],
        "adverse": [tables.published(number) for number in tables.ADVERSE],
        "by cause": [tables.by_cause(rng) for _ in range(24)],
    }
    for kind, truths in kinds.items():
        for truth in truths:
            for size in SIZES:
                yield f"{kind} {size}", truth, tables.portfolio(truth, size, rng)


def scored(group, truth, cells):
    """The select rates, and the ultimate table, which lies beyond every duration in these data."""
    priors = by_duration(without(Constants.of(learned_by_duration), truth.sources))
    grid = Grid.of(nations.as_surface(cells))
    fit = averaged({name: infer(grid, prior) for name, prior in priors.items()})
    estimates = (each[grid.surface.places] for each in (fit.fitted.centre, fit.fitted.error))
    scores = judged(*estimates, np.log(cells.true_rate.to_numpy()), 0.0)

    ultimate = ultimate_table(fit, 0.95, stream(0, "ultimate"))
    true_rate = np.exp(truth.ultimate.reindex(ultimate.age).to_numpy())
    covered = (ultimate.lower <= true_rate) & (true_rate <= ultimate.upper)
    of_ultimate = {"ultimate_bias": np.log(ultimate.rate / true_rate).mean(), "ultimate_coverage": covered.mean()}
    return {"group": group, **scores, **of_ultimate, "falls": bool(falls_in(fit).notes)}


def errors_of_mgcv(portfolios):
    """The mean squared error in each."""
    text = pd.concat(cells.assign(sample=place) for place, cells in enumerate(portfolios)).to_csv(index=False)
    printed = subprocess.run(["Rscript", "-e", SCRIPT], input=text, capture_output=True, text=True, check=True)
    return np.array(printed.stdout.split(), dtype=float)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mgcv", action="store_true")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    drawn = list(cases(arguments.seed))
    rows = pd.DataFrame(scored(*case) for case in drawn)
    table = summary(rows)
    if arguments.mgcv:
        log_ratio = np.log(rows.mse / errors_of_mgcv(cells for *_, cells in drawn)) / 2
        by_group = log_ratio.groupby(rows.group).mean()
        table["over_mgcv"] = np.exp(pd.concat([by_group, pd.Series({"all": by_group.mean()})])).round(3)
    print(table.to_string())
