"""The standard table of a surface: rates by attained age, or a select table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from methods.errors import InvalidInput, NotApplicable
from methods.experience import Experience
from methods.surfaces.standard import check_standard
from methods.surfaces.surface import Surface
from runner.datasets.age_basis import doubts_on_moving, titled_basis
from runner.datasets.rate_table import StandardTable
from runner.reading.account import RATE_SYMBOL, Account
from runner.reading.formats.containers import open_sheets
from runner.reading.sheet import Sheet
from runner.reading.tables.axes.duration_columns import across_the_top, duration_columns, in_titles
from runner.reading.tables.axes.issue_ages import with_issue_ages
from runner.reading.tables.axes.second_axis import Layout
from runner.reading.tables.by_surface import SurfaceReader
from runner.reading.tables.layout.blocks import find_blocks
from runner.reading.tables.layout.finding import find_series

_OF_THE_DATA_ALONE = re.compile(r" \(otherwise set study\.select_ages=attained\)| Set study\.select_ages.*")
"""Advice from the reader of surfaces on a key that does not reach a standard table."""


@dataclass(frozen=True, kw_only=True)
class _SelectTable(StandardTable):
    whole_select_table: ClassVar[bool] = True


def with_standard(surface: Surface, keys: StandardTable, account: Account, *, basis_is_known: bool) -> Surface:
    """The surface with the user's table, whose reading is added to `account`.

    The table is moved to the exact ages at which the surface's rows begin. Where those are not known, because the
    ages are an office's own labels, it is moved only if its own ``age_offset`` is given.
    """
    own = Account()
    sheets = _opened(keys, surface.axis, own)
    table, label, summary = _read(sheets, keys, surface.axis, own)
    offset = keys.age_offset or 0.0
    gap = surface.age_offset - offset
    if gap and (basis_is_known or keys.age_offset is not None):
        account.note(
            f"standard table moved by {gap:+g} years to match the data's ages ({keys.group}.age_offset={offset:g})"
        )
        account.warnings += doubts_on_moving(label, titled_basis(sheets), keys.age_offset, surface.age_offset)
    elif gap:
        offset = surface.age_offset
        account.warn(
            f"{label} is taken to count ages as the records' ages at entry do. If it is by exact age instead, set "
            f"{keys.group}.age_offset=0 to have it moved, or {keys.group}.age_offset={offset:g} to confirm that it "
            "matches."
        )
    surface = surface.replace(standard=table.replace(age_offset=offset))
    check_standard(surface, label)

    converted = table.exposure_type != surface.exposure_type
    change = f", converted to {RATE_SYMBOL[surface.exposure_type]} by q = 1 - exp(-m)" if converted else ""
    account.note(f"standard table [{summary}]{change}")
    account.warnings += own.warnings
    account.taken += [(f"Standard table: {what.lower()}", where) for what, where in own.taken]
    return surface


def _opened(keys: StandardTable, axis: str, account: Account) -> list[Sheet]:
    """Of an SOA select table, a surface by duration gets the whole, and one by year the rates that a curve would."""
    if axis == "duration":
        if keys.issue_age is not None:
            raise NotApplicable(f"A surface by duration takes every issue age. Leave out {keys.group}.issue_age.")
        keys = _SelectTable(**vars(keys))
    return open_sheets(keys.required_path(), keys, account)


def _read(
    sheets: Sequence[Sheet], keys: StandardTable, axis: str, account: Account
) -> tuple[Experience | Surface, str, str]:
    """The table, its file's name, and a line on what was read.

    By year it is read as a curve's standard is. If that fails because it is a select table, it is read as one.
    """
    if axis == "duration" and _has_durations(sheets, keys):
        return _select_table(sheets, keys, account)
    try:
        rates = keys.load(0)
    except InvalidInput:
        if _has_durations(sheets, keys):
            if keys.column is not None or keys.columns.rate is not None:  # The user wants that column alone.
                raise
            table, label, summary = _select_table(sheets, keys, account)
            return table, label, f"{summary}; its ultimate rates serve in every year"
        if _lacks_attained_ages(sheets, keys):
            raise InvalidInput(
                f"{sheets[0].file} has ages at issue, but no durations under a usual heading. Head their column "
                "Duration or Policy year. If the rates are by attained age, head the ages Age."
            ) from None
        raise
    account.warnings[:], account.taken[:] = rates.warnings, rates.taken
    return rates.table, rates.label, rates.summary.rstrip(".")


def _has_durations(sheets: Sequence[Sheet], keys: StandardTable) -> bool:
    found = find_series(sheets, with_issue_ages(sheets, keys), Account())
    in_a_column = any(duration_columns(series.block) for series in found)
    return bool(in_a_column or across_the_top(found, Account()) or in_titles(found))


def _lacks_attained_ages(sheets: Sequence[Sheet], keys: StandardTable) -> bool:
    """Whether its only ages are those at issue."""
    if with_issue_ages(sheets, keys) == keys:
        return False
    return not any(find_blocks(sheet, keys, Account()) for sheet in sheets)


def _select_table(sheets: Sequence[Sheet], keys: StandardTable, account: Account) -> tuple[Surface, str, str]:
    reader = SurfaceReader(keys, Layout(by="duration"), account, lambda age, width: np.ones(age.size, dtype=bool))
    table, label = reader.read(sheets), sheets[0].file
    if table.has_deaths:
        account.warn(f"{label} holds deaths and exposure, so its crude rates serve as {keys.group}.")
    if table.select_period is None:
        account.warn(
            f"{label} has no ultimate rates, so at each attained age the rate of its longest duration serves. "
            "If it has them, head their column Ultimate."
        )
    cure = " Head its column of ages Issue age or Attained age."
    account.warnings[:] = [_OF_THE_DATA_ALONE.sub(cure, warning) for warning in account.warnings]
    notes = [_OF_THE_DATA_ALONE.sub("", note) for note in account.notes if not note.startswith("q = 1")]
    extent = repr(table).removeprefix("Surface of ").replace(":", ",")
    kind = RATE_SYMBOL[table.exposure_type]
    return table, label, "; ".join([f"{label}: select rates ({kind}), {extent}", *notes])
