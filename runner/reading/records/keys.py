"""The keys of ``dataset=records``."""

import datetime
import re
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from methods.errors import InvalidInput, NotApplicable
from methods.exposure.calendar import day_number
from methods.exposure.spells import AgeBasis, RateYear
from methods.notices import key
from methods.rates import ExposureType
from methods.settings import Settings
from runner.reading.cells.dates import readings
from runner.reading.cells.labels import parse_year
from runner.reading.keys import FileKeys, Name, several

Status = str | bool | int | float
Window = tuple[int | None, int | None]
"""The first and last days that were asked for."""


@dataclass(frozen=True, kw_only=True)
class RecordColumns(Settings):
    """The columns whose headings are not obvious. `amount` and `id` are used only when they are named."""

    group: ClassVar[str] = "dataset.columns"
    birth: Name | None = None
    entry: Name | None = None
    exit: Name | None = None
    entry_age: Name | None = None
    exit_age: Name | None = None
    follow_up: Name | None = None
    status: Name | None = None
    amount: Name | None = None
    id: Name | None = None


@dataclass(frozen=True, kw_only=True)
class RecordKeys(FileKeys):
    """How to read records, and how to count their time at risk. docs/records.md explains each."""

    columns: RecordColumns = field(default_factory=RecordColumns)
    event: Status | tuple[Status, ...] | None = None
    in_force: Status | tuple[Status, ...] | None = None
    start: str | int | None = None
    end: str | int | None = None
    year: int | str | tuple[int | str, ...] | None = None
    age_basis: AgeBasis = "last"
    rate_year: RateYear | None = None
    exposure_type: ExposureType = "central"
    exit_day: Literal["included", "excluded"] = "included"
    whole_years: bool = False
    age_unit: Literal["years", "months"] = "years"
    follow_up_unit: Literal["years", "months", "days"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    invalid: Literal["refuse", "drop"] = "refuse"
    sex: str | int | None = None
    where: str | tuple[str, ...] | None = None
    by: Name | tuple[Name, ...] | None = None

    def __post_init__(self) -> None:
        for name in ("start", "end"):
            if isinstance(date := getattr(self, name), datetime.date):
                object.__setattr__(self, name, date.isoformat()[:10])
        super().__post_init__()

    def check(self) -> None:
        super().check()
        if self.column is not None:
            raise InvalidInput(
                f"{key('dataset.column')} chooses among a table's columns. For records, use {key('dataset.columns')}."
            )
        if self.whole_years and self.rate_year not in (None, "policy"):
            raise NotApplicable(
                f"{key('dataset.whole_years')}=true studies policy years. Leave out "
                f"{key('dataset.rate_year')}={self.rate_year}."
            )
        first, last = self.window()
        if first is not None and last is not None and first > last:
            raise InvalidInput(
                f"The window ends before it starts. Correct {key('dataset.start')}, {key('dataset.end')} or "
                f"{key('dataset.year')}."
            )

    def window(self) -> Window:
        """The days that `start`, `end` and `year` all allow."""
        firsts = [] if self.start is None else [self._day("start", self.start, "01-01")]
        lasts = [] if self.end is None else [self._day("end", self.end, "12-31")]
        if self.year not in (None, "all"):
            years = self._years()
            firsts.append(self._day("year", years[0], "01-01"))
            lasts.append(self._day("year", years[-1], "12-31"))
        return max(firsts, default=None), min(lasts, default=None)

    def _day(self, name: str, value: str | int, in_a_year: str) -> int:
        """A year alone stands for its day `in_a_year`."""
        text = f"{value}-{in_a_year}" if re.fullmatch(r"\d{4}", str(value)) else str(value)
        found = readings(text)
        dates = {found[self.date_order]} if self.date_order in found else set(found.values())
        if len(dates) != 1 or not names_a_day(text) or not re.search(r"\d{4}", text):
            given = key(f"dataset.{name}")
            raise InvalidInput(f"{given}={value} is not one certain day. Write it as 2019-12-31, or as a year.")
        return day_number(dates.pop())

    def _years(self) -> list[int]:
        years: set[int] = set()
        for item in several(self.year):
            period = parse_year(str(item))
            if period is None:
                raise InvalidInput(f"{key('dataset.year')}={item} is not a year. Write 2019, or 2015-2019.")
            years.update(range(int(period[:4]), int(period[-4:]) + 1))
        if not years or len(years) != max(years) - min(years) + 1:
            raise InvalidInput(
                f"For records, {key('dataset.year')} must be one unbroken run of years, such as 2015-2019."
            )
        return sorted(years)


def names_a_day(date: str) -> bool:
    """False for a date that gives only a month and a year."""
    return len(re.findall(r"\d+|[^\W\d]+", date)) >= 3 or bool(re.search(r"\d{8}", date))
