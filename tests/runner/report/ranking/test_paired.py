"""Sweeps compared through their ``losses`` tables, on invented losses whose answers are plain."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from runner.report import findings
from runner.report.page import write_report
from runner.report.ranking import rankings
from tests.reports import said, with_losses, words

SHARED = 3 + np.random.default_rng(0).lognormal(2, 1, 30)
"""Luck that every job shares, and that is far larger than their differences."""
WOBBLE = np.resize([1.0, -1.0], 30)
JOBS = [
    ({"method": "steady"}, SHARED + 0.3 + 0.1 * WOBBLE),
    ({"method": "best"}, SHARED),
    ({"method": "erratic"}, SHARED + 0.4 + 3 * WOBBLE),
]


@pytest.mark.parametrize(
    ("unit", "score", "study", "factor"),
    [("age", "cv_score", "graduation", 2), ("simulation", "relative_interval_score", "coverage", 1)],
)
def test_a_small_steady_lead_is_clear_and_a_larger_erratic_one_is_not(tmp_path, unit, score, study, factor):
    told = with_losses(tmp_path, JOBS, unit, score, study)
    table = rankings.leaders(told.contests[0], told.standings.jobs.index).set_index("method")
    assert table.behind.to_dict() == pytest.approx({"best": 0, "steady": 0.3, "erratic": 0.4})
    assert table.behind_se["erratic"] == pytest.approx(factor**0.5 * stats.sem(3 * WOBBLE))
    assert table.may_be_best.tolist() == ["yes", "no", "yes"]
    assert f"Compared {unit} by {unit}, 2 of the 3 {told.view.result_noun}s cannot be told from the best" in said(told)
    assert "comparisons): best and erratic." in said(told)


def test_one_curve_under_several_intervals_is_one_candidate(tmp_path):
    jobs = [(settings | {"interval": kind}, losses) for settings, losses in JOBS[:2] for kind in ("bc", "bca")]
    assert "It is clearly better than every other curve." in said(told := with_losses(tmp_path, jobs))
    assert len(told.contests[0].paired.table) == 2


def test_units_are_matched_by_their_labels_and_those_that_a_job_lacks_are_left_out(tmp_path):
    lacking = pd.Series(JOBS[0][1]).drop(SHARED.argmin())[::-1]
    told = with_losses(tmp_path, [JOBS[1], ({"method": "steady"}, lacking)], "simulation")
    assert told.contests[0].paired.table.behind.iloc[1] == pytest.approx(0.3, abs=0.004)
    assert "uses the 29 simulations that every curve has, and leaves out 1." in said(told)


@pytest.mark.parametrize("fault", ["other data", "lost file", "no common ages"])
def test_jobs_that_cannot_be_paired_say_so(tmp_path, fault):
    settings, losses = JOBS[0]
    if fault == "other data":
        settings = settings | {"data": "other"}
    if fault == "no common ages":
        losses = pd.Series(losses, np.arange(30) + 100)
    told = with_losses(tmp_path, [JOBS[1], (settings, losses)])
    if fault == "lost file":
        next(tmp_path.rglob("losses.csv")).unlink()
    assert "cannot be paired and have no standard error, so a small lead may be chance" in said(told)
    assert "clearly" not in said(told)


@pytest.mark.parametrize(
    ("unit", "fresh_data", "units"), [("age", False, 30), ("age", True, 90), ("simulation", False, 90)]
)
def test_seeds_add_evidence_only_if_they_add_data(tmp_path, unit, fresh_data, units):
    jobs = [
        (settings | {"seed": seed, "data": f"of {seed * fresh_data}"}, losses)
        for settings, losses in JOBS
        for seed in range(3)
    ]
    assert with_losses(tmp_path, jobs, unit).contests[0].paired.units == units


def test_each_problem_is_compared_within_itself(tmp_path):
    jobs = [
        ({"study.correlation": correlation, "bootstrap.block_length": length}, SHARED + gap + 0.01 * length * WOBBLE)
        for correlation, length, gap in [(0, 1, 0), (0, 8, 1), (0.5, 1, 9), (0.5, 8, 7)]
    ]
    told = with_losses(tmp_path, jobs, "simulation", "relative_interval_score", "coverage")
    assert [contest.paired.members.tolist() for contest in told.contests] == [[0], [3]]


@pytest.mark.parametrize(("rival", "advised"), [(2, True), (0, False)])
def test_a_job_with_no_warnings_is_advised_over_the_first_only_if_it_may_be_as_good(tmp_path, rival, advised):
    told = with_losses(tmp_path, [({"method": "best", "warnings": ["Odd."]}, SHARED), JOBS[rival]])
    answer = findings.answer(told.view, told.contests[0])
    assert answer.headline == ("Best scores best, but has warnings and no clear lead." if advised else "Best.")
    assert answer.alternative_job == (1 if advised else None)
    assert f"job 1: {JOBS[rival][0]['method']}" in answer.alternative
    assert f"Job {int(advised)} in detail" in words(write_report(next(tmp_path.iterdir())))


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([3.496857506482933, 0.1 + 0.2, 1.234567], ["3.4969", "0.3", "1.234567"]),
        ([3.496857506482933, 3.496871506482933, 2.0], ["3.49686", "3.49687", "2"]),
    ],
)
def test_searched_values_are_rounded_but_stay_apart(tmp_path, values, shown):
    jobs = [({"method.bandwidth": value}, SHARED + gap) for gap, value in enumerate(values)]
    told = with_losses(tmp_path, jobs)
    assert rankings.leaders(told.contests[0], told.standings.jobs.index).bandwidth.tolist() == shown
    assert said(told).startswith(f"Bandwidth {shown[0]}.")
