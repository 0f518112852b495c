"""The conversions between q, m and the force of mortality.

The force is taken to be constant over each year of age. The central rate m is then the force itself, and the
probability of death is q = 1 - exp(-force). A rate is q where exposure is ``initial``, and m where it is ``central``.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from methods.arrays import Floats

ExposureType = Literal["initial", "central"]
Rates = TypeVar("Rates", float, Floats)

LARGEST_Q = 1 - 1e-12
"""Stands in for certain death, whose force is infinite."""
_SMALLEST_FORCE, _LARGEST_FORCE = 1e-100, 1e100


def force_of(rate: Rates, kind: ExposureType = "initial") -> Rates:
    """The force behind rates of this kind.

    >>> force_of(np.array([0.5])).round(4), force_of(np.array([0.5]), "central")
    (array([0.6931]), array([0.5]))
    """
    return -np.log1p(-rate) if kind == "initial" else rate


def rate_of(force: Rates, kind: ExposureType = "initial") -> Rates:
    """The rates of this kind that a force gives."""
    return -np.expm1(-force) if kind == "initial" else force


def converted(rate: Floats, kind: ExposureType, to: ExposureType) -> Floats:
    """Rates of one kind as rates of another. They are untouched where the kinds are the same."""
    return rate if kind == to else rate_of(force_of(rate, kind), to)


@dataclass(frozen=True)
class Link:
    """The log of the force: a scale on which any value is a possible rate, and every rate has a finite value."""

    exposure_type: ExposureType

    def forward(self, rate: Floats) -> Floats:
        """Rates on the scale of the link. One at or past the end of its range is taken to be just inside."""
        return np.log(self.force(rate))

    def back(self, linked: Floats) -> Floats:
        """The rates of linked values."""
        force = np.exp(np.clip(linked, np.log(_SMALLEST_FORCE), np.log(_LARGEST_FORCE)))
        return rate_of(force, self.exposure_type)

    def slope(self, rate: Floats) -> Floats:
        """The derivative of a rate with respect to its linked value."""
        force = self.force(rate)
        return force if self.exposure_type == "central" else force * np.exp(-force)

    def force(self, rate: Floats) -> Floats:
        """The force, always positive and finite."""
        possible = rate if self.exposure_type == "central" else np.minimum(rate, LARGEST_Q)
        return np.clip(force_of(possible, self.exposure_type), _SMALLEST_FORCE, _LARGEST_FORCE)


@dataclass(frozen=True, eq=False)
class LinkedCurves:
    """Curves (curves, ages) on the scale of a link. Pointwise bounds need only their order, and not their rates."""

    link: Link
    offsets: NDArray[np.floating]
    """The curves less `centre`. Being small, they can be held in single precision."""
    centre: Floats | float = 0.0

    @cached_property
    def values(self) -> Floats:
        return np.add(self.offsets, self.centre, dtype=np.float64)

    @cached_property
    def rates(self) -> Floats:
        return self.link.back(self.values)
