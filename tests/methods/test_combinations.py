"""Where methods, schemes, intervals and awkward data meet."""

import numpy as np
import pytest

from methods import Experience, NotApplicable, Polynomial, Spline, Supersmoother, Whittaker, graduate
from methods.diagnostics.checks import check_graduation
from methods.life.table import life_table
from methods.resampling.intervals import Percentile
from methods.resampling.schemes import DefaultScheme
from tests.data import elt13, ramsay, us1990
from tests.warned import coded, codes, refusal_of

AGE = np.arange(40.0, 91.0)
RATE = 5e-5 * 1.095**AGE


def warns(graduation, code):
    return code in codes(graduation.warnings)


@pytest.mark.parametrize("data", [ramsay, elt13])
@pytest.mark.parametrize("method", [Spline(scale="log"), Polynomial(scale="log"), Supersmoother(scale="log")])
def test_asking_for_further_ages_moves_no_rate_and_no_score(data, method):
    plain = graduate(data(), method, bootstrap="none")
    more = graduate(data(), method, bootstrap="none", ages=data().age[:25] + 0.5)
    np.testing.assert_allclose(more.table.dropna(subset="crude").rate, plain.table.rate, rtol=1e-7)
    assert more.metrics["cv_score"] == pytest.approx(plain.metrics["cv_score"], rel=1e-7)


@pytest.mark.slow
def test_pseudo_rates_that_are_cut_off_are_warned_about():
    assert warns(graduate(us1990(), "weibull", interval="percentile", replicates=100), "interval_unusable")
    assert warns(graduate(us1990(), "gompertz", interval="percentile", replicates=100), "pseudo_rates_cut_off")
    assert not warns(
        graduate(us1990(), "heligman_pollard", interval="percentile", replicates=100), "pseudo_rates_cut_off"
    )


def test_rates_alone_are_not_told_to_allow_for_overdispersion():
    graduation = graduate(us1990(), "whittaker")
    assert coded(graduation.warnings, "undersmoothed").keys == ("method.smoothing",)
    assert not warns(graduation, "overdispersion_ignored")


@pytest.mark.parametrize(("method", "advised"), [("auto", False), ("spline", True)])
def test_auto_is_not_advised_to_those_who_use_it(method, advised):
    fit = Spline(scale="log").fit(ramsay())
    found = check_graduation(method, fit.replace(rate=fit.rate / 2), Percentile(), None, (fit.rate, fit.rate))
    assert len(found) == 3
    assert [("method" in warning.keys) for warning in found] == [advised] * 3


def test_a_posterior_that_assumes_no_overdispersion_warns_when_there_is_some():
    assert coded(graduate(ramsay(), "whittaker").warnings, "overdispersion_ignored").keys == ("method.overdispersion",)
    assert not warns(graduate(ramsay(), Whittaker(overdispersion="estimate")), "overdispersion_ignored")


@pytest.mark.parametrize("scheme", [DefaultScheme(retune=True), DefaultScheme(overdispersion=2.0)])
def test_bootstrap_settings_that_a_posterior_would_ignore_are_refused(scheme):
    with refusal_of(
        NotApplicable, "bootstrap.retune", "bootstrap.overdispersion", "method.overdispersion", "interval=posterior"
    ):
        graduate(ramsay(), "whittaker", bootstrap=scheme, interval="posterior")


@pytest.mark.parametrize(("interest", "assurance"), [(0.25, [0.8, 0.8, 0.8]), (-0.2, [1.25**3, 1.25**2, 1.25])])
def test_life_table_bounds_stay_within_what_any_rates_could_give(interest, assurance):
    table = life_table(AGE[:3], RATE[:3], "initial", interest, lambda _: (np.full(3, -9.0), np.full(3, 9.0)))
    v = 1 / (1 + interest)
    np.testing.assert_allclose(table.filter(like="_lower"), [[0.5, 1, 0]] * 3)
    np.testing.assert_allclose(table.filter(like="_upper").T, [[3, 2, 1], [1 + v + v**2, 1 + v, 1], assurance])


def test_counts_too_large_to_simulate_are_refused():
    data = Experience(AGE, 1e20 * RATE, np.full(AGE.size, 1e20), "central")
    with refusal_of(NotApplicable, "bootstrap", "1e+18"):
        graduate(data, "gompertz")
    assert graduate(data, "gompertz", bootstrap="none").metrics["deviance"] >= 0


@pytest.mark.filterwarnings("error")
def test_deaths_that_fill_one_cell_are_not_tested_and_leave_no_blank_statistic():
    tests = graduate(Experience(AGE, RATE, np.ones(AGE.size)), "gompertz", bootstrap="none").tests().set_index("test")
    assert tests.verdict["serial_correlation"] == "not tested"
    assert np.isfinite(tests.statistic).all()
