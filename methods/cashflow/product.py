"""What the scenarios and the measures need of a product. Each module in ``products`` provides it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from methods.arrays import Floats
from methods.cashflow.mortality.basis import Basis
from methods.cashflow.shifts import Shifts, interpolation
from methods.errors import DegenerateFit, NotApplicable
from methods.notices import Notice, key
from methods.settings import Range, Settings

# The limits are there to catch a percentage typed for a decimal.
Rate = Annotated[float, Range(at_least=-0.1, below=0.5)]
Years = Annotated[int, Range(at_least=1, at_most=50)]

BILL_TERM, FIVE_YEARS, LONG_TERM = 1.0, 5.0, 30.0
"""The terms, in years, of a product's three opening yields."""

Purpose = tuple[str | int, ...]
"""Names the random stream of a batch of paths' deaths."""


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
