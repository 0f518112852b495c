"""The form of the prior.

    η(cell) = mean(cell) + Σ_b loading_b(cell) · f_b(index_b(cell)) + noise(cell)

Each term b is a series f_b along one direction of the grid: by age, by year, or along its diagonals. The series are
independent and normal, with covariance C_b = Σ_j a_j² K_bj, where the a_j are the amplitudes that evidence chooses.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from methods.arrays import Floats, Indices

FIXED = "fixed"
"""The name of a kernel whose amplitude is 1, whatever the data."""
CELL = "cell"
"""The name of the amplitude of each cell's own departure from the terms."""
Amplitudes = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Term:
    """One series. Its index and loading broadcast to the grid, (ages, times)."""

    part: str
    index: Indices
    loading: Floats
    kernels: Mapping[str, Floats]
    """K_bj by the name of its amplitude, each (points, points)."""
    mean: Floats | None = None
    """The series' own share of the prior's mean. Only the age curve, which is the first term, has one."""

    @property
    def size(self) -> int:
        return len(next(iter(self.kernels.values())))

    def covariance(self, amplitudes: Amplitudes, without: Collection[str] = ()) -> Floats:
        """C_b, less any kernels named."""
        total = np.zeros((self.size, self.size))
        for name, kernel in self.kernels.items():
            if name not in without:
                total += amplitudes[name] ** 2 * kernel
        return total


@dataclass(frozen=True, eq=False)
class Prior:
    """A mean (ages, times) and the terms about it. More times add points only at the end of each series."""

    mean: Floats
    terms: Sequence[Term]
    noises: Mapping[str, Floats] = field(default_factory=lambda: {CELL: np.ones((1, 1))})
    """By the name of its amplitude, the variance of each kind of noise at an amplitude of 1. Each broadcasts."""

    def noise(self, amplitudes: Amplitudes) -> Floats:
        """The variance of each cell's own departure from the terms, (ages, times)."""
        total = np.zeros(self.mean.shape)
        for name, variance in self.noises.items():
            total += amplitudes[name] ** 2 * variance
        return total
