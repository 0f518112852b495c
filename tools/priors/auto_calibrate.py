"""The stretches of `method=auto`'s posterior, found with priors that never saw these nations.

Each is the least stretch at which 95% intervals cover 95% on average. For mortality, half of the weight goes to real
rates and half to graduated tables and formulas. For other curves, half goes to lapses and half to the other kinds.
"""

import numpy as np

from methods import Auto
from methods.streams import stream
from tools.priors.auto_scores import log_curves, use_held_out_priors
from tools.priors.auto_truths import MORTALITY, OTHER, REAL, draw_case

TRUTHS_OF_EACH_HALF = 600
STRETCHES = np.arange(1, 1.5, 0.01)


def coverage(case, rng):
    """The share of ages at which the interval holds the truth, at each of `STRETCHES`."""
    fit = Auto().fit(case.sample(rng))
    rate, lower, upper = log_curves(fit)
    error = np.log(case.rate) - rate
    reach = np.where(error > 0, upper - rate, rate - lower) * STRETCHES[:, None] / fit.posterior.stretch
    # A crude truth has noise of its own, of variance 1 / deaths, which the interval is not meant to hold.
    noise = 0 if case.real_deaths is None else 1.96**2 / case.real_deaths
    return (error**2 <= reach**2 + noise).mean(axis=1)


def mean_coverage(kind, truths):
    rng = stream(0, "calibration", kind)
    return np.mean([coverage(draw_case(kind, rng, held_out=True), rng) for _ in range(truths)], axis=0)


if __name__ == "__main__":
    use_held_out_priors()
    for name, halves in (("MORTALITY_STRETCH", (REAL, MORTALITY)), ("SHAPE_FREE_STRETCH", (OTHER[:1], OTHER[1:]))):
        found = [{kind: mean_coverage(kind, TRUTHS_OF_EACH_HALF // len(half)) for kind in half} for half in halves]
        overall = np.mean([np.mean(list(half.values()), axis=0) for half in found], axis=0)
        least = np.argmax(overall >= 0.95)
        print(f"{name} = {STRETCHES[least]:.2f}")
        for kind, coverages in (found[0] | found[1]).items():
            print(f"  {kind}: coverage {coverages[least]:.3f}")
