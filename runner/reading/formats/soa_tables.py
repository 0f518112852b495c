"""The tables within one Society of Actuaries file, and how its select and ultimate tables fit together."""

import dataclasses
import itertools
import math
import statistics
from dataclasses import dataclass, field

from runner.reading.cells.numbers import possible_values
from runner.reading.sheet import fold

_ADULT = 35
_FAR_APART = math.log(2)
"""The first ultimate rate is never twice the select rate of the year before, in a table with a long select period."""
_AM92_AT_40 = {(40, 1): 0.000788, (40, 2): 0.000887}
"""Its q[40] and q[39]+1, which share a row in table 2360. Nothing else shows that the file is by attained age, since
some tables by issue age have the same shape. These identify it under any name, and not a copy that is put right."""


@dataclass(eq=False)
class Table:
    """One ``Table`` element, or one block of the site's CSV."""

    description: str = ""
    scaling: str = ""
    axes: list[str] = field(default_factory=list)
    cells: dict[tuple[int, int], str] = field(default_factory=dict)
    """By the values of the two axes; the second is 0 where there is one axis."""

    @property
    def steps(self) -> list[int]:
        """The values of the second axis."""
        return sorted({second for _, second in self.cells})

    @property
    def period(self) -> int:
        """The years that its durations cover."""
        return self.steps[-1] - self.steps[0] + 1

    @property
    def ultimate(self) -> bool:
        """Whether it has one rate for each age."""
        return self.axes[:1] == ["age"] and len(self.steps) == 1

    @property
    def select(self) -> bool:
        """Whether it is by age and duration."""
        return len(self.axes) == 2 and self.axes[0] == "age" and self.axes[1].startswith("du")

    @property
    def says_attained(self) -> bool:
        """Whether its description gives the select rates as q[x-t]+t, for the attained age x."""
        return "[x-t]" in fold(self.description).replace(" ", "")

    @property
    def is_by_attained_age(self) -> bool:
        """Whether each row of select rates is for an attained age, as in the CMI's 92 series.

        If the table does not say so, each duration may end a year older than the last, as the oldest entrants age.
        """
        if len(self.steps) < 2:
            return False
        if self.says_attained:
            return True
        filled = [place for place, value in self.cells.items() if value]
        oldest = [max((age for age, own in filled if own == step), default=0) for step in self.steps]
        if all(later == earlier + 1 for earlier, later in itertools.pairwise(oldest)):
            return True
        return all(rate in possible_values(self.cells.get(place, "")) for place, rate in _AM92_AT_40.items())

    @property
    def by_issue_age(self) -> dict[tuple[int, int], str]:
        """The select rates by age at issue and duration, however the file lists them."""
        if not self.is_by_attained_age:
            return self.cells
        first = self.steps[0]
        return {(age - step + first, step): value for (age, step), value in self.cells.items() if age >= step - first}


def select_parts(tables: list[Table]) -> list[Table]:
    """Those of select rates. With a select period of one year, that is the first of two with a rate for each age."""
    parts = [table for table in tables if table.select and not table.ultimate]
    one_year = len(tables) == 2 and tables[0].select and all(table.ultimate for table in tables)
    return tables[:1] if one_year else parts


def joined(parts: list[Table]) -> list[Table]:
    """As one table, if they divide the issue ages between them, as single ages for infants and every fifth after."""
    cells = {place: value for part in parts for place, value in part.cells.items()}
    are_apart = len(cells) == sum(len(part.cells) for part in parts)
    if len(parts) > 1 and are_apart and all((p.steps, p.scaling) == (parts[0].steps, parts[0].scaling) for p in parts):
        return [dataclasses.replace(parts[0], cells=cells)]
    return parts


def by_attained_age(ultimate: Table, select: Table) -> Table | None:
    """An ultimate table that is listed by issue age, moved to the ages reached. None if it is by those already.

    Nothing in such a file says so. It has the select table's own ages, and each of its rates follows on from the last
    select rate in the same row, while the rate that is listed a select period later is far higher.
    """
    if {age for age, _ in ultimate.cells} != {age for age, _ in select.cells} or not ultimate.cells:
        return None
    listed = {age: _log(value) for (age, _), value in ultimate.cells.items()}
    last = {age: _log(value) for (age, step), value in select.by_issue_age.items() if step == select.steps[-1]}

    def gap(years: int) -> float:
        gaps = [listed.get(age + years, math.nan) - rate for age, rate in last.items() if age >= _ADULT]
        return statistics.median([gap for gap in gaps if not math.isnan(gap)] or [math.nan])

    if not (0 <= gap(0) < _FAR_APART / 2 and gap(select.period) > _FAR_APART):
        return None
    cells = {(age + select.period, step): value for (age, step), value in ultimate.cells.items()}
    return dataclasses.replace(ultimate, cells=cells)


def _log(cell: str) -> float:
    rate = min(possible_values(cell), default=0)
    return math.log(rate) if rate > 0 else math.nan
