"""Yearly rates by age, from a column of rates or of survivors."""

import itertools
import math
import re
from collections.abc import Iterator

from methods.errors import InvalidInput
from methods.notices import key
from methods.rates import ExposureType
from runner.reading import vocabulary
from runner.reading.account import Ages, ages_text, in_groups
from runner.reading.cells import headings
from runner.reading.cells.units import rate_unit
from runner.reading.keys import TableKeys
from runner.reading.tables.checks.plausibility import is_possible_level, level
from runner.reading.tables.layout.peek import beside, by_first_age, looks_like_expectancy, may_be_mortality
from runner.reading.tables.layout.series import Series
from runner.reading.tables.values import survivors
from runner.reading.tables.values.age_ranges import Spacing, arrange
from runner.reading.tables.values.cells import Run, read_runs
from runner.reading.tables.values.repeats import refuse_repeats
from runner.reading.tables.values.request import Scope

_RARE_SCALE = 10_000
"""Few files quote rates for this many lives, so it is suggested only when nothing else fits."""
_SMALLEST_RADIX = 1000
"""No life table starts from fewer births."""
_LAST_FEW_LIVES = 80
"""Central rates above 1 are real from about this age, and nowhere else."""
_OLDEST_OPEN_GROUP = 100
"""A q of 1 at a later age may be the end of a table by single ages."""
_FOOTNOTED_UNIT = (
    r"\b(?:rates?|q ?x|m ?x|figures|values) (?:\w+ ){0,2}?(?:are|is|given|expressed|shown) (?:\w+ ){0,2}?"
    r"((?:per|in|as) ?(?:1[0,]*0|mille|thousand|cent|percent|%))"
)


def read_rates(part: list[Series], kind: ExposureType, scope: Scope) -> dict[Ages, float]:
    """The rates of one year and sex at the wanted ages; NaN where there is none."""
    series = part[0]
    spacing = _spacing(series, scope)
    run = arrange(part, scope, spacing)
    if series.role == "survivors":
        refuse_repeats(run, scope)
        (alive,) = read_runs([run], scope, lambda _: 1)
        every = survivors.rates_from_survivors(alive, run, scope)
        rates = {ages: every[ages] for ages in scope.wanted(list(every))}
    else:
        run = {ages: run[ages] for ages in scope.wanted(list(run))}
        refuse_repeats(run, scope)
        (rates,) = read_runs([run], scope, lambda own: rate_scale(own, scope))
        if series.life_table:
            scope.account.note("life_table_read", "a life table, so its rates are read and not its dx and lx")
        _refuse_above_one(rates, run, kind, scope)
        rates = survivors.reconcile(rates, series, rate_scale(series, scope), scope)
    if kind == "initial" and in_groups(rates):
        rates = _yearly(rates, series, spacing, scope)
    return rates


def rate_scale(series: Series, scope: Scope) -> float:
    """How many lives the rates are quoted for."""
    per = scope.keys.rate_per or rate_unit(series.name) or _titled_unit(series, scope.keys)
    reason = ""
    if per is None and (per := survivors.implied_scale(series, scope)):
        reason = ", as the survivors show"
    if per not in (None, 1):
        scope.account.note("units_converted", f"rates given per {per:,g}{reason}")
    return per or 1


def _spacing(series: Series, scope: Scope) -> Spacing:
    """Whether each rate covers the years up to the next row, and whether the last row is an open group."""
    if series.role == "survivors":
        return Spacing(are_groups=True, last_is_open=True)
    probabilities = series if series.role == "q" else next(iter(beside(series, scope.found, "q")), None)
    last_age, last_is_open = math.inf, None
    if probabilities and (figures := by_first_age(probabilities, scope.keys, _scale_of(probabilities, series, scope))):
        # Everyone in an open group dies in it, and not everyone in a closed one.
        last_age = max(figures)
        last_is_open = figures[last_age].value >= 1
    if probabilities and _is_yearly(probabilities, scope):
        return Spacing(are_groups=False)
    closes_early = last_is_open and last_age <= _OLDEST_OPEN_GROUP and _are_far_apart(list(figures))
    said = series.life_table or headings.says("over_group", series.name) or closes_early
    return Spacing(are_groups=True if said else None, last_is_open=last_is_open)


def _scale_of(probabilities: Series, chosen: Series, scope: Scope) -> float:
    if probabilities is chosen:
        return rate_scale(chosen, scope)
    return rate_unit(probabilities.name) or survivors.implied_scale(probabilities, scope) or 1


def _are_far_apart(ages: list[float]) -> bool:
    return len(ages) > 2 and ages[-1] - ages[-2] >= 5


def _is_yearly(probabilities: Series, scope: Scope) -> bool:
    """Whether q covers one year though the survivors are n years apart, as in an extract of a complete table."""
    every = survivors.implied_rates(probabilities, scope)
    implied = {age: rate for age, rate in every.items() if (rate.years or 0) > 2}
    per = scope.keys.rate_per or rate_unit(probabilities.name) or 1
    ratio = survivors.ratio_to_implied(probabilities, by_first_age(probabilities, scope.keys, per), implied)
    years = max((rate.years or 0 for rate in implied.values()), default=0)
    return ratio is not None and 0.4 < ratio * years < 1.5


def _yearly(rates: dict[Ages, float], series: Series, spacing: Spacing, scope: Scope) -> dict[Ages, float]:
    """An abridged life table's q is the chance of dying anywhere in the group, not in one year."""
    if spacing.are_groups is False:
        return rates
    if not spacing.are_groups:
        widths = [series.block.last_line(column) for column in series.block.end_columns.values()]
        if series.role != "q" or "n" not in widths:
            cure = f"give {key('dataset.cells.survivors')} instead" if series.is_stated else "head them nqx"
            text = f"The age groups' rates are read as yearly. If each covers its whole group, {cure}."
            scope.account.warn("group_rates_unclear", text)
            return rates
        scope.account.warn(
            "group_rates_unclear",
            f"{series.name} stands beside n, so each is read as covering its whole group, as nqx does. "
            "If they are yearly, head them Rate.",
        )
    scope.account.note("units_converted", "each group's probability made yearly, as 1 - (1 - q)^(1/n)")
    return {ages: q if ages[1] == math.inf else 1 - (1 - q) ** (1 / ages[1]) for ages, q in rates.items()}


def without_closing(rates: dict[Ages, float], scope: Scope) -> dict[Ages, float]:
    """Probabilities with no rate in a last group whose q is 1, since that only says that everyone dies."""
    last = max(rates)
    if rates[last] != 1:
        return rates
    if last[1] <= 1:
        scope.account.note("closing_q_read", f"q = 1 at the last age, {last[0]:g}", ages=last[:1])
        return rates
    scope.account.note(
        "closing_q_read", f"q = 1 at {ages_text(last)} only closes the table, and is given no weight", ages=last[:1]
    )
    return rates | {last: math.nan}


def _refuse_above_one(rates: dict[Ages, float], run: Run, kind: ExposureType, scope: Scope) -> None:
    free_from = math.inf
    if kind == "central":
        free_from = _LAST_FEW_LIVES if scope.keys.rate_per is None else 0
    if high := [ages for ages, rate in rates.items() if rate > 1 and ages[0] < free_from]:
        cell = run[high[0]][0]
        known = {ages: rate for ages, rate in rates.items() if not math.isnan(rate)}
        cures = list(_cures(known, high, kind, cell.series, scope))
        cures = cures or [f"No unit makes these rates of death. Check that {cell.series.name!r} is the right column."]
        count = f" {len(high)} rates are above 1 in all." if len(high) > 1 else ""
        raise InvalidInput(f"{cell.place}: the rate {rates[high[0]]:g} is above 1. {' '.join(cures)}{count}")


def _cures(
    rates: dict[Ages, float], high: list[Ages], kind: ExposureType, series: Series, scope: Scope
) -> Iterator[str]:
    """Those cures for rates above 1 that would leave a table that could be mortality."""
    values = list(rates.values())
    never_rise = all(later <= earlier for earlier, later in itertools.pairwise(values))
    if len(values) > 2 and min(values[:3]) > 1 and never_rise and values[0] >= _SMALLEST_RADIX:
        setting = key("dataset.cells.survivors" if series.is_stated else "dataset.columns.survivors")
        yield f"If these are a life table's survivors, name them in {setting} instead."
    elif scope.of_deaths and looks_like_expectancy(series) and not may_be_mortality(series, scope.keys):
        return
    elif scales := _fitting_scales(rates, kind, series, scope):
        overrides = " or ".join(f"{key('dataset.rate_per')}={scale}" for scale in scales)
        yield f"If rates are per {' or per '.join(f'{scale:,}' for scale in scales)}, set {overrides}."
    if not is_possible_level({ages: rate for ages, rate in rates.items() if len(high) > 1 or ages not in high}):
        return
    if series.role == "rate" and kind == "initial" and high[0][0] >= _LAST_FEW_LIVES:
        yield f"If they are central rates, set {key('dataset.exposure_type')}=central."
    yield scope.cure(high[0], list(rates))


def _fitting_scales(rates: dict[Ages, float], kind: ExposureType, series: Series, scope: Scope) -> list[int]:
    """The values of `rate_per` under which the printed figures could be mortality, and the likeliest if several."""
    printed = {ages: rate * rate_scale(series, scope) for ages, rate in rates.items()}
    limit = 1 if kind == "initial" else math.inf
    scaled = {scale: {ages: figure / scale for ages, figure in printed.items()} for scale in survivors.SCALES}
    possible = [scale for scale, own in scaled.items() if max(own.values()) <= limit and is_possible_level(own)]
    likely = [scale for scale in possible if scale != _RARE_SCALE and 0.1 < level(scaled[scale]) < 10]
    return likely or possible


def _titled_unit(series: Series, keys: TableKeys) -> int | None:
    sheet = series.block.sheet
    # A life table's title gives its radix, and an SOA table's describes how it was first printed.
    if series.life_table or not sheet.unit:
        return None
    lines = [re.sub(r"\d ?(%|per ?cent)", "", title) for title in reversed(series.block.titles)]
    lines += [f"per {count}" for count in re.findall(r"rates per: ([\d,]+)", series.footer)]
    lines += re.findall(_FOOTNOTED_UNIT, series.footer)
    lines += [note for note in series.footer.split(". ") if vocabulary.mentions("units.expressed_in", note)]
    per = next(filter(None, map(rate_unit, lines)), None)
    if per and not any(re.match(r"0*[1-9][^eE]*$", series.cell(row)) for row in series.rows):
        raise InvalidInput(
            f"{sheet.label}: a title or note says per {per:,}, but every rate is below 1. "
            f"Set {key('dataset.rate_per')}={per} if that is right, or else {key('dataset.rate_per')}=1."
        )
    return per
