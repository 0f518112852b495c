"""The reconciliation of a study: those in force at its start, plus those who came, less those who went."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from methods.arrays import Floats, Indices, Mask
from methods.exposure.spells import Spells

MOVEMENTS = ("start", "entered", "event", "other_exit", "end")


def movements(spells: Spells, at_start: Mask, at_end: Mask) -> pd.DataFrame:
    """A row for each of `MOVEMENTS`, with ``records``, and ``lives`` and ``amount`` where the spells have them.

    A life is there at the start, or at the end, if any of its records is. It enters and leaves at most once.

    >>> ages = np.array([60.0, 61, 62]), np.array([63.0, 63, 65])
    >>> spells = Spells(start=ages[0], stop=ages[1], entry=ages[0], event=np.array([True, False, False]))
    >>> movements(spells, at_start=ages[0] == 60, at_end=ages[1] == 65)["records"].to_dict()
    {'start': 1, 'entered': 2, 'event': 1, 'other_exit': 1, 'end': 1}
    """
    course = _course(at_start, spells.event, at_end)
    columns = {"records": _totals(course)}
    if (life := spells.life) is not None:
        present = np.bincount(life) > 0
        of_lives = (np.bincount(life[flag], minlength=present.size) > 0 for flag in (at_start, spells.event, at_end))
        columns["lives"] = _totals(_course(*(flag[present] for flag in of_lives)))
    if spells.amount is not None:
        columns["amount"] = _totals(course, spells.amount)
    return pd.DataFrame(columns, index=MOVEMENTS)


def _course(at_start: Mask, event: Mask, at_end: Mask) -> Indices:
    """A number for each of the two ways to come and the three to go, in the order of `MOVEMENTS`."""
    went = np.uint8(1) - event + (at_end & ~event)
    return (np.uint8(3) * ~at_start + went).astype(np.intp)


def _totals(course: Indices, weight: Floats | None = None) -> NDArray[Any]:
    came_by_went = np.bincount(course, weight, minlength=6).reshape(2, 3)
    return np.concatenate([came_by_went.sum(axis=1), came_by_went.sum(axis=0)])
