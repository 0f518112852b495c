"""From a file's sheets to a surface: each year or duration is read as a table by age, and none is pooled."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.notices import advice, has_key, key
from methods.rates import ExposureType
from methods.surfaces.surface import Surface
from runner.reading.account import Account, has_figures, listed
from runner.reading.keys import TableKeys
from runner.reading.ranges import layout_refusal
from runner.reading.sheet import Files, Sheet
from runner.reading.tables.axes.durations import Selection
from runner.reading.tables.axes.issue_ages import with_issue_ages
from runner.reading.tables.axes.life_tables import without_closing
from runner.reading.tables.axes.second_axis import Divided, Layout, divide
from runner.reading.tables.axes.years import years_override
from runner.reading.tables.by_slice import read_slices
from runner.reading.tables.checks import surfaces
from runner.reading.tables.checks.plausibility import like_money
from runner.reading.tables.choice.amounts import choose_money
from runner.reading.tables.choice.matching import HMD_TITLE
from runner.reading.tables.choice.selection import series_of
from runner.reading.tables.layout.stated import without_guessing_keys
from runner.reading.tables.one_table import Sides
from runner.reading.tables.proposal import propose
from runner.reading.tables.values.effective_lives import in_effective_lives, with_squares
from runner.reading.tables.values.request import Scope
from runner.reading.tables.values.surface_cells import Tables, at_issue_ages, in_shared_groups


def read_surface(files: Files, layout: Layout, scope: Scope, amounts: bool | None = None) -> Surface:
    """The surface by lives or by amounts, with whatever is assumed, warned of or left out added to the account."""
    idle = [] if layout.axis_column is None else ["study.axis_column"]
    scope = dataclasses.replace(scope, keys=without_guessing_keys(scope.keys, scope.account, idle))
    surface, selection, sides = _read(files, layout, scope, amounts)
    file = files.label
    ages_assumed = selection is not None and selection.assumed
    ultimate_by_row = selection is not None and selection.period is not None and not selection.years_since_issue
    warnings = surfaces.implausible(surface, ages_assumed=ages_assumed, ultimate_by_row=ultimate_by_row)
    scope.account.keep_for(file, warnings)
    if amounts is None and has_key("dataset.amounts") and (fullest := surfaces.fullest_slice(surface)) is not None:
        scope.account.keep_for(file, like_money(fullest))

    study = {"select_ages": selection.basis} if selection is not None and has_key("study") else {}
    stated = Layout(select_period=layout.select_period, select_ages=study.get("select_ages"))
    if surface.amount_per_life is None:
        propose(sides, surface, scope, lambda own: _read(files, stated, own, amounts=False)[0], study)
    return surface


def _read(files: Files, layout: Layout, scope: Scope, amounts: bool | None) -> tuple[Surface, Selection | None, Sides]:
    first = _divided(files.sheets, files, layout, scope)
    second = _divided(files.exposure_sheets, files, layout, scope) if files.exposure_sheets else None
    if second is not None:
        _refuse_mismatch(first, second)
    if first.selection is None and layout.select_ages is not None:
        raise InvalidInput(f"{first.file} is by calendar year, not by duration. Leave out {key('study.select_ages')}.")

    tables, kind, sides = _tables(first, second, scope, amounts)
    file, selection = first.file, first.selection
    if selection is not None:
        if selection.basis == "attained":
            scope.account.note(
                "ages_read_as", "the ages are those reached, so the years since issue are taken off them"
            )
        tables = at_issue_ages(tables, selection.years_since_issue, file, scope.account)
    tables = in_shared_groups(tables, file, first.axis, scope.account)
    try:
        surface = without_closing(_surface(tables, kind, first, layout, scope), file, scope.account)
    except InvalidInput as error:
        raise error.reworded(f"{file}: {error}") from None
    return surface, selection, sides


def _divided(sheets: Sequence[Sheet], files: Files, layout: Layout, scope: Scope) -> Divided:
    """A table by duration is read by its ages at issue if it has them, and one by year by the ages reached."""
    at_issue = scope.keys if layout.by == "year" else with_issue_ages(sheets, scope.keys)
    divided = _divide(sheets, files, at_issue, layout, scope.account)
    if at_issue == scope.keys or divided.axis == "duration":
        return divided
    try:
        by_age_reached = _divide(sheets, files, scope.keys, layout, scope.account)
    except InvalidInput:
        by_age_reached = divided
    if by_age_reached.every[0].table[1] == divided.every[0].table[1]:
        raise layout_refusal(
            sheets[0],
            f"{sheets[0].file} has ages at issue but no durations. "
            + advice(
                f"name the durations with {key('study.axis_column')}",
                f"name the ages reached with {key('dataset.columns.age')}",
            ),
        )
    return by_age_reached


def _divide(sheets: Sequence[Sheet], files: Files, keys: TableKeys, layout: Layout, account: Account) -> Divided:
    found = series_of(sheets, keys, account, () if sheets is files.sheets else files.sheets)
    if (title := HMD_TITLE.search(found[0].preamble)) and title[2] == "cohort":
        raise InvalidInput(f"{found[0].file} is by year of birth, not calendar year. Use the period files.")
    divided = divide(found, keys, layout, account, two_files=bool(files.exposure_sheets))
    used = {series.table for series in divided.every}
    return dataclasses.replace(divided, apart=[series for series in found if series.table not in used])


def _refuse_mismatch(first: Divided, second: Divided) -> None:
    one, other = first.selection, second.selection
    if one and other and one.basis != other.basis:
        cure = "Use files that match"
        if (one.assumed or other.assumed) and has_key("study"):
            cure = f"If both give the ages reached, set {key('study.select_ages')}=attained"
        raise InvalidInput(f"{first.file} is by {one.basis} age, but {second.file} by {other.basis} age. {cure}.")
    mine, theirs = (_labels(divided) for divided in (first, second))
    if (first.axis, mine) == (second.axis, theirs):
        return
    shared = [label for label in mine if label in theirs]
    cure = "Use files that match"
    if shared and first.axis == second.axis == "year":
        cure += f", or choose the years that both have with {years_override(shared)}"
    raise InvalidInput(
        f"{first.file} has the {first.axis}s {listed(mine)}, but {second.file} has the {second.axis}s "
        f"{listed(theirs)}. {cure}."
    )


def _tables(
    first: Divided, second: Divided | None, scope: Scope, amounts: bool | None
) -> tuple[Tables, ExposureType, Sides]:
    """By lives, or by amounts with their squares."""
    keys, account, file = scope.keys, scope.account, first.file

    found = [*first.every, *(second.every if second else ())]
    money = None if amounts is False else choose_money(found, keys, account, amounts, strict=False)
    tables, kind, sides = read_slices(first, second, scope.with_keys(columns=money.columns) if money else scope)
    if money is None:
        return tables, kind, sides
    if any(len(row) == 1 for rows in tables.values() for row in rows.values()):
        raise InvalidInput(
            f"{file} holds rates alone, and amounts need their exposure. Leave out {key('dataset.amounts')}."
        )

    squares = lives = None
    if money.squares is not None:
        squares = read_slices(first, second, scope.aside(money.squares))[0]
        account.take("Squared exposure", f"the column {money.squares.exposure!r}")
    elif money.lives is not None:
        lives = read_slices(first, second, scope.aside(money.lives))[0]
    return with_squares(tables, squares, lives, kind, file, account), kind, sides


def _surface(tables: Tables, kind: ExposureType, divided: Divided, layout: Layout, scope: Scope) -> Surface:
    """By year, a cell without figures is an empty one, and gets a rate. By duration, it is left out."""
    every = [(*ages, time, *row) for time, rows in tables.items() for ages, row in rows.items()]
    cells = np.array([cell for cell in every if has_figures(cell)])
    if not cells.size:
        raise InvalidInput(f"there are no figures in the chosen ages and {divided.axis}s. Choose others.")
    if missing := len(every) - len(cells):
        scope.account.note(
            "figures_missing", f"{missing:,} cells have no figures (missing or suppressed, which is not zero)"
        )
    age, width, time, *figures = (_filled(cells) if divided.axis == "year" else cells).T
    if 0 in divided.series and time.min() > 0:
        scope.account.note(
            "ages_read_as", "duration 0 has no figures, so the durations are numbered again with that year as 1"
        )
        time = time + 1
    if len(figures) == 1:
        values = {"rate": figures[0]}
    elif len(figures) == 2:
        deaths, exposure = np.nan_to_num(figures)
        values = {"deaths": deaths, "exposure": exposure}
    else:
        values = in_effective_lives(*np.nan_to_num(figures))
    pooled_after = divided.selection.period if divided.selection else None
    return Surface(
        age=age,
        exposure_type=kind,
        width=width if (width > 1).any() else None,
        select_period=layout.select_period or pooled_after,
        pooled_after=pooled_after,
        **{divided.axis: time},
        **values,
    )


def _labels(divided: Divided) -> list[str]:
    """Its durations, or its years as periods where they are such."""
    if divided.axis == "duration":
        return list(map(str, divided.series))
    return [str(found[0].year) for found in divided.series.values()]


def _filled(cells: Floats) -> Floats:
    """Rows of (age, width, year, figures...), with a row of NaN figures for each age and year that has none."""
    present = set(map(tuple, cells[:, [0, 2]].tolist()))
    widths, years = dict(cells[:, :2].tolist()), np.unique(cells[:, 2]).tolist()
    blank = [math.nan] * (cells.shape[1] - 3)
    absent = [
        [age, width, year, *blank] for age, width in widths.items() for year in years if (age, year) not in present
    ]
    return np.vstack([cells, *absent])
