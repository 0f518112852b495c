"""Coefficients of moving weighted averages: Jones and Pustell's general formula, and Greville's extension."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import convolution_matrix
from scipy.special import hyp1f1

from methods.arrays import Floats, Indices, Mask
from methods.errors import NotApplicable
from methods.notices import key


@dataclass(frozen=True, kw_only=True)
class Formula:
    """The average over offsets −before…after that preserves a family of curves and is otherwise smoothest.

    Args:
        degree: Polynomials of this degree are preserved.
        growth: So is growthˢ, if given.
        operator_roots: Smoothness is the variance of ∏(E − root) applied to the graduated values.
        fixed: A classical formula's coefficients, in place of the smoothest.
    """

    before: int
    after: int
    degree: int
    growth: float | None
    operator_roots: tuple[float, ...]
    fixed: tuple[float, ...] | None = None

    @property
    def offsets(self) -> Indices:
        return np.arange(-self.before, self.after + 1)

    @property
    def constraints(self) -> int:
        """The number of curves preserved, and so the fewest terms that a formula can have."""
        return self.degree + 1 + (self.growth is not None)

    @cached_property
    def coefficients(self) -> Floats:
        """One for each offset; the first multiplies the youngest age."""
        return self.using(np.ones(self.offsets.size, dtype=bool))

    def using(self, available: Mask) -> Floats:
        """The formula with zeros where a value is not available: at the ends of the data, or in a gap.

        This is a = H⁻¹X(XᵀH⁻¹X)⁻¹f with H = DDᵀ, solved without squaring D's condition number.
        A fixed formula changes as little as it can, measured by H.
        """
        orthogonal, triangle = np.linalg.qr(self._curves(self.offsets[available]), mode="complete")
        spanning, free = np.split(orthogonal, [self.constraints], axis=1)
        preserving = spanning @ np.linalg.solve(triangle[: self.constraints].T, self._curves(np.zeros(1, np.intp))[0])
        differences = convolution_matrix(np.atleast_1d(np.poly(self.operator_roots)), self.offsets.size)
        target = np.zeros(len(differences)) if self.fixed is None else differences @ self.fixed
        used = differences[:, available]
        coefficients = np.zeros(self.offsets.size)
        coefficients[available] = preserving + free @ np.linalg.lstsq(used @ free, target - used @ preserving)[0]
        return coefficients

    def extension(self) -> Floats:
        """Greville's c₁…cₘ, for a symmetric formula: each value beyond the data is Σcⱼ × the value j steps inward."""
        order = self.degree // 2 + 1
        residual = (self.offsets == 0) - self.coefficients
        roots = np.roots(np.polydiv(residual, np.poly(np.ones(2 * order)))[0])
        inside = roots[np.abs(roots) < 1 - 1e-6]
        if order > self.after or inside.size != self.after - order:
            raise NotApplicable(
                f"{key('method.ends')}=greville has no stable extension for this formula, which leaves some wave "
                f"unsmoothed. Use more terms, or {key('method.ends')}=shortened."
            )
        # Multiplied out on the unit circle: expanding the product factor by factor cancels badly for long formulas.
        circle = np.exp(-2j * np.pi * np.arange(self.after + 1) / (self.after + 1))
        return -np.fft.ifft(np.prod(1 - np.outer(circle, np.r_[np.ones(order), inside]), axis=1)).real[1:]

    def _curves(self, offsets: Indices) -> Floats:
        """A basis of the preserved curves, (offsets, constraints)."""
        scaled = offsets[:, None] / max(self.before, self.after)
        curves = scaled ** np.arange(self.constraints)
        if self.growth is not None:
            # growthˢ less the start of its Taylor series: the same span, and well conditioned as growth nears 1.
            curves[:, -1] *= hyp1f1(1, self.constraints, offsets * np.log(self.growth))
        return curves
