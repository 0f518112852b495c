"""The rough features of an experience from which the laws take their starting values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from methods.arrays import Floats
from methods.experience import Experience
from methods.rates import force_of


@dataclass(frozen=True, eq=False)
class Sketch:
    """The pilot fit as a force of mortality at the middle of each observed row."""

    experience: Experience

    @cached_property
    def age(self) -> Floats:
        """Each row's middle. An open group counts as ten years."""
        experience = self.experience
        width = 1.0 if experience.width is None or not experience.grouped else experience.width
        return (experience.age + np.where(np.isinf(width), 10, width) / 2)[experience.observed]

    @cached_property
    def force(self) -> Floats:
        """Positive and finite."""
        pilot = self.experience.pilot[self.experience.observed]
        return force_of(pilot, self.experience.exposure_type)

    @cached_property
    def weight(self) -> Floats:
        """Inverse standard deviation of the logarithm of each crude rate."""
        return (np.sqrt(self.experience.precision) * self.experience.pilot)[self.experience.observed]

    @property
    def lowest(self) -> float:
        """The force at its lowest."""
        return float(self.force.min())

    def at(self, age: float) -> float:
        """The force at an age, or at the nearest one observed."""
        return float(np.interp(age, self.age, self.force))

    def line(self, x: Floats, first: int = 0) -> tuple[float, float]:
        """B and g of the curve B·exp(g·x) that is nearest the force, from the row `first` on."""
        slope, level = np.polyfit(x[first:], np.log(self.force[first:]), 1, w=self.weight[first:])
        return float(np.exp(np.clip(level, -400, 400))), float(slope)

    @cached_property
    def gompertz(self) -> list[tuple[float, float]]:
        """B and c of B·c^x: through the older half of the ages, which shows ageing alone, and through them all."""
        lines = (self.line(self.age, first) for first in ((self.age.size - 1) // 2, 0))
        return [(level, float(np.exp(np.clip(slope, -1, 1)))) for level, slope in lines]
