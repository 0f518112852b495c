"""1,000 Carriere refits, against a loop over scipy.optimize.least_squares with numerical derivatives.

Both start from the paper's Table 1, within the same bounds, on the same simulated cohorts. Target: 10 times faster,
with losses as low. An argument sets fewer refits.
"""

import sys
import time

import numpy as np
from scipy.optimize import least_squares

from methods.resampling.lifetimes import Lifetimes
from methods.streams import stream
from runner.datasets.builtin import Builtin
from runner.datasets.published_table import PublishedTable
from runner.studies.papers.carriere import table_1

ENDS = np.arange(102.0)


def peer_rates(values):
    m1, s1, m2, s2, psi2, m3, s3, psi3, m4, s4, psi4 = values
    survival = (
        (1 - psi2 - psi3 - psi4) * np.exp(np.exp(-m1 / s1) - np.exp((ENDS - m1) / s1))
        + psi2 * np.expm1(-np.exp((m2 - ENDS) / s2)) / np.expm1(-np.exp(m2 / s2))
        + psi3 * np.exp(-((ENDS / m3) ** (m3 / s3)))
        - psi4 * np.expm1(-((ENDS / m4) ** (-m4 / s4)))
    )
    return 1 - survival[1:] / survival[:-1]


def main(replicates=1000):
    experience = Builtin(name="us1990", max_age=100).load(0).experience
    truth = table_1(experience, PublishedTable(name="carriere_tables").load(0))
    problem = truth.problem
    crude = Lifetimes(replicates=replicates).draw(truth.fit(), stream(0, "benchmark"))

    began = time.process_time()
    ours = truth.refit(crude)
    our_time = time.process_time() - began

    start, bounds = problem.values(truth.point), problem.limits
    began = time.process_time()
    with np.errstate(all="ignore"):
        fits = [least_squares(lambda v, q=q: 1 - peer_rates(v) / q, start, bounds=bounds) for q in crude]
    peer_time = time.process_time() - began

    theirs = np.array([2 * fit.cost for fit in fits])
    gap = ours.loss / theirs - 1
    print(f"{replicates:,} refits: ours {our_time:.2f} s, least_squares {peer_time:.2f} s")
    print(f"ratio {peer_time / our_time:.1f} (target 10); {(~ours.converged).sum()} of ours did not converge")
    print(f"mean loss: ours {ours.loss.mean():.6f}, least_squares {theirs.mean():.6f}")
    print(f"ours is lower in {(gap < -1e-6).sum()}, higher in {(gap > 1e-6).sum()}, and within 1e-6 in the rest")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
