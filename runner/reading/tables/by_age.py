"""From a file's sheets to an experience."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from methods.errors import InvalidInput
from methods.experience import Experience
from methods.rows import ExposureType
from runner.reading.account import Account, Ages, name_rows
from runner.reading.cells import headings
from runner.reading.keys import TableKeys
from runner.reading.sheet import Sheet
from runner.reading.tables.checks import plausibility, totals
from runner.reading.tables.checks.own_rates import check_own_rates
from runner.reading.tables.checks.rows import account_for_strays, check_shape
from runner.reading.tables.choice import columns
from runner.reading.tables.choice.ambiguity import by_part, check_other_tables, narrow
from runner.reading.tables.choice.exposure_type import exposure_type
from runner.reading.tables.choice.matching import check_match
from runner.reading.tables.choice.selection import in_column, where
from runner.reading.tables.layout.finding import find_series
from runner.reading.tables.layout.peek import beside
from runner.reading.tables.layout.series import Series
from runner.reading.tables.provenance import describe_choice
from runner.reading.tables.values import weighted_rates
from runner.reading.tables.values.counts import Counts, read_counts
from runner.reading.tables.values.rates import read_rates, without_closing
from runner.reading.tables.values.request import InRange, Scope


@dataclass(frozen=True)
class TableReader:
    """Reads one table by age, adding to `account` whatever it assumes, doubts or leaves out."""

    keys: TableKeys
    account: Account
    in_range: InRange | None = None
    """The ages wanted. None for a table of rates, which is read whole and for its rates before its counts."""
    pool: bool = False
    of_deaths: bool = True
    """False for another decrement, such as lapses, whose rates need not be like mortality."""

    def read(self, sheets: Sequence[Sheet], exposure_sheets: Sequence[Sheet] = ()) -> Experience:
        """Deaths and exposure if there are both; else rates, with their exposure if there is any."""
        keys, account, named = self.keys, self.account, self.keys.columns
        two_files = bool(exposure_sheets)
        refuse_rate_with_deaths(keys)
        if named.survivors is not None and (two_files or len(named.figures) > 1):
            raise InvalidInput(
                f"{keys.group}.columns.survivors is set, and so are rates, deaths or exposure. Choose one of them."
            )
        in_first = where(find_series(sheets, keys, account), keys, account)
        in_second = where(find_series(exposure_sheets, keys, account), keys, account) if two_files else []
        scope = Scope(keys, account, [*in_first, *in_second], self.in_range, self.pool)
        found = in_column(in_first, keys)

        rates_named = named.rate is not None or named.survivors is not None
        has_rates = rates_named or any(series.role in headings.RATES for series in found)
        exposure_named = two_files or named.exposure is not None
        deaths = columns.counts(found, "deaths", keys, account, own_file=two_files and not has_rates)
        among = in_column(in_second, keys) if two_files else found
        exposure = columns.counts(among, "exposure", keys, account, own_file=two_files)
        prefers_counts = self.in_range is not None or exposure_named or named.deaths is not None or not has_rates
        if deaths and exposure and prefers_counts and not rates_named:
            return self._counts(narrow(deaths, keys, account), narrow(exposure, keys, account), scope)

        lacks_counts = named.deaths is not None or (exposure_named and not has_rates)
        if lacks_counts or not (rates := columns.rates(found, keys, account)):
            raise columns.nothing_to_read(found, keys, two_files=self.in_range is not None)
        rates = narrow(rates, keys, account)
        if exposure_named:
            return self._rates(rates, narrow(exposure, keys, account), scope)
        return self._rates(rates, self._unnamed_exposure(rates, deaths, exposure, scope), scope)

    def _unnamed_exposure(
        self, rates: list[Series], deaths: list[Series], exposure: list[Series], scope: Scope
    ) -> list[Series]:
        """The exposure by which to weight the rates, where the file has it and the user said nothing of it."""
        first, key = rates[0], self.keys.group
        if self.in_range is None or first.role == "survivors":
            return []
        exposure = exposure or beside(first, scope.found, "exposure")  # `column` chooses among rates, not against it
        if exposure and (deaths or beside(first, scope.found, "deaths")):
            self.account.warn(
                f"{first.file}: {first.name} is read alone, as asked, and the deaths and exposure are ignored. "
                "They give better weights and intervals."
            )
        elif exposure:
            return weighted_rates.matching_exposure(exposure, rates, scope)
        elif deaths and self.keys.columns.rate is None and not first.life_table:
            self.account.note(f"no exposure recognised, so rates are read (see {key}.columns.exposure)")
        return []

    def _begin(self, sides: Mapping[str, list[Series]], scope: Scope) -> None:
        """Check that the choice is safe, and say what it is."""
        keys, account = self.keys, self.account
        first, *others = sides.values()
        if others and first[0].is_same(others[0][0]):
            raise InvalidInput(f"{first[0].name} is read as both {' and '.join(sides)}. Name two different columns.")
        chosen = [series for side in sides.values() for series in side]
        own_file = [series for series in scope.found if series.file == first[0].file]
        check_other_tables([series for series in chosen if series.file == first[0].file], own_file, keys, account)
        check_match(list(sides.values()), keys, account)
        describe_choice(sides, scope.found, keys, account)
        for block in dict.fromkeys(series.block for series in chosen):
            check_shape(block, account)

    def _counts(self, deaths: list[Series], exposure: list[Series], scope: Scope) -> Experience:
        keys, account = self.keys, self.account
        self._begin({"deaths": deaths, "exposure": exposure}, scope)
        kind = exposure_type(exposure[0], keys, account)
        experience = self._from_counts(read_counts(deaths, exposure, kind, scope), kind, deaths[0])
        for side in (deaths, exposure):
            account_for_strays(side, keys, account)
            totals.check_totals(side, keys, account)
            totals.check_sexes(side, scope.found, keys, account)
        if len(deaths) == 1:
            check_own_rates(experience, deaths[0], scope.found, keys, account)
        return self._checked(experience, deaths[0])

    def _rates(self, chosen: list[Series], exposure: list[Series], scope: Scope) -> Experience:
        keys, account, first = self.keys, self.account, chosen[0]
        parts = by_part(chosen)
        if len(parts) > 1 and not exposure:
            raise InvalidInput(
                f"{first.file} holds rates, which cannot be pooled without their exposure. "
                f"Choose one {keys.group}.year and one {keys.group}.sex."
            )
        what = "survivors" if first.role == "survivors" else "rates"
        self._begin({what: chosen, "exposure": exposure} if exposure else {what: chosen}, scope)
        kind = exposure_type(first, keys, account, exposure[0] if exposure else None)
        rates = [read_rates(part, kind, scope) for part in parts.values()]
        if exposure:
            rows = weighted_rates.counts_from_rates(rates, chosen, exposure, kind, scope)
            experience = self._from_counts(rows, kind, first)
            totals.check_totals(exposure, keys, account)
        else:
            known = self._known(weighted_rates.without_empty_ages(rates[0], first, scope), first)
            known = without_closing(known, scope) if kind == "initial" else known
            experience = _experience(list(known), kind, first, rate=list(known.values()))
        account_for_strays(chosen, keys, account)
        return self._checked(experience, first)

    def _from_counts(self, rows: Counts, kind: ExposureType, series: Series) -> Experience:
        deaths = self._known({ages: died for ages, (died, _) in rows.items()}, series)
        exposure = [rows[ages][1] for ages in deaths]
        return _experience(list(deaths), kind, series, deaths=list(deaths.values()), exposure=exposure)

    def _known(self, figures: Mapping[Ages, float], series: Series) -> dict[Ages, float]:
        """The rows that have figures, of which there must be enough."""
        missing = [ages for ages, figure in figures.items() if math.isnan(figure)]
        known = {ages: figure for ages, figure in figures.items() if not math.isnan(figure)}
        if missing:
            self.account.note(f"left out {name_rows(missing)} (missing or suppressed, which is not zero)")
            self.account.take("Left out", f"{name_rows(missing)}: figures are missing")
        if len(known) < 3:
            lost = f"; figures are missing at {name_rows(missing)}" if missing else ""
            raise InvalidInput(
                f"{series.file} has usable data at {len(known)} ages, and graduation needs 3 or more{lost}."
            )
        return known

    def _checked(self, experience: Experience, series: Series) -> Experience:
        for doubt in plausibility.doubts(experience) if self.of_deaths else ():
            self.account.warn(f"{series.file}: {doubt}")
        return experience


def refuse_rate_with_deaths(keys: TableKeys) -> None:
    """Refuse two columns that cannot both be meant."""
    key, named = f"{keys.group}.columns", keys.columns
    if named.rate is not None and named.deaths is not None:
        raise InvalidInput(f"{key}.rate is set, and so is {key}.deaths. Choose one or the other.")


def _experience(rows: list[Ages], kind: ExposureType, series: Series, **figures: Any) -> Experience:
    age, width = np.array(rows).T
    try:
        return Experience(age, exposure_type=kind, width=width if (width > 1).any() else None, **figures)
    except InvalidInput as error:
        raise InvalidInput(f"{series.file}: {error}") from None
