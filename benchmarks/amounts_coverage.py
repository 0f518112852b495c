"""How often intervals by amounts hold the truth, on lives simulated one by one with lognormal amounts.

python -m benchmarks.amounts_coverage [RUNS]
"""

import sys

import numpy as np
import pandas as pd

from methods import graduate
from methods.diagnostics.credibility import ratio_bounds
from methods.streams import stream
from tests.invented_records import pensioners

GRADIENT = 0.15
"""Mortality falls by about a tenth for each doubling of the amount."""
GRADUATED = ((5_500, 1.0, 5), (55_000, 1.0, 1), (13_500, 1.5, 1))
"""Lives, the sigma of their amounts, and a multiple of the runs: more for the case that is nearest to its target."""
COMPARED = ((330, 1.0), (1_300, 1.0), (5_500, 1.0), (5_500, 1.5))
RATIO_RUNS = 5
"""Times as many runs for actual over expected, which has one interval a run and not forty."""


def known(experience):
    """The same experience with less and less known about it."""
    without_squares = experience.replace(exposure_squared=None)
    money = without_squares.replace(death_count=None, lives_exposed=None)
    return {"squares": experience, "money and lives": without_squares, "money": money}


def graduations(runs):
    for lives, sigma, multiple in GRADUATED:
        for run in range(multiple * runs):
            experience, truth = pensioners(lives, stream(run, "pensioners"), sigma, GRADIENT)
            case = {"sigma": sigma, "lives": lives, "deaths": experience.death_count.sum()}
            for name, data in known(experience).items():
                for method in ("auto", "whittaker"):
                    graduation = graduate(data, method, warn=False)
                    lower, upper = graduation.bounds
                    row = {"known": name, "method": method, "coverage": np.mean((lower <= truth) & (truth <= upper))}
                    if method == "auto" and name == "squares":
                        row["fails_chi_square"] = float(graduation.tests().verdict[0] == "fail")
                    yield case | row


def ratios(runs):
    """The standard table is the truth by amounts, so the true ratio is 1."""
    for lives, sigma in COMPARED:
        for run in range(runs):
            experience, truth = pensioners(lives, stream(run, "comparison"), sigma, GRADIENT)
            case = {"sigma": sigma, "lives": lives, "deaths": experience.death_count.sum()}
            for name, data in known(experience).items():
                expected = data.exposure @ truth
                unit = (data.exposure * data.amount_per_life) @ truth / expected
                lower, upper = ratio_bounds(data.deaths.sum() / unit, expected / unit, 0.95)
                yield case | {"known": name, "method": "actual / expected", "coverage": float(lower <= 1 <= upper)}


def main(runs=150):
    for rows in (graduations(runs), ratios(RATIO_RUNS * runs)):
        cases = pd.DataFrame(rows).groupby(["sigma", "lives", "known", "method"], sort=False)
        print(cases.mean().assign(coverage_se=cases["coverage"].sem()).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
