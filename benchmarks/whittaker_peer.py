"""`method=whittaker` beside R's WH package, on every case of an arena: a folder with cases/*.csv and peers.csv.

Both maximise the same restricted likelihood. Where it has two maxima a local search can end on the lesser, so each
case also lists the samples with a second one, and what ending there would add to the case's RMSE.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from methods import Experience, Whittaker, graduate

SCORES = ["rmse", "interval_score", "width", "coverage"]


def log_errors(graduation, truth):
    return np.log(graduation.table[["rate", "lower", "upper"]].to_numpy().T / truth)


def rmse(errors):
    return np.sqrt((errors[..., 0, :] ** 2).mean(axis=-1))


def rival_penalties(graduation):
    """The local minima of the REML score, other than the one chosen."""
    curve = graduation.fit.tables["tuning"]
    # Rounded, as the score is level to within noise where the curve has become a straight line.
    score = np.r_[np.inf, curve.score.round(3), np.inf]
    lowest = (score[1:-1] < score[:-2]) & (score[1:-1] <= score[2:])
    return curve.smoothing[lowest & (score[1:-1] > score.min())]


def score_case(path):
    """Our scores, and the change in RMSE for each rival minimum."""
    case = pd.read_csv(path)
    truth, names = case.true_rate.to_numpy(), case.filter(like="deaths_").columns
    errors, rivals = [], {}
    for name in names:
        sample = Experience(case.age, case[name], case.exposure, "central")
        graduation = graduate(sample, Whittaker(infancy="smooth"), warn=False)  # WH smooths age 0 like any other.
        errors.append(log_errors(graduation, truth))
        for penalty in rival_penalties(graduation):
            rival = log_errors(graduate(sample, Whittaker(smoothing=penalty, infancy="smooth"), warn=False), truth)
            rivals[name] = (rmse(rival) - rmse(errors[-1])) / len(names)
    _, lower, upper = np.swapaxes(errors, 0, 1)
    miss, width = np.maximum(lower, 0) + np.maximum(-upper, 0), upper - lower
    return [rmse(np.array(errors)).mean(), (width + 40 * miss).mean(), width.mean(), (miss == 0).mean()], rivals


def main(arena):
    peers = pd.read_csv(arena / "peers.csv", index_col="case").query("peer == 'WH'")[SCORES]
    scored = {case: score_case(arena / "cases" / f"{case}.csv") for case in peers.index}
    ours = pd.DataFrame([scores for scores, _ in scored.values()], peers.index, SCORES)
    table = pd.concat({"ours": ours, "WH": peers}, axis=1).swaplevel(axis=1)[SCORES]
    print(table.to_string(float_format="{:.5f}".format))
    gap = (ours / peers - 1).abs().max(axis=1)
    print(f"\n{(gap < 1e-3).sum()} of {gap.size} cases agree within 0.1% on every score")
    for case in gap.index[gap >= 1e-3]:
        print(f"{case}: up to {gap[case]:.2%} apart; WH's RMSE less ours is {(peers - ours).rmse[case]:+.6f}")
        rivals = [f"{change:+.6f} in {name}" for name, change in scored[case][1].items() if abs(change) > 1e-6]
        print(f"  ending on a higher REML minimum would add {', '.join(rivals) or 'nothing'}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arena", type=Path)
    main(parser.parse_args().arena)
