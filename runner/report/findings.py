"""A sweep's answer in sentences: which settings lead, by how much, and what the ranking cannot say."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import pandas as pd

from methods.notices import Notice
from methods.validation.choice import NEAR, PROBABLY
from runner.report import wording
from runner.report.notices import unaccepted
from runner.report.ranking.leaderboard import Contest
from runner.report.ranking.paired import LEVEL, Paired
from runner.report.ranking.rankings import change
from runner.report.ranking.standings import Standings, as_numbers
from runner.report.text import counted, listed, number, share
from runner.report.view import View

_NEAR = 0.02
"""A share of the first score. With no standard error to go by, scores this near are counted."""
_SUREST = 0.999
"""A share of a sample of curves is never certainty."""
_FEW, _MOST_NAMED = 5, 20
"""So few jobs are each described in full, and of more only so many are named at all."""
_LOWEST_POSSIBLE = {"bootstrap.block_length": 1}
"""Beside the method's own, the settings whose best value may lie off the grid. The method's stop at 0."""


@dataclass(frozen=True, kw_only=True)
class Answer:
    headline: str
    verdict: str = ""
    lead: str = ""
    """Whether the lead is clear, in short."""
    alternative: str = ""
    """For a job with warnings, the best that has none."""
    alternative_job: Hashable | None = None
    """That job, if it is to be preferred."""
    advice: list[str] = field(default_factory=list)
    """What a reader must know before acting on the headline."""
    qualifications: list[str] = field(default_factory=list)
    """The reasoning. Where a job is recommended, the terminal leaves it to the report."""
    recommends: bool = False
    """Whether the headline names a job to use."""


def lone_answer(view: View, contest: Contest) -> Answer:
    return Answer(headline=view.headline(contest.first_row), verdict=view.verdict(contest.first_row))


def answer(view: View, contest: Contest) -> Answer:
    """Of a sweep's jobs on one problem."""
    standings = contest.standings
    if not standings.score:
        return Answer(headline="")
    if len(standings.rank) == 1:
        among = f"With {contest.problem}, only" if contest.problem else "Only"
        headline = f"{among} one job has a {standings.score_name} to rank: {standings.describe(contest.first)}."
        return Answer(headline=headline, verdict=view.verdict(contest.first_row))
    if standings.rank.iloc[-1] == 1:
        value = number(contest.first_row[standings.score], 5)
        among = f"With {contest.problem}, every" if contest.problem else "Every"
        headline = f"{among} job has the same {standings.score_name}, {value}: it cannot choose between them."
        notes = [*_idle(contest), *view.advice(contest), *view.reasoning(contest)]
        return Answer(headline=headline, qualifications=notes)
    if not standings.is_choice:
        notes = [*_why_none_is_best(standings), *_unscored(standings)]
        if not standings.outline.has_best and standings.swept != ["seed"]:
            notes += _unpaired(contest, "result")
        return Answer(headline=_range(contest), qualifications=[*view.advice(contest), *notes, *_idle(contest)])
    noun = view.result_noun
    reasons = [*_lead(contest, noun), *_ties(contest), *_closeness(contest, noun), *view.reasoning(contest)]
    return _recommendation(view, contest, [*reasons, *_idle(contest), *_unscored(standings)])


def separate_problems(standings: Standings) -> str:
    """Why there is an answer for each problem."""
    keys = listed([standings.nouns[key] for key in standings.problem_keys])
    text = f"Jobs that differ in their {keys} answer different questions, so they are not ranked against each other."
    scores = standings.ranked_by[standings.firsts]
    for score, count in scores[scores != standings.score].value_counts().items():
        text += f" For {count:,} of the {len(scores):,}, {standings.score} cannot judge, and {score} ranks instead."
    return text


def _recommendation(view: View, contest: Contest, qualifications: list[str]) -> Answer:
    choice, unwarned = _choice(view, contest), _best_unwarned(contest)
    is_rival = unwarned is not None and _is_close_rival(contest, unwarned)
    if is_rival:
        choice += " scores best, but has warnings and no clear lead"
    return Answer(
        headline=f"With {contest.problem}: {choice}." if contest.problem else f"{wording.capitalised(choice)}.",
        verdict=view.verdict(contest.first_row),
        lead=_lead_in_short(contest, view.result_noun),
        alternative="" if unwarned is None else _alternative(contest, unwarned),
        alternative_job=unwarned if is_rival else None,
        advice=[*view.advice(contest), *_edges(contest)],
        qualifications=qualifications,
        recommends=True,
    )


def _choice(view: View, contest: Contest) -> str:
    """The first job in words, without the settings in which its lead is chance."""
    undecided, settings = view.undecided(contest), contest.standings.settings.loc[contest.first]
    if undecided and (settings.drop([*undecided, *contest.idle]) == "").all():
        return f"no {listed([contest.standings.nouns[key] for key in undecided])} is clearly the best"
    return contest.describe(contest.first, without=undecided)


def _lead_in_short(contest: Contest, noun: str) -> str:
    if contest.chances is not None:
        best, near = (share(min(chance, _SUREST)) for chance in contest.chances.loc[contest.first])
        among = counted(len(contest.chances), noun)
        return f"Its chance of being the best of {among} is {best}, and of being within {NEAR:.0%} of the best {near}."
    if (paired := contest.paired) is None:
        return "Its lead has had no paired test." if len(contest.standings.results) > 1 else ""
    if contest.first not in paired.members:
        return f"On the {paired.unit}s that all share, another {noun} is better."
    if rivals := len(paired.members.difference([contest.first])):
        return f"Its lead is not clear: {counted(rivals, f'other {noun}')} may be as good."
    return f"It is clearly better than every other {noun}."


def _range(contest: Contest) -> str:
    standings = contest.standings
    scores = standings.jobs[standings.score]
    ends = [f"{number(scores[job], 5)} ({contest.describe_result(job)})" for job in (scores.idxmin(), scores.idxmax())]
    unit = " in dollars" if standings.term(standings.score).label.endswith("($)") else ""
    return f"The {standings.score_name}{unit}{_averaged(contest)} runs from {ends[0]} to {ends[1]}."


def _averaged(contest: Contest) -> str:
    return f", averaged over {contest.seeds:,} seeds," if contest.seeds else ""


def _why_none_is_best(standings: Standings) -> Iterator[str]:
    if standings.problem_keys:
        yield separate_problems(standings)
    if not standings.outline.has_best:
        yield "The order shows which assumptions are the most favourable, not which are right."
    if standings.swept == ["seed"]:
        yield "The jobs differ only in their seed, so their spread measures chance, and the first is only the luckiest."


def _unscored(standings: Standings) -> Iterator[str]:
    if unscored := len(standings.jobs) - len(standings.rank):
        yield f"{counted(unscored, 'job')} finished with no {standings.score_name}, and so with no rank."


def _lead(contest: Contest, noun: str) -> Iterator[str]:
    standings = contest.standings
    score = f"{standings.score_name} ({standings.score}){_averaged(contest)}"
    value = number(contest.first_row[standings.score], 5)
    if len(standings.results) == 1:
        yield f"Every job has the same {noun}. Its {score} is {value}."
    else:
        extreme = "lowest" if standings.manifest.lower_is_better else "highest"
        yield f"Its {score} is {value}, the {extreme} of {counted(len(standings.results), noun)}."


def _ties(contest: Contest) -> Iterator[str]:
    standings = contest.standings
    tied = dict.fromkeys(contest.describe(job) for job in standings.rank.index[standings.rank == 1][:1000])
    if others := list(tied)[1:]:
        yield f"The same score comes from {listed(others, 3)}."


def _closeness(contest: Contest, noun: str) -> Iterator[str]:
    if contest.chances is not None:
        yield from _by_chances(contest, contest.chances, noun)
    elif contest.paired is not None:
        yield from _paired(contest, contest.paired, noun)
    else:
        yield from _unpaired(contest, noun)


def _by_chances(contest: Contest, chances: pd.DataFrame, noun: str) -> Iterator[str]:
    good = chances.index[chances["chance_near_best"] >= PROBABLY]
    probably = f"more likely than not to be within {NEAR:.0%} of the best"
    how = "Taking each of auto's posterior curves for the truth in turn"
    if good.empty:
        yield f"{how}, no {noun} is {probably}: which is best depends on what the data leave open."
    else:
        count = f"{len(good):,} of the {counted(len(chances), noun)} {'is' if len(good) == 1 else 'are'}"
        yield f"{how}, {count} {probably}: {_named(contest, good)}."
    if (likeliest := chances["chance_best"].idxmax()) != contest.first:
        yield (
            f"The likeliest to be the very best is {contest.describe_result(likeliest)} "
            f"({share(chances['chance_best'][likeliest])}), but its error is larger on average."
        )
    if further := len(contest.standings.results) - len(chances):
        yield f"The {counted(further, noun)} ranked below those took no part in the comparison."


def _paired(contest: Contest, paired: Paired, noun: str) -> Iterator[str]:
    members, compared = paired.members, paired.table.index
    ruled_out = compared.difference(members, sort=False)
    how = f"Compared {paired.unit} by {paired.unit}"
    confidence = f"at {LEVEL:.0%} confidence, allowing for the number of comparisons"
    if list(members) == [contest.first]:
        yield f"{how}, it beats every other {noun} ({confidence})."
    elif ruled_out.empty:
        none = "neither" if len(compared) == 2 else "none"
        yield f"{how}, {none} of the {counted(len(compared), noun)} can be told from the best ({confidence})."
    else:
        count = f"{len(members):,} of the {counted(len(compared), noun)}"
        if len(members) > max(len(ruled_out), _FEW):
            yield f"{how}, {count} cannot be told from the best ({confidence}): all but {_named(contest, ruled_out)}."
        else:
            yield f"{how}, {count} cannot be told from the best ({confidence}): {_named(contest, members)}."
    if paired.dropped:
        shared = counted(paired.units, paired.unit)
        yield f"The comparison uses the {shared} that every {noun} has, and leaves out {paired.dropped:,}."
    if further := len(contest.standings.results) - len(compared):
        yield f"The {counted(further, noun)} ranked below those took no part in the comparison."


def _named(contest: Contest, jobs: pd.Index) -> str:
    """In words while that is short, and otherwise by number."""
    if sum(not item.inert for item in contest.influences) == 1 or len(jobs) <= _FEW or contest.seeds:
        return listed([contest.describe_result(job) for job in jobs], _MOST_NAMED)
    return "jobs " + listed([str(job) for job in contest.standings.jobs["job"][jobs]], _MOST_NAMED)


def _unpaired(contest: Contest, noun: str) -> Iterator[str]:
    """For jobs that kept no losses, or that do not share their data."""
    standings = contest.standings
    rivals = standings.score_rank.drop_duplicates().index[1:]
    if rivals.empty:
        return
    scores, bounds = standings.jobs[standings.score][rivals], standings.bounds(standings.score)
    low, high = (float("nan"),) * 2 if bounds is None else (bounds[0][contest.first], bounds[1][contest.first])
    if not low <= high:
        yield _gap(contest, scores)
        return
    by_error = f"{standings.score}_se" in standings.jobs
    margin = "two standard errors of the first" if by_error else "the first job's interval"
    margin += f" ({number(low)} to {number(high)})"
    if close := int(scores.between(low, high).sum()):
        yield f"The first {close + 1:,} {noun}s cannot be told apart: their scores lie within {margin}."
    else:
        yield f"No other score lies within {margin}."
    if standings.is_choice:
        yield "That is a rough guide: these jobs cannot be paired, since they kept no losses or their data differ."


def _gap(contest: Contest, rival_scores: pd.Series) -> str:
    standings = contest.standings
    best, second = contest.first_row[standings.score], rival_scores.iloc[0]
    sentence = f"The next score is {number(second, 5)} ({change(standings, second)})"
    near = int(((rival_scores - best).abs() <= _NEAR * abs(best)).sum())
    if near > 1:
        sentence += f", and {near:,} are within {_NEAR:.0%}"
    if standings.is_choice:
        return f"{sentence}. These jobs cannot be paired and have no standard error, so a small lead may be chance."
    return f"{sentence}."


def _best_unwarned(contest: Contest) -> Hashable | None:
    """If the first job has warnings to answer, the best with none. A score can favour a fit that they rule out."""
    standings = contest.standings
    clean = standings.rank.index[standings.jobs["warnings"][standings.rank.index].isna()]
    if contest.seeds or clean.empty or clean[0] == contest.first:
        return None
    is_answered = not unaccepted(contest.first_row["warning_codes"].split(), standings.manifest.accepted)
    return None if is_answered else clean[0]


def _is_close_rival(contest: Contest, job: Hashable) -> bool:
    """Whether it has another result than the first job's, and one that may be the best."""
    result = contest.standings.same_result(job)[0]
    if result == contest.first:
        return False
    if contest.chances is not None:
        return bool(contest.chances["chance_near_best"].get(result, 0) >= PROBABLY)
    return contest.paired is not None and result in contest.paired.members


def _alternative(contest: Contest, job: Hashable) -> str:
    standings = contest.standings
    named = f"job {standings.jobs['job'][job]}: {standings.describe(job)}"
    if standings.result[job] == standings.result[contest.first]:
        return f"It has warnings. The same score comes without any from {named}."
    gap = change(standings, standings.jobs[standings.score][job])
    if _is_close_rival(contest, job):
        return f"Unless you can answer its warnings, use {named}, which has none and may be as good (score {gap})."
    return f"It has warnings. The best with none is {named} ({gap})."


def _edges(contest: Contest) -> Iterator[str]:
    """A ragged grid has its own ends for each option, so only values tried beside the first job's options count."""
    standings = contest.standings
    settings = standings.settings.loc[standings.rank.index]
    numeric = {key: as_numbers(settings[key]) for key in settings}
    options = [key for key in settings if numeric[key].isna().iloc[0]]
    alike = (settings[options] == settings[options].iloc[0]).all(axis=1)
    for item in contest.influences:
        key = item.key
        if item.inert or key in options or not (key.startswith("method.") or key in _LOWEST_POSSIBLE):
            continue
        tried = numeric[key][alike].dropna()
        best = tried.iloc[0]
        if tried.nunique() > 2 and best in (tried.min(), tried.max()) and best != _LOWEST_POSSIBLE.get(key, 0):
            end = "smallest" if best == tried.min() else "largest"
            text = f"{key}={best:.10g} is the {end} value tried, so a better one may lie beyond it."
            yield Notice("best_at_edge", text, keys=[key])


def _idle(contest: Contest) -> Iterator[str]:
    standings = contest.standings
    for item in contest.influences:
        if item.is_idle:
            moved = ["its interval" if metric == standings.score else metric for metric in item.moves]
            instead = f", only {listed(moved)}" if moved else ""
            yield f"The choice of {standings.nouns[item.key]} does not move the {standings.score_name}{instead}."
