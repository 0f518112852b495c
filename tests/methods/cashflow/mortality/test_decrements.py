"""Klein's company on graduated lapses and deaths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from methods import Experience, NotApplicable, graduate
from methods.cashflow import Basis, Company, ledger, project
from methods.cashflow.mortality.resizing import resized
from methods.cashflow.shifts import Shifts
from tests.methods.cashflow.test_projection import random_walks
from tests.warned import refusal_of

AGE = np.arange(55, 80)
Q = 0.005 * 1.1 ** (AGE - 55)
DEATHS = Experience(AGE, rate=Q)
LAPSES = Experience([1, 2, 3, 4], rate=[0.02, 0.04, 0.7, 0.1])


def test_known_tables_are_the_companys_own_schedules():
    shifts, level = random_walks(70, 10), Experience([0, 1, 2], rate=[0.08] * 3)
    ours = project(Company(age=62), shifts, basis=Basis(mortality=DEATHS, lapses=level, risks=[]))
    assert_allclose(ours, project(Company(death_rate=Q[7:], lapse_base=0.08), shifts), rtol=1e-10)


@pytest.mark.parametrize(("duration", "rates"), [(None, [0.02, 0.04, 0.7, 0.1, 0.1]), (3, [0.7, 0.1, 0.1, 0.1, 0.1])])
def test_lapses_follow_the_duration_even_above_the_cap(duration, rates):
    company = Company(horizon=5, duration=duration, lapse_quadratic=0)
    assert_allclose(ledger(company, np.zeros(5), basis=Basis(lapses=LAPSES)).lapse_rate, rates)


def test_each_path_takes_a_curve_from_behind_the_graduations_interval():
    graduation = graduate(Experience(range(1, 9), [9, 12, 20, 24, 30, 22, 18, 15], [300] * 8), "whittaker", warn=False)
    projector = Company(horizon=8, lapse_quadratic=0).projector(Basis(lapses=graduation))
    shifts = Shifts.parallel(np.zeros((2100, 8)))
    surplus = projector.surplus(shifts, ("test",))
    for path in (0, 70, 2099):
        years = projector.ledger(shifts, ("test",), path)
        assert_allclose(years.lapse_rate, graduation.curves[path % 2000])
        assert years.market_surplus.iloc[-1] == surplus[path]


def test_deaths_by_chance_are_binomial_among_the_policies_in_force():
    company = Company(horizon=3, age=70, policies=400, lapse_base=0.5, lapse_quadratic=0)
    shares = company.projector(Basis(mortality=DEATHS))._deaths(Shifts.parallel(np.zeros((20_000, 3))), ("test",))
    q = Q[15:18]
    in_force = 400 * np.cumprod([1, *(0.5 * (1 - q[:2]))])
    assert_allclose(shares.mean(axis=1), q, rtol=0.02)
    assert_allclose(shares.var(axis=1), q * (1 - q) / in_force, rtol=0.05)


@pytest.mark.parametrize(
    ("company", "named"),
    [
        (Company(death_rate=0.01), ["company.death_rate"]),
        (Company(age=50), ["company.age", "age 55"]),
        (Company(age=75), ["company.age=75", "closing", "reach 84"]),
        (Company(duration=0), ["company.duration=0"]),
    ],
)
def test_tables_that_do_not_suit_the_company_are_refused(company, named):
    with refusal_of(NotApplicable, *named):
        project(company, np.zeros(10), basis=Basis(mortality=DEATHS, lapses=LAPSES))


@pytest.mark.parametrize("scale", [0.001, 0.01])
def test_a_resized_experience_keeps_its_total_where_deaths_would_pass_the_lives(scale):
    exposure = np.r_[np.full(AGE.size - 1, 5000), 10]
    deaths = np.r_[np.round(exposure * Q)[:-1], 5]
    other = resized(Experience(AGE, deaths, exposure), scale)
    assert other.crude[-1] == pytest.approx(1)
    assert other.deaths.sum() == pytest.approx(scale * deaths.sum(), rel=1e-12)


@pytest.mark.parametrize("scale", [0.05, 1, 20])
def test_a_resized_experience_keeps_its_level_and_its_luck(scale):
    exposure = np.full(AGE.size, 50_000)
    experience = Experience(AGE, np.random.default_rng(0).binomial(exposure, Q), exposure)
    fitted = graduate(experience, warn=False).fit.rate

    def deviations(data):
        return (data.deaths - fitted * data.exposure) / np.sqrt(fitted * data.exposure)

    other = resized(experience, scale)
    assert other.deaths.sum() == pytest.approx(scale * experience.deaths.sum())
    assert_allclose(deviations(other), deviations(experience), atol=0.1)
