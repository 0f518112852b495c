"""Finding a table by date in a file, and the tenor wanted in it."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account, listed
from runner.reading.cells.dates import from_serial, month_number, readings
from runner.reading.cells.headings import words
from runner.reading.cells.labels import is_total
from runner.reading.cells.numbers import is_number
from runner.reading.keys import Name
from runner.reading.sheet import Sheet, find_name, fold, override

_TENOR = re.compile(r"(\d+(?:\.\d+)?)[ _-]?(?:(y)(?:rs?|ears?)?|(m)(?:os?|onths?)?)\b")


@dataclass(frozen=True)
class DatedTable:
    """The rows of a sheet that have a date."""

    sheet: Sheet
    rows: list[int]
    date_columns: list[int]
    dates: list[str]
    headings: dict[int, list[str]]
    """The lines above each column that is not the date, from the top down."""

    def name(self, column: int) -> str:
        """The heading nearest to the figures."""
        return (self.headings[column] or [f"column {column + 1}"])[-1]

    def choose(self, wanted: Name | None) -> int:
        """The column of yields: the only one, or that with the wanted heading, tenor or position."""
        filled = [c for c in self.headings if any(is_number(self.sheet.cell(row, c)) for row in self.rows)]
        found = filled
        if wanted is not None:
            tenors = {c: tenor_months(" ".join(lines)) for c, lines in self.headings.items()}
            names = [self.headings.get(c, []) for c in range(max(self.headings, default=0) + 1)]
            found = find_name(str(wanted), names)
            if not found and any(tenors.values()):
                tenor = tenor_months(f"{wanted} y" if isinstance(wanted, int) else wanted)
                found = [c for c in tenors if tenor and tenors[c] == tenor]
            elif not found:
                found = [c for c in find_name(wanted, names) if c in self.headings]
        if len(found) == 1:
            return found[0]
        if not filled:
            raise InvalidInput(f"{self.sheet.label} has dates but no numbers beside them. Download it again.")
        cause = "has several columns" if found else f"has no column {wanted!r}"
        options = [column for column in found or filled if not self.holds_no_yields(column)] or found or filled
        likeliest = max(options, key=self._likelihood)
        example = f", as in {override(key('dataset.column'), self.name(likeliest))}"
        if self.holds_no_yields(likeliest):
            example = ", if one of them is a yield"
        raise InvalidInput(
            f"{self.sheet.label} {cause}. Set {key('dataset.column')} to one of "
            f"{listed(map(self.name, options), 20)}{example}."
        )

    def holds_no_yields(self, column: int) -> bool:
        """Whether the heading is that of a change, a volume or the like."""
        name = words(self.name(column))
        last_word = name.rpartition(" ")[2]
        # An index that is a rate, such as an overnight index average, is a yield.
        is_code = vocabulary.mentions("headings.code", last_word if vocabulary.mentions("yields.level", name) else name)
        return vocabulary.mentions("yields.never", name) or is_code

    def _likelihood(self, column: int) -> tuple[float, bool, bool]:
        """A study wants the longest tenor, and the day's closing yield rather than its first or highest."""
        name = words(self.name(column))
        tenor = tenor_months(" ".join(self.headings[column])) or tenor_months(f"{name} y")  # FRED's DGS30 names no unit
        return tenor or 0, not vocabulary.mentions("yields.in_the_day", name), vocabulary.mentions("yields.level", name)


def _heads_dates(cell: str) -> bool:
    return vocabulary.means("dates.heading", words(cell))


def tenor_months(text: str) -> float | None:
    """The tenor that a heading such as ``30 Yr`` or ``3m`` names, in months."""
    match = _TENOR.search(fold(text))
    return float(match[1]) * (12 if match[2] else 1) if match else None


def find_dated_table(sheets: Sequence[Sheet], date_column: Name | None, account: Account) -> DatedTable:
    """The one sheet with a column of dates."""
    found = [(sheet, *dated) for sheet in sheets if (dated := _date_cells(sheet, date_column))]
    if not any(is_number(cell) for sheet in sheets for row in sheet.rows for cell in row):
        raise InvalidInput(f"{sheets[0].file} has no data rows: no figures follow its headings. Download it again.")
    if not found:
        raise InvalidInput(
            f"{sheets[0].file} has no column of dates such as 2020-03-09, 03/09/2020 or 2020-03 beside a column of "
            f"yields. Set {key('dataset.date_column')} to its heading or position, or rewrite the dates."
        )
    if len(found) > 1:
        names = [sheet.name for sheet, *_ in found]
        raise InvalidInput(
            f"{sheets[0].file} has dates on several sheets: {listed(names)}. "
            f"Choose one, as in {override(key('dataset.sheet'), names[0])}."
        )
    sheet, columns, cells = found[0]
    rows = [row for row, cell in enumerate(cells) if readings(cell)]
    # A date in a title, such as the day of the download, comes before the heading.
    top = [row for row, line in enumerate(sheet.rows[:300]) if sum(map(bool, line)) > 1 and row not in rows[:300]]
    figures = next((r for r in rows if any(is_number(c) for i, c in enumerate(sheet.rows[r]) if i not in columns)), 0)
    above = [row for row in top if row < figures and not re.match(r"\d", cells[row])]
    start = above[-1] + 1 if above else 0
    rows = [row for row in rows if row >= start]
    width = len(sheet.rows[above[-1]]) if above else len(sheet.rows[figures])
    for row in range(start, len(cells)):
        _check_row(sheet, row, cells[row], width, inside=row < rows[-1], account=account)
    lines = [row for row in above[-8:] if len(sheet.rows[row]) >= width]
    width = max(width, *(len(sheet.rows[row]) for row in rows)) if not sheet.delimiter else width
    headings = {c: [sheet.cell(r, c) for r in lines if sheet.cell(r, c)] for c in range(width) if c not in columns}
    return DatedTable(sheet, rows, columns, [cells[row] for row in rows], headings)


def _check_row(sheet: Sheet, row: int, date: str, width: int, *, inside: bool, account: Account) -> None:
    cells = sheet.rows[row]
    if readings(date):
        if sheet.delimiter and any(map(is_number, cells[width:])):
            raise InvalidInput(
                f"{sheet.place(row)} has {len(cells)} cells under {width} headings, so its yields cannot be placed. "
                "Correct the row; downloads of different years have different tenors."
            )
        if sheet.delimiter and 1 < len(cells) < width:
            account.warn(
                "short_rows", f"{sheet.label} has rows with fewer cells than headings. Check that no tenor has moved."
            )
    elif any(map(is_number, cells)) and not date.startswith("#") and sum(map(bool, cells)) > (not inside):
        if not is_total(date) and (inside or re.fullmatch(r"\d[\d/.-]{5,}", date)):
            raise InvalidInput(f"{sheet.place(row)}: {date[:40]!r} is not a date. Correct or delete the row.")
        account.note("totals_left_out", "left out totals or notes without a date")
    elif inside and _heads_dates(date) and not any(cells == line for line in sheet.rows[:row]):
        raise InvalidInput(f"{sheet.place(row)}: the headings change here. Give all rows the same columns.")


def _date_cells(sheet: Sheet, wanted: Name | None) -> tuple[list[int], list[str]] | None:
    """The columns that hold the date, and each row's date as text."""
    head, every = sheet.rows[:300], range(len(sheet.rows))
    for line in head if wanted is None else ():
        names = [words(cell) for cell in line]
        if {"year", "month"} <= set(names) and "date" not in names:
            columns = [names.index(name) for name in ("year", "month", "day") if name in names]
            parts = ([sheet.cell(row, column) for column in columns] for row in every)
            joined = ["-".join(str(month_number(p) or p) for p in part).strip("-") for part in parts]
            if sum(bool(readings(cell)) for cell in joined) > 1:
                return columns, joined
    options = []
    for column in range(min(max(map(len, head), default=0), 200)):
        cells = [sheet.cell(row, column) for row in range(len(head))]
        named = any(_heads_dates(cell) for cell in cells if not is_number(cell))
        if wanted is not None:
            named = wanted == column + 1 or bool(find_name(str(wanted), [[c] for c in cells if not is_number(c)]))
        dates = {
            cell for cell in ((from_serial(cell, sheet.epoch) for cell in cells) if named else cells) if readings(cell)
        }
        if len(dates) > 1 and (named or wanted is None) and any(is_number(c) for row in head for c in row):
            options.append((named, len(dates) > len(head) / 2, -column))
    if not options:
        return None
    named, _, column = max(options)
    cells = [sheet.cell(row, -column) for row in every]
    return [-column], [from_serial(cell, sheet.epoch) for cell in cells] if named else cells


def shifted_rows(curve: Floats) -> list[range]:
    """Runs of rows whose tenors sit one column to the left.

    `curve` is (dates, tenors) in date order. A download that lacks a tenor, pasted under another's headings, leaves
    the last column empty; and at the seam each yield continues its right-hand neighbour's and not its own. A tenor
    that really was discontinued leaves the other columns continuous.
    """
    quoted = np.flatnonzero(np.isfinite(curve).any(axis=1))
    runs = [list(run) for _, run in itertools.groupby(quoted, key=lambda row: np.isnan(curve[row, -1]))]
    found = []
    for before, after in itertools.pairwise(runs):
        short, seam = (
            (before, (before[-1], after[0])) if np.isnan(curve[before[0], -1]) else (after, (after[0], before[-1]))
        )
        moved, sound = curve[seam[0], :-1], curve[seam[1]]
        stay, move = np.abs(moved - sound[:-1]), np.abs(moved - sound[1:])
        gain = np.cumsum(np.nan_to_num(stay - move)[::-1])[::-1]
        first = int(gain.argmax())
        if np.isfinite((stay - move)[first:]).sum() >= 3 and np.nansum(move[first:]) < np.nansum(stay[first:]) / 2:
            found.append(range(short[0], short[-1] + 1))
    return found
