import numpy as np
import pytest
from numpy.testing import assert_allclose

from methods import Experience, NotApplicable, Polynomial
from tests.data import elt13, published, ramsay
from tests.warned import refusal_of


def test_chan_chooses_a_cubic():
    experience = elt13()
    fit = Polynomial().fit(experience)
    assert fit.parameters == {"degree": 3}
    assert_allclose(fit.rate - experience.standard, published("chan_table1").cubic, atol=3e-7, rtol=0)
    assert_allclose(fit.tables["tuning"].score[2:5], [3.0337, 2.2183, 2.3794], atol=5e-5)
    assert_allclose(fit.tables["polynomial"].coefficient, [-1.9855e-4, 3.0155e-5, -1.7086e-6, 2.4348e-8], rtol=5e-5)


@pytest.mark.parametrize("degree", [0, 2, 7, 15])
def test_fit_and_left_out_rates_agree_with_numpy(degree):
    experience = ramsay()
    age, crude, root = experience.age, experience.crude, np.sqrt(experience.precision)
    fit = Polynomial(degree=degree).solve(experience)
    assert_allclose(fit.rate, np.polynomial.Chebyshev.fit(age, crude, degree, w=root)(age), rtol=1e-7)
    for row in (0, 20, 45):
        without = np.polynomial.Chebyshev.fit(age, crude, degree, w=root * (age != age[row]))
        assert fit.left_out[row] == pytest.approx(without(age[row]), rel=1e-6)
    assert fit.dof == pytest.approx(degree + 1)


def test_gompertz_is_exact_on_the_log_scale_even_beyond_the_data():
    age = np.arange(50.0, 80)
    experience = Experience(age, rate=1e-4 * 1.08**age).including([45, 60.5, 90])
    assert_allclose(Polynomial(degree=1, scale="log").fit(experience).rate, 1e-4 * 1.08**experience.age)


def test_too_high_a_degree_is_refused():
    with refusal_of(NotApplicable, "method.degree=3", "2"):
        Polynomial(degree=3).fit(Experience([1, 2, 3, 4], rate=[0.1, 0.2, 0.25, 0.4]))
