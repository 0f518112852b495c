"""Accuracy and coverage of `method=auto` against its peers, with priors that never saw these nations and tables.

Errors are on the log scale. A ratio is the geometric mean, over the truths, of ours to a peer's on the same samples.
The best peer for a kind of truth is mgcv's adaptive smoother, its cubic spline or `whittaker`, whichever has the least
RMSE on that kind. Peers are told of overdispersion where there is any. Needs R with mgcv.
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.auto_peer import ADAPTIVE, CUBIC, mgcv
from methods import Auto, Whittaker
from methods.streams import stream
from tools.priors.auto_scores import log_curves, scores, use_held_out_priors
from tools.priors.auto_truths import MORTALITY, OTHER, REAL, draw_case


def compare(kind, truths):
    rng = stream(0, "accuracy", kind)
    cases = [draw_case(kind, rng, held_out=True) for _ in range(truths)]
    experiences = [case.sample(rng) for case in cases]
    overdispersed = kind == "overdispersed"
    whittaker = Whittaker(overdispersion="estimate" if overdispersed else 1)
    curves = {
        "auto": [log_curves(Auto().fit(each)) for each in experiences],
        "adaptive": mgcv(experiences, ADAPTIVE, overdispersed=overdispersed)[0],
        "cubic": mgcv(experiences, CUBIC, overdispersed=overdispersed)[0],
        "whittaker": [log_curves(whittaker.fit(each)) for each in experiences],
    }
    found = {name: pd.DataFrame(map(scores, each, cases)) for name, each in curves.items()}
    ours = found.pop("auto")
    ratios = {name: np.exp(np.log(ours / theirs.clip(lower=1e-9)).mean()) for name, theirs in found.items()}
    best = max(ratios, key=lambda name: ratios[name].rmse)
    return {
        "kind": kind,
        "rmse_ratio": ratios["adaptive"].rmse,
        "interval_score_ratio": ratios["adaptive"].interval_score,
        "best_peer": best,
        "rmse_over_best": ratios[best].rmse,
        "coverage": ours.coverage.mean(),
        "coverage_se": ours.coverage.sem(),
        "adaptive_coverage": found["adaptive"].coverage.mean(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truths", type=int, default=25, help="of each kind, with one sample of each")
    args = parser.parse_args()
    use_held_out_priors()
    print(pd.DataFrame(compare(kind, args.truths) for kind in REAL + MORTALITY + OTHER).round(3).to_string(index=False))
