"""The data of a surface, and what every method must do with it."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from methods import (
    Auto,
    Closing,
    Experience,
    GraduationWarning,
    InvalidInput,
    Kernel,
    LeeCarter,
    NotApplicable,
    Surface,
    Whittaker,
    graduate,
)
from tests.surfaces import log_error, policies, population
from tests.warned import refusal_of

METHODS = ["auto", "whittaker", "pspline", "lee_carter", "cbd", "apc"]
AGE, YEAR = np.repeat([60, 61, 62], 3), np.tile([2000, 2001, 2002], 3)
CELLS = {"age": AGE, "year": YEAR, "deaths": np.full(9, 5.0), "exposure": np.full(9, 100.0)}


def changed(name, value):
    return {name: np.r_[CELLS.get(name, np.ones(9))[:-1], value]}


def fitted(surface, method, **options):
    replicates = {"replicates": 40} if method in METHODS[3:] else {}
    return graduate(surface, method, warn=False, **replicates, **options)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (changed("deaths", -1), "At age 62 in 2002, deaths is negative"),
        (changed("deaths", np.nan), "deaths is missing"),
        (changed("deaths", 101), "deaths exceed initial exposure"),
        (changed("exposure", 0), "deaths but no exposure"),
        (changed("year", 2001), "appears twice"),
        (changed("year", 2002.5), "not a whole number"),
        (changed("age", 62.5), "not a whole number of years after the youngest"),
        (changed("weights", 2), "weight is not between 0 and 1"),
        (changed("width", 5), "width differs"),
        (changed("year", 20_002), "over the limit of 40,000 cells"),
        ({"duration": YEAR}, "only one of them"),
        ({"rate": np.full(9, 0.1)}, "or else rate alone"),
        ({"deaths": [1, 2]}, "deaths has 2 values and age has 9"),
        ({"select_period": 2}, "belongs to a surface by duration"),
        ({"weights": YEAR > 2000}, "needs data at 3 ages and 3 years"),
    ],
)
def test_bad_cells_are_refused_by_name(changes, words):
    with pytest.raises(InvalidInput, match=words):
        Surface(**CELLS | changes)


@given(st.permutations(range(9)))
def test_the_order_of_cells_does_not_matter(order):
    cells = CELLS | {"deaths": np.arange(9.0)}
    surface = Surface(**{name: values[list(order)] for name, values in cells.items()})
    assert surface.deaths.tolist() == list(range(9))
    assert pickle.loads(pickle.dumps(surface)).year.tolist() == YEAR.tolist()


@pytest.mark.parametrize("kind", ["central", "initial"])
@pytest.mark.parametrize("method", METHODS)
def test_ragged_empty_and_deathless_cells_all_get_rates(method, kind):
    whole, rate = population(lives=2000, kind=kind)
    kept = (whole.year - whole.age <= 1950) & ~((whole.age == 70) & (whole.year == 2003))
    surface = whole.select(kept)
    empty = (surface.year == 2005) | ((surface.age == 66) & (surface.year < 2000))
    surface = surface.replace(deaths=np.where(empty, 0, surface.deaths), exposure=np.where(empty, 0, surface.exposure))
    surface = surface.replace(deaths=np.where((surface.age == 60) & (surface.year == 2001), 0, surface.deaths))
    table = fitted(surface, method).table
    assert table.crude.isna().tolist() == empty.tolist()
    assert ((table.lower > 0) & (table.lower <= table.rate) & (table.rate <= table.upper)).all()
    assert log_error(table, rate[kept]) < 0.6 * np.sqrt(np.mean(1 / (2000 * rate)))  # The crude rates' own error.
    assert (table.rate * surface.exposure).sum() == pytest.approx(surface.deaths.sum(), rel=0.005)


@pytest.mark.parametrize("method", METHODS)
def test_an_open_group_keeps_its_own_level_and_bends_no_other_age(method):
    surface, rate = population(None, effect=lambda age, year: 0.8 * (age == 79))
    surface = surface.replace(width=np.where(surface.age == 79, np.inf, 1))
    np.testing.assert_allclose(fitted(surface, method).table.rate, rate, rtol=0.04)


@pytest.mark.parametrize("method", METHODS[:5])
def test_grouped_ages_get_the_rate_of_each_group(method):
    single, _ = population(None, ages=(50, 90))
    deaths = single.deaths.reshape(8, 5, -1).sum(axis=1).ravel()
    groups = single.select(single.age % 5 == 0)
    surface = groups.replace(deaths=deaths, exposure=5 * groups.exposure, width=np.full(deaths.size, 5))
    np.testing.assert_allclose(fitted(surface, method).table.rate, surface.crude, rtol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_a_year_with_no_weight_has_no_effect(method):
    calm, _ = population()
    struck = calm.replace(deaths=np.where(calm.year == 2013, 2 * calm.deaths, calm.deaths))
    first, second = (fitted(each.with_year_weights({2013: 0}), method) for each in (calm, struck))
    np.testing.assert_array_equal(first.table.rate, second.table.rate)
    np.testing.assert_array_equal(first.project(2020), second.project(2020))


@pytest.mark.parametrize("method", METHODS)
def test_rates_alone_are_graduated_about_as_well_as_their_deaths(method):
    counted, rate = population()
    alone = Surface(age=counted.age, year=counted.year, rate=counted.crude, exposure_type="central")
    graduation = fitted(alone, method)
    assert log_error(graduation.table, rate) < 1.3 * log_error(fitted(counted, method).table, rate)
    assert graduation.warnings[-1].code == "noise_from_scatter"


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"method": "kernel"}, ["method=kernel graduates by age alone"]),
        ({"method": Kernel()}, ["method=kernel graduates by age alone"]),
        ({"method": "gompertz"}, ["method=gompertz graduates by age alone"]),
        ({"method": Whittaker(monotone="increasing")}, ["method.monotone=increasing"]),
        ({"method": Auto(infancy="smooth")}, ["method.infancy=smooth"]),
        ({"bootstrap": "parametric"}, ["method", "uses no bootstrap"]),
        ({"interval": "bca"}, ["interval=bca cannot be used"]),
        ({"method": "cbd", "bootstrap": "circular"}, ["bootstrap=circular is for rates by age alone"]),
        ({"method": "cbd", "retune": True}, ["bootstrap.retune"]),
        ({"ages": [55]}, ["rates at its own cells"]),
        ({"closing": Closing(law="beard")}, ["closing=beard"]),
    ],
)
def test_what_belongs_to_curves_is_refused_by_name(options, named):
    with refusal_of(NotApplicable, *named):
        graduate(Surface(**CELLS), **options)


def test_what_belongs_to_other_data_is_refused_by_name():
    for method in ("lee_carter", LeeCarter()):
        with refusal_of(NotApplicable, "study", "lee_carter"):
            graduate(Experience([60, 61, 62], [1, 2, 3], [100] * 3), method)
    with refusal_of(NotApplicable, "method=apc"):
        graduate(policies()[0], "apc")
    with pytest.raises(InvalidInput, match="not valid for a surface: use one of auto, whittaker"):
        graduate(Surface(**CELLS), "lee_cater")
    with pytest.raises(InvalidInput, match="no data for that year"):
        Surface(**CELLS).with_year_weights({2020: 0})
    with pytest.raises(NotApplicable, match="no deaths in any cell"):
        graduate(Surface(**CELLS | {"deaths": np.zeros(9)}))


def test_warnings_are_raised_at_the_callers_line_unless_turned_off(recwarn):
    with pytest.warns(GraduationWarning) as caught:
        graduation = graduate(Surface(**CELLS))
    with pytest.warns(GraduationWarning) as later:
        graduation.project()
    assert [each.message.notice.code for each in (caught[0], later[0])] == ["few_deaths", "projected_far_ahead"]
    assert {each.filename for each in (*caught, *later)} == {__file__}
    quiet = graduate(Surface(**CELLS), warn=False)
    quiet.project()
    assert quiet.warnings == graduation.warnings and not recwarn


def test_wild_central_rates_of_a_life_or_two_do_not_drag_the_oldest_ages_up():
    surface, true = population(None, ages=(85, 105), years=(1990, 2015))
    lives, rng = np.maximum(3000 * 0.65 ** (surface.age - 85), 1).astype(int), np.random.default_rng(0)
    lived = [np.minimum(rng.exponential(1 / rate, count), 1) for rate, count in zip(true, lives, strict=True)]
    crude = np.array([(each < 1).sum() / each.sum() for each in lived])
    table = graduate(surface.replace(deaths=None, exposure=None, rate=crude), warn=False).table
    oldest = surface.age >= 102
    assert crude[oldest].mean() > 1.5 * true[oldest].mean()
    assert table.rate[oldest].mean() == pytest.approx(true[oldest].mean(), rel=0.25)
