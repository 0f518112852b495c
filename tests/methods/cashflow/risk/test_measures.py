import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from methods.cashflow.risk.measures import Measures, surplus_grid


def named(measures, ordered):
    return dict(zip(measures.names, measures(ordered[None])[0], strict=False))


def test_measures_of_a_sample_worked_by_hand():
    found = named(Measures(points=np.array([]), tail_levels=(0.95, 0.975)), np.arange(-10.0, 90))
    assert (found["prob_negative"], found["surplus_median"], found["surplus_q05"]) == (0.1, 39, -6)
    assert (found["var_95"], found["var_97_5"]) == (6, 8)
    assert_allclose([found["cte_95"], found["cte_97_5"]], [8, (10 + 9 + 8 / 2) / 2.5])


def test_tail_measures_of_a_normal_law():
    ordered = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    found, point = named(Measures(points=np.array([]), tail_levels=(0.99,)), ordered), stats.norm.ppf(0.99)
    assert_allclose([found["var_99"], found["cte_99"]], [point, stats.norm.pdf(point) / 0.01], rtol=1e-4)


@given(st.integers(1, 60), st.integers(0, 1000))
def test_the_distribution_function_counts_ties_as_scipy_does(size, seed):
    ordered = np.sort(np.random.default_rng(seed).integers(-5, 5, (3, size)).astype(float))
    points = np.arange(-3.0, 4)
    ours = Measures(points=points, tail_levels=())(ordered)[:, -points.size :]
    assert_allclose(ours, [stats.ecdf(row).cdf.evaluate(points) for row in ordered])


def test_bounds_are_order_statistics_and_mirror_for_losses():
    measures = Measures(points=np.array([0.0]), tail_levels=(0.95,))
    values = measures(np.sort(np.random.default_rng(0).normal(size=(200, 50))))
    bounds = measures.bounds(values, 0.95)
    assert_array_equal(bounds[:, 1], np.sort(values[:, 1])[[4, 194]])
    assert_array_equal(bounds[:, measures.names.index("var_95")], -bounds[::-1, measures.names.index("surplus_q05")])


@pytest.mark.parametrize("spread", [0, 1e6, 1e9, 1e15])
def test_the_grid_is_short_round_and_spans_the_body_of_the_sample(spread):
    ordered = np.sort(spread * np.random.default_rng(0).standard_cauchy(1000))
    grid = surplus_grid(ordered, 1e7)
    assert grid.size < 650
    assert 0 in grid
    assert not (grid % 50_000).any()
    assert grid[0] <= min(ordered[100], -2.5e6) < max(ordered[900], 4e6) <= grid[-1]
