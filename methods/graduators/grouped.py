"""Grouped ages as a composite link: each group's rate is the exposure-weighted mean of its single ages' rates.

The data give a group's exposure only in total, so it has to be spread over the group's ages first.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, softmax

from methods.arrays import Floats
from methods.errors import NotApplicable
from methods.experience import OLDEST_AGE, Experience
from methods.rates import force_of, rate_of
from methods.rows import MAX_AGES

_HIGHEST_FORCE = 0.9
"""Keeps a guessed force of mortality below the plateau of 1 in Kannisto's law, where it has a logit."""
_DEEPEST_DECLINE = 200.0
"""In the logarithm of the survivors: they stay above 0, so that every group has some."""

_AGEING = np.linspace(0.0, 0.2, 41)
"""The slopes of the logit of the force, per year of age, that are tried inside an open group."""
_USUAL_AGEING, _AGEING_SD = 0.11, 0.02
_GROWTH = np.linspace(-0.1, 0.15, 51)
"""The growth rates that are tried: by how much each cohort in an open group outnumbered the one before it."""
_USUAL_GROWTH, _GROWTH_SD = 0.01, 0.03
_RATE_MISFIT, _SIZE_MISFIT = 0.03, 0.06
"""How closely, in logarithms, the best such population can be expected to give a real group's rate and exposure."""
_ANCHOR_YEARS = 5
"""An open group's size is compared with that of this many ages before it, since one cohort may be unusual."""


@dataclass(frozen=True, eq=False)
class Ungrouped:
    """The single ages behind grouped data."""

    age: Floats
    """Those of `span`, and any further ages that were asked for."""
    span: Floats
    """Every year of age from the first group to the last."""
    to_rows: Floats
    """(groups, ages): the share of each group's exposure at each age."""


def splits_into_years(experience: Experience) -> bool:
    """Whether every group starts and ends a whole number of years from the first, and the years are few enough."""
    start, width = experience.age, _closed_widths(experience)
    fractions = np.r_[start - start[0], width] % 1
    return not fractions.any() and bool(start[-1] + width[-1] - start[0] <= MAX_AGES)


def ungroup(experience: Experience) -> Ungrouped:
    """Single ages from the first group to the last; an open last group runs to `OLDEST_AGE`."""
    if not splits_into_years(experience):
        raise NotApplicable(f"Age groups must start and end on whole years, and span at most {MAX_AGES:,} of them.")
    start, width = experience.age, _closed_widths(experience)
    span = np.arange(start[0], start[-1] + width[-1])
    member = ((span >= start[:, None]) & (span < (start + width)[:, None])).astype(float)  # (groups, span)
    in_open_group = member[experience.open_group].any(axis=0)

    closed = ~experience.open_group
    force = _rough_force(experience, span[~in_open_group], width)
    lives = _closed_lives(experience, member[closed][:, ~in_open_group], force)
    if in_open_group.any():
        lives = np.r_[lives, _open_lives(experience, span[in_open_group], width)]

    age = span if experience.further_ages is None else np.union1d(span, experience.further_ages)
    to_rows = np.zeros((len(experience), age.size))
    to_rows[:, np.searchsorted(age, span)] = member * lives / (member @ lives)[:, None]
    return Ungrouped(age, span, to_rows)


def _closed_widths(experience: Experience) -> Floats:
    assert experience.width is not None
    to_the_end = np.maximum(OLDEST_AGE + 1 - np.floor(experience.age), 1)
    return np.where(experience.open_group, to_the_end, experience.width)


def _rough_force(experience: Experience, age: Floats, width: Floats) -> Floats:
    """The force of mortality at single ages: the pilot's, joined by straight lines on the log scale."""
    known = experience.observed & ~experience.open_group
    middle = (experience.age + (width - 1) / 2)[known]
    log_force = np.log(force_of(experience.pilot[known], experience.exposure_type))
    slope = np.clip((log_force[-1] - log_force[-2]) / (middle[-1] - middle[-2]), 0, _USUAL_AGEING)
    past_the_last = np.maximum(age - middle[-1], 0)
    return np.exp(np.minimum(np.interp(age, middle, log_force) + slope * past_the_last, np.log(_HIGHEST_FORCE)))


def _stationary_lives(experience: Experience, force: Floats) -> Floats:
    """The exposure at each age (..., ages) of a population into which one life enters every year."""
    # Initial exposure counts the lives at the start of each year of age, and central exposure those half way through.
    still_to_come = force if experience.exposure_type == "initial" else force / 2
    return np.exp(-np.minimum(np.cumsum(force, axis=-1) - still_to_come, _DEEPEST_DECLINE))


def _closed_lives(experience: Experience, member: Floats, force: Floats) -> Floats:
    """Relative exposures at the ages of the closed groups, whose members are marked in `member` (groups, ages)."""
    if experience.single_ages:
        return np.ones_like(force)
    if experience.exposure is not None:
        # One divisor for all groups keeps their proportions, and takes the currency unit out of amounts.
        totals = experience.exposure[~experience.open_group] / experience.amount_per_life[experience.observed].mean()
        return _smooth_split(totals, member, _stationary_lives(experience, force))
    if experience.exposure_type == "initial":
        # A group's yearly probability is 1 - (1 - nqx)^(1/n), to which each of its n years contributes alike.
        return np.ones_like(force)
    return _stationary_lives(experience, force)


def _open_lives(experience: Experience, age: Floats, width: Floats) -> Floats:
    """Relative exposures at the ages of the open group: those of a stable population that agrees with the data.

    In a stable population each cohort outnumbers the one before it by a growth rate r, so the exposure t years into
    the group is exp(-r t) times the share who survive that long. The force of mortality continues from the last closed
    row along Kannisto's law, with slope b in its logit. Each pair (b, r) is weighted by how usual it is, by how well
    it gives the group's rate, and by how well it gives the group's size beside the ages before it.
    Rates alone are taken to come from a life table, in which r is 0.
    """
    known = np.flatnonzero(experience.observed & ~experience.open_group)
    anchor_age = experience.age[known[-1]] + (width[known[-1]] - 1) / 2
    anchor_force = min(float(force_of(experience.pilot[known[-1]], experience.exposure_type)), _HIGHEST_FORCE)
    recent = known[experience.age[known] >= min(age[0] - _ANCHOR_YEARS, experience.age[known[-1]])]
    years = np.arange(experience.age[recent[0]], age[-1] + 1)
    inside = years >= age[0]

    growth = _GROWTH if experience.has_deaths else np.zeros(1)
    force = expit(logit(anchor_force) + _AGEING[:, None, None] * (years - anchor_age))  # (slopes, 1, years)
    lives = _stationary_lives(experience, force) * np.exp(-growth[:, None] * (years - age[0]))  # (slopes, rates, years)
    size = lives[..., inside].sum(axis=-1)
    share = lives[..., inside] / size[..., None]

    misfit = ((_AGEING[:, None] - _USUAL_AGEING) / _AGEING_SD) ** 2 + ((growth - _USUAL_GROWTH) / _GROWTH_SD) ** 2
    if experience.observed[-1]:
        rate = rate_of(force, experience.exposure_type)
        group_rate = (share * rate[..., inside]).sum(axis=-1)
        chance = 0.0 if experience.lives is None else 1 / (experience.lives[-1] * experience.pilot[-1])
        misfit += np.log(group_rate / experience.pilot[-1]) ** 2 / (_RATE_MISFIT**2 + chance)
        if experience.exposure is not None:
            start, end = experience.age[recent, None], (experience.age + width)[recent, None]
            size_before = lives[..., ((years >= start) & (years < end)).any(axis=0)].sum(axis=-1)
            actual = experience.exposure[-1] / experience.exposure[recent].sum()
            misfit += (np.log(size / size_before / actual) / _SIZE_MISFIT) ** 2
    return np.tensordot(softmax(-misfit / 2), share, axes=2)


def _smooth_split(totals: Floats, member: Floats, prior: Floats) -> Floats:
    """Lives by single age that nearly sum to the totals, departing from the `prior` shape as smoothly as possible.

    The lives are prior · exp(d). Gauss-Newton steps minimise the squared errors in the logarithms of the totals, plus
    a light penalty on the second differences of d.
    """
    held = totals > 0
    member, target = member[held], np.log(totals[held])
    steps = np.diff(np.eye(prior.size), axis=0)
    curves = np.diff(steps, axis=0)
    # A little weight on slopes levels the departure off where there is no exposure, and nothing else would stop it.
    penalty = 1e-3 * (curves.T @ curves + 0.05 * steps.T @ steps)
    departure = np.interp(np.arange(prior.size), member.argmax(axis=1), target - np.log(member @ prior))
    for _ in range(30):
        lives = prior * np.exp(departure)
        share = member * lives / (member @ lives)[:, None]
        gradient = share.T @ (target - np.log(member @ lives)) - penalty @ departure
        step = np.linalg.solve(share.T @ share + penalty, gradient)
        departure += step / max(1.0, np.abs(step).max())
        if np.abs(step).max() < 1e-8:
            break
    return prior * np.exp(departure)
