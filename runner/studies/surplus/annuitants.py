"""``company=annuitants``, with its table of ages, lives and amounts read from a file if one is named."""

import dataclasses
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from methods import cashflow
from methods.errors import InvalidInput
from methods.notices import key
from methods.settings import Settings
from runner.datasets.loaded import Loaded
from runner.reading.account import Account, digest
from runner.reading.cells.labels import is_total
from runner.reading.cells.numbers import NumberColumn, is_number
from runner.reading.formats.containers import open_sheets
from runner.reading.keys import FileKeys, Name, named_for
from runner.reading.sheet import Sheet, find_name, fold
from runner.studies.base import Setup
from runner.studies.surplus.sources import HEADING_ROWS

_HEADINGS = {
    "age": re.compile(r"(attained |current )?ages?( \(?years\)?)?"),
    "lives": re.compile(r"((number|no\.?) of )?(lives|annuitants|pensioners)|count|number"),
    # A heading such as "total amount" is not among these, since the amount is that of one life.
    "amount": re.compile(
        r"(annual |yearly )?(amounts?|annuity|pension|payment)( per life| each)?( \(?([$£€]|usd)\)?)?"
    ),
}
_OLDEST = 130


@dataclass(frozen=True, kw_only=True, eq=False)
class Block(Loaded):
    """A table of annuitants that has been read."""

    ages: tuple[int, ...]
    lives: tuple[int, ...]
    amounts: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class BlockColumns(Settings):
    """The columns whose headings are not among the usual ones."""

    group: ClassVar[str] = "company.table.columns"
    age: Name | None = None
    lives: Name | None = None
    amount: Name | None = None


@dataclass(frozen=True, kw_only=True)
class BlockFile(FileKeys):
    """Where a table of annuitants is."""

    group: ClassVar[str] = "company.table"
    columns: BlockColumns = field(default_factory=BlockColumns)

    def check(self) -> None:
        if self.column is not None:
            raise InvalidInput(
                f"{key('company.table.column')} has no use. Name the column in {key('company.table.columns.amount')}."
            )

    def load(self, seed: int) -> Block:
        """Read it."""
        with named_for(self):
            return self._read()

    def _read(self) -> Block:
        account = Account()
        sheet, heading_row, columns = self._find(open_sheets(self.required_path(), self, account))
        rows = _data_rows(sheet, heading_row, columns, account)
        ages, lives, amounts = (self._values(sheet, rows, name, column, account) for name, column in columns.items())
        yearly = sum(count * amount for count, amount in zip(lives, amounts, strict=True))
        read = f"{len(rows)} rows, ages {min(ages):g} to {max(ages):g}, {sum(lives):,.0f} lives, {yearly:,.0f} a year"
        return Block(
            label=sheet.file,
            summary="; ".join([f"{sheet.file}: {read}", "each amount is that of one life", *account.notes]) + ".",
            digest=digest(ages, lives, amounts),
            warnings=tuple(account.warnings),
            taken=tuple((name.capitalize(), f"column {column + 1}") for name, column in columns.items()),
            ages=tuple(map(int, ages)),
            lives=tuple(map(int, lives)),
            amounts=tuple(amounts),
        )

    def _find(self, sheets: Sequence[Sheet]) -> tuple[Sheet, int, dict[str, int]]:
        """The one sheet that has the three headings, their row, and their columns."""
        found = []
        for sheet in sheets:
            for row, cells in enumerate(sheet.rows[:HEADING_ROWS]):
                matches = {name: self._matches(name, cells) for name in _HEADINGS}
                if all(len(columns) == 1 for columns in matches.values()):
                    found.append((sheet, row, {name: columns[0] for name, columns in matches.items()}))
                    break
        if len(found) > 1:
            raise InvalidInput(
                f"{sheets[0].file} has annuitants on several sheets. Choose one with {key('company.table.sheet')}."
            )
        if not found or len(set(found[0][2].values())) < len(_HEADINGS):
            raise InvalidInput(
                f"{sheets[0].file} needs a row of headings with one column each for age, lives and amount, the last "
                f"being the yearly annuity of one life. Rename them, or set {key('company.table.columns.age')}, "
                ".lives and .amount to their headings."
            )
        return found[0]

    def _matches(self, name: str, cells: list[str]) -> list[int]:
        if (given := getattr(self.columns, name)) is None:
            return [
                column for column, cell in enumerate(cells) if _HEADINGS[name].fullmatch(fold(cell).replace("_", " "))
            ]
        found = find_name(given, [[cell] for cell in cells])
        return [column for column in found if cells[column] and not is_number(cells[column])]

    def _values(self, sheet: Sheet, rows: list[int], name: str, column: int, account: Account) -> list[float]:
        numbers = NumberColumn.settle(sheet, rows, column, self, account, counts=True)
        values = [numbers.value(row, name) for row in rows]
        for row, value in zip(rows, values, strict=True):
            usable = math.isfinite(value) and value >= 0 and (name == "amount" or value.is_integer())
            if not usable or (name == "age" and value > _OLDEST):
                kinds = {"age": f"a whole number up to {_OLDEST}", "lives": "a whole number", "amount": "a number"}
                raise InvalidInput(
                    f"{sheet.place(row)}: {name} is {sheet.cell(row, column) or 'blank'}. Give {kinds[name]}, "
                    "not below zero, or remove the row."
                )
        return values


def _data_rows(sheet: Sheet, heading_row: int, columns: dict[str, int], account: Account) -> list[int]:
    """The rows below the headings, less blank ones, footnotes, repeated headings and totals."""
    rows, width = [], len(sheet.rows[heading_row])
    for row in range(heading_row + 1, len(sheet.rows)):
        cells = [sheet.cell(row, column) for column in columns.values()]
        if not any(map(is_number, cells)):
            continue
        if any(map(is_total, sheet.rows[row][: columns["age"] + 1])):
            account.note("annuitants_total_left_out", "a row of totals left out")
        elif sheet.delimiter and any(sheet.rows[row][width:]):
            raise InvalidInput(
                f"{sheet.place(row)} has {len(sheet.rows[row])} cells under {width} headings. Correct the row, and "
                "put quotes round any number that holds a comma."
            )
        else:
            rows.append(row)
    if not rows:
        raise InvalidInput(f"{sheet.label} has headings but no annuitants below them. Add a row for each age.")
    return rows


@dataclass(frozen=True, kw_only=True)
class Annuitants(cashflow.Annuitants):
    """The product, and the file that may take the place of its `ages`, `lives` and `amounts`."""

    table: BlockFile = field(default_factory=BlockFile)

    def check(self) -> None:
        super().check()
        usual = cashflow.Annuitants
        if self.table.path and (self.ages, self.lives, self.amounts) != (usual.ages, usual.lives, usual.amounts):
            raise InvalidInput(
                f"{key('company.table.path')} takes the place of {key('company.ages')}, {key('company.lives')} and "
                f"{key('company.amounts')}. Give the file or the lists, not both."
            )


def with_annuitants(setup: Setup) -> Setup:
    """The job with the rows of the file in its company, if it read one."""
    if (block := setup.inputs.get("annuitants")) is None:
        return setup
    rows = {"ages": block.ages, "lives": block.lives, "amounts": block.amounts}
    company = dataclasses.replace(setup.parts["company"], table=BlockFile(), **rows)
    return dataclasses.replace(setup, parts={**setup.parts, "company": company})
