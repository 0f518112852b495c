"""The choice of a kernel's bandwidth from a grid."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from methods.arrays import Floats, Mask
from methods.errors import DegenerateFit
from methods.graduators.base import tuning_advice
from methods.graduators.kernel.weights import KernelWeights
from methods.graduators.working import Working
from methods.notices import Collector, key

Criterion = Literal["cv", "weighted_cv", "tests"]

# In steps between ages. A compact kernel must reach past the next age, or it only interpolates.
_GRIDS = {"normal": (0.5, 20), "laplace": (0.25, 15), "epanechnikov": (1.25, 40), "optimal": (2, 40)}
_STEP = 0.25
_SIGNIFICANCE = 0.05


def default_candidates(weights: KernelWeights) -> Floats:
    """Bandwidths that suit the kernel, in proportion to the usual gap between the observed ages."""
    lowest, highest = _GRIDS[weights.kernel]
    return np.arange(lowest, highest + _STEP, _STEP) * np.median(np.diff(weights.age[weights.mass > 0]))


@dataclass(frozen=True, eq=False)
class BandwidthSearch:
    """Scores every candidate. One whose fit is undefined, or has impossible rates, is never chosen."""

    working: Working
    weights: KernelWeights
    candidates: Floats
    criterion: Criterion

    def choose(self) -> tuple[float, pd.DataFrame, tuple[str, ...]]:
        """The bandwidth, the score curve and any warnings."""
        by_tests = self.criterion == "tests"
        scores = self._smallest_p_values() if by_tests else self._cv_scores(self.working.y[None])[:, 0]
        usable = np.isfinite(scores)
        if not usable.any():
            cure = tuning_advice(
                f"Use {key('method.kernel')}=normal, {key('method.scale')}=log, or other {key('method.candidates')}."
            )
            raise DegenerateFit(
                f"No bandwidth from {self.candidates[0]:g} to {self.candidates[-1]:g} gives possible rates at every "
                f"age. {cure}"
            )
        candidates, scores = self.candidates[usable], scores[usable]
        found = Collector()
        if not by_tests:
            best = int(scores.argmin())
        elif (scores >= _SIGNIFICANCE).any():
            best = int(np.flatnonzero(scores >= _SIGNIFICANCE)[-1])
        else:
            best = int(scores.argmax())
            found.warn(
                "no_bandwidth_passes",
                f"No bandwidth passes the tests of fit; {candidates[best]:g} comes nearest. The deaths may be "
                f"overdispersed: try {key('method.bandwidth')}=weighted_cv.",
            )
        if best in (0, candidates.size - 1):
            cure = tuning_advice(f"Look at the score curve, or widen {key('method.candidates')}.")
            found.warn(
                "tuning_at_edge",
                f"The chosen bandwidth, {candidates[best]:g}, lies on the edge of the usable grid "
                f"({candidates[0]:g} to {candidates[-1]:g}), so a better one may lie beyond. {cure}",
            )
        curve = pd.DataFrame({"bandwidth": candidates, "score": scores, "chosen": np.arange(scores.size) == best})
        return float(candidates[best]), curve, tuple(found.warnings)

    def retune(self, crude: Floats) -> Floats:
        """Rates for each sample (samples, ages), at the bandwidth that cross-validation chooses for it."""
        y = self.working.forward(crude)
        scores = self._cv_scores(y)
        best = np.where(np.isfinite(scores).any(axis=0), scores.argmin(axis=0), -1)
        smoothed = np.full(y.shape, np.nan)
        for index in np.unique(best[best >= 0]):
            smoothed[best == index] = y[best == index] @ self.weights.matrix(float(self.candidates[index])).T
        return self.working.back(smoothed)

    def _cv_scores(self, y: Floats) -> Floats:
        """Mean squared leave-one-out errors on the working scale, (candidates, samples); inf where unusable."""
        observed = self.working.experience.observed
        share = (self.working.weights[observed] if self.criterion == "weighted_cv" else 1.0) / observed.sum()
        scores = np.empty((self.candidates.size, len(y)))
        for index, bandwidth in enumerate(self.candidates):
            errors = y[:, observed] - y @ self.weights.matrix(bandwidth, leave_out=True)[observed].T
            score = np.sum(share * errors**2, axis=1)
            scores[index] = np.where(self._possible(bandwidth, y) & np.isfinite(score), score, np.inf)
        return scores

    def _possible(self, bandwidth: float, y: Floats) -> Mask:
        """Whether each sample's rates are defined and in range. Noise put below 0 by a scheme is no fault of theirs."""
        limit = self.working.experience.limit
        y = self.working.forward(np.clip(self.working.back(y), 0, limit))
        rate = self.working.back(y @ self.weights.matrix(bandwidth).T)
        return np.asarray(((rate >= -1e-12) & (rate <= limit + 1e-12)).all(axis=1))

    def _smallest_p_values(self) -> Floats:
        """Bloomfield and Haberman's criterion: how well each bandwidth fares in its worst test of fit."""
        # Imported here because SciPy's distributions are slow to load, and no other criterion needs them.
        from methods.sampling.deviations import adherence_p_value

        self.working.experience.counts(f"{key('method.bandwidth')}=tests")
        return np.array(
            [
                adherence_p_value(self.working.fit(self.weights.matrix(bandwidth)))
                if self._possible(bandwidth, self.working.y[None])[0]
                else np.nan
                for bandwidth in self.candidates
            ]
        )
