"""Products with the matrix Z (cells, coefficients), where each series is its basis times its coefficients.

Z is never formed. It is a sparse matrix, with one entry for each cell and term, times the block-diagonal matrix of the
bases. Z'WZ then costs a pass over the cells for each pair of terms, and not for each pair of coefficients. Two terms
that run in the same direction meet only at the same point, which spares most of that too.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, groupby, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from methods.arrays import Floats, Indices, Mask
from methods.surfaces.auto.priors.terms import Term


class _Series:
    """Some series one after another: their points, their coefficients, and the bases between the two."""

    def __init__(self, bases: Sequence[Floats]) -> None:
        self.bases = bases
        self.points = _slices([basis.shape[0] for basis in bases])
        self.blocks = _slices([basis.shape[1] for basis in bases])

    def to_points(self, coefficients: Floats) -> Floats:
        """The bases times (coefficients, ...)."""
        series = np.empty((self.points[-1].stop, *coefficients.shape[1:]))
        for basis, points, block in zip(self.bases, self.points, self.blocks, strict=True):
            np.matmul(basis, coefficients[block], out=series[points])
        return series

    def to_coefficients(self, series: Floats) -> Floats:
        """The transposed bases times (points, ...)."""
        coefficients = np.empty((self.blocks[-1].stop, *series.shape[1:]))
        for basis, points, block in zip(self.bases, self.points, self.blocks, strict=True):
            np.matmul(basis.T, series[points], out=coefficients[block])
        return coefficients


class _Direction(_Series):
    """The terms that share an index (cells,), such as all those by year. Their loadings are (terms, cells)."""

    def __init__(self, index: Indices, loading: Floats, bases: Sequence[Floats]) -> None:
        super().__init__(bases)
        size = len(bases[0])
        self.loading = loading
        self.places = index + size * np.arange(len(bases))[:, None]
        """(terms, cells): each cell's point among all those of the direction."""
        self._side_by_side = np.hstack(bases)
        self._owner = np.repeat(np.arange(len(bases)), [basis.shape[1] for basis in bases])

        # The cells are laid out with a row for each point, and zeros after its last.
        counts, order = np.bincount(index, minlength=size), np.argsort(index, kind="stable")
        column = np.empty_like(index)
        column[order] = np.arange(index.size) - np.repeat(np.cumsum(counts) - counts, counts)
        self._laid_at = index, column
        self._laid_out = np.zeros((size, counts.max(), len(bases)))
        self._laid_out[self._laid_at] = loading.T

    def gram(self, weights: Floats) -> Floats:
        """This direction's own block of Z'WZ."""
        laid_out = np.zeros(self._laid_out.shape[:2])
        laid_out[self._laid_at] = weights
        sums = self._laid_out.swapaxes(1, 2) @ (laid_out[..., None] * self._laid_out)  # (points, terms, terms)
        rows = [basis.T @ (sums[:, term, self._owner] * self._side_by_side) for term, basis in enumerate(self.bases)]
        return np.vstack(rows)

    def variances(self, covariance: Floats, remainders: Sequence[Floats]) -> Floats:
        """Of the sum of these terms in each cell, from the covariance of their coefficients."""
        owned = self._owner[:, None] == np.arange(len(self.bases))
        rows = [
            basis @ covariance[block] * self._side_by_side for basis, block in zip(self.bases, self.blocks, strict=True)
        ]
        at_points = np.stack(rows, axis=1) @ owned.astype(float)  # (points, terms, terms)
        for term, remainder in enumerate(remainders):
            at_points[:, term, term] += remainder.diagonal()
        return (self._laid_out @ at_points * self._laid_out).sum(axis=2)[self._laid_at]

    def meeting(self, other: "_Direction") -> Indices:
        """Where each cell lies in the flattened matrix of these points by the other's, (terms, its terms, cells)."""
        return self.places[:, None] * other.points[-1].stop + other.places


class Design(_Series):
    """Z for some cells."""

    def __init__(self, terms: Sequence[Term], bases: Sequence[Floats], cells: Mask) -> None:
        super().__init__(bases)
        index = np.array([np.broadcast_to(term.index, cells.shape)[cells] for term in terms])
        loading = np.array([np.broadcast_to(term.loading, cells.shape)[cells] for term in terms])  # (terms, cells)
        places = index + np.array([points.start for points in self.points])[:, None]
        row_starts = np.arange(0, index.size + 1, len(terms))
        self.series_to_cells = sparse.csr_array(
            (loading.T.ravel(), places.T.ravel(), row_starts), shape=(index.shape[1], self.points[-1].stop)
        )
        runs = groupby(range(len(terms)), key=lambda term: (terms[term].size, index[term].tobytes()))
        self._runs = _slices([len(list(run)) for _, run in runs])
        self._directions = [_Direction(index[run.start], loading[run], bases[run]) for run in self._runs]
        self._spans = _slices([direction.blocks[-1].stop for direction in self._directions])

    def times(self, coefficients: Floats) -> Floats:
        """Z β, for β shaped (coefficients, ...)."""
        return self.series_to_cells @ self.to_points(coefficients)

    def transposed_times(self, values: Floats) -> Floats:
        """Z' v, for v shaped (cells, ...)."""
        return self.to_coefficients(self.series_to_cells.T @ values)

    def gram(self, weights: Floats) -> Floats:
        """Z' diag(weights) Z."""
        gram = np.empty((self.blocks[-1].stop,) * 2)
        for direction, span in zip(self._directions, self._spans, strict=True):
            gram[span, span] = direction.gram(weights)
        for (first, rows), (second, columns) in self._crossings():
            shape = first.points[-1].stop, second.points[-1].stop
            products = first.loading[:, None] * (second.loading * weights)
            sums: Any = np.bincount(first.meeting(second).ravel(), products.ravel(), shape[0] * shape[1])
            gram[columns, rows] = second.to_coefficients(first.to_coefficients(sums.reshape(shape)).T)
            gram[rows, columns] = gram[columns, rows].T
        return gram

    def variances(self, covariance: Floats, remainders: Sequence[Floats] = ()) -> Floats:
        """The diagonal of Z Σ Z', with each series' remainder, an independent covariance, added if given."""
        total = np.zeros(self.series_to_cells.shape[0])
        for direction, span, run in zip(self._directions, self._spans, self._runs, strict=True):
            total += direction.variances(covariance[span, span], remainders[run])
        for (first, rows), (second, columns) in self._crossings():
            of_points = first.to_points(second.to_points(covariance[columns, rows]).T)
            total += 2 * np.einsum("abc,ac,bc->c", of_points.take(first.meeting(second)), first.loading, second.loading)
        return total

    def _crossings(self) -> Iterator[tuple[tuple[_Direction, slice], ...]]:
        """Each pair of directions, with the span of each one's coefficients."""
        return combinations(zip(self._directions, self._spans, strict=True), 2)


def _slices(sizes: Sequence[int]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise([0, *np.cumsum(sizes).tolist()])]
