import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal
from scipy import stats

from methods.cashflow.mortality.deaths import draw_deaths
from methods.cashflow.risk.sorting import sorted_rows


def test_small_groups_invert_scipys_binomial_distribution():
    rng = np.random.default_rng(0)
    lives, force = rng.integers(1, 150, (20, 333)).astype(float), rng.uniform(0, 0.6, (20, 333))
    uniform = np.random.default_rng(1).random(lives.shape)
    expected = stats.binom.ppf(uniform, lives, -np.expm1(-force))
    assert_array_equal(draw_deaths(lives, np.exp(-force), np.arange(20), np.random.default_rng(1)), expected)


@pytest.mark.parametrize(
    ("lives", "force"), [(0, 0.1), (7, 0.0), (1, 50.0), (2, 50.0), (900, 50.0), (10**8, 0.02), (400, 0.3)]
)
def test_large_and_extreme_groups_have_the_binomial_mean_and_variance(lives, force):
    sizes, survival = np.full((1, 20_000), float(lives)), np.full((1, 20_000), np.exp(-force))
    deaths = draw_deaths(sizes, survival, np.array([0]), np.random.default_rng(0))
    law = stats.binom(lives, -np.expm1(-force))
    assert abs(deaths.mean() - law.mean()) <= 4 * law.std() / 20_000**0.5
    assert deaths.var() == pytest.approx(law.var(), rel=0.04)


@pytest.mark.parametrize("spread", [1e-12, 1e-5, 1])
def test_values_that_nearly_tie_sort_as_in_numpy(spread):
    values = np.array([[-7.0], [3e6]]) * (1 + spread * np.random.default_rng(0).standard_normal((2, 20_000)))
    assert_array_equal(sorted_rows(values), np.sort(values))


@given(arrays(float, (2, 300), elements=st.floats(allow_nan=False, allow_infinity=False)))
def test_long_rows_sort_as_in_numpy(values):
    assert_array_equal(sorted_rows(values), np.sort(values))
