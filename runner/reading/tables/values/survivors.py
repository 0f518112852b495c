"""What a life table's survivors say of its rates: q = 1 - l(x+n) / l(x) over the n years from age x."""

import itertools
import math
import statistics
from collections.abc import Mapping
from typing import NamedTuple

from methods.errors import InvalidInput
from methods.notices import key
from methods.rates import force_of
from runner.reading.account import Ages, first_ages, name_rows
from runner.reading.tables.layout.peek import Figure, beside, by_first_age
from runner.reading.tables.layout.series import Series
from runner.reading.tables.values.cells import Run
from runner.reading.tables.values.request import Scope

SCALES = (100, 1000, 10_000, 100_000)
"""The numbers of lives for which rates are quoted."""
_MATTERS = 0.1
"""A rate is taken to be wrong if it is out by this share, beyond what rounding explains."""
_CONSTANT_FORCE_FAILS = 0.5
"""Above this q, the m that a table prints depends too much on how it spreads deaths to be checked."""


class Implied(NamedTuple):
    """A probability of death worked out from the survivors."""

    q: float
    error: float
    """The most that the survivors' rounding can move it."""
    years: float | None
    """None at the last age, where it is dx / lx."""

    def like(self, series: Series) -> float:
        """As the kind of rate that a series holds. With a constant force over n years, m = -log(1 - q) / n."""
        if series.role == "m" and self.q < 1:
            return force_of(self.q) / (self.years or 1)
        return self.q


def rates_from_survivors(alive: Mapping[Ages, float], run: Run, scope: Scope) -> dict[Ages, float]:
    """The probability of death in each row but the last, which has no survivors after it."""
    scope.account.note("life_table_read", "a life table, with q = 1 - l(x+1) / l(x) at all but its last age")
    at = {age: lives for (age, _), lives in alive.items()}
    rates = {}
    for ages, lives in list(alive.items())[:-1]:
        after = at.get(sum(ages), math.nan)
        if after > lives:
            raise InvalidInput(f"{run[ages][0].place}: the survivors rise after this age. Correct the row.")
        rates[ages] = 1 - after / lives if lives > 0 else math.nan
    return rates


def implied_rates(series: Series, scope: Scope) -> dict[float, Implied]:
    """By first age, from the survivors beside a series of rates; nothing if it has none, or several."""
    survivors = beside(series, scope.found, "survivors")
    if len(survivors) != 1:
        return {}
    alive = by_first_age(survivors[0], scope.keys)
    step = min((figure.step for figure in alive.values()), default=1)
    implied = {
        age: Implied(1 - after.value / lives.value, step / lives.value, following - age)
        for (age, lives), (following, after) in itertools.pairwise(alive.items())
        if lives.value > 0
    }
    last = max(alive, default=0)
    for decrements in beside(series, scope.found, "decrements")[:1]:
        died = by_first_age(decrements, scope.keys).get(last)
        if died and last in alive and alive[last].value > 0:
            implied[last] = Implied(died.value / alive[last].value, step / alive[last].value, None)
    return implied


def ratio_to_implied(series: Series, figures: Mapping[float, Figure], implied: Mapping[float, Implied]) -> float | None:
    """The printed rate over that of the survivors, at the median age; None without a few ages to compare."""
    pairs = [(figures[age].value, rate.like(series)) for age, rate in implied.items() if age in figures and rate.years]
    ratios = [printed / worked_out for printed, worked_out in pairs if printed > 0 and worked_out > 0]
    return statistics.median(ratios) if len(ratios) >= 2 else None


def implied_scale(series: Series, scope: Scope) -> int | None:
    """How many lives the rates are quoted for, where only the survivors show it."""
    ratio = ratio_to_implied(series, by_first_age(series, scope.keys), implied_rates(series, scope))
    return next((scale for scale in SCALES if ratio and abs(ratio / scale - 1) < _MATTERS), None)


def reconcile(rates: dict[Ages, float], series: Series, scale: float, scope: Scope) -> dict[Ages, float]:
    """The rates, held against the survivors. A q that is rounded too far gives way to them; other conflicts warn."""
    implied, printed = implied_rates(series, scope), by_first_age(series, scope.keys, scale)
    pairs = {
        ages: implied[ages[0]]
        for ages, rate in rates.items()
        if ages[0] in implied and ages[0] in printed and implied[ages[0]].years in (None, ages[1])
    }
    pairs = {ages: other for ages, other in pairs.items() if ages[1] < math.inf}
    if series.role == "m":
        pairs = {ages: other for ages, other in pairs.items() if other.years and other.q < _CONSTANT_FORCE_FAILS}
    gaps = {ages: abs(rates[ages] - other.like(series)) for ages, other in pairs.items()}
    apart = [ages for ages, other in pairs.items() if gaps[ages] > _MATTERS * other.like(series) + 2 * other.error]
    if not apart:
        return rates

    step = min(figure.step for figure in printed.values())
    only_rounded = all(gaps[ages] <= step / 2 + pairs[ages].error for ages in apart)
    if only_rounded and series.role != "m" and scope.keys.columns.rate is None:
        scope.account.warn(
            "rates_too_rounded",
            f"{series.file}: {series.name} is rounded so far that it contradicts the survivors at {name_rows(apart)}, "
            f"so q = 1 - l(x+1) / l(x) is read instead. {key('dataset.columns.rate')} reads it as printed.",
            ages=first_ages(apart),
        )
        scope.account.take("Rates", f"worked out from the survivors, since {series.name!r} is rounded")
        better = {ages: other.q for ages, other in pairs.items() if other.error < step / 2}
        unusable = {ages: math.nan for ages, rate in rates.items() if step / 2 > _MATTERS * rate}
        return rates | unusable | better
    example = f"{rates[apart[0]]:.3g} against {pairs[apart[0]].like(series):.3g}"
    scope.account.warn(
        "survivors_mismatch",
        f"{series.file}: {series.name} contradicts the survivors beside it at {name_rows(apart)} ({example}), and is "
        f"read as printed. Correct it, or read the survivors with {key('dataset.columns.survivors')}.",
        ages=first_ages(apart),
    )
    return rates
