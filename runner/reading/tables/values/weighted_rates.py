"""Rates with exposure beside them. The exposure says how much each rate is worth, and where it is worth nothing."""

import math

from methods.errors import InvalidInput
from methods.notices import key
from methods.rates import ExposureType
from runner.reading.account import Account, Ages, Rows, first_ages, in_groups, name_rows
from runner.reading.cells import headings
from runner.reading.tables.choice.ambiguity import by_part, narrow
from runner.reading.tables.choice.exposure_type import stated_type
from runner.reading.tables.layout.peek import beside, by_first_age, looks_like_expectancy
from runner.reading.tables.layout.series import Series
from runner.reading.tables.values.age_ranges import Spacing, arrange
from runner.reading.tables.values.counts import pair, read_count_runs, within_groups
from runner.reading.tables.values.merging import add_by_group, common_groups
from runner.reading.tables.values.repeats import refuse_repeats
from runner.reading.tables.values.request import Scope


def matching_exposure(exposure: list[Series], rates: list[Series], scope: Scope) -> list[Series]:
    """The exposure that the user did not name, if it is plainly that of the rates; else nothing, with a warning."""
    try:
        chosen = narrow(exposure, scope.keys, Account())
    except InvalidInput:
        chosen = []
    with_rates = {series.label(row) for series in rates for row in series.rows if _is_positive(series.cell(row))}
    with_exposure = {series.label(row) for series in chosen for row in series.rows if _has_digits(series.cell(row))}
    same_table = {series.table for series in chosen} == {series.table for series in rates}
    if by_part(chosen).keys() != by_part(rates).keys():
        cause = "no one column of it is for the same year and sex as the rates"
    elif any(map(looks_like_expectancy, chosen)):
        cause = f"{chosen[0].name!r} runs as a life expectancy does"
    elif not with_rates <= with_exposure:
        cause = "it is missing at some ages that have rates" if same_table else "its ages are not those of the rates"
    else:
        return chosen
    scope.account.warn(
        "exposure_ignored",
        f"{rates[0].file}: the exposure is ignored, since {cause}. "
        f"If it is their exposure, name it in {key('dataset.columns.exposure')}.",
    )
    return []


def _has_digits(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _is_positive(cell: str) -> bool:
    return any(digit in cell for digit in "123456789")


def counts_from_rates(
    rates: list[dict[Ages, float]], of: list[Series], exposure: list[Series], kind: ExposureType, scope: Scope
) -> Rows:
    """Deaths = rate × exposure, for the rates of each year and sex in `of`, added up."""
    scope.account.note(
        "deaths_from_rates", f"deaths worked out as rate × exposure (see {key('dataset.columns.deaths')})"
    )
    if headings.says("not_observed", of[0].name) or of[0].life_table:
        scope.account.warn(
            "counts_not_observed",
            f"{of[0].file}: {of[0].name} may be graduated already, and the deaths worked out from it are then not "
            "observed. Intervals and tests made from them mean nothing.",
        )
    parts = by_part(exposure)
    died, exposed = [], []
    for part, own_rates in zip(by_part(of), rates, strict=True):
        lives = _exposure_by_row(parts.get(part, exposure), own_rates, scope)
        lives = _as_kind(lives, own_rates, exposure[0], kind, scope)
        if unfounded := [ages for ages, rate in own_rates.items() if rate > 0 and lives[ages] == 0]:
            scope.account.warn(
                "rates_without_exposure",
                f"{of[0].file} has rates but no exposure at {name_rows(unfounded)}, so they are unused.",
                ages=first_ages(unfounded),
            )
        # The q = 1 of an open group is no rate, and a row without lives needs none.
        rows = [ages for ages, rate in own_rates.items() if not (kind == "initial" and ages[1] > 1 and rate == 1)]
        died.append({ages: 0.0 if lives[ages] == 0 else own_rates[ages] * lives[ages] for ages in rows})
        exposed.append({ages: lives[ages] for ages in rows})
    unknown = {ages for run in exposed for ages, lives in run.items() if math.isnan(lives)}
    if unknown:
        scope.account.warn(
            "exposure_missing",
            f"{exposure[0].file} lacks exposure at {name_rows(sorted(unknown))}, so the rates there are unused.",
            ages=first_ages(unknown),
        )
    died, exposed = ([{a: v for a, v in run.items() if a not in unknown} for run in side] for side in (died, exposed))
    group_of = common_groups(ages for run in died for ages in run)
    return pair(died, exposed, group_of, ("rates", of[0].file, exposure[0].file), scope)


def _exposure_by_row(part: list[Series], rates: dict[Ages, float], scope: Scope) -> dict[Ages, float]:
    """The exposure in each row of the rates; NaN where its own rows are coarser, or leave a gap."""
    run = arrange(part, scope, Spacing(in_groups(rates), last_is_open=max(rates)[1] == math.inf))
    group_of = common_groups([*run, *rates])
    run = within_groups(run, group_of, set(rates))
    refuse_repeats(run, scope)
    totals = add_by_group(read_count_runs([run], scope), group_of)
    return {ages: totals[ages].value if ages in totals and totals[ages].whole else math.nan for ages in rates}


def _as_kind(
    lives: dict[Ages, float], rates: dict[Ages, float], exposure: Series, kind: ExposureType, scope: Scope
) -> dict[Ages, float]:
    """The exposure on which these rates are defined. Those who die live half the year: initial = central + d / 2."""
    stated, _ = stated_type(exposure)
    if stated in (None, kind) or scope.keys.exposure_type:
        return lives
    scope.account.note("units_converted", f"{stated} exposure made {kind} to suit the rates, by half the deaths")
    sign = -1 if kind == "initial" else 1
    return {ages: value / (1 + sign * rates[ages] / 2) if rates[ages] > 0 else value for ages, value in lives.items()}


def without_empty_ages(rates: dict[Ages, float], series: Series, scope: Scope) -> dict[Ages, float]:
    """For rates read alone: a rate of 0 beside an exposure of 0 is no observation."""
    for exposure in beside(series, scope.found, "exposure")[:1]:
        empty = {age for age, figure in by_first_age(exposure, scope.keys).items() if figure.value == 0}
        rates = {ages: math.nan if rate == 0 and ages[0] in empty else rate for ages, rate in rates.items()}
    return rates
