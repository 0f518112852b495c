"""The default warnings: each fires where it should, reaches a Python caller, and is rare on a sound fit."""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest

from methods import Closing, Experience, Gompertz, GraduationWarning, Kernel, Whittaker, graduate
from methods.diagnostics.lack_of_fit import Misfit
from tests.data import ramsay
from tests.simulated import AGE, GOMPERTZ, simulated


def warns(graduation, words):
    return any(words in warning for warning in graduation.warnings)


def test_the_default_fit_of_ramsay_fails_at_its_youngest_ages():
    assert warns(graduate(ramsay()), "ages 55 to 60 have 131 deaths against")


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


def test_amounts_are_judged_by_their_own_scatter():
    samples = (simulated(seed, kind="central") for seed in range(40))
    amounts = (data.replace(deaths=1e4 * data.deaths, exposure=1e4 * data.exposure) for data in samples)
    assert sum(bool(Misfit(Gompertz().fit(data)).failed_bands()) for data in amounts) <= 2


@pytest.mark.parametrize("factor", [0.1, 3])
def test_one_age_missed_grossly_is_named(factor):
    rate = GOMPERTZ * np.where(AGE == 70, factor, 1)
    counted = simulated(0, rate)
    assert Misfit(Gompertz().fit(counted)).gross_ages().nonzero()[0].tolist() == [30]
    assert warns(graduate(counted, "gompertz", bootstrap="none"), "misses age 70 grossly")
    assert warns(graduate(Experience(AGE, rate=rate), Whittaker(smoothing=1e4)), "misses age 70 grossly")


def test_a_graduator_that_sets_a_model_keeps_its_warnings():
    @dataclass(frozen=True, kw_only=True)
    class WithModel(Kernel):
        def solve(self, experience):
            return super().solve(experience).replace(model="mine")

    assert warns(graduate(ramsay(), WithModel(bandwidth=6), bootstrap="none"), "misses the crude rates on one side")


@pytest.mark.parametrize("method", ["kernel", "spline", "supersmoother", "whittaker", "gompertz"])
def test_rates_beyond_the_data_are_called_extrapolated(method):
    beyond = graduate(simulated(0), method, bootstrap="none", ages=[39, 95])
    assert warns(beyond, "ages 39, 95 are extrapolated")
    assert not warns(graduate(simulated(0), method, bootstrap="none", ages=[60.5]), "extrapolated")


def test_auto_widens_beyond_the_data_and_closing_is_asked_for():
    graduation = graduate(simulated(0), ages=[105])
    width = np.log(graduation.table.upper / graduation.table.lower).to_numpy()
    assert width[-1] > 2 * width[-2]
    assert not warns(graduate(simulated(0), "spline", bootstrap="none", closing=Closing()), "extrapolated")


def test_every_doubt_is_raised_at_the_callers_line_unless_silenced():
    with pytest.warns(GraduationWarning) as raised:
        graduation = graduate(ramsay(), Kernel(bandwidth=6), bootstrap="none")
    assert tuple(str(each.message) for each in raised) == graduation.warnings
    assert {each.filename for each in raised} == {__file__}
    with warnings.catch_warnings(action="error"):
        silent = graduate(simulated(0), Kernel(bandwidth=6), bootstrap="none", warn=False)
        silent.life_table()
    assert warns(silent, "outlast the table")
