"""Coverage of 95% intervals where deviations are correlated along age: the tables of `auto` and of the block schemes.

Targets: at correlations of 0.3 to 0.7, coverage of at least 0.93 for `auto` with ``estimate``, and 0.89 for calibrated
circular blocks of 8. With independent deaths, 0.93 to 0.97, and a score at most 3% worse than that of a fit which
takes them to be independent.
"""

import argparse
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from methods import Auto, Experience, Kernel, graduate
from methods.resampling.bounds import interval_score
from methods.resampling.schemes import Circular
from methods.sampling.correlated import CorrelatedDraws
from methods.sampling.deaths import simulate_crude
from tests.data import ramsay

CORRELATIONS = (0.0, 0.3, 0.5, 0.7)
LEVEL, REPLICATES = 0.95, 1000
KINDS = ("whole_life", "working_ages", "pensioners", "oldest", "overdispersed", "insured", "laws", "lapses")


@dataclass(frozen=True, kw_only=True)
class AboutIndependent(Circular):
    """Circular blocks about the reference that takes ages to be independent."""

    keeps_correlation: ClassVar[bool] = False


def jobs(correlation):
    kernel = Kernel(bandwidth=2.0)
    return {
        "auto": (Auto(), None),
        "auto, estimate": (Auto(correlation="estimate"), None),
        "auto, stated": (Auto(correlation=correlation), None),
        "blocks of 8, independent reference": (kernel, AboutIndependent(block_length=8, replicates=REPLICATES)),
        "blocks of 8": (kernel, Circular(block_length=8, replicates=REPLICATES)),
        "blocks of automatic length": (kernel, Circular(replicates=REPLICATES)),
    }


def pensioners(count):
    """Perks's law fitted to `ramsay`, at its exposures: (kind, exposures, true rates, overdispersion)."""
    experience = ramsay()
    return [("pensioners", experience, graduate(experience, "perks", bootstrap="none", warn=False).fit.rate, 1)] * count


def development(count):
    """A new truth for each simulation, fitted with priors that have not seen it."""
    from tools.priors.auto_scores import use_held_out_priors
    from tools.priors.auto_truths import draw_case

    use_held_out_priors()
    for number in range(count):
        case = draw_case(KINDS[number % len(KINDS)], np.random.default_rng([1, number]), held_out=True)
        experience = Experience(case.age, case.rate * case.exposure, case.exposure, "central")
        yield case.kind, experience, case.rate, case.overdispersion


def simulations(truths):
    for number, (kind, experience, truth, overdispersion) in enumerate(truths):
        for correlation in CORRELATIONS:
            draws = CorrelatedDraws(np.random.default_rng([2, number]), correlation, experience.observed)
            sample = experience.with_crude(simulate_crude(experience, truth, draws, overdispersion=overdispersion))
            for job, (method, scheme) in jobs(correlation).items():
                graduation = graduate(sample, method, bootstrap=scheme, seed=number, warn=False)
                lower, upper = graduation.bounds
                yield {
                    "kind": kind,
                    "job": job,
                    "correlation": correlation,
                    "coverage": np.mean((lower <= truth) & (truth <= upper)),
                    "score": np.mean(interval_score(lower, upper, truth, LEVEL) / truth),
                    "found": graduation.chosen.get("correlation", np.nan),
                    "sure": graduation.chosen.get("correlation_probability", 0) > 0.9,
                }


def report(rows):
    """Scores are geometric means, since those of different truths differ by orders of magnitude."""
    rows["log_score"] = np.log(rows.score)
    cells = rows.groupby(["job", "correlation"], sort=False)
    tables = {
        "Coverage": cells.coverage.mean().unstack(),
        "Its standard error": cells.coverage.sem().unstack(),
        "Relative interval score": np.exp(cells.log_score.mean()).unstack(),
    }
    estimated = rows[rows.job == "auto, estimate"]
    tables["The estimate, and how often it is 90% sure"] = estimated.groupby("correlation")[["found", "sure"]].mean().T
    tables["Its coverage by kind"] = estimated.pivot_table("coverage", "kind", "correlation")
    for title, table in tables.items():
        print(f"{title}\n{table.round(3).to_string()}\n")
    independent = {job: part.log_score.to_numpy() for job, part in rows[rows.correlation == 0].groupby("job")}
    for job, other in [("auto, estimate", "auto"), ("blocks of 8", "blocks of 8, independent reference")]:
        rise = pd.Series(independent[job] - independent[other])
        print(f"With independent deaths, the score of {job} rises by {np.expm1(rise.mean()):.1%} ± {rise.sem():.1%}")


if __name__ == "__main__":
    truths = {"pensioners": pensioners, "development": development}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("truths", nargs="?", choices=truths, default="pensioners")
    parser.add_argument("--simulations", type=int, default=240)
    flags = parser.parse_args()
    report(pd.DataFrame(simulations(truths[flags.truths](flags.simulations))))
