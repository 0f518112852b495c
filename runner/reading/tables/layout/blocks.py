"""Finding the tables by age in a sheet, among titles, headings, totals and notes."""

import bisect
import itertools
from dataclasses import dataclass, field

from methods.notices import key
from runner.reading.account import Account
from runner.reading.cells.headings import age_rank, is_bare, label_kind, role, says
from runner.reading.cells.labels import Relabelled, Span, parse_age, parse_sex, parse_year, sex_in, year_in
from runner.reading.cells.numbers import is_number
from runner.reading.keys import TableKeys
from runner.reading.ranges import layout_refusal
from runner.reading.sheet import HEAD, Sheet, find_name
from runner.reading.tables.layout import lines
from runner.reading.tables.layout.across import AgesAcross, find_ages_across, turn
from runner.reading.tables.layout.age_columns import age_headings, best_heading, side_by_side

_WIDEST_SEARCH = 200
"""Ages without a heading are looked for in this many columns."""


@dataclass(eq=False)
class Block:
    """Rows of data under one heading."""

    sheet: Sheet
    age_columns: list[int]
    """Several where the table is set in panels, side by side, each with ages of its own."""
    headings: list[tuple[str, ...]]
    """For each column, its heading's lines from the top down."""
    titles: list[str]
    year: str | None = None
    sex: str | None = None
    rows: list[int] = field(default_factory=list)
    strays: list[int] = field(default_factory=list)
    """Rows with figures but no age: totals, unknown ages and slips."""
    end_columns: dict[int, int] = field(default_factory=dict)
    """For an age column, the column that says where each group ends or how wide it is."""
    groups: dict[tuple[int, int], Span] = field(default_factory=dict)
    """By row and age column, the spans that those two columns give together."""
    column_spans: dict[int, dict[int, Span]] = field(default_factory=dict)
    """For a column whose figures are for other ages than the age column says: the rows that count, and their spans."""
    label_columns: dict[str, int] = field(default_factory=dict)
    """The columns of years, sexes and measures."""
    stated_labels: dict[int, str] | None = None
    """For stated ranges, which have no headings, titles or notes: the ages of each row, from wherever they stand."""
    stride: int = 1
    """For a stated rectangle: how many of its lines stand under each year or duration. The first is read."""

    @property
    def age_column(self) -> int:
        """The first."""
        return self.age_columns[0]

    def name(self, column: int) -> str:
        """A column's heading on one line."""
        return " ".join(" ".join(self.headings[column]).split()) or f"column {column + 1}"

    def last_line(self, column: int) -> str:
        """The line of a column's heading that is nearest to its figures."""
        return self.headings[column][-1] if self.headings[column] else ""

    def named(self, wanted: str | int) -> list[int]:
        """The columns that a user's name means."""
        return find_name(wanted, [[*parts, " ".join(parts), " ".join(parts[-2:])] for parts in self.headings])

    def ages_for(self, column: int) -> int:
        """The column that holds the ages of another's figures."""
        if len(self.age_columns) == 1:
            return self.age_columns[0]
        return self.age_columns[max(bisect.bisect_left(self.age_columns, column) - 1, 0)]

    def label(self, row: int, column: int) -> str:
        """The ages of a figure, as written."""
        return self.sheet.cell(row, self.ages_for(column)) if self.stated_labels is None else self.stated_labels[row]

    def span(self, row: int, column: int) -> Span | None:
        """The ages of a figure."""
        if column in self.column_spans:
            return self.column_spans[column].get(row)
        group = self.groups.get((row, self.ages_for(column))) if self.groups else None
        return group or parse_age(self.label(row, column))

    def spans(self, rows: list[int], column: int) -> list[Span | None]:
        """The `span` of each of these rows."""
        if column in self.column_spans or self.groups or self.stated_labels is not None:
            return [self.span(row, column) for row in rows]
        return list(map(parse_age, self.sheet.cells(rows, self.ages_for(column))))


def find_blocks(sheet: Sheet, keys: TableKeys, account: Account) -> list[Block]:
    """Every table by age in the sheet; none if it has no ages."""
    found = age_headings(sheet, keys)
    across = find_ages_across(sheet) if not found or found[0].in_title else None
    # A lone "Age" stands over the row of ages; but over a column of them, some later row may rise like ages too.
    if across and found and across.row != found[0].row + 1:
        across = None
    if across and not isinstance(keys.columns.age, int):
        if not across.sure:
            account.warn(
                "ages_assumed",
                f"{sheet.place(across.row)}: the numbers 1, 2, 3, ... across the top are taken for ages. "
                "Check that they are not months or durations; the heading Age beside them confirms it.",
            )
        _warn_of_lost_age(sheet, across, keys, account)
        return _divide(*turn(sheet, across), heading_row=1)
    if found:
        return [block for part in side_by_side(sheet, found) for block in _headed(part, keys)]
    if keys.columns.age is not None:
        position = keys.columns.age
        return _divide(sheet, position - 1, None) if isinstance(position, int) and position > 0 else []
    for column in range(min(max(map(len, sheet.rows[:HEAD]), default=0), _WIDEST_SEARCH)):
        ages = {cell for row in sheet.rows[:HEAD] for cell in row[column : column + 1] if parse_age(cell)}
        if len(ages) >= 3 and (blocks := _divide(sheet, column, None)) and _must_be_ages(blocks[0]):
            return blocks
    return []


def _warn_of_lost_age(sheet: Sheet, across: AgesAcross, keys: TableKeys, account: Account) -> None:
    """What stands before the first age across the top is taken to label the rows, and may be a younger age."""
    column = across.labels[-1]
    heading, following = sheet.cell(across.row, column), parse_age(sheet.cell(across.row, column + 1))
    if not (column and heading and following) or following.first <= (getattr(keys, "min_age", None) or 0):
        return
    cells = [cell for row in range(across.row + 1, len(sheet.rows))[:HEAD] if (cell := sheet.cell(row, column))]
    is_label = label_kind([heading]) or says("code", heading) or says("duration", heading)
    if cells and not is_label and all(map(is_number, cells)) and not all(map(parse_year, cells)):
        account.warn(
            "row_without_age",
            f"{sheet.place(across.row)}: {heading[:40]!r} is not understood as an age, so the figures under it are "
            f"left out. If it is one, give its ages in {key('dataset.labels')}.",
        )


def _headed(sheet: Sheet, keys: TableKeys, fewest: int = 1) -> list[Block]:
    """The tables from the best age heading down, after any that stand above it under a poorer one."""
    found = age_headings(sheet, keys, fewest)
    if not found or (fewest > 1 and found[0].in_title):
        return []
    best = best_heading(sheet, found, keys)
    above = _headed(sheet.rearranged(sheet.rows[: best.row]), keys, fewest=3)
    start = max((row + 1 for block in above for row in (*block.rows, *block.strays)), default=0)
    return above + _divide(sheet, best.column, best.row, start)


def _must_be_ages(block: Block) -> bool:
    """Whether a column without an age heading can be nothing else. A row number would pass for an age."""
    cells = [block.sheet.cell(row, block.age_column) for row in block.rows]
    if len(cells) > len(block.strays) and sum(not is_number(cell) for cell in cells) > len(cells) / 2:
        return not label_kind(block.headings[block.age_column])
    others = [parts for column, parts in enumerate(block.headings) if parts and column != block.age_column]
    if block.headings[block.age_column]:
        return block.age_column == 0 and len(others) > 1 and all(parse_year(parts[-1]) for parts in others)
    return bool(others) and all(role(parts) or is_bare(parts) or label_kind(parts) for parts in others)


def _divide(sheet: Sheet, column: int, heading_row: int | None, start: int = 0) -> list[Block]:
    """Walk down the sheet. A block begins at a new heading, or at a title after which the ages start again."""
    blocks: list[Block] = []
    lead: list[int] = []  # the lines of text since the last row of data
    strays: list[int] = []
    seen: set[str] = set()
    in_sections = False
    for row in range(start, len(sheet.rows)):
        block = blocks[-1] if blocks else None
        label = sheet.cell(row, column)
        if heading_row is not None and row <= heading_row:
            lead.append(row)
        elif _has_age(sheet, row, block.age_columns if block else [column], after_text=bool(lead)):
            section = _section(sheet, column, row, strays, after_another=in_sections and label in seen)
            if block is None or section or _starts_anew(sheet, lead, repeats=label in seen):
                # A total that follows the last table's ages, ahead of the new heading, is that table's.
                if block and lead:
                    block.strays += [stray for stray in strays if stray < lead[-1]]
                    strays = [stray for stray in strays if stray > lead[-1]]
                block = _open_block(sheet, column, lead, len(sheet.rows[row]), block, heading_row)
                block.sex, in_sections = section or block.sex, in_sections or bool(section)
                blocks.append(block)
                seen = set()
            block.rows.append(row)
            block.strays += strays
            seen.add(label)
            lead, strays = [], []
        else:
            heading = _heading_so_far(sheet, block, lead, heading_row)
            is_stray = isinstance(label, Relabelled) or (heading and lines.has_figures(sheet, row, column, heading))
            (strays if is_stray else lead).append(row)
    if blocks:
        blocks[-1].strays += strays
    return blocks


def _section(sheet: Sheet, column: int, row: int, strays: list[int], after_another: bool) -> str | None:
    """The sex, where the row above names one in place of an age and holds its totals."""
    sex = parse_sex(sheet.cell(row - 1, column)) if strays[-1:] == [row - 1] else None
    return sex if sex != "total" or after_another else None


def _has_age(sheet: Sheet, row: int, age_columns: list[int], after_text: bool) -> bool:
    column = next((column for column in age_columns if parse_age(sheet.cell(row, column))), None)
    return column is not None and not lines.only_looks_like_data(sheet, row, column, after_text)


def _heading_so_far(sheet: Sheet, block: Block | None, lead: list[int], heading_row: int | None) -> list[str]:
    """The cells of the heading under which a row lies; none among the titles."""
    if block:
        return ["", *itertools.chain.from_iterable(block.headings)]
    if heading_row is not None:
        return sheet.rows[heading_row]
    return next((sheet.rows[row] for row in reversed(lead[-2:]) if sum(map(bool, sheet.rows[row])) > 1), [])


def _starts_anew(sheet: Sheet, lead: list[int], repeats: bool) -> bool:
    texts = [cells for row in lead if (cells := [cell for cell in sheet.rows[row] if cell])]
    names_part = any(len(cells) == 1 and (parse_sex(cells[0]) or parse_year(cells[0])) for cells in texts)
    has_heading = any(len(cells) > 1 and lines.is_heading(cells) for cells in texts)
    return bool(texts) and (repeats or names_part or has_heading)


def _heading_rows(sheet: Sheet, column: int, lead: list[int], heading_row: int | None) -> list[int]:
    """The last run of lines that spread over the columns, with all from the age heading down."""
    spread = [row for row in lead if row == heading_row or not lines.is_title(sheet.rows[row], column)]
    rows = [row for row in spread if heading_row in lead and row >= (heading_row or 0)] or spread[-1:]
    while rows and rows[0] - 1 in spread and len(rows) < 5 and not _is_prose(sheet, rows[0] - 1, rows[-1]):
        rows.insert(0, rows[0] - 1)
    return rows


def _is_prose(sheet: Sheet, row: int, heading: int) -> bool:
    """A title that was cut at its spaces or commas. A line of a heading has gaps, or as many cells as the next."""
    cells = sheet.rows[row]
    if sheet.delimiter == " ":
        return len(cells) != len(sheet.rows[heading]) or not any(map(parse_sex, cells))
    return bool(sheet.delimiter) and all(cells) and len(cells) != len(sheet.rows[heading])


def _open_block(
    sheet: Sheet, column: int, lead: list[int], width: int, previous: Block | None, heading_row: int | None
) -> Block:
    rows = _heading_rows(sheet, column, lead, heading_row)
    if previous and not any(lines.is_heading(sheet.rows[row]) for row in rows):
        rows = []
    headings = previous.headings if previous and not rows else _headings([sheet.rows[r] for r in rows], column, width)
    titles = [" ".join(filter(None, sheet.rows[row])) for row in lead if row not in rows and any(sheet.rows[row])]
    if previous and rows and age_rank(previous.last_line(column)) is not None:
        same = (c for c, parts in enumerate(headings) if parts[-1:] == previous.headings[column][-1:])
        if next(same, column) != column:
            raise layout_refusal(
                sheet, f"{sheet.place(rows[-1])}: the age column moves here. Save each table on its own.", rows[-1]
            )
    year = _titled_year(titles) or (previous.year if previous else year_in(sheet.name))
    # "Males" in the corner of a heading, where "Age" would be, names the whole table.
    corner = list(headings[column])
    sex = _titled_sex([*titles, *corner]) or (previous and previous.sex) or parse_sex(sheet.name) or sex_in(sheet.name)
    return Block(sheet, _age_columns(headings, column), headings, titles, year, sex or None)


def _titled_year(titles: list[str]) -> str | None:
    """A long line's year may be a date of publication."""
    brief = [line for line in reversed(titles) if len(line.split()) <= 3 and ":" not in line]
    return next(filter(None, map(year_in, brief)), None)


def _titled_sex(titles: list[str]) -> str | None:
    """A long line's "total" or "all" need not be about sex."""
    for line in reversed(titles):
        if sex := parse_sex(line):
            return sex
        if (sex := sex_in(line)) in ("male", "female"):
            return sex
    return None


def _age_columns(headings: list[tuple[str, ...]], first: int) -> list[int]:
    """A further panel repeats the heading of the ages, or that of the figures after another heading of ages."""
    own = [part for part in headings[first] if age_rank(part) is not None][-1:]
    found = [first]
    for column in range(first + 1, len(headings)):
        parts = headings[column][-2:]
        following = [heading[-1:] for heading in headings[column + 1 : column + 2] if heading]
        repeats_figures = following and following[0] in [heading[-1:] for heading in headings[first + 1 : column]]
        if (own and own[0] in parts) or (repeats_figures and parts and age_rank(parts[-1]) is not None):
            found.append(column)
    return found


def _headings(lines: list[list[str]], age_column: int, width: int) -> list[tuple[str, ...]]:
    """Each column's lines of heading. A label in an upper line covers the columns that it stands over."""
    width = max(width, *map(len, lines), age_column + 1)
    lines = [line + [""] * (width - len(line)) for line in lines]
    for upper in lines[:-1]:
        _spread_centred(upper, lines[-1], age_column)
        for c in range(1, width):
            spreads = age_rank(upper[c - 1]) is None and not label_kind([upper[c - 1]])
            if not upper[c] and spreads and (lines[-1][c] or c > age_column + 1):
                upper[c] = upper[c - 1]
    return [tuple(line[c] for line in lines if line[c]) for c in range(width)]


def _spread_centred(upper: list[str], lowest: list[str], age_column: int) -> None:
    """Where the lowest line repeats itself, give each repeat the one label above it, wherever that is centred."""
    first = next((cell for c, cell in enumerate(lowest) if cell and c > age_column), "")
    starts = [c for c, cell in enumerate(lowest) if cell == first and c > age_column]
    groups = [range(start, stop) for start, stop in itertools.pairwise([*starts, len(lowest)])]
    labels = [[upper[c] for c in group if upper[c]] for group in groups]
    if len(groups) > 1 and all(len(found) == 1 for found in labels):
        for group, (label,) in zip(groups, labels, strict=True):
            upper[group.start : group.stop] = [label] * len(group)
