"""How sure the choice of a curve is, from each candidate's error under the same possible truths."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from methods.arrays import Floats
from methods.errors import InvalidInput

NEAR = 0.1
"""A curve is as good as the best if its error is no more than this share above the best's."""
PROBABLY = 0.5


@dataclass(frozen=True, kw_only=True)
class Chances:
    """Each array has an entry for each candidate."""

    best: Floats
    """The chance that its error is the least. Candidates that tie share it, so these add up to 1."""
    near_best: Floats
    """The chance that its error is within 10% of the least."""


def chances(errors: ArrayLike) -> Chances:
    """The share of the truths under which each candidate is the best, or nearly.

    Args:
        errors: Shaped (truths, candidates). Each column is the `Graduation.errors` of one graduation of the same data.

    The second candidate here is never the best, but it is always close:

    >>> found = chances([[1.0, 1.05, 2.0], [1.0, 1.05, 1.5], [1.0, 1.05, 1.2], [1.2, 1.05, 1.0]])
    >>> found.best.tolist(), found.near_best.tolist()
    ([0.75, 0.0, 0.25], [0.75, 1.0, 0.25])
    """
    table = np.asarray(errors, dtype=float)
    if table.ndim != 2 or not table.size or not np.isfinite(table).all() or (table < 0).any():
        raise InvalidInput(
            "errors must be finite, not negative, and shaped (truths, candidates). "
            "Give each graduation's errors as a column."
        )
    least = table.min(axis=1, keepdims=True)
    is_best = table == least
    return Chances(
        best=(is_best / is_best.sum(axis=1, keepdims=True)).mean(axis=0),
        near_best=(table <= (1 + NEAR) * least).mean(axis=0),
    )
