import numpy as np
import pytest

from methods import Kernel, NotApplicable, Whittaker, graduate
from methods.life.table import life_table, truncation
from tests.simulated import AGE, GOMPERTZ, simulated, within_binomial_error
from tests.warned import coded, refusal_of


def test_values_match_the_standard_ultimate_life_table():
    """The Society of Actuaries' Makeham table at 5%: A = 0.00022, B = 2.7e-6, c = 1.124."""
    age = np.arange(20.0, 131)
    q = -np.expm1(-0.00022 - 2.7e-6 * 1.124**age * 0.124 / np.log(1.124))
    table = life_table(age, q, "initial", 0.05).set_index("age")
    assert table.lx[65] == pytest.approx(94_579.7, abs=0.05)
    assert table.annuity[[20, 65]].tolist() == pytest.approx([19.9664, 13.5498], abs=5e-5)
    assert table.assurance[[20, 65]].tolist() == pytest.approx([0.04922, 0.35477], abs=5e-6)
    assert not truncation(table.reset_index())


def test_a_constant_force_gives_the_exponential_expectancy():
    table = life_table(np.arange(30.0), np.full(30, 0.1), "central", 0.0)
    assert table.life_expectancy[0] == pytest.approx((1 - np.exp(-3)) / 0.1)
    assert table.assurance[0] == pytest.approx(1 - np.exp(-3))
    assert "5.0%" in coded(truncation(table), "lives_outlast_table")


def test_gaps_are_refused_with_the_cure():
    data = simulated(0).select(AGE != 60)
    with refusal_of(NotApplicable, "study.ages"):
        graduate(data, "whittaker").life_table()
    assert len(graduate(data, "whittaker", ages=[60]).life_table()) == 50


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "interval"),
    [(Whittaker(smoothing=1e4), "posterior"), (Kernel(bandwidth=3, degree=2), "studentized")],
)
def test_the_annuitys_interval_covers_as_claimed(method, interval):
    truth, held = life_table(AGE, GOMPERTZ, "initial", 0.03).annuity[25], []
    for seed in range(120):
        row = graduate(simulated(seed), method, interval=interval, level=0.8, replicates=300).life_table().iloc[25]
        held.append(row.annuity_lower <= truth <= row.annuity_upper)
    assert within_binomial_error(np.mean(held), 0.8, 120)
