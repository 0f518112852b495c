"""The matrices of kernel smoothers."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from methods.arrays import Floats

KernelName = Literal["normal", "laplace", "epanechnikov", "optimal"]
Boundary = Literal["none", "reflection", "extrapolation"]

_NEGLIGIBLE_EXPONENT = 100
"""Smaller weights change nothing, and their subnormal products would slow every refit."""
_LARGEST_EXTRAPOLATION = 4.0
"""Where two bandwidths have nearly the same first moment, cancelling it would multiply the noise without limit."""


def kernel_density(name: KernelName, t: Floats, order: int = 1) -> Floats:
    """K(t), with unit area. ``optimal`` minimises the integral of its squared derivative of this order."""
    if name == "normal":
        return np.exp(-(t**2) / 2) / math.sqrt(2 * math.pi)
    if name == "laplace":
        return np.exp(-np.abs(t)) / 2
    square = np.minimum(t**2, 1)
    if name == "epanechnikov":
        return 0.75 * (1 - square)
    k = order
    constant = (2 * k + 3) * math.factorial(2 * k + 1) / ((k + 1) * 2 ** (2 * k + 3) * math.factorial(k) ** 2)
    return np.where(np.abs(t) <= 1, constant * (1 - square) ** k * (3 - (2 * k + 5) * square), 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class KernelWeights:
    """Everything about a kernel smoother but its bandwidth."""

    age: Floats
    mass: Floats
    """What multiplies the kernel at each age: 1 (Nadaraya-Watson) or the exposure (Copas-Haberman); 0 if unobserved."""
    kernel: KernelName = "normal"
    order: int = 1
    degree: int = 0
    boundary: Boundary = "none"
    stretch: Floats | float = 1.0
    """The bandwidth's multiplier at each age being estimated."""

    def matrix(self, bandwidth: float, *, leave_out: bool = False) -> Floats:
        """Row i holds the weights that give the rate at age i; it is NaN where the kernel reaches too little data."""
        near = self._local_fit(bandwidth, leave_out)
        if self.boundary != "extrapolation":
            return near
        far = self._local_fit(2 * bandwidth, leave_out)
        first, second = self.moment(near, 1), self.moment(far, 1)
        helps = (np.abs(first) > 1e-9 * bandwidth) & (np.abs(first) <= _LARGEST_EXTRAPOLATION * np.abs(first - second))
        share = np.divide(first, first - second, out=np.zeros_like(first), where=helps)[:, None]
        return np.where(helps[:, None], near + share * (far - near), near)

    def moment(self, matrix: Floats, power: int) -> Floats:
        """Σ sᵢ(xᵢ - x)^power at each age x."""
        return np.sum(matrix * (self.age - self.age[:, None]) ** power, axis=1)

    def bias(self, matrix: Floats, slope: Floats, curvature: Floats) -> Floats:
        """The smoother's bias to second order, given the true curve's first and second derivatives."""
        return slope * self.moment(matrix, 1) + curvature * self.moment(matrix, 2) / 2

    def _local_fit(self, bandwidth: float, leave_out: bool) -> Floats:
        width = np.broadcast_to(bandwidth * self.stretch, self.age.shape)[:, None]
        t = (self._images()[:, None, :] - self.age[:, None]) / width
        counted = (self.mass > 0) & ~(np.eye(self.age.size, dtype=bool) & leave_out)
        weights = self._heights(np.where(counted, np.abs(t), np.inf)).sum(axis=0) * self.mass
        # Negative lobes can cancel the rest, and then the weights mean nothing.
        total = weights.sum(axis=1, keepdims=True)
        sound = (total > 1e-9 * np.abs(weights).sum(axis=1, keepdims=True))[:, 0]
        weights = weights / np.where(sound[:, None], total, 1.0)
        if self.degree:
            powers = t[0][:, :, None] ** np.arange(self.degree + 1)
            moments = np.swapaxes(powers * weights[:, :, None], 1, 2) @ powers
            singular = np.linalg.svd(moments, compute_uv=False)
            sound &= ((weights != 0).sum(axis=1) > self.degree) & (singular[:, -1] > 1e-13 * singular[:, 0])
            inverse = np.linalg.inv(np.where(sound[:, None, None], moments, np.eye(self.degree + 1)))
            weights = weights * (powers @ inverse[:, :, :1])[:, :, 0]
        return np.where(sound[:, None], weights, np.nan)

    def _heights(self, distance: Floats) -> Floats:
        if self.kernel in ("epanechnikov", "optimal"):
            return kernel_density(self.kernel, distance, self.order)
        # Relative to each row's nearest datum, so that a narrow kernel does not underflow across a gap.
        exponent = distance**2 / 2 if self.kernel == "normal" else distance
        exponent = exponent - exponent.min(axis=(0, 2), keepdims=True)
        return np.where(exponent < _NEGLIGIBLE_EXPONENT, np.exp(-exponent), 0.0)

    def _images(self) -> Floats:
        """Where the data stand, (images, ages): at their ages, and mirrored half a step beyond each end."""
        if self.boundary != "reflection":
            return self.age[None]
        held = self.age[self.mass > 0]
        return np.array([self.age, 3 * held[0] - held[1] - self.age, 3 * held[-1] - held[-2] - self.age])
