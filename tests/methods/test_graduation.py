import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from methods import DegenerateFit, Experience, InvalidInput, Kernel, NotApplicable, Spline, graduate
from methods.diagnostics.lack_of_fit import Misfit
from tests.data import builtin, ramsay
from tests.simulated import AGE, GOMPERTZ, awkward_experiences, simulated
from tests.warned import codes, refusal_of

METHODS = ["auto", "kernel", "mwa", "polynomial", "supersmoother", "spline", "whittaker", "pspline", "makeham"]
SCHEMES = ["parametric", "normal", "residual", "wild", "moving_block", "circular", "stationary"]
INTERVALS = ["percentile", "basic", "normal", "student_t", "studentized", "trimmed_t", "bc", "bca"]


def test_the_calls_in_the_manual():
    data = simulated(0, kind="central")
    assert list(graduate(data).table) == ["age", "crude", "rate", "lower", "upper"]
    assert graduate(data, method="spline", level=0.9, seed=1).interval.level == 0.9
    graduation = graduate(data, method=Kernel(bandwidth=2.0), bootstrap="circular", replicates=10_000)
    assert graduation.replicates.rates.shape == (10_000, 50)
    assert "kernel, ages 40 to 89" in repr(graduation)
    assert "block_length=" in repr(graduation)


@pytest.mark.parametrize(
    ("data", "choices", "expected"),
    [
        (ramsay(), {"method": "kernel"}, ("parametric", "calibrated")),
        (Experience(AGE, rate=GOMPERTZ), {"method": "kernel"}, ("residual", "calibrated")),
        (ramsay(), {"method": "kernel", "bootstrap": "none"}, ("none", "none")),
        (ramsay(), {}, ("none", "posterior")),
        (ramsay(), {"method": "whittaker", "bootstrap": "none"}, ("none", "posterior")),
        (ramsay(), {"method": "whittaker", "bootstrap": "wild"}, ("wild", "calibrated")),
        (ramsay(), {"method": "whittaker", "interval": "bca"}, ("parametric", "bca")),
    ],
)
def test_defaults_suit_the_data_and_the_method(data, choices, expected):
    chosen = graduate(data, replicates=100, **choices).chosen
    assert (chosen["bootstrap"], chosen["interval"]) == expected


@pytest.mark.parametrize(
    ("choices", "error", "named"),
    [
        ({"method": "kernal"}, InvalidInput, ["method='kernal'", "use one of auto, beard", "kernel"]),
        ({"bootstrap": "block"}, InvalidInput, ["bootstrap='block'", "use one of default", "circular", "lifetimes"]),
        ({"interval": "hpd"}, InvalidInput, ["interval='hpd'", "use one of default", "posterior"]),
        ({"level": 95}, InvalidInput, ["interval.level=95", "above 0 and below 1"]),
        ({"block_length": 3}, InvalidInput, ["bootstrap=default"]),
        ({"method": "kernel", "interval": "posterior"}, NotApplicable, ["interval", "method=kernel"]),
        ({"bootstrap": "none", "interval": "bca"}, NotApplicable, ["needs replicates"]),
    ],
)
def test_bad_choices_are_refused(choices, error, named):
    with refusal_of(error, *named):
        graduate(ramsay(), **choices)


def test_the_seed_fixes_the_numbers():
    first, again, other = (graduate(ramsay(), "kernel", seed=seed).table for seed in (0, 0, 1))
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert not first.equals(other)


def test_methods_see_the_same_resampling():
    wide, narrow = (
        graduate(ramsay(), Kernel(bandwidth=b), bootstrap="wild", interval="percentile", replicates=20) for b in (2, 1)
    )
    signs = [
        np.sign((g.replicates.crude - g.fit.rate) / (g.table.crude - g.fit.rate).to_numpy()) for g in (wide, narrow)
    ]
    np.testing.assert_array_equal(*signs)


def test_an_oversmoothed_fit_is_warned_about():
    assert {"biased_overall", "rate_outside_interval"} <= set(codes(graduate(ramsay(), Kernel(bandwidth=6)).warnings))


@pytest.mark.slow
def test_a_curve_that_misses_a_run_of_ages_is_warned_about_and_a_sound_one_is_not():
    def missed(data, method):
        return Misfit(graduate(data, method, bootstrap="none").fit).worst_run().size > 0

    rates = builtin("us_1990_males").query("age <= 100")
    assert missed(Experience(rates.age, rate=rates.qx), Spline(infancy="smooth"))
    assert not missed(Experience(rates.age, rate=rates.qx), "auto")
    assert not any(missed(simulated(seed, exposure=size), "whittaker") for seed in range(15) for size in (50, 5000))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_works_with_every_scheme_and_interval(method, scheme):
    from methods.resampling.registry import interval_from

    graduation = graduate(simulated(0), method, bootstrap=scheme, interval="percentile", replicates=100)
    for name in INTERVALS:
        lower, upper = interval_from(name).bounds(graduation.replicates)
        assert (lower < upper).all()
        assert 0.02 < np.median((upper - lower) / GOMPERTZ) < 0.5


@pytest.mark.slow
def test_awkward_data_give_possible_numbers_or_a_reason():
    graduated = {method: [] for method in METHODS}

    @settings(max_examples=120)
    @given(awkward_experiences(), *map(st.sampled_from, (METHODS, SCHEMES, [*INTERVALS, "calibrated"])))
    def attempt(data, method, scheme, interval):
        graduated[method].append(gives_possible_numbers(data, method, scheme, interval))

    attempt()
    # A refusal is an answer only where it is the exception. Methods that keep rates positive have no excuse.
    assert np.mean([outcome for outcomes in graduated.values() for outcome in outcomes]) > 0.6
    assert all(np.mean(graduated[method]) > 0.8 for method in ("auto", "whittaker", "pspline", "makeham"))


def gives_possible_numbers(data, method, scheme, interval):
    """False if the graduation is refused with a reason."""
    try:
        graduation = graduate(data, method, bootstrap=scheme, interval=interval, replicates=40)
    except (DegenerateFit, NotApplicable):
        return False
    band, table = graduation.band(), graduation.table
    ordered = np.array([0 * table.rate, band.lower * (1 - 1e-12), table.lower, table.upper, band.upper * (1 + 1e-12)])
    assert (np.diff(ordered, axis=0) >= 0).all()
    assert table.rate.between(0, data.limit).all()
    assert band.upper.max() <= data.limit
    assert np.isfinite(list(graduation.metrics.values())).all()
    assert (table.crude.isna() == ~data.observed).all()
    return True
