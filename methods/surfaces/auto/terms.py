"""The form of the prior, and the sparse structure that makes it quick to fit.

    η(cell) = mean(cell) + Σ_b loading_b(cell) · f_b(index_b(cell)) + noise(cell)

Each term b is a series f_b along one direction of the grid: by age, by year, or along its diagonals. The series are
independent and normal, with covariance C_b = Σ_j a_j² K_bj, where the a_j are the amplitudes that evidence chooses.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from methods.arrays import Floats, Indices, Mask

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


class Design:
    """The matrix Z (cells, coefficients) of some cells, where each series is its basis times its coefficients.

    Z is never formed. It is a sparse matrix, with one entry for each cell and term, times the block-diagonal matrix of
    the bases. Z'WZ then costs a pass over the cells for each pair of terms, and not for each pair of coefficients.
    """

    def __init__(self, terms: Sequence[Term], bases: Sequence[Floats], cells: Mask) -> None:
        self.bases = bases
        self.points = _slices([term.size for term in terms])
        self.blocks = _slices([basis.shape[1] for basis in bases])
        self._size = self.points[-1].stop
        starts = np.array([points.start for points in self.points])
        index = np.array([np.broadcast_to(term.index, cells.shape)[cells] for term in terms]) + starts[:, None]
        loading = np.array([np.broadcast_to(term.loading, cells.shape)[cells] for term in terms])  # (terms, cells)
        row_starts = np.arange(0, index.size + 1, len(terms))
        self.series_to_cells = sparse.csr_array(
            (loading.T.ravel(), index.T.ravel(), row_starts), shape=(index.shape[1], self._size)
        )
        self._cells_to_series = self.series_to_cells.T
        # Each pair of terms is held once, so a term paired with itself counts half.
        first, second = np.triu_indices(len(terms))
        self._pair_places = index[first] * self._size + index[second]
        self._pair_loadings = loading[first] * loading[second]
        self._pair_loadings[first == second] /= 2

    def times(self, coefficients: Floats) -> Floats:
        """Z β, for β shaped (coefficients, ...)."""
        return self.series_to_cells @ self._to_series(coefficients)

    def transposed_times(self, values: Floats) -> Floats:
        """Z' v, for v shaped (cells, ...)."""
        return self._to_coefficients(self._cells_to_series @ values)

    def gram(self, weights: Floats) -> Floats:
        """Z' diag(weights) Z."""
        sums: Any = np.bincount(self._pair_places.ravel(), (self._pair_loadings * weights).ravel(), self._size**2)
        half = self._to_coefficients(self._to_coefficients(sums.reshape(self._size, -1)).T)
        return half + half.T

    def variances(self, covariance: Floats, remainders: Sequence[Floats] = ()) -> Floats:
        """The diagonal of Z Σ Z', with each series' remainder, an independent covariance, added if given."""
        of_series = self._to_series(self._to_series(covariance).T)
        for points, remainder in zip(self.points, remainders, strict=False):
            of_series[points, points] += remainder
        return 2 * np.einsum("pc,pc->c", of_series.take(self._pair_places), self._pair_loadings)

    def _to_series(self, coefficients: Floats) -> Floats:
        series = np.empty((self._size, *coefficients.shape[1:]))
        for basis, points, block in zip(self.bases, self.points, self.blocks, strict=True):
            np.matmul(basis, coefficients[block], out=series[points])
        return series

    def _to_coefficients(self, series: Floats) -> Floats:
        coefficients = np.empty((self.blocks[-1].stop, *series.shape[1:]))
        for basis, points, block in zip(self.bases, self.points, self.blocks, strict=True):
            np.matmul(basis.T, series[points], out=coefficients[block])
        return coefficients


def _slices(sizes: Sequence[int]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise([0, *np.cumsum(sizes).tolist()])]
