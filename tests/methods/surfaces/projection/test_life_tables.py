"""Life tables from a projection, against sums by hand, integrals of the true force, and a published table."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from methods import Closing, InvalidInput, NotApplicable, Surface, Whittaker, graduate
from tests.data import outside
from tests.surfaces import log_rate, population
from tests.warned import codes

HMD_COLUMNS = {"deaths": "dx", "exposure": "Lx"}


def exact(surface, **options):
    return graduate(surface, "cbd", bootstrap="none", warn=False, **options)


def cohort_of(table, age):
    return table[(table.basis == "cohort") & (table.from_age == age)]


@pytest.mark.parametrize("kind", ["central", "initial"])
def test_tables_and_their_bounds_are_those_worked_out_from_the_paths(kind):
    graduation = graduate(population(ages=(70, 82), kind=kind)[0], "lee_carter", replicates=20, warn=False)
    table = graduation.life_table(year=2017, interest=0.04, paths=40)
    projected = graduation.projection(to_year=2028, paths=40)
    rates = np.concatenate([projected.rate[None], projected.paths()])
    q = rates if kind == "initial" else 1 - np.exp(-rates)
    for rows in (table[table.basis == "period"], cohort_of(table, 70), cohort_of(table, 75)):
        cells = (slice(None), rows.age.to_numpy(dtype=int) - 70, rows.year.to_numpy() - 2015)
        dying = q[cells]
        alive = np.cumprod(np.c_[np.ones(41), 1 - dying], axis=1)[:, :-1]
        lived = alive * (1 - dying / 2 if kind == "initial" else dying / rates[cells])
        paid = alive / 1.04 ** np.arange(len(rows))
        expected = {"qx": dying, "lx": 100_000 * alive}
        expected["life_expectancy"] = np.cumsum(lived[:, ::-1], axis=1)[:, ::-1] / alive
        expected["annuity"] = np.cumsum(paid[:, ::-1], axis=1)[:, ::-1] / paid
        for name, values in expected.items():
            bounds = np.percentile(values[1:], [2.5, 97.5], axis=0)
            np.testing.assert_allclose(rows[[name, f"{name}_lower", f"{name}_upper"]].T, [values[0], *bounds])
    assert cohort_of(table, 75).year.tolist() == list(range(2017, 2024))
    values = graduation.life_values(year=2017, interest=0.04, paths=40)
    pd.testing.assert_frame_equal(values, table[table.year == 2017][values.columns].reset_index(drop=True))


@pytest.mark.parametrize("offset", [-0.5, 0.5])
@pytest.mark.parametrize("kind", ["central", "initial"])
def test_values_are_at_exact_ages_wherever_the_rows_begin(offset, kind):
    def shift(age, year):
        return log_rate(age + offset, year) - log_rate(age, year)

    shape = {"ages": (70, 90), "lives": 1e7, "kind": kind}
    labelled = population(None, effect=shift, **shape)[0]
    wanted, moved, unmoved = (
        exact(surface, closing=Closing(law="gompertz")).life_values(paths=2).life_expectancy
        for surface in (population(None, **shape)[0], labelled.replace(age_offset=offset), labelled)
    )
    np.testing.assert_allclose(moved, wanted, rtol=1e-5)
    assert np.abs(unmoved / wanted - 1).min() > 0.02


def test_a_period_expectancy_is_the_integral_of_the_true_force():
    graduation = exact(population(None, ages=(60, 90), lives=1e7)[0], closing=Closing(law="gompertz"))
    growth = log_rate(1, 2015) - log_rate(0, 2015)
    at_65 = np.exp(log_rate(65, 2015)) * growth / np.expm1(growth)  # A row holds the mean force over its year of age.
    true, _ = quad(lambda t: np.exp(-at_65 * np.expm1(growth * t) / growth), 0, 60)
    found = graduation.life_values(paths=2).query("basis == 'period' and age == 65").life_expectancy.item()
    assert found == pytest.approx(true, abs=0.01)  # A force that is level within each year loses growth / 12.


@pytest.mark.parametrize("kind", ["central", "initial"])
def test_age_groups_are_divided_into_single_ages_that_keep_their_rates(kind):
    age, year = np.mgrid[60:100, 2005:2015]
    force = np.exp(log_rate(age, 2000))
    dying = np.exp(force - np.cumsum(force, axis=0)) * -np.expm1(-force) * 1e7
    exposure = dying / (force if kind == "central" else -np.expm1(-force))
    single = {"age": age, "year": year, "deaths": dying, "exposure": exposure}
    grouped = {"age": age[::5], "year": year[::5], "width": np.full((8, 10), 5)}
    grouped |= {name: single[name].reshape(8, 5, 10).sum(axis=1) for name in ("deaths", "exposure")}
    by_age, by_group = (
        graduate(surface, "lee_carter", bootstrap="none", warn=False).life_table(paths=2).query("basis == 'period'")
        for cells in (single, grouped)
        for surface in [Surface(**{name: values.ravel() for name, values in cells.items()}, exposure_type=kind)]
    )
    assert by_group.age.tolist() == list(range(60, 100))
    np.testing.assert_allclose(by_group.qx, by_age.qx, rtol=0.02)
    np.testing.assert_allclose(by_group.life_expectancy[:21], by_age.life_expectancy[:21], atol=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("firsts", [range(101), [0, 1, *range(5, 101, 5)]], ids=["single", "grouped"])
def test_the_human_mortality_databases_own_life_table_is_reproduced(firsts):
    published = pd.read_csv(outside("files") / "hmd_EST_mltper_1x1.txt", sep=r"\s+", skiprows=2).query("Year == 2019")
    rows = {name: np.add.reduceat(published[column].to_numpy(), firsts) for name, column in HMD_COLUMNS.items()}
    rows |= {"age": firsts, "width": np.diff([*firsts, np.inf])}
    cells = {
        name: np.tile(values, 3) for name, values in rows.items()
    }  # Level for three years, they project themselves.
    steady = Surface(**cells, year=np.repeat([2017, 2018, 2019], len(firsts)), exposure_type="central")
    values = graduate(steady, "lee_carter", bootstrap="none", warn=False).life_values(paths=2, a0="male")
    ages = [0, 20, 65, 80]
    for _, basis in values.set_index("age").groupby("basis"):
        np.testing.assert_allclose(basis.life_expectancy[ages], published.ex.iloc[ages], atol=0.015)


def test_the_time_lived_by_infants_is_the_users_to_set():
    surface, _ = population(None, ages=(0, 10), lives=1e7, effect=lambda age, year: 7.0 * (age == 0))
    graduation = graduate(surface, "lee_carter", bootstrap="none", warn=False)
    m0 = graduation.project(2015).rate[0]
    assert graduation.life_table(a0=0.2, paths=2).qx[0] == pytest.approx(m0 / (1 + 0.8 * m0))
    assert graduation.life_table(a0="none", paths=2).qx[0] == pytest.approx(1 - np.exp(-m0))


def test_an_unsound_closing_is_warned_of():
    falling, _ = population(None, ages=(50, 71), lives=1e7, effect=lambda age, year: -0.15 * (age - 50))
    graduation = exact(falling, closing=Closing())
    graduation.life_values(paths=2)
    assert codes(graduation.warnings[-2:]) == ["closing_falls_with_age", "closing_far_beyond_data"]


def test_ages_with_gaps_and_years_outside_the_projection_are_refused():
    surface, _ = population()
    with pytest.raises(NotApplicable, match="ages have gaps"):
        exact(surface.select(surface.age % 5 == 0)).life_table()
    with pytest.raises(InvalidInput, match="Use a year from 1995 to 2195"):
        exact(surface).life_table(year=1994)


def test_paths_that_outlast_a_closed_table_are_warned_of():
    noisy, _ = population(ages=(80, 96), years=(2008, 2015), lives=300)
    graduation = graduate(noisy, Whittaker(smoothing=100), closing=Closing(), warn=False)
    graduation.life_values(paths=100)
    assert "paths_outlast_table" in codes(graduation.warnings)


def test_an_open_group_moves_to_its_exact_age_as_the_age_below_it_does():
    surface, _ = population(None, ages=(80, 91), lives=1e7, effect=lambda age, year: 0.4 * (age == 90))
    surface = surface.replace(width=np.where(surface.age == 90, np.inf, 1))
    plain, moved = (exact(surface.replace(age_offset=offset)).life_table(paths=2).qx[:11] for offset in (0, -0.5))
    half_a_year = np.exp(log_rate(0.5, 2015) - log_rate(0, 2015))
    np.testing.assert_allclose(np.log1p(-moved) / np.log1p(-plain), half_a_year, rtol=1e-5)
