import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from methods import InvalidInput, NotApplicable
from methods.cashflow import Company, ledger, project
from tests.cashflow_oracle import oracle_surplus
from tests.data import published
from tests.warned import refusal_of


def between(low, high):
    """On a lattice, which keeps zero in play and rates like 1e-17, where the oracle's annuity fails, out."""
    return st.integers(0, 20).map(lambda step: round(low + (high - low) * step / 20, 6))


timings = st.sampled_from(["closing", "opening"])
companies = st.builds(
    Company,
    horizon=st.integers(1, 25),
    account_value=between(1e6, 2e7),
    mortgages=between(0, 1e7),
    bills=between(0, 4e6),
    held_coupon=st.none() | between(0, 0.12),
    held_term=st.none() | st.integers(1, 30),
    bill_yield=between(0, 0.1),
    five_year_yield=between(0, 0.1),
    past_five_year_yields=st.lists(between(0, 0.1), max_size=6),
    mortgage_coupon=between(0, 0.12),
    yield_floor=between(-0.02, 0),
    crediting_spread=between(0, 0.03),
    guarantee=between(0, 0.05),
    competitor_margin=between(0, 0.03),
    competitor_spread=between(0, 0.01),
    lapse_base=between(0, 0.2),
    lapse_quadratic=between(0, 0.1),
    lapse_cap=between(0.2, 1),
    lapse_timing=timings,
    prepayment_base=between(0, 0.2),
    prepayment_linear=between(0, 0.1),
    prepayment_quadratic=between(0, 0.1),
    prepayment_cap=between(0.2, 1),
    prepayment_timing=timings,
    bill_share=between(0, 1),
    mortgage_term=st.integers(1, 40),
    borrowing_spread=between(0, 0.02),
    surrender_charges=st.lists(between(0, 0.1), max_size=8),
    expense_rate=between(0, 0.02),
    fixed_expenses=between(0, 1e5),
    death_rate=between(0, 0.1) | st.lists(between(0, 1), min_size=1, max_size=4),
)


def random_walks(count, years, seed=0):
    return np.random.default_rng(seed).normal(0, 0.02, (count, years)).cumsum(axis=1)


@pytest.mark.parametrize(
    ("shifts", "surplus"),
    [([0] * 10, 2548612.70), ([0.03] * 10, 815291.94), ([-0.03] * 10, 2094506.12), (np.arange(1, 11) / 200, 931708.33)],
)
def test_reference_surpluses_match_to_the_cent(shifts, surplus):
    assert round(float(project(Company(), shifts)), 2) == surplus


def test_level_ledger_matches_to_the_cent():
    expected, ours = published("ledger_level"), ledger(Company(), np.zeros(10))
    for column in expected:
        digits = 8 if column.endswith(("_rate", "_yield")) else 2
        assert_array_equal(ours[column].round(digits), expected[column], err_msg=column)


def test_opening_timing_matches_the_reference():
    company = Company(lapse_timing="opening", prepayment_timing="opening")
    assert project(company, [0.03] * 10) == pytest.approx(1.647e6, abs=500)


@given(companies, st.integers(0, 1000))
def test_any_company_matches_the_oracle(company, seed):
    shifts = random_walks(70, company.horizon, seed)
    assert_allclose(project(company, shifts), oracle_surplus(company, shifts), rtol=1e-9, atol=1e-3)


def test_rates_at_the_cap_match_the_oracle():
    shifts = np.minimum(np.exp(random_walks(200, 10) * 100) / 20, 5.265)
    assert_allclose(project(Company(), shifts), oracle_surplus(Company(), shifts), rtol=1e-9, atol=1e-3)


@given(companies, st.integers(0, 1000))
def test_the_balance_sheet_reconciles_each_year(company, seed):
    shifts = random_walks(1, company.horizon, seed)[0]
    y = ledger(company, shifts)

    def moves_by(balance, opening, flow):
        assert_allclose(np.diff([opening, *balance]), flow, rtol=1e-9, atol=1e-3)

    income, paid = y.gnma_interest + y.net_bill_interest, y.lapse_paid + y.deaths_paid
    principal, opening = y.scheduled_principal + y.prepaid_principal, company.mortgages + company.bills
    moves_by(y.gnma_book, company.mortgages, y.gnma_purchased - principal)
    moves_by(y.bills - y.loan, company.bills, income + principal - paid - y.expenses - y.gnma_purchased)
    moves_by(y.account_value, company.account_value, y.interest_credited - paid - y.surrender_charges)
    profit = income - y.interest_credited + y.surrender_charges - y.expenses
    moves_by(y.book_surplus, opening - company.account_value, profit)
    assert (y[["gnma_book", "gnma_market", "bills", "loan", "account_value"]] >= 0).all(axis=None)
    assert not (y.loan * (y.bills + y.gnma_purchased)).any()
    assert y.market_surplus.iloc[-1] == project(company, shifts)


def test_charges_expenses_and_deaths_in_a_year_worked_by_hand():
    company = Company(
        horizon=1, account_value=1000, mortgages=0, bills=1000, bill_yield=0.04, five_year_yield=0.04,
        past_five_year_yields=[], death_rate=0.1, surrender_charges=[0.5], expense_rate=0.01, fixed_expenses=3,
    )  # fmt: skip
    year = ledger(company, [0]).iloc[0]
    # The guarantee takes accounts to 1,040. A tenth die, and 5% of the other 936 lapse, forfeiting half.
    assert_allclose(year[["deaths_paid", "lapse_paid", "surrender_charges", "expenses"]], [104, 23.4, 23.4, 13])
    assert year.market_surplus == pytest.approx(1040.4 - 1040 + 23.4 - 13)


def test_a_ledger_values_each_year_as_a_shorter_horizon_would():
    shifts = random_walks(1, 10)[0]
    shorter = [project(Company(horizon=years), shifts[:years]) for years in range(1, 11)]
    assert_array_equal(ledger(Company(), shifts).market_surplus, shorter)


def test_a_surplus_does_not_depend_on_the_paths_beside_it():
    shifts = random_walks(200, 10)
    assert_array_equal(project(Company(), shifts), [project(Company(), path) for path in shifts])


@pytest.mark.parametrize("shifts", [[0] * 9, [np.nan] * 10, 0.01])
def test_malformed_shifts_are_refused(shifts):
    with pytest.raises(InvalidInput, match="each of the 10 year-ends"):
        project(Company(), shifts)


def test_percentages_and_contradictions_are_refused():
    with refusal_of(InvalidInput, "company.guarantee=4"):
        Company(guarantee=4)
    with refusal_of(NotApplicable, "company.yield_floor=0.0", "company.bill_yield=-0.005"):
        Company(bill_yield=-0.005)
    with refusal_of(NotApplicable, "company.lapse_base=0.6", "company.lapse_cap=0.5"):
        Company(lapse_base=0.6)
    with refusal_of(InvalidInput, "company.death_rate"):
        Company(death_rate=[])
