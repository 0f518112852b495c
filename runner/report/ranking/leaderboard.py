"""The jobs on one problem, with what has been worked out about them."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from runner.report.jobs import Job
from runner.report.ranking.influence import Influence, influences
from runner.report.ranking.paired import Paired, compare
from runner.report.ranking.standings import Standings


@dataclass(frozen=True, kw_only=True)
class Contest:
    standings: Standings
    """With at least one finished job, and averaged over any seeds."""
    repeats: Callable[[Hashable], list[Job]]
    """Reads a job as it ran under each of those seeds."""
    problem: str = ""
    """In words; blank if the sweep has only one."""
    seeds: int = 0

    @property
    def first(self) -> Hashable:
        return self.standings.jobs.index[0]

    @property
    def first_row(self) -> pd.Series:
        """The first job's settings, choices and metrics."""
        return self.standings.jobs.iloc[0]

    @cached_property
    def influences(self) -> list[Influence]:
        return influences(self.standings)

    @cached_property
    def paired(self) -> Paired | None:
        return compare(self.standings, self.repeats) if self.standings.is_choice else None

    def job(self, index: Hashable) -> Job | None:
        """None if its record has been damaged."""
        return next(iter(self.repeats(index)), None)

    def describe(self, job: Hashable) -> str:
        """In words, without the settings that the ranking says nothing about."""
        return self.standings.describe(job, without=[item.key for item in self.influences if item.is_idle])

    def describe_result(self, job: Hashable) -> str:
        """In words, without the settings that its result's jobs differ in."""
        return self.standings.describe(job, without=[item.key for item in self.influences if item.inert])

    def labelled_tables(self, jobs: pd.Index, name: str) -> dict[str, pd.DataFrame]:
        """One table of each of these jobs that has it, under a label for a legend."""
        found = {}
        for index in jobs:
            if (job := self.job(index)) and name in job.tables:
                found[f"Job {job.record.job}: {self.standings.describe(index)}"] = job.tables[name]
        return found
