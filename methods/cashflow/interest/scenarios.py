"""Models of interest rates. A path is the long yield's shift from its opening value at each year-end."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.random import Generator

from methods.arrays import Floats, Indices
from methods.cashflow.interest.stable import fama_roll_alpha, fama_roll_scale, stable_draws
from methods.cashflow.interest.walks import MONTHS, window_sums, yearly_sums
from methods.cashflow.lanes import kernel
from methods.cashflow.product import Product, by_year
from methods.errors import DegenerateFit, InvalidInput, NotApplicable
from methods.notices import key
from methods.settings import Range, Settings

# The limits are there to catch a percentage typed for a decimal.
Shift = Annotated[float, Range(at_least=-0.2, at_most=0.2)]
Dispersion = Annotated[float, Range(above=0, below=1)]
Drift = Literal["keep", "remove"] | Annotated[float, Range(at_least=-0.1, at_most=0.1)]
Parameters = dict[str, Floats]

FEWEST_MONTHS = 24
_LARGEST_LOG_CHANGE = 100
"""Far above any cap on rates. It only keeps exp from overflowing."""


@dataclass(frozen=True, kw_only=True)
class Scenarios(Settings):
    """A source of rate paths."""

    group: ClassVar[str] = "scenarios"
    name: ClassVar[str]


@dataclass(frozen=True, kw_only=True)
class Deterministic(Scenarios):
    """Named paths: the New York seven and the user's own, whose last shift continues to the horizon.

    >>> from methods.cashflow import Company
    >>> Deterministic(new_york_seven=False, paths={"spike": [0.06, 0.01]}).named_shifts(Company(horizon=3))
    {'spike': array([0.06, 0.01, 0.01])}
    """

    name: ClassVar[str] = "deterministic"

    new_york_seven: bool = True
    halving_floor: bool = False
    paths: Mapping[str, tuple[Shift, ...]] = field(default_factory=dict)

    def check(self) -> None:
        if not self.new_york_seven and not self.paths:
            raise InvalidInput(
                f"{key('scenarios.new_york_seven')}=false leaves no path. Add one, as in "
                f"+{key('scenarios.paths')}.spike=[0.02,0.06,0.01]."
            )
        taken = ["worst", "median", "best", *(_new_york_seven(1) if self.new_york_seven else ())]
        for name, path in self.paths.items():
            if not path:
                raise InvalidInput(f"{key('scenarios.paths')}.{name} is empty. Give the shift at one year-end or more.")
            if name in taken or not re.fullmatch(r"[A-Za-z]\w*", str(name), re.ASCII):
                raise InvalidInput(
                    f"{key('scenarios.paths')} has a path named {name!r}. Use letters, digits and underscores, "
                    f"starting with a letter, and none of {', '.join(taken)}."
                )

    def named_shifts(self, company: Product) -> dict[str, Floats]:
        """Each path's shifts at year-ends 1 to the horizon."""
        seven = _new_york_seven(company.horizon) if self.new_york_seven else {}
        if self.halving_floor:
            lowest = min(0, -company.five_year_yield / 2)
            seven = {name: np.maximum(path, lowest) for name, path in seven.items()}
        return seven | {name: by_year(path, company.horizon) for name, path in self.paths.items()}


def _new_york_seven(years: int) -> dict[str, Floats]:
    year = np.minimum(np.arange(1, years + 1), 10)
    rising = 0.005 * year
    peak = 0.01 * np.minimum(year, 10 - year)
    pop = np.full(years, 0.03)
    up = {"rising": rising, "up_down": peak, "pop_up": pop}
    return {"level": np.zeros(years), **up, "falling": -rising, "down_up": 0 - peak, "pop_down": -pop}


@dataclass(frozen=True, kw_only=True)
class Stochastic(Scenarios):
    """Paths built from monthly changes in the long yield."""

    changes: Literal["log", "arithmetic"] = "log"
    drift: Drift = "keep"
    annual_step: Literal["sum", "scaled_month"] = "sum"
    rate_cap: Annotated[float, Range(above=0, below=10)] = 5.3475

    def monthly_changes(self, percent: Floats, months: tuple[str, ...]) -> Floats:
        """The changes of a history of bond-equivalent yields, with its drift still in."""
        if percent.size <= FEWEST_MONTHS:
            raise NotApplicable(
                f"The yield history has {percent.size} months, too few to learn from. Give more than "
                f"{FEWEST_MONTHS}, or use {key('scenarios')}=deterministic."
            )
        if self.changes == "log" and (percent <= 0).any():
            first = int(np.argmax(percent <= 0))
            raise NotApplicable(
                f"The yield for {months[first]} is {percent[first]:g}%, and log changes need yields above zero. Use "
                f"{key('scenarios.changes')}=arithmetic."
            )
        yields = percent / 100
        return np.diff(np.log(_effective(yields)) if self.changes == "log" else yields)

    def check_against(self, company: Product) -> None:
        """Refuse an opening yield that these paths cannot start from."""
        if self.changes == "log" and company.long_yield <= 0:
            raise NotApplicable(
                f"{key('company.long_yield')}={company.long_yield}, and log changes need a yield above zero. Use "
                f"{key('scenarios.changes')}=arithmetic."
            )
        if self.rate_cap <= company.long_yield:
            raise NotApplicable(
                f"{key('scenarios.rate_cap')}={self.rate_cap} is not above "
                f"{key('company.long_yield')}={company.long_yield}, where every path starts. Raise the cap."
            )

    def shifts(self, cumulative: Floats, company: Product) -> Floats:
        """Shifts from the changes accumulated to each year-end. The cap holds a path without resetting it."""
        highest = self.rate_cap - company.long_yield
        if self.changes == "arithmetic":
            return np.minimum(cumulative, highest)
        shifts = np.minimum(cumulative, _LARGEST_LOG_CHANGE, order="C", dtype=float)
        np.exp(shifts, out=shifts)
        _from_growth(shifts.reshape(-1), _effective(company.long_yield), company.long_yield, highest)
        return shifts


@kernel
def _from_growth(values: Floats, effective: float, quoted: float, highest: float) -> None:
    """Turn each factor on the opening effective yield I into a shift of the quoted yield, 2 (√(1 + I) - 1)."""
    for i in range(values.size):
        values[i] = min(2 * (math.sqrt(1 + effective * values[i]) - 1) - quoted, highest)


def _effective(bond_equivalent: Floats | float) -> Floats | float:
    return (1 + bond_equivalent / 2) ** 2 - 1


@dataclass(frozen=True, kw_only=True)
class Historical(Stochastic):
    """One path from each starting month of the history, wrapped into a circle.

    >>> from methods.cashflow import Company
    >>> changes = np.repeat([0.001, -0.001], 12)  # A year of rises, then a year of falls.
    >>> Historical(changes="arithmetic").windows(changes, Company(horizon=1))[[0, 3, 12]].round(3)
    array([[ 0.012],
           [ 0.006],
           [-0.012]])
    """

    name: ClassVar[str] = "historical"

    spreads: Literal["history", "opening"] = "history"

    def with_drift(self, changes: Floats) -> Floats:
        """The history's changes, moved to the mean that `drift` asks for."""
        if self.drift == "keep":
            return changes
        return changes - changes.mean() + (0.0 if self.drift == "remove" else self.drift)

    def windows(self, series: Floats, company: Product) -> Floats:
        """Series shaped (..., months) give shifts shaped (..., months, horizon)."""
        if self.annual_step == "sum":
            return self.shifts(window_sums(series, company.horizon), company)
        size = series.shape[-1]
        first_months = np.arange(size)[:, None] + MONTHS * np.arange(company.horizon)
        changes = series.take(first_months, axis=-1, mode="wrap")
        return self.shifts(math.sqrt(MONTHS) * changes.cumsum(axis=-1), company)


@dataclass(frozen=True, kw_only=True)
class Bootstrap(Historical):
    """Every circular window of every block resample of the history (Ostaszewski and Rempala, 2000).

    >>> Bootstrap(drift="remove").with_drift(np.array([0.01, 0.03])).round(2)
    array([-0.01,  0.01])
    """

    name: ClassVar[str] = "bootstrap"


@dataclass(frozen=True, kw_only=True)
class Nested(Historical):
    """Fresh paths made of blocks of the history, with a band from as many fresh paths in each of its resamples.

    >>> from methods.cashflow import Company
    >>> changes = np.repeat([[0.001, -0.001]], 12, axis=1)  # A year of rises, then a year of falls.
    >>> months = np.r_[0:6, 3:9, 0:6, 12:18].reshape(1, 2, 12)  # One path of four blocks.
    >>> Nested(changes="arithmetic").along(changes, months, Company(horizon=2)).round(3)
    array([[[0.012, 0.012]]])
    """

    name: ClassVar[str] = "nested"

    def along(self, series: Floats, months: Indices, company: Product) -> Floats:
        """Shifts (sets, paths, horizon) from series (sets, size), taken at the positions (paths, horizon, 12)."""
        first_month = np.eye(MONTHS)[0]
        weights = np.ones(MONTHS) if self.annual_step == "sum" else math.sqrt(MONTHS) * first_month
        return self.shifts(yearly_sums(series, months, weights).cumsum(axis=-1), company)


@dataclass(frozen=True, kw_only=True)
class Fitted(Stochastic, ABC):
    """Independent monthly changes from a symmetric law, whose parameters are estimated unless given."""

    drift: Drift = "remove"

    @abstractmethod
    def fit(self, series: Floats) -> Parameters:
        """Series shaped (sets, months) give each parameter shaped (sets, 1, 1)."""

    @abstractmethod
    def noise(self, parameters: Parameters, months: int, shape: tuple[int, ...], rng: Generator) -> Floats:
        """Draws of the sum of so many monthly changes, without drift."""

    def draw(self, parameters: Parameters, count: int, company: Product, rng: Generator) -> Floats:
        """Shifts shaped (sets, count, horizon): so many paths for each set of parameters."""
        months, factor = (12, 1.0) if self.annual_step == "sum" else (1, math.sqrt(12))
        shape = (len(parameters["drift"]), count, company.horizon)
        noise = self.noise(parameters, months, shape, rng)
        steps = factor * (months * parameters["drift"] + noise)
        return self.shifts(steps.cumsum(axis=-1), company)

    def _drift(self, estimate: Floats) -> Floats:
        if self.drift == "keep":
            return _given_or(None, estimate)
        return _given_or(0.0 if self.drift == "remove" else self.drift, estimate)


def _given_or(given: float | None, estimate: Floats) -> Floats:
    """A parameter for each set, shaped (sets, 1, 1)."""
    values = estimate if given is None else np.full_like(estimate, given)
    return values.reshape(-1, 1, 1)


@dataclass(frozen=True, kw_only=True)
class Lognormal(Fitted):
    """Normal monthly changes.

    >>> Lognormal().fit(np.array([[-0.02, 0.0, 0.02]]))["volatility"].item()
    0.02
    """

    name: ClassVar[str] = "lognormal"

    volatility: Dispersion | None = None

    def fit(self, series: Floats) -> Parameters:
        volatility = _given_or(self.volatility, series.std(axis=-1, ddof=1))
        if not volatility.all():
            raise DegenerateFit(
                f"The yield history never varies, so it has no volatility. Give {key('scenarios.volatility')}."
            )
        return {"drift": self._drift(series.mean(axis=-1)), "volatility": volatility}

    def noise(self, parameters: Parameters, months: int, shape: tuple[int, ...], rng: Generator) -> Floats:
        return math.sqrt(months) * parameters["volatility"] * rng.standard_normal(shape)


@dataclass(frozen=True, kw_only=True)
class Stable(Fitted):
    """Symmetric stable Paretian monthly changes, with Fama and Roll's estimates from quantiles.

    >>> cauchy = 0.02 * np.tan(np.pi * (np.arange(1, 1000) / 1000 - 0.5))  # The stable law with alpha = 1.
    >>> {name: round(value.item(), 2) for name, value in Stable().fit(cauchy[None]).items()}
    {'drift': 0.0, 'alpha': 1.0, 'scale': 0.02}
    """

    name: ClassVar[str] = "stable"

    alpha: Annotated[float, Range(at_least=1, at_most=2)] | None = None
    scale: Dispersion | None = None

    def fit(self, series: Floats) -> Parameters:
        scale = _given_or(self.scale, fama_roll_scale(series))
        if not scale.all():
            raise DegenerateFit(
                "The middle 44% of the monthly changes are all equal, so their scale is estimated as zero. Give "
                f"{key('scenarios.scale')}, or use {key('scenarios')}=bootstrap."
            )
        # The mean of the central half, since the plain mean of such a law is barely better than one observation.
        quarter = series.shape[-1] // 4
        centre = np.sort(series, axis=-1)[:, quarter:-quarter].mean(axis=-1)
        alpha = _given_or(self.alpha, fama_roll_alpha(series, scale.ravel()))
        return {"drift": self._drift(centre), "alpha": alpha, "scale": scale}

    def noise(self, parameters: Parameters, months: int, shape: tuple[int, ...], rng: Generator) -> Floats:
        alpha = parameters["alpha"]
        return months ** (1 / alpha) * parameters["scale"] * stable_draws(alpha, shape, rng)
