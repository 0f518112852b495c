"""What the scenarios and the measures need of a product, and its surplus and ledger along given paths of yields.

Each module in ``products`` provides one.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from methods.arrays import Floats
from methods.cashflow.mortality.basis import Basis
from methods.cashflow.shifts import Shifts, interpolation
from methods.errors import DegenerateFit, InvalidInput, NotApplicable
from methods.notices import Notice, key
from methods.settings import Positive, Range, Settings, checked

# The limits are there to catch a percentage typed for a decimal.
Rate = Annotated[float, Range(at_least=-0.1, below=0.5)]
Years = Annotated[int, Range(at_least=1, at_most=50)]

BILL_TERM, FIVE_YEARS, LONG_TERM = 1.0, 5.0, 30.0
"""The terms, in years, of a product's three opening yields."""

Purpose = tuple[str | int, ...]
"""Names the random stream of a batch of paths' deaths."""
_PURPOSE = ("given paths",)


class Product(Settings, ABC):
    """A block of business with the assets behind it. A subclass is a dataclass with at least these fields."""

    group: ClassVar[str] = "company"

    horizon: int
    bill_yield: float
    five_year_yield: float
    long_yield: float
    yield_floor: float

    @abstractmethod
    def projector(self, basis: Basis) -> "Projector":
        """The product with this mortality and these lapses. Raises NotApplicable where they do not suit it."""

    def opening_yields(self, terms: ArrayLike) -> Floats:
        """The opening curve at these terms."""
        weights = interpolation(terms, [BILL_TERM, FIVE_YEARS, LONG_TERM])
        return weights @ np.array([self.bill_yield, self.five_year_yield, self.long_yield])

    def _in_order(self, low: str, high: str) -> None:
        if getattr(self, low) > getattr(self, high):
            raise NotApplicable(
                f"{key(f'company.{low}')}={getattr(self, low)} is above {key(f'company.{high}')}="
                f"{getattr(self, high)}, so one would override the other from the start. "
                "Lower the first or raise the second."
            )


class Projector(ABC):
    """A product on a basis, with what is the same for every path worked out once."""

    scale: float
    """An amount of money that sets the step and the span of tables of surplus."""

    def __init__(self, basis: Basis) -> None:
        # The basis itself is not kept, since a projector is sent to other processes.
        self.risks, self.seed = basis.risks, basis.seed

    @abstractmethod
    def surplus(self, shifts: Shifts, purpose: Purpose) -> Floats:
        """The market surplus at the horizon on each path. Path i has draw i of the basis, going round again."""

    @abstractmethod
    def ledger(self, shifts: Shifts, purpose: Purpose, path: int) -> pd.DataFrame:
        """One of those paths' cash flows and closing balances, a row for each year."""

    def opening(self) -> dict[str, float]:
        """The figures of the opening balance sheet that were worked out, and not given."""
        return {}

    def warnings(self) -> Iterable[Notice]:
        """Signs that the product is not what the user meant."""
        return []


def by_year(values: Sequence[float], years: int) -> Floats:
    """A schedule cut or extended to `years` values, its last value continuing."""
    continued = [*values, *[values[-1]] * years]
    return np.array(continued[:years], dtype=float)


def finite(surplus: Floats) -> Floats:
    """The surpluses, refused if any has overflowed."""
    if not np.isfinite(surplus).all():
        raise DegenerateFit(
            f"The surplus overflows on a path with extreme rates. Lower {key('scenarios.rate_cap')} or "
            f"{key('company.horizon')}."
        )
    return surplus


def project(
    company: Product, shifts: ArrayLike, *, maturities: Sequence[float] | None = None, basis: Basis | None = None
) -> Floats:
    """The market surplus at the horizon, one for each path.

    Args:
        company: A `Company` or `Annuitants`.
        shifts: How far yields stand from their opening values at each year-end. Shaped (..., horizon), all yields
            move together. With `maturities` it is shaped (..., horizon, maturities).
        maturities: The terms, in years and increasing, of the yields in `shifts`.
        basis: Mortality and lapses. Each path draws its own from it.

    >>> from methods.cashflow import Company
    >>> project(Company(), [[0.0] * 10, [0.03] * 10]).round()
    array([2548613.,  815292.])
    >>> inverted = [[0.03, 0.0]] * 10  # Bills rise by three points, and the long yield stays.
    >>> round(float(project(Company(), inverted, maturities=[1, 30])))
    1481316
    """
    paths, shape = _checked(company, shifts, maturities)
    return company.projector(basis or Basis()).surplus(paths, _PURPOSE).reshape(shape)


def ledger(
    company: Product, shifts: ArrayLike, *, maturities: Sequence[float] | None = None, basis: Basis | None = None
) -> pd.DataFrame:
    """One path's cash flows and closing balances, a row for each year. The arguments are those of `project`.

    >>> from methods.cashflow import Company
    >>> ledger(Company(horizon=2), [0.0, 0.03])[["year", "lapse_rate", "market_surplus"]].round(2)
       year  lapse_rate  market_surplus
    0     1        0.05       150000.00
    1     2        0.28     -1006044.55
    """
    path, shape = _checked(company, shifts, maturities)
    if shape:
        raise InvalidInput(f"A ledger follows one path, but shifts is shaped {np.shape(shifts)}. Pass one row of it.")
    return company.projector(basis or Basis()).ledger(path, _PURPOSE, 0)


def _checked(company: Product, shifts: ArrayLike, maturities: Sequence[float] | None) -> tuple[Shifts, tuple[int, ...]]:
    """The paths in a row, and the shape that they came in."""
    values = np.array(shifts, dtype=float, order="C", copy=None, ndmin=1)
    if maturities is None:
        if values.shape[-1] != company.horizon or not np.isfinite(values).all():
            raise InvalidInput(
                f"shifts must give a finite number for each of the {company.horizon} year-ends after the opening "
                f"date, along its last axis. It is shaped {values.shape}."
            )
        return Shifts.parallel(values), values.shape[:-1]
    terms = checked("maturities", maturities, tuple[Positive, ...])
    if not terms or (np.diff(terms) <= 0).any():
        raise InvalidInput(f"maturities={list(terms)} is not valid: give terms in years, from the shortest up.")
    if values.shape[-2:] != (company.horizon, len(terms)) or not np.isfinite(values).all():
        raise InvalidInput(
            f"shifts must give a finite number for each of the {company.horizon} year-ends and {len(terms)} "
            f"maturities, along its last two axes. It is shaped {values.shape}."
        )
    curves = values.reshape(-1, company.horizon, len(terms))
    return Shifts(curves[..., -1], curves[..., :-1] - curves[..., -1:], terms), values.shape[:-2]
