"""Klein's company: deferred annuities whose holders lapse when competitors pay more, backed by mortgage pools."""

import dataclasses
from collections import namedtuple
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.cashflow.assets import mortgages
from methods.cashflow.mortality.basis import CERTAIN, DRAWS, Basis
from methods.cashflow.mortality.deaths import draw_deaths
from methods.cashflow.product import BILL_TERM, FIVE_YEARS, Product, Projector, Purpose, Rate, Years, by_year, finite
from methods.cashflow.products.deferred_years import EXITS, MARKET, YEAR, project_paths
from methods.cashflow.shifts import Shifts
from methods.errors import InvalidInput, NotApplicable
from methods.notices import Notice, key
from methods.rates import rate_of
from methods.settings import Fraction, NonNegative, Positive, Range
from methods.streams import stream

Timing = Literal["closing", "opening"]


@dataclass(frozen=True, kw_only=True)
class Company(Product):
    """Deferred annuities backed by mortgage pools and bills. The defaults are Klein's (1993) company.

    Rates are decimals. ``conf/company/klein.yaml`` describes each field.

    >>> from methods.cashflow import project
    >>> round(float(project(Company(), [0.0] * 10)))
    2548613
    """

    horizon: Years = 10

    account_value: Positive = 10_000_000.0
    mortgages: NonNegative = 8_000_000.0
    bills: NonNegative = 2_000_000.0
    held_coupon: Rate | None = None
    held_term: Years | None = None

    bill_yield: Rate = 0.07
    five_year_yield: Rate = 0.075
    past_five_year_yields: tuple[Rate, ...] = (0.0667, 0.0845, 0.0909, 0.0775)
    long_yield: Rate = 0.0825
    mortgage_coupon: Rate = 0.095
    yield_floor: Rate = 0.0

    crediting_spread: Rate = 0.015
    guarantee: Rate = 0.04
    competitor_margin: Rate = 0.02
    competitor_spread: Rate = 0.005

    lapse_base: Fraction = 0.05
    lapse_quadratic: NonNegative = 0.05
    lapse_cap: Fraction = 0.5
    lapse_timing: Timing = "closing"

    prepayment_base: Fraction = 0.05
    prepayment_linear: NonNegative = 0.03
    prepayment_quadratic: NonNegative = 0.02
    prepayment_cap: Fraction = 0.4
    prepayment_timing: Timing = "closing"

    bill_share: Fraction = 0.2
    mortgage_term: Years = 30
    borrowing_spread: Rate = 0.0

    surrender_charges: tuple[Fraction, ...] = ()
    expense_rate: Annotated[float, Range(at_least=0, below=0.2)] = 0.0
    fixed_expenses: NonNegative = 0.0
    death_rate: Fraction | tuple[Fraction, ...] = 0.0

    mortgage_maturity: Annotated[float, Range(above=0, at_most=50)] = 30.0
    age: Annotated[float, Range(at_least=0, at_most=130)] = 60.0
    duration: NonNegative | None = None
    policies: Annotated[int, Range(at_least=1, at_most=1_000_000_000)] = 1000

    def check(self) -> None:
        if self.death_rate == ():
            raise InvalidInput(
                f"{key('company.death_rate')} is an empty list. Give one rate, such as 0, or a rate for each year."
            )
        for name in ("bill_yield", "five_year_yield", "long_yield", "mortgage_coupon"):
            self._in_order("yield_floor", name)
        self._in_order("lapse_base", "lapse_cap")
        self._in_order("prepayment_base", "prepayment_cap")

    def projector(self, basis: Basis) -> Projector:
        return _Projector(self, basis)


_NOT_TERMS = ("past_five_year_yields", "surrender_charges", "death_rate", "duration")
_TERMS = [field.name for field in dataclasses.fields(Company) if field.name not in _NOT_TERMS]
Terms = namedtuple("Terms", _TERMS)  # type: ignore[misc]
"""A company's plain numbers, as numba can read them. A timing is true for closing."""


class _Projector(Projector):
    def __init__(self, company: Company, basis: Basis) -> None:
        super().__init__(basis)
        self.company, self.scale = company, company.account_value
        # Each is (horizon, DRAWS), or (horizon, 1) where it is the same on every path.
        self.death_rates, self.lapse_rates = _death_rates(company, basis), _lapse_rates(company, basis)
        # One set of types, whatever the company, so that the kernel is compiled once.
        plain = {name: value for name, value in vars(company).items() if name in _TERMS}
        plain.update(
            held_coupon=company.mortgage_coupon if company.held_coupon is None else company.held_coupon,
            held_term=company.held_term or company.mortgage_term,
            lapse_timing=company.lapse_timing == "closing",
            prepayment_timing=company.prepayment_timing == "closing",
        )
        self.terms = Terms(**plain)

    def warnings(self) -> Iterator[Notice]:
        company = self.company
        if (assets := company.mortgages + company.bills) < company.account_value:
            yield Notice(
                "opening_deficit",
                f"The company opens with a deficit: {key('company.mortgages')} and {key('company.bills')} total "
                f"{assets:,.0f}, against {key('company.account_value')}={company.account_value:,.0f}. To resize the "
                "block, set all three.",
            )

    def surplus(self, shifts: Shifts, purpose: Purpose) -> Floats:
        return self._run(shifts, self._deaths(shifts, purpose), self.lapse_rates)[0]

    def ledger(self, shifts: Shifts, purpose: Purpose, path: int) -> pd.DataFrame:
        deaths, lapses = (
            rates[:, [path % rates.shape[1]]] for rates in (self._deaths(shifts, purpose), self.lapse_rates)
        )
        _, years, markets = self._run(shifts.take(slice(path, path + 1)), deaths, lapses, value_every_year=True)
        columns = {name: years[name][1:, 0] for name in YEAR.names or ()}
        if not shifts.is_parallel:
            columns |= {name: markets[name][1:, 0] for name in ("bill_shift", "five_year_shift", "mortgage_shift")}
        table = pd.DataFrame(np.column_stack(list(columns.values())), columns=list(columns))
        table.insert(0, "year", np.arange(1, self.company.horizon + 1))
        return table

    def _deaths(self, shifts: Shifts, purpose: Purpose) -> Floats:
        """The share of accounts that is paid out on death in each year: (horizon, paths), or fewer that repeat.

        Chance acts on the policies still in force, which depend on the lapses and so on the path. Deaths barely move
        the lapses, so these are taken from a first projection with as many deaths as expected.
        """
        if "chance" not in self.risks:
            return self.death_rates
        horizon, batches = self.company.horizon, -(-len(shifts) // DRAWS)
        lapsed = np.zeros((horizon, batches * DRAWS))
        self._run(shifts, self.death_rates, self.lapse_rates, lapsed=lapsed)
        survival = np.maximum(np.ones((horizon, DRAWS)) - self.death_rates, np.exp(-CERTAIN))
        shares = np.empty_like(lapsed)
        for batch in range(batches):
            paths = slice(batch * DRAWS, (batch + 1) * DRAWS)
            rng = stream(self.seed, "deaths", *purpose, batch)
            in_force = np.full(DRAWS, float(self.company.policies))
            for year in range(horizon):
                lives = np.maximum(in_force.round(), 1)
                shares[year, paths] = draw_deaths(lives[None], survival, np.array([year]), rng)[0] / lives
                in_force *= (1 - shares[year, paths]) * (1 - lapsed[year, paths])
        return shares

    def _run(
        self,
        shifts: Shifts,
        deaths: Floats,
        lapses: Floats,
        *,
        value_every_year: bool = False,
        lapsed: Floats | None = None,
    ) -> tuple[Floats, np.ndarray, np.ndarray]:
        """The surpluses, and the ledgers and markets of the last LANES paths. `lapsed` is filled with lapse rates."""
        company, dates = self.company, range(1, self.company.horizon + 1)
        terms = [BILL_TERM, FIVE_YEARS, company.mortgage_maturity]
        curve = np.empty((0, 3, 0)) if shifts.is_parallel else np.array([shifts.at(terms, date) for date in dates])
        rates = (np.ascontiguousarray(shifts.long), curve, np.ascontiguousarray(deaths), np.ascontiguousarray(lapses))
        charges = by_year([*company.surrender_charges, 0.0], company.horizon)
        schedules = (np.array(company.past_five_year_yields, dtype=float), charges)
        records = tuple(np.zeros(company.horizon + 1, kind) for kind in (YEAR, MARKET, EXITS, mortgages.POOL))
        surplus = np.empty(len(shifts))
        lapsed = np.empty((0, 0)) if lapsed is None else lapsed
        project_paths(self.terms, schedules, rates, value_every_year, records, surplus, lapsed)
        return finite(surplus), records[0], records[1]


def _death_rates(company: Company, basis: Basis) -> Floats:
    given = np.atleast_1d(company.death_rate)
    if basis.mortality is None:
        return by_year(given.tolist(), company.horizon)[:, None]
    if given.any():
        raise NotApplicable(f"{key('company.death_rate')} and mortality both give the deaths. Leave one of them out.")
    basis.check_ages(company.age, key("company.age"))
    if (oldest := company.age + company.horizon - 1) > basis.mortality.age[-1]:
        raise NotApplicable(
            f"Holders of {key('company.age')}={company.age:g} reach {oldest:g}, but the mortality ends at age "
            f"{basis.mortality.age[-1]:g}. Carry it further with {key('closing')}=kannisto, or lower "
            f"{key('company.age')}."
        )
    forces = np.concatenate(list(basis.death_forces(np.array([company.age]), company.horizon)))
    return rate_of(forces)


def _lapse_rates(company: Company, basis: Basis) -> Floats:
    if basis.lapses is None:
        return np.full((company.horizon, 1), company.lapse_base)
    first = basis.lapses.age[0]
    opening = first if company.duration is None else company.duration
    if opening < first:
        raise NotApplicable(
            f"{key('company.duration')}={opening:g} is before the lapses start, at duration {first:g}. Raise it, or "
            "leave it null for a new block."
        )
    durations = np.arange(company.horizon, dtype=np.float64) + opening
    forces = basis.lapses.at(durations, random="lapses" in basis.risks)
    return rate_of(forces)
