"""Improvement in its parts: by age and period, by cohort, and from a pandemic that fades.

Each part is held as the yearly change in the log of the rate, (ages, years), since on that scale the parts add up.
"""

import numpy as np

from methods.arrays import Floats
from methods.surfaces.grid import Grid

Changes = dict[str, Floats]
"""``age_period``, and ``cohort`` and ``pandemic`` where there are such parts."""


def changes_in(grid: Grid, log_force: Floats, cohort: Floats | None) -> Changes:
    """The parts of the change from each column of a log force to the next. `cohort` is the cohort's part of it.

    The part by age and period is the change that there would be with no cohort effects, and the cohort's is the rest.
    """
    whole = np.diff(np.log(grid.rate(log_force)))
    if cohort is None:
        return {"age_period": whole}
    age_period = np.diff(np.log(grid.rate(log_force - cohort)))
    return {"age_period": age_period, "cohort": whole - age_period}


def levels(changes: Floats) -> Floats:
    """The log rate less the first year's, (ages, 1 + years), that these changes (ages, years) make."""
    return np.cumsum(np.pad(changes, ((0, 0), (1, 0))), axis=1)


def with_earlier_years(level: Floats, more: int, fitted_to: int) -> Floats:
    """Levels (ages, years) with `more` at the start, on Theil and Sen's line through the first `fitted_to` years.

    That line is made of medians, so no spike can tilt it.
    """
    first = level[:, :fitted_to]
    earlier, later = np.triu_indices(first.shape[1], 1)
    slope = np.median((first[:, later] - first[:, earlier]) / (later - earlier), axis=1, keepdims=True)
    start = np.median(first - slope * np.arange(first.shape[1]), axis=1, keepdims=True)
    return np.hstack([start + slope * np.arange(-more, 0), level])


def carried_on(grid: Grid, start: Floats, changes: Changes) -> Floats:
    """The log force (ages, 1 + years) that begins at `start` (ages,) and then changes so."""
    first = np.log(grid.rate(start))[:, None]
    steps = np.sum(list(changes.values()), axis=0)
    log_rate = np.cumsum(np.hstack([first, steps]), axis=1)
    return grid.log_force(np.exp(log_rate))


def part_columns(changes: Changes) -> dict[str, Floats]:
    """Each part as a yearly fall, under the name of its column. A lone part is the whole, and has no column."""
    if len(changes) == 1:
        return {}
    return {f"improvement_{name}": -np.expm1(change) for name, change in changes.items()}


def smooth_step(progress: Floats) -> Floats:
    """The cubic that rises from 0 to 1, and is level at both ends."""
    progress = np.clip(progress, 0, 1)
    return progress**2 * (3 - 2 * progress)
