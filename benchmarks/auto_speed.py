"""A fit with its interval by `method=auto`, against mgcv's adaptive smoother on the same mortality experiences.

Times are CPU time, without start-up. Every experience has its own ages, and nothing is reused between fits.
Given a folder of cases (age, exposure, deaths_0, ...), it times the first five samples of each instead. These share
their ages, and so their priors, as the simulations of a coverage study do.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.auto_peer import mgcv
from methods import Experience, graduate
from methods.graduators.auto.catalogue import priors_at
from methods.streams import stream
from tools.priors.auto_truths import MORTALITY, draw_case

TURN = 10


def seconds(experience, *, afresh):
    if afresh:
        priors_at.cache_clear()
    started = time.process_time()
    _ = graduate(experience).table
    return time.process_time() - started


def samples(folder=None):
    if folder is None:
        rng = stream(0, "speed")
        return [draw_case(kind, rng, held_out=True).sample(rng) for kind in MORTALITY * 10]
    cases = map(pd.read_csv, sorted(Path(folder).glob("*.csv")))
    return [Experience(case.age, case[f"deaths_{n}"], case.exposure, "central") for case in cases for n in range(5)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = sys.argv[1:]
    experiences = samples(*folder)
    ours, theirs = [], []
    # They take turns, so that a change in the machine's load falls on both. Each turn begins with an untimed fit.
    for start in range(0, len(experiences), TURN):
        turn = [experiences[start - 1], *experiences[start : start + TURN]]
        ours += [seconds(each.replace(), afresh=not folder) for each in turn][1:]
        theirs += list(mgcv(turn)[1][1:])
    ours, theirs = np.array(ours), np.array(theirs)
    print(f"auto {1000 * ours.mean():.1f} ms, mgcv {1000 * theirs.mean():.0f} ms")
    print(f"{theirs.sum() / ours.sum():.1f} times faster in total, {np.median(theirs / ours):.1f} for the median fit")
