"""Covariances of series, each (points, points) at an amplitude of 1.

Source: Rasmussen and Williams (2006), Gaussian Processes for Machine Learning, section 4.2.
"""

import numpy as np

from methods.arrays import Floats


def smooth(position: Floats, length: float) -> Floats:
    """Matérn 5/2: a curve with a continuous slope and curvature, which forgets itself over `length`."""
    gap = np.sqrt(5) * _gaps(position) / length
    return (1 + gap + gap**2 / 3) * np.exp(-gap)


def supple(position: Floats, length: float) -> Floats:
    """Matérn 3/2: a curve with a continuous slope."""
    gap = np.sqrt(3) * _gaps(position) / length
    return (1 + gap) * np.exp(-gap)


def rough(position: Floats, length: float) -> Floats:
    """Matérn 1/2: an autoregression of order one."""
    return np.exp(-_gaps(position) / length)


def walk(position: Floats) -> Floats:
    """A random walk that is 0 at position 0, with a variance of 1 for each unit moved."""
    distance = np.abs(position)
    return (distance[:, None] + distance - _gaps(position)) / 2


def tethered_walk(position: Floats, memory: float) -> Floats:
    """A walk that moves as `walk` does over short distances, and is drawn back to 0 over `memory`."""
    return memory / 2 * rough(position, memory)


def wander(position: Floats, memory: float) -> Floats:
    """A curve that is 0 at position 0, whose slope is `rough`, with a variance of 1 and a length of `memory`.

    Its change over a distance h has the variance g(h) = 2 τ² (h/τ - 1 + exp(-h/τ)), where τ is the memory. So the
    covariance of its values at s and t is (g(s) + g(t) - g(s - t)) / 2.
    """

    def change(distance: Floats) -> Floats:
        return 2 * memory**2 * (distance / memory + np.expm1(-distance / memory))

    from_zero = change(np.abs(position))
    return (from_zero[:, None] + from_zero - change(_gaps(position))) / 2


def scaled(kernel: Floats, size: Floats) -> Floats:
    """The covariance of the series multiplied, point by point, by `size`."""
    return kernel * np.outer(size, size)


def leading_modes(kernel: Floats, most: int, share: float) -> Floats:
    """The fewest shapes (modes, points), each at its standard deviation, that hold `share` of the kernel's variance."""
    variances, shapes = np.linalg.eigh(kernel)
    variances, shapes = variances[::-1], shapes.T[::-1]
    count = min(int(np.searchsorted(np.cumsum(variances), share * variances.sum())) + 1, most)
    return shapes[:count] * np.sqrt(variances[:count, None])


def leading_shapes(kernel: Floats, count: int) -> Floats:
    """The eigenvectors (shapes, points) with the most variance, each of length 1."""
    return np.linalg.eigh(kernel)[1].T[::-1][:count]


def _gaps(position: Floats) -> Floats:
    return np.abs(position[:, None] - position)
