"""The expected error and the chances that follow from it, against their formula and against known truths."""

import numpy as np
import pytest

from methods import Auto, Closing, Experience, InvalidInput, Kernel, NotApplicable, Whittaker, graduate
from methods.diagnostics.expected_error import judge_of
from methods.resampling import reference
from methods.sampling.correlated import CorrelatedDraws
from methods.sampling.deaths import simulate_crude
from methods.validation.choice import chances
from tests.data import ramsay

AGE = np.arange(55, 96)
TRUTH = 0.004 + 0.003 * np.exp(0.105 * (AGE - 55))
EXPOSURE = 4000 * np.exp(-(((AGE - 66) / 14) ** 2))
KERNEL = Kernel(bandwidth=2)


def sample(seed=0, scale=1, **more):
    deaths = np.random.default_rng(seed).poisson(scale * EXPOSURE * TRUTH)
    return Experience(AGE, deaths, scale * EXPOSURE, "central", **more)


def with_runs(seed):
    """Deaths whose neighbouring deviations have a correlation of 0.5."""
    experience = sample(scale=10)
    draws = CorrelatedDraws(np.random.default_rng(seed), 0.5, experience.observed)
    return experience.with_crude(simulate_crude(experience, TRUTH, draws))


def graduated(experience, method=KERNEL, **options):
    return graduate(experience, method, **{"bootstrap": "none", "warn": False} | options)


def score(experience, method=KERNEL, **options):
    return graduated(experience, method, **options).metrics["expected_error"]


@pytest.mark.parametrize(
    ("data", "scheme", "correlation"),
    [(sample, "none", 0), (ramsay, "none", 0), (lambda: with_runs(0), "circular", "estimate")],
)
def test_it_is_the_formula_over_fresh_posterior_curves(data, scheme, correlation):
    experience = data()
    graduation, auto = graduated(experience, bootstrap=scheme), Auto(correlation=correlation).fit(experience)
    curves = auto.posterior.draw(20_000, np.random.default_rng(1))
    per_life = auto.rate * (1 - auto.rate) if experience.exposure_type == "initial" else auto.rate
    variance = per_life / experience.exposure
    for name, rate in (("expected_error", graduation.fit.rate), ("expected_error_of_auto", auto.rate)):
        squares = ((rate - curves) ** 2 / variance).mean(axis=1)
        error = squares.std() / np.sqrt(graduation.errors.size)
        assert graduation.metrics[name] ** 2 == pytest.approx(squares.mean(), abs=4 * error)
    gap = np.abs(graduation.fit.rate / auto.rate - 1)
    found = [graduation.metrics[f"gap_to_auto{end}"] for end in ("", "_max", "_max_age")]
    assert found == pytest.approx([np.median(gap), gap.max(), experience.age[gap.argmax()]])


def test_a_curve_has_one_score_with_blocks_and_one_without():
    blocks = [score(sample(), bootstrap=name, seed=seed) for seed, name in enumerate(["circular", "stationary"])]
    assert blocks[0] == pytest.approx(blocks[1], rel=1e-9)
    options = [{"bootstrap": "residual"}, {"bootstrap": "parametric", "seed": 5}, {"ages": [60.5]}]
    assert [score(sample(), **each) for each in options] == pytest.approx([score(sample())] * 3, rel=1e-9)


def test_block_jobs_fit_auto_once_for_their_curves_and_intervals(monkeypatch):
    fitted, fit_auto = [], reference._fit_auto
    monkeypatch.setattr(reference, "_FITS", reference._RememberedFits())
    monkeypatch.setattr(reference, "_fit_auto", lambda auto, data: fitted.append(auto) or fit_auto(auto, data))
    for width in (1, 2):
        graduation = graduated(sample(), Kernel(bandwidth=width), bootstrap="circular")
        assert graduation.judge.fit is graduation.reference.fit
    assert fitted == [Auto(correlation="estimate")]


@pytest.mark.parametrize("samples", [5, pytest.param(30, marks=pytest.mark.slow)])
def test_where_deviations_come_in_runs_the_judge_of_blocks_chooses_a_truer_and_smoother_curve(samples):
    chosen = {False: [], True: []}
    for experience in map(with_runs, range(samples)):
        fits = [Whittaker(smoothing=10.0**power).fit(experience) for power in range(7)]
        for correlated, found in chosen.items():
            judge = judge_of(experience, correlated=correlated)
            first = min(fits, key=lambda fit: judge.metrics(fit)["expected_error"])
            found.append([np.sqrt(np.mean((first.rate - TRUTH) ** 2 * experience.exposure / TRUTH)), first.dof])
    assert (np.mean(chosen[True], axis=0) < np.mean(chosen[False], axis=0)).all()


@pytest.mark.parametrize("scheme", ["none", "circular"])
@pytest.mark.parametrize("with_deaths", [True, False])
def test_the_crude_rates_score_about_one(with_deaths, scheme):
    experience = sample(scale=10)
    if not with_deaths:
        experience = Experience(AGE, rate=experience.crude, exposure_type="central")
    # The root of a mean of 41 squared normals has a standard deviation of 0.11.
    assert score(experience, Kernel(bandwidth=0.25), bootstrap=scheme) == pytest.approx(1, abs=0.33)


def test_the_currency_of_amounts_makes_no_difference():
    lives = sample()
    scores = [
        score(Experience(AGE, unit * lives.deaths, unit * EXPOSURE, "central", amounts=True)) for unit in (1, 1e4)
    ]
    assert scores[0] == pytest.approx(scores[1], rel=1e-4)


def test_methods_that_take_and_leave_an_open_group_meet_one_judge():
    experience = sample(width=[*[1] * (AGE.size - 1), np.inf])
    judges = [graduated(experience, method).judge for method in (KERNEL, "whittaker", "auto")]
    assert judges[0] is judges[1] is judges[2]
    assert judges[0].age.tolist() == AGE[:-1].tolist()


def test_age_groups_are_judged_by_their_rates():
    single = sample(scale=10)
    deaths, exposure = (column[:40].reshape(8, 5).sum(axis=1) for column in (single.deaths, single.exposure))
    groups = Experience(AGE[:40:5], deaths, exposure, "central", width=[5] * 8)
    graduation = graduated(groups, "pspline")
    assert graduation.judge.age.size == 8
    assert graduation.metrics["expected_error_of_auto"] <= graduation.metrics["expected_error"] < 1.2


def test_a_closing_counts_only_where_there_are_data():
    closed = graduated(sample(), closing=Closing(law="gompertz"))
    assert closed.judge is graduated(sample()).judge
    assert closed.errors == pytest.approx(
        closed.judge.errors(closed.fit.replace(rate=closed.fit.rate * (closed.fit.age <= 95)))
    )


def test_without_a_fit_of_auto_there_is_no_expected_error():
    graduation = graduated(Experience(AGE, rate=np.zeros(AGE.size)))
    assert "expected_error" not in graduation.metrics
    with pytest.raises(NotApplicable):
        _ = graduation.errors


def test_auto_may_judge_despite_a_short_miss_but_not_with_few_deaths():
    short, few = judge_of(ramsay()), judge_of(sample(scale=0.005))
    assert ([notice.code for notice in short.objections], short.is_sound) == (["fails_actual_over_expected"], True)
    assert ([notice.code for notice in few.objections], few.is_sound) == (["few_deaths"], False)


def test_tied_candidates_share_their_chance():
    assert chances([[1, 1, 2], [2, 2, 1]]).best.tolist() == [0.25, 0.25, 0.5]


@pytest.mark.parametrize("errors", [[1.0, 2.0], [[1.0, np.nan]], [[-1.0, 1.0]], [[]]])
def test_what_are_not_errors_is_refused(errors):
    with pytest.raises(InvalidInput):
        chances(errors)


@pytest.mark.slow
def test_the_chances_come_true_and_the_choice_beats_cross_validation():
    stated, happened, ratios = [], [], []
    for seed in range(60):
        experience = sample(seed)
        curves = [graduated(experience, Kernel(bandwidth=width)) for width in (1, 1.5, 2, 3, 4)]
        true = np.sqrt([np.mean((curve.fit.rate - TRUTH) ** 2 * EXPOSURE / TRUTH) for curve in curves])
        true /= true.min()
        first, by_cv = (np.argmin([curve.metrics[name] for curve in curves]) for name in ("expected_error", "cv_score"))
        found = chances(np.column_stack([curve.errors for curve in curves]))
        stated.append([found.best[first], found.near_best[first]])
        happened.append([true[first] == 1, true[first] <= 1.1])
        ratios.append(true[[first, by_cv]])
    stated = np.array(stated)
    excess = (np.sum(happened, axis=0) - stated.sum(axis=0)) / np.sqrt((stated * (1 - stated)).sum(axis=0))
    assert np.abs(excess).max() < 3
    by_error, by_cross_validation = np.mean(ratios, axis=0)
    assert by_error < min(1.08, by_cross_validation)


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "interval"), [("circular", "calibrated"), ("parametric", "percentile")])
def test_the_monte_carlo_error_of_the_interval_score_is_its_spread_over_seeds(scheme, interval):
    runs = [graduated(ramsay(), bootstrap=scheme, interval=interval, seed=seed).metrics for seed in range(40)]
    spread = np.std([run["expected_interval_score"] for run in runs], ddof=1)
    # A standard deviation of 40 values is itself uncertain by 11%.
    assert np.mean([run["expected_interval_score_se"] for run in runs]) == pytest.approx(spread, rel=0.33)
