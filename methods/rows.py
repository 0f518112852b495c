"""The rows of an experience as they were given: sorted, read-only and checked."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from methods.arrays import Floats, Mask
from methods.columns import as_column, frozen, name_ages, unitless
from methods.errors import InvalidInput
from methods.rates import ExposureType
from methods.settings import Range, checked

AgeOffset = Annotated[float, Range(at_least=-1, at_most=1)]
MAX_AGES = 2_000
"""Smoother matrices are dense, so memory grows with the square of this."""

FEWEST_AGES = 3
COLUMNS = ("age", "deaths", "exposure", "rate", "standard", "weights", "width")
AMOUNT_COLUMNS = ("exposure_squared", "death_count", "lives_exposed")


@dataclass(frozen=True, init=False, eq=False)
class Rows:
    """The base of `Experience`, which documents the fields and adds what is estimated from them."""

    age: Floats
    deaths: Floats | None
    exposure: Floats | None
    exposure_type: ExposureType
    rate: Floats | None
    standard: Floats | None
    weights: Floats | None
    width: Floats | None
    further_ages: Floats | None
    amounts: bool
    exposure_squared: Floats | None
    death_count: Floats | None
    lives_exposed: Floats | None
    age_offset: float

    def __init__(
        self,
        age: ArrayLike,
        deaths: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        exposure_type: ExposureType = "initial",
        *,
        rate: ArrayLike | None = None,
        standard: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        width: ArrayLike | None = None,
        further_ages: ArrayLike | None = None,
        amounts: bool = False,
        exposure_squared: ArrayLike | None = None,
        death_count: ArrayLike | None = None,
        lives_exposed: ArrayLike | None = None,
        age_offset: float = 0.0,
    ) -> None:
        if (deaths is None) != (exposure is None) or (deaths is None) == (rate is None):
            raise InvalidInput("An experience needs both deaths and exposure, or else rate alone.")
        ages = as_column("age", age, None)
        order = np.argsort(ages, kind="stable")
        of_amounts = exposure_squared, death_count, lives_exposed
        given = ages, deaths, exposure, rate, standard, weights, width, *of_amounts
        for name, values in zip(COLUMNS + AMOUNT_COLUMNS, given, strict=True):
            column = None if values is None else frozen(as_column(name, values, ages.size)[order])
            object.__setattr__(self, name, column)
        further = None if further_ages is None else frozen(np.unique(as_column("ages", further_ages, None)))
        object.__setattr__(self, "further_ages", further)
        object.__setattr__(self, "exposure_type", checked("exposure_type", exposure_type, ExposureType))
        implied = any(values is not None for values in of_amounts)
        object.__setattr__(self, "amounts", checked("amounts", amounts, bool) or implied)
        object.__setattr__(self, "age_offset", checked("age_offset", age_offset, AgeOffset))
        self._check()

    def __len__(self) -> int:
        return self.age.size

    @property
    def has_deaths(self) -> bool:
        """False for rates alone."""
        return self.deaths is not None

    @property
    def grouped(self) -> bool:
        """Whether any row covers more than one year of age."""
        return self.width is not None and bool((self.width > 1).any())

    @property
    def open_group(self) -> Mask:
        """The row that has no last age, such as 85 and over. It is the last, if there is one."""
        return np.zeros(len(self), dtype=bool) if self.width is None else np.isinf(self.width)

    @property
    def last_age(self) -> Floats:
        """The last age of each row: its own for a single age, and infinite for an open group."""
        return self.age if self.width is None else self.age + np.maximum(self.width - 1, 0)

    @property
    def single_ages(self) -> bool:
        """Whether every row is a single age, but for any open last group."""
        return self.width is None or bool((self.width[~self.open_group] <= 1).all())

    @property
    def limit(self) -> float:
        """The largest possible rate."""
        return 1.0 if self.exposure_type == "initial" else np.inf

    @cached_property
    def crude(self) -> Floats:
        """Deaths over exposure; NaN where there is no information."""
        deaths, exposure = self.deaths, self.exposure
        if deaths is None or exposure is None:
            assert self.rate is not None
            return self.rate
        crude = np.divide(deaths, exposure, out=np.full(len(self), np.nan), where=exposure > 0)
        return frozen(unitless(crude) if self.amounts else crude)

    @cached_property
    def observed(self) -> Mask:
        """The ages that have a crude rate."""
        return frozen(~np.isnan(self.crude))

    @cached_property
    def filled(self) -> Floats:
        """The crude rates with 0 for NaN: the form in which fits take data, giving those ages no weight."""
        return frozen(np.where(self.observed, self.crude, 0.0))

    def _check(self) -> None:
        if not np.isfinite(self.age).all():
            raise InvalidInput("An age is missing or infinite. Correct that row, or leave it out.")
        further = np.empty(0) if self.further_ages is None else self.further_ages
        if not (np.isfinite(further) & (further >= 0)).all():
            raise InvalidInput("A further age is missing, infinite or negative. Correct it, or leave it out.")
        if (count := len(self) + further.size) > MAX_AGES:
            raise InvalidInput(f"{count:,} ages is over the limit of {MAX_AGES:,}. Group them, or select a range.")
        self._refuse(self.age < 0, "the age is negative")
        self._refuse(np.r_[False, np.diff(self.age) == 0], "the age appears twice", "Add the rows together")
        for name in ("deaths", "exposure", *AMOUNT_COLUMNS):
            if (values := getattr(self, name)) is not None:
                self._refuse(~np.isfinite(values), f"{name} is missing or infinite")
                self._refuse(values < 0, f"{name} is negative")
        if self.amounts:
            self._check_amounts()
        if self.deaths is not None and self.exposure is not None:
            self._refuse((self.deaths > 0) & (self.exposure == 0), "there are deaths but no exposure")
        elif self.rate is not None:
            self._refuse((self.rate < 0) | np.isinf(self.rate), "the rate is negative or infinite")
        self._refuse(
            self.crude > self.limit,
            "deaths exceed initial exposure, or a probability exceeds 1",
            "If these are central rates, set exposure_type to central. Otherwise correct the row",
        )
        if self.standard is not None:
            possible = np.isfinite(self.standard) & (self.standard > 0) & (self.standard <= self.limit)
            self._refuse(~possible, "the standard rate is missing, not above 0, or a probability above 1")
        if self.weights is not None:
            self._refuse(~(np.isfinite(self.weights) & (self.weights > 0)), "the weight is not a positive number")
        if self.width is not None:
            self._refuse(~(self.width > 0), "the group's width is not positive")
            if self.grouped:
                overlaps = (self.age + self.width)[:-1] > self.age[1:] + 1e-9
                self._refuse(np.r_[overlaps, False], "the age group overlaps the next")
        if (count := self.observed.sum()) < FEWEST_AGES:
            raise InvalidInput(f"Graduation needs data at {FEWEST_AGES} ages or more, and there are {count}.")

    def _check_amounts(self) -> None:
        if self.exposure is None:
            raise InvalidInput("Amounts need deaths and exposure, and these data are rates alone. Leave amounts out.")
        if (self.death_count is None) != (self.lives_exposed is None):
            raise InvalidInput("death_count and lives_exposed go together. Give both, or neither.")
        for name in ("exposure_squared", "lives_exposed"):
            if (values := getattr(self, name)) is not None:
                self._refuse((self.exposure > 0) & (values == 0), f"an amount is exposed but {name} is 0")

    def _refuse(self, wrong: Mask, cause: str, cure: str = "Correct the row") -> None:
        if wrong.any():
            raise InvalidInput(f"At {name_ages(self.age[wrong])}, {cause}. {cure}, or leave it out.")
