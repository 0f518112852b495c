"""Counts against the file's own figures: its totals of the ages and of the sexes, and its rates."""

import math
import re
import statistics
from collections.abc import Sequence

from methods.notices import Notice
from methods.rates import force_of, rate_of
from runner.reading import vocabulary
from runner.reading.account import Account, Rows, age_spans, amount, numbered
from runner.reading.cells import headings
from runner.reading.cells.labels import THE_REST, is_total, is_unknown_age, parse_age, parse_sex
from runner.reading.cells.units import rate_unit
from runner.reading.keys import TableKeys
from runner.reading.sheet import fold
from runner.reading.tables.layout.graduations import is_graduation
from runner.reading.tables.layout.peek import Figure, beside, by_first_age, peek, values_by_first_age
from runner.reading.tables.layout.series import Series

_MOST_ROUNDING = 0.01
"""Rounding is never taken to explain more than this share of a total."""
_SCALES = (1, 100, 1000, 10_000, 100_000, 1_000_000)
_SAME = 0.002
"""Two workings of one crude rate differ by no more than this share, and rounding."""
_SLIP = 0.02
"""A printed crude rate that is further out than this share, and rounding, is worth a warning."""
_FAR = 1.2
"""A table that was fitted to the data is nearer than this factor at most ages."""


def is_total_row(series: Series, row: int) -> bool:
    """Whether a row says that it is a total, in place of its age or beside an empty one."""
    label = series.label(row)
    if label:
        return is_total(label) or bool(parse_sex(label))
    return any(map(is_total, series.block.sheet.rows[row]))


def adds_up(series: Series, row: int, keys: TableKeys) -> bool:
    """Whether a row without an age holds the sum of the others, or of those since the last such row."""
    stated = peek(series, keys, [row]).get(row)
    if stated is None:
        return False
    previous = max((stray for stray in series.strays if stray < row), default=-1)
    section = [own for own in series.rows if previous < own < row]
    options = (_finest_rows(series), section, series.block.rows)
    return any(_agree(stated.value, list(peek(series, keys, rows).values()), series) for rows in options)


def _finest_rows(series: Series) -> list[int]:
    """The rows without the groups that add up others."""
    spans = series.span_of
    firsts = {span.first for row, span in spans.items() if any(map(str.isdigit, series.cell(row)))} - {THE_REST.first}
    wide = {span for span in spans.values() if span.last > span.first}
    sums = {span for span in wide if any(span.first < first < span.last for first in firsts)}
    return [row for row, span in spans.items() if span not in sums]


def _rounding(figures: Sequence[Figure], series: Series) -> float:
    """The unit to which the figures seem rounded; 0 for whole deaths, which are exact."""
    values = [figure.value for figure in figures]
    if not all(value.is_integer() for value in values):
        return min(figure.step for figure in figures)
    unit = math.gcd(*map(int, values))  # offices round to 3, 5 or 10 to keep small counts private
    return 0 if unit == 1 and series.role == "deaths" else unit


def _agree(stated: float, figures: Sequence[Figure], series: Series) -> bool:
    if not figures:
        return False
    # Independent rounding errors add in quadrature.
    allowed = min(_rounding(figures, series) * math.sqrt(len(figures) + 1), _MOST_ROUNDING * stated)
    return abs(stated - math.fsum(figure.value for figure in figures)) <= allowed + 1e-9 * stated


def check_totals(chosen: list[Series], keys: TableKeys, account: Account) -> None:
    """Warn where the rows do not add up to the file's total of them."""
    agreed = []
    for series in chosen:
        stated = peek(series, keys, [row for row in series.strays if _is_grand_total(series, row, keys)])
        if not stated:
            continue
        rows = _finest_rows(series)
        others = [row for row in series.strays if row not in stated and not is_total_row(series, row)]
        ageless = [row for row in others if series.label(row) and not parse_age(series.label(row))]
        figures = list(peek(series, keys, rows).values())
        with_ageless = [*figures, *peek(series, keys, ageless).values()]
        siblings = [s for s in chosen if s.block.sheet is series.block.sheet and s.column == series.column]
        sums = [
            figures,
            with_ageless,
            list(peek(series, keys, series.block.rows).values()),  # a total of every year and sex
            [figure for other in siblings for figure in peek(other, keys).values()],  # or of every page
        ]
        totals = [figure.value for figure in stated.values()]
        totals.append(math.fsum(totals))  # rows that are pooled have a total each
        sheet, row = series.block.sheet, max(stated, key=lambda row: stated[row].value)
        added = math.fsum(figure.value for figure in with_ageless)
        if any(_agree(total, option, series) for total in totals for option in sums):
            agreed.append(sheet.number(row))
        elif len(figures) == len(rows) or added > totals[-1]:  # a total may include what was suppressed
            account.warn(
                "total_mismatch",
                f"{sheet.place(row)} gives a total of {amount(stated[row].value)} under {series.name!r}, but the rows "
                f"add up to {amount(added)}. Look for a row that is missing, repeated or mistyped.",
            )
    if agreed:
        where = numbered(chosen[0].block.sheet.unit, agreed)
        account.take("Checked", f"the total {chosen[0].role} in {where} is the sum of the ages")


def _is_grand_total(series: Series, row: int, keys: TableKeys) -> bool:
    label = series.label(row)
    if re.search(r"\d", label) or vocabulary.mentions("ages.subtotal", fold(label)):
        return False
    return is_total_row(series, row) or (not is_unknown_age(label) and adds_up(series, row, keys))


def check_sexes(chosen: list[Series], found: list[Series], keys: TableKeys, account: Account) -> None:
    """Warn where men and women do not add up to the file's figure for both."""
    for series in chosen:
        peers = [
            s for s in found if (s.table, s.year) == (series.table, series.year) and s.role in (series.role, "value")
        ]
        if sorted(str(peer.sex) for peer in peers) != ["female", "male", "total"]:
            continue
        by_sex = {peer.sex: peer for peer in peers}
        men, women, both = (values_by_first_age(by_sex[sex], keys) for sex in ("male", "female", "total"))
        ages = men.keys() & women.keys() & both.keys()
        if not ages:
            continue
        gaps = {age: abs(men[age] + women[age] - both[age]) - _MOST_ROUNDING * both[age] for age in ages}
        unit = 1.0
        if max(gaps.values()) > 2 * unit:  # Coarser rounding may explain it.
            unit = max(unit, min(10, _rounding(list(peek(by_sex["total"], keys).values()), series)))
        if wrong := [age for age in ages if gaps[age] > 2 * unit]:
            account.warn(
                "sexes_mismatch",
                f"{series.block.sheet.label}: males and females do not add up to the total {series.role} at "
                f"{age_spans(wrong)}. Check that each figure is under its own heading.",
                ages=wrong,
            )
        else:
            account.take("Checked", f"males and females add up to the total {series.role}")


def check_own_rates(counts: Rows, deaths: Series, found: list[Series], keys: TableKeys, account: Account) -> None:
    """Warn if no column of rates beside the deaths agrees with the crude rates."""
    if is_graduation(deaths.block):
        return  # Its rates are graduated ones.
    columns = [s for s in beside(deaths, found, *headings.RATES) if not headings.says("not_observed", s.name)]
    mismatches = []
    for series in columns:
        ratios, gaps = _compare(counts, series, keys)
        if len(ratios) < 3:
            continue
        factor = statistics.median(ratios)
        wrong = [age for age, gap in gaps.items() if gap > _SLIP]
        if not wrong:
            account.take("Checked", f"deaths over exposure agree with {series.name!r}")
            return
        if statistics.median(gaps.values()) <= _SAME:  # they are the crude rates, so each exception is a slip
            text = f"deaths over exposure differ from {series.name!r} at {age_spans(wrong)}. Check those rows."
            mismatches.append(Notice("own_rates_mismatch", text, ages=wrong))
        elif not 1 / _FAR < factor < _FAR:
            text = (
                f"deaths over exposure are about {factor:.3g} times {series.name!r}. Unless that is a standard table, "
                "check the columns and their units."
            )
            mismatches.append(Notice("own_rates_mismatch", text))
        else:
            return
    account.keep_for(deaths.block.sheet.label, mismatches[:1])


def _compare(counts: Rows, series: Series, keys: TableKeys) -> tuple[list[float], dict[float, float]]:
    """The crude rate over the printed one where both are positive; and by age, their relative gap beyond rounding."""
    stated = keys.rate_per or rate_unit(series.name)
    printed = by_first_age(series, keys, stated or 1)
    rows = [
        (age, _workings(died / exposed, width), printed[age])
        for (age, width), (died, exposed) in counts.items()
        if age in printed and exposed > 0 and not any(age < other < age + width for other in printed)
        if not (width == math.inf and series.role == "q")
    ]
    positive = [(workings, figure.value) for _, workings, figure in rows if workings[0] > 0 and figure.value > 0]
    if not positive:
        return [], {}
    scale = 1
    if not stated:
        typical = statistics.median(value / workings[0] for workings, value in positive)
        scale = min(_SCALES, key=lambda option: abs(math.log(typical / option)))

    def nearest(workings: list[float], rate: float) -> float:
        return min(workings, key=lambda working: abs(working - rate))

    finest = min(figure.step for figure in printed.values())
    gaps = {}
    for age, workings, figure in rows:
        rate = figure.value / scale
        step = (figure.step if figure.value else finest) / scale  # a bare 0 does not show the column's decimals
        unexplained = max(abs(nearest(workings, rate) - rate) - step / 2, 0)
        gaps[age] = unexplained / max(rate, workings[0]) if unexplained else 0
    ratios = [nearest(workings, value / scale) / (value / scale) for workings, value in positive]
    return ratios, gaps


def _workings(crude: float, width: float) -> list[float]:
    """The rates that a file might print for this crude rate: itself, the q or m that matches it, or the group's q."""
    workings = [crude, rate_of(crude), crude / (1 + crude / 2)]
    if crude < 1:
        workings += [force_of(crude), crude / (1 - crude / 2)]
    if 1 < width < math.inf:
        workings += [rate_of(crude * width), crude * width / (1 + crude * width / 2)]
    return workings
