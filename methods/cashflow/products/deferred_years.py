"""The compiled years of a block of deferred annuities: its market, its crediting, its lapses and its cash."""

from typing import Any

from methods.arrays import Floats
from methods.cashflow.assets import mortgages
from methods.cashflow.assets.cash import from_half_yearly, invest_or_borrow
from methods.cashflow.lanes import LANES, kernel, record, step

# The ledger of the year that ends at a date.
YEAR = record(
    "shift portfolio_yield competitor_rate credited_rate lapse_rate gnma_interest scheduled_principal "
    "prepaid_principal net_bill_interest interest_credited lapse_paid surrender_charges deaths_paid expenses "
    "net_cash gnma_purchased gnma_book bills loan account_value book_surplus gnma_market market_surplus"
)
# The market at that date. The coupon is nominal; the rates are effective annual.
MARKET = record("bill_shift five_year_shift mortgage_shift five_year average coupon mortgage_rate bill_rate loan_rate")
# The rates of death, and of lapse where competitors pay no more, in the year that ends at that date.
EXITS = record("death lapse")


@kernel
def project_paths(
    terms: Any, schedules: Any, rates: Any, value_every_year: bool, records: Any, surplus: Floats, lapsed: Floats
) -> None:
    """Fill `surplus`, one for each path, and `lapsed` (horizon, paths) unless it is empty."""
    past_yields, charges = schedules
    long, curve, deaths, lapses = rates
    years, markets, exits, pools = records
    for first in range(0, len(surplus), LANES):
        for t in range(1, terms.horizon + 1):
            _load_shifts(long, curve, first, t, years[t], markets[t])
            _load_rates(deaths[t - 1], first, exits[t].death)
            _load_rates(lapses[t - 1], first, exits[t].lapse)
        for t in range(terms.horizon + 1):
            _quote(terms, past_yields, t, years[t], markets)
        _open(terms, years[0], pools[0])
        for t in range(1, terms.horizon + 1):
            year, last = years[t], years[t - 1]
            mortgages.collect(terms, t, year, markets[t if terms.prepayment_timing else t - 1], pools)
            _credit(terms, last, year, markets[t - 1])
            _pay_policyholders(terms, charges[t - 1], exits[t], last, year)
            _settle(terms, last, year)
            if t < terms.horizon:  # The last pool is worth par, and never pays.
                mortgages.buy(pools[t], year.gnma_purchased, markets[t].coupon, terms.mortgage_term)
            if value_every_year or t == terms.horizon:
                mortgages.value(terms, t, year, markets[t], pools)
                for i in range(LANES):
                    year.market_surplus[i] = year.gnma_market[i] + year.bills[i] - year.loan[i] - year.account_value[i]
        for i in range(min(LANES, len(surplus) - first)):
            surplus[first + i] = years[terms.horizon].market_surplus[i]
            for t in range(len(lapsed)):
                lapsed[t, first + i] = years[t + 1].lapse_rate[i]


@step
def _load_shifts(long: Floats, curve: Floats, first: int, t: int, year: Any, market: Any) -> None:
    """`curve` is (horizon, three terms, paths), or empty for parallel shifts. Spare lanes repeat the last path."""
    last = len(long) - 1
    for i in range(LANES):
        year.shift[i] = long[min(first + i, last), t - 1]
    if len(curve):
        for i in range(LANES):
            path = min(first + i, last)
            market.bill_shift[i] = curve[t - 1, 0, path]
            market.five_year_shift[i] = curve[t - 1, 1, path]
            market.mortgage_shift[i] = curve[t - 1, 2, path]
    else:
        for i in range(LANES):
            market.bill_shift[i] = market.five_year_shift[i] = market.mortgage_shift[i] = year.shift[i]


@step
def _load_rates(rates: Floats, first: int, lanes: Floats) -> None:
    """Paths take the rates in turn. A single rate is already in the lanes after the first paths."""
    if first == 0 or len(rates) > 1:
        for i in range(LANES):
            lanes[i] = rates[(first + i) % len(rates)]


@step
def _quote(terms: Any, past: Floats, t: int, year: Any, markets: Any) -> None:
    """Market rates and the competitor rate at date t. `past` holds the five-year yields before the opening date."""
    market = markets[t]
    before_opening = 0.0
    for k in range(t, len(past)):
        before_opening += past[k]
    for i in range(LANES):
        market.five_year[i] = max(terms.five_year_yield + market.five_year_shift[i], terms.yield_floor)
        market.average[i] = before_opening / (len(past) + 1)
    weight = 1 / (len(past) + 1)
    for earlier in range(max(0, t - len(past)), t + 1):
        for i in range(LANES):
            market.average[i] += weight * markets[earlier].five_year[i]
    for i in range(LANES):
        bill_yield = max(terms.bill_yield + market.bill_shift[i], terms.yield_floor)
        market.bill_rate[i] = from_half_yearly(bill_yield)
        market.loan_rate[i] = from_half_yearly(bill_yield + terms.borrowing_spread)
        market.coupon[i] = max(terms.mortgage_coupon + market.mortgage_shift[i], terms.yield_floor)
        market.mortgage_rate[i] = mortgages.from_monthly(market.coupon[i])
        year.competitor_rate[i] = max(bill_yield, market.average[i] - terms.competitor_spread)


@step
def _open(terms: Any, year: Any, pool: Any) -> None:
    for i in range(LANES):
        year.gnma_book[i] = terms.mortgages
        year.bills[i] = terms.bills
        year.account_value[i] = terms.account_value
        pool.coupon[i] = terms.held_coupon
    mortgages.buy(pool, year.gnma_book, pool.coupon, terms.held_term)


@step
def _credit(terms: Any, last: Any, year: Any, opening: Any) -> None:
    """What the assets earned in the year, and the rate credited to accounts."""
    for i in range(LANES):
        invested = last.gnma_book[i] + last.bills[i]
        bill_interest = last.bills[i] * opening.bill_rate[i]
        earned = (year.gnma_interest[i] + bill_interest) / invested if invested > 0 else opening.bill_rate[i]
        least = max(terms.guarantee, last.competitor_rate[i] - terms.competitor_margin)
        year.portfolio_yield[i] = earned
        year.credited_rate[i] = max(earned - terms.crediting_spread, least)
        year.net_bill_interest[i] = bill_interest - last.loan[i] * opening.loan_rate[i]


@step
def _pay_policyholders(terms: Any, charge: float, exits: Any, last: Any, year: Any) -> None:
    """Credit interest, then pay deaths, lapses and expenses."""
    rival = year if terms.lapse_timing else last
    for i in range(LANES):
        points = 100 * max(rival.competitor_rate[i] - year.credited_rate[i], 0.0)
        # The cap limits what competitors add, and never lowers a graduated rate.
        cap = max(terms.lapse_cap, exits.lapse[i])
        year.lapse_rate[i] = min(cap, exits.lapse[i] + terms.lapse_quadratic * points * points)
    for i in range(LANES):
        year.interest_credited[i] = last.account_value[i] * year.credited_rate[i]
        account = last.account_value[i] + year.interest_credited[i]
        year.deaths_paid[i] = exits.death[i] * account
        lapsed = year.lapse_rate[i] * (account - year.deaths_paid[i])
        year.surrender_charges[i] = charge * lapsed
        year.lapse_paid[i] = lapsed - year.surrender_charges[i]
        year.account_value[i] = account - year.deaths_paid[i] - lapsed
        year.expenses[i] = terms.expense_rate * last.account_value[i] + terms.fixed_expenses


@step
def _settle(terms: Any, last: Any, year: Any) -> None:
    """Invest what is left of the year's cash, or borrow what is short."""
    for i in range(LANES):
        from_pools = year.gnma_interest[i] + year.scheduled_principal[i] + year.prepaid_principal[i]
        from_bills = last.bills[i] - last.loan[i] + year.net_bill_interest[i]
        cash = from_pools + from_bills - year.lapse_paid[i] - year.deaths_paid[i] - year.expenses[i]
        loan, bills, purchased = invest_or_borrow(cash, year.gnma_book[i], terms.bill_share)
        year.net_cash[i] = cash
        year.loan[i], year.bills[i], year.gnma_purchased[i] = loan, bills, purchased
        year.gnma_book[i] += purchased
        year.book_surplus[i] = year.gnma_book[i] + bills - loan - year.account_value[i]
