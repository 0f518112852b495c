"""Invented true curves for `method=auto`, and the ways in which a portfolio's mortality departs from a nation's."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit


def log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def law(rng):
    """Heligman-Pollard, Siler, Thiele or Carriere, with parameters from pre-industrial to modern."""
    age = np.arange(106.0)
    x, era = age + 0.5, log_uniform(rng, 1, 30)
    senescent = (
        log_uniform(rng, 0.04, 0.11) * era**0.2 * np.exp((rng.uniform(0.095, 0.125) - 0.008 * np.log(era)) * (x - 80))
    )
    hump, peak = log_uniform(rng, 1e-4, 1e-3) * era**0.4, rng.uniform(19, 26)
    match rng.integers(4):
        case 0:
            child = (3e-4 * era) ** ((age + log_uniform(rng, 0.005, 0.08)) ** rng.uniform(0.09, 0.14))
            rate = child + hump * np.exp(-rng.uniform(4, 16) * np.log(x / peak) ** 2) + np.log1p(senescent)
        case 1:
            rate = 4e-3 * era * np.exp(-rng.uniform(0.8, 2.5) * age) + log_uniform(rng, 1e-4, 4e-4) * era + senescent
        case 2:
            child = 4e-3 * era * np.exp(-rng.uniform(0.6, 2) * age) + 5e-5 * era
            rate = child + hump * np.exp(-0.5 * ((x - peak) / rng.uniform(3, 9)) ** 2) + senescent
        case _:
            shape, inverse = rng.uniform(0.15, 0.4), (x / peak) ** -rng.uniform(3, 6)
            rate = 4e-3 * era * ((age + 1) ** shape - age**shape) + 3 * hump * inverse * np.exp(-inverse) + senescent
    return age[rate < 1], rate[rate < 1]


def lapses(rng):
    """Lapse rates by duration: mostly falling, uneven from year to year, and half the time with a shock."""
    duration = np.arange(1.0, rng.integers(12, 36))
    since_first = duration - 1
    early = rng.uniform(0, 3) * np.exp(-since_first / log_uniform(rng, 0.7, 8))
    late = rng.normal(0, 0.35) * since_first / since_first[-1]
    rate = log_uniform(rng, 0.015, 0.08) * (1 + early) * np.exp(late)
    if rng.random() < 0.3:  # A first year's charge or commission holds the earliest lapses back.
        rate *= 1 - rng.uniform(0.1, 0.7) * np.exp(-since_first / rng.uniform(0.5, 2))
    if rng.random() < 0.5:
        rate *= _end_of_term(duration, rng)
    # Each duration is another year's sales, so neighbours differ, and are alike only in part.
    steps = rng.normal(0, log_uniform(rng, 0.015, 0.12), duration.size)
    uneven = lfilter([1], [1, -rng.uniform(0, 0.9)], steps)
    return duration, np.minimum(rate * np.exp(uneven), 1.5)


def _end_of_term(duration, rng):
    """The factor on lapses where a level premium or a surrender charge ends: a jump, an aftermath, a new level."""
    since = duration - rng.choice([term for term in (5, 7, 10, 15, 20) if term < duration[-1] - 1])
    jump = log_uniform(rng, 1.7, 10)
    new_level = log_uniform(rng, 0.9, min(jump, 2.5))
    # Lapses in the grace period fall in the next year, which can be as heavy as the first.
    next_year = new_level + rng.uniform(0, 1.2) * (jump - new_level)
    after = new_level + (next_year - new_level) * np.exp(-np.abs(since - 1) / rng.uniform(0.3, 1.5))
    return np.select([since == 0, since > 0], [jump, after], 1)


def fertility(rng):
    """Hadwiger's curve, sometimes with a bulge of early births."""
    age, mean, width = np.arange(15.0, 50), rng.uniform(25, 32), rng.uniform(2.8, 4.2)
    rate = width / mean * (mean / age) ** 1.5 * np.exp(-(width**2) * (mean / age + age / mean - 2))
    return age, rng.uniform(0.8, 3) * (rate + rng.choice([0, 0.03]) * np.exp(-0.5 * ((age - 20) / 2) ** 2))


def waves(rng):
    """A trend with a swell and one bump, over ages at which it could be mistaken for mortality."""
    age = np.arange(rng.integers(0, 30), rng.integers(60, 100), dtype=float)
    position = (age - age[0]) / (age[-1] - age[0])
    swell = rng.uniform(0, 0.7) * np.sin(rng.uniform(3, 14) * position + rng.uniform(0, 6))
    bump = rng.normal(0, 0.6) * np.exp(-0.5 * ((position - rng.random()) / log_uniform(rng, 0.02, 0.15)) ** 2)
    return age, 0.01 * np.exp(rng.uniform(-2, 4) * position + swell + bump)


def ill_health(age, rate, rng):
    """The factor on pensioners' rates from those who retired sick, whose share falls as the healthy retire."""
    extra_force = log_uniform(rng, 0.002, 0.03)
    if rng.random() < 0.5:
        share = expit((rng.uniform(55, 64) - age) / rng.uniform(1, 4))
    else:
        share = np.exp(-(age - age[0]) / rng.uniform(2, 10))
    return 1 + extra_force * share / rate


def selected(age, rng):
    """The factor on the rates of lives who chose an annuity or passed a medical: lighter, and less so with age."""
    wearing_off = expit((rng.uniform(80, 100) - age) / rng.uniform(6, 15))
    newly_selected = rng.choice([0, rng.uniform(0, 0.4)]) * np.exp(-(age - age[0]) / rng.uniform(2, 8))
    return np.exp(-rng.uniform(-0.15, 0.6) * wearing_off - newly_selected)


def unreported(age, rate, rng):
    """The factor on rates where a few deaths are never reported, so that the dead swell the oldest exposures."""
    survivors = np.exp(-np.cumsum(rate))
    ghosts = log_uniform(rng, 3e-4, 2e-2) * (1 - survivors)
    return np.maximum(survivors / (survivors + ghosts), 0.3)
