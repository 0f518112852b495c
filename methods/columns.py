"""Columns of numbers as the data types hold them, and ages as messages name them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from methods.arrays import Floats
from methods.errors import InvalidInput

_BITS_KEPT = 36
"""Nearly eleven decimal digits."""


def name_ages(ages: Floats, most: int = 6) -> str:
    """Ages for a message: ``age 55`` or ``ages 55, 56, 57 and 4 more``."""
    listed = ", ".join(f"{age:g}" for age in ages[:most])
    more = f" and {len(ages) - most} more" if len(ages) > most else ""
    return f"age{'s' if len(ages) > 1 else ''} {listed}{more}"


def named_runs(numbers: Iterable[float]) -> list[str]:
    """Distinct numbers in order, with each run of consecutive ones as a range.

    >>> named_runs([2020, 1918, 2021, 2022])
    ['1918', '2020-2022']
    """
    ordered = np.unique(list(numbers))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) != 1) + 1)
    return [f"{run[0]:.10g}" if run.size == 1 else f"{run[0]:.10g}-{run[-1]:.10g}" for run in runs if run.size]


def unitless(ratio: Floats) -> Floats:
    """A ratio of sums of money without its last binary digits, which depend on the currency unit.

    Simulations can turn a difference in the last digit into different random draws.
    """
    fraction, exponent = np.frexp(ratio)
    return np.ldexp(np.round(np.ldexp(fraction, _BITS_KEPT)), exponent - _BITS_KEPT)


def frozen(array: Any) -> Any:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def as_column(name: str, values: ArrayLike, size: int | None) -> Floats:
    """A copy of the values as one column of floats, of `size` if that is given."""
    try:
        column = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InvalidInput(f"{name} must hold numbers only: {error}.") from None
    if column.ndim != 1:
        raise InvalidInput(f"{name} must be one list of numbers, but has shape {column.shape}.")
    if size is not None and column.size != size:
        raise InvalidInput(f"{name} has {column.size} values for {size} ages. Give one value for each age.")
    return column
