"""Deaths over exposure against the rates that the file prints beside them."""

import math
import statistics

from methods.notices import Notice
from methods.rates import force_of, rate_of
from runner.reading.account import Account, Rows, age_spans
from runner.reading.cells import headings
from runner.reading.cells.units import rate_unit
from runner.reading.keys import TableKeys
from runner.reading.tables.layout.graduations import is_graduation
from runner.reading.tables.layout.peek import beside, by_first_age
from runner.reading.tables.layout.series import Series

_SCALES = (1, 100, 1000, 10_000, 100_000, 1_000_000)
_SAME = 0.002
"""Two workings of one crude rate differ by no more than this share, and rounding."""
_SLIP = 0.02
"""A printed crude rate that is further out than this share, and rounding, is worth a warning."""
_FAR = 1.2
"""A table that was fitted to the data is nearer than this factor at most ages."""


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
