"""What each prior of `method=auto` is worth: the rise in error, in percent, when it alone is taken away.

The priors never saw these nations and tables. The others are not learned again, but their probabilities are rescaled.
"""

import argparse
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd

from methods import Auto
from methods.graduators.auto import graduator
from methods.graduators.auto.catalogue import priors_for
from methods.streams import stream
from tools.priors.auto_scores import log_curves, scores, use_held_out_priors
from tools.priors.auto_truths import MORTALITY, OTHER, REAL, draw_case

SCORES = ("rmse", "interval_score")
SLIGHT = 0.03
"""Taking away a prior with less weight than this changes next to nothing, so the fit is not repeated."""


def without(name):
    """A stand-in for `priors_for`. The prior's family keeps its total probability, and keeps a scout."""

    def fewer(likelihood, *, mortality):
        priors = priors_for(likelihood, mortality=mortality)
        gone = next(prior for prior in priors if prior.name == name)
        family = [prior for prior in priors if prior.mortality == gone.mortality and prior is not gone]
        chances = np.array([np.exp(prior.log_chances).sum() for prior in family])
        if gone.scout:
            family[chances.argmax()] = replace(family[chances.argmax()], scout=True)
        factor = 1 + np.exp(gone.log_chances).sum() / chances.sum()
        family = [replace(prior, log_chances=prior.log_chances + np.log(factor)) for prior in family]
        return [prior for prior in priors if prior.mortality != gone.mortality] + family

    return fewer


def losses(case, rng):
    """The log of the ratio of each score without each prior that matters, or without shocks, to that with all."""
    experience = case.sample(rng)
    whole = Auto().fit(experience)
    weights = pd.Series(
        [part.weight.sum() for part in whole.posterior.parts], [p.prior.name for p in whole.posterior.parts]
    )
    fits = {}
    for name, weight in weights.groupby(level=0).sum().items():
        if weight > SLIGHT:
            with patch.object(graduator, "priors_for", without(name)):
                fits[name] = Auto().fit(experience)
    if any(part.prior.shocks for part in whole.posterior.parts):
        fits["shocks"] = Auto(shocks=False).fit(experience)
    before = scores(log_curves(whole), case)
    after = {name: scores(log_curves(fit), case) for name, fit in fits.items()}
    return {(name, score): np.log(after[name][score] / before[score]) for name in fits for score in SCORES}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truths", type=int, default=60, help="of each kind, with one sample of each")
    parser.add_argument("--kinds", nargs="+", default=REAL + MORTALITY + OTHER)
    args = parser.parse_args()
    use_held_out_priors()
    for kind in args.kinds:
        rng = stream(0, "ablation", kind)
        found = pd.DataFrame(losses(draw_case(kind, rng, held_out=True), rng) for _ in range(args.truths)).fillna(0)
        table = pd.DataFrame({"rise": 100 * np.expm1(found.mean()), "standard error": 100 * found.sem()})
        table.index = pd.MultiIndex.from_tuples(table.index)
        print(kind, table.unstack().round(1).to_string(), sep="\n", end="\n\n")
