"""Averaging over priors, scales, dispersions and correlations: the steps under "Fitting" in docs/methods/auto.md."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from methods.arrays import Floats
from methods.errors import NotConverged
from methods.graduators.auto.correlation import INDEPENDENT, Chances
from methods.graduators.auto.dispersion import dispersion_cost, dispersion_grid, log_odds_at
from methods.graduators.auto.evidence import Evidence, Normals, log_total
from methods.graduators.auto.likelihood import Expansion, Likelihood
from methods.graduators.auto.priors import Prior
from methods.graduators.auto.shocks import with_shocks
from methods.notices import key

_MOST_PASSES = 200
_LONGEST_STEP = 2.0
"""In the log rate. From far below, a step overshoots an exponential."""
_FREE_PASSES = 4
"""Steps are shortened only after this many passes, since the first few may change direction for good reason."""
_HOPELESS = 6.0
"""A prior or a dispersion that trails by this much log evidence, odds of 400 to 1, is not weighed again."""
_OUTCLASSED = 8.0
"""Where the shape-free scouts trail by this much, their fellows are not weighed."""
_NEGLIGIBLE = 3e-3
"""Components that together hold less of the posterior than this are dropped."""


@dataclass(frozen=True)
class _Reach:
    """How far from its curve an expansion serves some purpose. Steps are in the log rate."""

    step: float
    """A step that is short enough at any row."""
    sparse_step: float
    """How far a row with few deaths may step, so long as the expansion errs there by less than `error`."""
    error: float
    """In standard deviations of the row. What the expansion leaves out is about half the square of the step."""

    def holds(self, step: Floats, expansion: Expansion) -> bool:
        size = np.abs(expansion.likelihood.rows(step))
        short = size < self.step
        if expansion.likelihood.counted:
            error = size * np.abs(expansion.whiten(step)) / 2
            short |= (size < self.sparse_step) & (error < self.error)
        return bool(short.all())


_TO_FINISH = _Reach(step=0.1, sparse_step=0.6, error=0.1)
_TO_JUDGE_PRIORS = _Reach(step=1.0, sparse_step=2.0, error=1.0)


def average(
    likelihood: Likelihood,
    priors: list[Prior],
    dispersion: float | None,
    *,
    shocks: bool,
    correlations: Chances = INDEPENDENT,
) -> list[Normals]:
    """The posterior's components, by prior. A `dispersion` of None is averaged over."""
    # Step 1. The scouts are weighed close to the crude rates, the only place from which a shock can be seen.
    expansion = likelihood.about(likelihood.start)
    if dispersion is None:
        grid, log_chances = dispersion_grid(expansion, max(correlations))
    else:
        grid, log_chances = np.array([dispersion]), np.zeros(1)
    weigh = _weigher(expansion, grid, log_chances, estimated=dispersion is None)
    if first := next(iter(correlations)):
        priors = [replace(prior, correlation=first) for prior in priors]
    found = _scout([prior for prior in priors if prior.scout], weigh)
    waiting = [prior for prior in priors if all(prior is not each.prior for each in found)]
    if shocks:
        shocked, copies = with_shocks(found, waiting, weigh)
        found, waiting = found + shocked, waiting + copies
    found += map(weigh, _at_other_correlations([each.prior for each in found], correlations))
    waiting += _at_other_correlations(waiting, correlations)

    # Step 2. Move the expansion to the average curve and weigh again, until it settles.
    pace, previous = 1.0, np.zeros(likelihood.age.size)
    for passes in range(_MOST_PASSES):
        total = log_total(np.array([each.total for each in found]))
        weights = [np.exp(each.log_weight - total) for each in found]
        centre = np.sum([weight @ each.mean for weight, each in zip(weights, found, strict=True)], axis=0)
        step = centre - expansion.curve
        if not waiting and _TO_FINISH.holds(pace * step, expansion):
            return _keep(found, weights)

        priors = [each.prior for each in found]
        if _TO_JUDGE_PRIORS.holds(step, expansion) or passes >= _FREE_PASSES:
            count = _dispersions_in_reach(found)
            grid, log_chances = grid[:count], log_chances[:count]
            priors, waiting = _contenders(found, waiting, total), []
        # Two explanations can each look better from the other's side. Shorter steps then settle between them.
        if passes >= _FREE_PASSES and step @ previous < 0:
            pace /= 2
        largest = np.abs(likelihood.rows(step)).max()
        expansion = likelihood.about(expansion.curve + pace * step / max(1.0, largest / _LONGEST_STEP))
        weigh = _weigher(expansion, grid, log_chances, estimated=dispersion is None)
        found, previous = [weigh(prior) for prior in priors], step
    raise NotConverged(
        f"method=auto did not settle on these data. Check them for errors, or use {key('method')}=whittaker."
    )


def _scout(scouts: list[Prior], weigh: Callable[[Prior], Evidence]) -> list[Evidence]:
    """The scouts' evidence. A shape-free scout after the first is spared where the data are plainly mortality."""
    mortality = [weigh(prior) for prior in scouts if prior.mortality]
    first, *further = (prior for prior in scouts if not prior.mortality)
    smooth = weigh(first)
    for leader in mortality:
        # With scatter left unexplained, a rougher prior might yet do better.
        no_scatter_left = leader.by_scale.max(axis=0).argmax() == 0
        if no_scatter_left and smooth.total < leader.total - _OUTCLASSED:
            return [smooth, *mortality]
    return [smooth, *map(weigh, further), *mortality]


def _at_other_correlations(priors: list[Prior], correlations: Chances) -> list[Prior]:
    """Copies of the priors at each other correlation, with its prior odds against their own."""
    return [
        replace(
            prior, correlation=other, log_chances=prior.log_chances + np.log(chance / correlations[prior.correlation])
        )
        for prior in priors
        for other, chance in correlations.items()
        if other != prior.correlation
    ]


def _weigher(
    expansion: Expansion, grid: Floats, log_chances: Floats, *, estimated: bool
) -> Callable[[Prior], Evidence]:
    log_chances = log_chances - dispersion_cost(expansion, grid)

    def weigh(prior: Prior) -> Evidence:
        if prior.correlation and estimated and expansion.likelihood.counted:
            return Evidence(prior, expansion, grid, log_chances + log_odds_at(prior.correlation, grid))
        return Evidence(prior, expansion, grid, log_chances)

    return weigh


def _dispersions_in_reach(found: list[Evidence]) -> int:
    """How many of the dispersions to keep. A better prior can only leave less noise, so just the highest are cut."""
    best = np.max([each.by_scale.max(axis=0) for each in found], axis=0)
    return int(np.flatnonzero(best > best.max() - _HOPELESS)[-1]) + 1


def _contenders(found: list[Evidence], waiting: list[Prior], total: float) -> list[Prior]:
    """The priors that may yet matter, among those weighed and those waiting."""
    if not waiting:
        return [each.prior for each in found if each.total > total - _HOPELESS]
    # One mortality prior can be far better than another, so all are weighed whatever became of their scout.
    close = [each.prior for each in found if each.total > total - _OUTCLASSED]
    shape_free_is_close = any(not prior.mortality for prior in close)
    return close + [prior for prior in waiting if prior.mortality or shape_free_is_close]


def _keep(found: list[Evidence], weights: list[Floats]) -> list[Normals]:
    """Step 3. The posteriors of all but the negligible components, with weights that sum to 1."""
    ranked = np.sort(np.concatenate(weights))
    least = ranked[np.searchsorted(np.cumsum(ranked), _NEGLIGIBLE)]
    total = ranked[ranked >= least].sum()
    parts = []
    for each, weight in zip(found, weights, strict=True):
        keep = np.flatnonzero(weight >= least)
        if keep.size:
            parts.append(each.normals(keep, weight[keep] / total))
    return parts
