"""What is said of a choice among graduations, on invented sweeps whose answers can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import runner
from methods import Kernel, Notice, graduate
from methods.validation.choice import chances
from runner.report import findings
from runner.report.overview import Overview
from runner.storage.folder import Invocation, JobRecord
from tests.data import ramsay
from tests.reports import manifest, overview, words
from tests.sweeps import plan

WIDTH, BLOCK = "method.bandwidth", "bootstrap.block_length"
JUDGED = {"expected_error_of_auto": 0.8, "auto_can_judge": 1.0}
GAPS = {"gap_to_auto": 0.02, "gap_to_auto_max": 0.3, "gap_to_auto_max_age": 55.0}
NOISE = np.random.default_rng(0).chisquare(1, (3, 40))


def sweep(folder, jobs, planned="expected_error"):
    """The overview of jobs that are (settings, errors, further metrics), with any losses of cv_score among the last."""
    invocation = Invocation.create(folder, manifest(list(jobs[0][0]), planned, jobs=len(jobs)))
    for job, (settings, errors, metrics) in enumerate(jobs):
        losses = pd.Series(metrics.get("losses", NOISE[job % 3]), name="cv_score").rename_axis("age")
        scores = {"expected_error": np.sqrt(np.mean(np.square(errors))), "cv_score": losses.mean()}
        record = JobRecord(
            job=job,
            settings={"study": "graduation", "seed": 0} | settings,
            metrics=JUDGED | GAPS | scores | {name: value for name, value in metrics.items() if name != "losses"},
            chosen={"reference_correlation": 0.5} if settings.get("bootstrap") == "circular" else {},
            data={"dataset": settings.get("dataset", "same")},
            tables=["losses", "errors"],
            **{"key": "k", "name": f"job{job}", "status": "finished", "started": 0, "seconds": 0, "files": []},
        )
        tables = {"losses.csv": losses.to_csv(), "errors.csv": pd.DataFrame({"error": errors}).to_csv(index=False)}
        invocation.save_job(record, {name: text.encode() for name, text in tables.items()})
    return Overview(invocation, invocation.summary())


def advice(told, contest=0):
    return {Notice.of(each).code: each for each in findings.answer(told.view, told.contests[contest]).advice}


def three(folder, *metrics, factor=1):
    errors = factor * np.array([[1.0, 1.0, 1.0, 1.2], [1.05, 1.05, 1.05, 1.1], [2.0, 2.0, 1.5, 1.0]])
    return sweep(folder, [({WIDTH: 1 + n}, errors[n], (*metrics, {}, {}, {})[n]) for n in range(3)])


def test_the_chances_and_the_simplest_that_is_probably_as_good(tmp_path):
    told = three(tmp_path, {"dof": 9.0}, {"dof": 6.0}, {"dof": 3.0})
    assert told.contests[0].chances.to_numpy().tolist() == [[0.75, 0.75], [0, 1], [0.25, 0.25]]
    assert set(advice(told)) == {"distance_from_auto", "simpler_curve", "best_at_edge"}
    assert "bandwidth 2 (dof 6.0" in advice(told)["simpler_curve"]
    assert "1.3 times" in advice(told)["distance_from_auto"]


def test_a_grid_far_from_auto_is_called_poor(tmp_path):
    assert advice(three(tmp_path, factor=2))["grid_is_poor"].keys == ("method",)


@pytest.mark.parametrize(("excess", "disagrees"), [(0.0, False), (5.0, True)])
def test_cross_validation_is_heard_only_beyond_chance(tmp_path, excess, disagrees):
    told = three(tmp_path, {"losses": NOISE.mean(axis=0) + 0.1 + excess})
    assert told.contests[0].first == 0
    assert told.standings.jobs.cv_score.idxmin() != 0
    assert ("scores_disagree" in advice(told)) == disagrees


@pytest.mark.parametrize(
    "fault", [{"auto_can_judge": 0.0}, {"expected_error": np.nan}, {"expected_error_of_auto": 0.7}]
)
def test_without_one_sound_judge_held_out_ages_rank(tmp_path, fault):
    told = three(tmp_path, fault | {"losses": NOISE[0] + 9})
    assert (told.standings.score, told.standings.jobs.index[-1], told.contests[0].chances) == ("cv_score", 0, None)
    assert "ranked_by_held_out_ages" in advice(told)


def test_auto_neither_wins_by_its_own_measure_nor_shows_it(tmp_path):
    jobs = [({"method": "auto"}, [0.8], {"losses": NOISE[0] + 1}), ({"method": "mwa"}, [1.0], {"losses": NOISE[0]})]
    ranked = sweep(tmp_path, jobs).standings.jobs
    assert ranked.method.tolist() == ["mwa", "auto"]
    assert ranked.expected_error.isna().tolist() == [False, True]


def test_each_dataset_is_ranked_by_the_score_that_can_judge_it(tmp_path):
    jobs = [
        ({"dataset": name, WIDTH: width}, [width], {"auto_can_judge": sound, "losses": NOISE[0] + 9 - width})
        for name, sound in (("large", 1.0), ("tiny", 0.0))
        for width in (1, 2)
    ]
    told = sweep(tmp_path, jobs)
    assert [(contest.standings.score, contest.first) for contest in told.contests] == [
        ("expected_error", 0),
        ("cv_score", 3),
    ]
    assert told.standings.firsts.tolist() == [0, 3]


def test_seeds_repeat_the_chances_of_the_same_data(tmp_path):
    errors = {1: [1.0, 1.0, 1.0, 1.2], 2: [2.0, 2.0, 1.5, 1.0]}
    told = sweep(tmp_path, [({WIDTH: width, "seed": seed}, errors[width], {}) for width in errors for seed in (0, 1)])
    assert told.contests[0].chances.chance_best.tolist() == [0.75, 0.25]


def mixed():
    """The independent reference prefers the rough curve, and is surer of both. Its intervals score better too."""
    independent = {"expected_error_of_auto": 0.3, "expected_interval_score": 1.0, "gap_to_auto": 0.5}
    return [
        ({"bootstrap": "parametric", WIDTH: 1}, [0.4] * 4, independent | {"losses": NOISE[0]}),
        ({"bootstrap": "parametric", WIDTH: 2}, [0.5] * 4, independent | {"losses": NOISE[0] + 0.1}),
        ({"bootstrap": "circular", WIDTH: 1}, [2.0, 2.0, 2.0, 0.5], {"losses": NOISE[0]}),
        ({"bootstrap": "circular", WIDTH: 2}, [1.0] * 4, {"losses": NOISE[0] + 0.1}),
    ]


def test_a_sweep_of_blocks_and_other_schemes_is_ranked_by_the_reference_of_the_blocks(tmp_path):
    told = sweep(tmp_path, mixed(), planned="cv_score")
    contest = told.contests[0]
    assert (contest.standings.score, contest.first) == ("expected_error", 1)
    assert contest.standings.jobs.expected_error.to_dict() == {1: 1.0, 3: 1.0, 0: 1.75, 2: 1.75}
    assert contest.chances.chance_best.to_dict() == {1: 0.75, 0: 0.25}
    assert "2% from" in advice(told)["distance_from_auto"]
    assert any("summary.csv" in reason for reason in told.view.reasoning(contest))


def test_a_curve_that_no_block_job_has_leaves_the_ranking_to_held_out_ages(tmp_path):
    told = sweep(tmp_path, mixed()[:3], planned="cv_score")
    assert (told.standings.score, told.contests[0].chances) == ("cv_score", None)
    assert told.standings.jobs.expected_error.dropna().to_dict() == {0: 1.75, 2: 1.75}
    assert "ranked_by_held_out_ages" in advice(told)


def test_a_lost_table_costs_only_the_chances(tmp_path):
    told = three(tmp_path)
    (told.job(1).folder / "errors.csv").write_text("error\nlost\n")
    assert (told.contests[0].chances, told.contests[0].first) == (None, 0)
    assert findings.answer(told.view, told.contests[0]).recommends


@pytest.mark.parametrize(
    ("error", "headline", "note"),
    [
        (0.01, "Bandwidth 1, blocks of 4.", None),
        (0.05, "Bandwidth 1.", "data, among 4 and 2."),
        (0.5, "Bandwidth 1.", "data."),
    ],
)
def test_a_block_length_is_recommended_only_beyond_its_monte_carlo_error(error, headline, note):
    rows = [
        {WIDTH: width, BLOCK: length, "cv_score": width, "expected_interval_score": score}
        | {"expected_interval_score_se": error}
        for width in (1, 2)
        for length, score in ((2, 1.1), (4, 1.0), (8, 2.0))
    ]
    told = overview([WIDTH, BLOCK], rows)
    assert findings.answer(told.view, told.contests[0]).headline == headline
    assert advice(told)["setting_does_not_matter"].endswith(note) if note else not advice(told)


@pytest.mark.parametrize(("correlation", "first"), [(0.1, 0), (0.6, 1)])
def test_no_scheme_is_recommended_over_one_that_another_reference_judged(correlation, first):
    alike = {"cv_score": 1.0, "expected_interval_score_se": 0.001}
    rows = [
        alike | {"bootstrap": "parametric", "expected_interval_score": 1.0},
        alike | {"bootstrap": "circular", "expected_interval_score": 2.0, "chosen.reference_correlation": correlation},
    ]
    told = overview(["bootstrap"], rows)
    assert told.view.undecided(told.contests[0]) == ["bootstrap"]
    assert told.contests[0].first == first
    assert list(advice(told)) == ["intervals_judged_apart"]


@pytest.mark.parametrize(
    ("overrides", "score"),
    [
        (["method=kernel,mwa"], "expected_error"),
        (["method=kernel,auto"], "cv_score"),
        (["method=kernel,mwa", "bootstrap=circular,stationary"], "expected_error"),
        (["method=kernel,mwa", "bootstrap=circular,default"], "cv_score"),
        (["method=kernel,mwa", "metrics=holdout"], "holdout_score"),
    ],
)
def test_the_planned_score(overrides, score):
    assert plan(*overrides, "-m").ranking() == (score, True)


def test_the_plan_knows_when_auto_has_too_few_deaths_to_judge(tmp_path):
    file = tmp_path / "few.csv"
    pd.DataFrame({"age": range(60, 80), "deaths": [0, 1] * 10, "exposure": 50}).to_csv(file, index=False)
    assert plan("dataset=file", f"dataset.path={file}", "method=kernel,mwa", "-m").ranking() == ("cv_score", True)


@pytest.mark.slow
def test_a_real_sweep_tells_what_python_does_on_one_screen(outputs, capsys):
    widths = (1, 1.5, 2, 3, 4, 6)
    axes = [f"{WIDTH}={','.join(map(str, widths))}", f"{BLOCK}=2,4"]
    summary = runner.run(["method=kernel", "bootstrap=circular", "tracking.detail=light", *axes])
    curves = [graduate(ramsay(), Kernel(bandwidth=width), bootstrap="circular", warn=False) for width in widths]
    scores = [curve.metrics["expected_error"] for curve in curves]
    assert summary.groupby(WIDTH).expected_error.max().tolist() == pytest.approx(scores)

    invocation = Invocation.open(outputs / summary.attrs["folder"])
    contest = Overview(invocation, summary).contests[0]
    expected = chances(np.column_stack([curve.errors for curve in curves]))
    assert contest.chances.sort_index().chance_best.tolist() == pytest.approx(expected.best)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 24
    assert any(line.startswith(f"Recommendation: Bandwidth {widths[np.argmin(scores)]}") for line in lines)
    assert f"{expected.best[np.argmin(scores)]:.0%}" in words(invocation.path / "report.html")
