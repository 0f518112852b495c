"""The jobs on one problem, with what has been worked out about them."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from runner.report.jobs import Job
from runner.report.ranking.chances import SCORE, chances_of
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
        return self.compared_by(self.standings.score)

    def compared_by(self, metric: str) -> Paired | None:
        """The results compared unit by unit, by a metric that need not be the score."""
        if metric not in self._comparisons:
            is_possible = self.standings.is_choice and metric in self.standings.jobs
            self._comparisons[metric] = compare(self.standings, self.repeats, metric) if is_possible else None
        return self._comparisons[metric]

    @cached_property
    def _comparisons(self) -> dict[str, Paired | None]:
        return {}

    @cached_property
    def chances(self) -> pd.DataFrame | None:
        """``chance_best`` and ``chance_near_best`` for the first job of each result, if the expected error ranks."""
        standings = self.standings
        return chances_of(standings, self.scorers) if standings.is_choice and standings.score == SCORE else None

    def scorers(self, index: Hashable) -> list[Job]:
        """The job whose score this one has, which is most often itself, as it ran under each seed."""
        return self.repeats(self.standings.scored_as.get(index, index))

    def job(self, index: Hashable) -> Job | None:
        """None if its record has been damaged."""
        return next(iter(self.repeats(index)), None)

    def describe(self, job: Hashable, *, without: Collection[str] = ()) -> str:
        """In words, without the settings that the ranking says nothing about."""
        return self.standings.describe(job, without=[*without, *self.idle])

    @property
    def idle(self) -> list[str]:
        """The swept keys that the ranking says nothing about."""
        return [item.key for item in self.influences if item.is_idle]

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
