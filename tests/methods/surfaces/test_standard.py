"""Surfaces graduated by reference to a standard table, against dense algebra and known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from methods import Auto, Experience, GraduationError, PSpline, Surface, Whittaker, graduate
from methods.surfaces.diagnostics.actual_expected import actual_over_expected
from tests.surfaces import coverage, log_error, log_rate, population, ultimate_rate
from tests.warned import refusal_of

AGES = np.arange(30.0, 101)
PERIOD = 10


def kinks(age):
    """A pattern that only the standard could know."""
    return 0.15 * np.sin(age**2)


def by_age(ages=AGES, **more):
    return Experience(ages, rate=np.exp(log_rate(ages, 2000) + kinks(ages)), exposure_type="central", **more)


def scheme(seed=0, **settings):
    surface, rate = population(seed, effect=lambda age, year: kinks(age) - 0.2, **settings)
    return surface.replace(standard=by_age()), rate


def select_rate(age, policy_year):
    reached = age + policy_year - 1
    selection = 1 - 0.6 * np.maximum(1 - (policy_year - 1) / PERIOD, 0)
    return ultimate_rate(reached) * np.exp(kinks(reached)) * selection


def select_table(oldest=80, kind="central"):
    age, year = (each.ravel() for each in np.mgrid[25 : oldest + 1, 1 : PERIOD + 2])
    rate = select_rate(age, year) if kind == "central" else 1 - np.exp(-select_rate(age, year))
    return Surface(age=age, duration=year, rate=rate, exposure_type=kind, select_period=PERIOD)


def insurer(seed=0, *, durations=8, first=1, lives=2_000, **more):
    """Its true rates are 80% of the select table's. With no seed, the deaths are those expected."""
    age, year = (each.ravel() for each in np.mgrid[40:65, 1 : durations + 1])
    rate = 0.8 * select_rate(age, year)
    deaths = lives * rate if seed is None else np.random.default_rng(seed).poisson(lives * rate)
    cells = {"age": age, "duration": year - 1 + first, "deaths": deaths, "exposure": np.full(age.size, lives)}
    return Surface(**cells, exposure_type="central", **{"standard": select_table()} | more), rate


def test_whittaker_smooths_the_ratio_as_dense_algebra_does():
    surface, _ = scheme(ages=(60, 70), years=(2000, 2008))
    expected = surface.exposure * np.exp(log_rate(surface.age, 2000) + kinks(surface.age))
    along_age, along_year = (np.diff(np.eye(size), 2, axis=0) for size in (10, 8))
    penalty = 50 * (np.kron(along_age.T @ along_age, np.eye(8)) + np.kron(np.eye(10), along_year.T @ along_year))
    log_ratio = np.zeros(80)
    for _ in range(10):
        hessian = np.diag(expected * np.exp(log_ratio)) + penalty
        log_ratio += np.linalg.solve(hessian, surface.deaths - expected * np.exp(log_ratio) - penalty @ log_ratio)
    upper = log_ratio + 1.959964 * np.sqrt(np.linalg.inv(hessian).diagonal())

    found = graduate(surface, Whittaker(smoothing=50)).details
    np.testing.assert_allclose(found.ratio, np.exp(log_ratio), rtol=1e-5)
    np.testing.assert_allclose(found.ratio_upper, np.exp(upper), rtol=1e-4)


@pytest.mark.parametrize("method", [Auto(), Whittaker(smoothing=100), PSpline(smoothing=100)])
@pytest.mark.parametrize(("durations", "first", "kind"), [(5, 1, "initial"), (14, 0, "central")])
def test_a_multiple_of_a_select_table_is_recovered_with_its_ultimate_rates(method, durations, first, kind):
    period = min(durations, PERIOD)
    settings = {"standard": select_table(kind=kind), "select_period": period, "lives": 20_000}
    surface, rate = insurer(None, durations=durations, first=first, **settings)
    graduation = graduate(surface, method, warn=False)
    np.testing.assert_allclose(graduation.details.standard, rate / 0.8)
    np.testing.assert_allclose(graduation.table.rate, rate, rtol=0.02)
    ultimate = graduation.ultimate()
    np.testing.assert_allclose(ultimate.standard, select_rate(ultimate.age - PERIOD, PERIOD + 1))
    np.testing.assert_allclose(ultimate.ratio, 0.8, rtol=0.02)


def test_autos_rates_depend_on_age_alone_after_a_period_shorter_than_the_standards():
    surface, _ = insurer(select_period=7, durations=12, lives=20_000)
    graduation = graduate(surface, warn=False)
    later = graduation.table.query("duration > 7")
    assert graduation.chosen["weight_standard"] > 0.99
    assert np.log(later.rate).groupby(later.age + later.duration).std().max() < 0.02


def test_a_good_standard_helps_auto():
    scores = []
    for surface, rate in map(insurer, range(6)):
        alone, helped = (graduate(each, warn=False).table for each in (surface.replace(standard=None), surface))
        scores.append([log_error(helped, rate) / log_error(alone, rate), coverage(helped, rate)])
    error, covered = np.mean(scores, axis=0)
    assert error < 0.4 and covered > 0.9


def test_a_wrong_standard_is_set_aside():
    surface, _ = insurer()
    alone = graduate(surface.replace(standard=None), warn=False)
    wrong = Experience(AGES, rate=0.01 * np.exp(-3 * kinks(AGES)), exposure_type="central")
    misled = graduate(surface.replace(standard=wrong), warn=False)
    np.testing.assert_allclose(misled.table.rate, alone.table.rate, rtol=1e-3)
    assert "do not follow" in repr(misled)


@pytest.mark.parametrize("method", [Auto(), Auto(period_smoothing=10), Auto(shape="free"), Whittaker(smoothing=1e5)])
def test_a_projection_keeps_the_standards_shape(method):
    graduation = graduate(scheme(None, lives=3_000)[0], method)
    future = graduation.project(2018)
    assert log_error(future, np.exp(log_rate(future.age, future.year) + kinks(future.age) - 0.2)) < 0.04


@pytest.mark.parametrize("stiffness", [1, 10])
def test_an_average_of_priors_by_year_keeps_the_parts_of_improvement(stiffness):
    smooth = Experience(AGES, rate=np.exp(log_rate(AGES, 1980)), exposure_type="central")
    graduation = graduate(population(lives=1_000)[0].replace(standard=smooth), Auto(period_smoothing=stiffness))
    assert 0.05 < graduation.chosen["weight_standard"] < 0.95
    for table in (graduation.details.dropna(), graduation.projection(to_year=2020).improvement):
        assert table.improvement_cohort.abs().max() > 0
        left = (1 - table.improvement_age_period) * (1 - table.improvement_cohort)
        np.testing.assert_allclose(left, 1 - table.improvement)


@pytest.mark.parametrize("kind", [Auto, Whittaker])
def test_reference_none_compares_with_the_standard_and_fits_without_it(kind):
    surface, _ = scheme(ages=(60, 70), years=(2000, 2008))
    ignored = graduate(surface, kind(reference="none"), warn=False)
    pd.testing.assert_frame_equal(ignored.table, graduate(surface.replace(standard=None), kind(), warn=False).table)
    assert "standard_ae" in ignored.metrics and "reference" not in ignored.chosen


def test_actual_over_expected_has_the_exact_poisson_interval():
    surface, rate = insurer()
    graduation = graduate(surface, Auto(overdispersion=2), warn=False)
    deaths, expected = surface.deaths.sum() / 2, surface.exposure @ rate / 0.8 / 2
    wanted = np.array([deaths, chi2.ppf(0.025, 2 * deaths) / 2, chi2.ppf(0.975, 2 * deaths + 2) / 2]) / expected
    found = [graduation.metrics[f"standard_ae{end}"] for end in ("", "_lower", "_upper")]
    np.testing.assert_allclose(found, wanted)
    rows = actual_over_expected(graduation.fit, 0.95).set_index(["factor", "first", "last"])
    assert rows.actual["age", 60, 64] == surface.deaths[surface.age >= 60].sum()
    assert rows.actual["duration", 3, 3] == surface.deaths[surface.duration == 3].sum()


def test_the_standard_is_converted_to_q_and_moved_to_the_datas_exact_ages():
    gompertz = Experience(AGES, rate=np.exp(log_rate(AGES, 2000)), exposure_type="central")
    surface = population(kind="initial")[0].replace(standard=gompertz, age_offset=-0.5)
    wanted = 1 - np.exp(-np.exp(log_rate(surface.age - 0.5, 2000)))
    np.testing.assert_allclose(graduate(surface, Whittaker(smoothing=100)).details.standard, wanted)


@pytest.mark.parametrize("method", [Auto(), Whittaker(smoothing=100)])
def test_an_open_group_needs_no_standard_rate_and_keeps_its_own_level(method):
    surface, _ = scheme()
    is_open = surface.age == 79
    changes = {"width": np.where(is_open, np.inf, 1), "deaths": surface.deaths * np.where(is_open, 3, 1)}
    cells = graduate(surface.replace(**changes, standard=by_age(AGES[AGES < 79])), method, warn=False).details
    assert (cells.standard.isna() == is_open).all()
    assert cells.expected[is_open].sum() == pytest.approx(cells.deaths[is_open].sum(), rel=0.01)


@pytest.mark.parametrize(
    ("surface", "method", "named"),
    [
        (
            scheme()[0].replace(standard=by_age(AGES[AGES < 78])),
            "auto",
            ["dataset.min_age", "dataset.max_age", "ages 78"],
        ),
        (scheme()[0].replace(standard=by_age(AGES[AGES != 70])), "auto", ["no rate at age 70"]),
        (
            insurer(standard=select_table(oldest=62))[0],
            "auto",
            ["dataset.min_age", "dataset.max_age", "age 63 at duration 1"],
        ),
        (insurer(standard=by_age(AGES[AGES < 70]))[0], "auto", ["dataset.min_age", "dataset.max_age", "ages 70"]),
        (
            insurer(standard=by_age(AGES[AGES < 72]))[0],
            "auto",
            ["dataset.min_age", "dataset.max_age", "ultimate table at age 72"],
        ),
        (insurer(standard=select_table(oldest=62))[0], "auto", ["dataset.min_age", "dataset.max_age"]),
        (insurer(standard=select_table().select(select_table().age % 5 == 0))[0], "auto", ["dataset.standard.sheet"]),
        (scheme()[0].replace(standard=by_age(AGES[::5])), "auto", ["ages 61, 62", "every age"]),
        (scheme()[0], "lee_carter", ["method=lee_carter"]),
        (scheme()[0], Whittaker(reference="difference"), ["method.reference=difference"]),
        (population()[0], Auto(reference="ratio"), ["method.reference=ratio", "dataset.standard.path"]),
        (scheme()[0].select(scheme()[0].age % 5 == 0).replace(width=[5] * 80), "auto", ["age groups"]),
    ],
)
def test_a_standard_that_cannot_serve_is_refused(surface, method, named):
    with refusal_of(GraduationError, *named):
        graduate(surface, method)


@pytest.mark.parametrize("standard", [np.ones(400), population()[0]])
def test_a_standard_must_be_a_whole_table_by_age_or_duration(standard):
    with pytest.raises(GraduationError, match="whole table"):
        population()[0].replace(standard=standard)


@pytest.mark.parametrize("method", [Auto(), Whittaker(smoothing=100)])
@pytest.mark.parametrize(("alone", "first"), [(4, 1), (4, 0), (PERIOD, 1)])
def test_a_pooled_duration_is_given_the_ultimate_rates(method, alone, first):
    surface, rate = insurer(None, durations=alone + 1, first=first, lives=20_000, pooled_after=alone)
    ultimate = 0.8 * select_rate(surface.age + alone - PERIOD, PERIOD + 1)
    rate = np.where(surface.duration == surface.duration.max(), ultimate, rate)
    graduation = graduate(surface.replace(deaths=surface.exposure * rate), method, warn=False)
    assert graduation.metrics["standard_ae"] == pytest.approx(0.8)
    np.testing.assert_allclose(graduation.details.ratio, 0.8, rtol=0.02)
    np.testing.assert_allclose(graduation.ultimate().ratio, 0.8, rtol=0.02)
    assert [warning.code for warning in graduation.warnings] == ["pooled_duration_still_select"] * (alone < PERIOD)
