"""Where a curve misses the crude rates: at one age, over a band of ages, or in total.

These checks run for every job, so they simulate nothing. Each asks for a miss that is both beyond chance and large
enough to matter, and is set so that a sound fit seldom trips it. Chance includes any correlation between neighbouring
ages that the fit allows for.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from methods.arrays import Floats, Indices, Mask
from methods.fit import Fit
from methods.likelihood import unit_deviance
from methods.sampling.correlated import correlation_of, variance_of_sums
from methods.sampling.residuals import crude_spread, standardised
from methods.sampling.scatter import MOST_FROM_DUPLICATES, Scatter, deviance_residuals

_MEDIAN_NORMAL_STEP = 0.954
"""The median absolute difference of two standard normal variables."""
_SMALLEST_RATE = 1e-12

_GROSS_RATIO, _GROSS_SCORE = 1.5, 4.5
"""One age is missed grossly if it is out by this factor, and by this many standard deviations."""
_DISCOUNTED_GROSS_SCORE = 3.9
"""And by this many, once the scatter of the deaths at other ages is allowed for."""
_NEIGHBOURS = 10
_INFANT_SCORE = 2.0
"""Where infancy stands out a smooth curve is expected to fall short of it, so less evidence will do."""

_SHORTEST_RUN, _RUN_SHARE, _RUN_SCORE = 4, 0.1, 5.0
"""A run of residuals of one sign counts from this length, this share of the rate, and this many standard deviations."""

_BAND_ROWS = (3, 4, 5, 6, 8, 10, 15, 20)
_BAND_GROUPS = (1, 2, 3, 4)
_MOST_BANDS = 3
_BAND_SCORE = 3.9
"""Standard deviations. The worst of a sound fit's several hundred bands passes this once or twice in a hundred."""
_FURTHER_BAND_SCORE = 3.3
"""Once one band has shown the fit to be unsound, others are named from this score: p = 0.001 for a given band."""
_THIN_END = 0.05
"""A band runs on to the end of the data if the ages between expect less than this share of its deaths."""
_BAND_SHARE = 0.05
"""How far actual must be from expected deaths, as a share."""
_YOUNGEST_SHARE, _YOUNGEST_DEATHS = 0.25, 30
"""An excess of this share at the youngest ages, over at least this many expected deaths, is not put down to duplicates.

Pensioners' rates often level off there, because the sick retire first, and that is where a smooth curve misses most.
It is one place and one direction, so it adds few false alarms.
"""
_EVIDENT_DISPERSION = 1.5
_NOISE_MARGIN = 1.15
"""Scatter measured on a few dozen ages is itself uncertain by about this factor."""
_LEAST_FREEDOM = 0.2
"""A fit that leaves a band less than this share of its variance has matched it by construction."""

_TOTAL_SHARE, _TOTAL_SHARE_OF_RATES, _TOTAL_SCORE = 0.02, 0.1, 3.0


class Band(NamedTuple):
    """Consecutive ages, with their actual and expected deaths. The last age is infinite in an open group."""

    first_age: float
    last_age: float
    actual: float
    expected: float


def name_band(first_age: float, last_age: float) -> str:
    """Ages for a message: ``55 to 60``, or ``80 and over``."""
    return f"{first_age:g} and over" if np.isinf(last_age) else f"{first_age:g} to {last_age:g}"


@dataclass(frozen=True, eq=False)
class Misfit:
    """The checks of one fit. Arrays are over the observed rows."""

    fit: Fit

    def gross_ages(self) -> Mask:
        """The rows whose crude rate is far from the curve, in ratio and beside the noise."""
        ratio, score = self.crude / self.fitted, np.abs(self._scores)
        far = (ratio > _GROSS_RATIO) | (ratio < 1 / _GROSS_RATIO)
        gross = far & (score > _GROSS_SCORE)
        if not self.fit.experience.has_deaths:
            noise = self._noise(self._scores, least=1.0)
            gross &= score > _GROSS_SCORE * noise * (_NOISE_MARGIN if noise**2 > _EVIDENT_DISPERSION else 1.0)
        elif (rows := np.flatnonzero(gross)).size:
            gross[rows] = self._scatter.discounted(score[rows], rows, rows + 1) > _DISCOUNTED_GROSS_SCORE
        if self.fit.experience.has_infancy and ratio[0] > 1:
            gross[0] = far[0] and score[0] > _INFANT_SCORE
        return gross

    def worst_run(self) -> Floats:
        """The ages of the worst run of residuals of one sign, if it is far beyond the noise; else none."""
        z = standardised(self.fit)[self._observed]
        noise = self._noise(z, least=1.0 if self.fit.experience.has_deaths else 1e-9)
        excess = self.crude - self.fitted
        starts = np.r_[0, np.flatnonzero(np.diff(z > 0)) + 1]
        length = np.diff(starts, append=z.size)
        run_z, run_excess, run_rate = np.abs(np.add.reduceat([z, excess, self.fitted], starts, axis=1))
        material = (length >= _SHORTEST_RUN) & (run_excess > _RUN_SHARE * run_rate)
        in_run = np.repeat(np.eye(starts.size), length, axis=1)  # (runs, rows)
        score = np.where(material, run_z / (noise * np.sqrt(self._variance(in_run))), 0)
        worst = score.argmax()
        return self.age[starts[worst] :][: length[worst]] if score[worst] > _RUN_SCORE else np.array([])

    def failed_bands(self) -> list[Band]:
        """The worst bands of ages that fail actual over expected, in order of age and not overlapping. It needs deaths.

        A band's score is the signed root of the deviance of its total deaths, which is nearly normal even for few
        deaths. Fitting draws the curve towards the deaths: the residuals are (I - H) times the noise, for the hat
        matrix H. So the score is divided by the share of the band's standard deviation that fitting leaves. It is then
        discounted for any overdispersion that the scatter between neighbouring ages shows.
        """
        fit, observed = self.fit, self._observed
        deaths, exposure = (values[observed] for values in fit.experience.counts())
        spread = crude_spread(fit)[observed]
        first, end = _bands(deaths.size, _BAND_ROWS if fit.experience.single_ages else _BAND_GROUPS)

        def by_band(values: Floats) -> Floats:
            running = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
            return running[end] - running[first]

        actual, expected = by_band(deaths), by_band(exposure * self.fitted)
        variance = by_band((exposure * spread) ** 2)
        score = np.abs(deviance_residuals(actual, expected, variance))
        score[np.abs(actual - expected) <= _BAND_SHARE * expected] = 0
        if score.max() < np.sqrt(_LEAST_FREEDOM) * _BAND_SCORE:  # No band can fail, whatever the hat matrix.
            return []
        # Row i holds what one standard deviation of noise at each age adds to the excess deaths at age i.
        response = exposure[:, None] * (np.eye(deaths.size) - fit.hat[np.ix_(observed, observed)]) * spread
        score /= np.sqrt(np.maximum(self._variance(by_band(response)) / variance, _LEAST_FREEDOM))
        if score.max() <= _BAND_SCORE:
            return []

        judged = score > _FURTHER_BAND_SCORE
        if self._scatter.dispersion < MOST_FROM_DUPLICATES:
            judged &= ~((first == 0) & (expected > _YOUNGEST_DEATHS) & (actual > (1 + _YOUNGEST_SHARE) * expected))
        score[judged] = self._scatter.discounted(score[judged], first[judged], end[judged])
        bands: list[Band] = []
        while score.max() > (_FURTHER_BAND_SCORE if bands else _BAND_SCORE) and len(bands) < _MOST_BANDS:
            worst = score.argmax()
            bands.append(self._band(first[worst], end[worst]))
            score[(first < end[worst]) & (end > first[worst])] = 0
        return sorted(bands)

    def _band(self, first: int, end: int) -> Band:
        """The band of these rows, with any thin end of the data beyond them, whose rates are no better known."""
        experience = self.fit.experience
        deaths, exposure = (values[self._observed] for values in experience.counts())
        expected = exposure * self.fitted
        little = _THIN_END * expected[first:end].sum()
        first = 0 if expected[:first].sum() < little else first
        end = expected.size if expected[end:].sum() < little else end
        last_age = experience.last_age[self._observed][end - 1]
        return Band(self.age[first], last_age, deaths[first:end].sum(), expected[first:end].sum())

    def biased_totals(self) -> tuple[float, float] | None:
        """Actual and expected deaths, if they differ materially. For rates alone, the sums of the rates."""
        experience = self.fit.experience
        if experience.lives is None:
            weight, share = np.ones(self.age.size), _TOTAL_SHARE_OF_RATES
            spread = experience.pilot[self._observed] / np.sqrt(experience.notional_deaths[self._observed])
            # A few wild rates at thin ages can be most of the sum. A second difference has six times their variance.
            local = np.pad(np.abs(np.diff(self.crude, 2)) / np.sqrt(6), 1, mode="edge")
            spread = np.maximum(spread, local)
        else:
            weight, share = experience.lives[self._observed], _TOTAL_SHARE
            spread = crude_spread(self.fit)[self._observed]
        actual, expected = float(weight @ self.crude), float(weight @ self.fitted)
        tolerable = max(_TOTAL_SCORE * float(np.sqrt(self._variance(weight * spread))), share * actual)
        return (actual, expected) if abs(actual - expected) > tolerable else None

    def _variance(self, weights: Floats) -> Floats:
        """Of sums of the rows' standardised noise, with weights (..., rows)."""
        return variance_of_sums(weights, correlation_of(self.fit), np.ones(self.age.size, dtype=bool))

    @cached_property
    def _scatter(self) -> Scatter:
        return Scatter.of(self.fit)

    @cached_property
    def age(self) -> Floats:
        return self.fit.experience.age[self._observed]

    @cached_property
    def crude(self) -> Floats:
        return self.fit.experience.crude[self._observed]

    @cached_property
    def fitted(self) -> Floats:
        """Strictly inside the range of a rate, so that any crude rate has a finite deviance."""
        return np.clip(self.fit.fitted[self._observed], _SMALLEST_RATE, self.fit.experience.limit - _SMALLEST_RATE)

    @property
    def _observed(self) -> Mask:
        return self.fit.experience.observed

    @cached_property
    def _scores(self) -> Floats:
        """Deviance residuals, which unlike Pearson's are not thrown by one death where few were expected."""
        experience = self.fit.experience
        binomial = experience.has_deaths and experience.exposure_type == "initial"
        if experience.effective_exposure is not None:
            exposure = experience.effective_exposure[self._observed]
        else:
            # One wild rate makes its neighbourhood look noisy, which must not excuse it.
            deaths = experience.notional_deaths[self._observed]
            around = sliding_window_view(np.pad(deaths, _NEIGHBOURS, mode="edge"), 2 * _NEIGHBOURS + 1)
            exposure = np.maximum(deaths, np.median(around, axis=1)) / experience.pilot[self._observed]
        deviance = exposure * unit_deviance(self.crude, self.fitted, binomial=binomial)
        return np.sign(self.crude - self.fitted) * np.sqrt(np.maximum(deviance, 0))

    def _noise(self, scores: Floats, least: float) -> float:
        """The scores' standard deviation from their own differences: it takes in overdispersion, and little misfit."""
        usual_step = _MEDIAN_NORMAL_STEP * np.sqrt(1 - correlation_of(self.fit))
        return max(float(np.median(np.abs(np.diff(scores))) / usual_step), least)


@cache
def _bands(rows: int, lengths: tuple[int, ...]) -> tuple[Indices, Indices]:
    """The first row of every band of these lengths, and the row after its last."""
    pairs = [(first, first + length) for length in lengths for first in range(rows - length + 1)]
    first, end = np.array(pairs).T
    return first, end
