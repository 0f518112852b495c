"""Stated ranges against what stands around them. Nothing here changes what is read: it only warns."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from methods.notices import Notice, key
from runner.reading import vocabulary
from runner.reading.account import RATE_SYMBOL, listed, numbered
from runner.reading.cells import headings
from runner.reading.cells.labels import Relabelled, Span, parse_age, parse_year
from runner.reading.cells.numbers import is_missing, is_number
from runner.reading.cells.units import count_units, rate_unit
from runner.reading.keys import TableKeys
from runner.reading.sheet import fold
from runner.reading.tables.choice.matching import HMD_TITLE
from runner.reading.tables.layout.series import Series

_HEADING_LINES = 3
_TITLE_LINES = 10
_MEANINGS = {
    "deaths": {"deaths"},
    "exposure": {"exposure", "survivors"},  # An office's lx is often its own lives.
    "rate": set(headings.RATES),
    "survivors": {"survivors", "exposure"},
}
"""The roles of a heading that agree with each key."""


def range_warnings(side: list[Series], keys: TableKeys, *, of_deaths: bool) -> Iterator[Notice]:
    """For the series of one key's range."""
    first = side[0]
    setting = f"{key(f'dataset.cells.{first.role}')}={getattr(keys.cells, str(first.role))}"
    heading, titles = _heading(first), _titles(first)
    for code, cause in (*_of_place(side), *_of_years(side), *_of_heading(first, heading, titles, keys, of_deaths)):
        yield Notice(code, f"{first.file}: {setting} {cause}")


def _heading(series: Series) -> tuple[str, ...]:
    """The nearest lines of text before the figures: above them, or to the left of figures that run across."""
    sheet = series.block.sheet
    before = (sheet.cell(row, series.column) for row in range(series.rows[0] - 1, -1, -1))
    texts = itertools.dropwhile(lambda cell: is_number(cell) or is_missing(cell), before)
    lines = itertools.takewhile(lambda cell: cell and not is_number(cell), texts)
    return tuple(itertools.islice(lines, _HEADING_LINES))[::-1]


def _titles(series: Series) -> list[str]:
    """The first lines of the sheet that hold no figure."""
    sheet = series.block.sheet.source or series.block.sheet
    lines = itertools.takewhile(lambda cells: not any(map(is_number, cells)), sheet.rows[:_TITLE_LINES])
    return [" ".join(filter(None, cells)) for cells in lines]


def _of_heading(
    series: Series, heading: tuple[str, ...], titles: list[str], keys: TableKeys, of_deaths: bool
) -> Iterator[tuple[str, str]]:
    said, role, code = " ".join(heading), headings.role(heading), "heading_disagrees"
    under = f"stands under {said[:80]!r}"
    is_other = role not in (None, *_MEANINGS[str(series.role)]) or headings.is_never_mortality(said)
    if of_deaths and is_other:
        yield code, f"{under}, which is something else. Check the range."
        return
    improvement = [title for title in titles if vocabulary.mentions("titles.improvement", headings.words(title))]
    if of_deaths and series.role == "rate" and role is None and improvement:
        yield "not_mortality", f"is read as rates of death, though {improvement[0][:80]!r} suggests others."

    if headings.says("ultimate", said) and keys.cells.duration is None and not keys.labels and _at_issue(series):
        yield (
            "select_ages_unclear",
            f"{under} and is read at the ages at issue, but ultimate rates are for the ages reached after the select "
            f"period. Give the range of those ages, or put them in {key('dataset.labels')}.",
        )
    about = said if role else " ".join([*titles, said])
    if series.role == "rate":
        has_sign = any(sign in series.cell(row) for row in series.rows for sign in "%‰")
        if (per := rate_unit(said)) and keys.rate_per is None and not has_sign:
            yield code, f"{under}, but is read per 1. Set {key('dataset.rate_per')}={per} if that is the unit."
    elif units := count_units(said, of_time=series.role == "exposure"):
        yield code, f"{under}, but is not converted from {listed(units)}. Give it in lives and years."

    kind = {"q": "initial", "m": "central"}.get(role or str(headings.title_role(titles))) or headings.exposure_kind(
        said
    )
    if series.role == "exposure" and (headings.says("population", about) or HMD_TITLE.search(fold(about))):
        kind = kind or "central"
    if series.role in ("rate", "exposure") and kind == "central" and keys.exposure_type is None:
        held = RATE_SYMBOL[kind] if series.role == "rate" else f"{kind} exposure"
        yield code, f"seems to be {held}. Say whether it is with {key('dataset.exposure_type')}=central or initial."


def _at_issue(series: Series) -> bool:
    """Whether the ages that are read stand beside the figures, headed as ages at issue."""
    sheet, row = series.block.sheet, series.rows[0]
    columns = [column for column, cell in enumerate(sheet.rows[row]) if cell == series.label(row)]
    return any(headings.says("issue_age", " ".join(_heading(replace(series, column=column)))) for column in columns)


def _of_place(side: list[Series]) -> Iterator[tuple[str, str]]:
    series, sheet = side[0], side[0].block.sheet
    labels = {row: series.label(row) for row in series.rows}
    stated = {row: parse_age(label) for row, label in labels.items() if not isinstance(label, Relabelled)}
    width = max(len(sheet.rows[row]) for row in series.rows)
    others = (column for column in range(width) if column != series.column)
    ages = next(
        (c for c in others if stated and all(parse_age(sheet.cell(row, c)) == stated[row] for row in stated)), None
    )
    yield from _out_of_line(series, stated) if ages is None else _stops_short(side, ages)

    if (stride := series.block.stride) > 1:
        yield (
            "lines_passed_over",
            f"has {stride} {'rows' if sheet.turned else 'columns'} to each year or duration, and only the first of "
            "each is read. For another, move the range along.",
        )
    if sheet.delimiter and not sheet.turned and len({each.column for each in side}) == 1:
        lengths = {row: len(sheet.rows[row]) for each in side for row in each.rows if each.cell(row)}
        usual = Counter(lengths.values()).most_common(1)
        if odd := [sheet.number(row) for row, length in lengths.items() if length != usual[0][0]]:
            yield (
                "short_rows",
                f"has another number of cells in {numbered('row', odd)} than in the rest. Check that no figure has "
                "moved to another column.",
            )


def _out_of_line(series: Series, stated: Mapping[int, Span | None]) -> Iterator[tuple[str, str]]:
    """Figures are paired with ages by their order in the ranges, so a slip of one row would move every rate."""
    sheet = series.block.sheet
    for column in set(range(max(len(sheet.rows[row]) for row in series.rows))) - {series.column}:
        own = {row: parse_age(sheet.cell(row, column)) for row in stated}
        known = [span for span in own.values() if span]
        is_in_order = known in (sorted(set(known)), sorted(set(known), reverse=True))
        if is_in_order and len(set(known) & set(stated.values())) > len(stated) / 2:
            row = next(row for row in stated if own[row] != stated[row])
            yield (
                "ranges_out_of_line",
                f"is out of line with the ages beside it: {sheet.unit} {sheet.number(row)} is read as age "
                f"{series.label(row)}. Check that the ranges begin at the same age, and run the same way.",
            )
            return


def _of_years(side: list[Series]) -> Iterator[tuple[str, str]]:
    """Years too are paired by their order, and a second table may begin at another year."""
    sheet, stated = side[0].block.sheet, [series.year for series in side]
    if len(set(stated)) < 2:
        return
    if len({series.column for series in side}) > 1:
        above = range(side[0].rows[0])[-_TITLE_LINES:]
        lines = [[sheet.cell(row, series.column) for series in side] for row in above]
    else:
        lines = [[sheet.cell(series.rows[0], column) for series in side] for column in range(side[0].column)]
    years = [list(map(parse_year, line)) for line in lines]
    rivals = [own for own in years if len(set(own) & set(stated)) > len(set(stated)) / 2]
    if rivals and stated not in rivals:
        own, read = next(pair for pair in zip(rivals[0], stated, strict=True) if pair[0] != pair[1])
        yield (
            "ranges_out_of_line",
            f"is out of line with its own years: {own or 'a line with none'} is read as {read}. Check that the "
            "ranges begin at the same year.",
        )


def _stops_short(side: list[Series], ages: int) -> Iterator[tuple[str, str]]:
    """A range may take part of a table. If it has rows without an age too, a row has likely been put in since."""
    series = side[-1]
    sheet, labels = series.block.sheet, series.block.stated_labels or {}
    following, last = max(labels) + 1, parse_age(series.label(series.rows[-1]))
    if following == len(sheet.rows) or len(labels) == len(series.block.rows) + len(series.block.strays):
        return
    span = parse_age(sheet.cell(following, ages))
    if span and last and span.first > last.last and is_number(sheet.cell(following, series.column)):
        yield (
            "ranges_out_of_line",
            f"takes in {sheet.unit}s with no figures, and stops before age {sheet.cell(following, ages)} in "
            f"{sheet.unit} {sheet.number(following)}. Check that the table has not moved.",
        )
