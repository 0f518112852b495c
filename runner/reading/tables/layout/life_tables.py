"""Telling a life table's columns, which follow from its rates, from observed deaths and exposure."""

import dataclasses
import itertools
import re
from collections import defaultdict
from collections.abc import Callable

from runner.reading.cells import headings
from runner.reading.cells.labels import Span
from runner.reading.cells.numbers import possible_values
from runner.reading.cells.units import rate_unit
from runner.reading.tables.layout.peek import LONGEST_EXPECTANCY, looks_like_expectancy
from runner.reading.tables.layout.series import Series

_ADULT = 30
"""Mortality rises from about this age."""
_COMMUTATION_SYMBOL = re.compile(r"[DNSCMRE][xy]")
_AGES_COMPARED = 20
"""Enough to tell how two columns are related, in a file that may hold thousands of tables."""
_ROUNDING = 1.5
"""Three whole numbers, each rounded, can disagree by this much."""

Values = dict[Span, set[float]]
"""By age, what each figure could be under either decimal mark."""


def mark_life_table(found: list[Series]) -> list[Series]:
    """In a life table dx, lx and ex follow from the rates. Only counts plainly set beside them are observations."""
    found = _with_expectancies(_without_commutation(found))
    roles = {series.role for series in found}
    e_x = [series for series in found if series.symbol.lower() in ("ex", "e")]
    small = all(re.fullmatch(r"\d{0,2}([.,]\d*)?", series.cell(row)) for series in e_x for row in series.rows)
    has_rates = bool(roles & set(headings.RATES))
    if not roles & {"survivors", "expectancy", "decrements"} and not (e_x and small and has_rates):
        return found

    falls = _against_survivors(found, "deaths", _is_fall)
    if falls and True not in falls.values() and not roles & {"expectancy", "exposure"}:
        # Lives also enter or leave, so these are observations, and the fall in lx is not mortality.
        return [dataclasses.replace(series, role=None) if series.role == "survivors" else series for series in found]
    tabulated = has_rates or "expectancy" in roles
    stationary = _against_survivors(found, "exposure", _is_years_lived) if tabulated else {}
    symbols = {series.symbol for series in found}

    def role(series: Series) -> str | None:
        last = series.heading[-1] if series.heading else ""
        if series.role == "survivors" and series.symbol == "Lx" and "lx" in symbols:
            return None
        if series.role == "exposure":
            derived = re.fullmatch(r"e ?x?|.*lives", headings.words(last))
            exposure_symbol = series.symbol == "Ex" and ("ex" in symbols or not small)
            return None if stationary.get(series) or (derived and not exposure_symbol) else "exposure"
        if series.role == "deaths" and ((tabulated and falls.get(series)) or re.search(r"\bn?d ?[(_]?x", last)):
            return "decrements"
        return series.role

    marked = [dataclasses.replace(series, role=role(series), life_table=True) for series in found]
    if any(series.role == "exposure" for series in marked):
        return marked
    return [dataclasses.replace(series, role="decrements") if series.role == "deaths" else series for series in marked]


def _with_expectancies(found: list[Series]) -> list[Series]:
    """The symbol e(x) is also that of exposure, and a sex or a unit beside it does not tell them apart."""
    roles = {series.role for series in found}
    if not roles & {*headings.RATES, "survivors"}:
        return found

    def is_expectancy(series: Series) -> bool:
        if series.role != "exposure" or not re.search(r"\be ?[xy]?\b", headings.words(series.name)):
            return False
        if headings.exposure_kind(series.name):
            return False
        is_small = all(value < LONGEST_EXPECTANCY for row in series.rows for value in possible_values(series.cell(row)))
        return (is_small and "deaths" not in roles) or looks_like_expectancy(series)

    return [dataclasses.replace(series, role="expectancy") if is_expectancy(series) else series for series in found]


def _without_commutation(found: list[Series]) -> list[Series]:
    """Commutation columns are discounted sums for pricing. Their D(x) is not deaths, and their M(x) is no rate."""
    sums = [series for series in found if _is_discounted_sum(series, found)]
    if not sums:
        return found
    return [
        dataclasses.replace(series, role=None, life_table=True)
        if series in sums or _COMMUTATION_SYMBOL.fullmatch(series.symbol)
        else series
        for series in found
    ]


def _is_discounted_sum(series: Series, found: list[Series]) -> bool:
    """An M(x) that falls at every adult age, as no rate does; or an N(x) that falls by D(x)."""
    # The lives of a closed cohort fall by its deaths too, but have no lx or C(x) beside them.
    if series.symbol in ("Nx", "Ny") and any(s.role == "survivors" or s.symbol in ("Cx", "Cy") for s in found):
        peers = [s for s in found if s.symbol in ("Dx", "Dy") and (s.year, s.sex) == (series.year, series.sex)]
        return any(_is_fall(_by_age(peer), _by_age(series)) for peer in peers)
    if series.role != "m" or rate_unit(series.name):
        return False
    values = _by_age(series, most=None)
    pairs = [(values[a], values[b]) for a, b in itertools.pairwise(values) if values[a] and values[b]]
    falls = len(pairs) > 1 and all(min(later) <= max(earlier) for earlier, later in pairs)
    if not falls or pairs[0][0] == pairs[-1][1]:
        return False
    beside_others = any(re.fullmatch("[NCR][xy]", other.symbol) for other in found)
    too_large = max(pairs[0][0]) > _ROUNDING
    return (too_large and beside_others) or ((too_large or beside_others) and max(values).first > _ADULT)


def _against_survivors(found: list[Series], role: str, test: Callable[[Values, Values], bool]) -> dict[Series, bool]:
    """The test's answer for each series of this role that has survivors beside it."""
    alive = defaultdict(list)
    for series in found:
        if series.role == "survivors":
            alive[series.year, series.sex].append(series)
    return {
        series: any(test(_by_age(series), _by_age(lives)) for lives in alive[series.year, series.sex])
        for series in found
        if series.role == role and (series.year, series.sex) in alive
    }


def _by_age(series: Series, most: int | None = _AGES_COMPARED) -> Values:
    cells = {series.block.span(row, series.column): series.cell(row) for row in series.rows}
    return {age: possible_values(cells[age]) for age in sorted(filter(None, cells))[:most]}


def _is_fall(deaths: Values, lives: Values) -> bool:
    """Whether the deaths are the fall in the lives from age to age, to rounding."""
    steps = [list(itertools.product(lives[a], lives[b], deaths.get(a, ()))) for a, b in itertools.pairwise(lives)]
    fits = [any(abs(start - end - died) <= _ROUNDING for start, end, died in step) for step in steps if step]
    return sum(fits) >= 0.8 * len(fits)


def _is_years_lived(exposure: Values, lives: Values) -> bool:
    """Whether the exposure is the table's Lx: for each year of the group, between the survivors at its two ends."""
    fits = []
    for age, following in itertools.pairwise(lives):
        years = following.first - age.first
        options = list(itertools.product(lives[age], lives[following], exposure.get(age, ())))
        if options:
            fits.append(any(end - _ROUNDING <= lived / years <= start + _ROUNDING for start, end, lived in options))
    return bool(fits) and sum(fits) >= 0.8 * len(fits)
