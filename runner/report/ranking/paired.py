"""A sweep's results compared unit by unit, from each job's ``losses`` table.

That table's first column names the unit, such as ``age`` or ``simulation``. The mean of each other column is the metric
of that name.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from methods.validation.comparison import FEWEST_UNITS, compare_with_best
from runner.report.jobs import Job
from runner.report.ranking.standings import Standings

LEVEL = 0.95
_LEFT_OUT_SCORES = ("cv_score", "holdout_score")
"""The units of any other score are taken to be independent."""
MOST_RESULTS = 200
"""Bounds the files that are read. The work grows with its square."""


@dataclass(frozen=True, kw_only=True)
class Paired:
    unit: str
    units: int
    """How many all the results share."""
    dropped: int
    """Units that some result lacks, and that are left out for all."""
    table: pd.DataFrame
    """``behind`` the first job, ``behind_se`` and ``may_be_best``, for the first job of each result compared."""

    @property
    def members(self) -> pd.Index:
        """The results that cannot be told from the best."""
        return self.table.index[self.table["may_be_best"]]


def compare(standings: Standings, repeats: Callable[[Hashable], list[Job]], score: str) -> Paired | None:
    """None where the jobs cannot be paired. `repeats` gives a job as it ran under each seed."""
    results = standings.results[np.isfinite(standings.jobs[score][standings.results])][:MOST_RESULTS]
    if len(results) < 2:
        return None
    columns, data = [], set()
    for result in results:
        jobs = repeats(result)
        if (losses := _losses(jobs, score)) is None:
            return None
        columns.append(losses)
        data.add(frozenset(job.record.data.get("dataset") for job in jobs))
    if len(data) > 1 or len({tuple(column.index.names) for column in columns}) > 1:
        return None

    everywhere = pd.concat(columns, axis=1)  # (units, results)
    shared = everywhere[np.isfinite(everywhere).all(axis=1)]
    if len(shared) < max(FEWEST_UNITS, len(everywhere) / 2):
        return None
    unit = str(shared.index.names[-1])
    found = compare_with_best(
        shared if standings.manifest.lower_is_better else -shared,
        level=LEVEL,
        left_out=score in _LEFT_OUT_SCORES and bool((shared >= 0).all(axis=None)),
        leader=0,
    )
    table = {"behind": found.difference, "behind_se": found.standard_error, "may_be_best": found.may_be_best}
    dropped = len(everywhere) - len(shared)
    return Paired(unit=unit, units=len(shared), dropped=dropped, table=pd.DataFrame(table, results))


def _losses(jobs: list[Job], score: str) -> pd.Series | None:
    """By unit. Each seed adds units of its own, unless they are the same ages of the same data again."""
    by_seed = {}
    for job in jobs:
        table = job.table("losses")
        if table is None or score not in table.columns[1:] or not table.iloc[:, 0].is_unique:
            return None
        losses = table.set_index(table.columns[0])[score]
        by_seed[job.record.settings.get("seed")] = pd.to_numeric(losses, errors="coerce").dropna()
    if len(by_seed) < 2:
        return next(iter(by_seed.values()), None)
    stacked = pd.concat(by_seed, names=["seed"])
    same_data = len({job.record.data.get("dataset") for job in jobs}) == 1
    return stacked.groupby("age").mean() if same_data and stacked.index.names[-1] == "age" else stacked
