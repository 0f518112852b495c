"""Age 0 in graduations and in life tables."""

import numpy as np
import pytest
from scipy import stats

from methods import Experience, InvalidInput, Kernel, PSpline, Spline, Whittaker, graduate
from methods.life.table import life_table
from tests.data import outside
from tests.simulated import simulated
from tests.warned import coded, codes

AGE = np.arange(80.0)
RATE = np.where(AGE == 0, 0.004, 0.0002 + 2.5e-5 * 1.1**AGE)


def nation(seed=0, lives=20_000):
    return simulated(seed, RATE, lives, "central", AGE)


@pytest.mark.parametrize("method", [Whittaker(), PSpline(), Spline(infancy="separate"), Kernel(infancy="separate")])
def test_age_0_keeps_its_rate_and_moves_no_other(method):
    data = nation()
    fit, later = method.fit(data), method.fit(data.select(AGE > 0))
    assert fit.rate[0] == data.crude[0]
    np.testing.assert_allclose(fit.rate[1:], later.rate, rtol=1e-6)
    assert fit.dof == pytest.approx(later.dof + 1)
    np.testing.assert_allclose(fit.refit(data.crude[None])[0], fit.rate, rtol=1e-5)


def test_the_interval_at_age_0_is_jeffreyss():
    data = nation()
    expected = stats.gamma.ppf([0.025, 0.975], data.deaths[0] + 0.5) / data.exposure[0]
    graduation = graduate(data, "whittaker")
    np.testing.assert_allclose(graduation.table.loc[0, ["lower", "upper"]], expected, rtol=0.01)
    draws = graduation.fit.posterior.draw(20_000, np.random.default_rng(0))
    np.testing.assert_allclose(np.quantile(draws[:, 0], [0.025, 0.975]), expected, rtol=0.02)


def test_a_curve_that_merely_starts_at_0_is_smoothed_throughout():
    data = simulated(0, 0.1 * 0.97**AGE, 500, "central", AGE)
    np.testing.assert_array_equal(Whittaker().fit(data).rate, Whittaker(infancy="smooth").fit(data).rate)


@pytest.mark.parametrize("method", [Whittaker(infancy="smooth"), Kernel(bandwidth=3), "makeham"])
@pytest.mark.parametrize("counted", [True, False])
def test_a_curve_that_misses_age_0_is_warned_about(method, counted):
    data = nation() if counted else Experience(AGE, rate=nation().crude, exposure_type="central")
    graduation = graduate(data, method, bootstrap="none")
    missed = graduation.fit.rate[0] < data.crude[0] / 1.5
    assert missed or isinstance(method, Whittaker)
    assert ("infancy_missed" in codes(graduation.warnings)) == missed


def test_infancy_hidden_in_a_group_is_warned_about():
    first = np.arange(0, 80, 5)
    data = Experience(first, np.add.reduceat(nation().deaths, first), [1e5] * 16, "central", width=[5] * 16)
    assert coded(graduate(data, "whittaker").warnings, "infancy_in_group").ages == (0, 1, 2, 3, 4)
    np.testing.assert_array_equal(Whittaker(infancy="separate").fit(data).rate, Whittaker().fit(data).rate)


@pytest.mark.parametrize(
    ("a0", "m0", "expected"),
    [
        ("male", 0.01, 0.12934),
        ("male", 0.05, 0.19133),
        ("female", 0.05, 0.24071),
        ("auto", 0.1, 0.30663),
        (0.2, 0.1, 0.2),
    ],
)
def test_a0_follows_andreev_and_kingkade_from_either_kind_of_rate(a0, m0, expected):
    q0 = m0 / (1 + (1 - expected) * m0)
    for kind, rate in (("central", m0), ("initial", q0)):
        table = life_table(AGE[:3], np.array([rate, 0, 0]), kind, 0.0, a0=a0)
        assert table.qx[0] == pytest.approx(q0, rel=1e-5)
        lived_by_the_dead = table.life_expectancy[0] - 3 * (1 - table.qx[0])
        assert lived_by_the_dead / q0 == pytest.approx(expected, abs=2e-3)


def test_a0_gives_the_human_mortality_databases_own_q0():
    rows = np.genfromtxt(outside("files/hmd_EST_mltper_1x1.txt"), skip_header=3, usecols=(1, 2, 3))
    for _, m0, q0 in rows[rows[:, 0] == 0]:
        assert life_table(AGE[:3], np.array([m0, 0, 0]), "central", 0, a0="male").qx[0] == pytest.approx(q0, abs=1.1e-5)


def test_a0_can_be_turned_off_and_must_be_part_of_a_year():
    assert life_table(AGE, RATE, "central", 0, a0="none").qx[0] == pytest.approx(1 - np.exp(-0.004), rel=1e-12)
    with pytest.raises(InvalidInput, match=r"a0=1\.5"):
        life_table(AGE, RATE, "central", 0, a0=1.5)
