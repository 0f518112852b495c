"""How much correlation `auto` finds in real deaths, and what estimating it does for cohort effects.

The first table needs the national data of ``tools.priors``. Each of its cases is one nation, sex and calendar year
since 1985, at ages 50 to 95, thinned at random to a portfolio's number of deaths.
"""

import numpy as np
import pandas as pd

from methods import Auto, Experience, graduate
from methods.sampling.correlated import row_correlations
from tests.data import ramsay
from tools.priors import auto_sources
from tools.priors.auto_scores import use_held_out_priors

CASES, LEVEL = 100, 0.95
AGES = np.arange(50, 96)
COHORT_SIZE, COHORT_CORRELATION = 0.012, 0.54
"""The standard deviation of cohort effects as a share of the rate, and their correlation, as in national data."""
ESTIMATE = Auto(correlation="estimate")


def in_real_deaths(rng):
    for _ in range(CASES):
        nation, sex = rng.choice(auto_sources.NATIONS[True]), rng.choice(["Female", "Male"])
        years, deaths, exposure = auto_sources.pooled((nation,), sex)
        year = rng.choice(np.flatnonzero(years >= 1985))
        deaths, exposure = np.round(deaths[year, AGES]).astype(int), exposure[year, AGES]
        for size in (1_000, 10_000):
            share = min(size / deaths.sum(), 1)
            found = ESTIMATE.fit(Experience(AGES, rng.binomial(deaths, share), share * exposure, "central")).parameters
            yield {"deaths": size, "estimate": found["correlation"], "90% sure": found["correlation_probability"] > 0.9}


def with_cohort_effects(rng):
    """The truth is the smooth curve, and the effects are noise that adds to chance."""
    pensioners = ramsay()
    truth = graduate(pensioners, "perks", bootstrap="none", warn=False).fit.rate
    covariance = COHORT_SIZE**2 * row_correlations(COHORT_CORRELATION, pensioners.observed)
    for size in (10_000, 100_000, 1_000_000, 10_000_000):
        exposure = pensioners.exposure * size / (pensioners.exposure @ truth)
        beside_chance = COHORT_SIZE**2 * exposure * truth
        total = COHORT_CORRELATION * np.mean(beside_chance / (1 + beside_chance))
        for effects in rng.multivariate_normal(np.zeros(truth.size), covariance, CASES):
            sample = Experience(pensioners.age, rng.poisson(exposure * truth * np.exp(effects)), exposure, "central")
            row = {"deaths": size, "total correlation": total}
            for name, method in (("auto", Auto()), ("estimate", ESTIMATE)):
                lower, upper = method.fit(sample).posterior.bounds(LEVEL)
                row[name] = np.mean((lower <= truth) & (truth <= upper))
            yield row


if __name__ == "__main__":
    use_held_out_priors()
    for table in (in_real_deaths, with_cohort_effects):
        print(pd.DataFrame(table(np.random.default_rng(0))).groupby("deaths").mean().round(3), end="\n\n")
