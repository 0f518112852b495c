"""Reasons to doubt a projection that show in its own settings and rates."""

from methods.columns import name_ages
from methods.surfaces.projection import Projected

_WILDEST_PACE = 0.08
"""A yearly change in a rate. Only children's rates have fallen so fast for long, and only while catching up."""
_LONG_RUN = 10
"""The years over which such a pace is beyond belief."""


def outlook_doubts(name: str, projected: Projected) -> list[str]:
    """Of a projection by the method of that name."""
    return [*_pandemic_in_the_trend(name, projected), *_runaway(name, projected)]


def _pandemic_in_the_trend(name: str, projected: Projected) -> list[str]:
    """A model that tells no shocks apart has the pandemic in its underlying rates already."""
    fit, settings = projected.fit, projected.settings
    counted = fit.grid.surface.times[fit.grid.observed.any(axis=0)]
    if settings.pandemic_half_life is None or fit.underlying is not None or settings.pandemic_year not in counted:
        return []
    effect = "finds little of it to fit" if settings.pandemic_excess == "auto" else "counts it a second time"
    return [
        f"method={name} takes the deaths of {settings.pandemic_year} into its underlying rates, so the pandemic's "
        f"excess stays in the trend and the overlay {effect}. Give the pandemic's years no weight, or use method=auto."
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
