"""Finding the most probable amplitudes, and the fit that goes with them.

Each round takes one Newton step in the log force and one in the log amplitudes, from the same factorisation.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats
from methods.surfaces.auto.priors.belief import Belief
from methods.surfaces.auto.priors.terms import FIXED, Prior
from methods.surfaces.auto.solver.evidence import EXCESS, Evidence, Solution
from methods.surfaces.auto.solver.reduction import reduce
from methods.surfaces.grid import Grid

_MOST_ROUNDS = 80
_LONGEST_STEP = 1.0
"""In a log amplitude. The curvature is only a guide, and a poor one far from the top."""
_LONGEST_MOVE = 2.0
"""In a cell's log force. Newton's method overshoots where deaths far exceed those expected."""
_SETTLED_GAIN = (0.05, 0.25)
_SETTLED_SHARE = 0.004
"""Twice the log evidence still to be gained is this share of what it was at first, within those limits. The amplitudes
are then a fifth to a half of a standard error from the top. The less the data say, the more that matters."""
_SETTLED_MOVE = 0.03
"""In a cell's log force. The error left after a Newton step is about half the square of the step."""
_OUTGROWN = np.log(2.5)
"""When an amplitude has grown by this factor, shapes that were too faint to keep may no longer be."""
_LEAST_INFORMATION = 1e-12


@dataclass(frozen=True, eq=False)
class Found:
    """Where the search ended."""

    evidence: Evidence
    solution: Solution
    amplitudes: dict[str, float]
    doubt: Floats
    """The posterior covariance of the log amplitudes."""
    log_force: Floats
    """(ages, times), but up to date only in the observed cells."""
    converged: bool
    log_evidence: float
    """The log probability of the deaths under this prior, whatever its amplitudes, less a constant."""

    @property
    def dispersion(self) -> float:
        return 1 + self.amplitudes.get(EXCESS, 0.0) ** 2


def search(grid: Grid, prior: Prior, belief: Belief, dispersion: float, after: Found | None = None) -> Found:
    """Climb to the amplitudes of greatest posterior density, from where an earlier search ended if there was one.

    `dispersion` divides the information in the deaths. It is 1 if the belief has an amplitude for the excess.
    """
    names, cells = belief.names, grid.observed
    precision = np.linalg.inv(belief.covariance)
    log_force = grid.rough_fit(prior.mean) if after is None else after.log_force.copy()
    known: Mapping[str, float] = {} if after is None else after.amplitudes
    position = np.array(
        [np.log(known[name]) if name in known else centre for name, centre in zip(names, belief.centre, strict=True)]
    )
    reduced_at = np.full(len(names), -np.inf)
    step, caution = np.zeros(len(names)), 1.0
    gains: list[float] = []
    for _ in range(_MOST_ROUNDS):
        position = position + step
        amplitudes = dict(zip(names, np.exp(position).tolist(), strict=True)) | {FIXED: 1.0}
        score, information = grid.slopes(log_force)
        if (position - reduced_at).max() > _OUTGROWN:
            reduced = [reduce(term, information / dispersion, amplitudes, names) for term in prior.terms]
            evidence, reduced_at = Evidence(reduced, prior.noises, cells, names), position
        information = np.maximum(information[cells], _LEAST_INFORMATION)
        data = (log_force - prior.mean)[cells] + score[cells] / information
        solution = evidence.solve(position, data, information / dispersion)
        linearised_at = log_force.copy()

        fitted = prior.mean[cells] + solution.signal + prior.noise(amplitudes)[cells] * solution.pull
        move = fitted - log_force[cells]
        log_force[cells] += np.clip(move, -_LONGEST_MOVE, _LONGEST_MOVE)

        # The average information vanishes with the signal, so an amplitude that is too large needs more curvature.
        gradient = solution.gradient - precision @ (position - belief.centre)
        curvature = solution.curvature + precision + np.diag(np.maximum(-solution.gradient, 0))
        newton = np.linalg.solve(curvature, gradient)
        gains.append(gradient @ newton)
        negligible = np.clip(_SETTLED_SHARE * gains[0], *_SETTLED_GAIN)
        converged = gains[-1] < negligible and np.abs(move).max() < _SETTLED_MOVE
        if converged:
            break
        overshot = gradient @ step < -(step @ curvature @ step) / 2
        caution = caution / 2 if overshot else min(1.0, caution * 1.5)
        step = caution * newton / max(1.0, np.abs(newton).max() / _LONGEST_STEP)
    doubt = np.linalg.inv(_never_negative(solution.curvature) + precision)
    scale = dispersion * (1 + amplitudes.get(EXCESS, 0.0) ** 2)
    of_deaths = solution.log_evidence + _from_normal_data(grid, linearised_at, scale)
    log_evidence = of_deaths + _over_amplitudes(belief, position, doubt)
    return Found(evidence, solution, amplitudes, doubt, log_force, bool(converged), log_evidence)


def _never_negative(curvature: Floats) -> Floats:
    """It is a sum of squares, but found as a difference, which rounding can take below 0 where deaths are vast."""
    sizes, directions = np.linalg.eigh((curvature + curvature.T) / 2)
    return directions * np.maximum(sizes, 0) @ directions.T


def _from_normal_data(grid: Grid, log_force: Floats, dispersion: float) -> float:
    """The log likelihood of the deaths, less that of the normal data which stand in for them near this log force.

    The first is -deviance / 2φ, and the second (log information - score² / (φ information)) / 2, less constants.
    """
    score, information = (each[grid.observed] for each in grid.slopes(log_force))
    information = np.maximum(information, _LEAST_INFORMATION)
    pearson = (score**2 / information).sum()
    deviance = grid.deviances(log_force).sum()
    return float((pearson - deviance) / dispersion - np.log(information).sum()) / 2


def _over_amplitudes(belief: Belief, position: Floats, doubt: Floats) -> float:
    """What integrating out the log amplitudes adds to the log evidence at their mode, by Laplace's approximation."""
    departure = position - belief.centre
    surprise = departure @ np.linalg.solve(belief.covariance, departure)
    narrowing = np.linalg.slogdet(belief.covariance)[1] - np.linalg.slogdet(doubt)[1]
    return float(-(surprise + narrowing) / 2)
