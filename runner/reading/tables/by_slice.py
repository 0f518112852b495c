"""The slices of a surface, which are its years or durations, each read as a table by age."""

import dataclasses
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats, Mask
from methods.errors import InvalidInput
from methods.experience import Experience
from methods.rows import ExposureType
from methods.surfaces.surface import FEWEST, MAX_CELLS, MAX_SIDE
from runner.reading import vocabulary
from runner.reading.account import Account, Ages, listed
from runner.reading.cells import headings
from runner.reading.cells.labels import THE_REST, age_groups
from runner.reading.keys import TableKeys
from runner.reading.tables.axes.second_axis import Divided
from runner.reading.tables.checks import totals
from runner.reading.tables.checks.own_rates import check_own_rates
from runner.reading.tables.checks.rows import account_for_strays, check_shape
from runner.reading.tables.choice import columns
from runner.reading.tables.choice.ambiguity import by_part, narrow
from runner.reading.tables.choice.exposure_type import exposure_type
from runner.reading.tables.choice.matching import check_match
from runner.reading.tables.choice.selection import in_column
from runner.reading.tables.layout.series import Series
from runner.reading.tables.provenance import describe_choice
from runner.reading.tables.values import weighted_rates
from runner.reading.tables.values.counts import read_counts
from runner.reading.tables.values.rates import read_rates
from runner.reading.tables.values.request import InRange, Scope
from runner.reading.tables.values.surface_cells import Rows, Tables, has_figures

Sides = dict[str, list[Series]]
"""The series chosen under each name: ``deaths``, ``exposure`` or ``rates``."""


@dataclass(frozen=True)
class SliceReader:
    """Reads every slice in the same way, and gives one account of them all."""

    keys: TableKeys
    account: Account
    in_range: InRange
    pool: bool

    def read(self, first: Divided, second: Divided | None) -> tuple[Tables, ExposureType]:
        """The figures of each slice that has some of the chosen ages. `second` is the file of exposure, if any."""
        ages = self._chosen_ages(first)
        tables: Tables = {}
        sides: Sides = defaultdict(list)
        accounts: dict[int, Account] = {}
        kinds = set()
        for time, found in first.series.items():
            found, exposure = _without_blank_rows(found, second.series[time] if second else [])
            in_range = self._range_of(first, time, ages)
            rows = _ages_of(found)
            if not rows or not in_range(*np.array(rows).T).any():
                continue
            accounts[time] = Account()
            keys = dataclasses.replace(self.keys, year="all")
            scope = Scope(keys, accounts[time], [*found, *exposure], in_range, self.pool, notes_range=False)
            try:
                chosen, kind, tables[time] = _read_one(found, exposure, scope)
            except InvalidInput as error:
                raise InvalidInput(_naming_the_slice(str(error), first.axis, time)) from None
            kinds.add((kind, *chosen))
            for name, side in chosen.items():
                sides[name] += side
        if not kinds:
            raise InvalidInput(f"{first.file} has no figures in the chosen ages and {first.axis}s. Choose others.")
        if len(kinds) > 1:
            raise InvalidInput(
                f"{first.file} does not hold the same measures in every {first.axis}. Name the columns to read."
            )
        self._check_choice(sides, [*first.every, *(second.every if second else ())], first.axis)
        _merge(accounts, self.account, first.axis)
        return tables, kind

    def _chosen_ages(self, divided: Divided) -> list[Ages]:
        """Every age of the file. Before any figure is read, this refuses a surface that is over the limit."""
        moved = _moved_by(divided)
        every = {
            (age - moved.get(t, 0), width) for t, found in divided.series.items() for age, width in _ages_of(found)
        }
        kept = Scope(self.keys, self.account, [], self.in_range).wanted(sorted(ages for ages in every if ages[0] >= 0))
        if not kept:
            raise InvalidInput(
                f"{divided.file} has no ages at which a life could have these {divided.axis}s. Check them."
            )
        rows, times = len({age for age, _ in kept}), max(divided.series) - min(divided.series) + 1
        if rows * times > MAX_CELLS or max(rows, times) > MAX_SIDE:
            key, axis = self.keys.group, divided.axis
            cure = f"Choose fewer with {key}.year, {key}.min_age or {key}.max_age"
            if axis == "duration":
                cure = f"Remove any rows whose duration is a code, or choose fewer ages with {key}.max_age"
            raise InvalidInput(
                f"{divided.file}: {rows:,} ages by {times:,} {axis}s, from {min(divided.series)} to "
                f"{max(divided.series)}, is over the limit of {MAX_CELLS:,} cells, with at most {MAX_SIDE} on either "
                f"axis. {cure}."
            )
        return kept

    def _range_of(self, divided: Divided, time: int, chosen: list[Ages]) -> InRange:
        """The test of ages for one slice. It may leave any number of them, since it is the surface that needs three."""
        years = _moved_by(divided).get(time, 0)
        other_ages, other_widths = np.array(chosen).T

        def in_range(age: Floats, width: Floats) -> Mask:
            return self.in_range(np.r_[age - years, other_ages], np.r_[width, other_widths])[: age.size]

        return in_range

    def _check_choice(self, sides: Sides, found: list[Series], axis: str) -> None:
        keys, account = self.keys, self.account
        matching = Account()
        check_match(list(sides.values()), keys, matching)
        account.notes += [note for note in matching.notes if axis != "year" or not note.startswith("year ")]
        account.warnings += matching.warnings
        describe_choice(sides, found, keys, account)
        for name, side in sides.items():
            for block in dict.fromkeys(series.block for series in side):
                check_shape(block, account)
            account_for_strays(side, keys, account)
            if name != "rates":
                totals.check_totals(side, keys, account)
        if "rates" in sides:
            _warn_of_other_measures(sides["rates"][0], account)


def _moved_by(divided: Divided) -> dict[int, int]:
    """The years by which a slice's ages are ahead of the file's own, which are those that the user's range is of."""
    selection = divided.selection
    return selection.years_since_issue if selection and selection.basis == "issue" else {}


def _ages_of(found: list[Series]) -> list[Ages]:
    tables = {(*series.table, series.rows[0], len(series.rows)): series for series in found}
    spans = {series.block.span(row, series.column) for series in tables.values() for row in series.rows}
    return sorted(set(age_groups(span for span in spans if span and span != THE_REST).values()))


def _without_blank_rows(*sides: list[Series]) -> list[list[Series]]:
    """An age that is blank in every column lies outside a ragged table, and is nothing to warn of."""
    used = {series.label(row) for side in sides for series in side for row in series.rows if series.cell(row)}

    def trimmed(series: Series) -> Series:
        rows = [row for row in series.rows if series.label(row) in used]
        return dataclasses.replace(series, rows=rows or series.rows)

    return [list(map(trimmed, side)) for side in sides]


def _read_one(found: list[Series], of_exposure: list[Series], scope: Scope) -> tuple[Sides, ExposureType, Rows]:
    """One slice: the series chosen, the kind of exposure, and the figures."""
    keys, account, named, two_files = scope.keys, scope.account, scope.keys.columns, bool(of_exposure)
    found = in_column(found, keys)
    rates_named = named.rate is not None or named.survivors is not None
    has_rates = rates_named or any(series.role in headings.RATES for series in found)
    deaths = columns.counts(found, "deaths", keys, account, own_file=two_files and not has_rates)
    among = in_column(of_exposure, keys) if two_files else found
    exposure = columns.counts(among, "exposure", keys, account, own_file=two_files)
    if deaths and exposure and not rates_named:
        return _counts(narrow(deaths, keys, account), narrow(exposure, keys, account), scope)

    if named.deaths is not None or not (rates := columns.rates(found, keys, account)):
        raise columns.nothing_to_read(found, keys, two_files=True)
    rates = narrow(rates, keys, account)
    if two_files or named.exposure is not None:
        exposure = narrow(exposure, keys, account)
    elif exposure:
        exposure = weighted_rates.matching_exposure(exposure, rates, scope)
    return _rates(rates, exposure, scope)


def _counts(deaths: list[Series], exposure: list[Series], scope: Scope) -> tuple[Sides, ExposureType, Rows]:
    if deaths[0].is_same(exposure[0]):
        raise InvalidInput(f"{deaths[0].name} is read as both deaths and exposure. Name two different columns.")
    kind = exposure_type(exposure[0], scope.keys, scope.account)
    rows: Rows = dict(read_counts(deaths, exposure, kind, scope))
    has_rates = any(series.role in headings.RATES for series in scope.found)
    if has_rates and len(deaths) == 1 and (experience := _as_experience(rows, kind)):
        check_own_rates(experience, deaths[0], scope.found, scope.keys, scope.account)
    return {"deaths": deaths, "exposure": exposure}, kind, rows


def _rates(rates: list[Series], exposure: list[Series], scope: Scope) -> tuple[Sides, ExposureType, Rows]:
    keys = scope.keys
    kind = exposure_type(rates[0], keys, scope.account, exposure[0] if exposure else None)
    parts = [read_rates(part, kind, scope) for part in by_part(rates).values()]
    if exposure:
        counts = weighted_rates.counts_from_rates(parts, rates, exposure, kind, scope)
        return {"rates": rates, "exposure": exposure}, kind, dict(counts)
    if len(parts) > 1:
        raise InvalidInput(
            f"{rates[0].file} holds rates, which cannot be added together without their exposure. "
            f"Choose one {keys.group}.sex, and for a surface by duration one {keys.group}.year."
        )
    known = weighted_rates.without_empty_ages(parts[0], rates[0], scope)
    return {"rates": rates}, kind, {ages: (rate,) for ages, rate in known.items()}


def _as_experience(rows: Rows, kind: ExposureType) -> Experience | None:
    """One slice's deaths and exposure, for the checks that a table by age gets; None if it has too few ages."""
    exposed = [(*ages, *row) for ages, row in rows.items() if has_figures(row) and row[1] > 0]
    if len(exposed) < FEWEST:
        return None
    age, width, deaths, exposure = np.array(exposed).T
    return Experience(age, deaths, exposure, kind, width=width if (width > 1).any() else None)


def _naming_the_slice(message: str, axis: str, time: int) -> str:
    """A cell is placed by its row and ``(age 65)``, and in a wide file that row holds every year."""
    return re.sub(rf"\((age [^)]*?)(?:, {time})?\)", rf"(\1, {axis} {time})", message, count=1)


def _warn_of_other_measures(rates: Series, account: Account) -> None:
    """Under bare years or durations, only a title says what the figures are."""
    if headings.role(rates.heading):
        return
    for title in (*reversed(rates.block.titles), rates.block.sheet.name, rates.file):
        if vocabulary.mentions("titles.not_mortality", headings.words(title)):
            account.warn(
                f"{rates.file}: the figures are read as rates of death, though {title[:80]!r} suggests others."
            )
            return


def _merge(accounts: dict[int, Account], whole: Account, axis: str) -> None:
    """A warning that recurs in many slices is given once, with a list of them."""
    alike: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for time, own in accounts.items():
        for note in own.notes:
            whole.note(note)
        for warning in own.warnings:
            alike[warning.partition(" at age")[0]].append((time, warning))
    for (time, warning), *others in alike.values():
        if len(others) == len(accounts) - 1 and all(text == warning for _, text in others):
            whole.warn(warning)
        else:
            more = f" The same holds for {listed((time for time, _ in others), most=6)}." if others else ""
            whole.warn(f"{axis.capitalize()} {time}: {warning}{more}")
