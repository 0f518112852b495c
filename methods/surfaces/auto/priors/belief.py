"""What is believed of the amplitudes before the data are seen."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from methods.arrays import Floats


@dataclass(frozen=True, eq=False)
class Belief:
    """A normal prior for the logs of the amplitudes."""

    names: Sequence[str]
    centre: Floats
    covariance: Floats

    @classmethod
    def of(cls, rows: Mapping[str, Sequence[float]]) -> "Belief":
        """From each amplitude's typical value, the spread of its log that is its own, and any loadings on factors."""
        table = np.array(list(rows.values()))
        typical, spread, factors = table[:, 0], table[:, 1], table[:, 2:]
        return cls(list(rows), np.log(typical), np.diag(spread**2) + factors @ factors.T)

    def leaning(self, share: float) -> "Belief":
        """With each log amplitude raised by `share` of its variance. A share of 1 gives its root mean square.

        Where the data say little of an amplitude, it stays at the prior's centre. But averaging over it would give
        its term the mean of its square as a variance, which is larger. Leaning stands in for that average.
        """
        return Belief(self.names, self.centre + share * self.covariance.diagonal(), self.covariance)

    def widened(self, names: Collection[str], spread: float) -> "Belief":
        """With one more factor, whose log has this standard deviation, on all the named amplitudes together."""
        loadings = spread * np.isin(self.names, list(names))
        return Belief(self.names, self.centre, self.covariance + np.outer(loadings, loadings))

    def opposed(self, name: str, slopes: Mapping[str, float]) -> "Belief":
        """With the named log amplitude falling by these amounts for each rise of 1 in the logs of some others."""
        change = np.eye(len(self.names))
        change[self.names.index(name)] -= [slopes.get(other, 0.0) for other in self.names]
        return Belief(self.names, self.centre, change @ self.covariance @ change.T)

    def scaled(self, factors: Mapping[str, float]) -> "Belief":
        """With the typical values of the named amplitudes multiplied by these factors."""
        moves = np.log([factors.get(name, 1.0) for name in self.names])
        return Belief(self.names, self.centre + moves, self.covariance)

    def with_another(self, name: str, typical: float, spread: float) -> "Belief":
        """With one more amplitude, independent of the rest."""
        covariance = block_diag(self.covariance, spread**2)
        return Belief([*self.names, name], np.r_[self.centre, np.log(typical)], covariance)
