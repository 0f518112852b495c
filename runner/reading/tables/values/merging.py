"""Deaths and exposure, or several years, in different age groups: the finest groups that they have in common."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from runner.reading.account import Ages

_FEW_LEFT = 100
"""Rows that stop at this age or later hold all but a trace of an open group that starts earlier."""


class Total(NamedTuple):
    """A group's figure, added over its rows and over the years and sexes that are pooled."""

    value: float
    """NaN if a figure is missing."""
    runs: int
    """How many years and sexes have rows in the group."""
    whole: bool
    """Whether each of them covers all the ages of the group."""


def common_groups(rows: Iterable[Ages]) -> dict[Ages, Ages]:
    """For each row, the group into which it goes: itself, unless it overlaps a wider row.

    >>> common_groups([(0, 1), (1, 4), (0, 5), (5, 5)])
    {(0, 1): (0, 5), (0, 5): (0, 5), (1, 4): (0, 5), (5, 5): (5, 5)}
    """
    distinct = sorted(set(rows))
    wide: list[Ages] = []
    for first, width in (ages for ages in distinct if ages[1] > 1):
        if wide and first < sum(wide[-1]):
            start = wide[-1][0]
            wide[-1] = (start, max(sum(wide[-1]), first + width) - start)
        else:
            wide.append((first, width))
    return {ages: next((group for group in wide if group[0] <= ages[0] < sum(group)), ages) for ages in distinct}


def add_by_group(runs: Sequence[Mapping[Ages, float]], group_of: Mapping[Ages, Ages]) -> dict[Ages, Total]:
    """The total of each group in which some run has rows."""
    if len(runs) == 1 and all(group_of[ages] == ages for ages in runs[0]):  # There is nothing to add.
        return {ages: Total(value, 1, True) for ages, value in runs[0].items()}
    members: dict[Ages, dict[int, list[Ages]]] = defaultdict(lambda: defaultdict(list))
    for index, run in enumerate(runs):
        for ages in run:
            members[group_of[ages]][index].append(ages)
    return {
        group: Total(
            value=math.fsum(runs[index][ages] for index, rows in by_run.items() for ages in rows),
            runs=len(by_run),
            whole=all(_cover(rows, group) for rows in by_run.values()),
        )
        for group, by_run in members.items()
    }


def _cover(rows: list[Ages], group: Ages) -> bool:
    """Whether rows, in order of age, leave no gap in the group."""
    reached = [group[0], *map(sum, rows)]
    following = [*(first for first, _ in rows), sum(group)]
    gaps = [end for end, start in zip(reached, following, strict=True) if end < start]
    return not gaps or (group[1] == math.inf and group[0] < gaps[0] and gaps[0] >= _FEW_LEFT)
