"""The standard table of a curve or a surface: rates by attained age, or a select table."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from methods.errors import InvalidInput, NotApplicable
from methods.experience import Experience
from methods.notices import Notice, key
from methods.rows import AgeOffset
from methods.surfaces.standard import check_standard
from methods.surfaces.surface import Surface
from runner.datasets.rate_table import Rates, RateTable
from runner.datasets.select_rates import rates_of
from runner.reading.account import RATE_SYMBOL, Account, describe, extent
from runner.reading.cells.headings import says
from runner.reading.cells.numbers import is_number
from runner.reading.formats.containers import Contents, contents_of, open_sheets, sheets_of
from runner.reading.keys import named_for
from runner.reading.sheet import Files, Sheet, fold
from runner.reading.tables.axes.issue_ages import stated_basis, with_issue_ages
from runner.reading.tables.axes.second_axis import Layout, has_durations
from runner.reading.tables.by_surface import read_surface
from runner.reading.tables.layout.blocks import find_blocks
from runner.reading.tables.proposal import proposing
from runner.reading.tables.values.request import Scope

_TITLE_ROWS = 30
_SPELLINGS = {
    "nearest": r"\b(?:anb|nearest (?:birthday|age)|age near(?:est)?)\b",
    "last": r"\b(?:alb|last birthday|age last)\b",
}
_OFFSETS = {"nearest": (0.0, -0.5), "last": (0.5, 0.0)}
"""If the age is taken at issue and the rates are for policy years; and if the age is taken at death."""


@dataclass(frozen=True, kw_only=True)
class StandardTable(RateTable):
    """The table by reference to which a dataset is graduated."""

    group: ClassVar[str] = "dataset.standard"

    age_offset: AgeOffset | None = None
    """The exact age at which its row x begins, less x."""

    def read(self, sheets: Sequence[Sheet], account: Account) -> Rates:
        """In a table by age at issue, a column of ultimate rates is read at the ages that its lives have reached."""
        if not self.names_ultimate or self.labels or self.cells.given or not _is_by_issue_age(sheets, self):
            return super().read(sheets, account)
        whole = replace(self, column=None, columns=replace(self.columns, rate=None))
        with proposing(False):  # No range of ages is that of these rates.
            return _ultimate_rates(_select_table(sheets, whole, account), sheets[0].file, account)

    @property
    def names_ultimate(self) -> bool:
        """Whether the user has asked for a column of ultimate rates."""
        return says("ultimate", str(self.column or self.columns.rate))


def _is_by_issue_age(sheets: Sequence[Sheet], keys: StandardTable) -> bool:
    """Whether this is a select table with no column of the ages reached."""
    blocks = (block for sheet in sheets for block in find_blocks(sheet, keys, Account()))
    return all(stated_basis(block) == "issue" for block in blocks) and has_durations(sheets, keys)


@dataclass(frozen=True, eq=False)
class OpenStandard:
    """A standard table's file. A study that can use select rates opens it before it reads the data."""

    contents: Contents
    sheets: Sequence[Sheet]
    account: Account
    select_table: Surface | None
    """None unless it has select rates, of which the keys choose no one column or issue age."""
    by_duration: bool = False
    """Whether the data prove to have durations, by which to look them up."""

    @classmethod
    def of(cls, keys: StandardTable, *, may_be_select: bool = True) -> "OpenStandard":
        own, is_whole = Account(), may_be_select and keys.issue_age is None and keys.column is None
        with named_for(keys):
            contents = contents_of(keys.required_path(), keys, own)
            sheets = sheets_of(contents, own, whole_select=is_whole)
            is_select = is_whole and has_durations(sheets, keys) and not _chooses_one_column(sheets, keys)
            return cls(contents, sheets, own, _select_table(sheets, keys, own) if is_select else None)

    def placed(self, data: Experience, keys: StandardTable, account: Account, *, basis_is_known: bool) -> Surface:
        """The select table, with the offset that it is taken to have beside these data."""
        assert self.select_table is not None
        table = self.select_table.replace(age_offset=_offset(data, self.sheets, keys, account, basis_is_known))
        _account_for(table, data, self.label, self.account, account)
        return table

    @property
    def label(self) -> str:
        return self.sheets[0].file

    def by_age(self, keys: StandardTable) -> tuple[Sequence[Sheet], Account, Rates]:
        """Of a select table, its ultimate rates. A Society of Actuaries file lists them on their own, at more ages."""
        if self.select_table is None:
            with named_for(keys):
                return self.sheets, self.account, keys.read(self.sheets, self.account)
        own = Account()
        with named_for(keys), contextlib.suppress(InvalidInput):
            sheets = sheets_of(self.contents, own)
            return sheets, own, keys.read(sheets, own)
        return self.sheets, self.account, _ultimate_rates(self.select_table, self.label, self.account)


def _ultimate_rates(table: Surface, label: str, account: Account) -> Rates:
    account.note("ultimate_rates_chosen", "ultimate rates")
    return Rates(label=label, summary="", digest="", table=rates_of(table)[1])


def _chooses_one_column(sheets: Sequence[Sheet], keys: StandardTable) -> bool:
    """Whether the keys pick rates by age alone out of a select table."""
    if keys.columns.rate is None and keys.where is None:
        return False
    try:
        keys.read(sheets, Account())
    except InvalidInput:
        return False
    return True


def curve_with_standard(
    experience: Experience,
    keys: StandardTable,
    account: Account,
    *,
    basis_is_known: bool,
    opened: OpenStandard | None = None,
) -> tuple[Experience, Experience, bool]:
    """The experience with the table's rates at its ages, and the whole table as it was read.

    The third result is whether these are the ultimate rates of a select table, and the keys did not choose them.
    """
    if not experience.single_ages:
        raise NotApplicable(
            "A standard table gives rates at single ages, but these data are in age groups. "
            f"Leave out {key('dataset.standard.path')}, or use data by single age."
        )
    opened = opened or OpenStandard.of(keys, may_be_select=False)
    sheets, own, rates = opened.by_age(keys)
    is_chosen = keys.sheet is not None or keys.names_ultimate
    says_ultimate = any(Notice.of(note).code == "ultimate_rates_chosen" for note in own.notes)
    is_of_select = opened.select_table is not None or (says_ultimate and not is_chosen)
    whole = rates.table.replace(age_offset=keys.age_offset or 0.0)
    if gap := experience.age_offset - _offset(experience, sheets, keys, account, basis_is_known):
        rates = rates.moved(gap)
    experience = experience.replace(standard=rates.for_rows(experience))
    _account_for(whole, experience, rates.label, own, account)
    account.keep(*rates.warnings_at(experience.age[~experience.open_group]))
    return experience, whole, is_of_select


def surface_with_standard(surface: Surface, keys: StandardTable, account: Account, *, basis_is_known: bool) -> Surface:
    """Of a select table, a surface by duration gets the whole, and one by year the rates that a curve would."""
    own, by_duration = Account(), surface.axis == "duration"
    with named_for(keys):
        if by_duration and keys.issue_age is not None:
            raise NotApplicable(f"A surface by duration takes every issue age. Leave out {key('dataset.issue_age')}.")
        sheets = open_sheets(keys.required_path(), keys, own, whole_select=by_duration)
        is_select = by_duration and not keys.names_ultimate and has_durations(sheets, keys)
        table = _select_table(sheets, keys, own) if is_select else _by_age_or_select(sheets, keys, own)
    if isinstance(table, Surface) and not by_duration:
        own.note("standard_read", "its ultimate rates serve in every year")
    table = table.replace(age_offset=_offset(surface, sheets, keys, account, basis_is_known))
    surface = surface.replace(standard=table)
    check_standard(surface, sheets[0].file)
    _account_for(table, surface, sheets[0].file, own, account)
    return surface


def _by_age_or_select(sheets: Sequence[Sheet], keys: StandardTable, account: Account) -> Experience | Surface:
    """The table by age. If it cannot be read so because it is a select table, it is read as one."""
    tried = Account()
    try:
        table = keys.read(sheets, tried).table
    except InvalidInput:
        if has_durations(sheets, keys):
            if keys.column is not None or keys.columns.rate is not None:  # The user wants that column alone.
                raise
            return _select_table(sheets, keys, account)
        has_issue_ages = with_issue_ages(sheets, keys) != keys
        if has_issue_ages and not any(find_blocks(sheet, keys, Account()) for sheet in sheets):
            raise InvalidInput(
                f"{sheets[0].file} has ages at issue, but no durations under a usual heading. Head their column "
                "Duration or Policy year. If the rates are by attained age, head the ages Age."
            ) from None
        raise
    account.keep(*tried.notes, *tried.warnings)
    account.taken += tried.taken
    return table


def _select_table(sheets: Sequence[Sheet], keys: StandardTable, account: Account) -> Surface:
    every_age = Scope(keys, account, lambda age, width: np.ones(age.size, dtype=bool))
    table, label = read_surface(Files(sheets), Layout(by="duration"), every_age), sheets[0].file
    keys.warn_of_counts(table, label, account)
    if table.select_period is None:
        account.warn(
            "standard_no_ultimate",
            f"{label} has no ultimate rates, so at each attained age the rate of its longest duration serves. "
            "If it has them, head their column Ultimate.",
        )
    # How the table closes has no bearing on the rates that are fitted to the data.
    account.notes = [note for note in account.notes if Notice.of(note).code != "closing_q_read"]
    return table


def _account_for(
    table: Experience | Surface, data: Experience | Surface, label: str, own: Account, account: Account
) -> None:
    """Add the table's `own` account to that of the data."""
    kind = RATE_SYMBOL[table.exposure_type]
    read = f"select rates ({kind}), {extent(table)}" if isinstance(table, Surface) else describe(table)
    converted = table.exposure_type != data.exposure_type
    change = f", converted to {RATE_SYMBOL[data.exposure_type]} by q = 1 - exp(-m)" if converted else ""
    account.note("standard_read", f"standard table [{own.summary(label, read).rstrip('.')}]{change}")
    account.keep(*own.warnings)
    account.taken += [(f"Standard table: {what.lower()}", where) for what, where in own.taken]


def _offset(
    data: Experience | Surface, sheets: Sequence[Sheet], keys: StandardTable, account: Account, basis_is_known: bool
) -> float:
    """The offset that the table is taken to have, from which it is moved to the exact ages of the data's rows.

    Where those are not known, because the ages are an office's own labels, it is moved only if its own is given.
    """
    label, setting, offset = sheets[0].file, key("dataset.standard.age_offset"), keys.age_offset or 0.0
    gap = data.age_offset - offset
    if not gap:
        return offset
    if not basis_is_known and keys.age_offset is None:
        account.warn(
            "standard_age_basis",
            f"{label} is taken to count ages as the records' ages at entry do. If it is by exact age instead, it is "
            f"half a year out, which is about 5% of a pensioner's rate: set {setting}=0 to have it moved, or "
            f"{setting}={gap:g} to confirm that it matches.",
        )
        return data.age_offset
    account.note(
        "standard_moved", f"standard table moved by {gap:+g} years to match the data's ages ({setting}={offset:g})"
    )
    basis = _titled_basis(sheets)
    if basis is not None and keys.age_offset not in _OFFSETS[basis]:
        at_issue, at_death = _OFFSETS[basis]
        account.warn(
            "standard_age_basis",
            f"{label} says that it is by age {basis} birthday, but it is moved by {gap:+g} years as if its row x began "
            f"at exact age x{f' {offset:+g}' if offset else ''}. Half a year is about 5% of a pensioner's rate. If it "
            f"counts ages as the data do, set {setting}={data.age_offset:g} to leave it unmoved. Such a table's own "
            f"offset is {at_issue:g} if its ages are taken at issue, and {at_death:g} if at death. "
            "Giving either confirms it.",
        )
    return offset


def _titled_basis(sheets: Sequence[Sheet]) -> str | None:
    """``nearest`` or ``last`` birthday, if the titles, headings or names say one, and the sheets agree."""
    said = {_basis_of(sheet) for sheet in sheets} - {None}
    return said.pop() if len(said) == 1 else None


def _basis_of(sheet: Sheet) -> str | None:
    """From the first line that names one basis. Among figures only a heading of ages counts, as ALB is also Albania."""
    lines = []
    for row in sheet.rows[:_TITLE_ROWS]:
        has_figures = any(map(is_number, row))
        lines.append(" ".join(cell for cell in row if not has_figures or "age" in fold(cell)))
    for line in (*lines, sheet.name, sheet.file):
        words = re.sub(r"[^a-z]+", " ", fold(line))
        named = [basis for basis, spelling in _SPELLINGS.items() if re.search(spelling, words)]
        if len(named) == 1:
            return named[0]
    return None
