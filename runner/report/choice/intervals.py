"""The choice of a scheme, a block length or an interval for one curve, by the expected interval score."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from methods.notices import Notice, key
from runner.report import wording
from runner.report.ranking.leaderboard import Contest
from runner.report.text import listed, number

SCORE, ERROR = "expected_interval_score", "expected_interval_score_se"
_SCHEME, CORRELATION = "bootstrap", "chosen.reference_correlation"
_STRONG_RUNS = 0.3
"""From this correlation between neighbouring ages, a posterior that ignores it is much too sure."""
_CLEAR = 2.0
"""A lead counts from this many Monte Carlo standard errors of the difference between two scores."""


def order(jobs: pd.DataFrame) -> pd.Series:
    """Lowest first. Where runs are strong, a score that ignores them flatters, so the jobs that allow for them lead."""
    found_runs = jobs.reindex(columns=[CORRELATION])[CORRELATION] >= _STRONG_RUNS
    # Scores are positive, so -1 / score keeps their order and lies below them all.
    return jobs[SCORE].mask(found_runs, -1 / jobs[SCORE])


def undecided(contest: Contest) -> list[str]:
    """The settings of the first job that the score gives no ground to recommend."""
    schemes = [_SCHEME] if _are_judged_apart(contest) else []
    return list(dict.fromkeys([*schemes, *_rivals(contest)]))


def _rivals(contest: Contest) -> dict[str, pd.Index]:
    """For each setting in which the first job leads by less than the Monte Carlo error, the jobs as good as it."""
    found = {}
    for name, others in _challengers(contest).items():
        lead, margin = _lead_and_margin(contest, others)
        if (close := others[lead <= margin]).size:
            found[name] = close
    return found


def advice(contest: Contest) -> Iterator[str]:
    standings, challengers = contest.standings, _challengers(contest)
    for name, close in _rivals(contest).items():
        text = f"The {standings.nouns[name]} does not matter for these data"
        if len(close) < len(challengers[name]) or (name == _SCHEME and _are_judged_apart(contest)):
            values = [wording.option(name, value) for value in standings.settings[name][[contest.first, *close]]]
            text += f", among {listed(values)}"
        yield Notice("setting_does_not_matter", f"{text}.", keys=[name])
    if _are_judged_apart(contest):
        yield Notice(
            "intervals_judged_apart",
            "Blocks are judged by a fit that allows for runs, and other schemes by one that does not, so these "
            f"scores cannot choose between the two. Use {key('study')}=coverage.",
        )


def reasoning(contest: Contest) -> Iterator[str]:
    standings = contest.standings
    if deciding := [standings.nouns[name] for name in _deciding(contest)]:
        limit = "" if ERROR in standings.jobs else ", with no standard error, so a small lead means little"
        yield (
            f"Jobs with the same curve differ in their {listed(deciding)}, and are ranked by the expected interval "
            f"score. That is an estimate resting on auto{limit}."
        )
    for name, others in _challengers(contest).items():
        lead, margin = (values[0] for values in _lead_and_margin(contest, others))
        if np.isfinite(lead + margin):
            first, second = (
                wording.phrases({name: standings.settings[name][job]}) for job in (contest.first, others[0])
            )
            size, error = "more than" if lead > margin else "within", number(margin / _CLEAR, 2)
            lead_of = f"The lead of {first} over {second} is {number(lead, 2)}"
            yield f"{lead_of}, which is {size} twice its Monte Carlo error of {error}."
    if any(name.startswith(("bootstrap", "interval")) and name != "interval.level" for name in contest.idle):
        yield "To choose a scheme, a block length or an interval, use study=coverage."


def _deciding(contest: Contest) -> list[str]:
    return [item.key for item in contest.influences if item.breaks_ties]


def _are_judged_apart(contest: Contest) -> bool:
    """Whether only some intervals of the first curve were scored by the reference that estimates a correlation."""
    standings = contest.standings
    if _SCHEME not in _deciding(contest) or CORRELATION not in standings.jobs:
        return False
    scored = standings.jobs.loc[standings.same_result(contest.first)].dropna(subset=SCORE)
    return bool(scored[CORRELATION].notna().nunique() > 1)


def _challengers(contest: Contest) -> dict[str, pd.Index]:
    """For each deciding setting, the best job with the first's curve at each other value, best first."""
    standings, found = contest.standings, {}
    if ERROR not in standings.jobs:
        return {}
    has_runs = standings.jobs.reindex(standings.same_result(contest.first), columns=[CORRELATION])[CORRELATION].notna()
    judged_alike = has_runs.index[has_runs == has_runs[contest.first]]
    for name in _deciding(contest):
        values = standings.settings[name][judged_alike]
        others = values[values != ""].drop_duplicates().index
        if len(others) > 1 and others[0] == contest.first:
            found[name] = others[1:]
    return found


def _lead_and_margin(contest: Contest, others: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Jobs with one seed share some of their luck, so to take their errors as independent is the cautious choice."""
    jobs, first = contest.standings.jobs, contest.first_row
    lead = jobs[SCORE][others] - first[SCORE]
    return lead.to_numpy(float), _CLEAR * np.hypot(jobs[ERROR][others].to_numpy(float), first[ERROR])
