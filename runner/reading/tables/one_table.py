"""The steps of reading one table by age. A curve takes them once, and a surface for each year or duration."""

from methods.errors import InvalidInput
from methods.notices import key
from methods.rates import ExposureType
from runner.reading.account import Rows
from runner.reading.cells import headings
from runner.reading.tables.checks.own_figures import check_own_rates, check_sexes, check_totals
from runner.reading.tables.checks.ranges import range_warnings
from runner.reading.tables.checks.rows import account_for_strays, check_labels, check_shape
from runner.reading.tables.choice import columns
from runner.reading.tables.choice.ambiguity import by_part, check_other_tables, narrow
from runner.reading.tables.choice.exposure_type import exposure_type
from runner.reading.tables.choice.matching import check_match
from runner.reading.tables.choice.selection import in_column
from runner.reading.tables.layout.peek import beside
from runner.reading.tables.layout.relabelling import check_labels_used
from runner.reading.tables.layout.series import Series
from runner.reading.tables.layout.stated import MEASURES
from runner.reading.tables.provenance import describe_choice, describe_ranges
from runner.reading.tables.values import weighted_rates
from runner.reading.tables.values.counts import read_counts
from runner.reading.tables.values.rates import read_rates
from runner.reading.tables.values.request import Scope

Sides = dict[str, list[Series]]
"""The series chosen as ``deaths``, ``rates`` or ``survivors``, and then any chosen as ``exposure``."""


def choose(found: list[Series], of_exposure: list[Series], scope: Scope) -> Sides:
    """Deaths and exposure if there are both; else rates, with their exposure if there is any.

    `of_exposure` is the series of the second file, if there is one.
    """
    sides = _stated([*found, *of_exposure], scope) if scope.keys.cells.given else _guessed(found, of_exposure, scope)
    if "rates" in sides and scope.of_deaths:
        columns.check_is_mortality(sides["rates"][0], scope.keys, scope.account)
    first = next(iter(sides.values()))
    if "exposure" not in sides and len(by_part(first)) > 1:
        raise InvalidInput(
            f"{first[0].file} holds rates, which cannot be pooled without their exposure. "
            f"Choose one {key('dataset.year')} and one {key('dataset.sex')}."
        )
    return sides


def _stated(found: list[Series], scope: Scope) -> Sides:
    sides = {what: [series for series in found if series.role == name] for name, what in MEASURES.items()}
    return {what: narrow(side, scope.keys, scope.account) for what, side in sides.items() if side}


def _guessed(found: list[Series], of_exposure: list[Series], scope: Scope) -> Sides:
    keys, account, named, two_files = scope.keys, scope.account, scope.keys.columns, bool(of_exposure)
    if named.rate is not None and named.deaths is not None:
        raise InvalidInput(
            f"{key('dataset.columns.rate')} is set, and so is {key('dataset.columns.deaths')}. Choose one or the other."
        )
    found = in_column(found, keys)
    rates_named = named.rate is not None or named.survivors is not None
    has_rates = rates_named or any(series.role in headings.RATES for series in found)
    exposure_named = two_files or named.exposure is not None
    deaths = columns.counts(found, "deaths", keys, account, own_file=two_files and not has_rates)
    among = in_column(of_exposure, keys) if two_files else found
    exposure = columns.counts(among, "exposure", keys, account, own_file=two_files)
    prefers_counts = scope.in_range is not None or exposure_named or named.deaths is not None or not has_rates
    if deaths and exposure and prefers_counts and not rates_named:
        return {"deaths": narrow(deaths, keys, account), "exposure": narrow(exposure, keys, account)}

    lacks_counts = named.deaths is not None or (exposure_named and not has_rates)
    if lacks_counts or not (rates := columns.rates(found, keys, account)):
        raise columns.nothing_to_read(found, keys)
    rates = narrow(rates, keys, account)
    exposure = narrow(exposure, keys, account) if exposure_named else _unnamed_exposure(rates, deaths, exposure, scope)
    what = "survivors" if rates[0].role == "survivors" else "rates"
    return {what: rates, "exposure": exposure} if exposure else {what: rates}


def _unnamed_exposure(rates: list[Series], deaths: list[Series], exposure: list[Series], scope: Scope) -> list[Series]:
    """The exposure by which to weight the rates, where the file has it and the user said nothing of it."""
    first = rates[0]
    if scope.in_range is None or first.role == "survivors":
        return []
    exposure = exposure or beside(first, scope.found, "exposure")  # `column` chooses among rates, not against it
    if exposure and (deaths or beside(first, scope.found, "deaths")):
        scope.account.warn(
            "exposure_ignored",
            f"{first.file}: {first.name} is read alone, as asked, and the deaths and exposure are ignored. "
            "They give better weights and intervals.",
        )
    elif exposure and scope.keys.columns.rate is not None and scope.of_deaths:  # Lapse rates are always named.
        scope.account.warn(
            "exposure_ignored",
            f"{first.file}: {first.name} is read alone, as asked. If {exposure[0].name!r} is its exposure, name that "
            f"in {key('dataset.columns.exposure')} for better weights and intervals.",
        )
    elif exposure:
        return weighted_rates.matching_exposure(exposure, rates, scope)
    elif deaths and scope.keys.columns.rate is None and not first.life_table:
        scope.account.note(
            "columns_read", f"no exposure recognised, so rates are read (see {key('dataset.columns.exposure')})"
        )
    return []


def check_choice(sides: Sides, scope: Scope, axis: str | None = None) -> None:
    """Check that the choice is safe, and say what it is. For a surface, `sides` has the series of all its `axis`."""
    keys, account = scope.keys, scope.account
    chosen = [series for side in sides.values() for series in side]
    first = chosen[0]
    own, of_own_file = ([series for series in every if series.file == first.file] for every in (chosen, scope.found))
    check_other_tables(own, of_own_file, keys, account, of_surface=axis is not None)
    check_match(list(sides.values()), keys, account, by_year=axis == "year")
    check_labels_used((series.block for series in scope.found), keys, account)
    if first.is_stated:
        describe_ranges(keys, account)
        for side in sides.values():
            account.keep(*range_warnings(side, keys, of_deaths=scope.of_deaths))
    else:
        describe_choice(sides, scope.found, keys, account)
    for block in dict.fromkeys(series.block for series in chosen):
        check_shape(block, account)
        check_labels(block, chosen, keys)


def read_values(sides: Sides, scope: Scope) -> tuple[Rows, ExposureType]:
    """The figures by age, held against the file's other columns; and the type of their exposure."""
    keys, account = scope.keys, scope.account
    first, exposure = next(iter(sides.values())), sides.get("exposure", [])
    if exposure and first[0].is_same(exposure[0]):
        raise InvalidInput(f"{first[0].name} is read as both {' and '.join(sides)}. Name two different columns.")
    if exposure:
        columns.check_is_exposure(exposure[0], account)
    if "deaths" in sides:
        kind = exposure_type(exposure[0], keys, account)
        rows = read_counts(first, exposure, kind, scope)
        check_sexes([*first, *exposure], scope.found, keys, account)
        if len(first) == 1:
            check_own_rates(rows, first[0], scope.found, keys, account)
        return rows, kind

    kind = exposure_type(first[0], keys, account, exposure[0] if exposure else None)
    rates = [read_rates(part, kind, scope) for part in by_part(first).values()]
    if exposure:
        return weighted_rates.counts_from_rates(rates, first, exposure, kind, scope), kind
    known = weighted_rates.without_empty_ages(rates[0], first[0], scope)
    return {ages: (rate,) for ages, rate in known.items()}, kind


def check_other_rows(sides: Sides, scope: Scope) -> None:
    """Name the rows that have no age, and hold counts against those of them that are totals."""
    for what, side in sides.items():
        account_for_strays(side, scope.keys, scope.account)
        if what in ("deaths", "exposure"):
            check_totals(side, scope.keys, scope.account)
