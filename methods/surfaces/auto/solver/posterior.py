"""The posterior of whole series, in any cells: with data, without, or in years to come.

Given its coefficients β = R f, a series with covariance C is normal, with mean C R' S⁻¹ β and covariance
C - C R' S⁻¹ R C, its remainder. The same holds for a part of the series, with that part's covariance for C.
"""

from collections.abc import Collection
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky

from methods.arrays import Floats, Mask
from methods.surfaces.auto.priors.terms import Prior
from methods.surfaces.auto.solver.design import Design
from methods.surfaces.auto.solver.search import Found


class Posterior:
    """The sum of the prior's terms in some cells, less the kernels named in `without`, and less the cells' own noise.

    The prior may run over more times than the one that was fitted.
    """

    def __init__(self, found: Found, prior: Prior, cells: Mask, without: Collection[str] = ()) -> None:
        self._found, self._prior, self._cells = found, prior, cells
        precisions = iter(found.solution.precisions)
        bases, self._remainders = [], []
        for term, reduced in zip(prior.terms, found.evidence.reduced, strict=True):
            covariance = term.covariance(found.amplitudes, without)
            with_coefficients = covariance[:, : reduced.term.size] @ reduced.reader.T
            basis = with_coefficients @ next(precisions) if reduced.rank else with_coefficients
            bases.append(basis)
            self._remainders.append(covariance - basis @ with_coefficients.T)
        self._design = Design(prior.terms, bases, cells)

    @cached_property
    def mean(self) -> Floats:
        """(cells,)"""
        return self._prior.mean[self._cells] + self._design.times(self._found.solution.coefficients)

    @cached_property
    def variance(self) -> Floats:
        """(cells,)"""
        return np.maximum(self._design.variances(self._covariance, self._remainders), 0)

    def part(self, name: str) -> Floats:
        """The mean of the terms that belong to one part of the model, (cells,)."""
        return self._design.times(self._found.solution.coefficients * self._in_part(name))

    def contrasts(self, weights: sparse.csr_array, parts: Collection[str], *, centred: bool) -> tuple[Floats, Floats]:
        """The mean and standard error of weighted sums (sums, cells) of the terms in some parts of the model.

        If `centred`, each sum is measured from the average of them all.
        """
        design = self._design
        on_series = (weights @ design.series_to_cells).toarray()
        if centred:
            on_series -= on_series.mean(axis=0)
        on_coefficients = np.zeros((len(on_series), design.blocks[-1].stop))
        variance = np.zeros(len(on_series))
        for place, term in enumerate(self._prior.terms):
            if term.part in parts:
                on_term = on_series[:, design.points[place]]
                on_coefficients[:, design.blocks[place]] = on_term @ design.bases[place]
                variance += (on_term @ self._remainders[place] * on_term).sum(axis=1)
        variance += (on_coefficients @ self._covariance * on_coefficients).sum(axis=1)
        return on_coefficients @ self._found.solution.coefficients, np.sqrt(np.maximum(variance, 0))

    def errors(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws of the departure from the mean, (count, cells). A cell's lie together in memory."""
        shared, *remainders = (root @ rng.standard_normal((len(root), count)) for root in self._roots)
        series = self._design.to_points(shared) + np.vstack(remainders)
        return (self._design.series_to_cells @ series).T

    @cached_property
    def _roots(self) -> list[Floats]:
        """Square roots of the covariances of β, and then of each remainder, which may be singular."""
        shared: Floats = cholesky(self._covariance, lower=True, check_finite=False)
        return [shared, *map(_symmetric_root, self._remainders)]

    @property
    def _covariance(self) -> Floats:
        """Of β, with the doubt about the amplitudes carried to it by the delta method (Kass and Steffey, 1989)."""
        solution = self._found.solution
        return solution.covariance + solution.sensitivity @ self._found.doubt @ solution.sensitivity.T

    def _in_part(self, name: str) -> Mask:
        ranks = [reduced.rank for reduced in self._found.evidence.reduced]
        return np.repeat([term.part == name for term in self._prior.terms], ranks)


def _symmetric_root(covariance: Floats) -> Floats:
    """The one square root that does not depend on the choice of eigenvectors."""
    variances, shapes = np.linalg.eigh(covariance)
    return shapes * np.sqrt(np.maximum(variances, 0)) @ shapes.T
