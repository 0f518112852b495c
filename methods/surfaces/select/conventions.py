"""The conventions of a select table: policy years, the select period and attained ages."""

import numpy as np

from methods.arrays import Floats
from methods.surfaces.grid import Grid
from methods.surfaces.surface import Surface

_ERROR_OF_A_YEAR_IN_A_GROUP = 0.01
"""For each year from a group's first age to its middle. Its lives' mean age may lie a tenth of that from the middle,
and the log force rises by about a tenth for each year of age."""


def policy_years(surface: Surface, further: int = 0) -> Floats:
    """The surface's durations and `further` more, counted so that the year of issue is 1."""
    first = max(surface.times[0], 1.0)
    return first + np.arange(surface.times.size + further, dtype=np.float64)


def select_period(surface: Surface) -> int:
    """The policy years for which selection lasts."""
    return surface.select_period or surface.pooled_after or int(policy_years(surface)[-1])


def has_pooled_duration(grid: Grid) -> bool:
    """Whether there are data in a last duration that holds all the later policy years."""
    last = policy_years(grid.surface)[grid.observed.any(axis=0)][-1]
    return grid.surface.pooled_after is not None and bool(last > grid.surface.pooled_after)


def attained_ages(surface: Surface, further: int = 0) -> Floats:
    """The age reached in each cell, (ages, durations), over the surface's durations and `further` more."""
    return surface.ages[:, None] + policy_years(surface, further) - 1


def reached_ages(grid: Grid, further: int = 0) -> Floats:
    """As `attained_ages`, but a group of issue ages is followed from its middle age, which may end in a half."""
    to_the_middle = grid.middle_ages - grid.surface.ages
    return attained_ages(grid.surface, further) + to_the_middle[:, None]


def listed_ages(grid: Grid, further: int = 0) -> Floats:
    """As `reached_ages`, but from the nearest whole age, since those are the ages that an ultimate table lists."""
    to_the_middle = (grid.middle_ages - grid.surface.ages).round()
    return attained_ages(grid.surface, further) + to_the_middle[:, None]


def error_of_grouping(grid: Grid) -> float:
    """The standard error of a group's log force as that of its middle age, in the widest group; 0 for single ages."""
    return float(_ERROR_OF_A_YEAR_IN_A_GROUP * (grid.middle_ages - grid.surface.ages).max())
