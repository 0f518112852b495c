"""The life tables within a surface, which are the ages of each year or the durations of each issue age.

A printed one may end with a q of 1 that only says that everyone dies, and with zeros after that.
"""

import math

import numpy as np

from methods.arrays import Floats, Mask
from methods.surfaces.select.conventions import attained_ages
from methods.surfaces.surface import Surface
from runner.reading.account import Account, age_spans

_CERTAIN = 0.9999
"""Some tables close with 0.99999 in place of 1."""
_TOO_MANY_TO_DIE = 20
"""So many lives do not all die in one year by chance."""


def ages_reached(surface: Surface) -> Floats:
    """The age of each cell's lives in its year or duration."""
    if surface.duration is None:
        return surface.age
    return attained_ages(surface)[surface.places]


def last_in_line(surface: Surface, chosen: Mask) -> Floats:
    """For each cell, the oldest age at which its line has a chosen cell; -inf if it has none.

    A line is one life table: the ages of a year, or the durations of an issue age.
    """
    line = surface.places[1 if surface.axis == "year" else 0]
    oldest = np.full(line.max() + 1, -math.inf)
    np.maximum.at(oldest, line[chosen], ages_reached(surface)[chosen])
    return oldest[line]


def without_closing(surface: Surface, file: str, account: Account) -> Surface:
    """The surface with no information in the cells that close it. By duration, the cells beyond them are dropped."""
    certain = surface.crude >= _CERTAIN
    if surface.exposure is not None:
        certain &= surface.exposure >= _TOO_MANY_TO_DIE
    if surface.exposure_type != "initial" or not certain.any():
        return surface

    age = ages_reached(surface)
    ordinary = (surface.crude > 0) & ~certain
    last_rate = last_in_line(surface, ordinary)
    closing = certain & (age > last_rate)
    early = certain & ~closing if surface.exposure is None else np.zeros(len(surface), dtype=bool)
    # An issue age beyond the closing age has zeros alone.
    wholly_beyond = np.isinf(last_rate) & (age > age[closing].max(initial=-math.inf)) & closing.any()
    padding = (surface.crude == 0) & (age > last_rate) & (np.isfinite(last_in_line(surface, closing)) | wholly_beyond)

    if closing.any():
        where = age_spans(age[closing])
        account.note(
            "closing_q_read",
            f"q = 1 at {where} only closes the table and is given no weight, so the rate fitted there is not 1",
            ages=age[closing],
        )
        account.take("Left out", f"{closing.sum():,} cells at {where}: q = 1 closes the table")
    if padding.any():
        account.note(
            "closing_q_read", f"left out {padding.sum():,} rates of 0 beyond the close of the table", ages=age[padding]
        )
    if early.any():
        account.warn(
            "certain_death_unused",
            f"{file}: q = 1 at {surface.name_cells(early)} is given no weight, since older lives have lower rates. "
            "If it was observed, the rates nearby are too low: give the deaths and exposure instead.",
            cells=zip(surface.age[early], surface.time[early], strict=True),
        )

    unused = closing | early | padding
    if surface.deaths is None or surface.exposure is None:
        surface = surface.replace(rate=np.where(unused, math.nan, surface.crude))
    else:
        surface = surface.replace(
            deaths=np.where(unused, 0, surface.deaths), exposure=np.where(unused, 0, surface.exposure)
        )
    return surface.select(~padding) if surface.axis == "duration" else surface
