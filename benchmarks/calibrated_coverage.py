"""Coverage of calibrated and percentile intervals on cases whose true rates are known: a table of docs/choosing.md.

Each argument is a CSV file with the columns ``age``, ``exposure`` (central) and ``true_rate``, and a column
``deaths_<n>`` for each sample. Targets, for the five smoothers: coverage of 0.93 to 0.965 with ``parametric`` and
``residual``, at least 0.92 with blocks and 0.88 for every case and method, and at most 0.65 of percentile's score.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from methods import Experience, GraduationError, graduate
from methods.resampling.bounds import interval_score

SMOOTHERS = ["kernel", "mwa", "spline", "supersmoother", "polynomial"]
SCHEMES = ["parametric", "residual", "circular", "moving_block", "stationary"]
LEVEL = 0.95


def score_case(path, samples):
    case, rows = pd.read_csv(path), []
    truth = case.true_rate.to_numpy()
    for seed, column in enumerate(list(case.filter(like="deaths_"))[:samples]):
        experience = Experience(case.age, case[column], case.exposure, "central")
        for method in [*SMOOTHERS, "makeham"]:
            for scheme in SCHEMES if method in SMOOTHERS else SCHEMES[:1]:
                for interval in ("calibrated", "percentile"):
                    row = {"case": Path(path).stem, "method": method, "scheme": scheme, "interval": interval}
                    rows.append(row | score(experience, truth, method, scheme, interval, seed))
    return pd.DataFrame(rows)


def score(experience, truth, method, scheme, interval, seed):
    try:
        graduation = graduate(experience, method, bootstrap=scheme, interval=interval, seed=seed, warn=False)
    except GraduationError:
        return {"refused": 1.0}
    lower, upper = graduation.bounds
    return {
        "refused": 0.0,
        "coverage": np.mean((lower <= truth) & (truth <= upper)),
        "estimate": graduation.metrics["estimated_coverage"],
        "score": np.mean(interval_score(lower, upper, truth, LEVEL) / truth),
    }


def report(rows):
    cells = rows.groupby(["interval", "case", "method", "scheme"]).mean()
    cells["ratio"] = cells.score / cells.score["percentile"].reindex(cells.index.droplevel(0)).to_numpy()
    smoothers = cells[cells.index.isin(SMOOTHERS, level="method")]

    def summary(part):
        calibrated, percentile = part.loc["calibrated"], part.loc["percentile"]
        return pd.Series(
            {
                "percentile": percentile.coverage.mean(),
                "calibrated": calibrated.coverage.mean(),
                "worst_cell": calibrated.coverage.min(),
                "score_ratio": np.exp(np.log(calibrated.ratio).mean()),
                "estimate_error": (part.estimate - part.coverage).abs().mean(),
                "refused": calibrated.refused.mean(),
            }
        )

    parametric = cells[cells.index.isin(["parametric"], level="scheme")]
    print(smoothers.groupby("scheme").apply(summary).round(3).to_string(), end="\n\n")
    print(parametric.groupby("method").apply(summary).round(3).to_string(), end="\n\n")
    print(smoothers.loc["calibrated"].coverage.nsmallest(12).round(3).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+")
    parser.add_argument("--samples", type=int, help="at most so many of each case")
    parser.add_argument("--workers", type=int, default=2)
    flags = parser.parse_args()
    with ProcessPoolExecutor(flags.workers) as pool:
        report(pd.concat(pool.map(partial(score_case, samples=flags.samples), flags.cases)))
