"""What a dataset's `load` returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from methods.arrays import Floats
from methods.columns import frozen
from methods.experience import Experience
from methods.surfaces.surface import Surface
from runner.reading.account import Account, Exhibit, digest


@dataclass(frozen=True, kw_only=True, eq=False)
class Loaded:
    """Data that has been read, with an account of the reading."""

    label: str
    """A short name for titles."""
    summary: str
    """One line on what was read: rows, ages, totals, what was left out and what was assumed."""
    digest: str
    """A hash of the values read, so equal data hash equally wherever the file lies."""
    source: str = ""
    """Provenance and repairs."""
    warnings: tuple[str, ...] = ()
    taken: tuple[tuple[str, str], ...] = ()
    """Which columns and rows of a file were taken for what, as pairs such as ``("Deaths", "column 3, 'Dx'")``.

    Empty for data that came from no file or DataFrame.
    """
    exhibits: tuple[Exhibit, ...] = ()
    """Tables for the report, such as the checks of records and the reconciliation of their lives."""
    personal_keys: tuple[str, ...] = ()
    """The keys, such as ``dataset.where``, whose values proved to name a person and are not to be saved."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Mortality(Loaded):
    """Deaths and exposure, or rates, by age."""

    experience: Experience
    true_rate: Floats | None = None
    """The rates that generated the data, where these are invented."""
    standard_table: Experience | None = None
    """The user's whole standard table as it was read, with the ages that the experience lacks."""
    select_table: Surface | None = None
    """The same, if it is a select table whose rates are used. `standard_table` then has its ultimate rates."""
    select_rates_unused: bool = False
    """Whether the standard table has select rates, and its ultimate ones serve without having been chosen."""
    segments: pd.DataFrame | None = None
    """Sums by ``factor``, ``segment`` and ``age``, if a study asked for them: see `runner.datasets.segments`.

    With a `select_table` they are by ``duration`` too, and each has its ``standard`` rate.
    """


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadedSurface(Loaded):
    """Deaths and exposure, or rates, by age and by year or duration."""

    surface: Surface
    true_rate: Floats | None = None
    """The rates that generated each cell's deaths, where these are invented."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Yields(Loaded):
    """An unbroken monthly series, oldest first."""

    months: tuple[str, ...]
    """As ``YYYY-MM``."""
    percent: Floats
    """Bond-equivalent yields, in percent."""

    @staticmethod
    def of(months: Sequence[str], percent: ArrayLike, account: Account, *, label: str, source: str = "") -> "Yields":
        """The series, with the line that says what was read."""
        values = frozen(np.array(percent, dtype=np.float64))
        about = account.about(label, describe_yields(months, values))
        return Yields(**about, digest=digest(months[0], values), source=source, months=tuple(months), percent=values)


def describe_yields(months: Sequence[str], percent: Floats) -> str:
    """The months, and the range of the yields."""
    return f"{len(months)} months, {months[0]} to {months[-1]}, yields {percent.min():.2f}% to {percent.max():.2f}%"
