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
from runner.reading.cells.numbers import is_missing, is_number, possible_values
from runner.reading.ranges import layout_refusal
from runner.reading.tables.choice.exposure_type import is_population
from runner.reading.tables.choice.selection import where_override
from runner.reading.tables.layout.blocks import Block
from runner.reading.tables.layout.peek import beside, rises_with_age
from runner.reading.tables.layout.series import BLANK, row_labels
from runner.reading.tables.values.cells import Cell, Run
from runner.reading.tables.values.request import Scope

Labels = dict[str, dict[Cell, str]]
"""Under each heading, the label of each cell's row. Under no heading, the title of each cell's table."""
_FEWEST_COUNTS = 5
"""With fewer ages, chance decides whether deaths rise."""
_POOLING = {"true": "add such rows together", "deaths": "add their deaths and take the mean of their exposure"}


def check_repeats(deaths: Sequence[Run], exposure: Sequence[Run], scope: Scope) -> None:
    """Refuse counts whose ages repeat, unless they are to be pooled and pooling them is right."""
    repeated = [run for run in (*deaths, *exposure) if _first_repeat(run)]
    if not repeated:
        return
    file = _first_repeat(repeated[0])[0].series.file
    objection = next(filter(None, map(_against_adding, repeated)), None)
    objection = objection or ("one of its rows is a total of the others" if any(map(_has_a_sum, exposure)) else None)
    counted_again = next(filter(None, map(_counted_again, exposure)), None)
    are_equal = any(map(_are_equal, exposure))
    if objection:
        raise _refusal(repeated[0], scope, objection, None)
    if scope.pool == "deaths":
        if any(map(_first_repeat, exposure)) and not (counted_again or are_equal):
            scope.account.warn(
                "pooled_other_lives",
                f"{file}: the exposure of the rows of each age is averaged, but nothing shows that they are the same "
                f"lives. If they are not, the rates are too high: set {key('dataset.pool')}=true.",
            )
        scope.account.note("rows_pooled", "deaths of the same age added together, with the mean of their exposure")
        return
    if counted_again:
        raise _refusal(repeated[0], scope, counted_again, "deaths")
    if not scope.pool:
        # Where nothing says how the rows differ, counts of heads may be of the same people.
        unexplained = any(_first_repeat(run) and not _labels(run) and _counts_heads(run) for run in exposure)
        raise _refusal(repeated[0], scope, None, None if unexplained or are_equal else "true")
    if are_equal:
        scope.account.warn(
            "pooled_same_lives",
            f"{file}: the rows that are pooled have the same exposure at every age. If they are the same lives, as "
            f"with causes of death, the rates are too low: set {key('dataset.pool')}=deaths to count them once.",
        )
    scope.account.note("rows_pooled", "rows of the same age added together")


def refuse_repeats(run: Run, scope: Scope) -> None:
    """Refuse rates whose ages repeat, since rates cannot be added."""
    if _first_repeat(run):
        raise _refusal(run, scope, None, None)


def _first_repeat(run: Run) -> list[Cell]:
    return next((cells for cells in run.values() if len(cells) > 1), [])


def _counts_heads(exposure: Run) -> bool:
    return is_population(_first_repeat(exposure)[0].series)


def _refusal(run: Run, scope: Scope, objection: str | None, pool: str | None) -> InvalidInput:
    """`pool` is the value of that key that would be right, if any is."""
    first, second, *_ = _first_repeat(run)
    sheet, labels = first.series.block.sheet, _labels(run)
    cures = ["Remove the duplicate"]
    # One Lexis triangle is half a year of age, and no table.
    choosable = {name: column for name, column in labels.items() if not _is_lexis(name, column)}
    if terms := _choice(run, choosable, scope):
        override = where_override(scope.keys, [f"{name}:{value}" if name else value for name, value in terms.items()])
        cures = [f"Choose with {override} ({'; '.join(listed(labels[name].values()) for name in terms)})"]
    elif len(choosable) < len(labels):
        cures = ["Give each age one row, with its deaths added and its mean population or its years lived"]
    if pool and has_key("dataset.pool") and not _are_copies(run):
        cures.append(f"{_POOLING[pool]} with {key('dataset.pool')}={pool}")
    why = f", and {objection}" if objection else ""
    text = (
        f"{second.place}: the age appears twice, here and in {sheet.unit} {sheet.number(first.row)}{why}. "
        f"{', or '.join(cures)}."
    )
    if first.series.is_stated:
        times = f"{key('dataset.cells.year')} or {key('dataset.cells.duration')}"
        return InvalidInput(f"{text} If the range runs over several tables, shorten it or give {times}.", code="layout")
    return InvalidInput(text, code="layout") if labels else layout_refusal(sheet, text, second.row)


def _labels(run: Run) -> Labels:
    """The columns that divide the rows into tables by age. Row numbers and figures differ too, but do not do that."""
    cells = [cell for same_age in run.values() for cell in same_age]
    series, block = cells[0].series, cells[0].series.block
    found: Labels = {"": {cell: "".join(cell.series.block.titles[-1:]) for cell in cells}}
    blocks = {cell.series.block for cell in cells}
    for column, parts in enumerate(block.headings):
        if parts and column != series.column and column not in block.age_columns:
            by_row: dict[Block, dict[int, str]] = {own: row_labels(own, column) for own in blocks}
            labels = {cell: by_row[cell.series.block][cell.row] for cell in cells}
            if not _are_figures(parts, set(labels.values())):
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


def _are_figures(heading: tuple[str, ...], cells: set[str]) -> bool:
    """By their heading; or by having fractions, with any marks for those that are missing, which label nothing."""
    numbers = set(filter(is_number, cells))
    others = [cell for cell in cells - numbers if cell != BLANK and not is_missing(cell)]
    if headings.role(heading):
        return bool(numbers) or not others
    has_gaps = bool(numbers) and not others and len(numbers) < len(cells)
    has_fractions = any(not value.is_integer() for cell in numbers for value in possible_values(cell))
    return bool(numbers) and (headings.is_bare(heading) or (has_gaps and has_fractions))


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


def _choice(run: Run, labels: Labels, scope: Scope) -> dict[str, str]:
    """Labels that leave one row for each age, or come nearest to it. Mortality is preferred, and a total to a part."""
    terms = {}
    left = list(run.values())
    for name, column in labels.items():
        if any(len({column[cell] for cell in same_age}) > 1 for same_age in left):
            ages = Counter(label for same_age in left for label in dict.fromkeys(column[cell] for cell in same_age))
            cells = {label: [cell for same_age in left for cell in same_age if column[cell] == label] for label in ages}
            terms[name] = max(ages, key=lambda label: (*_merit(label, cells[label], scope), ages[label]))
            left = [[cell for cell in same_age if column[cell] == terms[name]] for same_age in left]
    return terms


def _merit(label: str, cells: list[Cell], scope: Scope) -> tuple[bool, ...]:
    """A label may say what its rows measure, as qx and lapse do. If not, rates of death rise with age."""
    is_other = headings.is_never_mortality(label) or vocabulary.mentions("titles.not_mortality", headings.words(label))
    is_mortality = len(label) > 1 and headings.role((label,)) in ("deaths", *headings.RATES)
    rises = rises_with_age(_rates(cells, scope)) is not False
    return is_mortality, not is_other, is_total(label), rises, label != BLANK and not is_missing(label)


def _rates(cells: list[Cell], scope: Scope) -> dict[float, float]:
    """By age: the rates, or the deaths over the exposure beside them. Nothing for any other figures."""
    exposure = {series: beside(series, scope.found, "exposure") for series in {cell.series for cell in cells}}
    rates = {}
    for cell in cells:
        series = cell.series
        lives = 1.0 if series.role in headings.RATES else 0.0
        if series.role == "deaths" and exposure[series] and len(cells) >= _FEWEST_COUNTS:
            lives = max(possible_values(exposure[series][0].cell(cell.row)), default=0)
        if lives > 0 and (span := series.block.span(cell.row, series.column)):
            rates[span.first] = min(possible_values(cell.text), default=0) / lives
    return rates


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


def _counted_again(exposure: Run) -> str | None:
    """A count of heads in each triangle, month or cause of death counts the same people again."""
    if not (_first_repeat(exposure) and _counts_heads(exposure)):
        return None
    for name, labels in _labels(exposure).items():
        if _is_lexis(name, labels) or headings.says("same_lives", name) or (name and _are_equal(exposure)):
            return f"the populations under each {name!r} count the same people, so adding them would lower the rates"
    return None


def _are_equal(exposure: Run) -> bool:
    """Whether the rows of each age all have the same exposure."""
    repeats = [same_age for same_age in exposure.values() if len(same_age) > 1]
    return len(repeats) > len(exposure) / 2 and all(len({cell.text for cell in same_age}) == 1 for same_age in repeats)


def _has_a_sum(exposure: Run) -> bool:
    """Whether at every age one row is the sum of the others, as a country is of its regions."""
    figures = [sorted(max(possible_values(cell.text), default=0) for cell in cells) for cells in exposure.values()]
    figures = [values for values in figures if len(values) > 2 and values[-3] > 0]
    sums = [math.isclose(values[-1], sum(values[:-1]), rel_tol=0.001) for values in figures]
    return len(sums) > 2 and all(sums)
