"""The life tables within a surface: the ages of each year, or the durations of each issue age."""

import math

import numpy as np

from methods.arrays import Floats, Mask
from methods.surfaces.select.conventions import attained_ages
from methods.surfaces.surface import Surface


def ages_reached(surface: Surface) -> Floats:
    """The age of each cell's lives in its year or duration."""
    if surface.duration is None:
        return surface.age
    return attained_ages(surface)[surface.places]


def last_in_line(surface: Surface, chosen: Mask) -> Floats:
    """For each cell, the oldest age at which its line has a chosen cell; -inf if it has none.

    A line is one life table: the ages of a year, or the durations of an issue age.
    """
    line = surface.places[1 if surface.axis == "year" else 0]
    oldest = np.full(line.max() + 1, -math.inf)
    np.maximum.at(oldest, line[chosen], ages_reached(surface)[chosen])
    return oldest[line]
