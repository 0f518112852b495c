"""Reasons to doubt a projection that show in its own settings and rates."""

import numpy as np
from scipy.special import ndtri

from methods.columns import name_ages
from methods.surfaces.projection import Projected
from methods.surfaces.projection.pandemic import share_left, weights_leaving_out

_LINGERING = 0.1
"""The share of a pandemic's first excess that is enough to bend a trend."""
_WILDEST_PACE = 0.08
"""A yearly change in a rate. Only children's rates have fallen so fast for long, and only while catching up."""
_LONG_RUN = 10
"""The years over which such a pace is beyond belief."""
_RISEN = 1.15
"""A rate over its base. Less than this may be a ripple, as when one cohort follows another through an age."""
_WIDEST = 4.0
"""A 95% interval's upper bound over its lower. At age 65 that spans over ten years of life expectancy."""
_JUDGED_AHEAD = 30
"""The years at which that is judged, since any honest interval is wide in the end."""
_JUDGING_PATHS = 100


def outlook_doubts(name: str, projected: Projected) -> list[str]:
    """Of a projection by the method of that name."""
    checks = (_pandemic_in_the_trend, _runaway, _rising, _too_wide)
    return [doubt for check in checks for doubt in check(name, projected)]


def _pandemic_in_the_trend(name: str, projected: Projected) -> list[str]:
    """Any year with weight, other than one that the model takes as exceptional, has its excess in the trend already."""
    fit, settings = projected.fit, projected.settings
    if settings.pandemic_half_life is None:
        return []
    counted = fit.grid.times_with_data
    struck = counted[share_left(counted, settings.pandemic_year, settings.pandemic_half_life) > _LINGERING]
    absorbed = np.setdiff1d(struck, fit.exceptional)
    if not absorbed.size:
        return []
    years, zeros = ", ".join(f"{year:g}" for year in absorbed), weights_leaving_out(fit.grid.surface, struck)
    effect = "finds too little of it to fit" if settings.pandemic_excess == "auto" else "counts it a second time"
    return [
        f"method={name} takes the deaths of {years} into its underlying rates, so the pandemic's excess stays in the "
        f"trend and the overlay {effect}. Give the pandemic's years no weight, with the year weights {zeros}."
    ]


def _runaway(name: str, projected: Projected) -> list[str]:
    years = projected.year.size
    if years < _LONG_RUN:
        return []
    last = projected.improvement[projected.improvement.year == projected.year[-1]]
    pace = last.cumulative ** (1 / years) - 1
    wild = last.age[pace.abs() > max(_WILDEST_PACE, 1.01 * abs(projected.settings.long_term_rate or 0))]
    if wild.empty:
        return []
    return [
        f"At {name_ages(wild.to_numpy())}, method={name} projects rates that change by over {_WILDEST_PACE:.0%} a year "
        f"for {years} years, which is more likely noise carried on than a trend. Set projection.long_term_rate, leave "
        "those ages out, or compare another method."
    ]


def _rising(name: str, projected: Projected) -> list[str]:
    """A rise that the user has imposed, by a long-term rate, an addition or a pandemic, is no surprise."""
    settings, scale = projected.settings, projected.improvement
    if settings.long_term_rate is not None or settings.initial_addition < 0:
        return []
    yearly = (1 - scale.improvement) / (1 - scale.get("improvement_pandemic", 0))
    risen = yearly.groupby(scale.age).prod().to_numpy() > _RISEN
    if not risen.any():
        return []
    return [
        f"At {name_ages(projected.age[risen])}, method={name} projects rates that rise by over {_RISEN - 1:.0%} by "
        f"{projected.year[-1]:g}. If you do not expect mortality to worsen there, set projection.long_term_rate."
    ]


def _too_wide(name: str, projected: Projected) -> list[str]:
    """The prior of `auto` bounds its width, so there a wide interval comes of few deaths, which has its own warning."""
    if name == "auto":
        return []
    if projected.year.size > _JUDGED_AHEAD:
        projected = projected.until(projected.base_year + _JUDGED_AHEAD)
    spread = np.log(projected.paths(_JUDGING_PATHS)[:, :, -1]).std(axis=0, ddof=1)
    if 2 * ndtri(0.975) * np.median(spread) <= np.log(_WIDEST):
        return []
    return [
        f"By {projected.year[-1]:g} a 95% interval from method={name} spans more than a factor of {_WIDEST:g} at most "
        "ages, so the projection says little of the rates. Use method=auto."
    ]
