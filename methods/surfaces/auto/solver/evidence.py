"""The posterior at given amplitudes, the evidence for them, and the step towards better ones.

Near the current fit the deaths act as normal data z = Zβ + e, with β ~ N(0, S) and e ~ N(0, 1/w). The variance 1/w is
that of chance, times the dispersion, plus that of the cell's own noise. The evidence is the density of z with β
integrated out. Its derivatives are those of restricted maximum likelihood, with the average information for the
curvature: Gilmour, Thompson and Cullis (1995), Biometrics 51, 1440-1450.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from methods.arrays import Floats, Mask
from methods.errors import NotConverged
from methods.surfaces.auto.solver.design import Design
from methods.surfaces.auto.solver.reduction import Reduced

EXCESS = "excess"
"""The name of the amplitude whose square is the dispersion less 1."""
_SMALL_TRIANGLE = 64


@dataclass(frozen=True, eq=False)
class Solution:
    """The posterior at one set of amplitudes. Derivatives are with respect to their logs."""

    coefficients: Floats
    covariance: Floats
    precisions: list[Floats]
    """S⁻¹ for each term that has coefficients."""
    signal: Floats
    """Zβ in each observed cell."""
    signal_variance: Floats
    weights: Floats
    pull: Floats
    """w (z - Zβ). Times the variance of the cell's own noise, it is that noise's posterior mean."""
    log_evidence: float
    gradient: Floats
    curvature: Floats
    sensitivity: Floats
    """(coefficients, amplitudes): the derivative of β."""


class Evidence:
    """The normal model of the observed cells, for one choice of the terms' coefficients."""

    def __init__(
        self, reduced: Sequence[Reduced], noises: Mapping[str, Floats], cells: Mask, names: Sequence[str]
    ) -> None:
        self.reduced = reduced
        self.names = names
        self._noises = {names.index(name): np.broadcast_to(each, cells.shape)[cells] for name, each in noises.items()}
        self.visible = [term for term in reduced if term.rank]
        self.design = Design([each.term for each in self.visible], [each.basis for each in self.visible], cells)

    def solve(self, log_amplitudes: Floats, data: Floats, information: Floats) -> Solution:
        """For the working data z, less the prior's mean, and the information in each, both (cells,)."""
        design, count = self.design, len(self.names)
        variances = np.exp(2 * np.r_[log_amplitudes, 0.0])
        noises = dict(self._noises)
        if EXCESS in self.names:
            noises[self.names.index(EXCESS)] = 1 / information
        weights = 1 / (1 / information + sum(variances[place] * noise for place, noise in noises.items()))

        # Σ = (Z'WZ + S⁻¹)⁻¹ and β = Σ Z'Wz.
        hessian = design.gram(weights)
        parts = [each.kernels * variances[each.owners, None, None] for each in self.visible]
        precisions, log_determinant = [], 0.0
        for block, part in zip(design.blocks, parts, strict=True):
            precision, of_block = _invert(part.sum(axis=0))
            hessian[block, block] += precision
            precisions.append(precision)
            log_determinant += of_block
        covariance, of_hessian = _invert(hessian)
        coefficients = covariance @ design.transposed_times(weights * data)
        signal, signal_variance = design.times(coefficients), design.variances(covariance)
        pull = weights * (data - signal)
        log_evidence = (np.log(weights).sum() - log_determinant - of_hessian - pull @ data) / 2

        # For the part S_j of S, the gradient is u'S_j u - tr(Q S_j), with u = S⁻¹β and Q = S⁻¹ - S⁻¹ Σ S⁻¹.
        gradient = np.zeros(count + 1)
        shares = np.zeros((coefficients.size, count + 1))  # S_j u: the share of β that is due to each amplitude.
        for each, block, part, precision in zip(self.visible, design.blocks, parts, precisions, strict=True):
            whitened = precision @ coefficients[block]
            resolved = precision - precision @ covariance[block, block] @ precision
            share = part @ whitened
            shares[block, each.owners] = share.T
            gradient[each.owners] += share @ whitened - part.reshape(len(part), -1) @ resolved.ravel()
        shares = shares[:, :count]
        in_cells = design.times(shares)
        for place, noise in noises.items():
            in_cells[:, place] = variances[place] * noise * pull
            gradient[place] = variances[place] * noise @ (pull**2 - weights + weights**2 * signal_variance)

        # The average information is 2 Y'PY, where Y holds those shares in the cells and P = W - W Z Σ Z'W.
        weighted = weights[:, None] * in_cells
        projected = design.transposed_times(weighted)
        refitted = covariance @ projected
        curvature = 2 * (in_cells.T @ weighted - projected.T @ refitted)
        return Solution(
            coefficients=coefficients,
            covariance=covariance,
            precisions=precisions,
            signal=signal,
            signal_variance=signal_variance,
            weights=weights,
            pull=pull,
            log_evidence=float(log_evidence),
            gradient=gradient[:count],
            curvature=curvature,
            sensitivity=2 * (shares - refitted),
        )


def _invert(matrix: Floats) -> tuple[Floats, float]:
    """The inverse of a positive definite matrix, and the log of the matrix's determinant."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise NotConverged(
            "method=auto cannot fit these data: their rates span too many orders of magnitude. "
            "Check that deaths and exposure are in the right columns, or use method=whittaker."
        )
    log_determinant = 2 * np.log(factor.diagonal()).sum()
    _invert_triangle(factor)
    lower, _ = lapack.dlauum(factor, lower=True, overwrite_c=True)
    inverse = lower + lower.T
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse, float(log_determinant)


def _invert_triangle(lower: Floats) -> None:
    """In place, by halves: the inverse of [[A, 0], [B, C]] is [[A⁻¹, 0], [-C⁻¹ B A⁻¹, C⁻¹]].

    That leaves the work to products of matrices, which OpenBLAS does twice as fast as its own inverse of a triangle.
    """
    if len(lower) <= _SMALL_TRIANGLE:
        lower[:] = lapack.dtrtri(lower, lower=True)[0]
        return
    half = len(lower) // 2
    first, between, second = lower[:half, :half], lower[half:, :half], lower[half:, half:]
    _invert_triangle(first)
    _invert_triangle(second)
    right = blas.dtrmm(1.0, first, between, side=True, lower=True)
    between[:] = blas.dtrmm(-1.0, second, right, lower=True, overwrite_b=True)
