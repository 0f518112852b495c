"""The slices of a surface, which are its years or durations, each read as a table by age."""

import dataclasses
from collections import Counter, defaultdict

import numpy as np

from methods.arrays import Floats, Mask
from methods.errors import InvalidInput
from methods.notices import Notice, advice, key
from methods.rates import ExposureType
from methods.surfaces.surface import MAX_CELLS, MAX_SIDE
from runner.reading.account import Account, Ages, listed
from runner.reading.cells.labels import THE_REST, age_groups
from runner.reading.tables import one_table
from runner.reading.tables.axes.second_axis import Divided
from runner.reading.tables.layout.series import Series
from runner.reading.tables.values.request import InRange, Scope
from runner.reading.tables.values.surface_cells import Tables


def read_slices(first: Divided, second: Divided | None, scope: Scope) -> tuple[Tables, ExposureType, one_table.Sides]:
    """The figures of each slice that has some of the chosen ages. `second` is the file of exposure, if any."""
    ages = _chosen_ages(first, scope)
    of_slices = dataclasses.replace(scope.with_keys(year="all"), notes_range=False)
    tables: Tables = {}
    sides: one_table.Sides = defaultdict(list)
    accounts: dict[int, Account] = {}
    kinds = set()
    for time, found in first.series.items():
        found, exposure = _as_slice(f"{first.axis} {time}", found, second.series[time] if second else [])
        in_range = _range_of(first, time, ages, scope)
        rows = _ages_of(found)
        if not rows or not in_range(*np.array(rows).T).any():
            continue
        accounts[time] = Account()
        own = dataclasses.replace(of_slices, account=accounts[time], in_range=in_range, found=[*found, *exposure])
        chosen = one_table.choose(found, exposure, own)
        tables[time], kind = one_table.read_values(chosen, own)
        kinds.add((kind, *chosen))
        for name, side in chosen.items():
            sides[name] += side
    if not kinds:
        raise InvalidInput(f"{first.file} has no figures in the chosen ages and {first.axis}s. Choose others.")
    if len(kinds) > 1:
        raise InvalidInput(
            f"{first.file} does not hold the same measures in every {first.axis}. Name the columns to read."
        )
    whole = dataclasses.replace(scope, found=[*first.every, *first.apart, *(second.every if second else ())])
    one_table.check_choice(sides, whole, first.axis)
    one_table.check_other_rows(sides, whole)
    _merge(accounts, scope.account, first.axis)
    return tables, kind, sides


def _chosen_ages(divided: Divided, scope: Scope) -> list[Ages]:
    """Every age of the file. Before any figure is read, this refuses a surface that is over the limit."""
    moved = _moved_by(divided)
    every = {(age - moved.get(t, 0), width) for t, found in divided.series.items() for age, width in _ages_of(found)}
    kept = scope.wanted(sorted(ages for ages in every if ages[0] >= 0))
    if not kept:
        raise InvalidInput(f"{divided.file} has no ages at which a life could have these {divided.axis}s. Check them.")
    rows, times = len({age for age, _ in kept}), max(divided.series) - min(divided.series) + 1
    if rows * times > MAX_CELLS or max(rows, times) > MAX_SIDE:
        oldest = key("dataset.max_age")
        cure = advice(f"choose fewer with {key('dataset.year')}, {key('dataset.min_age')} or {oldest}")
        if divided.axis == "duration":
            cure = advice("remove any rows whose duration is a code", f"choose fewer ages with {oldest}")
        raise InvalidInput(
            f"{divided.file}: {rows:,} ages by {times:,} {divided.axis}s, from {min(divided.series)} to "
            f"{max(divided.series)}, is over the limit of {MAX_CELLS:,} cells, with at most {MAX_SIDE} on either "
            f"axis. {cure}"
        )
    return kept


def _range_of(divided: Divided, time: int, chosen: list[Ages], scope: Scope) -> InRange:
    """The test of ages for one slice. It may leave any number of them, since it is the surface that needs three."""
    years = _moved_by(divided).get(time, 0)
    other_ages, other_widths = np.array(chosen).T

    def in_range(age: Floats, width: Floats) -> Mask:
        assert scope.in_range is not None
        return scope.in_range(np.r_[age - years, other_ages], np.r_[width, other_widths])[: age.size]

    return in_range


def _moved_by(divided: Divided) -> dict[int, int]:
    """The years by which a slice's ages are ahead of the file's own, which are those that the user's range is of."""
    selection = divided.selection
    return selection.years_since_issue if selection and selection.basis == "issue" else {}


def _ages_of(found: list[Series]) -> list[Ages]:
    tables = {(*series.table, series.rows[0], len(series.rows)): series for series in found}
    spans = {span for series in tables.values() for span in series.spans}
    return sorted(set(age_groups(span for span in spans if span and span != THE_REST).values()))


def _as_slice(name: str, *sides: list[Series]) -> list[list[Series]]:
    """An age that is blank in every column lies outside a ragged table, and is nothing to warn of."""
    every = [series for side in sides for series in side]
    has_blanks = not all(all(series.cells) for series in every)
    used = {series.label(row) for series in every for row in series.rows if series.cell(row)} if has_blanks else None

    def trimmed(series: Series) -> Series:
        rows = series.rows if used is None else [row for row in series.rows if series.label(row) in used]
        return dataclasses.replace(series, rows=rows or series.rows, slice=name)

    return [list(map(trimmed, side)) for side in sides]


def _merge(accounts: dict[int, Account], whole: Account, axis: str) -> None:
    """A warning that recurs in many slices is given once, with a list of them and the cells of them all."""
    alike: dict[tuple[str, int], dict[int, Notice]] = defaultdict(dict)
    for time, own in accounts.items():
        whole.keep(*own.notes)
        earlier: Counter[str] = Counter()
        for warning in map(Notice.of, own.warnings):
            alike[warning.code, earlier[warning.code]][time] = warning
            earlier[warning.code] += 1
    for warnings in alike.values():
        time, *others = warnings
        first = warnings[time]
        text = str(first)
        if len(warnings) < len(accounts) or len(set(warnings.values())) > 1:
            more = f" The same holds for {listed(others, most=6)}." if others else ""
            text = f"{axis.capitalize()} {time}: {first}{more}"
        cells = [(age, each) for each, warning in warnings.items() for age in warning.ages]
        whole.warn(first.code, text, cells=cells, keys=first.keys)
