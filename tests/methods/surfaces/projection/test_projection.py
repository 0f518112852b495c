"""Projections, their life values and their backtest."""

import numpy as np
import pytest

from methods import Closing, GraduationWarning, InvalidInput, NotApplicable, Projection, graduate
from tests.surfaces import log_rate, policies, population
from tests.warned import refusal_of


@pytest.fixture(scope="module")
def graduation():
    return graduate(population(ages=(70, 100))[0], warn=False)


def exact(**options):
    """A graduation whose central projection is `log_rate` itself."""
    surface, _ = population(None, ages=(70, 90), lives=1e7)
    return graduate(surface.replace(**options.pop("changes", {})), "cbd", bootstrap="none", warn=False, **options)


def by_hand(force, interest):
    """The life expectancy and the annuity-due of a life that meets these forces, one a year."""
    alive = np.exp(-np.r_[0, np.cumsum(force)])
    return (-np.diff(alive) / force).sum(), (alive[:-1] / (1 + interest) ** np.arange(force.size)).sum()


def test_paths_agree_with_the_table_and_follow_the_seed(graduation):
    projected = graduation.projection(to_year=2025, paths=2000)
    table, paths = projected.table, projected.paths().reshape(2000, -1)
    assert table.columns.tolist() == ["age", "year", "rate", "lower", "upper"]
    assert (table.year.min(), table.year.max(), len(table)) == (2015, 2025, 330)
    assert ((table.lower.to_numpy() <= paths) & (paths <= table.upper.to_numpy())).mean() == pytest.approx(
        0.95, abs=0.01
    )
    np.testing.assert_array_equal(projected.paths(3), graduation.projection(to_year=2025).paths(3))
    np.testing.assert_allclose(graduation.project(2040).query("year <= 2025"), table)
    factors = np.median(projected.improvement_paths(), axis=0).ravel()
    np.testing.assert_allclose(factors, projected.improvement.cumulative, rtol=0.01)


def test_the_scale_rebuilds_the_projection_from_the_last_underlying_rates(graduation):
    projected, base = graduation.projection(), graduation.details.query("year == 2014").underlying.to_numpy()
    yearly = projected.improvement.improvement.to_numpy().reshape(30, -1)
    np.testing.assert_allclose(base[:, None] * np.cumprod(1 - yearly, axis=1), projected.rate)


@pytest.mark.parametrize("kind", ["central", "initial"])
@pytest.mark.parametrize("method", ["auto", "whittaker", "apc"])
def test_a_long_term_rate_is_reached_when_asked_and_tapers(method, kind):
    graduation = graduate(population(ages=(80, 100), kind=kind)[0], method, bootstrap="none")
    view = Projection(long_term_rate=0.02, convergence=10, cohort_convergence=15, taper_from=85, taper_to=95, paths=50)
    imposed, own = graduation.projection(view), graduation.projection(paths=50)
    scale = imposed.improvement.pivot(index="age", columns="year", values="improvement")
    np.testing.assert_allclose(scale.loc[[80, 85, 90, 95, 99], 2029:].T, [[0.02, 0.02, 0.01, 0, 0]] * 16, atol=1e-12)
    np.testing.assert_allclose(scale[2015], own.improvement.query("year == 2015").improvement, atol=0.002)
    if kind == "central":
        np.testing.assert_allclose(imposed.table.upper / imposed.table.rate, own.table.upper / own.table.rate)


def test_period_and_cohort_values_are_the_sums_done_by_hand():
    graduation = exact()
    values = graduation.life_values(year=2020, interest=0.04, paths=20).set_index(["basis", "age"])
    age = np.arange(75, 90)
    for basis, year in {"period": 2020, "cohort": 2020 + age - 75}.items():
        found = values.loc[(basis, 75), ["life_expectancy", "annuity"]]
        np.testing.assert_allclose(found.astype(float), by_hand(np.exp(log_rate(age, year)), 0.04), rtol=1e-5)
    assert graduation.warnings[-1].code == "lives_outlast_table" and (values.to_age == 90).all()


def test_a_closing_carries_gompertz_on_exactly_and_leaves_nothing_to_warn_of():
    graduation = exact(closing=Closing(law="gompertz"))
    value, age = graduation.life_values(paths=20).query("basis == 'cohort' and age == 70").iloc[0], np.arange(70, 121)
    assert value.life_expectancy == pytest.approx(by_hand(np.exp(log_rate(age, 2015 + age - 70)), 0)[0], rel=1e-5)
    assert not graduation.warnings
    logistic = exact(closing=Closing()).life_values(paths=20).query("basis == 'cohort' and age == 70").iloc[0]
    assert 0 < logistic.life_expectancy - value.life_expectancy < 1


def test_an_open_group_lives_for_one_over_its_rate():
    surface, _ = population(ages=(80, 96))
    graduation = graduate(surface.replace(width=np.where(surface.age == 95, np.inf, 1)))
    last = graduation.life_values(paths=20).query("basis == 'period'").iloc[-1]
    assert last.life_expectancy == pytest.approx(1 / graduation.project(2015).rate.iloc[-1], rel=1e-3)


def test_life_intervals_are_percentiles_over_the_paths(graduation):
    value = graduation.life_values(paths=200).query("basis == 'cohort' and age == 70").iloc[0]
    lives = [by_hand(np.diag(path), 0.03)[1] for path in graduation.projection(to_year=2044).paths(200)]
    np.testing.assert_allclose([value.annuity_lower, value.annuity_upper], np.percentile(lives, [2.5, 97.5]))


def test_a_backtest_measures_a_known_error_and_never_sees_the_years_that_it_tests():
    surface, _ = population(years=(1990, 2015), lives=200_000, effect=lambda age, year: np.log(1.25) * (year >= 2013))
    backtest = graduate(surface, "cbd", replicates=100, warn=False).backtest(horizon=5, origins=1)
    table = backtest.by_horizon.set_index("horizon")
    assert set(backtest.cells.origin) == {2009} and table.cells.tolist() == [20] * 5
    np.testing.assert_allclose(table.error, [0, 0, 0, 0.25, 0.25], atol=0.015)
    np.testing.assert_allclose(table.bias, [0, 0, 0, -0.2, -0.2], atol=0.015)
    assert table.coverage[:3].min() >= 0.9 and table.coverage[3:].max() == 0
    calm = graduate(surface.with_year_weights({2013: 0, 2014: 0}), "cbd", replicates=100).backtest(horizon=5, origins=2)
    assert calm.cells.year.max() == 2012 and set(calm.cells.origin) == {2005, 2007}


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"to_year": 2014}, ["projection.to_year=2014", "2015", "2214"]),
        ({"to_year": 2300}, ["projection.to_year=2300", "2015", "2214"]),
        ({"long_term_rate": 1.5}, ["projection.long_term_rate=1.5"]),
        ({"taper_to": 80}, ["projection.taper_to=80", "projection.taper_from=85"]),
        ({"horizon": 10}, ["A projection has no horizon"]),
    ],
)
def test_bad_settings_are_refused(graduation, settings, named):
    with refusal_of(InvalidInput, *named):
        graduation.project(**settings)


def test_what_cannot_be_done_is_refused_before_it_is_begun(graduation):
    with refusal_of(InvalidInput, "projection.paths=55555"):
        graduation.projection().paths(10**7)
    with pytest.raises(NotApplicable, match="needs 8 years of data before them"):
        graduation.backtest(horizon=15)
    with pytest.raises(NotApplicable, match="by calendar year"):
        graduate(policies()[0]).project()
    with pytest.raises(NotApplicable, match="by duration"):
        graduation.ultimate()
    with pytest.warns(GraduationWarning) as caught:
        graduate(population()[0]).life_values(paths=20)
    assert [each.message.notice.code for each in caught] == ["lives_outlast_table"]


def test_a_backtest_excuses_overdispersion_and_not_a_misfit():
    def error(surface):
        graduation = graduate(surface, "cbd", bootstrap="residual", replicates=20, warn=False)
        return graduation.backtest(horizon=5, paths=20).metrics["backtest_error"]

    bent, _ = population(lives=200_000, effect=lambda age, year: 0.1 * np.cos(np.pi * (age - 59.5) / 5))
    assert error(bent) == pytest.approx(0.1 / np.sqrt(2), rel=0.1)
    plain, _ = population()
    assert error(plain.replace(deaths=9 * plain.deaths, exposure=9 * plain.exposure)) < 0.025  # Chance alone is 0.045.


def test_a_backtest_has_no_origin_whose_later_years_are_missing():
    surface, _ = population(years=(1990, 2015))
    graduation = graduate(surface.select((surface.year < 2008) | (surface.year == 2014)), "cbd", bootstrap="none")
    assert set(graduation.backtest(horizon=5, paths=20).cells.origin) == {2005}
    with pytest.raises(NotApplicable, match="some within them"):
        graduation.backtest(horizon=5, origins=1)
