"""The data of a surface: one entry for each cell of age by calendar year, or of issue age by duration."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from methods.arrays import Floats, Indices, Mask
from methods.columns import as_column, frozen
from methods.errors import InvalidInput, NotApplicable
from methods.experience import Experience
from methods.rates import ExposureType
from methods.rows import AgeOffset
from methods.settings import Count, Fraction, checked

MAX_CELLS = 40_000
"""Of the rectangle that encloses the data: 131 ages by 300 years."""
MAX_SIDE = 300
"""Ages, years or durations. Each axis has dense matrices of its own."""
FEWEST = 3
"""Ages, and years, with data. Two give no curvature by which to judge smoothness."""
SURFACE_MODELS = ("lee_carter", "cbd", "apc")
"""The methods that fit nothing but surfaces."""
_FEWEST_DURATIONS = 2
_COLUMNS = ("age", "year", "duration", "deaths", "exposure", "rate", "weights", "width", "amount_per_life")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Surface:
    """Deaths and exposure, or rates alone, in long columns with one entry for each cell.

    Cells may be missing. They are sorted by age and then by year or duration, and the arrays are read-only.

    Args:
        age: The age in that year or, with `duration`, the age at issue. For grouped ages, the first of the group.
        year: The calendar year. Give this or `duration`.
        duration: The policy year. The first is 1, unless there is a duration 0.
        deaths: May be zero or fractional.
        exposure: Zero marks a cell with no information; it is still given a graduated rate.
        exposure_type: ``initial`` (rates are probabilities q) or ``central`` (rates are m, and may exceed 1).
        rate: Crude rates, in place of deaths and exposure. NaN marks a cell with no information.
        weights: The share of each cell's deaths and exposure that counts, from 0 (none) to 1 (all).
        width: For grouped ages, the years in each cell's group; ``inf`` for an open last group, such as 110 and over.
        amount_per_life: By amounts, the money that counts as one life in each cell. Deaths and exposure are in such
            effective lives, and this turns them back into money wherever cells are added together.
        select_period: The policy years for which selection lasts. By default, all that are not pooled.
        pooled_after: The last policy year that stands alone, if the next duration holds all the later ones: 5 for
            the durations 1 to 5 and then ``6+`` or ``Ultimate``.
        age_offset: The mean exact age at which a row begins, less its age: -0.5 for age nearest birthday.
        standard: A standard table to graduate by reference to: an `Experience` of rates by attained age, or a
            `Surface` of select and ultimate rates. It has its own ages and its own type of rate.

    >>> age, year = np.repeat([60, 61, 62], 3), np.tile([2019, 2020, 2021], 3)
    >>> surface = Surface(age=age, year=year, deaths=np.arange(10, 19), exposure=[1000] * 9, exposure_type="central")
    >>> surface
    Surface of 9 cells: ages 60 to 62, years 2019 to 2021
    >>> surface.with_year_weights({2020: 0.5}).weights[:3]
    array([1. , 0.5, 1. ])
    """

    age: Floats
    year: Floats | None
    duration: Floats | None
    deaths: Floats | None
    exposure: Floats | None
    exposure_type: ExposureType
    rate: Floats | None
    weights: Floats | None
    width: Floats | None
    amount_per_life: Floats | None
    select_period: int | None
    pooled_after: int | None
    age_offset: float
    standard: "Experience | Surface | None"

    def __init__(
        self,
        *,
        age: ArrayLike,
        year: ArrayLike | None = None,
        duration: ArrayLike | None = None,
        deaths: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        exposure_type: ExposureType = "initial",
        rate: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        width: ArrayLike | None = None,
        amount_per_life: ArrayLike | None = None,
        select_period: int | None = None,
        pooled_after: int | None = None,
        age_offset: float = 0.0,
        standard: "Experience | Surface | None" = None,
    ) -> None:
        if (year is None) == (duration is None):
            raise InvalidInput("A surface needs year or duration beside age, and only one of them.")
        if (deaths is None) != (exposure is None) or (deaths is None) == (rate is None):
            raise InvalidInput("A surface needs both deaths and exposure, or else rate alone.")
        for name, years in (("select_period", select_period), ("pooled_after", pooled_after)):
            if years is not None and duration is None:
                raise InvalidInput(f"{name} belongs to a surface by duration, and this one is by year. Leave it out.")
            object.__setattr__(self, name, checked(name, years, Count | None))
        if not (isinstance(standard, Experience | None) or (isinstance(standard, Surface) and standard.year is None)):
            raise InvalidInput(
                "A surface's standard is a whole table: Experience(age=..., rate=...) for rates by age, or a Surface "
                "by duration for select rates."
            )
        given = zip(
            _COLUMNS, (age, year, duration, deaths, exposure, rate, weights, width, amount_per_life), strict=True
        )
        size = as_column("age", age, None).size
        columns = {name: _column(name, values, size) for name, values in given if values is not None}
        order = np.lexsort((columns["duration" if year is None else "year"], columns["age"]))
        for name in _COLUMNS:
            object.__setattr__(self, name, frozen(columns[name][order]) if name in columns else None)
        object.__setattr__(self, "exposure_type", checked("exposure_type", exposure_type, ExposureType))
        object.__setattr__(self, "age_offset", checked("age_offset", age_offset, AgeOffset))
        object.__setattr__(self, "standard", standard)
        self._check_axes()
        self._check_values()

    def __len__(self) -> int:
        return self.age.size

    def __repr__(self) -> str:
        ages = f"ages {self.age[0]:g} to {self.age[-1]:g}{'+' if self.has_open_group else ''}"
        return f"Surface of {len(self):,} cells: {ages}, {self.axis}s {self.time.min():g} to {self.time.max():g}"

    @property
    def axis(self) -> Literal["year", "duration"]:
        """The name of the second axis."""
        return "duration" if self.year is None else "year"

    @property
    def time(self) -> Floats:
        """Each cell's year or duration."""
        return getattr(self, self.axis)

    @property
    def has_deaths(self) -> bool:
        """False for rates alone."""
        return self.deaths is not None

    @property
    def has_open_group(self) -> bool:
        """Whether the last age has no end, such as 110 and over."""
        return self.width is not None and bool(np.isinf(self.width[-1]))

    @property
    def grouped(self) -> bool:
        """Whether any cell, outside an open last group, covers more than one year of age."""
        return self.width is not None and bool((self.width[np.isfinite(self.width)] > 1).any())

    @cached_property
    def crude(self) -> Floats:
        """Deaths over exposure; NaN where there is no information."""
        if self.deaths is None or self.exposure is None:
            assert self.rate is not None
            return self.rate
        return frozen(np.divide(self.deaths, self.exposure, out=np.full(len(self), np.nan), where=self.exposure > 0))

    @cached_property
    def observed(self) -> Mask:
        """The cells that a fit learns from: those with a crude rate and a weight above 0."""
        known = ~np.isnan(self.crude)
        return frozen(known if self.weights is None else known & (self.weights > 0))

    @cached_property
    def ages(self) -> Floats:
        """The rows of the enclosing rectangle: evenly spaced ages, or the groups as they are."""
        distinct = np.unique(self.age)
        if self.grouped or distinct.size == 1:
            return frozen(distinct)
        step = np.gcd.reduce(np.rint(np.diff(distinct)).astype(int))
        return frozen(np.arange(distinct[0], distinct[-1] + step / 2, step))

    @cached_property
    def times(self) -> Floats:
        """The columns of the enclosing rectangle: every year, or duration, from the first to the last."""
        return frozen(np.arange(self.time.min(), self.time.max() + 1))

    @cached_property
    def places(self) -> tuple[Indices, Indices]:
        """Each cell's row and column in the enclosing rectangle."""
        rows = np.searchsorted(self.ages, self.age - 1e-6)
        return frozen(rows), frozen((self.time - self.times[0]).astype(np.intp))

    def replace(self, **changes: Any) -> "Surface":
        """A validated copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def select(self, keep: Mask) -> "Surface":
        """The cells where `keep` is true."""
        columns = {name: getattr(self, name) for name in _COLUMNS}
        return self.replace(**{name: column[keep] for name, column in columns.items() if column is not None})

    def with_year_weights(self, weights: Mapping[int, float]) -> "Surface":
        """The same cells, with some years counting for less. ``{2020: 0, 2021: 0}`` leaves out a pandemic."""
        if not weights:
            return self
        if self.year is None:
            raise NotApplicable("Weights by year need a surface by calendar year, and this one is by duration.")
        combined = np.ones(len(self)) if self.weights is None else self.weights.copy()
        for year, weight in weights.items():
            in_year = self.year == checked("year", year, int)
            if not in_year.any():
                raise InvalidInput(
                    f"There is a weight for {year}, but no data for that year: they run from {self.times[0]:g} to "
                    f"{self.times[-1]:g}. Correct the year, or leave it out."
                )
            combined[in_year] *= checked(f"year_weights.{year}", weight, Fraction)
        return self.replace(weights=combined)

    def name_cells(self, chosen: Mask, most: int = 3) -> str:
        """Cells for a message: ``age 60 in 2019, age 61 in 2019 and 4 more cells``."""
        joint = "in" if self.axis == "year" else "at duration"
        first = zip(self.age[chosen][:most], self.time[chosen][:most], strict=True)
        listed = ", ".join(f"age {age:g} {joint} {time:g}" for age, time in first)
        others = int(chosen.sum()) - most
        return f"{listed} and {others:,} more" if others > 0 else listed

    def _check_axes(self) -> None:
        if not len(self):
            raise InvalidInput("A surface needs cells, and there are none.")
        if not (np.isfinite(self.age) & np.isfinite(self.time)).all():
            raise InvalidInput(f"An age or a {self.axis} is missing or infinite. Correct that cell, or leave it out.")
        self._refuse(self.age < 0, "the age is negative")
        self._refuse((self.time < 0) | (self.time % 1 != 0), f"the {self.axis} is not a whole number, 0 or more")
        repeated = (np.diff(self.age) == 0) & (np.diff(self.time) == 0)
        self._refuse(np.r_[False, repeated], "the cell appears twice", "Add the two together")
        if self.width is not None:
            self._refuse(~(self.width > 0), "the age group's width is not positive")
            changes = (np.diff(self.age) == 0) & (self.width[1:] != self.width[:-1])
            self._refuse(np.r_[False, changes], f"the age group's width differs from that in another {self.axis}")
            overlaps = (np.diff(self.age) > 0) & ((self.age + self.width)[:-1] > self.age[1:] + 1e-9)
            self._refuse(np.r_[overlaps, False], "the age group overlaps the next")
        if not self.grouped:
            years_on = self.age - self.age[0]
            uneven = np.abs(years_on - np.rint(years_on)) > 1e-9
            self._refuse(uneven, "the age is not a whole number of years after the youngest")
        rows = np.unique(self.age).size if self.grouped else int(np.ptp(self.age)) + 1
        columns = int(np.ptp(self.time)) + 1
        if rows * columns > MAX_CELLS or max(rows, columns) > MAX_SIDE:
            raise InvalidInput(
                f"{rows:,} ages by {columns:,} {self.axis}s is over the limit of {MAX_CELLS:,} cells, with at most "
                f"{MAX_SIDE} on either axis. Select a range of ages or of {self.axis}s."
            )

    def _check_values(self) -> None:
        if self.deaths is not None and self.exposure is not None:
            for name, values in (("deaths", self.deaths), ("exposure", self.exposure)):
                self._refuse(~np.isfinite(values), f"{name} is missing or infinite")
                self._refuse(values < 0, f"{name} is negative")
            self._refuse((self.deaths > 0) & (self.exposure == 0), "there are deaths but no exposure")
            if self.amount_per_life is not None:
                is_money = np.isfinite(self.amount_per_life) & (self.amount_per_life > 0)
                self._refuse((self.exposure > 0) & ~is_money, "amount_per_life is not a positive number")
        self._refuse((self.crude < 0) | np.isinf(self.crude), "the rate is negative or infinite")
        if self.exposure_type == "initial":
            self._refuse(
                self.crude > 1,
                "deaths exceed initial exposure, or a probability exceeds 1",
                "If these are central rates, set exposure_type to central. Otherwise correct the cell",
            )
        if self.weights is not None:
            self._refuse(~((self.weights >= 0) & (self.weights <= 1)), "the weight is not between 0 and 1")
        ages, times = (np.unique(axis[self.observed]).size for axis in (self.age, self.time))
        fewest_times = FEWEST if self.axis == "year" else _FEWEST_DURATIONS
        if ages < FEWEST or times < fewest_times:
            raise InvalidInput(
                f"A surface needs data at {FEWEST} ages and {fewest_times} {self.axis}s or more, and there are {ages} "
                f"and {times}. Select more, or graduate the rates by age alone."
            )

    def _refuse(self, wrong: Mask, cause: str, cure: str = "Correct the cell") -> None:
        if wrong.any():
            raise InvalidInput(f"At {self.name_cells(wrong)}, {cause}. {cure}, or leave it out.")


def _column(name: str, values: ArrayLike, size: int) -> Floats:
    column = as_column(name, values, None)
    if column.size != size:
        raise InvalidInput(f"{name} has {column.size} values and age has {size}. Give one of each for each cell.")
    return column
