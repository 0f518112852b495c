"""A surface as a product of two bases, with a penalty on differences along each.

    η = B_age Θ B_time',    penalty = λ_age |D Θ|² + λ_time |Θ D'|²

Whittaker's bases are the identity, and a P-spline's are B-splines. With Θ laid out in one vector, the shorter axis
running fastest, every matrix is banded. Source: Currie, Durban and Eilers (2004), Statistical Modelling 4, 279-298.

Symmetric bands are in LAPACK's lower form: ``band[i - j, j]`` holds the entry at row i and column j.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular

from methods.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Margin:
    """One axis: each position is a weighted sum of a few neighbouring coefficients."""

    index: Indices
    """(positions, neighbours)"""
    value: Floats
    """(positions, neighbours)"""
    order: int
    """Of the penalised differences."""
    apart: int = 0
    """How many of the first coefficients take no part in those differences."""

    @classmethod
    def identity(cls, size: int, order: int) -> "Margin":
        return cls(np.arange(size)[:, None], np.ones((size, 1)), min(order, size - 1))

    @classmethod
    def splines(cls, position: Floats, spacing: float, degree: int, order: int) -> "Margin":
        """Knots start from the first position, so that further positions only add coefficients at the end."""
        from scipy.interpolate import BSpline  # It is slow to import.

        scaled = (position - position[0]) / spacing
        segments = max(int(np.ceil(scaled[-1] - 1e-9)), 1)
        knots = np.arange(-degree, segments + degree + 1.0)
        matrix = BSpline.design_matrix(np.minimum(scaled, segments), knots, degree)
        index, value = matrix.indices.reshape(position.size, -1), matrix.data.reshape(position.size, -1)
        return cls(index.astype(np.intp), value, min(order, segments + degree - 1))

    def after_one_apart(self) -> "Margin":
        """With one more position at the start, which has a coefficient of its own."""
        neighbours = np.arange(self.index.shape[1])
        index, value = np.vstack([neighbours, self.index + 1]), np.vstack([neighbours == 0, self.value])
        return Margin(index, value, self.order, self.apart + 1)

    def differences(self, coefficients: Floats) -> Floats:
        """D times coefficients shaped (size, ...)."""
        return np.diff(coefficients[self.apart :], self.order, axis=0)

    @property
    def size(self) -> int:
        return int(self.index.max()) + 1

    @cached_property
    def matrix(self) -> Floats:
        """(positions, coefficients)"""
        matrix = np.zeros((len(self.index), self.size))
        np.put_along_axis(matrix, self.index, self.value, axis=1)
        return matrix

    @cached_property
    def penalty(self) -> Floats:
        """D'D, (coefficients, coefficients)."""
        differences = self.differences(np.eye(self.size))
        return differences.T @ differences

    @cached_property
    def spectrum(self) -> Floats:
        """The eigenvalues of D'D. Those of polynomials, and of the coefficients apart, are exactly 0."""
        values = np.linalg.svd(self.differences(np.eye(self.size)), compute_uv=False) ** 2
        return np.r_[np.zeros(self.order + self.apart), values]


class Tensor:
    """The product of a margin for age and one for time."""

    def __init__(self, age: Margin, time: Margin) -> None:
        self.age, self.time = age, time
        self.size = age.size * time.size
        count = np.arange(self.size)
        self.places = count.reshape(age.size, -1) if time.size <= age.size else count.reshape(time.size, -1).T
        """(age coefficients, time coefficients): where each lies in the vector."""

        # Each cell's few coefficients, (cells, neighbours), and every pair of them.
        cells = len(age.index) * len(time.index)
        index = self.places[age.index[:, None, :, None], time.index[None, :, None, :]].reshape(cells, -1)
        value = (age.value[:, None, :, None] * time.value[None, :, None, :]).reshape(cells, -1)
        self.design = _by_rows(index, value, self.size)
        first, second = np.triu_indices(index.shape[1])
        gap, column = np.abs(index[:, first] - index[:, second]), np.minimum(index[:, first], index[:, second])

        strides = int(self.places[1, 0]), int(self.places[0, 1])
        self.width = max(int(gap.max()), age.order * strides[0], time.order * strides[1])
        in_band = column * (self.width + 1) + gap
        self._pairs = _by_rows(in_band, value[:, first] * value[:, second], self.size * (self.width + 1))

    @cached_property
    def penalties(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The penalty's matrices for age and for time, each at λ = 1."""
        by_age = sparse.kron(sparse.csr_array(self.age.penalty), sparse.eye_array(self.time.size), format="csr")
        by_time = sparse.kron(sparse.eye_array(self.age.size), sparse.csr_array(self.time.penalty), format="csr")
        order = np.argsort(self.places.ravel())
        return by_age[order][:, order], by_time[order][:, order]

    @cached_property
    def penalty_bands(self) -> tuple[Floats, Floats]:
        return to_band(self.penalties[0], self.width), to_band(self.penalties[1], self.width)

    def roughness(self, coefficients: Floats, smoothing: Floats) -> float:
        """The penalty, from the differences themselves, which rounding spares even when λ is huge."""
        table = coefficients[self.places]
        by_age, by_time = self.age.differences(table), self.time.differences(table.T)
        return float(smoothing[0] * (by_age**2).sum() + smoothing[1] * (by_time**2).sum())

    def log_determinant(self, smoothing: Floats) -> float:
        """Of the penalty's matrix, over the directions that it penalises. The two margins' eigenvalues add."""
        values = smoothing[0] * self.age.spectrum[:, None] + smoothing[1] * self.time.spectrum
        return float(np.log(values[values > 0]).sum())

    def gram(self, weights: Floats) -> Floats:
        """The band of B' diag(weights) B, for weights (ages, times)."""
        return (self._pairs.T @ weights.ravel()).reshape(self.size, -1).T

    def variances(self, band: Floats) -> Floats:
        """The diagonal of B Σ B', (ages, times), from the band of Σ."""
        both_sides = 2 * band
        both_sides[0] = band[0]
        return (self._pairs @ both_sides.T.ravel()).reshape(len(self.age.index), -1)

    def surface(self, coefficients: Floats) -> Floats:
        """η (..., ages, times) for coefficients (size, ...)."""
        return (self.design @ coefficients).T.reshape(*coefficients.shape[1:], len(self.age.index), -1)


def _by_rows(index: Indices, value: Floats, columns: int) -> sparse.csr_array:
    starts = np.arange(0, index.size + 1, index.shape[1])
    return sparse.csr_array((value.ravel(), index.ravel(), starts), shape=(len(index), columns))


def to_band(matrix: sparse.sparray, width: int) -> Floats:
    """The lower band of a symmetric matrix: its diagonal and `width` more, (width + 1, size)."""
    lower = sparse.tril(matrix).tocoo()
    band = np.zeros((width + 1, matrix.shape[0]), order="F")
    np.add.at(band, (lower.row - lower.col, lower.col), lower.data)
    return band


def draw_with_precision(factor: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Normal draws (size, count) with the covariance (L L')⁻¹, given the banded Cholesky factor L."""
    noise = rng.standard_normal((count, factor.shape[1])).T
    return lapack.dtbtrs(factor, noise, uplo="L", trans="T", overwrite_b=True)[0]


def band_of_inverse(factor: Floats) -> Floats:
    """The entries of Σ = (L L')⁻¹ that lie within the band, without the rest: Takahashi's recursion, by blocks.

    In blocks as wide as the band, L has only diagonal blocks D and blocks B below them. With G = B D⁻¹, and the
    next diagonal block of Σ known, the block below the diagonal is -Σ_next G, and the diagonal one is
    (D D')⁻¹ + G' Σ_next G. The cost is that of the factorisation itself.
    """
    width, size = len(factor) - 1, factor.shape[1]
    inverse = np.zeros_like(factor)
    following = np.zeros((0, 0))
    for start in reversed(range(0, size, width)):
        columns = min(width, size - start)
        offset, column = np.indices((width + 1, columns))
        inside = offset + column < columns + len(following)
        in_panel, in_band = ((offset + column)[inside], column[inside]), (offset[inside], start + column[inside])
        panel = np.zeros((columns + len(following), columns))
        panel[in_panel] = factor[in_band]

        diagonal_inverse = solve_triangular(panel[:columns], np.eye(columns), lower=True, check_finite=False)
        gain = panel[columns:] @ diagonal_inverse
        below = -following @ gain
        following = diagonal_inverse.T @ diagonal_inverse - gain.T @ below
        inverse[in_band] = np.vstack([following, below])[in_panel]
    return inverse
