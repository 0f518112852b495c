from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from methods import Closing, Experience, InvalidInput, NotApplicable, Surface, graduate
from methods.cashflow import Annuitants, Basis, FlatImprovement, SurfaceImprovement, ledger, project
from methods.cashflow.risk.distribution import split_variance
from methods.cashflow.shifts import Shifts
from methods.life.table import life_table
from tests.annuity_oracle import oracle_surplus, table_of
from tests.methods.cashflow.test_projection import between, random_walks
from tests.warned import refusal_of

AGE = np.arange(50, 116)
FORCE = 0.004 * 1.1 ** (AGE - 50)
TABLE = Experience(AGE, rate=FORCE, exposure_type="central")
EXPECTED, RANDOM = Basis(mortality=TABLE, risks=[]), Basis(mortality=TABLE)
FLAT = {"bill_yield": 0.05, "five_year_yield": 0.05, "long_yield": 0.05}

rows = st.lists(st.tuples(st.integers(50, 105), st.integers(1, 500), between(100, 9000)), min_size=1, max_size=5)
blocks = rows.map(lambda table: dict(zip(("ages", "lives", "amounts"), zip(*table, strict=True), strict=True)))
companies = st.builds(
    lambda block, **settings: Annuitants(**block, **settings),
    blocks,
    horizon=st.integers(1, 25),
    escalation=between(0, 0.04),
    expense_share=between(0, 0.05),
    funding=between(0.5, 1.5),
    bond_terms=st.just("matched") | st.lists(st.integers(1, 40), min_size=1, max_size=4),
    bill_yield=between(-0.01, 0.09),
    five_year_yield=between(-0.01, 0.09),
    long_yield=between(-0.01, 0.09),
    bill_share=between(0, 1),
    reinvestment_term=st.integers(1, 30),
    borrowing_spread=between(0, 0.02),
)


@pytest.fixture(scope="module")
def graduation():
    age = np.arange(55, 96)
    deaths = np.random.default_rng(0).poisson(400 * 0.004 * 1.1 ** (age - 50))
    return graduate(Experience(age, deaths, [400] * age.size, "central"), "whittaker", closing=Closing(), warn=False)


@pytest.mark.slow
@given(companies, st.integers(0, 1000), between(-0.01, 0.02), st.booleans())
def test_any_block_matches_the_oracle(company, seed, rate, twisting):
    shifts = np.stack([random_walks(5, company.horizon, seed + k) for k in range(3)], axis=-1)
    shifts, maturities = (shifts, [1, 5, 30]) if twisting else (shifts[..., 0], None)
    basis = Basis(mortality=TABLE, improvement=FlatImprovement(rate=rate, lag=2), risks=[])
    q = table_of(50, FORCE[None], (1 - rate) ** np.arange(2, 100)[None])
    ours = project(company, shifts, maturities=maturities, basis=basis)
    assert_allclose(ours, oracle_surplus(company, shifts, q, q), rtol=1e-8, atol=1e-3)


@given(companies, st.integers(0, 1000))
def test_the_balance_sheet_reconciles_each_year(company, seed):
    shifts = random_walks(1, company.horizon, seed)[0]
    basis = Basis(mortality=TABLE, seed=seed)
    y, assets = ledger(company, shifts, basis=basis), company.projector(basis).opening()["opening_assets"]

    def moves_by(balance, opening, flow):
        assert_allclose(np.diff([opening, *balance]), flow, rtol=1e-9, atol=1e-3)

    profit = y.bond_income + y.net_bill_interest - y.annuities_paid - y.expenses
    moves_by(y.bond_book + y.bills - y.loan, assets, profit)
    moves_by(y.bond_book[1:], y.bond_book[0], (y.bonds_purchased - y.bond_principal)[1:])
    assert_allclose(y.net_cash, y.bills - y.loan + y.bonds_purchased, atol=1e-3)
    assert_allclose(y.market_surplus, y.bond_market + y.bills - y.loan - y.annuity_value, atol=1e-3)
    assert (y[["deaths", "lives"]] % 1 == 0).all(axis=None)
    assert (y[["deaths", "lives", "bond_book", "bond_market", "bills", "loan", "annuity_value"]] > -1e-3).all(axis=None)
    assert not (y.loan * (y.bills + y.bonds_purchased)).any()
    assert y.market_surplus.iloc[-1] == pytest.approx(project(company, shifts, basis=basis), abs=1e-3)


def test_the_opening_value_is_the_life_tables_annuity():
    due = life_table(AGE.astype(float), FORCE, "central", 1.025**2 - 1).set_index("age").annuity
    company = Annuitants(ages=[60, 75], lives=[10, 4], amounts=[100, 250], **FLAT)
    value = company.projector(EXPECTED).opening()["opening_annuity_value"]
    assert value == pytest.approx(1000 * (due[60] - 1) + 1000 * (due[75] - 1), rel=1e-8)


@pytest.mark.parametrize("terms", [(1,), (2, 30), "matched"])
def test_on_flat_yields_a_surplus_only_earns_interest(terms):
    company = Annuitants(funding=1.1, bond_terms=terms, **FLAT)
    opening = company.projector(EXPECTED).opening()
    years = ledger(company, np.zeros(10), basis=EXPECTED)
    assert_allclose(years.market_surplus, 0.1 * opening["opening_annuity_value"] * 1.025 ** (2 * years.year))


def test_with_flat_yields_a_known_table_and_assets_equal_to_the_annuities_the_expected_surplus_is_zero():
    surplus = project(Annuitants(funding=1, **FLAT), np.zeros((20_000, 10)), basis=RANDOM)
    assert surplus.std() > 1e6
    assert abs(surplus.mean()) < 3 * stats.sem(surplus)


def test_a_matched_block_is_indifferent_to_interest():
    curves = np.stack([random_walks(200, 10, seed) for seed in range(3)], axis=-1)
    matched, ladder = (
        project(Annuitants(funding=1, bond_terms=terms), curves, maturities=[1, 5, 30], basis=EXPECTED)
        for terms in ("matched", (5, 10))
    )
    assert np.abs(matched).max() < 1e-3
    assert ladder.std() > 1e6


def test_the_variance_from_chance_is_that_of_one_life_over_the_number_of_lives():
    """The surplus is the value of one life's annuity less the mean of n such, whose law the table gives."""
    alive = np.exp(-np.cumsum(FORCE[AGE >= 70]))
    growth = 1.025 ** (2 * (10 - np.arange(1, alive.size + 1)))
    # By the number of payments received, up to ten; those alive at the horizon are owed their expected payments.
    cost = np.r_[0, np.cumsum(growth[:10])]
    cost[-1] += alive[10:] @ growth[10:] / alive[9]
    chance = -np.diff(np.r_[1, alive[:10], 0])
    of_one_life = chance @ (cost - chance @ cost) ** 2
    for lives in (10, 1000, 100_000):
        company = Annuitants(ages=[70], lives=[lives], amounts=[1e6 / lives], **FLAT)
        split, whole = split_variance(company, RANDOM, Shifts.parallel(np.zeros((20_000, 10))))
        assert split.set_index("source").share["chance"] == pytest.approx(1)
        assert whole == pytest.approx(1e12 * of_one_life / lives, rel=0.04)


def test_the_level_of_mortality_spreads_the_surplus_as_it_does_the_life_tables_annuity(graduation):
    company = Annuitants(ages=[70], lives=[1000], amounts=[1], funding=1, **FLAT)
    surplus = project(company, np.zeros((2000, 10)), basis=Basis(mortality=graduation, risks=["level"]))
    row = graduation.life_table(1.025**2 - 1).set_index("age").loc[70]
    expected = 1000 * 1.025**20 * (row.annuity - row[["annuity_upper", "annuity_lower"]].to_numpy())
    assert_allclose(np.quantile(surplus, [0.025, 0.975]), expected, rtol=0.02)


def test_the_parts_of_the_variance_add_up_and_each_is_what_its_risk_brings_alone(graduation):
    basis = Basis(mortality=graduation, improvement=FlatImprovement())
    company, shifts = Annuitants(bond_terms="matched", funding=1.2), random_walks(6000, 10) / 8
    split, whole = split_variance(company, basis, Shifts.parallel(shifts))
    assert list(split.source) == ["interest", "level", "trend", "chance"]
    assert split.share.min() > 0.02
    assert split.variance.sum() == pytest.approx(whole, rel=0.08)
    for row in split.iloc[1:].itertuples():
        alone = project(company, 0 * shifts, basis=basis.only([row.source]))
        assert row.variance == pytest.approx(alone.var(), rel=0.15)


def test_improvement_follows_its_stated_law():
    trend = FlatImprovement(rate=0.02, uncertainty=0.004, volatility=0.01, lag=3).trend(
        8, 20_000, np.random.default_rng(0)
    )
    law = stats.norm(10 * np.log(0.98), np.hypot(10 * 0.004, 0.01 * 10**0.5))
    assert stats.kstest(trend.paths[7, 0], law.cdf).pvalue > 0.001


@pytest.mark.slow
def test_a_surface_that_improves_at_a_flat_rate_acts_as_that_rate_does():
    age, year = (each.ravel() for each in np.mgrid[55:100, 2000:2020])
    deaths = np.round(1e7 * 0.004 * 1.1 ** (age - 50) * 0.98 ** (year - 2000))
    surface = Surface(age=age, year=year, deaths=deaths, exposure=[1e7] * age.size, exposure_type="central")
    projected = graduate(surface, "lee_carter", bootstrap="parametric", replicates=50, warn=False).projection()
    from_surface = SurfaceImprovement(projected, table_year=2017, first_year=2022)
    values = [
        Annuitants().projector(Basis(mortality=TABLE, improvement=improvement)).opening()["opening_annuity_value"]
        for improvement in (from_surface, FlatImprovement(rate=0.02, lag=5), FlatImprovement(rate=0.02, lag=4))
    ]
    assert abs(values[0] - values[1]) < 0.05 * abs(values[1] - values[2])


@pytest.mark.slow
def test_paths_of_improvement_spread_as_the_surfaces_projection_does():
    age, year = (each.ravel() for each in np.mgrid[60:80, 2000:2020])
    deaths = np.random.default_rng(0).poisson(1000 * 1.1 ** (age - 60) * 0.98 ** (year - 2000))
    surface = Surface(age=age, year=year, deaths=deaths, exposure=[1e5] * age.size, exposure_type="central")
    projected = graduate(surface, warn=False).projection(to_year=2039)
    trend = SurfaceImprovement(projected).trend(20, 2000, np.random.default_rng(1))
    theirs = projected.improvement_paths(2000)[:, 10, -1]
    assert stats.ks_2samp(trend.factor(np.array([70.0]), 19, random=True)[0], theirs).pvalue > 0.001


def test_a_path_and_its_ledger_do_not_depend_on_the_paths_after_it(graduation):
    projector = Annuitants().projector(Basis(mortality=graduation, improvement=FlatImprovement()))
    shifts = Shifts.parallel(random_walks(4100, 10))
    surplus = projector.surplus(shifts, ("test",))
    assert_array_equal(projector.surplus(shifts.take(slice(2050)), ("test",)), surplus[:2050])
    for path in (0, 2000, 4099):
        closing = projector.ledger(shifts, ("test",), path).market_surplus.iloc[-1]
        assert closing == pytest.approx(surplus[path], abs=1e-4)


@pytest.mark.parametrize("labels", [{"age": AGE - 0.5}, {"age": AGE, "age_offset": -0.5}])
def test_a_table_between_whole_ages_is_interpolated(labels):
    halves = Experience(**labels, rate=FORCE / 1.1**0.5, exposure_type="central")
    ours, whole = (Annuitants().projector(basis).opening() for basis in (Basis(mortality=halves), EXPECTED))
    assert ours == pytest.approx(whole)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"ages": [60]}, ["company.ages", "company.lives", "company.amounts", "1, 6 and 6"]),
        ({"lives": [0] * 6}, ["company.lives", "company.amounts"]),
        ({"bond_terms": []}, ["company.bond_terms"]),
        (
            {"bond_terms": [5, 10], "bond_shares": [0.5, 0.4]},
            ["company.bond_shares", "company.bond_terms", "total 0.9"],
        ),
        ({"funding": 105}, ["company.funding=105"]),
    ],
)
def test_malformed_blocks_are_refused(settings, named):
    with refusal_of(InvalidInput, *named):
        Annuitants(**settings)


@pytest.mark.parametrize(
    ("ages", "basis", "named"),
    [
        ([60], Basis(), ["mortality"]),
        ([40], EXPECTED, ["company.ages", "age 50"]),
        ([120], EXPECTED, ["company.ages", "closing", "closing.last_age", "age 115"]),
        ([60], Basis(mortality=TABLE.select(AGE <= 90)), ["closing", "closing.last_age", "age 90"]),
        ([60], Basis(mortality=TABLE, lapses=TABLE), ["cannot lapse"]),
    ],
)
def test_a_basis_that_does_not_suit_the_block_is_refused(ages, basis, named):
    with refusal_of(NotApplicable, *named):
        project(replace(Annuitants(), ages=ages, lives=[1], amounts=[1]), np.zeros(10), basis=basis)


def test_deaths_and_exposure_must_be_graduated_first():
    with pytest.raises(InvalidInput, match="graduate"):
        Basis(mortality=Experience([60, 61, 62], [1, 2, 3], [100] * 3))
