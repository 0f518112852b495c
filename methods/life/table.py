"""The life table, and the values that follow from it."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.errors import NotApplicable
from methods.life import infancy
from methods.life.infancy import A0
from methods.life.shift import shifted
from methods.notices import Notice, advice, key
from methods.rates import ExposureType, rate_of
from methods.resampling.bounds import Bounds
from methods.settings import Range, checked

Interest = Annotated[float, Range(above=-0.5, at_most=1)]
Carry = Callable[[Callable[[Floats], Floats]], Bounds]
"""Gives the interval for a function of the curve."""

RADIX = 100_000
LAST_AGE_OF_OPEN_GROUP = 130
"""An open group's rate holds until this age, by when next to none of its lives are left."""
_NEGLIGIBLE_SURVIVAL = 0.001


def life_table(
    age: Floats,
    rate: Floats,
    kind: ExposureType,
    interest: float,
    carry: Carry | None = None,
    *,
    a0: A0 = "auto",
    age_offset: float = 0.0,
    open_ended: bool = False,
) -> pd.DataFrame:
    """``age, qx, lx, dx``, and at each age the complete life expectancy, the annuity-due and the end-of-year assurance.

    All three stop at ``to_age``, a year after the table's last age: nothing is assumed about later ages.
    `a0` is the part of a year lived by those who die at age 0. The table is at exact ages, so rates for years of age
    that begin `age_offset` later are first moved back by that much. If `open_ended`, the last age stands for the
    later ones too, and its rate holds until `LAST_AGE_OF_OPEN_GROUP`.
    """
    interest, a0 = checked("interest", interest, Interest), checked("a0", a0, A0)
    a0 = a0 if infancy.applies(a0, age, rate) else "none"
    if not np.allclose(np.diff(age), 1):
        raise NotApplicable(
            f"A life table needs a rate at every year of age, and no others. Fill any gaps with {key('study.ages')}, "
            "or graduate(ages=...)."
        )
    central = kind == "central"
    at_exact_ages = partial(shifted, age, years=-age_offset, kind=kind)
    q, _ = one_year(at_exact_ages(rate), central, a0)
    survivors = RADIX * np.r_[1, np.cumprod(1 - q)[:-1]]
    table = {"age": age, "qx": q, "lx": survivors, "dx": survivors * q}
    further = max(int(LAST_AGE_OF_OPEN_GROUP - age[-1]), 0) if open_ended else 0
    discount, years = 1 / (1 + interest), np.arange(age.size, 0, -1) + further
    # Whatever the rates, each value lies in this range. An interval such as the normal one can run past it.
    possible = {
        "life_expectancy": (0 if central else np.where((age == 0) & (a0 != "none"), 0, 0.5), years),
        "annuity": (1, np.cumsum(discount ** np.arange(years[0]))[years - 1]),
        "assurance": (0, np.maximum(discount, discount**years)),
    }
    for name in possible:
        function = partial(_value, name, at_exact_ages, central=central, a0=a0, discount=discount, further=further)
        table[name] = function(rate)
        if carry is not None:
            table[f"{name}_lower"], table[f"{name}_upper"] = np.clip(carry(function), *possible[name])
    return pd.DataFrame(table | {"to_age": age[-1] + 1 + further})


def truncation(table: pd.DataFrame) -> list[Notice]:
    """A warning if so many outlive the table that its values are well short of whole-life ones."""
    last = table.iloc[-1]
    surviving = last.lx * (1 - last.qx) ** (last.to_age - last.age) / RADIX
    if surviving <= _NEGLIGIBLE_SURVIVAL:
        return []
    cure = advice(f"for whole-life values close the table, for example with {key('closing')}=kannisto")
    return [
        Notice(
            "lives_outlast_table",
            f"{surviving:.1%} of lives outlast the table, so its expectancies, annuities and assurances are "
            f"temporary, to age {last.to_age:g}. {cure}",
        )
    ]


def one_year(rate: Floats, central: bool, a0: A0) -> tuple[Floats, Floats]:
    """For a life at the start of each age (..., ages): the chance of dying in the year, and the time lived in it."""
    if central:
        # The force is constant within the year. A central rate is deaths over time lived, so time lived is q / m.
        q = rate_of(rate)
        lived = np.divide(q, rate, out=np.ones_like(q), where=rate > 0)
    else:
        q = np.array(rate, dtype=float)
        lived = 1 - q / 2  # Deaths are spread evenly over the year.
    if a0 != "none":
        infant = rate[..., 0]
        lost = 1 - infancy.time_lived(a0, infant, central=central)
        if central:
            q[..., 0] = np.minimum(infant / (1 + lost * infant), 1)
        lived[..., 0] = 1 - lost * q[..., 0]
    return q, lived


def year_of(name: str, q: Floats, lived: Floats, discount: float) -> tuple[Floats, float]:
    """What a year of age adds to the named value, and the discount on the years that follow it."""
    if name == "life_expectancy":
        return lived, 1.0
    return np.ones_like(q) if name == "annuity" else discount * q, discount


def _value(
    name: str,
    at_exact_ages: Callable[[Floats], Floats],
    rate: Floats,
    *,
    central: bool,
    a0: A0,
    discount: float,
    further: int,
) -> Floats:
    """A present value at every age, for curves (..., ages): this year's payment, and the rest if alive.

    The last age's year is repeated `further` times.
    """
    q, lived = one_year(at_exact_ages(rate), central, a0)
    payment, discount = year_of(name, q, lived, discount)
    value = payment.copy(order="K")
    for _ in range(further):
        value[..., -1] = payment[..., -1] + discount * (1 - q[..., -1]) * value[..., -1]
    for index in range(q.shape[-1] - 2, -1, -1):
        value[..., index] += discount * (1 - q[..., index]) * value[..., index + 1]
    return value
