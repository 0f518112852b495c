"""Abrupt features, such as the lapses at the end of a level term, which no smooth prior can follow."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from methods.arrays import Floats, Indices
from methods.graduators.auto.evidence import Evidence
from methods.graduators.auto.priors import Prior

_MOST = 8
_ROWS_TO_A_SHOCK = 4
"""A short table has at most one shock for every so many rows."""
_SIZE = 0.8
"""The prior standard deviation of a shock, on the log scale."""
_FADE = 1.5
"""A surge falls to 1/e of itself over this many rows."""
_ODDS = {True: 0.02, False: 0.5}
"""The prior odds of one more shock somewhere: for mortality, and for other curves."""
_AFTERSHOCK_ODDS = 0.3
"""The prior odds of each feature in the row of a shock, or in the row before or after it."""
_UNLIKELY = -3.0
"""The log posterior odds at which a shock still deserves a place in the average."""
_OUTCLASSED = 10.0
"""A search that ends this far behind the best log evidence is abandoned."""


@dataclass(frozen=True, eq=False)
class Features:
    """Every shock that could be added: a spike at each row, and a surge and a step at each inner row."""

    curves: Floats
    """(features, ages), at one standard deviation."""
    row: Indices
    """(features,): the observed row at which each begins."""
    age: Floats
    """(features,): that row's age."""

    def log_odds(self, chosen: list[int], *, mortality: bool) -> Floats:
        """The prior log odds of adding each feature to those chosen, (features,)."""
        odds = np.full(self.row.size, _ODDS[mortality] / self.row.size)
        for index in chosen:
            odds[np.abs(self.row - self.row[index]) <= 1] = _AFTERSHOCK_ODDS
        log_odds = np.log(odds)
        log_odds[chosen] = -np.inf
        return log_odds

    def added(self, prior: Prior, chosen: list[int]) -> Prior:
        """A copy of the prior that has the chosen features among its trends, and pays for each in probability."""
        cost = sum(self.log_odds(chosen[:n], mortality=prior.mortality)[index] for n, index in enumerate(chosen))
        return replace(
            prior,
            trends=np.vstack([prior.trends, self.curves[chosen]]),
            log_chances=prior.log_chances + cost,
            shocks=tuple(self.age[chosen].tolist()),
        )


def features(age: Floats, seen: Floats) -> Features:
    """The features at `age`, of which `seen` have data."""
    rows = np.arange(seen.size)
    # A step at the second row or the last would be a spike at the first or the last.
    inner = rows[2:-1]
    gap = seen[inner] - seen[inner - 1]
    since = (age - seen[inner, None]) / gap[:, None]  # In rows, (inner rows, ages).
    steps = np.clip(since + 1, 0, 1)
    surges = steps * np.exp(-np.maximum(since, 0) / _FADE)
    spikes = age == seen[:, None]
    row = np.concatenate([rows, inner, inner])
    return Features(_SIZE * np.vstack([spikes, surges, steps]), row, seen[row])


def with_shocks(
    scouts: list[Evidence], others: list[Prior], weigh: Callable[[Prior], Evidence]
) -> tuple[list[Evidence], list[Prior]]:
    """Copies of the priors with the shocks that the data call for: some already weighed, and the rest to be.

    The copies compete with the originals, so an uncertain shock gets only its share of the weight.
    """
    likelihood = scouts[0].expansion.likelihood
    experience = likelihood.experience
    seen = experience.age[experience.observed & ~experience.open_group]
    most = min(_MOST, seen.size // _ROWS_TO_A_SHOCK)
    candidates = features(likelihood.age, seen)
    best = max(each.total for each in scouts)
    weighed: list[Evidence] = []
    waiting: list[Prior] = []
    for mortality in (True, False):
        family = [each for each in scouts if each.prior.mortality == mortality]
        if not family or (not mortality and max(each.total for each in family) < best - _OUTCLASSED):
            continue
        # A rough prior wins by absorbing shocks, so the search is made by the first scout, which is smooth.
        searcher, *fellow_scouts = family
        path = _search(searcher, candidates, most, weigh)
        path = [(chosen, each) for chosen, each in path if each.total > best - _OUTCLASSED]
        if not path:
            continue
        weighed += [each for _, each in path]
        chosen, shocked = max(path, key=lambda pair: pair[1].total)
        # The rest of the family gets copies too. Shocks are rare in mortality, so there they must be likely first.
        if shocked.total > (searcher.total if mortality else best + _UNLIKELY):
            fellows = [each.prior for each in fellow_scouts] + [p for p in others if p.mortality == mortality]
            waiting += [candidates.added(prior, chosen) for prior in fellows]
    return weighed, waiting


def _search(
    searcher: Evidence, candidates: Features, most: int, weigh: Callable[[Prior], Evidence]
) -> list[tuple[list[int], Evidence]]:
    """Add the best feature again and again. Returns the features chosen so far, and their evidence, at each step.

    One shock can hide another, so the search goes on until it has fallen some way behind its best.
    """
    path: list[tuple[list[int], Evidence]] = []
    chosen: list[int] = []
    current, best = searcher, searcher.total
    while len(chosen) < most:
        gain = current.gain_from(candidates.curves) + candidates.log_odds(chosen, mortality=searcher.prior.mortality)
        if current.total + gain.max() < best + _UNLIKELY:
            break
        chosen = [*chosen, int(gain.argmax())]
        current = weigh(candidates.added(searcher.prior, chosen))
        best = max(best, current.total)
        path.append((chosen, current))
    return path
