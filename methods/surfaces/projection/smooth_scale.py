"""A smooth scale of improvement: a model's own, without what belongs only to the population that it was fitted to.

Everything here is a yearly change in the log rate, (ages, years), or a *level*, the running sum of such changes. It is
levels that are smoothed over the years, so that the improvement over any long span is kept.

    cohort part, all years:        single years of birth are removed, and a moving average leaves the broad waves
    age and period, all years:     smoothed over age, with infancy apart
    age and period, fitted years:  single years are removed, and the rest is smoothed into the projection's first pace
"""

import numpy as np
from scipy.ndimage import convolve1d, median_filter

from methods.arrays import Floats
from methods.surfaces.fit import SurfaceFit
from methods.surfaces.projection.improvement import Changes, changes_in, levels, with_earlier_years

_STIFFNESS = 100.0
"""Whittaker's λ on second differences. It halves a wave of 2π λ^¼ = 20 years, and keeps 94% of one of 40."""
_HALF_WIDTH = 13
"""Of Henderson's average, which so has 27 terms. It keeps 93% of a wave of 30 years, and 1% of one of 10."""
_MEDIAN_TERMS = 5
"""A running median of this many removes one year that stands out, or two together, such as 1919 and 1920."""
_REACH = 2 * _HALF_WIDTH + _MEDIAN_TERMS // 2
"""The years on either side on which a smoothed cohort level depends. So it does not depend on the last projected."""
_ENOUGH_DEATHS = 100
"""Over all the years. An age with this many has half the say of one with plenty, and follows its neighbours more."""
_LONGEST_OPEN_GROUP = 20.0
"""The most years by which the lives of an open group are taken to be older than its first age."""


def smooth_past(fit: SurfaceFit) -> Floats:
    """The change into each fitted year after the first, (ages, years - 1)."""
    past, ahead = changes_in(fit.grid, fit.trend, fit.fitted.cohort), _changes_ahead(fit, _REACH)
    by_age = across_ages(fit) @ np.hstack([past["age_period"], ahead["age_period"][:, :1]])
    age_period = _leading_into(by_age[:, :-1], by_age[:, -1:])
    if "cohort" not in past:
        return age_period
    return age_period + _broad_waves(np.hstack([past["cohort"], ahead["cohort"]]))


def smooth_future(fit: SurfaceFit, own: Changes) -> Changes:
    """The model's `own` projected changes, in their parts. That by age and period is smooth over the years already."""
    smooth = {"age_period": across_ages(fit) @ own["age_period"]}
    if "cohort" in own:
        years = own["cohort"].shape[1]
        past, ahead = changes_in(fit.grid, fit.trend, fit.fitted.cohort), _changes_ahead(fit, years + _REACH)
        smooth["cohort"] = _broad_waves(np.hstack([past["cohort"], ahead["cohort"]]))[:, -years:]
    return smooth


def across_ages(fit: SurfaceFit) -> Floats:
    """The matrix (ages, ages) that smooths over age: (W + λ D'HD)⁻¹ W, which leaves a straight line as it is.

    D takes second divided differences and H holds the years of age that each row stands for, so that groups are
    smoothed as single ages are. A first row that holds age 0 keeps its own pace, which is unlike childhood's.
    """
    grid, surface = fit.grid, fit.grid.surface
    age, smoother = grid.middle_ages.copy(), np.eye(surface.ages.size)
    if surface.has_open_group:  # Its lives are, on average, about as much older as their expectation of life.
        age[-1] += min(np.exp(-fit.trend[-1, -1]), _LONGEST_OPEN_GROUP)
    rows = slice(int(surface.ages[0] == 0), None)
    age, deaths = age[rows], grid.deaths.sum(axis=1)[rows] + 1
    spans, say = np.gradient(age), deaths / (deaths + _ENOUGH_DEATHS)
    weights = np.diag(spans * say / say.max())
    slopes = np.diff(np.eye(age.size), axis=0) / np.diff(age)[:, None]
    bends = np.diff(slopes, axis=0) / np.sqrt(spans[1:-1, None])
    smoother[rows, rows] = np.linalg.solve(weights + _STIFFNESS * bends.T @ bends, weights)
    return smoother


def _changes_ahead(fit: SurfaceFit, years: int) -> Changes:
    onward = fit.onward(years)
    return changes_in(fit.grid, onward.centre, onward.cohort)


def _broad_waves(changes: Floats) -> Floats:
    """The cohort part, less its last `_REACH` years. At one age, each year is the next year of birth."""
    level = with_earlier_years(levels(changes), _REACH, _HALF_WIDTH)
    return np.diff(_henderson(_without_spikes(level))[:, _REACH:-_REACH])


def _leading_into(changes: Floats, pace: Floats) -> Floats:
    """Whittaker's smoothing of the level, held to its value in the last year and to `pace` (ages, 1) in the next."""
    years = changes.shape[1]
    level = levels(np.hstack([changes, np.repeat(pace, _REACH, axis=1)]))
    seen = _without_spikes(with_earlier_years(level, _REACH, _HALF_WIDTH))[:, _REACH : _REACH + years]
    held = level[:, years : years + 2]
    bends = np.diff(np.eye(years + 2), 2, axis=0)
    penalty = _STIFFNESS * bends.T @ bends
    free = np.linalg.solve(np.eye(years) + penalty[:years, :years], seen.T - penalty[:years, years:] @ held.T).T
    return np.diff(np.hstack([free, held[:, :1]]))


def _without_spikes(level: Floats) -> Floats:
    """The median is taken about the trend, on whose slope it would otherwise only move a spike to its neighbours."""
    trend = _henderson(level)
    return trend + median_filter(level - trend, size=(1, _MEDIAN_TERMS))


def _henderson(level: Floats) -> Floats:
    """The smoothest moving average that leaves a cubic as it is (Henderson, 1916). With n = half-width + 2,

    weight(j) ∝ ((n - 1)² - j²) (n² - j²) ((n + 1)² - j²) (3n² - 16 - 11j²)
    """
    n, squares = _HALF_WIDTH + 2, np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1.0) ** 2
    weights = ((n - 1) ** 2 - squares) * (n**2 - squares) * ((n + 1) ** 2 - squares) * (3 * n**2 - 16 - 11 * squares)
    return convolve1d(level, weights / weights.sum(), axis=1, mode="nearest")
