"""The choice of a curve: which score can make it, and what to know before relying on it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from methods.notices import Notice, key
from methods.validation.choice import PROBABLY
from runner.report.choice.intervals import CORRELATION
from runner.report.ranking.chances import SCORE
from runner.report.ranking.leaderboard import Contest
from runner.report.ranking.paired import LEVEL, Paired
from runner.report.ranking.standings import Standings
from runner.report.text import number, share
from runner.report.view import figure_in

_FALLBACK, _AUTOS = "cv_score", "expected_error_of_auto"
_GAPS = ["gap_to_auto", "gap_to_auto_max", "gap_to_auto_max_age"]
_OF_THE_JUDGE = [SCORE, _AUTOS, "auto_can_judge", *_GAPS]
_BESIDE_THE_CURVE = ("bootstrap", "interval")
"""The groups of keys that leave a job's curve as it is."""
_POOR = 2.0
"""A grid is poor if its best curve has this many times the expected error of `auto`'s, which the measure flatters."""
_SAME_JUDGE = 1e-6
"""Jobs met the same posterior curves if `auto`'s own expected error agrees to within this share."""


def is_auto(jobs: pd.DataFrame) -> pd.Series:
    return jobs.reindex(columns=["method"])["method"].astype(object) == "auto"


def settled(standings: Standings) -> Standings:
    """By one reference on each problem, or by held-out ages where the expected error cannot judge."""
    standings = _by_one_reference(standings)
    finished = standings.summary[standings.summary["status"] == "finished"]
    if standings.manifest.ranking != SCORE or _FALLBACK not in finished:
        return standings
    problems = finished.groupby(standings.question[finished.index])
    unjudged = standings.question.isin([problem for problem, jobs in problems if _obstacle(jobs)])
    if not unjudged.any():
        return standings
    if len(standings.problem_keys) == len(standings.swept):
        unjudged[:] = True  # With no rivals the jobs stand in one order, which needs one score.
    return standings.rescored(standings.ranked_by.mask(unjudged, _FALLBACK))


def advice(contest: Contest) -> Iterator[str]:
    standings = contest.standings
    if not standings.is_choice:
        return
    jobs = _every_seed(contest)
    if not (obstacle := _obstacle(jobs)):
        yield from _distance_from_auto(contest)
    if len(standings.results) < 2:
        return
    if obstacle and standings.score == _FALLBACK and _AUTOS in jobs:
        yield Notice("ranked_by_held_out_ages", f"The ranking is by held-out ages, since {obstacle}.")
    if standings.score == SCORE:
        yield from _where_auto_misses(contest)
        yield from _simplest_by_chances(contest)
        yield from _disagreement(contest)


def reasoning(contest: Contest) -> Iterator[str]:
    yield from _which_reference(contest.standings)
    if contest.standings.score == SCORE and contest.standings.is_choice:
        yield from _about_the_judge(contest)
        yield from _agreement(contest)
        yield from _none_simpler(contest)
    yield from _other_grounds(contest)
    yield from _simplest_by_pairs(contest)


def _by_one_reference(standings: Standings) -> Standings:
    """Where a problem mixes block schemes with others, each curve has the expected error of its first block job.

    That job's reference estimates the correlation, so it is right with or without runs. A curve that has no such job
    is left with no expected error.
    """
    jobs, question = standings.jobs.sort_index(), standings.question
    if SCORE not in jobs or CORRELATION not in jobs:
        return standings
    has_blocks = jobs[CORRELATION].notna()
    with_blocks = question[jobs.index[has_blocks & ~is_auto(jobs)]]
    borrowers = jobs.index[~has_blocks & question[jobs.index].isin(with_blocks)]
    if borrowers.empty:
        return standings

    curve = standings.alike_but_for(_BESIDE_THE_CURVE)
    lender_of = {number: job for job, number in curve[jobs.index[has_blocks]].drop_duplicates().items()}
    scored_as = {job: lender_of[curve[job]] for job in borrowers if curve[job] in lender_of}
    summary, figures = standings.summary.copy(), jobs.columns.intersection(_OF_THE_JUDGE)
    summary.loc[borrowers, figures] = np.nan
    summary.loc[list(scored_as), figures] = jobs.loc[list(scored_as.values()), figures].to_numpy()
    # Such a sweep is planned with cv_score, for MLflow and a search, which see only each job's own figures.
    planned = standings.manifest.ranking
    return standings.revised(summary, SCORE if planned == _FALLBACK else planned, scored_as)


def _which_reference(standings: Standings) -> Iterator[str]:
    jobs = standings.jobs.reindex(columns=[SCORE, CORRELATION])
    if jobs[CORRELATION].notna().any() and jobs.index.isin(list(standings.scored_as)).any():
        yield (
            "Block schemes are judged by a fit of auto that estimates the correlation between neighbouring ages, and "
            "other schemes by one that takes it to be 0. So that one fit judges all, each curve here has the expected "
            "error of its jobs with blocks. summary.csv has each job's own, which cannot be compared across the two."
        )
    elif standings.score == SCORE and jobs[CORRELATION].notna().all():
        yield (
            "Since the jobs have a block scheme, their curves are judged by a fit of auto that allows for deviations "
            f"in runs. It finds a correlation of {jobs[CORRELATION].mean():.2f} between neighbouring ages."
        )


def _obstacle(jobs: pd.DataFrame) -> str:
    """Why the expected error cannot rank these finished jobs on one problem; blank if it can."""
    if is_auto(jobs).any():
        return "auto is a candidate, and the expected error rests on it"
    found = jobs.reindex(columns=[SCORE, _AUTOS, "auto_can_judge", "seed", CORRELATION])
    if (unscored := found[SCORE].isna()).any():
        if found[CORRELATION].notna().any() and found[CORRELATION][unscored].isna().all():
            return "only some curves were judged by the fit that allows for runs, as those with a block scheme are"
        return "some jobs have no expected error"
    if (found["auto_can_judge"] == 0).any():
        return "auto, on which the expected error rests, fails its own checks on these data"
    judges = found[_AUTOS].groupby(found["seed"].fillna(0))
    if (judges.max() > (1 + _SAME_JUDGE) * judges.min()).any():
        return "the jobs' expected errors rest on different fits of auto"
    return ""


def _every_seed(contest: Contest) -> pd.DataFrame:
    """The contest's finished jobs, each as it ran. A row of means would hide what happened under one seed."""
    if not contest.seeds:
        return contest.standings.jobs
    records = [job.record for index in contest.standings.results for job in contest.scorers(index)]
    return pd.DataFrame([record.parameters | record.metrics for record in records])


def _distance_from_auto(contest: Contest) -> Iterator[Notice]:
    jobs = [job.record.metrics for job in contest.scorers(contest.first)]
    found = pd.DataFrame(jobs).reindex(columns=[SCORE, _AUTOS, *_GAPS])
    if found.empty or found.isna().any(axis=None):
        return
    ratio = found[SCORE].mean() / found[_AUTOS].mean()
    worst = found.iloc[found["gap_to_auto_max"].argmax()]
    distance = (
        f"{share(found['gap_to_auto'].mean())} from auto's at a typical age and "
        f"{share(worst['gap_to_auto_max'])} at age {worst['gap_to_auto_max_age']:g}, with {ratio:.1f} times auto's "
        "expected error."
    )
    if contest.standings.jobs[SCORE].min() < _POOR * found[_AUTOS].mean():
        yield Notice("distance_from_auto", f"The curve is {distance}")
    else:
        yield Notice("grid_is_poor", f"Every curve tried is poor: use {key('method')}=auto. This one is {distance}")


def _simplest(contest: Contest, among: pd.Index) -> tuple[str, str] | None:
    """The curve of these with the fewest degrees of freedom, and their number. Less than one fewer is no saving."""
    if "dof" not in contest.standings.jobs:
        return None
    freedom = contest.standings.jobs["dof"]
    if not freedom[among].min() <= freedom[contest.first] - 1:
        return None
    simplest = freedom[among].idxmin()
    sizes = f"dof {freedom[simplest]:.1f} against {freedom[contest.first]:.1f}"
    return contest.describe_result(simplest), sizes


def _probably_as_good(chances: pd.DataFrame) -> pd.Index:
    return chances.index[chances["chance_near_best"] >= PROBABLY]


def _simplest_by_chances(contest: Contest) -> Iterator[Notice]:
    if contest.chances is not None and (found := _simplest(contest, _probably_as_good(contest.chances))):
        yield Notice("simpler_curve", "The simplest that is probably as good is {} ({}).".format(*found))


def _none_simpler(contest: Contest) -> Iterator[str]:
    if contest.chances is None:
        return
    good = _probably_as_good(contest.chances)
    if contest.first in good and _simplest(contest, good) is None:
        yield "The first is also the simplest curve that is probably as good, to within one degree of freedom."


def _simplest_by_pairs(contest: Contest) -> Iterator[str]:
    """The one-standard-error rule: where the data can barely tell curves apart, the simplest is the safest."""
    paired = contest.paired
    if paired is None or "dof" not in contest.standings.jobs:
        return
    table = paired.table.loc[paired.members]
    close = table.index[table["behind"] <= table["behind_se"]]
    if len(close) < 2 or contest.first not in close:
        return
    among = f"Of the {len(close):,} curves within one standard error of the first"
    found = _simplest(contest, close)
    yield f"{among}, none is much simpler." if found is None else "{}, the simplest is {} ({}).".format(among, *found)


def _cross_validation(contest: Contest) -> Paired | None:
    paired = contest.compared_by(_FALLBACK)
    return paired if paired is not None and contest.first in paired.table.index else None


def _disagreement(contest: Contest) -> Iterator[Notice]:
    paired = _cross_validation(contest)
    if paired is not None and contest.first not in paired.members:
        yield Notice(
            "scores_disagree",
            f"Cross-validation disagrees by more than chance, and prefers {_preferred(contest, paired)}. "
            "Compare both with the crude rates.",
        )


def _agreement(contest: Contest) -> Iterator[str]:
    paired = _cross_validation(contest)
    if paired is None or contest.first not in paired.members:
        return
    if paired.table["behind"].idxmin() == contest.first:
        yield "Cross-validation, which does not rest on auto, prefers the same curve."
    else:
        yield (
            f"Cross-validation, which does not rest on auto, prefers {_preferred(contest, paired)}, but by no more "
            f"than chance (compared age by age, at {LEVEL:.0%} confidence)."
        )


def _preferred(contest: Contest, paired: Paired) -> str:
    best, scores = paired.table["behind"].idxmin(), contest.standings.jobs[_FALLBACK]
    return f"{contest.describe_result(best)} (cv_score {number(scores[best])} against {number(scores[contest.first])})"


def _about_the_judge(contest: Contest) -> Iterator[str]:
    if not contest.seeds and (own := figure_in(contest.first_row, _AUTOS)) is not None:
        yield (
            f"auto's own curve has an expected error of {number(own)}. That is what the data leave open, and no curve "
            "can do much better by this measure, which takes auto to be right."
        )


def _where_auto_misses(contest: Contest) -> Iterator[Notice]:
    job = next(iter(contest.scorers(contest.first)), None)
    for note in map(Notice.of, [] if job is None else job.record.notes):
        if note.code == "judge_fails_checks" and note.ages:
            ages = f"ages {note.ages[0]:g} to {note.ages[-1]:g}"
            where = f"at {ages}" if max(np.diff(note.ages), default=0) <= 1 else f"in parts of {ages}"
            yield note.reworded(f"auto itself misses the data {where}, so the score is less sure there.")


def _other_grounds(contest: Contest) -> Iterator[str]:
    """What to do when the comparison leaves most of the curves standing."""
    standings, paired = contest.standings, contest.paired
    if paired is None or len(paired.members) <= max(len(paired.table) / 2, 2):
        return
    yield (
        f"These {paired.units:,} ages are too few or too noisy to separate most of the curves. Choose among them by "
        "their warnings and simplicity, or by study=coverage, which can simulate as much data as it needs."
    )
    autos = is_auto(standings.jobs.loc[paired.members])
    if autos.any() and not autos.iloc[0]:
        yield "The default method, auto, is among them, so these data give no clear reason to leave it."
