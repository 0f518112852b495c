"""How often the surplus study's 95% intervals hold the truth, on histories of 167 changes from a known model.

Name cases to run only those, as in ``python -m benchmarks.surplus_coverage nested_normal``.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from methods.cashflow import Bootstrap, Company, Lognormal, Nested, Stable, project
from methods.cashflow.risk.measures import Measures
from methods.resampling.schemes import Circular, MovingBlock, Stationary
from tests.surplus import history_of, run

HISTORIES, REPLICATES = 200, 200
SETTINGS = {"simulations": 2000, "diagnostics": False, "ledgers": ()}
MONTHS, SD = 167, 0.037
CORRELATED = 0.46
"""The weight of a moving average that gives the 1977-1990 autocorrelation, 0.38."""
SHOWN = ["prob_negative", "surplus_mean", "surplus_median", "var_95", "var_99", "cte_70", "cte_95", "cte_99"]


def moving_average(count, months, rng, *, weight, freedom=None):
    """Of order 1, with the 1977-1990 standard deviation. Its shocks are normal, or Student's t."""
    shape = (count, months + 1)
    if freedom is None:
        noise = rng.standard_normal(shape)
    else:
        noise = rng.standard_t(freedom, shape) * np.sqrt((freedom - 2) / freedom)
    return SD * (noise[:, 1:] + weight * noise[:, :-1]) / np.hypot(1, weight)


def stable(count, months, rng):
    """Independent changes from the stable law of 1977-1990, drawn by SciPy."""
    return stats.levy_stable.rvs(1.58, 0, scale=0.0217, size=(count, months), random_state=rng)


normal = partial(moving_average, weight=CORRELATED)
student = partial(moving_average, weight=CORRELATED, freedom=5)
independent = partial(moving_average, weight=0.0)

# The model, its scheme, and the true changes.
CASES = {
    "nested_normal": (Nested(), Circular, normal),
    "nested_moving_block": (Nested(), MovingBlock, normal),
    "nested_stationary": (Nested(), Stationary, normal),
    "nested_student": (Nested(), Circular, student),
    "nested_stable": (Nested(), Circular, stable),
    "nested_known_drift": (Nested(drift="remove"), Circular, normal),
    "bootstrap_normal": (Bootstrap(), Circular, normal),
    "bootstrap_student": (Bootstrap(), Circular, student),
    "lognormal_independent": (Lognormal(), Circular, independent),
    "lognormal_normal": (Lognormal(), Circular, normal),
    "stable_stable": (Stable(), Circular, stable),
    "stable_normal": (Stable(), Circular, normal),
}


def true_measures(model, changes, rng):
    """From 200,000 paths of the true changes."""
    measures = Measures(points=np.array([]), tail_levels=(0.7, 0.9, 0.95, 0.99))
    yearly = np.concatenate([changes(20_000, 120, rng).cumsum(axis=1)[:, 11::12] for _ in range(10)])
    surplus = project(Company(), model.shifts(yearly, Company()))
    return pd.Series(measures(np.sort(surplus)[None])[0], measures.names)


def coverage(model, scheme, changes):
    rng = np.random.default_rng(0)
    truth = true_measures(model, changes, rng)
    held = []
    for seed, series in enumerate(changes(HISTORIES, MONTHS, rng)):
        blocks = scheme(block_length=6, replicates=REPLICATES)
        result = run(model, blocks, history=history_of(series), seed=seed, **SETTINGS)
        risk = result.tables["risk_measures"].set_index("measure")
        held.append(truth.between(risk["lower"], risk["upper"]))
    return pd.concat(held, axis=1).mean(axis=1)[SHOWN]


if __name__ == "__main__":
    print(f"{'':22}", *(f"{name:>14}" for name in SHOWN))
    for name in sys.argv[1:] or CASES:
        print(f"{name:22}", *(f"{share:14.3f}" for share in coverage(*CASES[name])), flush=True)
