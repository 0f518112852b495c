"""How often each check of fit warns of a sound fit, and how often it finds a real miss.

    python -m benchmarks.false_alarms [samples]

A fit is sound if its method can follow the truth: `auto` and `whittaker` on smooth curves, and Gompertz's law on its
own. Each case is a curve, a range of ages and a total of deaths. With duplicates, each life holds a geometric number of
policies, and policies are counted. A real miss is a fault in the deaths that the curve should not follow.
"""

import itertools
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from methods import Auto, Experience, Gompertz, GraduationError, Graduator, Whittaker, graduate
from methods.arrays import Floats
from methods.streams import stream

AGE_RANGES = ((60, 79), (55, 99), (20, 99))
TOTAL_DEATHS = (300, 3_000, 30_000)
VARIANCES = (1, 2, 3)
METHODS = (Auto(), Whittaker(overdispersion="estimate"), Gompertz())
CHECKS = ("fails_actual_over_expected", "gross_miss", "one_sided_miss", "biased_overall", "shock", "law_does_not_fit")

OTHER_FORMS = ("groups", "rates")
"""The same data in age groups, and as crude rates alone."""
GROUP = 5

MISSES = {"band": (5, 0.3), "age": (1, 1.5)}
"""The number of ages whose deaths are too many, and by what share."""
MISSED_DEATHS = (3_000, 30_000)


@dataclass(frozen=True)
class Case:
    method: Graduator
    ages: tuple[int, int]
    deaths: int
    variance: int = 1
    miss: str | None = None
    form: str = "deaths"

    def sample(self, rng: np.random.Generator) -> Experience:
        age = np.arange(self.ages[0], self.ages[1] + 1.0)
        force = 0.01 * 1.1 ** (age - 60)
        if not isinstance(self.method, Gompertz):
            force = 0.0005 + force / (1 + force)  # Perks's law, with a constant for the young ages.
        exposure = np.exp(-(((age - age.mean()) / (0.3 * age.size)) ** 2) / 2)
        exposure *= self.deaths / (exposure @ force)
        expected = exposure * force
        if self.miss is not None:
            length, excess = MISSES[self.miss]
            first = rng.integers(age.size // 2 - length, age.size // 2 + age.size // 5)
            expected[first : first + length] *= 1 + excess
        deaths = policies_ended(expected, self.variance, rng)
        if self.form == "rates":
            return Experience(age, exposure_type="central", rate=deaths / exposure)
        if self.form == "groups":
            deaths, exposure = (values.reshape(-1, GROUP).sum(axis=1) for values in (deaths, exposure))
            return Experience(age[::GROUP], deaths, exposure, "central", width=np.full(deaths.size, GROUP))
        return Experience(age, deaths, exposure, "central")


def policies_ended(expected: Floats, variance: float, rng: np.random.Generator) -> Floats:
    """Claims with this mean, and `variance` times Poisson's. With a mean of k policies a life, that is 2k - 1."""
    policies = (variance + 1) / 2
    lives = rng.poisson(expected / policies)
    further = rng.negative_binomial(np.maximum(lives, 1), 1 / policies)
    return np.where(lives > 0, lives + further, 0).astype(float)


def warned(case: Case, samples: int, seed: int = 0) -> Iterator[dict[str, bool]]:
    """For each sample that can be fitted, whether each check warns, and whether any does."""
    rng = stream(seed, f"{case.ages} {case.deaths} {case.variance} {case.miss}")
    for _ in range(samples):
        try:
            graduation = graduate(case.sample(rng), case.method, bootstrap="none", warn=False)
        except GraduationError:
            continue
        codes = {warning.code for warning in graduation.warnings}
        yield {check: check in codes for check in CHECKS} | {"any": not codes.isdisjoint(CHECKS)}


def measured(cases: list[Case], samples: int) -> pd.DataFrame:
    """The percentage of each case's samples in which each check warns."""
    rows = [vars(case) | {"method": case.method.name} | row for case in cases for row in warned(case, samples)]
    return 100 * pd.DataFrame(rows).groupby(list(vars(cases[0])), dropna=False).mean()


def main(samples: int = 60) -> None:
    sound = [Case(*each) for each in itertools.product(METHODS, AGE_RANGES, TOTAL_DEATHS, VARIANCES)]
    missed = [Case(*each) for each in itertools.product(METHODS, AGE_RANGES, MISSED_DEATHS, [1], MISSES)]
    others = [Case(*each) for each in itertools.product(METHODS, AGE_RANGES[1:], [3_000], (1, 3), [None], OTHER_FORMS)]
    alarms, found = measured(sound, samples), measured(missed, samples)
    tables = {
        "False alarms": alarms.groupby(["method", "variance"]).mean(),
        "False alarms, by deaths": alarms.groupby(["method", "variance", "deaths"]).mean(),
        "False alarms in the worst case": alarms.groupby(["method", "variance"]).max(),
        "False alarms, by form": measured(others, samples).groupby(["form", "method", "variance"]).mean(),
        "Real misses found": found.groupby(["miss", "method", "deaths"]).mean(),
    }
    for title, table in tables.items():
        print(f"{title} (%)", table.round(1).to_string(), "", sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
