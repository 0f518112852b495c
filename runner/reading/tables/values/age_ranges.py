"""The ages that each cell covers: open groups, subtotals, and groups that are labelled by their first ages."""

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from methods.errors import InvalidInput
from methods.notices import key
from methods.rows import MAX_AGES
from runner.reading.account import Ages, ages_text, amount, first_ages, listed
from runner.reading.cells import headings
from runner.reading.cells.labels import THE_REST, age_groups, is_total, is_unknown_age
from runner.reading.ranges import layout_refusal
from runner.reading.tables.layout.peek import by_first_age, peek
from runner.reading.tables.layout.relabelling import labels_override
from runner.reading.tables.layout.series import Series
from runner.reading.tables.values.cells import Cell, Run, is_blank
from runner.reading.tables.values.request import Scope

_ABRIDGED = [0, 1, 5, 10]
"""How the ages of an abridged table begin."""
_USUALLY_OPEN = 80
"""Tables seldom stop at an older group than this without leaving it open."""
_OUTNUMBERS = 70
"""In any population, an open group from this age or a younger one has more lives than the group before it."""


class Spacing(NamedTuple):
    """What the file says of ages that are several years apart; None where it does not say."""

    are_groups: bool | None = None
    last_is_open: bool | None = None


_UNSAID = Spacing()


def arrange(part: list[Series], scope: Scope, spacing: Spacing = _UNSAID) -> Run:
    """The cells of one year and sex by age, such that no two ages overlap."""
    spans = {Cell(series, row): span for series in part for row, span in zip(series.rows, series.spans, strict=True)}
    groups = age_groups(span for span in spans.values() if span and span != THE_REST)
    if len(groups) > MAX_AGES:
        raise InvalidInput(f"{part[0].file} has over {MAX_AGES:,} ages, which is the limit. Group them.")
    run: Run = defaultdict(list)
    for cell, span in spans.items():
        if span in groups:
            run[groups[span]].append(cell)
    if rest := [cell for cell, span in spans.items() if span == THE_REST]:
        _place_the_rest(run, rest, scope)
    run = _without_subtotals(dict(sorted(run.items())), scope)
    return _as_groups(_without_overlaps(run), part[0], scope, spacing)


def _place_the_rest(run: Run, rest: list[Cell], scope: Scope) -> None:
    """An open group that names no age starts where the figures of the other rows stop."""
    ends = [sum(ages) for ages, cells in run.items() if not is_blank(cells)]
    start = max((end for end in ends if end < math.inf), default=None)
    if is_blank(rest) or start is None:
        return
    if any(first >= start and not is_blank(cells) for (first, _), cells in run.items()):
        scope.account.warn(
            "two_open_groups", f"{rest[0].place} is left out, since another row is the open group. Keep one of the two."
        )
        return
    if start % 5 and any(first >= start for first, _ in run):
        scope.account.warn(
            "open_group_assumed",
            f"{rest[0].place} is read as {start:g}+, since the ages from {start:g} have no figures. "
            "If those were suppressed, the group lacks them.",
            ages=[start],
        )
    scope.account.note("ages_read_as", f"{rest[0].label} read as {start:g}+", ages=[start])
    run[start, math.inf] = rest


def _without_subtotals(run: Run, scope: Scope) -> Run:
    """Of a group and the finer rows within it, the finer rows, unless they are all blank."""
    subtotals, blanks = {}, set()
    for group in (ages for ages in run if ages[1] > 1):
        finer = [ages for ages in run if group[0] <= ages[0] and ages != group and sum(ages) <= sum(group)]
        if not finer:
            continue
        if not is_blank(run[group]) and all(is_blank(run[ages]) for ages in finer):
            blanks.update(finer)
        elif len(finer) > 1 or is_blank(run[group]):
            subtotals[group] = finer
        else:  # no subtotal, so leaving it out would lose lives
            cure = (
                f"Correct one of them or, if these are codes, set {key('dataset.columns.age')} to the column that "
                "spells the ages out."
            )
            raise _overlap(run[group][0], run[finer[0]][0], cure)
    kept = {ages: cells for ages, cells in run.items() if ages not in subtotals and ages not in blanks}
    if sums := [group for group in subtotals if group not in blanks]:
        scope.account.note(
            "totals_left_out",
            f"left out the groups {listed(map(ages_text, sums))}, which span finer rows",
            ages=first_ages(sums),
        )
        scope.account.take("Left out", f"ages {listed(map(ages_text, sums))}: subtotals of finer rows")
    for group in sums:
        _check_subtotal(run[group], [cell for ages in subtotals[group] for cell in kept.get(ages, ())], scope)
    return kept


def _overlap(group: Cell, other: Cell, cure: str) -> InvalidInput:
    text = f"{group.place}: this group overlaps age {other.label}."
    if group.series.is_stated:
        return InvalidInput(f"{text} Correct the range, or give their ages in {key('dataset.labels')}.", code="layout")
    return layout_refusal(group.series.block.sheet, f"{text} {cure}", group.row)


def _check_subtotal(group: list[Cell], finer: list[Cell], scope: Scope) -> None:
    series = group[0].series
    if series.role not in ("deaths", "exposure") or is_blank(group):
        return
    stated, added = _sum(group, scope), _sum(finer, scope)
    if abs(stated - added) > 0.01 * stated:
        scope.account.warn(
            "subtotal_mismatch",
            f"{group[0].place} is left out as a subtotal, but has {amount(stated)} under {series.name!r} where the "
            f"finer rows have {amount(added)}. Look for a missing row, or a wrong label.",
        )


def _sum(cells: list[Cell], scope: Scope) -> float:
    rows = defaultdict(list)
    for cell in cells:
        rows[cell.series].append(cell.row)
    return math.fsum(figure.value for s in rows for figure in peek(s, scope.keys, rows[s]).values())


def _without_overlaps(run: Run) -> Run:
    result = dict(itertools.islice(run.items(), 1))
    for earlier, later in itertools.pairwise(run):
        overlap = sum(earlier) - later[0]
        if overlap > 0 and earlier[1] > 1:
            raise _overlap(run[earlier][0], run[later][0], "Correct one.")
        # Where single ages are given by their middles, 84.5 is followed by 85.5+ in the same terms.
        moved = 0 < overlap < 1 and later[1] == math.inf
        result[(sum(earlier), math.inf) if moved else later] = run[later]
    return result


def _as_groups(run: Run, series: Series, scope: Scope, spacing: Spacing) -> Run:
    """Single ages several years apart, made groups where they stand for groups."""
    starts = [first for first, _ in run]
    edges = sorted({*starts, *_starts_left_out(series, starts)})
    steps = [later - earlier for earlier, later in itertools.pairwise(edges)]
    ranges = {first: width for first, width in run if 1 < width < math.inf}
    if len(steps) < 2 or series.block.end_columns or 2 * len(ranges) >= len(steps):
        return run
    if Counter(steps).most_common(1)[0][0] < (2 if spacing.are_groups else 5) or spacing.are_groups is False:
        return run
    heading = series.block.last_line(series.block.ages_for(series.column))
    last_width, last_label = list(run)[-1][1], list(run.values())[-1][0].label
    widths = dict(zip(edges, [*steps, steps[-1]], strict=True)) | ranges
    closed: Ages = (starts[-1], widths[starts[-1]])

    def saying(ages: str) -> str:
        return labels_override(scope.keys, {getattr(last_label, "label", last_label): ages})

    headed = headings.is_age_start(heading) or headings.says("age_group", heading)
    if not (spacing.are_groups or edges[:4] == _ABRIDGED or last_width == math.inf or ranges or headed):
        if len(steps) > 2:
            scope.account.warn(
                "ages_far_apart",
                f"Ages {listed(f'{age:g}' for age in starts[:3])}, ... are read as single ages. If they begin groups, "
                f"give the last one's ages, as in {saying(ages_text(closed))}.",
                ages=starts,
            )
        return run

    is_open = spacing.last_is_open if last_width == 1 else last_width == math.inf
    if last_width == 1 and edges[-1] > starts[-1]:
        is_open = False
    if is_open is None:
        is_open = starts[-1] >= _USUALLY_OPEN or (starts[:4] == _ABRIDGED and not _is_too_small(series, starts, scope))
        as_open, as_closed = f"{starts[-1]:g}+", ages_text(closed)
        read, other = (as_open, as_closed) if is_open else (as_closed, as_open)
        scope.account.warn(
            "last_group_assumed",
            f"{series.file} does not say where its last age group ends, and it is read as {read}. "
            f"If it is {other}, set {saying(other)}.",
            ages=starts[-1:],
        )
    scope.account.note(
        "ages_read_as", f"each age read as the start of a group, the last one {'open' if is_open else 'closed'}"
    )
    widths[starts[-1]] = math.inf if is_open else closed[1]
    return {(first, widths[first]): cells for first, cells in zip(starts, run.values(), strict=True)}


def _starts_left_out(series: Series, starts: list[float]) -> Iterator[float]:
    """Where the rows begin that are left out for their labels. The group before such a row does not take its ages.

    A label's first number serves. With none, the row is taken to begin where a group of the usual width would end.
    """
    gaps = Counter(later - earlier for earlier, later in itertools.pairwise(starts))
    if not (gaps and series.strays):
        return
    usual, spans = max(gaps, key=lambda gap: (gaps[gap], gap > 1)), series.span_of
    for row in series.strays:
        label = getattr(series.label(row), "label", series.label(row))
        if not label or is_total(label) or is_unknown_age(label):
            continue
        before = max((own for own in spans if own < row), default=None)
        after = min((own for own in spans if own > row), default=None)
        low = -1 if before is None else spans[before].first
        high = low + usual + 1 if after is None else spans[after].first
        if (number := re.search(r"\d+", label)) and low < int(number[0]) < high:
            yield int(number[0])
        elif before is not None and after is not None and low + usual < high:
            yield low + usual


def _is_too_small(series: Series, starts: list[float], scope: Scope) -> bool:
    """Whether the last group has too few lives to be an open one."""
    about = (series.year, series.sex)
    exposure = [other for other in scope.found if other.role == "exposure" and (other.year, other.sex) == about]
    lives = by_first_age(exposure[0], scope.keys) if exposure else {}
    before, last = (lives.get(age) for age in starts[-2:])
    return starts[-1] <= _OUTNUMBERS and before is not None and last is not None and last.value < before.value
