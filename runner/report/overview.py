"""An invocation as the terminal and the page both tell it."""

import itertools
from collections.abc import Hashable, Iterable
from functools import cached_property

import pandas as pd

from runner.report import notices
from runner.report.jobs import Job
from runner.report.notices import Repeated
from runner.report.ranking.leaderboard import Contest
from runner.report.ranking.standings import Standings
from runner.report.registry import find_view
from runner.report.text import counted, listed
from runner.report.view import View
from runner.result import Outline
from runner.storage.folder import Invocation, JobRecord

MOST_CONTESTS = 6
"""Problems that are each told in full. Beyond that, a table gives the best job for each."""


class Overview:
    """Only the leading jobs' tables are read, however many jobs there are."""

    def __init__(self, invocation: Invocation, summary: pd.DataFrame) -> None:
        self.manifest = invocation.manifest
        self._path, self._folders = invocation.path, summary["folder"]
        self._jobs: dict[Hashable, Job | None] = {}
        self.view = self._leading_view(summary)
        summary = self.view.screened(summary)
        tie_break, nulls = self.view.tie_break(summary), self._nulls(summary)
        self.standings = self.view.settled(Standings(self.manifest, summary, self.view.outline, tie_break, nulls))
        self.is_sweep = len(summary) > 1

    def job(self, index: Hashable) -> Job | None:
        if index not in self._jobs:
            self._jobs[index] = Job.read(self._path / self._folders[index])
        return self._jobs[index]

    def records(self, jobs: Iterable[Hashable]) -> list[JobRecord]:
        """Of those of these jobs whose record can be read."""
        return [job.record for job in map(self.job, jobs) if job is not None]

    def ended_as(self, status: str) -> list[JobRecord]:
        summary = self.standings.summary
        return self.records(summary.index[summary["status"] == status])

    def command(self, index: Hashable | None) -> str:
        """The command that runs a job alone; blank if there is none."""
        job = None if index is None else self.job(index)
        return "" if job is None else job.command(self.manifest.command)

    @cached_property
    def contests(self) -> list[Contest]:
        """One for each of the first problems; none if no job finished."""
        if not len(self.standings.jobs):
            return []
        problems = itertools.islice(self.standings.over_seeds.by_problem(), MOST_CONTESTS)
        return [self._contest(standings, problem) for problem, standings in problems]

    @cached_property
    def across_problems(self) -> Contest | None:
        """The best job for each problem, side by side, if there are several."""
        choice = self.standings.over_seeds
        if len(choice.firsts) < 2:
            return None
        return self._contest(choice.of(choice.jobs.loc[choice.firsts], choice.problem_keys), "")

    @property
    def title(self) -> str:
        labels = {data["label"] for data in self.manifest.data}
        shared = pd.Series(dtype=object)
        if len(self.standings.summary):
            shared = self.standings.summary.iloc[0].drop(self.standings.swept)
        return self.view.title(shared, labels.pop() if len(labels) == 1 else "")

    @property
    def scope(self) -> str:
        """What a sweep varies, in a sentence."""
        varied = list(self.standings.nouns.values())
        if not (self.is_sweep and varied):
            return ""
        return f"{counted(len(self.standings.summary), 'job')} vary the {listed(varied, 8)}."

    @cached_property
    def warnings(self) -> list[Repeated]:
        """About the jobs that the user is led to use."""
        jobs = self.standings.jobs.loc[self._recommended]
        first_and_warned = jobs.index[:1].append(jobs.index[jobs["warnings"].notna()]).unique()
        return notices.warnings(self.records(first_and_warned))

    @cached_property
    def also_rans(self) -> pd.DataFrame:
        """The other jobs that have warnings."""
        others = self.standings.jobs.drop(self._recommended)
        return others[others["warnings"].notna()]

    @cached_property
    def _recommended(self) -> pd.Index:
        """The first job of each problem, under every seed. Where there is nothing to choose, every job counts."""
        choice = self.standings.over_seeds
        if not choice.is_choice:
            return self.standings.jobs.index
        return pd.Index([job for first in choice.firsts for job in self.standings.repeats(first)])

    def _nulls(self, summary: pd.DataFrame) -> dict[str, list[Hashable]]:
        """For each swept key, the jobs that have it and in which it is null."""
        nulls = {}
        for key in summary.columns.intersection(self.manifest.swept):
            blank = {index: self.job(index) for index in summary.index[summary[key].isna()]}
            nulls[key] = [index for index, job in blank.items() if job and job.record.settings.get(key, "") is None]
        return nulls

    def _contest(self, standings: Standings, problem: str) -> Contest:
        return Contest(standings=standings, repeats=self._repeats, problem=problem, seeds=self.standings.seeds)

    def _repeats(self, index: Hashable) -> list[Job]:
        return [job for job in map(self.job, self.standings.repeats(index)) if job is not None]

    def _leading_view(self, summary: pd.DataFrame) -> View:
        """That of the first job which has the ranking score."""
        ranking = self.manifest.ranking
        rows = summary.reindex(columns=["status", "study", ranking])
        rows = rows.assign(unfinished=rows["status"] != "finished", unscored=rows[ranking].isna())
        for index in rows.sort_values(["unfinished", "unscored"], kind="stable").index[:1]:
            if rows["status"][index] == "finished" and (job := self.job(index)):
                return view_of(job)
        return find_view(next(iter(rows["study"].dropna()), ""), metrics=[ranking])


def view_of(job: Job) -> View:
    record = job.record
    study = str(record.settings.get("study", ""))
    return find_view(study, tables=record.tables, metrics=record.metrics, outline=Outline.read(job.folder))
