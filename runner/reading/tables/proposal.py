"""What was guessed, as the keys that would state it. They are offered only if reading by them gives the same data."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from methods.errors import InvalidInput
from methods.experience import Experience
from methods.notices import Notice, key
from methods.surfaces.surface import Surface
from runner.reading.account import Account, ages_text
from runner.reading.cells.labels import parse_age, year_in
from runner.reading.keys import Cells, Columns
from runner.reading.ranges import Area
from runner.reading.sheet import in_shell, override
from runner.reading.tables.axes.duration_labels import parse_durations
from runner.reading.tables.layout.relabelling import labels_override
from runner.reading.tables.layout.series import Series
from runner.reading.tables.layout.stated import MEASURES
from runner.reading.tables.one_table import Sides
from runner.reading.tables.values.rates import rate_scale
from runner.reading.tables.values.request import Scope

Data = Experience | Surface
_COMPARED = ("age", "width", "year", "duration", "deaths", "exposure", "crude")
_CARRIED_OVER = ("min_age", "max_age", "pool", "encoding", "decimal")
"""The user's own keys that bear on the stated reading too."""
_MOST_OTHER_CELLS = 4
"""A range that is more times the size of its figures than this has other figures among them."""


_WANTED = ContextVar("proposing", default=False)


@contextmanager
def proposing(wanted: bool = True) -> Iterator[None]:
    """Within the block, readings propose their keys. That takes a second reading, so it is done only when shown."""
    token = _WANTED.set(wanted)
    try:
        yield
    finally:
        _WANTED.reset(token)


def propose(
    sides: Sides, data: Data, scope: Scope, read_again: Callable[[Scope], Data], study: Mapping[str, str] | None = None
) -> None:
    """Add the keys to the account, if ranges can state this reading. `study` is any keys of that group."""
    if not _WANTED.get() or scope.keys.cells.given or not (changes := _stating_keys(sides, data, scope)):
        return
    unset = {"columns": Columns(), "sex": None, "where": None, "column": None, "year": None}
    stated = dataclasses.replace(scope.with_keys(**(unset | changes)), account=Account())
    try:
        again = read_again(stated)
    except InvalidInput:
        return
    if not _same(data, again):
        return
    keys = stated.keys
    words = [override(key(f"dataset.cells.{name}"), getattr(keys.cells, name)) for name in keys.cells.given]
    words += [labels_override(keys, {})] if keys.labels else []
    names = [*(name for name in changes if name not in ("cells", "labels")), *_CARRIED_OVER]
    values = {name: getattr(keys, name, None) for name in names}
    words += [_written(f"dataset.{name}", value) for name, value in values.items() if value not in (None, False)]
    words += [_written(f"study.{name}", value) for name, value in (study or {}).items()]
    scope.account.take("As keys", Notice("cells_proposed", " ".join(words)))


def _written(name: str, value: Any) -> str:
    if isinstance(value, tuple):
        return in_shell(f"{key(name)}=[{','.join(map(str, value))}]")
    return override(key(name), f"{value:.15g}" if isinstance(value, float) else "true" if value is True else value)


def _same(one: Data, other: Data) -> bool:
    def column(data: Data, name: str) -> Any:
        values = getattr(data, name, None)
        return [] if values is None else values

    columns = all(np.array_equal(column(one, name), column(other, name), equal_nan=True) for name in _COMPARED)
    return columns and getattr(one, "pooled_after", None) == getattr(other, "pooled_after", None)


def _stating_keys(sides: Sides, data: Data, scope: Scope) -> dict[str, Any]:
    """Nothing where the file has no cells, or the figures are scattered."""
    first = next(iter(sides.values()))
    if any(series.block.sheet.as_spreadsheet() is None for side in sides.values() for series in side[:1]):
        return {}
    # Two files may cover different ages.
    shared = set.intersection(
        *({span for series in side for span in series.span_of.values()} for side in sides.values())
    )
    rows = {s: [row for row, span in s.span_of.items() if span in shared] for side in sides.values() for s in side}
    areas = {"age": _area((s, row, s.block.ages_for(s.column)) for s in first for row in rows[s])}
    axis = data.axis if isinstance(data, Surface) else "year" if len({series.year for series in first}) > 1 else None
    if axis is not None:
        areas[axis] = _area((s, *place) for s in first for place in _time_places(s, rows[s], axis))
    for name, what in MEASURES.items():
        if what in sides:
            areas[name] = _area((s, row, s.column) for s in sides[what] for row in rows[s])
    found = {name: area for name, area in areas.items() if area is not None}
    if len(found) < len(areas):
        return {}

    changes: dict[str, Any] = {"labels": _labels(first, data, scope)}
    if len(sheets := {area.sheet for area in found.values()}) == 1 and (sheet := sheets.pop()):
        changes["sheet"] = sheet
        found = {name: area._replace(sheet="") for name, area in found.items()}
    changes |= {
        "cells": Cells(**{name: str(area) for name, area in found.items()}),
        "exposure_type": data.exposure_type,
    }
    if "rates" in sides and (per := rate_scale(first[0], dataclasses.replace(scope, account=Account()))) != 1:
        changes["rate_per"] = per
    if axis == "year":
        changes["year"] = scope.keys.year
    return changes


def _area(cells: Iterable[tuple[Series, int, int]]) -> Area | None:
    """The range around cells of one sheet, each given by its series, row and column."""
    places = {(series.block.sheet.name, series.block.sheet.address(row, column)) for series, row, column in cells}
    if len(sheets := {sheet for sheet, _ in places}) != 1:
        return None
    area = Area.around((address for _, address in places), sheets.pop())
    return area if len(area.rows) * len(area.columns) <= _MOST_OTHER_CELLS * len(places) else None


def _time_places(series: Series, rows: list[int], axis: str) -> list[tuple[int, int]]:
    """Where the years or durations of a series stand: in a column beside it, or in the nearest line above it."""
    block = series.block
    column = block.label_columns.get("axis", block.label_columns.get(axis))
    if column is not None:
        return [(row, column) for row in rows]
    above = {row: block.sheet.cell(row, series.column) for row in range(block.rows[0]) if row not in block.strays}
    durations = parse_durations(above.values())
    lines = [row for row, cell in above.items() if (year_in(cell) if axis == "year" else cell in durations)]
    return [(row, series.column) for row in lines[-1:]]


def _labels(side: list[Series], data: Data, scope: Scope) -> dict[str, str | None]:
    """The user's own, and the group that each single age was taken to begin."""
    widths = {} if data.width is None else dict(zip(data.age.tolist(), data.width.tolist(), strict=True))
    labels = dict(scope.keys.labels or ())
    for series in side:
        firsts = {span.first for span in series.span_of.values()}
        for row, span in series.span_of.items():
            label, width = series.label(row), widths.get(span.first, 1)
            own = parse_age(label)
            if own and own.first == own.last and width != 1 and (span != own or span.first + 1 not in firsts):
                labels.setdefault(getattr(label, "label", label), ages_text((span.first, width)))
    return labels
