"""Whether projected rates could be those of any human population, whatever model or settings made them.

The limits are wide. They catch what is absurd, and are no forecast.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from methods.arrays import Floats, Mask
from methods.columns import name_ages, named_runs
from methods.notices import Notice
from methods.rates import rate_of
from methods.surfaces.projection import Projected
from methods.surfaces.projection.expectancies import PENSION_AGE
from methods.surfaces.projection.improvement import levels, with_earlier_years
from methods.surfaces.projection.pandemic import share_left

_SPIKE_YEARS = 2
_LAST_TREND_YEARS = 9
"""A line of medians through this many years passes over a spike among them."""
_ADULT, _CENTENARIAN = 35, 100
"""Between these ages mortality rises everywhere. From the second on, even a nation's deaths are too few to show it."""
_FALL_WITH_AGE = 0.1
"""Below the highest rate of a younger adult."""
_FALL_AT_THE_OLDEST = 0.5
_OLD_AGES = (90, 100, 110, 120)
_LEAST_FORCE = (0.02, 0.12, 0.2, 0.2)
_MOST_FORCE = (0.8, 1.5, 2.5, 5.0)
"""At `_OLD_AGES`. Nations' forces are about 0.15, 0.45 and 0.8 at the first three, and barely change past 100."""
_FASTEST_FALL, _FAST_YEARS, _FASTEST_FALL_LATER = 0.08, 20, 0.03
"""Yearly, in the log rate. Only children's rates have kept the first pace for so many years, while catching up."""
_LONG_RUN = 10
"""The fewest years over which a pace is judged."""
_RISEN, _FASTEST_RISE = 1.15, 0.003
"""A rate over its base, or its yearly rise if that comes to more. Less may be one cohort following another."""
_GAIN_AGES, _GAIN_AT_ONCE, _GAIN_EACH_YEAR = (0, PENSION_AGE), (2.5, 2.0), (0.225, 0.137)
"""The most years that an expectancy may gain, by age: in half a century, 14 at birth and 9 at 65."""
_LOSS = 0.5
"""The most years that it may lose."""
_PASSING_YEARS = 10
"""From the start of a pandemic that the user asks for. An expectancy may well fall in them."""
_LAST_AGE, _LAST_FORCE = 110, 1.0
"""For a rough expectancy, a table that ends sooner runs straight to this force at this age (Coale and Kisker, 1990)."""


@dataclass(frozen=True, eq=False)
class _Rates:
    """A central projection's force of mortality, (ages, years), from the base year on. Cells not judged are NaN."""

    projected: Projected
    force: Floats

    @property
    def age(self) -> Floats:
        return self.projected.age

    @property
    def year(self) -> Floats:
        return np.r_[self.projected.base_year, self.projected.year]

    @property
    def ahead(self) -> Floats:
        return self.year - self.year[0]

    def place(self, wrong: Mask) -> tuple[str, Floats]:
        """Words for the ages and the first year in which any of these cells lie, and those ages."""
        ages = self.age[wrong.any(axis=1)]
        runs = named_runs(ages)
        named = f"ages {runs[0]}" if len(runs) == 1 < len(ages) else name_ages(ages)
        return f"At {named}, first in {self.year[wrong.any(axis=0)][0]:g}", ages


def implausibilities(projected: Projected, judged: Mask | None = None) -> list[Notice]:
    """What is wrong, without its cure. `judged` (ages, projected years) marks the cells that matter, if not all do."""
    force = _lasting_force(projected)
    if judged is not None:
        force[:, 1:][~judged] = np.nan
    rates = _Rates(projected, force)
    checks = (_expectancy, _falling_with_age, _oldest_ages, _falling_fast, _rising)
    return [found for check in checks for found in check(rates)]


def _lasting_force(projected: Projected) -> Floats:
    """From the base year on, without the spike that one or two years of birth make as they pass through an age.

    A running median over the years leaves any steady change as it is. Beyond the last year it has their trend.
    """
    fit, centre = projected.fit, projected.estimate.centre
    before = centre[:, :1] + fit.trend[:, -_SPIKE_YEARS - 1 : -1] - fit.trend[:, -1:]
    backwards = with_earlier_years(np.hstack([before, centre])[:, ::-1], _SPIKE_YEARS, _LAST_TREND_YEARS)
    lasting = median_filter(backwards[:, ::-1], size=(1, 2 * _SPIKE_YEARS + 1))
    return np.exp(fit.grid.log_force(fit.grid.rate(lasting[:, _SPIKE_YEARS:-_SPIKE_YEARS])))


def _expectancy(rates: _Rates) -> Iterator[Notice]:
    """The period expectancy at the youngest age, and at `PENSION_AGE`."""
    settings = rates.projected.settings
    since_pandemic = rates.year - settings.pandemic_year
    passing = (settings.pandemic_half_life is not None) & (since_pandemic >= 0) & (since_pandemic < _PASSING_YEARS)
    for age in dict.fromkeys([rates.age[0], *rates.age[rates.age >= PENSION_AGE][:1]]):
        expectancy = _rough_expectancy(rates, age)
        at_once, each_year = (np.interp(age, _GAIN_AGES, each) for each in (_GAIN_AT_ONCE, _GAIN_EACH_YEAR))
        gain = expectancy - expectancy[0]
        beyond = np.fmax(gain - at_once - each_year * rates.ahead, np.where(passing, 0, -gain - _LOSS))
        if (beyond > 0).any():
            worst = np.nanargmax(beyond)
            verdict = "faster than any nation has kept up" if gain[worst] > 0 else "a lasting fall"
            yield Notice(
                "expectancy_implausible",
                f"The period life expectancy at age {age:g} goes from about {expectancy[0]:.1f} years in "
                f"{rates.year[0]:g} to {expectancy[worst]:.1f} in {rates.year[worst]:g}, which is {verdict}.",
                ages=[age],
            )
            return


def _rough_expectancy(rates: _Rates, from_age: float) -> Floats:
    """In each year, with each row's force held until the next row. An open group is left to `_oldest_ages`."""
    surface = rates.projected.fit.grid.surface
    rows = slice(None, -1 if surface.has_open_group else None)
    age, force = rates.age[rows], rates.force[rows]
    end = rates.age[-1] if surface.has_open_group else 2 * age[-1] - age[-2]
    later = np.arange(end, max(end, _LAST_AGE) + 1)
    way = np.minimum((later - age[-1]) / max(_LAST_AGE - age[-1], 1), 1)[:, None]
    age, force = np.r_[age, later], np.vstack([force, force[-1] ** (1 - way) * _LAST_FORCE**way])
    met = force[age >= from_age] * np.diff(age, append=np.inf)[age >= from_age, None]
    alive = np.exp(-np.cumsum(np.vstack([np.zeros(rates.year.size), met]), axis=0))
    return (-np.diff(alive, axis=0) / force[age >= from_age]).sum(axis=0)


def _falls_with_age(rates: _Rates) -> Floats:
    """The share by which each projected cell lies below the highest of the adult ages, to 99, that come before it."""
    is_adult = (rates.age >= _ADULT) & (rates.age < _CENTENARIAN)
    highest = np.fmax.accumulate(np.where(is_adult[:, None], rates.force, np.nan))
    return np.where(rates.ahead > 0, 1 - rates.force / highest, np.nan)


def _falling_with_age(rates: _Rates) -> Iterator[Notice]:
    falls = _falls_with_age(rates)
    wrong = (falls > _FALL_WITH_AGE) & (rates.age < _CENTENARIAN)[:, None]
    if wrong.any():
        place, ages = rates.place(wrong)
        yield Notice(
            "projection_falls_with_age",
            f"{place}, the projected rates are below those of younger adults, by up to {falls[wrong].max():.0%}.",
            ages=ages,
        )


def _oldest_ages(rates: _Rates) -> Iterator[Notice]:
    """An open group's lives are older than its first age, so it has only the limit of the very oldest above it."""
    age = rates.projected.fit.grid.middle_ages
    least, most = (np.exp(np.interp(age, _OLD_AGES, np.log(each)))[:, None] for each in (_LEAST_FORCE, _MOST_FORCE))
    if rates.projected.fit.grid.surface.has_open_group:
        most[-1] = max(most[-1, 0], _MOST_FORCE[-2])
    excess = np.where((age >= _OLD_AGES[0])[:, None], np.fmax(least / rates.force, rates.force / most), np.nan)
    of_centenarians = np.where((age >= _CENTENARIAN)[:, None], _falls_with_age(rates), np.nan)
    excess = np.fmax(excess, of_centenarians / _FALL_AT_THE_OLDEST)
    wrong = (excess > 1) & (rates.ahead > 0)
    if wrong.any():
        place, ages = rates.place(wrong)
        row, column = np.unravel_index(np.where(wrong, excess, 0).argmax(), wrong.shape)
        yield Notice(
            "oldest_ages_implausible",
            f"{place}, the projected rates are beyond belief for lives so old: the chance of dying within a year is "
            f"{rate_of(rates.force[row, column]):.1%} at age {rates.age[row]:g} in {rates.year[column]:g}.",
            ages=ages,
        )


def _falling_fast(rates: _Rates) -> Iterator[Notice]:
    """A quick start that a long-term rate soon ends is allowed, so the first years are judged only if they are all."""
    ahead = rates.ahead
    most = _FASTEST_FALL * np.minimum(ahead, _FAST_YEARS) + _FASTEST_FALL_LATER * np.maximum(ahead - _FAST_YEARS, 0)
    fall = np.log(rates.force[:, :1] / rates.force)
    wrong = (fall > most) & (ahead >= np.clip(ahead[-1], _LONG_RUN, _FAST_YEARS))
    if wrong.any():
        place, ages = rates.place(wrong)
        pace = -np.expm1(-(fall / np.maximum(ahead, 1))[wrong].max())
        yield Notice(
            "projection_falls_fast",
            f"{place}, the projected rates have fallen too fast for too long to be believed: by up to "
            f"{pace:.0%} a year.",
            ages=ages,
        )


def _rising(rates: _Rates) -> Iterator[Notice]:
    """As much of a rise as the user asks for, by a long-term rate, an addition or a pandemic, is no surprise."""
    projected, settings = rates.projected, rates.projected.settings
    imposed = settings.imposed_on({"age_period": np.zeros(projected.rate.shape)}, projected.fit.grid.middle_ages)
    asked = np.exp(levels(np.maximum(imposed["age_period"], 0)))
    if settings.pandemic_half_life is not None and projected.pandemic_excess:
        left = share_left(rates.year, settings.pandemic_year, settings.pandemic_half_life)
        asked *= 1 + projected.pandemic_excess * left
    risen = rates.force / rates.force[:, :1]
    most = asked * np.maximum(_RISEN, np.exp(_FASTEST_RISE * rates.ahead))
    wrong = (risen > most) & (rates.age < _CENTENARIAN)[:, None]
    if wrong.any():
        place, ages = rates.place(wrong)
        rise = risen[wrong].max() - 1
        text = f"{place}, the projected rates are well above the underlying ones of {rates.year[0]:g}"
        yield Notice("projection_rises", f"{text}: by up to {rise:,.0%}.", ages=ages)
