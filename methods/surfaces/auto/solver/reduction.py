"""Keeping, of each series, only the shapes that the data can see.

Let D be the information that the data hold on each point of a series f, whose covariance is C. The eigenvalues of
D^½ C D^½ = U Λ U' are ratios of signal to noise. The coefficients are β = Λ^-½ U' D^½ f, for the ratios that are not
negligible. The rest of the series is not dropped: it keeps its prior, given β, and so widens the intervals.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats
from methods.surfaces.auto.priors.terms import FIXED, Amplitudes, Term

_FAINTEST = 0.05
"""The least ratio of signal to noise that is kept. The data would move such a shape 5% of the way towards them."""


@dataclass(frozen=True, eq=False)
class Reduced:
    """A term in its coefficients."""

    term: Term
    reader: Floats
    """(coefficients, points): β = reader @ f."""
    basis: Floats
    """(points, coefficients): the part of f that the data see is basis @ β."""
    kernels: Floats
    """(kernels, coefficients, coefficients): each of the term's kernels, as a covariance of β."""
    owners: list[int]
    """The place of each kernel's amplitude among the names, where the one after the last is `FIXED`."""

    @property
    def rank(self) -> int:
        return len(self.reader)


def reduce(term: Term, information: Floats, amplitudes: Amplitudes, names: Sequence[str]) -> Reduced:
    """The term's visible shapes at these amplitudes, given the information in each cell, (ages, times)."""
    index = np.broadcast_to(term.index, information.shape)
    root = np.sqrt(np.bincount(index.ravel(), (information * term.loading**2).ravel(), term.size))
    covariance = term.covariance(amplitudes)
    ratios, shapes = np.linalg.eigh(covariance * np.outer(root, root))
    kept = ratios > _FAINTEST
    reader = (shapes[:, kept] / np.sqrt(ratios[kept])).T * root
    kernels = reader @ np.array(list(term.kernels.values())) @ reader.T
    owners = [len(names) if name == FIXED else names.index(name) for name in term.kernels]
    return Reduced(term, reader, covariance @ reader.T, kernels, owners)
