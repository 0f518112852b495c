"""Each result's chance of being the best, from each job's ``errors`` table: its error under every possible truth."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.validation.choice import chances
from runner.report.jobs import Job
from runner.report.ranking.paired import MOST_RESULTS
from runner.report.ranking.standings import Standings

SCORE = "expected_error"


def chances_of(standings: Standings, repeats: Callable[[Hashable], list[Job]]) -> pd.DataFrame | None:
    """None with one result, or where a table has been lost. `repeats` gives a job as it ran under each seed."""
    results = standings.results[:MOST_RESULTS]
    if len(results) < 2:
        return None
    columns, shapes = [], set()
    for result in results:
        # Seeds that leave the data as they are repeat one set of errors.
        by_data = {job.record.data.get("dataset"): job for job in repeats(result)}
        if (errors := _errors(list(by_data.values()))) is None:
            return None
        columns.append(errors)
        shapes.add((len(by_data), errors.size))
    if len(shapes) > 1:
        return None
    found = chances(np.column_stack(columns))
    return pd.DataFrame({"chance_best": found.best, "chance_near_best": found.near_best}, results)


def _errors(jobs: list[Job]) -> Floats | None:
    """The mean over these jobs' datasets. Their truths come from the same random numbers, so each set is shifted."""
    columns = []
    for shift, job in enumerate(jobs):
        table = job.table("errors")
        if table is None or "error" not in table:
            return None
        columns.append(np.roll(pd.to_numeric(table["error"], errors="coerce").to_numpy(float), shift))
    if len({column.size for column in columns}) != 1:
        return None
    errors: Floats = np.mean(columns, axis=0)
    return errors if errors.size and (np.isfinite(errors) & (errors >= 0)).all() else None
