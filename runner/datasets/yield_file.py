"""``dataset=yield_file``: a user's daily or monthly yields."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from methods.errors import InvalidInput
from methods.notices import key
from runner.datasets.loaded import Yields
from runner.datasets.yield_curve import columns_by_maturity, joined
from runner.reading.account import Account, listed, numbered
from runner.reading.cells.dates import read_dates
from runner.reading.cells.numbers import NumberColumn
from runner.reading.formats.containers import frame_sheet, open_sheets
from runner.reading.keys import FileKeys, Name
from runner.reading.sheet import Sheet, fold
from runner.reading.yields import DatedTable, find_dated_table, shifted_rows

_MONTH = np.timedelta64(1, "M")
_PER_PERCENT = {"percent": 1, "fraction": 0.01, "basis_points": 100}
_IN_PERCENT = re.compile(r"%|percent|\bd?gs\d|\briflg|\b\d+ (mo|yr)\b")
_ON_DISCOUNT = re.compile(r"discount|\bdtb\d|\btb\d+(ms|yr|wk)")
_QUOTES_USED = {"mean": slice(None), "first": slice(1), "last": slice(-1, None)}

Quotes = dict[datetime.date, float]


@dataclass(frozen=True, kw_only=True)
class YieldFile(FileKeys):
    """Where the file is, which tenors and dates are meant, and how days become months."""

    column: Name | tuple[Name, ...] | None = None  # type: ignore[assignment]
    start: str | int | None = None
    end: str | int | None = None
    date_column: Name | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    unit: Literal["percent", "fraction", "basis_points"] | None = None
    monthly: Literal["mean", "first", "last"] = "mean"
    gaps: Literal["refuse", "interpolate"] = "refuse"

    def check(self) -> None:
        if self.column == ():
            raise InvalidInput(
                f"{key('dataset.column')} is an empty list. Name one maturity or more, as in [1y,5y,30y]."
            )
        for name, value in (("start", self.start), ("end", self.end)):
            if value is not None and not re.fullmatch(r"\d{4}(-(0[1-9]|1[0-2])(-(0[1-9]|[12]\d|3[01]))?)?", str(value)):
                raise InvalidInput(f"{key(f'dataset.{name}')}={value!r} is not valid: use 1990, 1990-06 or 1990-06-30.")

    def load(self, seed: int) -> Yields:
        """Read it."""
        account = Account()
        return self.read(open_sheets(self.required_path(), self, account), account)

    def read_frame(self, frame: pd.DataFrame) -> Yields:
        """Read a DataFrame in place of `path`."""
        return self.read([frame_sheet("data", frame)], Account())

    def read(self, sheets: Sequence[Sheet], account: Account) -> Yields:
        """Read sheets that are already open, in place of `path`."""
        table = find_dated_table(sheets, self.date_column, account)
        wanted = self.column if isinstance(self.column, tuple) else [self.column]
        if len(wanted) == 1:
            column = table.choose(wanted[0])
            return self._read_column(table, column, [column], account)
        columns = columns_by_maturity(table, [name for name in wanted if name is not None])
        used = list(columns.values())
        series = {years: self._read_column(table, column, used, account) for years, column in columns.items()}
        return joined(series, account)

    def _read_column(self, table: DatedTable, column: int, used: list[int], account: Account) -> Yields:
        """One maturity, of the columns that are `used`."""
        file = table.sheet.file
        account.note("columns_read", f"column {table.name(column)!r}")
        if table.holds_no_yields(column):
            account.warn(
                "column_not_yields",
                f"{table.name(column)!r} seems to hold changes or the like, but is used as the yield.",
            )
        dates = read_dates(table.dates, self.date_order, lambda i: table.sheet.place(table.rows[i]), account)
        dated = sorted(zip(dates, table.rows, strict=True))
        self._refuse_shifted(table, dated)
        wanted = [(date, row) for date, row in dated if self._in_range(date)]
        if len(wanted) < len(dated):
            account.note("dates_left_out", f"left out {len(dated) - len(wanted):,} rows outside the chosen dates")
        quotes = self._quotes(table, column, wanted, account)
        _take(table, column, used, [row for _, row in wanted], account)
        if spikes := _spikes(quotes):
            account.warn(
                "yield_spikes",
                f"{file} has yields far from those on both sides: {listed(spikes, 6)}. They are used as they stand. "
                "If one is a slip, or a zero that means missing, correct it or leave it blank.",
            )
        by_month = self._monthly(quotes, account)
        if len(by_month) < 3:
            raise InvalidInput(
                f"{file} has yields under {table.name(column)!r} in {len(by_month)} of the chosen months, and a study "
                f"needs 3 or more. Its dates run from {dated[0][0]} to {dated[-1][0]}: "
                f"check {key('dataset.column')}, {key('dataset.start')} and {key('dataset.end')}."
            )
        months = np.arange(min(by_month), max(by_month) + _MONTH, _MONTH)
        if empty := sorted({np.datetime64(date, "M") for date, _ in wanted} - set(months)):
            account.note("dates_left_out", f"left out {_month_spans(empty)} (no yields)")
            account.warn(
                "months_without_yields",
                f"{file} has rows for {_month_spans(empty)}, but no yields there under {table.name(column)!r}.",
            )
        if (self.start and str(months[0])[: len(str(self.start))] > str(self.start)) or (
            self.end and str(months[-1]) < str(self.end)[:7]
        ):
            account.warn("dates_not_covered", f"{file} covers only {months[0]} to {months[-1]} of the dates asked for.")
        if gaps := [month for month in months if month not in by_month]:
            self._account_for_gaps(file, gaps, account)
        percent = np.interp(months.astype(int), np.array(list(by_month)).astype(int), list(by_month.values()))
        return Yields.of(list(map(str, months)), percent, account, label=file, source=f"Read from {file}.")

    def _in_range(self, date: datetime.date) -> bool:
        start, end = str(self.start or ""), str(self.end or "")
        return date.isoformat() >= start and date.isoformat()[: len(end)] <= end

    def _refuse_shifted(self, table: DatedTable, dated: list[tuple[datetime.date, int]]) -> None:
        columns = [c for c, lines in table.headings.items() if lines]
        if len(columns) < 4:
            return
        cells = ([table.sheet.cell(row, c).replace(",", ".") for c in columns] for _, row in dated)
        curve = np.array([[float(c) if re.fullmatch(r"-?\d*\.?\d+", c) else np.nan for c in row] for row in cells])
        for run in shifted_rows(curve):
            if any(self._in_range(dated[i][0]) for i in run):
                (start, row), (end, _) = dated[run[0]], dated[run[-1]]
                cure = f"{key('dataset.end')}={np.datetime64(start, 'M') - _MONTH}"
                if run[-1] < len(dated) - 1:
                    cure = f"{key('dataset.start')}={np.datetime64(end, 'M') + _MONTH}"
                raise InvalidInput(
                    f"{table.sheet.place(row)}: the {len(run)} rows from {start} to {end} seem shifted one column to "
                    f"the left: {table.name(columns[-1])!r} is empty, and the tenors before it hold their neighbours' "
                    f"yields. Insert the missing cell, or leave those rows out with {cure}."
                )

    def _quotes(
        self, table: DatedTable, column: int, wanted: list[tuple[datetime.date, int]], account: Account
    ) -> Quotes:
        """The yield in percent on each date that has one."""
        sheet, about = table.sheet, fold(" ".join(table.headings[column]))
        numbers = NumberColumn.settle(sheet, table.rows, column, self, account)
        unit = self.unit or ("basis_points" if re.search(r"\bbps?\b|basis points", about) else "percent")
        quotes: Quotes = {}
        blank, signed = 0, False
        for date, row in wanted:
            # A cell with its own percent sign is read as a fraction, whatever the column's unit.
            value = round(100 * numbers.value(row, str(date), per=100 * _PER_PERCENT[unit]), 12)
            signed = signed or "%" in sheet.cell(row, column)
            if np.isnan(value):
                blank += 1
            elif not -10 < value < 100:
                raise InvalidInput(
                    f"{sheet.place(row)} ({date}): {value:g}% is not a possible yield. Correct it, leave it blank if "
                    f"it is missing, or set {key('dataset.unit')} or {key('dataset.column')}."
                )
            elif quotes.setdefault(date, value) != value:
                raise InvalidInput(
                    f"{sheet.place(row)}: {date} appears twice, with {quotes[date]:g} and {value:g}. "
                    "Keep one row a date."
                )
        if blank:
            account.note("dates_left_out", f"{blank:,} of {len(wanted):,} rows have no yield")
        if repeats := len(wanted) - blank - len(quotes):
            account.note("dates_left_out", f"{repeats:,} repeated rows counted once")
        if self.unit is None and not signed and not _IN_PERCENT.search(about):
            if quotes and max(map(abs, quotes.values())) < 0.25:
                raise InvalidInput(
                    f"{sheet.label}: every yield is below 0.25, so {max(quotes.values()):g} could be a fraction or a "
                    f"percentage. Set {key('dataset.unit')}=fraction or {key('dataset.unit')}=percent."
                )
            account.note(
                "unit_assumed",
                f"yields assumed bond-equivalent, in {unit.replace('_', ' ')} (see {key('dataset.unit')})",
            )
        if _ON_DISCOUNT.search(about):
            account.warn(
                "discount_rate",
                f"{table.name(column)!r} seems to be a discount rate, but is used as a bond-equivalent yield.",
            )
        return quotes

    def _monthly(self, quotes: Quotes, account: Account) -> dict[np.datetime64, float]:
        days = defaultdict(list)
        for date, value in quotes.items():
            days[np.datetime64(date, "M")].append(value)
        if len(days) < len(quotes):
            account.note(
                "monthly_quotes",
                f"each month is the {self.monthly} of its quotes ({len(quotes):,} in all; see "
                f"{key('dataset.monthly')})",
            )
            usual = np.median([len(values) for values in days.values()])
            if partial := [f"{month} has {len(values)}" for month, values in days.items() if len(values) < 0.7 * usual]:
                account.note(
                    "monthly_quotes", f"partial months, against the usual {usual:g} quotes: {listed(partial, 6)}"
                )
        return {month: float(np.mean(values[_QUOTES_USED[self.monthly]])) for month, values in days.items()}

    def _account_for_gaps(self, file: str, gaps: list[np.datetime64], account: Account) -> None:
        gap = f"{file} has no yields for {_month_spans(gaps)} ({len(gaps)} month{'s' * (len(gaps) > 1)})"
        if self.gaps == "refuse":
            raise InvalidInput(
                f"{gap}, and a study needs an unbroken monthly series. Stop before the gap with "
                f"{key('dataset.end')}={gaps[0] - _MONTH}, begin after it with "
                f"{key('dataset.start')}={gaps[-1] + _MONTH}, or draw a straight line across it with "
                f"{key('dataset.gaps')}=interpolate."
            )
        account.note("gaps_filled", f"{_month_spans(gaps)} interpolated")
        account.warn("yields_interpolated", f"{gap}. They are interpolated, which understates how much yields move.")


def _take(table: DatedTable, column: int, columns_used: list[int], rows: list[int], account: Account) -> None:
    """Say which columns and rows were taken for what."""
    sheet = table.sheet
    on_sheet = f" on sheet {sheet.name}" if sheet.name else ""
    account.take("Dates", numbered("column", (index + 1 for index in table.date_columns)))
    used = numbered(sheet.unit, map(sheet.number, rows))
    account.take("Yields", f"column {column + 1} ({table.name(column)}), {used}{on_sheet}")
    if outside := set(table.rows) - set(rows):
        account.take("Left out", f"{numbered(sheet.unit, map(sheet.number, outside))}: outside the chosen dates")
    if others := [other for other, lines in table.headings.items() if lines and other not in columns_used]:
        account.take("Not used", listed((f"column {other + 1} ({table.name(other)})" for other in others), most=8))


def _spikes(quotes: Quotes) -> list[str]:
    """Quotes that leap and come straight back, by over a point and ten times the usual move."""
    dates, moves = list(quotes), np.diff(list(quotes.values()))
    large = np.abs(moves) > max(1, 10 * float(np.median(np.abs(moves)))) if moves.size else moves.astype(bool)
    turns = np.flatnonzero(large[:-1] & large[1:] & (moves[:-1] * moves[1:] < 0)) + 1
    return [f"{quotes[dates[i]]:g}% on {dates[i]}" for i in turns]


def _month_spans(months: Sequence[np.datetime64]) -> str:
    ordered = np.array(months)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered).astype(int) != 1) + 1)
    return listed((str(run[0]) if run.size == 1 else f"{run[0]} to {run[-1]}" for run in runs), most=6)
