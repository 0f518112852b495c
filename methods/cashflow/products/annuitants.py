"""Annuities in payment, backed by bonds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.cashflow.assets.bonds import Bonds, Holding, discount_factors
from methods.cashflow.assets.cash import from_half_yearly, invest_or_borrow
from methods.cashflow.lanes import kernel
from methods.cashflow.mortality.basis import CERTAIN, DRAWS, Basis
from methods.cashflow.mortality.deaths import draw_deaths
from methods.cashflow.product import Product, Projector, Purpose, Rate, Years, finite
from methods.cashflow.shifts import Shifts
from methods.errors import InvalidInput, NotApplicable
from methods.notices import Notice, key
from methods.settings import Fraction, NonNegative, Positive, Range
from methods.streams import stream

Age = Annotated[int, Range(at_least=0, at_most=130)]
Lives = Annotated[int, Range(at_least=0, at_most=1_000_000_000)]

MOST_ROWS = 1000
_MOST_OUTLIVING = 0.01
"""The largest share of the annuities, by amount, that may be cut off by the end of the table of mortality."""
_SCALE = 0.25
"""Of the annuities' value. A well-matched block's surplus varies little, so its tables need fine steps."""


@dataclass(frozen=True, kw_only=True)
class Annuitants(Product):
    """Annuities paid at each year-end to those then alive, backed by bonds. The default block is invented.

    Rates are decimals. ``conf/company/annuitants.yaml`` describes each field.

    >>> from methods import Experience
    >>> from methods.cashflow import ledger
    >>> block = Annuitants(ages=[98], lives=[100], amounts=[1000], horizon=2)
    >>> basis = Basis(mortality=Experience(age=[98, 99, 100], rate=[0.3, 0.5, 1.0]), risks=[])
    >>> ledger(block, [0.0, 0.0], basis=basis)[["year", "lives", "annuities_paid"]]
       year  lives  annuities_paid
    0     1   70.0         70000.0
    1     2   35.0         35000.0
    """

    horizon: Years = 10

    ages: tuple[Age, ...] = (60, 65, 70, 75, 80, 85)
    lives: tuple[Lives, ...] = (300, 500, 450, 350, 250, 150)
    amounts: tuple[NonNegative, ...] = (9000.0, 8500.0, 8000.0, 7000.0, 6000.0, 5000.0)
    escalation: Annotated[float, Range(at_least=-0.1, at_most=0.2)] = 0.0
    expense_share: Annotated[float, Range(at_least=0, below=0.5)] = 0.0

    funding: Annotated[float, Range(above=0, at_most=10)] = 1.05
    assets: Positive | None = None
    bond_terms: tuple[Years, ...] | Literal["matched"] = (1, 3, 5, 7, 10, 15, 20)
    bond_shares: tuple[Fraction, ...] | None = None

    bill_yield: Rate = 0.07
    five_year_yield: Rate = 0.075
    long_yield: Rate = 0.0825
    yield_floor: Rate = -0.01

    bill_share: Fraction = 0.2
    reinvestment_term: Years = 10
    borrowing_spread: Rate = 0.0

    def check(self) -> None:
        self._check_table()
        self._check_bonds()
        for name in ("bill_yield", "five_year_yield", "long_yield"):
            self._in_order("yield_floor", name)

    def _check_table(self) -> None:
        if not len(self.ages) == len(self.lives) == len(self.amounts):
            raise InvalidInput(
                f"{key('company.ages')}, {key('company.lives')} and {key('company.amounts')} have {len(self.ages)}, "
                f"{len(self.lives)} and {len(self.amounts)} entries. Give each one entry for every row of the table."
            )
        if not np.dot(self.lives, self.amounts):
            raise InvalidInput(
                f"No annuity is in payment. Give a row with both {key('company.lives')} and {key('company.amounts')}."
            )
        if len(self.ages) > MOST_ROWS:
            raise InvalidInput(
                f"The table of annuitants has {len(self.ages):,} rows. Group it by age and band of amount into "
                f"{MOST_ROWS:,} or fewer."
            )

    def _check_bonds(self) -> None:
        if self.bond_terms == ():
            raise InvalidInput(
                f"{key('company.bond_terms')} is an empty list. Give terms in years, such as [5,10], or matched."
            )
        if self.bond_shares is None:
            return
        if self.bond_terms == "matched":
            raise NotApplicable(
                f"{key('company.bond_terms')}=matched sets its own shares. Leave out {key('company.bond_shares')}."
            )
        if len(self.bond_shares) != len(self.bond_terms) or not math.isclose(sum(self.bond_shares), 1, abs_tol=1e-6):
            raise InvalidInput(
                f"{key('company.bond_shares')} has {len(self.bond_shares)} entries that total "
                f"{sum(self.bond_shares):g}. Give one for each of the {len(self.bond_terms)} "
                f"{key('company.bond_terms')}, with a total of 1."
            )

    def projector(self, basis: Basis) -> Projector:
        if basis.mortality is None:
            raise NotApplicable(
                f"Annuitants need mortality. Choose it with {key('mortality')}=file, table or ramsay, or from Python "
                "pass basis=Basis(mortality=graduation)."
            )
        if basis.lapses is not None:
            raise NotApplicable("Annuities in payment cannot lapse. Leave out lapses.")
        return _Projector(self, basis)


class _Projector(Projector):
    def __init__(self, company: Annuitants, basis: Basis) -> None:
        super().__init__(basis)
        self.company = company
        self.annuities = _Annuities(company, basis)
        _check_closed(company, basis)
        best_estimate = _Annuities(company, basis.only([]))
        outgo = (1 + company.expense_share) * best_estimate.expected(best_estimate.lives, 0)[:, 0]

        longest_bond = 0 if company.bond_terms == "matched" else max(company.bond_terms)
        self.years = max(outgo.size, longest_bond, company.horizon + company.reinvestment_term)
        self.terms = np.arange(1.0, self.years + 1)
        self.opening_yields = company.opening_yields(self.terms)[:, None]
        discount = discount_factors(self.opening_yields)[:, 0]
        self.value = float(outgo @ discount[: outgo.size])
        if self.value < 1e-9:
            raise NotApplicable(
                f"On this mortality no annuitant lives to the first payment. Check {key('company.ages')}."
            )
        self.assets = company.funding * self.value if company.assets is None else company.assets
        self.scale = _SCALE * self.value

        if isinstance(company.bond_terms, str):
            self.holding = Holding.paying(min(self.assets / self.value, 1) * outgo, discount)
            self.opening_bills = max(self.assets - self.value, 0.0)
        else:
            shares = np.array(company.bond_shares or [1.0] * len(company.bond_terms))
            self.holding = Holding.at_par(self.assets * shares / shares.sum(), company.bond_terms, discount)
            self.opening_bills = 0.0

    def opening(self) -> dict[str, float]:
        return {"opening_annuity_value": self.value, "opening_assets": self.assets}

    def warnings(self) -> Iterator[Notice]:
        if self.assets < self.value:
            yield Notice(
                "opening_deficit",
                f"The company opens with a deficit: assets of {self.assets:,.0f} against annuities worth "
                f"{self.value:,.0f}. The assets come from {key('company.assets')} or, where that is null, "
                f"{key('company.funding')}.",
            )

    def surplus(self, shifts: Shifts, purpose: Purpose) -> Floats:
        surplus = np.empty(len(shifts))
        for batch, first in enumerate(range(0, len(shifts), DRAWS)):
            paths = slice(first, first + DRAWS)
            years = self._years(shifts.take(paths), (*purpose, batch), value_every_year=False)
            surplus[paths] = years[-1]["market_surplus"]
        return finite(surplus)

    def ledger(self, shifts: Shifts, purpose: Purpose, path: int) -> pd.DataFrame:
        batch, draw = divmod(path, DRAWS)
        paths = slice(batch * DRAWS, path + 1)
        years = self._years(shifts.take(paths), (*purpose, batch), value_every_year=True)
        table = pd.DataFrame([{name: column[draw] for name, column in year.items()} for year in years])
        finite(table["market_surplus"].to_numpy())
        table.insert(0, "year", np.arange(1, len(table) + 1))
        opening_lives = np.r_[sum(self.company.lives), table["lives"].iloc[:-1]]
        table.insert(table.columns.get_loc("lives"), "deaths", opening_lives - table["lives"])
        return table

    @np.errstate(over="ignore", invalid="ignore")  # `finite` reports an overflow.
    def _years(self, shifts: Shifts, purpose: Purpose, *, value_every_year: bool) -> list[dict[str, Floats]]:
        """The ledger of each year, for at most DRAWS paths."""
        company, annuities, paths = self.company, self.annuities, len(shifts)
        # Deaths are drawn for a whole batch, so that a path's do not depend on how many paths follow it.
        rng = stream(self.seed, "deaths", *purpose) if "chance" in self.risks else None

        def on_paths(by_draw: Floats) -> Floats:
            return np.broadcast_to(by_draw[..., :paths], (*by_draw.shape[:-1], paths))

        bonds = Bonds(self.holding, self.years, paths)
        bills, loan = np.full(paths, self.opening_bills), np.zeros(paths)
        bill_yield, years = self.opening_yields[0], []
        for date, lives in enumerate(annuities.survivors(rng), start=1):
            paid = on_paths(annuities.paid(lives, date))
            expenses = company.expense_share * paid
            income, principal = bonds.collect(date)
            loan_interest = loan * from_half_yearly(bill_yield + company.borrowing_spread)
            bill_interest = bills * from_half_yearly(bill_yield) - loan_interest
            cash = income + principal + (bills - loan + bill_interest) - paid - expenses
            loan, bills, purchased = invest_or_borrow(cash, bonds.book, company.bill_share)

            yields = self._yields(shifts, date, company.reinvestment_term)
            bonds.buy(date, purchased, discount_factors(yields))
            bill_yield = yields[0]
            if not value_every_year and date < company.horizon:
                continue

            discount = discount_factors(self._yields(shifts, date, self.years - date))
            outgo = (1 + company.expense_share) * on_paths(annuities.expected(lives, date))
            annuity_value = (outgo * discount[: len(outgo)]).sum(axis=0)
            bond_market = bonds.market_value(date, discount)
            year = {
                "shift": shifts.long[:, date - 1],
                "bill_yield": bill_yield,
                "lives": on_paths(lives.sum(axis=0)),
                "annuities_paid": paid,
                "expenses": expenses,
                "bond_income": income,
                "bond_principal": principal,
                "net_bill_interest": bill_interest,
                "net_cash": cash,
                "bonds_purchased": purchased,
                "bond_book": bonds.book,
                "bills": bills,
                "loan": loan,
                "bond_market": bond_market,
                "annuity_value": annuity_value,
                "market_surplus": bond_market + bills - loan - annuity_value,
            }
            years.append(year)
        return years

    def _yields(self, shifts: Shifts, date: int, longest: int) -> Floats:
        """The curve at a year-end, for terms of 1 to `longest` years: (terms, paths)."""
        shifted = self.opening_yields[:longest] + shifts.at(self.terms[:longest], date)
        return np.maximum(shifted, self.company.yield_floor)


def _check_closed(company: Annuitants, basis: Basis) -> None:
    """Refuse a table that ends while many are alive, since stopping their annuities would flatter the surplus."""
    assert basis.mortality is not None
    last_age = basis.mortality.age[-1]
    hazards = [basis.mortality.at(np.arange(age, last_age + 1e-9), random=False).sum() for age in company.ages]
    outliving = np.average(np.exp(-np.array(hazards)), weights=np.multiply(company.lives, company.amounts))
    if outliving > _MOST_OUTLIVING:
        raise NotApplicable(
            f"The mortality ends at age {last_age:g}, and {outliving:.1%} of the annuities outlast it. Close the "
            f"table, for example with {key('closing')}=kannisto, or raise {key('closing.last_age')}."
        )


class _Annuities:
    """Who is alive, and what they are due. Arrays have the draws of the basis last.

    A *row* is one of the company's table, and a *cohort* is all the rows of one age.
    """

    def __init__(self, company: Annuitants, basis: Basis) -> None:
        assert basis.mortality is not None
        cohort_ages, self.cohort = np.unique(np.array(company.ages, dtype=float), return_inverse=True)
        last_age = basis.mortality.age[-1]
        basis.check_ages(cohort_ages[0], key("company.ages"))
        if cohort_ages[-1] > last_age:
            raise NotApplicable(
                f"{key('company.ages')} reaches {cohort_ages[-1]:g}, but the mortality ends at age {last_age:g}. "
                f"Carry it further with {key('closing')}=kannisto and {key('closing.last_age')}."
            )
        self.lives = np.array(company.lives, dtype=float)[:, None]
        self.amounts = np.array(company.amounts)[:, None]
        self.years = max(int(last_age - cohort_ages[0]) + 1, company.horizon)
        self.escalated = (1 + company.escalation) ** np.arange(self.years)[:, None]

        self.survival = [np.exp(-force) for force in basis.death_forces(cohort_ages, self.years)]
        # Up to the horizon every cohort has a row. Whoever outlives the table dies in the next year.
        draws = DRAWS if "chance" in basis.risks else self.survival[0].shape[1]
        self.early_survival = np.full((company.horizon, cohort_ages.size, draws), np.exp(-CERTAIN))
        for year, survival in enumerate(self.survival[: company.horizon]):
            self.early_survival[year, : len(survival)] = survival

    def survivors(self, rng: np.random.Generator | None) -> Iterator[Floats]:
        """The lives in each row at each year-end to the horizon. With no generator, as many as expected."""
        lives = self.lives if rng is None else np.repeat(self.lives, DRAWS, axis=1)
        for survival in self.early_survival:
            if rng is None:
                lives = lives * survival[self.cohort]
            else:
                deaths = draw_deaths(lives, survival, self.cohort, rng)
                lives = np.subtract(lives, deaths, out=deaths)
            yield lives

    def paid(self, lives: Floats, date: int) -> Floats:
        """What these lives receive at this year-end."""
        return self.escalated[date - 1] * np.einsum("r,rd->d", self.amounts[:, 0], lives)

    def expected(self, lives: Floats, date: int) -> Floats:
        """What the lives at this year-end can expect at each later one: (later years, draws)."""
        draws = max(lives.shape[1], self.survival[0].shape[1])
        in_payment = np.zeros((len(self.survival[0]), draws))
        for row, cohort in enumerate(self.cohort):
            in_payment[cohort] += self.amounts[row] * lives[row]
        payments = np.zeros((self.years - date, draws))
        for later, survival in enumerate(self.survival[date:]):
            _age_a_year(in_payment, survival, payments[later])
        return payments * self.escalated[date:]


@kernel
def _age_a_year(in_payment: Floats, survival: Floats, total: Floats) -> None:
    """Thin each cohort's annuities by its survival, (cohorts, draws or 1), and add what is left to `total`."""
    for cohort in range(len(survival)):
        amounts, chances = in_payment[cohort], survival[cohort]
        for draw in range(len(total)):
            amounts[draw] *= chances[draw] if len(chances) > 1 else chances[0]
            total[draw] += amounts[draw]
