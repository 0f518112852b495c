"""How much each swept setting matters."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.report.ranking.standings import SAME, Standings


@dataclass(frozen=True, kw_only=True)
class Influence:
    """What one setting does to the score."""

    key: str
    best_at: pd.Index
    """The best job at each of its values, best first."""
    alone: float
    """The worst score among jobs that differ from the first in this setting only; NaN if the grid holds none."""
    rechosen: float
    """The score at its worst value, when the other settings are the best for that value."""
    inert: bool
    """Whether jobs that differ in nothing else always have the same score."""
    moves: tuple[str, ...]
    """For an inert setting, the metrics that it changes instead. The score stands here for its own interval."""
    breaks_ties: bool
    """For an inert setting, whether it changes the rank all the same."""

    @property
    def is_idle(self) -> bool:
        """Whether the ranking has nothing to say about it."""
        return self.inert and not self.breaks_ties


def influences(standings: Standings) -> list[Influence]:
    """Of every setting that takes two values among the scored jobs, the weightiest first."""
    if len(standings.rank) < 2:
        return []
    settings = standings.settings.loc[standings.rank.index]
    varied = [key for key in settings if settings[key][settings[key] != ""].nunique() > 1]
    best = standings.jobs[standings.score].iloc[0]

    def weight(found: Influence) -> float:
        return max(abs(score - best) for score in (found.alone, found.rechosen, best) if not math.isnan(score))

    return sorted((_influence(standings, settings, key) for key in varied), key=weight, reverse=True)


def _influence(standings: Standings, settings: pd.DataFrame, key: str) -> Influence:
    score = standings.jobs[standings.score]
    values = settings[key][settings[key] != ""]
    others = settings.loc[values.index].drop(columns=key)
    first = settings.iloc[0].drop(key)
    # A key that only one of two jobs has came with the change of option, and is not a second change.
    matches = ((others == first) | (others == "") | (first == "")).all(axis=1)
    neighbours = values[matches].drop_duplicates().index
    best_at = values.drop_duplicates().index

    # Jobs share a number here if they differ in this setting alone.
    alike = others.groupby(list(others)).ngroup() if others.shape[1] else pd.Series(0, values.index)
    if not alike.duplicated().any():
        alike = pd.Series(0, neighbours)
    inert = len(alike) > 1 and not _varies(standings.score_rank, alike)
    return Influence(
        key=key,
        best_at=best_at,
        alone=score[neighbours[-1]] if len(neighbours) > 1 else math.nan,
        rechosen=score[best_at[-1]],
        inert=inert,
        moves=_moved(standings, alike) if inert else (),
        breaks_ties=inert and _varies(standings.rank, alike),
    )


def _varies(ranks: pd.Series, alike: pd.Series) -> bool:
    return bool((ranks[alike.index].groupby(alike).nunique() > 1).any())


def _moved(standings: Standings, alike: pd.Series) -> tuple[str, ...]:
    """The figures that vary among jobs that are otherwise alike."""
    figures = standings.jobs[standings.metrics]
    if bounds := standings.bounds(standings.score):
        figures = figures.assign(**{standings.score: bounds[1] - bounds[0]})
    found = figures.loc[alike.index]
    same = np.isclose(found, found.groupby(alike).transform("first"), rtol=SAME, atol=0) | found.isna()
    return tuple(found.columns[~same.all()])
