"""The default warnings: each fires where it should, reaches a Python caller, and is rare on a sound fit."""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest

from benchmarks.false_alarms import AGE_RANGES, TOTAL_DEATHS, Case, measured, policies_ended
from methods import Auto, Closing, Experience, Gompertz, GraduationWarning, Kernel, Whittaker, graduate
from methods.diagnostics.lack_of_fit import Misfit
from methods.notices import naming
from methods.sampling.scatter import Scatter
from tests.data import ramsay
from tests.simulated import AGE, GOMPERTZ, simulated
from tests.warned import coded, codes


def warns(graduation, code):
    return code in codes(graduation.warnings)


def test_the_default_fit_of_ramsay_fails_at_its_youngest_ages():
    warning = coded(graduate(ramsay()).warnings, "fails_actual_over_expected")
    assert warning.ages == (55, 56, 57, 58, 59, 60)
    assert "131" in warning


@pytest.mark.parametrize("kind", ["initial", "central"])
def test_a_band_that_the_curve_cannot_follow_is_found(kind):
    raised = (AGE >= 60) & (AGE <= 65)
    bands = Misfit(Gompertz().fit(simulated(0, GOMPERTZ * np.where(raised, 1.35, 1), kind=kind))).failed_bands()
    band = max(bands, key=lambda band: band.actual / band.expected)
    assert band.first_age == pytest.approx(60, abs=1)
    assert band.last_age == pytest.approx(65, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "samples"), [(Gompertz(), 100), (Whittaker(), 40)])
def test_sound_fits_are_seldom_warned_about(method, samples):
    alarms = []
    for exposure, kind in ((50, "central"), (2000, "initial"), (100_000, "central")):
        for seed in range(samples):
            misfit = Misfit(method.fit(simulated(seed, exposure=exposure, kind=kind)))
            found = misfit.failed_bands(), misfit.gross_ages().any(), misfit.worst_run().size, misfit.biased_totals()
            alarms.append(any(found))
    assert np.mean(alarms) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("ages", AGE_RANGES)
def test_duplicate_policies_that_triple_the_variance_seldom_fail_auto(ages):
    alarms = measured([Case(Auto(), ages, deaths, variance=3) for deaths in TOTAL_DEATHS], 70)
    assert alarms.fails_actual_over_expected.mean() <= 10


def test_duplicates_have_the_variance_that_is_asked_for():
    claims = policies_ended(np.full(100_000, 20.0), 3, np.random.default_rng(0))
    assert (claims.mean(), claims.var()) == pytest.approx((20, 60), rel=0.02)


@pytest.mark.parametrize("variance", [1, 3])
def test_a_band_that_is_far_beyond_the_scatter_is_found(variance):
    found = measured([Case(Gompertz(), (55, 99), 30_000, variance, miss="band")], 20)
    assert found.fails_actual_over_expected.item() >= 90


def test_a_law_is_not_blamed_for_duplicates():
    data = Case(Gompertz(), (20, 99), 30_000, variance=3).sample(np.random.default_rng(0))
    assert codes(Gompertz().fit(data).warnings) == ["law_errors_too_small"]


def test_a_discounted_score_tends_to_the_score_over_the_root_of_the_dispersion():
    residuals = 2 * np.random.default_rng(0).standard_normal(20_000)
    score = Scatter(np.arange(residuals.size), residuals).discounted(np.array([8.0]), np.array([0]), np.array([5]))
    assert score.item() == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize("method", ["auto", "kernel", "mwa", "spline", "whittaker"])
def test_advice_names_no_key_that_the_caller_lacks(method):
    lapses = Experience(range(1, 21), [900, 500, 420, 380, 350, 330, 320, 310, 300, 2500, *[290] * 10], [20_000] * 20)
    with naming({"method": "lapses.method", "method.*": None, "bootstrap": None, "interval": None, "closing": None}):
        found = graduate(lapses, method, replicates=200).warnings
    assert found
    assert {name for warning in found for name in warning.keys} <= {"lapses.method", "experiment"}


def test_amounts_are_judged_by_their_own_scatter():
    samples = (simulated(seed, kind="central") for seed in range(40))
    amounts = (data.replace(deaths=1e4 * data.deaths, exposure=1e4 * data.exposure) for data in samples)
    assert sum(bool(Misfit(Gompertz().fit(data)).failed_bands()) for data in amounts) <= 2


@pytest.mark.parametrize("factor", [0.1, 3])
def test_one_age_missed_grossly_is_named(factor):
    rate = GOMPERTZ * np.where(AGE == 70, factor, 1)
    counted = simulated(0, rate)
    assert Misfit(Gompertz().fit(counted)).gross_ages().nonzero()[0].tolist() == [30]
    assert coded(graduate(counted, "gompertz", bootstrap="none").warnings, "gross_miss").ages == (70,)
    assert coded(graduate(Experience(AGE, rate=rate), Whittaker(smoothing=1e4)).warnings, "gross_miss").ages == (70,)


def test_a_graduator_that_sets_a_model_keeps_its_warnings():
    @dataclass(frozen=True, kw_only=True)
    class WithModel(Kernel):
        def solve(self, experience):
            return super().solve(experience).replace(model="mine")

    rates = Experience(AGE, rate=GOMPERTZ)
    assert warns(graduate(rates, WithModel(bandwidth=6), bootstrap="none"), "one_sided_miss")


@pytest.mark.parametrize("method", ["kernel", "spline", "supersmoother", "whittaker", "gompertz"])
def test_rates_beyond_the_data_are_called_extrapolated(method):
    beyond = graduate(simulated(0), method, bootstrap="none", ages=[39, 95])
    assert coded(beyond.warnings, "extrapolated").ages == (39, 95)
    assert not warns(graduate(simulated(0), method, bootstrap="none", ages=[60.5]), "extrapolated")


def test_auto_widens_beyond_the_data_and_closing_is_asked_for():
    graduation = graduate(simulated(0), ages=[105])
    width = np.log(graduation.table.upper / graduation.table.lower).to_numpy()
    assert width[-1] > 2 * width[-2]
    assert not warns(graduate(simulated(0), "spline", bootstrap="none", closing=Closing()), "extrapolated")


def test_every_warning_is_raised_at_the_callers_line_unless_silenced():
    with pytest.warns(GraduationWarning) as raised:
        graduation = graduate(ramsay(), Kernel(bandwidth=6), bootstrap="none")
    assert tuple(str(each.message) for each in raised) == graduation.warnings
    assert {each.filename for each in raised} == {__file__}
    with warnings.catch_warnings(action="error"):
        silent = graduate(simulated(0), Kernel(bandwidth=6), bootstrap="none", warn=False)
        silent.life_table()
    assert warns(silent, "lives_outlast_table")
