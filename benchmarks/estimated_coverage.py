"""Each job's estimates, averaged over samples, against what ``study=coverage`` measures on the same samples.

The truths are laws, so `auto` is not favoured by having made them. Target: the mean gap in coverage is within 0.03.
"""

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from benchmarks.interval_coverage import whole_life
from methods import Experience, GraduationError, Perks
from methods.graduators.registry import graduator_named
from methods.resampling.registry import interval_from, scheme_from
from methods.validation.coverage import summarise_coverage
from methods.validation.trials import Trials, Truth
from tests.data import ramsay

SIMULATIONS = 100
METHODS = ["kernel", "mwa", "spline", "supersmoother", "polynomial", "whittaker", "makeham"]
INTERVALS = [
    ("parametric", "calibrated"),
    ("circular", "calibrated"),
    ("parametric", "percentile"),
    ("circular", "percentile"),
    ("residual", "basic"),
    ("parametric", "studentized"),
]


def truths():
    pensioners = ramsay()
    rate = Perks().fit(pensioners).rate
    yield "pensioners", Truth(pensioners, pensioners.age, rate, rate)
    data, table = whole_life(10_000)
    rate = table.qx.to_numpy()
    yield "whole life", Truth(Experience(data.age, data.deaths, data.exposure), data.age.to_numpy(), rate, rate)


def compare(trials):
    curves, estimates = [], []
    for number in range(SIMULATIONS):
        try:
            graduation = trials.graduation(number)
        except GraduationError:
            continue
        curves.append([graduation.fit.rate, *graduation.bounds])
        estimates.append([graduation.metrics["estimated_coverage"], graduation.metrics["expected_interval_score"]])
    if len(curves) < SIMULATIONS / 2:
        return {}
    _, measured = summarise_coverage(trials.truth.age, trials.truth.rate, *np.stack(curves, axis=1), 0.95)
    coverage, score = np.mean(estimates, axis=0)
    return {
        "coverage": measured["coverage"],
        "estimated": coverage,
        "score": measured["relative_interval_score"],
        "expected": score,
    }


def main():
    rows = []
    for case, truth in truths():
        for method in METHODS:
            for scheme, interval in INTERVALS:
                trials = Trials(
                    truth=truth,
                    method=graduator_named(method),
                    bootstrap=scheme_from(scheme, replicates=400),
                    interval=interval_from(interval),
                    seed=0,
                )
                rows.append({"case": case, "method": method, "scheme": scheme, "interval": interval} | compare(trials))
    table = pd.DataFrame(rows).dropna()
    gap = (table.estimated - table.coverage).abs()
    print(table.round(3).to_string(index=False))
    print(f"{len(table)} cells. Gap in coverage: mean {gap.mean():.3f}, largest {gap.max():.3f}")
    print(f"Rank correlation of the expected and measured scores: {spearmanr(table.expected, table.score)[0]:.3f}")


if __name__ == "__main__":
    main()
