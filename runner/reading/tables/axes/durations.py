"""The duration of each series, which of them hold ultimate rates, and which age their rows are for."""

import dataclasses
import itertools
from collections import defaultdict
from dataclasses import dataclass

from methods.errors import InvalidInput
from methods.notices import has_key, key
from runner.reading.account import Account, listed
from runner.reading.cells.labels import is_total, parse_age
from runner.reading.cells.numbers import is_missing
from runner.reading.keys import TableKeys
from runner.reading.ranges import layout_refusal
from runner.reading.tables.axes.duration_columns import Labelled
from runner.reading.tables.axes.duration_labels import Basis, Duration, parse_durations
from runner.reading.tables.axes.issue_ages import by_own_ages, say_which_ages, stated_basis
from runner.reading.tables.choice.selection import of_years
from runner.reading.tables.layout.series import Series


@dataclass(frozen=True)
class Selection:
    """How a table by duration is laid out."""

    basis: Basis
    """Of the select durations."""
    assumed: bool
    """Whether nothing said which it is."""
    period: int | None
    """The select period, where the file has ultimate rates."""
    years_since_issue: dict[int, int]
    """For each duration whose rows are attained ages, what must be taken off them to give the ages at issue."""


def by_duration(
    labelled: Labelled, keys: TableKeys, account: Account, *, basis: Basis | None, two_files: bool
) -> tuple[dict[int, list[Series]], Selection]:
    """The series of each duration, in order. Any calendar years are chosen by `year`, and added together."""
    chosen = of_years(list(labelled), dataclasses.replace(keys, year=keys.year or "all"))
    labelled = {series: labelled[series] for series in chosen if not is_total(labelled[series])}
    durations, file = parse_durations(labelled.values()), chosen[0].file
    select: dict[int, list[Series]] = defaultdict(list)
    later: dict[str, list[Series]] = defaultdict(list)
    for series, label in labelled.items():
        if label not in durations:
            raise _no_duration(series, label)
        years = durations[label].years
        (later[label] if years is None or durations[label].is_open else select[years]).append(series)
    if not select:
        raise InvalidInput(f"{file} has no whole durations, only {listed(later) or 'totals'}. Write them as 1, 2, 3.")
    select = dict(sorted(select.items()))

    if later and keys.columns.age is None and not keys.cells.given:
        _refuse_ages_of_the_ultimate(next(iter(select.values()))[0], labelled, keys)
    basis = basis or (None if keys.cells.given else _stated(select, durations, account))
    assumed, basis = basis is None, basis or "issue"
    if assumed:
        _account_for_assuming(select, account)
    first, following = min(*select, 1), max(select) + 1
    years_since_issue = {years: years - first for years in select} if basis == "attained" else {}

    period = None
    ultimate = next((label for label in later if durations[label].years in (None, following)), None)
    if ultimate is not None and (placed := _ultimate(later[ultimate], durations[ultimate], basis, two_files)):
        select[following], by_attained_age = placed
        period = following - first
        if by_attained_age:
            years_since_issue[following] = period
        account.note("ages_read_as", f"{ultimate!r} is read as the rate in policy year {period + 1} of each issue age")
        del later[ultimate]
    if later:
        account.warn(
            "durations_left_out",
            f"{file}: the rows for duration {listed(later)} are left out, since the ages that their lives have "
            "reached are not known. Give each duration its own rows, or give the ultimate figures by attained age.",
        )
    return select, Selection(basis, assumed, period, years_since_issue)


def _no_duration(series: Series, label: str) -> InvalidInput:
    place, span = series.block.sheet.place(series.rows[0]), parse_age(label)
    if span and span.last > span.first:
        return InvalidInput(
            f"{place}: the duration {label} covers several years, so the ages that its lives have reached are not "
            "known. Give each duration its own rows, or remove these."
        )
    return InvalidInput(f"{place}: the duration is {label}, not a whole number of years. Correct the row.")


def _refuse_ages_of_the_ultimate(first: Series, labelled: Labelled, keys: TableKeys) -> None:
    """A printed table has its issue ages at the left. Attained ages at the right are those of its ultimate rates."""
    block, ages = first.table
    is_wide = not {"duration", "axis"} & set(block.label_columns)
    starts_with_ages = all(series.column > 0 for series in labelled) and parse_age(block.sheet.cell(first.rows[0], 0))
    if is_wide and ages > first.column and starts_with_ages:
        raise layout_refusal(
            block.sheet,
            f"{first.file}: the ages of the select rates could be those in column 1, or those under "
            f"{block.name(ages)!r}. If column 1 has the ages at issue, set {key('dataset.columns.age')}=1; "
            f"otherwise set it to {ages + 1}.",
        )


def _stated(select: dict[int, list[Series]], durations: dict[str, Duration], account: Account) -> Basis | None:
    """What the notation, the headings or the titles say of the ages."""
    notation = {duration.basis for duration in durations.values() if duration.basis and not duration.is_open}
    if notation:
        return "attained" if "attained" in notation else "issue"
    every = [series for found in select.values() for series in found]
    said = {stated_basis(block) for block in {series.block for series in every}} - {None}
    if len(said) > 1:
        raise InvalidInput(
            f"{every[0].file} has ages at issue in one table and attained ages in another. Use one kind."
        )
    if said:
        return said.pop()
    if 0 in select and any(duration.is_open and duration.worded and duration.years for duration in durations.values()):
        account.warn(
            "select_ages_unclear",
            f"{every[0].file} does not say which ages it gives. It is laid out as British select tables are, so they "
            f"are read as the ages reached. {say_which_ages('=attained to confirm that, or else to issue')}",
        )
        return "attained"
    return None


def _account_for_assuming(select: dict[int, list[Series]], account: Account) -> None:
    """By attained age, the lives of the youngest and the oldest issue ages are one row lower at each duration."""
    other = f" (otherwise set {key('study.select_ages')}=attained)" if has_key("study.select_ages") else ""
    account.note("ages_read_as", f"ages assumed to be those at issue, as the file does not say{other}")
    ages = [_ages_with_figures(found) for found in select.values()]
    if len(ages) < 3 or not all(ages):
        return
    for end in (min, max):
        if all(end(later) - end(earlier) == 1 for earlier, later in itertools.pairwise(ages)):
            account.warn(
                "select_ages_unclear",
                f"{next(iter(select.values()))[0].file}: the ages are read as those at issue, but each duration's are "
                "a year older than the last's, as the ages reached would be. "
                f"{say_which_ages()}",
            )


def _ages_with_figures(found: list[Series]) -> list[float]:
    spans = (s.block.span(row, s.column) for s in found for row in s.rows if not is_missing(s.cell(row)))
    return [span.first for span in spans if span]


def _ultimate(found: list[Series], label: Duration, basis: Basis, two_files: bool) -> tuple[list[Series], bool] | None:
    """The series of ultimate figures, and whether their rows are attained ages. None if their ages are unknown.

    By issue age, a printed table gives the first ultimate rate. Deaths and exposure, and rows of a long file, hold
    every later duration together.
    """
    if (label.basis or basis) == "attained":
        return found, True
    if {"duration", "axis"} & set(found[0].block.label_columns):
        return None
    if moved := by_own_ages(found):
        return moved, True
    counted = two_files or any(series.role in ("deaths", "exposure") for series in found)
    named_ultimate = label.years is None or label.basis is not None
    return (found, False) if named_ultimate and not counted else None
