"""An age that comes twice in one year and sex: what tells its rows apart, and whether they may be added."""

import math
from collections import Counter
from collections.abc import Sequence

from methods.errors import InvalidInput
from methods.notices import has_key, key
from runner.reading import vocabulary
from runner.reading.account import listed
from runner.reading.cells import headings
from runner.reading.cells.labels import is_total, parse_year
from runner.reading.cells.numbers import is_number, possible_values
from runner.reading.tables.choice.exposure_type import is_population
from runner.reading.tables.choice.selection import where_override
from runner.reading.tables.layout.blocks import Block
from runner.reading.tables.layout.series import row_labels
from runner.reading.tables.values.cells import Cell, Run
from runner.reading.tables.values.request import Scope

Labels = dict[str, dict[Cell, str]]
"""Under each heading, the label of each cell's row. Under no heading, the title of each cell's table."""


def check_repeats(deaths: Sequence[Run], exposure: Sequence[Run], scope: Scope) -> None:
    """Refuse counts whose ages repeat, unless they are to be pooled and pooling them is right."""
    repeated = [run for run in (*deaths, *exposure) if _first_repeat(run)]
    if not repeated:
        return
    objection = next(filter(None, map(_against_adding, repeated)), None)
    objection = objection or next(filter(None, map(_against_adding_lives, exposure)), None)
    risk = next(filter(None, map(_risk_of_adding, exposure)), None)
    if objection or not scope.pool:
        # Where nothing says how the rows differ, counts of heads may be of the same people.
        unexplained = any(_first_repeat(run) and not _labels(run) and _counts_heads(run) for run in exposure)
        raise _refusal(repeated[0], scope, objection, may_pool=not (objection or risk or unexplained))
    if risk:
        scope.account.warn("pooled_same_lives", f"{_first_repeat(repeated[0])[0].series.file}: {risk}")
    scope.account.note("rows_pooled", "rows of the same age added together")


def refuse_repeats(run: Run, scope: Scope) -> None:
    """Refuse rates whose ages repeat, since rates cannot be added."""
    if _first_repeat(run):
        raise _refusal(run, scope, None, may_pool=False)


def _first_repeat(run: Run) -> list[Cell]:
    return next((cells for cells in run.values() if len(cells) > 1), [])


def _counts_heads(exposure: Run) -> bool:
    return is_population(_first_repeat(exposure)[0].series)


def _refusal(run: Run, scope: Scope, objection: str | None, may_pool: bool) -> InvalidInput:
    first, second, *_ = _first_repeat(run)
    sheet, labels = first.series.block.sheet, _labels(run)
    cures = ["Remove the duplicate"]
    # One Lexis triangle is half a year of age, and no table.
    choosable = {name: column for name, column in labels.items() if not _is_lexis(name, column)}
    if terms := _choice(run, choosable):
        name = next(iter(terms))
        override = where_override(scope.keys, [f"{name}:{value}" if name else value for name, value in terms.items()])
        cures = [f"Choose with {override} ({listed(labels[name].values())})"]
    elif len(choosable) < len(labels):
        cures = ["Give each age one row, with its deaths added and its mean population or its years lived"]
    if may_pool and has_key("dataset.pool") and not _are_copies(run):
        cures.append(f"add such rows together with {key('dataset.pool')}=true")
    why = f", and {objection}" if objection else ""
    return InvalidInput(
        f"{second.place}: the age appears twice, here and in {sheet.unit} {sheet.number(first.row)}{why}. "
        f"{', or '.join(cures)}."
    )


def _labels(run: Run) -> Labels:
    """The columns that divide the rows into tables by age. Row numbers and figures differ too, but do not do that."""
    cells = [cell for same_age in run.values() for cell in same_age]
    series, block = cells[0].series, cells[0].series.block
    found: Labels = {"": {cell: "".join(cell.series.block.titles[-1:]) for cell in cells}}
    blocks = {cell.series.block for cell in cells}
    for column, parts in enumerate(block.headings):
        if parts and column != series.column and not headings.role(parts) and column not in block.age_columns:
            by_row: dict[Block, dict[int, str]] = {own: row_labels(own, column) for own in blocks}
            labels = {cell: by_row[cell.series.block][cell.row] for cell in cells}
            if not (headings.is_bare(parts) and any(map(is_number, labels.values()))):
                found[parts[-1]] = labels
    repeats = [same_age for same_age in run.values() if len(same_age) > 1]
    differing = {
        name: labels
        for name, labels in found.items()
        if any(len({labels[cell] for cell in same_age}) > 1 for same_age in repeats)
    }
    dividing = {name: labels for name, labels in differing.items() if _divides(run, labels) or _is_lexis(name, labels)}
    # Names before codes, which say the same less clearly.
    return dict(sorted(dividing.items(), key=lambda item: all(map(is_number, item[1].values()))))


def _divides(run: Run, labels: dict[Cell, str]) -> bool:
    """Whether some label is had by most of the ages, and there are few labels for the rows."""
    ages = Counter(label for same_age in run.values() for label in {labels[cell] for cell in same_age})
    if not all(map(is_number, ages)):
        return max(ages.values()) >= min(3, len(run))
    return max(ages.values()) > len(run) / 2 and len(ages) <= max(2, len(labels) / 2)


def _is_lexis(name: str, labels: dict[Cell, str]) -> bool:
    """Whether the labels are Lexis triangles, or years of birth: two for each age, which fall as the age rises."""
    distinct = set(map(headings.words, labels.values()))
    as_triangles = all(vocabulary.means("headings.triangle", label) for label in distinct)
    if len(distinct) == 2 and (as_triangles or headings.says("lexis", name)):
        return True
    spans = {cell: cell.series.block.span(cell.row, cell.series.column) for cell in labels}
    years = {cell: parse_year(label) for cell, label in labels.items()}
    birthdays = {int(year[:4]) + span.first for cell, span in spans.items() if span and (year := years[cell])}
    return 0 < len(birthdays) <= 2 and len(set(years.values())) > 2


def _choice(run: Run, labels: Labels) -> dict[str, str]:
    """Labels that leave one row for each age, or come nearest to it. A total is preferred to a part."""
    terms = {}
    left = list(run.values())
    for name, column in labels.items():
        if any(len({column[cell] for cell in same_age}) > 1 for same_age in left):
            ages = Counter(label for same_age in left for label in dict.fromkeys(column[cell] for cell in same_age))
            terms[name] = next(filter(is_total, ages), ages.most_common(1)[0][0])
            left = [[cell for cell in same_age if column[cell] == terms[name]] for same_age in left]
    return terms


def _are_copies(run: Run) -> bool:
    """Whether every repeat is the same row again."""
    repeats = (same_age for same_age in run.values() if len(same_age) > 1)
    return all(len({tuple(c.series.block.sheet.rows[c.row]) for c in same_age}) == 1 for same_age in repeats)


def _against_adding(run: Run) -> str | None:
    for name, labels in _labels(run).items():
        if any(map(is_total, labels.values())):
            return "one of its rows is a total"
        if name and headings.says("alternative", name) and len(headings.words(name).split()) == 1:
            return f"its rows give the same lives again under each {name!r}"
    return None


def _against_adding_lives(exposure: Run) -> str | None:
    """A count of heads in each triangle, month or cause of death counts the same people again."""
    if not _first_repeat(exposure):
        return None
    for name, labels in _labels(exposure).items():
        same_lives = _is_lexis(name, labels) or headings.says("same_lives", name)
        if same_lives and _counts_heads(exposure):
            return f"the populations under each {name!r} count the same people, so adding them would lower the rates"
    if _has_a_sum(exposure):
        return "one of its rows is a total of the others"
    return None


def _risk_of_adding(exposure: Run) -> str | None:
    repeats = [same_age for same_age in exposure.values() if len(same_age) > 1]
    if len(repeats) > len(exposure) / 2 and all(len({cell.text for cell in same_age}) == 1 for same_age in repeats):
        return (
            "the rows that are pooled have the same exposure at every age. If they are the same lives, as with "
            "causes of death, the exposure is counted more than once and the rates are too low."
        )
    return None


def _has_a_sum(exposure: Run) -> bool:
    """Whether at every age one row is the sum of the others, as a country is of its regions."""
    figures = [sorted(max(possible_values(cell.text), default=0) for cell in cells) for cells in exposure.values()]
    figures = [values for values in figures if len(values) > 2 and values[-3] > 0]
    sums = [math.isclose(values[-1], sum(values[:-1]), rel_tol=0.001) for values in figures]
    return len(sums) > 2 and all(sums)
