"""Series that could each be the one meant. Where the file does not settle it, the user must."""

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading.account import Account, listed
from runner.reading.cells import headings
from runner.reading.cells.labels import SEXES, is_total, parse_year
from runner.reading.cells.numbers import is_number, possible_values
from runner.reading.keys import TableKeys
from runner.reading.ranges import layout_refusal
from runner.reading.sheet import override
from runner.reading.tables.choice.selection import choices, of_sex, of_years, where_override
from runner.reading.tables.layout.series import BLANK, Series

Part = tuple[str | None, str | None]
"""A year and a sex."""

_MUCH_LARGER = 2
"""A table on another sheet, or of another kind, is a rival only if it has this many times the ages."""


def by_part(chosen: list[Series]) -> dict[Part, list[Series]]:
    """The series of each year and sex."""
    parts: dict[Part, list[Series]] = {}
    for series in chosen:
        parts.setdefault((series.year, series.sex), []).append(series)
    return parts


def narrow(found: list[Series], keys: TableKeys, account: Account) -> list[Series]:
    """The chosen years and sex, which must leave one sheet and one column for each."""
    chosen = _without_revisions(of_sex(of_years(found, keys), keys), keys, account)
    for rivals in by_part(chosen).values():
        if len(names := list(dict.fromkeys(series.block.sheet.name for series in rivals))) > 1:
            raise InvalidInput(
                f"{chosen[0].file} has tables on several sheets: {listed(names)}. "
                f"Choose one, as in {override(key('dataset.sheet'), names[0])}."
            )
        beside = [series for series in rivals if _side_by_side(series, rivals[0])]
        if len({(series.column, series.heading) for series in beside}) > 1 and not _one_table_in_panels(beside):
            raise _several_columns(rivals, _key_for(rivals[0]), keys)
    _warn_of_unlabelled(found, chosen, account)
    return chosen


def _without_revisions(chosen: list[Series], keys: TableKeys, account: Account) -> list[Series]:
    """A column that is marked as provisional or revised gives way to one beside it that has no such mark."""
    passed_over = []
    for rivals in by_part(chosen).values():
        marked = [series for series in rivals if headings.says("provisional", series.name)]
        plain = [series for series in rivals if series not in marked]
        for series in marked:
            if other := next((each for each in plain if _side_by_side(each, series)), None):
                passed_over.append(series)
                account.warn(
                    "provisional_passed_over",
                    f"{series.file}: {other.name!r} is read, and not {series.name!r}. "
                    f"To choose between them, set {key(f'dataset.columns.{_key_for(series)}')}.",
                )
    return [series for series in chosen if series not in passed_over]


def _key_for(series: Series) -> str:
    return "rate" if series.role in headings.RATES else str(series.role)


def _side_by_side(one: Series, other: Series) -> bool:
    """Whether the two share rows of the sheet, unlike tables that follow one another down it."""
    return one.block.rows[0] <= other.block.rows[-1] and other.block.rows[0] <= one.block.rows[-1]


def _one_table_in_panels(found: list[Series]) -> bool:
    """Whether columns with one heading each have ages of their own, as when a long table is set in two halves."""
    ages = [series.label(row) for series in found for row in series.rows]
    return len({(series.heading, *series.block.titles[-1:]) for series in found}) == 1 and len(ages) == len(set(ages))


def _several_columns(rivals: list[Series], role: str, keys: TableKeys) -> InvalidInput:
    sheet = rivals[0].block.sheet
    if sheet.turned and len({series.block for series in rivals}) == 1:
        lines = {row: [sheet.cell(row, series.column) for series in rivals] for row in sheet.turned.labels}
        telling = [row for row, labels in lines.items() if len(set(labels)) > 1 and not all(map(is_number, labels))]
        if telling and sheet.turned.labels[telling[0]]:
            name, labels = sheet.turned.labels[telling[0]], lines[telling[0]]
            term = f"{name}:{next(filter(is_total, labels), labels[0])}"
            return layout_refusal(
                sheet,
                f"{sheet.file} has several rows that could be the {role}. "
                f"Choose with {where_override(keys, [term])} ({listed(labels)}).",
            )
    on_sheets = len({series.block.sheet.name for series in rivals}) > 1
    sheets = f" They are on the sheets {listed(s.block.sheet.name for s in rivals)}: see {key('dataset.sheet')}."
    return layout_refusal(
        sheet,
        f"{sheet.file} has several columns that could be the {role}: {choices(rivals)}. Set "
        f"{key(f'dataset.columns.{role}')} to a heading, or to the position in brackets.{sheets if on_sheets else ''}",
    )


def _warn_of_unlabelled(found: list[Series], chosen: list[Series], account: Account) -> None:
    """A row with a blank or mistyped year or sex may belong to the chosen ones."""
    years, sexes = ({getattr(series, facet) for series in chosen} for facet in ("year", "sex"))
    ages = {series.label(row) for series in chosen for row in series.rows}
    for series in found:
        odd_year = series.year not in years and series.year is not None and not parse_year(series.year)
        odd_sex = series.sex not in sexes and series.sex not in (None, *SEXES)
        if series.role == "exposure" or not (odd_year or odd_sex):
            continue
        facet, label = ("year", series.year) if odd_year else ("sex", series.sex)
        could_belong = (odd_year or series.year in years) and (odd_sex or series.sex in sexes)
        fills_gaps = len(series.rows) < len(ages) / 2 and ages.isdisjoint(map(series.label, series.rows))
        if could_belong and (label == BLANK or fills_gaps):
            has = f"no {facet}" if label == BLANK else f"the {facet} {label!r}"
            account.warn(
                "row_without_label",
                f"{series.block.sheet.place(series.rows[0])} has {has}, and is left out "
                f"({len(series.rows)} such in all). Correct it if the row belongs to these data.",
            )


def check_other_tables(
    chosen: list[Series], found: list[Series], keys: TableKeys, account: Account, *, of_surface: bool
) -> None:
    """Refuse to let a side table win only because its headings are the ones that were recognised.

    A surface is warned of instead, since one name cannot choose the columns of all its years.
    """
    first = chosen[0]
    if keys.column is not None or keys.columns.figures or first.is_stated:
        return
    own_tables = {series.table for series in chosen}
    size = len({series.label(row) for series in chosen for row in series.rows})
    others = [series for series in found if _could_be_meant(series, chosen, keys)]
    larger = [series for series in others if series.table not in own_tables and _is_larger(series, first, size)]
    of_counts = first.role in ("deaths", "exposure")
    rivals = _rival_counts(first, larger) if of_counts else _rival_rates(chosen, others, larger, found, size)
    if rivals and not of_surface:
        every = (
            [*rivals, first]
            if of_counts
            else sorted(dict.fromkeys([*chosen, *rivals]), key=lambda series: series.column)
        )
        raise _several_columns(every, "deaths" if of_counts else "rate", keys)
    # A larger table of rates beside counts may well be a standard table, so it only warns.
    if rivals := rivals or [series for series in larger if of_counts and len(series.rows) > _MUCH_LARGER * size]:
        account.warn(
            "other_table",
            f"{first.block.sheet.label}: {'deaths and exposure' if of_counts else 'rates'} are read from a table of "
            f"{size} ages, but there is {'a larger one' if larger else 'another'}, with {choices(rivals)}. "
            f"If that is meant, name its columns in {key('dataset.columns')}, or its ranges in {key('dataset.cells')}.",
        )


def _rival_rates(
    chosen: list[Series], others: list[Series], larger: list[Series], found: list[Series], size: int
) -> list[Series]:
    first, own_tables = chosen[0], {series.table for series in chosen}
    of_counts = {series.table for series in found if series.role in ("deaths", "exposure")}
    rivals = [series for series in larger if series.table not in of_counts and _could_be_rates(series)]
    guessed = not headings.role(first.heading)  # it was taken for rates only because its heading names nothing else
    for series in others:
        unknown = series.role is None and not series.life_table
        if not (unknown and _same_sheet(series, first) and _holds_fractions(series)):
            continue
        if series.table not in own_tables:
            is_rival = guessed or len(series.rows) >= size
        else:  # "Males" beside "Males smoker", or the country "DE" beside "FR"
            is_rival = guessed and (series.sex is not None or len(first.symbol) == len(series.symbol))
        if is_rival:
            rivals.append(series)
    return rivals


def _rival_counts(deaths: Series, larger: list[Series]) -> list[Series]:
    """The columns of a larger table that could be of counts too."""
    unknown = [s for s in larger if s.role in (None, "value") and not s.life_table and _same_sheet(s, deaths)]
    could_be_counts = {series.column for series in unknown if not _holds_fractions(series)}
    return unknown if len(unknown) == len(larger) and len(could_be_counts) > 1 else []


def _same_sheet(one: Series, other: Series) -> bool:
    return one.block.sheet.name == other.block.sheet.name


def _could_be_rates(series: Series) -> bool:
    if series.role is None:
        return not series.life_table
    return series.role not in ("expectancy", "decrements")


def _could_be_meant(series: Series, chosen: list[Series], keys: TableKeys) -> bool:
    year = keys.year is None or series.year in (None, *(other.year for other in chosen))
    sex = keys.sex is None or series.sex in (None, *(other.sex for other in chosen))
    if not (year and sex) or any(series.is_same(other) for other in chosen):
        return False
    about = [series.name, series.block.sheet.name, *series.block.titles[-1:]]
    return not any(map(headings.is_never_mortality, about)) and not headings.says("code", series.name)


def _is_larger(series: Series, chosen: Series, size: int) -> bool:
    ages = len(set(map(series.label, series.rows)))
    return ages > size * (1 if _same_sheet(series, chosen) else _MUCH_LARGER)


def _holds_fractions(series: Series) -> bool:
    """Whether the figures lie between 0 and 1, as rates do."""
    values = [min(options) for row in series.rows if (options := possible_values(series.cell(row)))]
    return len(set(values)) > 1 and min(values) >= 0 and max(values) <= 1
