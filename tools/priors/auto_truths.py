"""Cases with a known truth, for learning the priors of `method=auto` and for checking it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from methods import Experience
from tools.priors import auto_formulas as formulas
from tools.priors import auto_sources as sources
from tools.priors.auto_formulas import log_uniform

REAL = ("whole_life", "working_ages", "pensioners", "oldest", "overdispersed")
"""A nation's crude rates, pooled over years and never smoothed."""
MORTALITY = ("population", "insured", "annuitants", "laws")
"""Graduated tables and formulas."""
OTHER = ("lapses", "withdrawals", "incidence", "fertility", "waves")
FORMULAS = {"laws": formulas.law, "lapses": formulas.lapses, "fertility": formulas.fertility, "waves": formulas.waves}

AGE_RANGES = {
    "whole_life": ((0, 0), (85, 109)),
    "working_ages": ((15, 30), (58, 75)),
    "pensioners": ((50, 65), (90, 105)),
    "oldest": ((70, 90), (100, 109)),
    "overdispersed": ((15, 55), (75, 100)),
}
"""The limits of the first age, and of the last."""
LEAST_REAL_DEATHS = {False: 20, True: 100}
"""At each age of a real truth. One that is held out is scored against, so its own noise must be small."""
LEAST_REACH = {False: (1, 5), True: (3, 10)}
"""The range of the number of years pooled on each side of a central year, before any are added to reach that."""
LARGEST_SAMPLE = 0.02
"""As a share of an age's real deaths, on average, for the same reason."""


@dataclass(frozen=True)
class Case:
    """True central rates, and the exposures they are seen through."""

    kind: str
    age: np.ndarray
    rate: np.ndarray
    exposure: np.ndarray
    real_deaths: np.ndarray | None = None
    """For crude rates, the deaths on which they rest."""
    overdispersion: float = 1.0

    def sample(self, rng):
        """Poisson deaths. With overdispersion, each life holds a geometric number of policies."""
        policies = (self.overdispersion + 1) / 2
        lives = rng.poisson(self.rate * self.exposure / policies)
        further = rng.negative_binomial(np.maximum(lives, 1), 1 / policies) * (lives > 0)
        return Experience(self.age, lives + further, self.exposure, "central")

    def thinned(self, rng):
        """A random share of the real deaths: a Poisson sample of the rates behind them, free of the truth's noise."""
        if self.real_deaths is None:
            return self.sample(rng)
        share = np.minimum(self.rate * self.exposure / self.real_deaths, 1)
        deaths = rng.binomial(np.round(self.real_deaths).astype(int), share)
        return Experience(self.age, deaths, share * self.real_deaths / self.rate, "central")

    def times(self, factor):
        """The same expected deaths, at other rates."""
        return replace(self, rate=self.rate * factor, exposure=self.exposure / factor)


def draw_case(kind, rng, *, held_out):
    """A truth of one kind, over a random range of ages, with a random number of expected deaths."""
    if kind in REAL:
        return real_case(kind, rng, held_out=held_out)
    if kind in FORMULAS:
        age, rate = FORMULAS[kind](rng)
    else:
        found = sources.published()[kind, held_out]
        # A source with many tables counts for more than a lone table, but far less than in proportion.
        chances = np.sqrt([len(tables) for tables in found])
        tables = found[rng.choice(len(found), p=chances / chances.sum())]
        age, rate = tables[rng.integers(len(tables))]
    if kind in MORTALITY:
        first = rng.uniform(10, 65) if rng.random() < 0.3 else 0
        if kind == "annuitants" and rng.random() < 0.6:
            first = rng.uniform(49, 65)
        # Above 100 a published table is its author's formula, and no evidence of how rates behave.
        keep = (age >= first) & (age <= rng.uniform(80, 103))
        if keep.sum() >= 20:
            age, rate = age[keep], rate[keep]
    exposure = _any_exposure(age, rate, kind, rng)
    deaths = log_uniform(rng, 200, 400_000 if kind in MORTALITY else 100_000)
    return Case(kind, age, rate, exposure * deaths / (exposure @ rate))


def real_case(kind, rng, *, held_out, sex=None, recent=None, sick=None, unreported=None):
    """A truth from national data. Whatever is not given is random.

    `recent` means since 1985. Pensioners may include some who retired `sick`, and some deaths may go `unreported`.
    """
    sex = sex or rng.choice(["Female", "Male", "Total"], p=[0.45, 0.45, 0.1])
    if recent is None:
        recent = rng.random() < (0.6 if kind == "whole_life" else 0.85)
    first, last = (rng.integers(low, high + 1) for low, high in AGE_RANGES[kind])
    age, deaths, exposure = _pooled_years(first, last, sex, recent, held_out, rng)
    rate = deaths / exposure
    if kind == "pensioners":
        rate = rate * _pensioners_factor(age, rate, sick, unreported, rng)
        retired = expit((age - rng.uniform(59, 65)) / rng.uniform(1, 3))
        exposure = exposure * (retired + log_uniform(rng, 0.002, 0.1))
    elif kind in ("working_ages", "overdispersed"):
        middle = first + rng.uniform(0.3, 0.6) * (last - first)
        exposure = np.exp(-0.5 * ((age - middle) / rng.uniform(10, 16)) ** 2)
    expected = log_uniform(rng, 250, 150_000)
    exposure = exposure * expected / (exposure @ rate)
    overdispersion = rng.uniform(1.5, 4) if kind == "overdispersed" else 1.0
    if held_out:
        share = np.mean(exposure * rate / deaths) / overdispersion
        exposure = exposure * min(1, LARGEST_SAMPLE / share)
    return Case(kind, age, rate, exposure, deaths, overdispersion)


def _pooled_years(first, last, sex, recent, held_out, rng):
    """Ages, deaths and exposure of one nation or several, over enough years to give every age its least deaths."""
    codes = sources.NATIONS[held_out]
    # Several nations together stand in for a large one, and reach higher ages.
    count = 1 if rng.random() < 0.7 else rng.integers(2, len(codes) + 1)
    years, deaths, exposure = sources.pooled(tuple(sorted(rng.choice(codes, count, replace=False))), sex)
    centre = rng.choice(years[(years >= 1985) == recent])
    least = LEAST_REAL_DEATHS[bool(held_out)]
    for reach in range(rng.integers(*LEAST_REACH[bool(held_out)]), 16):
        window = np.abs(years - centre) <= reach
        total = deaths[window].sum(axis=0)
        if total[first : min(last, max(90, first + 8)) + 1].min() >= least:
            break
    while total[last] < least and last > first + 8:
        last -= 1
    ages = slice(first, last + 1)
    return np.arange(first, last + 1.0), np.maximum(total[ages], 1), exposure[window, ages].sum(axis=0)


def _pensioners_factor(age, rate, sick, unreported, rng):
    """How a scheme's rates differ from the nation's. In one scheme of six they do not."""
    factor = np.ones(age.size)
    if rng.random() < 0.5:
        factor *= formulas.selected(age, rng)
    if rng.random() < 0.45 if sick is None else sick:
        factor *= formulas.ill_health(age, rate * factor, rng)
    if rng.random() < 0.35 if unreported is None else unreported:
        factor *= formulas.unreported(age, rate * factor, rng)
    return factor


def _any_exposure(age, rate, kind, rng):
    """A population of survivors, a portfolio bunched about some age, or an even spread."""
    position = (age - age[0]) / (age[-1] - age[0])
    survivors = np.exp(rate - np.cumsum(rate)) if kind in (*MORTALITY, "lapses") else np.exp(-3 * position)
    style = rng.random()
    if style < 0.5 or kind in ("lapses", "withdrawals"):
        return survivors * np.exp(rng.uniform(-1.5, 0.5) * position)
    if style < 0.9:
        bunch = np.exp(-0.5 * ((position - rng.uniform(0.3, 0.7)) / rng.uniform(0.13, 0.3)) ** 2)
        return (bunch + 0.01) * np.sqrt(survivors)
    return np.ones(age.size)
