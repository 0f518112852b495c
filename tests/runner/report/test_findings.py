"""The ranking and what is said about it, on invented sweeps whose answers can be worked out by hand."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from methods import Notice
from runner.report import notices, wording
from runner.report.ranking import rankings
from runner.report.text import number, numbers, setting, share, shorten
from tests.reports import overview, said

WIDTH, KERNEL, BLOCK = "method.bandwidth", "method.kernel", "bootstrap.block_length"
SCORES = {("a", 1): 4.0, ("a", 2): 2.0, ("a", 3): 3.0, ("b", 2): 8.0, ("b", 6): 2.5, ("b", 9): 5.0}


@pytest.fixture
def ragged():
    rows = [
        {KERNEL: kernel, WIDTH: width, BLOCK: block, "cv_score": score, "relative_band_width": 1 / block}
        for (kernel, width), score in SCORES.items()
        for block in (2, 4)
    ]
    return overview([KERNEL, WIDTH, BLOCK], rows)


def one_axis(scores, key="method", score="cv_score", **columns):
    extra = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    rows = [{key: f"m{n}", score: value} | (extra[n] if extra else {}) for n, value in enumerate(scores)]
    return overview([key], rows, ranking=score, lower_is_better=score != "surplus_q05")


def test_ties_share_a_rank_and_do_not_crowd_the_leaders(ragged):
    assert ragged.standings.rank.tolist() == [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6]
    assert ragged.standings.jobs.cv_score[ragged.standings.leaders(3)].tolist() == [2.0, 2.5, 3.0]


def test_different_curves_with_one_score_both_lead_and_the_tie_is_stated():
    table = one_axis([1.0, 1.0 + 1e-13, 2.0], smoothness=[1.0, 2.0, 3.0])
    assert table.standings.leaders(2).tolist() == [0, 1]
    assert "The same score comes from m1." in said(table)


def test_when_all_tie_no_job_is_called_best():
    table = one_axis([1.0, 1.0, 1.0])
    assert len(table.standings.leaders(4)) == 3
    assert said(table).startswith("Every job has the same cross-validation score")


def test_each_settings_influence_in_a_ragged_grid(ragged):
    assert rankings.effects(ragged.contests[0]).to_numpy().tolist() == [
        ["kernel", 2, "a", "b", "x 4", "+25%"],
        ["bandwidth", 5, "2", "9", "+100%", "+150%"],
        ["block length", 2, "any", "", "no change", "no change"],
    ]


def test_the_headline_leaves_out_a_setting_that_the_score_cannot_judge(ragged):
    text = said(ragged)
    assert text.startswith("A kernel, bandwidth 2. ")
    assert "is 2, the lowest of 6 curves. The next score is 2.5" in text
    assert "block length does not move the cross-validation score, only relative_band_width." in text
    assert "To choose a scheme, a block length or an interval, use study=coverage." in text
    assert "value tried" not in text


def test_the_edge_of_the_grid_is_that_of_the_first_jobs_kernel():
    rows = [{KERNEL: k, WIDTH: w, "cv_score": 1 if (k, w) == ("a", 3) else score} for (k, w), score in SCORES.items()]
    assert f"{WIDTH}=3 is the largest value tried" in said(overview([KERNEL, WIDTH], rows))


def test_a_key_that_an_option_lacks_differs_from_one_set_to_null():
    rows = [{"method": "spline"}, {"method": "kernel", WIDTH: None}, {"method": "kernel", WIDTH: 2.0}]
    table = overview(["method", WIDTH], [row | {"cv_score": 1.0 + n} for n, row in enumerate(rows)])
    assert table.standings.settings[WIDTH].tolist() == ["", "null", "2"]
    assert table.standings.describe(0) == "smoothing spline"


@pytest.mark.parametrize(
    ("error", "verdict"),
    [(0.04, "No other score lies"), (0.06, "first 2 curves cannot"), (0.3, "first 3 curves cannot")],
)
def test_without_losses_leaders_within_two_standard_errors_are_not_told_apart(error, verdict):
    # The last job's own huge error does not make it a rival.
    assert verdict in said(one_axis([1.0, 1.1, 1.5, 90.0], score="holdout_score", holdout_score_se=[error] * 3 + [89]))


def test_the_highest_surplus_is_not_called_best():
    bounds = {"surplus_q05_lower": [-9e6, -3e6], "surplus_q05_upper": [0, 1e6]}
    text = said(one_axis([-2e6, -1e6], "scenarios", "surplus_q05", **bounds))
    assert text.startswith("The 5% quantile of surplus in dollars runs from -2,000,000 (m0 scenarios) to -1,000,000")
    assert "most favourable, not which are right" in text
    assert "within the first job's interval (-3,000,000 to 1,000,000)" in text


def test_scores_on_different_data_are_not_a_choice():
    text = said(one_axis([1.0, 2.0], key="dataset.sex"))
    assert text.startswith("The cross-validation score runs from 1 (sex m0) to 2 (sex m1).")
    assert "not ranked against each other" in text


def test_seeds_are_averaged_so_the_luckiest_does_not_win():
    scores = {"steady": [2.0, 2.1, 1.9], "lucky": [0.1, 5.0, 6.0]}
    rows = [{"method": m, "seed": seed, "cv_score": s} for m in scores for seed, s in enumerate(scores[m])]
    table = overview(["method", "seed"], rows)
    assert said(table).startswith("Steady.")
    assert "averaged over 3 seeds, is 2," in said(table)
    assert table.standings.over_seeds.jobs.cv_score_se.iloc[0] == pytest.approx(0.1 / math.sqrt(3))


def test_jobs_with_no_score_come_last_and_are_counted():
    table = one_axis([math.nan, math.inf, 3.0, 2.0])
    assert table.standings.jobs.job.tolist() == [3, 2, 1, 0]
    assert "1 job finished with no cross-validation score" in said(table)


def test_warnings_are_grouped_and_the_first_jobs_lead_word_for_word():
    cells = [
        [Notice("cut", "Cut at age 55."), "Biased by 1,200 deaths."],
        [Notice("cut", "Cut at ages 55, 56 and 4 more.")],
        [Notice("off", "Table 4 is off | by 0.19."), Notice("off", "Table 6 is off by 3e-05.")],
        None,
        ["Biased by 1,200 deaths.", "Biased by 7 deaths."],
    ]
    told = one_axis([2.0, 3.0, 1.0, 4.0, 5.0], warnings=cells)
    found = notices.warnings(told.records(told.standings.jobs.index))
    assert [(repeated.notice, repeated.jobs, repeated.of_first_job) for repeated in found] == [
        ("Table 4 is off | by 0.19.", [2], True),
        ("Table 6 is off by 3e-05.", [2], True),
        ("Cut at age 55.", [0, 1], False),
        ("Biased by 1,200 deaths.", [0, 4], False),
        ("Biased by 7 deaths.", [4], False),
    ]


@given(st.lists(st.floats(-1e15, 1e15).filter(lambda value: value == 0 or abs(value) > 1e-30), min_size=1))
def test_a_printed_number_is_never_far_from_its_value(values):
    for value, in_column in zip(values, numbers(values), strict=True):
        assert float(in_column.replace(",", "")) == pytest.approx(value, rel=0.051, abs=0)
        assert float(number(value).replace(",", "")) == pytest.approx(value, rel=0.0051, abs=0)


def test_numbers_and_settings_read_as_an_actuary_would_write_them():
    assert numbers([0.0003123, 0.01234, 0.4567, math.nan]) == ["0.000312", "0.012340", "0.456700", ""]
    assert number(-2711837.4) == "-2,711,837"
    assert [setting(value) for value in (2.0, "2.0", "cv", True, "'-x", None)] == ["2", "2", "cv", "true", "-x", "null"]
    assert shorten("/a/long/path/to/deaths_2019.csv", 21) == "/a/lon...ths_2019.csv"


@pytest.mark.parametrize(("accepted", "is_named"), [([], True), (["tables_differ"], True), (["alpha_at_limit"], False)])
def test_the_best_job_without_warnings_is_named_unless_the_first_jobs_are_accepted(accepted, is_named):
    rows = [{"method": f"m{n}", "cv_score": score} for n, score in enumerate([1.0, 1.2, 1.5])]
    for row in rows[:2]:
        row["warnings"] = [Notice("alpha_at_limit", "Odd.")]
    assert (
        "The best with none is job 2: m2 (+50%)." in said(overview(["method"], rows, accepted=accepted))
    ) == is_named


def with_intervals(method, intervals):
    """Two curves, each under these intervals with their expected scores. The second curve has the best of all."""
    return [
        {"method": name, "interval": interval, "chosen.interval": interval, "interval.level": 0.95, "cv_score": score}
        | {"expected_interval_score": expected / score, "estimated_coverage": 0.913, "estimated_coverage_min": 0.7}
        for name, score in ((method, 1.0), ("spline", 9.0))
        for interval, expected in intervals.items()
    ]


def test_equal_curves_are_ranked_by_their_expected_interval_score_and_no_others_are():
    intervals = {"percentile": 3.0, "none": math.nan, "calibrated": 1.0, "basic": 2.0}
    told = overview(["method", "interval"], with_intervals("kernel", intervals))
    assert told.standings.jobs.job.tolist() == [2, 3, 0, 1, 6, 7, 4, 5]
    assert told.standings.rank.tolist() == list(range(1, 9))
    assert told.view.ties(told.contests[0])[1].interval.tolist() == ["calibrated", "basic", "percentile", "none"]
    assert said(told).startswith(
        "Kernel, calibrated interval. Its 95% interval is estimated to hold the true rate 91% of the time (70% at the "
        "worst age), judging by auto's fit."
    )


def test_a_scheme_is_chosen_where_only_some_schemes_have_a_block_length():
    jobs = [("parametric", math.nan, 3.0), ("circular", 2, 2.0), ("circular", 4, 1.0)]
    rows = [{"bootstrap": b, BLOCK: n, "cv_score": 1.0, "expected_interval_score": e} for b, n, e in jobs]
    text = said(overview(["bootstrap", BLOCK], rows))
    assert text.startswith("Circular bootstrap, blocks of 4. Every job has the same curve.")


@pytest.mark.parametrize("own_score", [0.1, 99.0])
def test_autos_figures_for_its_own_interval_are_neither_shown_nor_ranked(own_score):
    told = overview(["method", "interval"], with_intervals("auto", {"percentile": 2.0, "posterior": own_score}))
    jobs, text = told.standings.jobs.set_index(["method", "interval"]), said(told)
    assert jobs.loc["auto", "posterior"].filter(regex="estimated|expected").isna().all()
    assert jobs.estimated_coverage.count() == 3  # Another method's posterior can be judged.
    assert "91%" not in text
    assert "stands first as the default, not on evidence" in text


@pytest.mark.parametrize("key", ["study.correlation", "dataset.year", "interval.level"])
def test_each_problem_has_its_own_ranking_and_its_own_answer(key):
    scores = {(0.5, 2): 7.0, (0.5, 8): 5.0, (0.9, 2): 1.0, (0.9, 8): 2.0}
    rows = [{key: value, BLOCK: n, "relative_interval_score": score} for (value, n), score in scores.items()]
    told = overview([key, BLOCK], rows, ranking="relative_interval_score")
    assert told.standings.rank.to_dict() == {1: 1, 0: 2, 2: 1, 3: 2}
    noun = key.partition(".")[2]
    assert f"With {noun} 0.5: blocks of 8." in said(told)
    assert f"With {noun} 0.9: blocks of 2." in said(told)


def test_only_the_warnings_of_each_problems_first_job_stand_out():
    rows = [
        {"dataset.sex": sex, "method": method, "cv_score": score, "warnings": [f"About {sex}_{method}."]}
        for sex, method, score in [("male", "a", 2.0), ("male", "b", 1.0), ("female", "a", 3.0), ("female", "b", 4.0)]
    ]
    told = overview(["dataset.sex", "method"], rows)
    assert [repeated.notice for repeated in told.warnings] == ["About male_b.", "About female_a."]
    assert told.also_rans.job.tolist() == [0, 3]
    # With nothing to choose, each job is somebody's answer.
    assert len(overview(["dataset.sex"], rows[::2]).warnings) == 2


def test_settings_and_shares_in_words():
    settings = {KERNEL: "optimal", WIDTH: "12", "method.terms": "", "bootstrap.retune": "true", "own.far_reach": "3"}
    assert wording.phrases(settings) == "optimal kernel, bandwidth 12, with retune, far reach 3"
    assert wording.phrases({"a.size": "1", "b.size": "2"}) == "a size 1, b size 2"
    assert [share(value) for value in (0, 0.001, 0.944, 0.997, 1)] == ["0%", "under 1%", "94%", "over 99%", "100%"]
