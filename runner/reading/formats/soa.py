"""Society of Actuaries tables, as XTbML or as the CSV that its site exports."""

import re
from dataclasses import dataclass, replace

from methods.errors import InvalidInput
from methods.notices import has_key, key
from runner.reading.account import Account, listed
from runner.reading.cells.numbers import is_number
from runner.reading.formats.soa_tables import Table, by_attained_age, joined, select_parts
from runner.reading.keys import TableKeys
from runner.reading.sheet import Exact, Sheet, cell_text, fold, sheet_positions

PROVIDER = "graduation-runner"
CENTRAL = "Central death rates m"
"""How our own exports name their provider, and say in a key word that they hold m."""

_HEADING_ROWS = 2
"""Of the sheet that is made of a table by age."""
_NOT_RATES = re.compile(r"projection scale|selection factors|claim cost|adjustment factors|factoring out")
_OF_DEATH = re.compile(r"mortality|cso|life|adb|^$")


@dataclass(frozen=True)
class Publication:
    """The tables of one file, and the keys that choose among them."""

    file: str
    name: str
    content: str
    tables: list[Table]
    keys: TableKeys
    symbol: str = "qx"
    export: Sheet | None = None
    """The cells of the site's CSV."""

    def sheet(self, account: Account, whole_select: bool) -> Sheet:
        """The chosen rates. A table by age keeps the rows that it has in a CSV, so that ranges can state it."""
        chosen = _choose(self, account, whole_select)
        if self.export is None:
            return chosen
        body, filled = chosen.rows[_HEADING_ROWS:], [list(filter(None, row)) for row in self.export.rows]
        start = next((row for row in range(len(filled)) if filled[row : row + len(body)] == body), None)
        if start is None:
            return chosen
        return replace(chosen, first=self.export.number(start) - _HEADING_ROWS, source=self.export)


def from_xml(file: str, text: str, keys: TableKeys) -> Publication:
    """An XTbML file."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InvalidInput(f"{file} declares a DTD or XML entities, which are refused. Remove its DOCTYPE.") from None
    except ElementTree.ParseError as error:
        raise InvalidInput(f"{file} is not well-formed XML: {error}. Download it again.") from None
    tables = []
    for element in root.findall("{*}Table"):
        table = Table(
            element.findtext("{*}MetaData/{*}TableDescription", ""),
            element.findtext("{*}MetaData/{*}ScalingFactor", ""),
            [fold(axis.text or "") for axis in element.findall("{*}MetaData/{*}AxisDef/{*}AxisName")],
        )
        for axis in element.findall("{*}Values/{*}Axis"):
            for value in axis.findall(".//{*}Y"):
                at = (axis.get("t"), value.get("t")) if "t" in axis.attrib else (value.get("t"), "0")
                _put(file, table, at, cell_text(value.text))
        tables.append(table)
    if not tables:
        raise InvalidInput(f"{file} is XML but not an XTbML table. Save it as CSV or xlsx.")
    about = {
        name: root.findtext(f".//{{*}}{name}", "").strip() for name in ("TableName", "ContentType", "ProviderName")
    }
    central = any(word.text == CENTRAL for word in root.findall(".//{*}KeyWord"))
    if about["ProviderName"] == PROVIDER and keys.sheet is None:
        tables = tables[: 2 if tables[0].select else 1]  # the others are its bounds
    return Publication(file, about["TableName"], about["ContentType"], tables, keys, "mx" if central else "qx")


def is_export(sheet: Sheet) -> bool:
    """Whether this is the site's CSV."""
    return any(row and fold(row[0]) == "row\\column" for row in sheet.rows[:200])


def from_export(sheet: Sheet, keys: TableKeys) -> Publication:
    """The site's CSV: a preamble of keys and values, then a block for each table."""
    about: dict[str, str] = {}
    tables: list[Table] = []
    columns: list[str] = []
    for row in filter(any, sheet.rows):
        name, values = fold(row[0]).rstrip(": "), row[1:]
        if name == "row\\column":
            axes = about.get("axes", "age,duration" if any(values[1:]) else "age").split(",")
            tables.append(Table(about.get("table description", ""), about.get("scaling factor", ""), axes))
            columns = values
        elif name.endswith("axisname"):
            about["axes"] = ",".join(fold(value) for value in values if value)
        elif columns and name[:1].isdigit():
            if any(values[len(list(filter(None, columns))) :]):
                raise InvalidInput(f"{sheet.file}: the row for {name} has more cells than its heading. Correct it.")
            for column, value in zip(filter(None, columns), values, strict=False):
                _put(sheet.file, tables[-1], (name, column), value)
        else:
            about[name] = values[0] if values else ""
    name, content = about.get("table name", ""), about.get("content type", "")
    return Publication(sheet.file, name, content, tables, keys, export=sheet)


def _put(file: str, table: Table, at: tuple[str | None, str | None], value: str) -> None:
    try:
        place = (_whole(at[0]), _whole(at[1]))
    except ValueError:
        raise InvalidInput(f"{file}: the age or duration in {at} is not a whole number. Correct it.") from None
    if place in table.cells:
        raise InvalidInput(f"{file}: one table has two values at {place[0]}. Remove one.")
    table.cells[place] = Exact(value) if is_number(value) and re.fullmatch(r"\d*\.\d+", value) else value


def _whole(label: str | None) -> int:
    """A spreadsheet may have saved 3 as 3.0."""
    return int(re.sub(r"\.0+$", "", label or ""))


def _choose(whole: Publication, account: Account, whole_select: bool) -> Sheet:
    """One table as a plain sheet: the ultimate rates, unless a table, issue age or year is asked for."""
    file, name, content = whole.file, whole.name, whole.content
    tables, keys, symbol = whole.tables, whole.keys, whole.symbol
    if _NOT_RATES.search(fold(f"{content} {name}")):
        raise InvalidInput(
            f"{file} ({name}; {content}) holds factors or costs, not rates of death. Use another table.",
            code="not_rates_of_death",
        )
    if not _OF_DEATH.search(fold(content)):
        account.warn("not_mortality", f"{file} holds {content} rates, not mortality.")
    select = select_parts(tables)
    ultimate = [table for table in tables if table.ultimate and table not in select]
    if len(select) == len(ultimate) == 1 and (moved := by_attained_age(ultimate[0], select[0])):
        account.warn(
            "table_ages_moved",
            f"{file} lists its ultimate rates by age at issue, so each is moved {select[0].period} years on, "
            "to the age at which it applies.",
        )
        tables = [moved if table is ultimate[0] else table for table in tables]
        ultimate = [moved]
    if keys.sheet is not None:
        options = [tables[sheet_positions(file, [str(n + 1) for n in range(len(tables))], keys)[0]]]
    elif keys.issue_age is not None:
        options = [table for table in select if any(age == keys.issue_age for age, _ in table.cells)] or select[:1]
    elif whole_select and select:
        options = joined(select)
    else:
        options = ultimate if ultimate and all(table.ultimate or table.select for table in tables) else tables
    if len(options) > 1:
        choices = "; ".join(f"{n} ({table.description.strip()[:150]})" for n, table in enumerate(tables, 1))
        raise InvalidInput(f"{file} holds several tables. Set {key('dataset.sheet')} to one of: {choices}.")
    if keys.issue_age is not None and not (options and options[0].select):
        raise InvalidInput(f"{file} has no select rates in that table. Leave out {key('dataset.issue_age')}.")
    table = options[0]
    if not table.cells:
        raise InvalidInput(f"{file}: the table has no values. Download it again.")
    if is_number(table.scaling.strip()) and table.scaling.strip(" \n0.,") and keys.rate_per is None:
        raise InvalidInput(
            f"{file} has the scaling factor {table.scaling}. "
            f"Say what its rates are per, as in {key('dataset.rate_per')}=1000."
        )
    is_part = len(tables) > 1 and table in tables
    account.note(
        "table_chosen", f"table {name!r}" + (f", part {tables.index(table) + 1} of {len(tables)}" if is_part else "")
    )
    title = [f"{name} {table.description}" if len(tables) > 1 else name]
    if table.select:
        _account_for_ages(file, table, keys.issue_age is not None or whole_select, account)
    if keys.issue_age is not None:
        rates = _select_path(file, table, ultimate, keys, account)
    elif table.select and whole_select and table not in ultimate:
        return _select_grid(file, title, symbol, table, ultimate)
    elif table.ultimate:
        rates = {age: value for (age, _), value in table.cells.items()}
        if select and table in ultimate:
            hint = f" (for select rates set {key('dataset.issue_age')})" if has_key("dataset.issue_age") else ""
            account.note("ultimate_rates_chosen", f"ultimate rates{hint}")
    elif table.select:
        return _grid(file, title, symbol, table.cells, keys, f"{key('dataset.issue_age')}=40 follows one issue age")
    elif sorted(table.axes) == ["age", "year"] and max(max(at) for at in table.cells) > 1600:
        by_age = {(at if table.axes[0] == "age" else at[::-1]): value for at, value in table.cells.items()}
        return _grid(file, title, symbol, by_age, keys, "")
    else:
        raise InvalidInput(
            f"{file}: this table is by {' and '.join(table.axes)}, not by age alone. Use another table.",
            code="not_by_age",
        )
    if fold(content) == "life table" and any(isinstance(v, str) and re.match(r"\d{3}", v) for v in rates.values()):
        symbol = "lx"
    return Sheet(file, [title, ["Age", symbol], *([Exact(age), value] for age, value in rates.items())], unit="")


def _account_for_ages(file: str, table: Table, moved: bool, account: Account) -> None:
    """Say so if the select rates are listed by attained age. One duration, taken alone, keeps the file's ages."""
    if not table.is_by_attained_age:
        return
    reading = "each is moved to its age at issue" if moved else "the ages are those reached"
    if table.says_attained:
        account.note("ages_read_as", f"select rates listed by attained age, so {reading}")
    else:
        account.warn(
            "table_ages_moved",
            f"{file} lists its select rates by attained age, though it does not say so, and {reading}.",
        )


def _select_path(file: str, table: Table, ultimate: list[Table], keys: TableKeys, account: Account) -> dict[int, str]:
    """The rates by attained age of lives selected at one age: their select period, then the ultimate table."""
    first = table.steps[0]
    rates = {}
    for (issued, step), value in table.by_issue_age.items():
        if issued == keys.issue_age and value:
            rates[issued + step - first] = value
    if not rates:
        ages = listed(age for age, _ in table.cells)
        raise InvalidInput(
            f"{file} has no issue age {keys.issue_age}. Set {key('dataset.issue_age')} to one of {ages}."
        )
    end = max(rates)
    later = {age: value for (age, _), value in ultimate[0].cells.items() if age > end} if len(ultimate) == 1 else {}
    account.note(
        "table_chosen",
        f"select rates for issue age {keys.issue_age} to age {end}" + (", then ultimate" if later else ""),
    )
    return rates | later


def _grid(
    file: str, title: list[str], symbol: str, cells: dict[tuple[int, int], str], keys: TableKeys, other_way: str
) -> Sheet:
    """Ages down, and years or durations across."""
    ages, steps = (sorted(set(axis)) for axis in zip(*cells, strict=True))
    if other_way and keys.column not in steps:
        raise InvalidInput(
            f"{file}: these are select rates, by age and duration. {other_way}, and "
            f"{key('dataset.column')}={steps[0]} takes one duration ({steps[0]} to {steps[-1]}) at every age."
        )
    rows = [[Exact(age), *(cells.get((age, step), "") for step in steps)] for age in ages]
    return Sheet(file, [title, ["Age", *[symbol] * len(steps)], ["Age", *map(str, steps)], *rows], unit="")


def _select_grid(file: str, title: list[str], symbol: str, table: Table, ultimate: list[Table]) -> Sheet:
    """Issue ages down and durations across, and then each issue age's first ultimate rate.

    So that the ultimate table is kept whole, an issue age that has no select rates still has that one.
    """
    columns: dict[str, dict[int, str]] = {str(step): {} for step in table.steps}
    for (age, step), value in table.by_issue_age.items():
        columns[str(step)][age] = value
    if len(ultimate) == 1:
        period = table.period
        columns["Ultimate"] = {age - period: value for (age, _), value in ultimate[0].cells.items() if age >= period}
    ages = sorted({age for column in columns.values() for age in column})
    rows = [[Exact(age), *(column.get(age, "") for column in columns.values())] for age in ages]
    headings = [["Age", *[symbol] * len(columns)], ["Age", *columns]]
    return Sheet(file, [title, ["By age at issue"], *headings, *rows], unit="")
