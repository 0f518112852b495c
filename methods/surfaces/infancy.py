"""Infancy in a surface by year whose ages are in groups: whether the first group holds it, and how it is shared out.

Through childhood the force of mortality is close to  μ(x) = μ(0) / (step × x^power)  for x from 1 to 10.
"""

import numpy as np

from methods.arrays import Floats
from methods.surfaces.grid import Grid

CHILDHOOD_ENDS = 5
"""Groups that begin below this age fall too steeply to be divided along a straight line."""
_ABOVE_THE_LINE = 1.25
"""A wide first group may hold infancy and yet lie below the second. It is then this far above the next two's line."""
_LOWEST_AT = 10
"""The age at which mortality stops falling."""
_UNDER_FIVE = (0.004, 0.007, 0.015, 0.028, 0.065, 0.158, 0.285)
_STEP = (13.4, 11.8, 10.2, 10.4, 6.7, 3.8, 3.3)
_POWER = (0.55, 0.61, 0.64, 0.72, 0.82, 0.98, 1.03)
"""By the sum of the forces at ages 0 to 4. They are medians, in seven bands of that sum, over 200 decades of either sex
in the eight nations from which `auto` learns (Human Mortality Database). The share of that sum that falls at age 0 has
a standard deviation within a band of 0.03 at today's rates, and of 0.1 at the nineteenth century's."""


def holds_infancy(grid: Grid) -> bool:
    """Whether the first row begins at birth, and has a rate above what the next rows would give it."""
    if grid.surface.ages[0] != 0:
        return False
    (first, second, third), age = grid.rough_fit().mean(axis=1)[:3], grid.middle_ages
    on_the_line = second - (third - second) * (age[1] - age[0]) / (age[2] - age[1])
    return bool(first > min(second, on_the_line + np.log(_ABOVE_THE_LINE)))


def childhood_shape(age: Floats, under_five: Floats) -> Floats:
    """The log force at these ages less that at age 0, (years, ages), given each year's sum of the forces under five."""
    step, power = (np.interp(np.log(under_five), np.log(_UNDER_FIVE), each)[:, None] for each in (_STEP, _POWER))
    return np.where(age < 1, 0.0, -np.log(step) - power * np.log(np.clip(age, 1, _LOWEST_AT)))
