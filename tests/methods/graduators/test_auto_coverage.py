"""How often `method=auto`'s intervals hold the true rate, and whether they are wider than they need be."""

import numpy as np
import pytest

from methods import Auto, Experience
from methods.streams import stream
from tools.priors.auto_truths import draw_case

AGE = np.arange(20.0, 91)
# Perks's law, with a hump.
PERKS = 4e-4 + 5e-4 * np.exp(-(((AGE - 23) / 6) ** 2)) + 2e-5 * 1.11**AGE / (1 + 2e-5 * 1.11**AGE)
LIVES = np.round(6000 * np.exp(-np.cumsum(PERKS)))

LEAST_COVERAGE = 0.92
"""Three standard errors under 0.95: one fit's coverage has a standard deviation of about 0.1, and there are 100."""
MOST_INNER_COVERAGE = 0.93
"""Of the interval shrunk to 0.7 of its width. In theory that is 0.83, and 0.93 for an interval 1.3 times too wide."""
TRIALS = 100


def drawn(kind):
    def simulate(rng):
        case = draw_case(kind, rng, held_out=True)
        return case.sample(rng), case.rate

    return simulate


def binomial(rng):
    return Experience(AGE, rng.binomial(LIVES.astype(int), PERKS), LIVES), PERKS


def duplicates(rng):
    """Each life holds a geometric number of policies, two on average, which triples the variance."""
    deaths = [rng.geometric(0.5, count).sum() for count in rng.poisson(LIVES * PERKS)]
    return Experience(AGE, deaths, 2 * LIVES, "central"), PERKS


def faults(reaches):
    """What is wrong with intervals, given each fit's errors as multiples of the distance to the bound on their side."""
    coverage, inner_coverage = (np.mean([np.mean(each <= share) for each in reaches]) for share in (1, 0.7))
    found = {"too narrow": coverage < LEAST_COVERAGE, "too wide": inner_coverage > MOST_INNER_COVERAGE}
    return [fault for fault, present in found.items() if present]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "simulate"),
    [
        ("population", drawn("population")),
        ("lapses", drawn("lapses")),
        ("binomial", binomial),
        ("duplicates", duplicates),
    ],
)
def test_intervals_cover_and_are_no_wider_than_that_needs(name, simulate):
    rng = stream(0, "auto coverage", name)
    reaches = []
    for _ in range(TRIALS):
        experience, truth = simulate(rng)
        fit = Auto().fit(experience)
        lower, upper = fit.posterior.bounds(0.95)
        bound = np.where(truth > fit.rate, upper, lower)
        reaches.append(np.log(truth / fit.rate) / np.log(bound / fit.rate))
    assert faults(reaches) == []
    # The same simulations show that the check can fail in either direction.
    assert faults([each / 1.6 for each in reaches]) == ["too wide"]
    assert faults([each / 0.7 for each in reaches]) == ["too narrow"]
