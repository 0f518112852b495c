"""A sweep's standings as frames to tabulate."""

import math
from collections.abc import Iterable

import pandas as pd

from runner.report import wording
from runner.report.ranking.leaderboard import Contest
from runner.report.ranking.standings import Standings
from runner.report.text import number, share

_LABELS = {
    "rank": "Rank",
    "job": "Job",
    "se": "Standard error",
    "lower": "Lower bound",
    "upper": "Upper bound",
    "behind": "Behind the first",
    "behind_se": "Standard error of that",
    "may_be_best": "May be best",
    "chance_best": "Chance of being best",
    "chance_near_best": "Chance of being within 10% of it",
}


def ranked(standings: Standings, jobs: pd.Index, *, paired: pd.DataFrame | None = None) -> pd.DataFrame:
    """Jobs with their swept values, their score and its uncertainty, and the other main metrics.

    Where there is a `paired` comparison, it takes the place of each score's own standard error.
    """
    summary = standings.summary.loc[jobs]
    columns = {"rank": standings.rank.reindex(jobs), "job": summary["job"]}
    if standings.problem_keys and not standings.is_choice:
        del columns["rank"]
    columns |= {short: standings.settings[key][jobs] for key, short in standings.short_keys.items()}
    for metric in standings.metrics:
        # A count of mishaps, such as failed fits, is worth a column only if there were some.
        if metric == standings.score or standings.jobs[metric].fillna(0).ne(0).any():
            columns[metric] = summary[metric]
        if metric == standings.score and paired is not None:
            columns |= dict(paired.reindex(jobs).items())
        elif metric == standings.score:
            ends = [end for end in ("se", "lower", "upper") if f"{metric}_{end}" in summary]
            columns |= {end: summary[f"{metric}_{end}"] for end in ends}
    return pd.DataFrame(columns)


def leaders(contest: Contest, jobs: pd.Index) -> pd.DataFrame:
    """Some of a contest's jobs. A row of means over seeds is no one job's."""
    frame = ranked(contest.standings, jobs, paired=paired_columns([contest]))
    return frame.drop(columns="job") if contest.seeds else frame


def paired_columns(contests: Iterable[Contest]) -> pd.DataFrame | None:
    """How sure the place of each job's result is: its chances, or else its paired comparison."""
    frames = []
    for contest in contests:
        if contest.chances is not None:
            table = contest.chances.map(_chance)
        elif contest.paired is not None:
            table = contest.paired.table
            table = table.assign(may_be_best=table["may_be_best"].map({True: "yes", False: "no"}))
        else:
            continue
        result = contest.standings.result
        frames.append(table.set_axis(result[table.index]).reindex(result).set_axis(result.index))
    return pd.concat(frames) if frames else None


def _chance(value: float) -> str:
    """A share of a sample of curves is never certainty."""
    return share(min(max(value, 0.001), 0.999)).replace("under ", "<").replace("over ", ">")


def labels(standings: Standings) -> dict[str, str]:
    """The headings of those frames in words."""
    settings = {short: wording.capitalised(standings.nouns[key]) for key, short in standings.short_keys.items()}
    return _LABELS | settings | {metric: standings.term(metric).label for metric in standings.metrics}


def effects(contest: Contest) -> pd.DataFrame:
    """The change in the score at each setting's worst value."""
    standings, rows = contest.standings, []
    for item in contest.influences:
        values = [wording.option(item.key, value) for value in standings.settings[item.key][item.best_at]]
        ends = ("any", "") if item.is_idle else (values[0], values[-1])
        changes = ["no change" if item.inert else change(standings, score) for score in (item.alone, item.rechosen)]
        rows.append((standings.nouns[item.key], len(values), *ends, *(text or "not run" for text in changes)))
    if standings.is_choice:
        extremes = ["best", "worst"]
    else:
        extremes = ["lowest at", "highest at"] if standings.manifest.lower_is_better else ["highest at", "lowest at"]
    table = pd.DataFrame(rows, columns=["setting", "values", *extremes, "changed alone", "others re-chosen"])
    return table if len(rows) > 1 else table.drop(columns="others re-chosen")


def change(standings: Standings, score: float) -> str:
    """A score against the first job's. A surplus may be near zero, so it changes by dollars and not by a share."""
    best = standings.jobs[standings.score].iloc[0]
    if math.isnan(score):
        return ""
    if math.isclose(score, best):
        return "no change"
    sign = "+" if score > best else "-"
    if best <= 0 or not standings.outline.has_best or math.isinf(score):
        return sign + number(abs(score - best))
    if score >= 3 * best:
        return f"x {number(score / best, 3)}"
    return f"{sign}{number(100 * abs(score / best - 1), 2)}%"
