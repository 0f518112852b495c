"""An invocation's jobs in order of their score.

A *problem* is a question that jobs answer: their data, and any truth that they simulate. Jobs are ranked only against
those on the same problem. A *result* is a set of jobs that the score cannot tell apart because they are the same in
all that it sees, such as one curve under several intervals.
"""

import dataclasses
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from runner.report import wording
from runner.report.text import setting_labels, shorten
from runner.result import Outline, Term
from runner.storage.folder import Manifest

SAME = 1e-9
"""Scores closer than this share of their size are one score, computed twice."""
_COLUMNS = ("rank", "job", "status", "se", "lower", "upper", "warnings", "behind")
"""Headings that a table of jobs has already."""


class Standings:
    """Every series and frame here shares the summary's index.

    Args:
        manifest: Says what was swept, and which metric ranks.
        summary: A row for each job.
        outline: The study's.
        tie_break: Orders the jobs within a result, lowest first, where there is a choice to make.
        nulls: For a swept key, the jobs in which it is null. The summary shows that as it does a lacking key.
        ranked_by: Each job's score, where that is not always the manifest's. The jobs of a problem have the same.
        scored_as: For each job that has taken the score of another with the same result, that other.
    """

    def __init__(
        self,
        manifest: Manifest,
        summary: pd.DataFrame,
        outline: Outline,
        tie_break: pd.Series | None = None,
        nulls: Mapping[str, list[Hashable]] | None = None,
        ranked_by: pd.Series | None = None,
        scored_as: Mapping[Hashable, Hashable] | None = None,
    ) -> None:
        self.manifest, self.summary, self.outline = manifest, summary, outline
        self._tie_break = pd.Series(0.0, summary.index) if tie_break is None else tie_break
        self._nulls, self.scored_as = nulls or {}, scored_as or {}
        self.ranked_by = pd.Series(manifest.ranking, summary.index) if ranked_by is None else ranked_by[summary.index]
        finished = summary[summary["status"] == "finished"]
        in_use = self.ranked_by[finished.index].unique()
        ranking = in_use[0] if len(in_use) == 1 else manifest.ranking
        named = dict.fromkeys([ranking, *outline.metrics])
        self.metrics = [name for name in named if name in finished and finished[name].notna().any()]
        """The score, then the figures to read beside it."""
        self.score = ranking if ranking in self.metrics else ""
        self.swept = [key for key in manifest.swept if key in summary]

        places = self._places(finished)
        self.rank = places["rank"]
        """Of the jobs with a score, problem by problem and best first. Ties share a rank, in the order of the plan."""
        self.score_rank = places["score_rank"]
        """The rank by the score alone."""
        self.result = places["result"]
        """A number that the jobs of one result share."""
        unscored = finished.index.difference(self.rank.index)
        self.jobs = finished.loc[self.rank.index.append(unscored)]
        """The finished jobs in that order, and last any that have no score."""

    def term(self, metric: str) -> Term:
        """A metric that the study does not describe goes by its name."""
        return self.outline.metrics.get(metric, Term(metric))

    @property
    def score_name(self) -> str:
        """For use in a sentence."""
        return wording.in_sentence(self.term(self.score).label)

    @cached_property
    def settings(self) -> pd.DataFrame:
        """The swept values as text; blank where a job's option has no such key."""
        columns = {}
        for key in self.swept:
            values = self.summary[key]
            labels = values.map(setting_labels(values.dropna().unique())).astype(object)
            null = values.index.isin(self._nulls.get(key, []))
            columns[key] = labels.where(values.notna(), np.where(null, "null", ""))
        return pd.DataFrame(columns, index=self.summary.index)

    @cached_property
    def short_keys(self) -> dict[str, str]:
        """Each swept key without its group, where that is unambiguous."""
        ends = [key.rpartition(".")[2] for key in self.swept]
        taken = [*ends, *self.metrics, *_COLUMNS]
        return {key: end if taken.count(end) == 1 else key for key, end in zip(self.swept, ends, strict=True)}

    @cached_property
    def nouns(self) -> dict[str, str]:
        """Each swept key in words."""
        return wording.nouns(self.swept)

    def describe(self, job: Hashable, *, without: Collection[str] = ()) -> str:
        """A job's swept values in words."""
        values = {key: value for key, value in self.settings.loc[job].items() if key not in without}
        return wording.phrases(values) or shorten(self.summary["name"][job], 200)

    @cached_property
    def problem_keys(self) -> list[str]:
        """The swept keys that change the question, and not the way of answering it."""
        outline = self.outline
        if not outline.has_best:
            return []
        return [key for key in self.swept if _within(key, outline.problem) and not _within(key, outline.same_problem)]

    @cached_property
    def is_choice(self) -> bool:
        """Whether some jobs are rival answers to one problem, so that the first is the one to use."""
        if not (self.score and self.outline.has_best):
            return False
        return self._numbered(self._unseeded_keys).nunique() > self.question.nunique()

    @cached_property
    def problem(self) -> pd.Series:
        """A number for each job's problem. With nothing to choose, all the jobs are simply put in one order."""
        return self._numbered(self.problem_keys if self.is_choice else [])

    @cached_property
    def firsts(self) -> pd.Index:
        """The first-ranked job of each problem."""
        return self.problem[self.rank.index].drop_duplicates().index

    def by_problem(self) -> Iterator[tuple[str, "Standings"]]:
        """Each problem that has a ranked job, in words, with the standings of its own jobs."""
        if self.problem.nunique() < 2:
            yield "", self
            return
        rivals = [key for key in self.swept if key not in self.problem_keys]
        for first in self.firsts:
            jobs = self.summary[self.problem == self.problem[first]]
            yield self.describe(first, without=rivals), self.of(jobs, rivals)

    def of(self, jobs: pd.DataFrame, swept: list[str]) -> "Standings":
        """The standings of some of the jobs, told apart by these keys."""
        manifest = dataclasses.replace(self.manifest, swept=swept)
        return Standings(manifest, jobs, self.outline, self._tie_break, self._nulls, self.ranked_by, self.scored_as)

    def rescored(self, ranked_by: pd.Series) -> "Standings":
        """The same jobs, each ranked by the metric that is named for it."""
        return Standings(
            self.manifest, self.summary, self.outline, self._tie_break, self._nulls, ranked_by, self.scored_as
        )

    def revised(self, summary: pd.DataFrame, ranking: str, scored_as: Mapping[Hashable, Hashable]) -> "Standings":
        """The same jobs by this metric, after some have taken the scores of others."""
        manifest = dataclasses.replace(self.manifest, ranking=ranking)
        return Standings(manifest, summary, self.outline, self._tie_break, self._nulls, scored_as=scored_as)

    def alike_but_for(self, groups: Sequence[str]) -> pd.Series:
        """A number that jobs on one problem share if they differ only within these groups of keys."""
        return self._numbered([key for key in self.swept if key in self.problem_keys or not _within(key, groups)])

    @cached_property
    def question(self) -> pd.Series:
        """A number that jobs on the same problem share, whether or not there is a choice to make."""
        return self._numbered(self.problem_keys)

    @cached_property
    def results(self) -> pd.Index:
        """The first-ranked job of each result, best first."""
        return self.result.drop_duplicates().index

    def same_result(self, job: Hashable) -> pd.Index:
        """The jobs of this one's result, best first."""
        return self.result.index[self.result == self.result[job]]

    def leaders(self, most: int) -> pd.Index:
        """The best jobs, one for each result so that ties do not crowd out the rest, unless all are tied."""
        return (self.results if len(self.results) > 1 else self.jobs.index)[:most]

    def spread(self, most: int) -> pd.Index:
        """Jobs at even steps from the first to the last, for a score of which the whole range is of interest."""
        everyone = self.leaders(len(self.jobs))
        steps = np.linspace(0, len(everyone) - 1, min(most, len(everyone)))
        return everyone[steps.round().astype(int)]

    def bounds(self, metric: str) -> tuple[pd.Series, pd.Series] | None:
        """Two standard errors either side of a metric, or its interval, where the study gives either."""
        jobs = self.jobs
        if f"{metric}_se" in jobs:
            margin = 2 * jobs[f"{metric}_se"]
            return jobs[metric] - margin, jobs[metric] + margin
        if f"{metric}_lower" in jobs and f"{metric}_upper" in jobs:
            return jobs[f"{metric}_lower"], jobs[f"{metric}_upper"]
        return None

    @cached_property
    def seeds(self) -> int:
        """How many seeds repeat a sweep of other settings; 0 if none do."""
        repeated = self.score and "seed" in self.swept and len(self.swept) > 1
        return self.settings["seed"].nunique() if repeated else 0

    def repeats(self, job: Hashable) -> pd.Index:
        """This job under each of those seeds."""
        if not self.seeds:
            return pd.Index([job])
        return self._combination.index[self._combination == self._combination[job]]

    @cached_property
    def over_seeds(self) -> "Standings":
        """Each combination of the other settings, with its metrics averaged: the luckiest seed is no choice."""
        if not self.seeds:
            return self
        jobs, combination = self.jobs.sort_index(), self._combination
        metrics = jobs[self.metrics].groupby(combination)
        means, errors = metrics.transform("mean"), metrics.transform("sem").add_suffix("_se")
        of_one_seed = [f"{metric}{end}" for metric in self.metrics for end in ("", "_se", "_lower", "_upper")]
        summary = pd.concat([jobs.drop(columns=of_one_seed, errors="ignore"), means, errors], axis=1)
        tie_break = self._tie_break[jobs.index].groupby(combination).transform("mean")
        manifest = dataclasses.replace(self.manifest, swept=self._unseeded_keys)
        summary = summary[~combination.duplicated()]
        return Standings(manifest, summary, self.outline, tie_break, self._nulls, self.ranked_by, self.scored_as)

    @property
    def _unseeded_keys(self) -> list[str]:
        return [key for key in self.swept if key != "seed"]

    @cached_property
    def _combination(self) -> pd.Series:
        """A number that finished jobs share if they differ only in their seed."""
        return self._numbered(self._unseeded_keys)[self.jobs.index.sort_values()]

    def _numbered(self, keys: list[str]) -> pd.Series:
        """A number for each combination of these keys' values, in the order of the plan."""
        if not keys:
            return pd.Series(0, self.summary.index)
        return self.settings.groupby(keys, sort=False).ngroup()

    def _places(self, finished: pd.DataFrame) -> pd.DataFrame:
        """The rank, the rank by score and the result of each scored job, in order."""
        if not self.score:
            return pd.DataFrame(columns=["rank", "score_rank", "result"], dtype=int)
        score = finished[self.score]
        for other in set(self.ranked_by[finished.index]) - {self.score}:
            score = score.mask(self.ranked_by[finished.index] == other, finished[other])
        scored, score = finished[score.notna()], score.dropna()
        problem = self.problem[scored.index]
        loss = score if self.manifest.lower_is_better else -score
        places = pd.DataFrame({"problem": problem, "score_rank": _ranks_within(problem, loss)})

        # Two curves can share a score, but hardly their smoothness as well.
        places["shape"] = scored["smoothness"].astype("float32") if "smoothness" in scored else 0.0
        places["result"] = places.groupby(["problem", "score_rank", "shape"], dropna=False).ngroup()

        tie_break = self._tie_break[scored.index].fillna(np.inf) if self.is_choice else pd.Series(0.0, scored.index)
        within_result = _ranks_within(places["result"], tie_break)
        order = places["score_rank"] * (len(places) + 1) + within_result
        places["rank"] = order.groupby(problem).rank(method="dense").astype(int)
        return places.sort_values(["problem", "rank"], kind="stable")


def as_numbers(labels: pd.Series) -> pd.Series:
    """Settings as numbers; NaN for those that are words."""
    values = pd.to_numeric(labels, errors="coerce").astype(float)
    return values.where(np.isfinite(values))


def _within(key: str, groups: Sequence[str]) -> bool:
    return any(key == group or key.startswith(f"{group}.") for group in groups)


def _ranks_within(groups: pd.Series, values: pd.Series) -> pd.Series:
    """1, 2, 3... from the lowest value of each group. Values that are `SAME` share a rank."""
    ordered = values.sort_values(kind="stable")
    previous = ordered.groupby(groups).shift()
    is_new = pd.Series(~np.isclose(ordered, previous, rtol=SAME, atol=0), ordered.index)
    return is_new.groupby(groups).cumsum()[values.index]
