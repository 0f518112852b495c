import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from methods import Experience, MovingWeightedAverage, NotApplicable
from tests.data import elt13, published, ramsay
from tests.warned import coded, refusal_of


def coefficients(**settings):
    return MovingWeightedAverage(**settings).formula().coefficients


@pytest.mark.parametrize("formula", ["i", "ii", "iii", "iv", "v", "vi"])
def test_jones_and_pustell_table_2(formula):
    printed = published("jones_pustell_table2")[f"formula_{formula}"]
    assert_allclose(coefficients(preset=f"jones_pustell_{formula}"), printed, atol=6e-6, rtol=0)


def test_makeham_c_alone_gives_their_formula():
    assert_allclose(coefficients(makeham_c=1.12), published("jones_pustell_table2").formula_vi, atol=6e-6, rtol=0)


@pytest.mark.parametrize("terms", [5, 15, 23, 101])
def test_henderson_has_a_closed_form(terms):
    m = terms // 2
    s = np.arange(-m, m + 1.0)
    shape = ((m + 1) ** 2 - s**2) * ((m + 2) ** 2 - s**2) * ((m + 3) ** 2 - s**2) * (3 * (m + 2) ** 2 - 16 - 11 * s**2)
    assert_allclose(coefficients(preset="henderson", terms=terms), shape / shape.sum(), atol=1e-10)


@pytest.mark.parametrize(
    ("preset", "sums", "last"),
    [("spencer15", (4, 4, 5), [-3, 3, 4, 3, -3]), ("spencer21", (5, 5, 7), [-1, 0, 1, 2, 1, 0, -1])],
)
def test_spencers_formulas_are_repeated_summations(preset, sums, last):
    for length in sums:
        last = np.convolve(last, np.ones(length))
    assert_allclose(coefficients(preset=preset), last / last.sum(), atol=1e-12)


def test_order_0_is_least_squares():
    assert_allclose(coefficients(terms=5, degree=2, order=0), np.array([-3, 12, 17, 12, -3]) / 35)


def test_an_end_uses_the_formula_for_its_shorter_window():
    expected = [0.21678, 0.39161, 0.41608, 0.29138, 0.08741, -0.09790, -0.17949, -0.12587]
    assert_allclose(MovingWeightedAverage(preset="jones_pustell_i").fit(ramsay()).hat[0, :8], expected, atol=5e-6)
    assert_allclose(coefficients(terms=8, before=0, degree=1, order=2), expected, atol=5e-6)


def test_chan_table_1_with_grevilles_extension():
    method, experience = MovingWeightedAverage(terms=11, ends="greville"), elt13()
    assert_allclose(method.formula().extension(), [1.16081, 0.28108, -0.14097, -0.20455, -0.09638], atol=5e-6)
    assert_allclose(method.fit(experience).rate - experience.standard, published("chan_table1").mwa, atol=3e-7, rtol=0)


@pytest.mark.parametrize(
    "settings", [{"terms": 5}, {"terms": 61}, {"preset": "spencer15"}, {"preset": "spencer21"}, {"degree": 1}]
)
def test_grevilles_matrix_is_symmetric(settings):
    hat = MovingWeightedAverage(ends="greville", **settings).solve(ramsay()).hat
    assert_allclose(hat, hat.T, atol=1e-7)
    assert_allclose(hat.sum(axis=1), 1, atol=1e-7)


def test_greville_keeps_a_straight_line_across_gaps_and_beyond_the_data():
    age = np.r_[30:40, 42:60]
    experience = Experience(age, rate=age / 100).including([29, 41, 61])
    assert_allclose(MovingWeightedAverage(ends="greville").fit(experience).rate, experience.age / 100)


@given(st.floats(0.9, 1.2), st.integers(0, 2), st.integers(1, 4), st.integers(6, 12), st.sampled_from([0.5, 1, 2]))
@pytest.mark.slow
def test_the_family_is_preserved_at_ends_and_in_gaps(c, degree, order, before, spacing):
    age = spacing * np.arange(30.0)
    truth = 0.01 + 1e-4 * age**degree + 1e-3 * c**age
    experience = Experience(age, exposure_type="central", rate=np.where(np.arange(30) % 9 == 7, np.nan, truth))
    method = MovingWeightedAverage(terms=19, before=before, makeham_c=c, degree=degree, order=order)
    assert_allclose(method.fit(experience).rate, truth, rtol=1e-8)


def test_an_end_that_cannot_smooth_is_reported():
    assert coded(MovingWeightedAverage(terms=7).fit(ramsay()).warnings, "undersmoothed").ages == (55, 100)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"terms": 10}, ["method.terms=10", "method.before"]),
        ({"terms": 9, "before": 9}, ["method.before=9"]),
        ({"terms": 3}, ["method.terms", "method.degree", "3 terms", "4 curves"]),
        ({"terms": 5}, ["method.terms", "method.degree", "ages 55, 100"]),
        ({"terms": 3, "degree": 2, "ends": "greville"}, ["method.terms", "method.degree", "3 terms", "3 curves"]),
        ({"terms": 101, "ends": "greville"}, ["method.ends=greville", "method.terms", "needs 50 ages"]),
        ({"preset": "spencer15", "terms": 21}, ["method.preset=spencer15", "method.terms"]),
        ({"preset": "henderson", "makeham_c": 1.1}, ["method.preset=henderson", "method.makeham_c"]),
        ({"makeham_c": 1.1, "ends": "greville"}, ["method.ends=greville"]),
        ({"operator": "makeham"}, ["method.operator=makeham", "method.makeham_c"]),
    ],
)
def test_meaningless_formulas_are_refused(settings, named):
    with refusal_of(NotApplicable, *named):
        MovingWeightedAverage(**settings).fit(ramsay())


def test_uneven_ages_are_refused():
    with refusal_of(NotApplicable, "method=mwa", "misses age 60.3"):
        MovingWeightedAverage().fit(ramsay().including([60.3]))
