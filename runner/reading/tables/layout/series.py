"""The series in a file, each one column's figures for one year and sex."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from runner.reading import vocabulary
from runner.reading.cells import headings
from runner.reading.cells.labels import (
    OLDEST,
    Span,
    is_total,
    parse_sex,
    parse_year,
    sex_in,
    sex_initials,
    sex_labels,
    year_in,
    year_labels,
)
from runner.reading.cells.numbers import is_number, possible_values
from runner.reading.keys import TableKeys
from runner.reading.sheet import fold
from runner.reading.tables.layout.across import filled_down
from runner.reading.tables.layout.blocks import Block

BLANK = "blank"
"""The label of a row that has none."""
_FACETS = ("year", "sex", "measure")


@dataclass(frozen=True, eq=False)
class Series:
    """Where one run of figures by age lies, and what it is."""

    block: Block
    column: int
    rows: list[int]
    heading: tuple[str, ...]
    """With the row's measure last, in a file that has one value to a row."""
    role: str | None
    year: str | None
    sex: str | None
    strays: list[int] = field(default_factory=list)
    """The rows of the same year, sex and measure that have a figure but no age."""
    sex_code: str | None = None
    """The sex as the file spells it."""
    life_table: bool = False
    duration: str | None = None
    """As the file spells it, where its range is stated."""
    slice: str = ""
    """Within a surface, the year or duration that it is read for, such as ``year 2019``."""

    @property
    def name(self) -> str:
        """The heading on one line."""
        return " ".join(" ".join(self.heading).split()) or f"column {self.column + 1}"

    @property
    def symbol(self) -> str:
        """The heading's last line without punctuation, so that ``l(x)`` is ``lx``. Case is kept."""
        return re.sub(r"[\W_]", "", self.heading[-1]) if self.heading else ""

    @property
    def file(self) -> str:
        """The name of its file."""
        return self.block.sheet.file

    @property
    def preamble(self) -> str:
        """The titles above its table, folded."""
        return fold(" ".join(self.block.titles))

    @property
    def footer(self) -> str:
        """The notes below its table, folded."""
        rows = [] if self.is_stated else self.block.sheet.rows[self.block.rows[-1] + 1 :][:200]
        return fold(" ".join(cell for row in rows for cell in row))

    @property
    def is_stated(self) -> bool:
        """Whether the user gave its range."""
        return self.block.stated_labels is not None

    @property
    def table(self) -> tuple[Block, int]:
        """Equal for series that share a column of ages."""
        return self.block, self.block.ages_for(self.column)

    @property
    def cells(self) -> list[str]:
        """Its figure in each of its rows, as written."""
        return self.block.sheet.cells(self.rows, self.column)

    @property
    def spans(self) -> list[Span | None]:
        """The ages of each of its rows."""
        return self.block.spans(self.rows, self.column)

    @property
    def span_of(self) -> dict[int, Span]:
        """The same by row, for those that have any."""
        return {row: span for row, span in zip(self.rows, self.spans, strict=True) if span}

    def cell(self, row: int) -> str:
        """Its figure in a row, as written."""
        return self.block.sheet.cell(row, self.column)

    def label(self, row: int) -> str:
        """The age of that figure, as written."""
        return self.block.label(row, self.column)

    def is_same(self, other: "Series") -> bool:
        """Whether the two are one column and measure, whatever each is taken for."""
        return (self.block, self.column, self.heading) == (other.block, other.column, other.heading)


def block_series(block: Block, first: Block, keys: TableKeys) -> Iterator[Series]:
    """Every numeric column of a table, divided by the year, sex and measure of its rows."""
    titles = [*first.titles, block.sheet.name, *block.titles]
    titled = headings.title_role([block.sheet.file, *titles])
    kinds = _label_kinds(block, keys, titled)
    not_figures = {*block.age_columns, *block.end_columns.values(), *kinds}
    columns = [
        column
        for column in range(len(block.headings))
        if column not in not_figures and any(is_number(block.sheet.cell(row, column)) for row in block.rows)
    ]
    if titled not in (None, *headings.RATES) and not headings.title_role(titles) and _like_rates(block, columns):
        titled = None  # A file is often named for the publication, such as one on life expectancy, and not the table.
    for facet in _FACETS:
        if options := [column for column, kind in kinds.items() if kind == facet]:
            # Of a code and its meaning, as in "Sex code" and "Sex", the meaning.
            spelled = [c for c in options if facet == "sex" and parse_sex(_first_cell(block, c))]
            block.label_columns[facet] = (spelled or options)[0]
    parts = _parts(block)
    years = year_labels(said["year"] for said, _, _ in parts if "year" in said)
    sexes = sex_labels((said["sex"] for said, _, _ in parts if "sex" in said), _languages(block))
    headed_sexes = _headed_sexes(block, columns)
    # The rows of a table with ages across are labelled by whatever tells them apart, such as a country.
    initials = {column: initial for column, (_, initial) in headed_sexes.items()}
    roles = (headings.role(_without_initial(block.headings[column], initials.get(column))) for column in columns)
    all_bare = bool(block.sheet.turned) and not any(roles)

    for column in columns:
        sex, code = headed_sexes.get(column, (block.sex, None))
        year = _headed_year(block, column) or block.year
        for said, rows, strays in parts:
            heading, role = _heading_and_role(block, column, said.get("measure"), code, titled, all_bare)
            if column in block.column_spans:
                rows = [row for row in rows if row in block.column_spans[column]]
            elif len(block.age_columns) > 1:
                ageless = [row for row in rows if not block.span(row, column)]
                rows, strays = [row for row in rows if block.span(row, column)], sorted([*strays, *ageless])
            if rows:
                yield Series(
                    block,
                    column,
                    rows,
                    heading,
                    role,
                    year=years[said["year"]] if "year" in said else year,
                    sex=(sexes[said["sex"]] or said["sex"]) if "sex" in said else sex,
                    strays=[row for row in strays if block.sheet.cell(row, column)],
                    sex_code=said.get("sex", code),
                )


def _like_rates(block: Block, columns: list[int]) -> bool:
    """Whether the figures are all below 1, and some rise, as a life table's survivors never do."""
    figures = [[min(possible_values(block.sheet.cell(row, c)), default=0) for row in block.rows] for c in columns]
    return bool(figures) and all(max(own) < 1 and own != sorted(own, reverse=True) for own in figures)


def row_labels(block: Block, column: int) -> dict[int, str]:
    """A column of years, sexes or measures, by row."""
    rows = sorted([*block.rows, *block.strays])
    return dict(zip(rows, held_labels([block.sheet.cell(row, column) for row in rows]), strict=True))


def held_labels(cells: list[str]) -> list[str]:
    """Where most cells are blank, as merged ones are, each label holds until the next."""
    if sum(map(bool, cells)) < len(cells) / 2:
        cells = filled_down(cells, always=True)
    return [cell or BLANK for cell in cells]


def _parts(block: Block) -> list[tuple[dict[str, str], list[int], list[int]]]:
    """Each combination of year, sex and measure, with its rows and its strays."""
    labels = [row_labels(block, column) for column in block.label_columns.values()]
    rows: dict[tuple[str, ...], list[int]] = defaultdict(list)
    strays: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row in block.rows:
        rows[tuple(column[row] for column in labels)].append(row)
    for row in block.strays:
        key = tuple(column[row] for column in labels)
        age = block.sheet.cell(row, block.age_column)
        if key in rows:
            strays[key].append(row)
        elif (len(rows) == 1 and not age) or (BLANK in key and not any(map(is_total, block.sheet.rows[row]))):
            for known in rows:
                strays[known].append(row)
    return [(dict(zip(block.label_columns, key, strict=True)), rows[key], strays[key]) for key in rows]


def _label_kinds(block: Block, keys: TableKeys, titled: str | None) -> dict[int, str]:
    """The columns that say what a row is about: by their headings, or failing that by what they hold."""
    others = [column for column in range(len(block.headings)) if column not in block.age_columns]
    kinds = {}
    if not block.sheet.turned:
        kinds = {column: kind for column in others if (kind := headings.label_kind(block.headings[column]))}
    kinds = {column: kind for column, kind in kinds.items() if _holds_labels(block, column, kind)}
    figures = {column for name in keys.columns.figures for column in block.named(name)}
    for column in others:
        if column not in kinds and column not in figures:
            kind = _kind_of_cells(block, column, titled)
            # Rows that the user pools or picks under a heading of their own need no sex to be chosen.
            unasked = kind == "sex" and keys.sex is None and block.headings[column]
            if kind and kind not in kinds.values() and not unasked:
                kinds[column] = kind
    return kinds


def _holds_labels(block: Block, column: int, kind: str) -> bool:
    """Not if the labels stand on lines of their own, as titles; nor if "Years" is the unit of its figures."""
    first = _first_cell(block, column)
    if kind == "year" and len(block.headings[column]) > 1:
        return bool(re.search(r"(?<![\d.,])(1[6-9]|2[01])\d\d(?!\d)", first))
    has_fraction = is_number(first) and not any(value.is_integer() for value in possible_values(first))
    return bool(first) and not (kind == "year" and has_fraction and max(possible_values(first)) < OLDEST)


def _first_cell(block: Block, column: int) -> str:
    return next(filter(None, (block.sheet.cell(row, column) for row in (*block.rows, *block.strays))), "")


def _kind_of_cells(block: Block, column: int, titled: str | None) -> str | None:
    may_be_years = column < block.age_column and not block.headings[column]
    if is_number(_first_cell(block, column)) and not may_be_years:
        return None
    cells = {block.sheet.cell(row, column) for row in (*block.rows, *block.strays)} - {""}
    if may_be_years and cells and all(parse_year(cell) or is_total(cell) for cell in cells):
        return "year" if any(map(parse_year, cells)) else None
    sexes = sex_labels(cells, _languages(block))
    named = set(sexes.values()) & {"male", "female"}
    spelled = any(len(cell) > 1 and sex in named for cell, sex in sexes.items())
    if list(sexes.values()).count(None) <= (1 if len(named) == 2 else 0) and (spelled or len(named) == 2):
        return "sex"
    measures = [cell for cell in cells if len(cell) > 1 and headings.role((cell,))]
    fewest = 2 if titled else 1  # one word in a column does not outweigh a title
    return "measure" if len(measures) >= max(fewest, len(cells) / 2) else None


def _languages(block: Block) -> set[str]:
    """The languages that the table may be in, by its words for age and sex."""
    columns = [block.age_column, *block.label_columns.values()]
    said = headings.words(" ".join(block.name(column) for column in columns))
    return vocabulary.languages_of("headings.age", said) | vocabulary.languages_of("headings.sex", said)


def _headed_sexes(block: Block, columns: list[int]) -> dict[int, tuple[str, str | None]]:
    """The sex that each column's heading names, with its initial if that is all there is of it."""
    lines = {column: [headings.words(part) for part in reversed(block.headings[column])] for column in columns}
    letters = {c: [m[0] for line in lines[c] if (m := re.search(r"^[mf]\b|\b[a-z]$", line))] for c in columns}
    initials = sex_initials({letter for found in letters.values() for letter in found}, _languages(block))
    sexes: dict[int, tuple[str, str | None]] = {}
    for column in columns:
        letter = next((letter for letter in letters[column] if letter in initials), None)
        if sex := next(filter(None, map(sex_in, lines[column])), None):
            sexes[column] = (sex, None)
        elif letter:
            sexes[column] = (initials[letter], letter)
    if {"male", "female"} & {sex for sex, _ in sexes.values()}:  # "Total deaths" alone says nothing of sex
        return sexes
    # Actuaries write qx for men and qy for women.
    ages = {c: m[1] for c in columns if lines[c] and (m := re.fullmatch(r"(?:10+ ?)?[qmlde] ?([xy])", lines[c][0]))}
    if set(ages.values()) == {"x", "y"}:
        return {column: ("male" if age == "x" else "female", None) for column, age in ages.items()}
    return {}


def _headed_year(block: Block, column: int) -> str | None:
    parts = block.headings[column]
    if turned := block.sheet.turned:
        # Other labels, such as a country's code, may look like years.
        of_years = [row for row, name in turned.labels.items() if headings.label_kind([name]) == "year"]
        usable = of_years or [row for row, name in turned.labels.items() if not headings.says("code", name)]
        parts = tuple(block.sheet.cell(row, column) for row in usable)
    return next(filter(None, (parse_year(part) or year_in(part) for part in reversed(parts))), None)


def _heading_and_role(
    block: Block, column: int, measure: str | None, initial: str | None, titled: str | None, all_bare: bool
) -> tuple[tuple[str, ...], str | None]:
    parts, last = block.headings[column], fold(block.last_line(column))
    bare = last == initial or all_bare or (headings.is_bare(parts) and last != "m")
    measured = (measure,) if measure is not None and (bare or not parts) else ()
    role = headings.role((*_without_initial(parts, initial), *measured))
    if role is None and _is_actual(block, column):
        role = "deaths"
    if role is None and bare and measure is None:
        role = titled or "value"
    return (*parts, *measured), role


def _without_initial(parts: tuple[str, ...], initial: str | None) -> tuple[str, ...]:
    """So that the M of the men is no central rate."""
    return tuple(part for part in parts if fold(part) != initial)


def _is_actual(block: Block, column: int) -> bool:
    """Whole numbers headed only ``Actual`` or ``Observed``, beside the exposure, are the deaths."""
    return (
        vocabulary.means("headings.actual", headings.words(block.name(column)))
        and {"deaths", "exposure"} & set(map(headings.role, block.headings)) == {"exposure"}
        and all(re.fullmatch(r"\d*", block.sheet.cell(row, column)) for row in block.rows)
    )
