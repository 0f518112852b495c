"""What was read against what human mortality can be. A wrong column or unit seldom gives a possible table."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from methods.arrays import Floats
from methods.experience import Experience
from methods.notices import Notice, key
from runner.reading.account import Ages, age_spans, rows_of

_LOWEST, _HIGHEST = 1 / 12, 40
"""The bounds of a table's level, as multiples of `_typical`. Newly insured women lie near a quarter of it, and young
adults of the eighteenth century near twenty times it. A mistaken percentage is out by a hundred."""
_OLDEST_LIFE = 122
_ADULT, _PLATEAU = 40, 100
"""Between these ages mortality rises in every population."""
_LONG_SPAN, _HARDLY_HIGHER = 15, 1.1
"""Over so many adult ages, the older half's mortality is about twice the younger half's, and always over this."""
_ENOUGH_DEATHS = 20
"""With fewer, chance alone can make a table look wrong."""
_SMALLEST_RADIX = 10_000
"""A real study may well start with a round 1,000 lives."""
_LIKE_MONEY = 500
"""Times the variance of counts. A large nation's cohorts and misreported ages give tens."""


def _typical(age: Floats) -> Floats:
    """A round Makeham curve with a term for infancy, near a rich country's mortality in about 1990."""
    return np.minimum(0.008 * np.exp(-2 * age) + 0.0003 + 0.00003 * np.exp(0.095 * age), 0.6)


def _middle(rows: list[Ages]) -> Floats:
    """An age that stands for each row. Most lives in an open group are within a few years of its start."""
    return np.array([first + (5 if width == math.inf else (width - 1) / 2) for first, width in rows])


def level(rates: Mapping[Ages, float]) -> float:
    """The median multiple of the typical rate, over the ages with a rate above 0."""
    positive = {ages: rate for ages, rate in rates.items() if rate > 0}
    if not positive:
        return 1
    return float(np.median(np.array(list(positive.values())) / _typical(_middle(list(positive)))))


def is_possible_level(rates: Mapping[Ages, float]) -> bool:
    """Whether yearly rates are of a size that some population has had."""
    return _LOWEST <= level(rates) <= _HIGHEST


def implausible(experience: Experience) -> list[Notice]:
    """A warning for each way in which these data are unlike mortality."""
    checks = (_of_level, _of_slope, _of_ages, _of_last_row, _of_zeros, _of_radix)
    return [warning for check in checks for warning in check(experience)]


def like_money(experience: Experience) -> Iterator[Notice]:
    """For deaths that nothing declares to be counts or amounts."""
    if not (experience.has_deaths and experience.single_ages) or experience.counts()[0].mean() <= _LIKE_MONEY:
        return
    scatter, setting = experience.replace(amounts=True).amount_per_life[0], key("dataset.amounts")
    if scatter > _LIKE_MONEY:
        yield Notice(
            "deaths_like_money",
            f"the deaths vary about {scatter:,.0f} times as much as counts would. If they are sums of money, set "
            f"{setting}=true, or most intervals will be far too narrow. If not, set {setting}=false.",
        )


def _of_level(experience: Experience) -> Iterator[Notice]:
    rows = rows_of(experience)
    young = experience.crude[(experience.age < 70) & experience.observed]
    if young.size and np.median(young) > 0.2:
        yield Notice("level_implausible", "most rates below age 70 are over 20%. Check the columns and their units.")
        return
    multiple = level(dict(zip(rows, experience.crude.tolist(), strict=True)))
    if experience.has_deaths:  # totals, since a few lives give rates of 0 or far too much
        deaths, exposure = experience.counts()
        expected = float(exposure @ _typical(_middle(rows)))
        if max(deaths.sum(), expected) < _ENOUGH_DEATHS:
            return
        multiple = deaths.sum() / expected
    elif (experience.crude == 0).sum() > experience.observed.sum() / 4:
        multiple = min(multiple, 1)
    if multiple > _HIGHEST:
        yield Notice(
            "level_implausible",
            f"the rates are about {multiple:,.0f} times those usual at these ages. Check the columns and their "
            "units, and that the ages are not codes.",
        )
    elif multiple < _LOWEST:
        yield Notice(
            "level_implausible",
            f"the rates are about {multiple:.1g} of those usual at these ages. Unless they are for one cause of "
            "death, check the columns and their units.",
        )


def _of_slope(experience: Experience) -> Iterator[Notice]:
    adult = np.flatnonzero(experience.observed & (experience.age >= _ADULT) & (experience.age < _PLATEAU))
    if adult.size < 4 or np.ptp(experience.age[adult]) < 5:
        return
    younger, older = np.array_split(adult, 2)
    if experience.has_deaths:
        deaths, exposure = experience.counts()
        expected = deaths[adult].sum() * exposure[older].sum() / exposure[adult].sum()  # were the rate flat
        falls = deaths[older].sum() < min(expected - 3 * math.sqrt(expected), 0.95 * expected)
    else:
        rates = experience.crude
        steadily = (np.diff(rates[adult]) < 0).mean() > 0.8
        falls = steadily and rates[older].mean() < rates[younger].mean()
    first, last = experience.age[adult[[0, -1]]]
    is_flat = not experience.has_deaths and last - first >= _LONG_SPAN and _is_flat(experience.crude[adult])
    if falls or is_flat:
        yield Notice(
            "slope_implausible",
            f"the rates {'fall' if falls else 'hardly change'} from age {first:g} to {last:g}, where mortality rises. "
            "Check the columns and the ages.",
            ages=experience.age[adult],
        )


def _is_flat(rates: Floats) -> bool:
    """As an improvement scale or a lapse rate may be. Rates with zeros among them are too noisy to tell."""
    younger, older = np.array_split(rates, 2)
    return bool(rates.all() and older.mean() < _HARDLY_HIGHER * younger.mean())


def _of_ages(experience: Experience) -> Iterator[Notice]:
    beyond = experience.age > _OLDEST_LIFE
    if beyond.all() or (experience.deaths is not None and experience.deaths[beyond].sum() > 0):
        yield Notice(
            "ages_implausible",
            f"there are data at {age_spans(experience.age[beyond])}, and nobody is known to have lived beyond "
            f"{_OLDEST_LIFE}. Check that these are ages and not codes.",
            ages=experience.age[beyond],
        )


def _of_last_row(experience: Experience) -> Iterator[Notice]:
    """An open group that is labelled as one age holds far more lives than the ages before it lead to."""
    (*_, (before, width_before), (last, width)) = rows_of(experience)
    if not experience.has_deaths or width != width_before or last != before + width or last < 70:
        return
    deaths, exposure = experience.counts()
    lives_jump = exposure[-3] >= exposure[-2] and exposure[-1] > 1.3 * exposure[-2]
    deaths_jump = deaths[-1] > max(_ENOUGH_DEATHS, 1.5 * deaths[-2])
    if lives_jump and deaths_jump:
        yield Notice(
            "last_age_like_group",
            f"the last row has {exposure[-1] / max(exposure[-2], 1):.1f} times the exposure of the one before. If "
            f"it holds everyone aged {last:g} or over, give its age as {last:g}+, in the file or in "
            f"{key('dataset.labels')}.",
            ages=[last],
        )


def _of_zeros(experience: Experience) -> Iterator[Notice]:
    if experience.has_deaths:
        return
    age, rates = experience.age[experience.observed], experience.crude[experience.observed]
    positive = np.flatnonzero(rates > 0)
    if not positive.size:
        yield Notice("zero_rates", "every rate is 0. They may have been rounded; use more decimal places.")
    elif (ending := age[positive[-1] + 1 :]).size and rates[positive[-1]] > 0.1:
        yield Notice(
            "zero_rates",
            f"the rate is 0 at {age_spans(ending)}, and is read as observed. If nobody was exposed there, "
            "leave it blank.",
            ages=ending,
        )
    elif positive[0] >= 3 and np.allclose(rates * 1000, np.round(rates * 1000)):
        yield Notice(
            "zero_rates",
            f"the rates at {age_spans(age[: positive[0]])} are 0, and none has over three decimal places. If they "
            "were rounded, use more places.",
            ages=age[: positive[0]],
        )


def _of_radix(experience: Experience) -> Iterator[Notice]:
    if not experience.has_deaths:
        return
    deaths, exposure = experience.counts()
    round_start = exposure[0] >= _SMALLEST_RADIX and math.log10(exposure[0]).is_integer()
    if round_start and (deaths[:-1] > 1).any() and np.allclose(exposure[:-1] - deaths[:-1], exposure[1:], 0, 1.5):
        yield Notice(
            "counts_not_observed",
            f"the exposure starts at {exposure[0]:,.0f} and falls by the deaths alone, as a life table's lx does. "
            "If these are not observed lives, intervals and tests made from them mean nothing.",
        )
