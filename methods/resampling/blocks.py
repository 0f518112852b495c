"""Pseudo-data made of blocks of the reference's deviations, kept as the places from which the blocks come."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from numpy.typing import NDArray

from methods.arrays import Floats, Indices
from methods.resampling.reference import Reference


@dataclass(frozen=True, eq=False)
class DrawnBlocks:
    """Blocks of one length, each from a random one of the reference's curves.

    The curves' deviations are laid end to end in a circle, so one number chooses both a block's curve and its first
    row. A block that wraps runs on from the last row of its curve into the first of the next.
    """

    reference: Reference
    length: int
    starts: Indices
    """(replicates, blocks): where each block begins in the circle."""

    @classmethod
    def draw(cls, reference: Reference, *, length: int, wrap: bool, replicates: int, rng: Generator) -> "DrawnBlocks":
        """A replicate depends only on those drawn before it, so several batches equal one."""
        curves, rows = reference.deviations.shape
        first_rows = rows if wrap else rows - length + 1
        starts = rng.integers(curves * first_rows, size=(replicates, math.ceil(rows / length)))
        if not wrap:
            starts += starts // first_rows * (rows - first_rows)
        return cls(reference, length, starts)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, replicates: slice) -> Floats:
        """The crude rates of some replicates, (replicates, rows)."""
        fit, spread = self.reference.fit, self.reference.spread
        observed = fit.experience.observed
        deviations = self._joined(replicates, np.float64)
        if not observed.all():
            deviations, at_observed = np.zeros((len(deviations), observed.size)), deviations
            deviations[:, observed] = at_observed
        return fit.fitted + spread * deviations

    def deviations(self, replicates: slice) -> NDArray[np.float32]:
        """The noise of some replicates over the reference's `spread`, in single precision: (replicates, observed)."""
        return self._joined(replicates, np.float32)

    def _joined(self, replicates: slice, precision: type) -> NDArray[Any]:
        blocks = _every_block(self.reference, self.length, precision)[self.starts[replicates]]
        return blocks.view(precision)[:, : self.reference.deviations.shape[1]]


@lru_cache(maxsize=2)
def _every_block(reference: Reference, length: int, precision: type) -> NDArray[np.void]:
    """Each block as one item of so many bytes, which is copied several times faster than value by value."""
    deviations = reference.deviations
    circle: NDArray[Any] = np.concatenate([deviations.ravel(), deviations[0, : length - 1]], dtype=precision)
    return sliding_window_view(circle, length).view(f"V{length * circle.itemsize}")[:, 0]
