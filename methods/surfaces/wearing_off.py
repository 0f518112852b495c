"""Whether selection has worn off where a select table takes it to have, judged from the deaths and not from a model.

Lives of one attained age die at one rate once selection has gone, whatever their duration. So the test is of a trend in
log duration among the cells of each attained age: the score test of b = 0 in

    η = level(attained age) + b log(policy year)

which is Mantel's stratified test of trend.
"""

from dataclasses import dataclass

import numpy as np

from methods.surfaces.fit import SurfaceFit
from methods.surfaces.grid import Grid
from methods.surfaces.select import policy_years, reached_ages, select_period

_EVIDENT = 2.58
"""Standard errors. Chance alone gives such a trend, up or down, once in a hundred tables."""
_MATERIAL = 0.05
"""In the log force, from the first of the durations to the last."""
_FEW_DURATIONS = 10
"""Selection is still plain at this duration in nearly every published table that follows it so far."""
_LAST_SHARE = 1 / 3
"""Of the durations: those that show whether selection is still wearing off at their end."""


@dataclass(frozen=True)
class Trend:
    """The change in the log force, at a fixed attained age, over the policy years from `first` to `last`."""

    first: int
    last: int
    change: float
    error: float

    @property
    def matters(self) -> bool:
        return abs(self.change) > max(_EVIDENT * self.error, _MATERIAL)

    def __str__(self) -> str:
        direction = "rise" if self.change > 0 else "fall"
        return (
            f"at the same attained age, the rates {direction} by about {abs(np.expm1(self.change)):.0%} from policy "
            f"year {self.first} to {self.last}"
        )


def trend_after(grid: Grid, period: int, dispersion: float) -> Trend:
    """Over the policy years after `period`. It is 0, with an infinite error, if no age is reached at two of them."""
    policy_year = np.broadcast_to(policy_years(grid.surface), grid.shape)
    cells = grid.observed & (policy_year > period)
    if grid.surface.has_open_group:
        cells[-1] = False
    if not cells.any():
        return Trend(period + 1, period + 1, 0.0, np.inf)
    first, last = int(policy_year[cells].min()), int(policy_year[cells].max())

    _, same_age = np.unique(reached_ages(grid)[cells], return_inverse=True)
    deaths, exposure, clock = grid.deaths[cells], grid.exposure[cells], np.log(policy_year[cells])
    exposure_at_age = np.bincount(same_age, exposure)
    rate = (np.bincount(same_age, deaths) / exposure_at_age)[same_age]
    centred = clock - (np.bincount(same_age, exposure * clock) / exposure_at_age)[same_age]

    informative = (rate > 0) & ((rate < 1) | (not grid.binomial))
    pooled = np.zeros(grid.shape)
    pooled[cells] = grid.log_force(np.where(informative, rate, 0.5))
    score, information = (each[cells] * informative for each in grid.slopes(pooled))
    of_slope = information @ centred**2
    if of_slope < 1:  # The slope's standard error would be over 1, which is larger than any selection.
        return Trend(first, last, 0.0, np.inf)
    span = np.log(last / first)
    return Trend(first, last, span * (score @ centred) / of_slope, span * np.sqrt(dispersion / of_slope))


def period_doubts(fit: SurfaceFit) -> list[str]:
    """Of a select period after which the rates still depend on duration."""
    if fit.grid.surface.axis != "duration":
        return []
    period, dispersion = select_period(fit.grid.surface), _dispersion(fit)
    trend = trend_after(fit.grid, period, dispersion)
    if not trend.matters:
        return []
    enough = period + 1
    while trend_after(fit.grid, enough, dispersion).matters:
        enough += 1
    return [
        f"Selection has not worn off after select_period={period}: {trend}. So the ultimate table mixes lives whose "
        f"rates differ, and its intervals do not show it. Set select_period to {enough} or more, or leave it out."
    ]


def ultimate_doubts(fit: SurfaceFit) -> list[str]:
    """Of an ultimate table that lies beyond every duration in the data, when selection may outlast them."""
    grid = fit.grid
    last = int(policy_years(grid.surface)[grid.observed.any(axis=0)][-1])
    if last > select_period(grid.surface):
        return []
    trend = trend_after(grid, last - max(round(_LAST_SHARE * last), 2), _dispersion(fit))
    if not trend.matters and last >= _FEW_DURATIONS:
        return []
    reason = f"has not worn off by then: {trend}" if trend.matters else "often lasts 15 years or more"
    cure = "Add those durations, or give a select table with ultimate rates as the standard table."
    if "reference" in fit.parameters:
        cure = "Compare it with the standard table's ultimate rates, or add those durations."
    return [
        f"The ultimate table rests on no deaths of its own. The data end at policy year {last}, and selection "
        f"{reason}. So the rates of longer durations may lie well outside its intervals. {cure}"
    ]


def _dispersion(fit: SurfaceFit) -> float:
    """That which the fit allows for or, if it is greater, that seen about the fit."""
    return max(fit.dispersion, fit.grid.dispersion(fit.fitted.centre, fit.dof))
