"""Saying which columns and rows of a file were taken for what."""

from collections.abc import Mapping

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading.account import Account, listed, numbered
from runner.reading.cells import headings
from runner.reading.keys import TableKeys
from runner.reading.tables.layout.blocks import Block
from runner.reading.tables.layout.series import Series


def describe_choice(sides: Mapping[str, list[Series]], found: list[Series], keys: TableKeys, account: Account) -> None:
    """`sides` is the series chosen under each name, such as ``deaths``; `found` is all that there were."""
    first_file = next(iter(sides.values()))[0].file
    several_files = len({side[0].file for side in sides.values()}) > 1
    for what, side in sides.items():
        where = f" of {side[0].file}" if side[0].file != first_file else ""
        if side[0].block.sheet.name:
            where += f" on sheet {listed(series.block.sheet.name for series in side)}"
        if side[0].name.lower() != what or where:
            account.note("columns_read", f"{what} from {listed((repr(series.name) for series in side), most=4)}{where}")
        _check_age_heading(side[0].block, keys, account)
        _check_ultimate(side[0], account)

    for side in sides.values():
        _take_labels(side[0], several_files, account)
    for what, side in sides.items():
        account.take(what.capitalize(), _figures(side, several_files))
    chosen = [series for side in sides.values() for series in side]
    used = {(series.file, series.block.sheet.name, series.column) for series in chosen}
    sheets = {(series.file, series.block.sheet.name) for series in chosen}
    unused = [s for s in found if (s.file, s.block.sheet.name) in sheets and not _is_used(s, chosen, used)]
    if unused:
        account.take("Not used", listed((_column(s.block, s.column, s.name) for s in unused), most=8))


def describe_ranges(keys: TableKeys, account: Account) -> None:
    """For a table whose cells are stated."""
    ranges = {name: getattr(keys.cells, name) for name in keys.cells.given}
    account.note("columns_read", f"cells as stated ({', '.join(map(' '.join, ranges.items()))})")
    for name, area in ranges.items():
        account.take({"age": "Ages", "rate": "Rates"}.get(name, name.capitalize()), f"cells {area}")


def _is_used(series: Series, chosen: list[Series], used: set[tuple[str, str, int]]) -> bool:
    """Other years and sexes of a column that is read count as that column, but other measures do not."""
    in_a_used_column = (series.file, series.block.sheet.name, series.column) in used
    return in_a_used_column and any(series.heading == other.heading for other in chosen)


def _column(block: Block, column: int, name: str = "") -> str:
    name = name or (block.name(column) if block.headings[column] else "")
    place = block.sheet.column_place(column)
    return f"{place} ({name[:60]})" if name and name != place else f"{place} (no heading)"


def _take_labels(series: Series, several_files: bool, account: Account) -> None:
    block, ages = series.table
    of_file = f" of {series.file}" if several_files else ""
    where = block.sheet.column_place(ages) if block.sheet.turned else _column(block, ages)
    if ages in block.end_columns:
        where += f" with {_column(block, block.end_columns[ages])}"
    account.take("Ages", where + of_file)
    for facet, column in block.label_columns.items():
        account.take(facet.capitalize(), _column(block, column) + of_file)


def _figures(side: list[Series], several_files: bool) -> str:
    sheet = side[0].block.sheet
    text = listed((_column(series.block, series.column, series.name) for series in side), most=4)
    if sheet.unit:
        text += f", {numbered(sheet.unit, (s.block.sheet.number(row) for s in side for row in s.rows))}"
    if sheet.name:
        text += f" on sheet {listed((series.block.sheet.name for series in side), most=4)}"
    if several_files:
        text += f" of {sheet.file}"
    about = [listed(values, most=4) for facet in ("sex", "year") if (values := _values(side, facet))]
    return f"{text}: {', '.join(about)}" if about else text


def _values(side: list[Series], facet: str) -> list[str]:
    return [value for series in side if (value := getattr(series, facet))]


def _check_age_heading(block: Block, keys: TableKeys, account: Account) -> None:
    column = block.age_column
    heading, name = block.last_line(column), block.name(column)
    if headings.says("not_years", heading):
        raise InvalidInput(
            f"{block.sheet.label}: {name!r} is not in years. Give the ages in years.", code="not_in_years"
        )
    if headings.age_rank(heading) not in (headings.AgeRank.PLAIN, headings.AgeRank.SYMBOL):
        account.note("columns_read", f"ages from {name!r}")
    unnamed = not heading and keys.columns.age is None
    of_measures = not any(headings.is_bare(parts) for parts in block.headings)
    if unnamed and of_measures and all(block.sheet.cell(row, column).isdigit() for row in block.rows):
        account.warn(
            "ages_assumed",
            f"{block.sheet.label} has no heading for ages, so {name} is taken for them. Check that it does not "
            f"just number the rows; {key('dataset.columns.age')}={column + 1} confirms it.",
        )


def _check_ultimate(series: Series, account: Account) -> None:
    """Read alone, a select table's ultimate rates keep the issue ages of their rows, and are years too young."""
    block, ages = series.table
    if not series.slice and headings.says("ultimate", series.name) and headings.says("issue_age", block.name(ages)):
        account.warn(
            "select_ages_unclear",
            f"{series.file}: {series.name!r} is read at the ages under {block.name(ages)!r}, but ultimate rates are "
            "for the ages reached after the select period. Give those ages in a column, or in "
            f"{key('dataset.labels')}.",
        )
