"""Invented surfaces with known true rates, for the tests."""

import numpy as np

from methods import Surface


def log_rate(age, year):
    """Gompertz's law, improving faster at younger ages."""
    return np.log(0.01) + 0.1 * (age - 60) - (year - 2000) * (0.025 - 0.0004 * (age - 60))


def population(seed=0, *, ages=(60, 80), years=(1995, 2015), lives=20_000, effect=None, kind="central"):
    """A surface, and its true rates in the order of its cells. With no seed, the deaths are those expected."""
    age, year = (each.ravel() for each in np.mgrid[slice(*ages), slice(*years)])
    force = np.exp(log_rate(age, year) + (0 if effect is None else effect(age, year)))
    rate = force if kind == "central" else -np.expm1(-force)
    exposure, rng = np.full(age.size, lives), np.random.default_rng(seed)
    if seed is None:
        deaths = exposure * rate
    else:
        deaths = rng.poisson(exposure * rate) if kind == "central" else rng.binomial(exposure, rate)
    return Surface(age=age, year=year, deaths=deaths, exposure=exposure, exposure_type=kind), rate


def ultimate_rate(age):
    return 0.0005 + 0.00002 * 1.1**age


def policies(seed=0, *, lives=50_000, first=1, durations=12, period=10):
    """A ragged surface by duration, whose selection wears off evenly over `period` years, and its true rates."""
    age, policy_year = (each.ravel() for each in np.mgrid[40:65, 1 : durations + 1])
    age, policy_year = age[age + policy_year <= 72], policy_year[age + policy_year <= 72]
    rate = ultimate_rate(age + policy_year - 1) * (1 - 0.5 * np.maximum(1 - (policy_year - 1) / period, 0))
    deaths = np.random.default_rng(seed).poisson(lives * rate)
    cells = {"age": age, "duration": policy_year - 1 + first, "deaths": deaths, "exposure": np.full(age.size, lives)}
    return Surface(**cells, exposure_type="central", select_period=period), rate


def log_error(table, rate):
    return float(np.sqrt((np.log(table.rate / rate) ** 2).mean()))


def coverage(table, rate):
    return float(((table.lower <= rate) & (rate <= table.upper)).mean())


def dense_covariance(prior, amplitudes):
    """Of every cell with every other, straight from the definition of the terms."""
    total = 0
    for term in prior.terms:
        index, loading = (np.broadcast_to(each, prior.mean.shape).ravel() for each in (term.index, term.loading))
        total = total + term.covariance(amplitudes)[np.ix_(index, index)] * np.outer(loading, loading)
    return total
