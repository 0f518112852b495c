"""A surface against what mortality can be: as a table by age, and from one year or duration to the next."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from methods.experience import Experience
from methods.notices import Notice, has_key, key
from methods.surfaces.grid import Grid, spread
from methods.surfaces.surface import FEWEST, Surface
from runner.reading.account import listed
from runner.reading.tables.axes.issue_ages import say_which_ages
from runner.reading.tables.axes.life_tables import ages_reached, last_in_line
from runner.reading.tables.checks import plausibility

_SURE = 5
"""Standard errors. A surface has many years, and its deaths vary more than chance allows."""
_LEAP = 2.5
"""Only the worst of wars and famines multiply a year's deaths by this, and a wrong unit is out by more."""
_SHORTFALL = 0.75
"""Mortality does not fall to this share of its lowest in the few years before."""
_NEIGHBOURS = 5
_STRAY_SHARE = 0.1
"""A year that has no neighbour, and this share of the usual cells or less, is likely to be mistyped."""
_ADULT = 35
_AGEING = 0.09
"""The yearly rise in the logarithm of an adult's rate."""
_HARDLY = 0.5
"""Of that rise. The last of selection adds a little to it, whichever the ages are."""
_FEWEST_DURATIONS = 8
"""With fewer, the fading of selection cannot be told from ageing."""
_LOWER = 0.97
"""A ratio below this is no accident of rounding."""


def implausible(surface: Surface, *, ages_assumed: bool, ultimate_by_row: bool) -> Iterator[Notice]:
    """A warning for each way in which these cells are unlike mortality.

    Args:
        surface: As read.
        ages_assumed: Whether nothing said that the ages are those at issue.
        ultimate_by_row: Whether the last duration is a column of ultimate rates that has no ages of its own.
    """
    if (pooled := _pooled(surface)) is not None:
        yield from plausibility.implausible(pooled)
    if not surface.crude[surface.observed].any():
        return
    yield from _of_zeros(surface)
    if surface.axis == "year":
        yield from _of_stray_years(surface)
        yield from _of_yearly_levels(Grid.of(surface))
    if ages_assumed:
        yield from _of_ageing(Grid.of(surface))
    if ultimate_by_row:
        yield from _of_ultimate(surface)


def fullest_slice(surface: Surface) -> Experience | None:
    """The deaths and exposure of the year or duration that has most ages; None for rates alone, or too few ages."""
    column = surface.places[1]
    used = surface.observed & (column == np.bincount(column[surface.observed]).argmax())
    if surface.deaths is None or surface.exposure is None or used.sum() < FEWEST:
        return None
    width = None if surface.width is None else surface.width[used]
    return Experience(
        surface.age[used], surface.deaths[used], surface.exposure[used], surface.exposure_type, width=width
    )


def _pooled(surface: Surface) -> Experience | None:
    """By the age reached: the cells added together, or their rates averaged. None if too few ages are left."""
    used, age, width = surface.observed, ages_reached(surface), surface.width
    if surface.axis == "duration" and width is not None:
        used = used & np.isfinite(width)
        age, width = age + np.floor((width - 1) / 2), None
    ages, first, row = np.unique(age[used], return_index=True, return_inverse=True)
    if ages.size < FEWEST:
        return None
    widths = None if width is None else width[used][first]
    if surface.deaths is None or surface.exposure is None:
        rate = np.bincount(row, surface.crude[used]) / np.bincount(row)
        return Experience(ages, exposure_type=surface.exposure_type, rate=rate, width=widths)
    deaths, exposure = np.bincount(row, surface.deaths[used]), np.bincount(row, surface.exposure[used])
    return Experience(ages, deaths, exposure, surface.exposure_type, width=widths)


def _of_zeros(surface: Surface) -> Iterator[Notice]:
    """Chance scatters zeros among the other rates. Those that stand for no figure lie at the ends of their lines."""
    zero = surface.crude == 0
    at_the_end = ages_reached(surface) > last_in_line(surface, surface.crude > 0)
    if not surface.has_deaths and zero.sum() >= FEWEST and at_the_end[zero].all():
        yield Notice(
            "zero_rates",
            f"the rate is 0 at {surface.name_cells(zero)}, and is read as observed. "
            "If those cells have no data, leave them blank.",
            cells=zip(surface.age[zero], surface.time[zero], strict=True),
        )


def _of_stray_years(surface: Surface) -> Iterator[Notice]:
    years, cells = np.unique(surface.time[surface.observed], return_counts=True)
    alone = ~np.isin(years - 1, years) & ~np.isin(years + 1, years)
    if (stray := years[alone & (cells <= math.ceil(_STRAY_SHARE * np.median(cells)))]).size:
        yield Notice(
            "year_isolated",
            f"the year {listed(f'{year:g}' for year in stray)} has few figures and no neighbour. Check its spelling.",
        )


def _of_yearly_levels(grid: Grid) -> Iterator[Notice]:
    """A year in another unit, or whose deaths are not all in yet, would pass for a shock or for improvement."""
    has_data = grid.observed.any(axis=0)
    deaths, exposure, years = grid.deaths[:, has_data], grid.exposure[:, has_data], grid.surface.times[has_data]
    by_age = deaths.sum(axis=1) / np.maximum(exposure.sum(axis=1), np.finfo(float).tiny)
    actual, expected = deaths.sum(axis=0), by_age @ exposure
    level = pd.Series(np.divide(actual, expected, out=np.full(years.size, math.nan), where=expected > 0))

    usual = level.rolling(_NEIGHBOURS, center=True, min_periods=1).median().to_numpy() * expected
    is_sure = np.abs(actual - usual) > _SURE * np.sqrt(np.maximum(actual, usual))
    leaps = is_sure & ((actual > _LEAP * usual) | (actual < usual / _LEAP)) & (usual > 0)
    if leaps.any():
        setting = "study.year_weights" if has_key("study.year_weights") else "dataset.year"
        named = [
            f"{year:g} ({ratio:.2g} times)"
            for year, ratio in zip(years[leaps], actual[leaps] / usual[leaps], strict=True)
        ]
        yield Notice(
            "year_level_leaps",
            f"mortality in {listed(named, most=6)} is far from that of the years around. Check the figures and "
            f"their units, or leave such a year out with {key(setting)}.",
        )
    lowest = level.iloc[-_NEIGHBOURS:-1].min() * expected[-1]
    falls_short = actual[-1] < min(_SHORTFALL * lowest, lowest - _SURE * math.sqrt(lowest))
    if falls_short and not leaps[-1]:
        yield Notice(
            "last_year_incomplete",
            f"mortality in {years[-1]:g} is {1 - actual[-1] / lowest:.0%} below the lowest of the years just "
            "before. If its deaths are not all reported, improvement and any projection are too hopeful: leave "
            f"it out with {key('dataset.year')}.",
        )


def _of_ageing(grid: Grid) -> Iterator[Notice]:
    """Once selection has faded, rates go on rising along the row of an issue age, but not of an attained age.

    The last quarter of the durations is compared with the one before, within rows (Mantel and Haenszel's ratio).
    """
    quarter, adult = grid.shape[1] // 4, grid.surface.ages >= _ADULT
    if grid.shape[1] < _FEWEST_DURATIONS:
        return
    parts = (slice(-2 * quarter, -quarter), slice(-quarter, None))
    d1, d2 = (grid.deaths[adult, part].sum(axis=1) for part in parts)
    e1, e2 = (grid.exposure[adult, part].sum(axis=1) for part in parts)
    both = (e1 > 0) & (e2 > 0)
    share = e1[both] / (e1 + e2)[both]
    later, earlier = d2[both] @ share, d1[both] @ (1 - share)
    if not (later > 0 and earlier > 0):
        return
    rise, of_ageing = math.log(later / earlier), _AGEING * quarter
    error = math.sqrt((d1 + d2)[both] @ (share * (1 - share)) / (later * earlier))
    if rise < _HARDLY * of_ageing and rise + _SURE * error < of_ageing:
        yield Notice(
            "select_ages_unclear",
            "the ages are read as those at issue, but the rates hardly rise over the later durations, as if they "
            f"were the ages reached. {say_which_ages()}",
        )


def _of_ultimate(surface: Surface) -> Iterator[Notice]:
    """Where rates rise with duration, the first ultimate rate is above the last select one."""
    rates = spread(surface, surface.crude, math.nan)[surface.ages >= _ADULT][:, [0, -2, -1]]
    first, last, ultimate = rates[(rates > 0).all(axis=1)].T
    if first.size >= FEWEST and np.median(last / first) >= 1 and np.median(ultimate / last) < _LOWER:
        yield Notice(
            "ultimate_below_select",
            "the ultimate rates are read as following the select rates of their rows, but are lower than those. "
            "If they are for other ages, put those beside them under the heading Attained age.",
        )
