"""A company's surplus and ledger along given paths of yields."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from methods.arrays import Floats
from methods.cashflow.mortality.basis import Basis
from methods.cashflow.product import Product
from methods.cashflow.shifts import Shifts
from methods.errors import InvalidInput
from methods.settings import Positive, checked

_PURPOSE = ("given paths",)


def project(
    company: Product, shifts: ArrayLike, *, maturities: Sequence[float] | None = None, basis: Basis | None = None
) -> Floats:
    """The market surplus at the horizon, one for each path.

    Args:
        company: A `Company` or `Annuitants`.
        shifts: How far yields stand from their opening values at each year-end. Shaped (..., horizon), all yields
            move together. With `maturities` it is shaped (..., horizon, maturities).
        maturities: The terms, in years and increasing, of the yields in `shifts`.
        basis: Mortality and lapses. Each path draws its own from it.

    >>> from methods.cashflow import Company
    >>> project(Company(), [[0.0] * 10, [0.03] * 10]).round()
    array([2548613.,  815292.])
    >>> inverted = [[0.03, 0.0]] * 10  # Bills rise by three points, and the long yield stays.
    >>> round(float(project(Company(), inverted, maturities=[1, 30])))
    1481316
    """
    paths, shape = _checked(company, shifts, maturities)
    return company.projector(basis or Basis()).surplus(paths, _PURPOSE).reshape(shape)


def ledger(
    company: Product, shifts: ArrayLike, *, maturities: Sequence[float] | None = None, basis: Basis | None = None
) -> pd.DataFrame:
    """One path's cash flows and closing balances, a row for each year. The arguments are those of `project`.

    >>> from methods.cashflow import Company
    >>> ledger(Company(horizon=2), [0.0, 0.03])[["year", "lapse_rate", "market_surplus"]].round(2)
       year  lapse_rate  market_surplus
    0     1        0.05       150000.00
    1     2        0.28     -1006044.55
    """
    path, shape = _checked(company, shifts, maturities)
    if shape:
        raise InvalidInput(f"A ledger follows one path, but shifts is shaped {np.shape(shifts)}. Pass one row of it.")
    return company.projector(basis or Basis()).ledger(path, _PURPOSE, 0)


def _checked(company: Product, shifts: ArrayLike, maturities: Sequence[float] | None) -> tuple[Shifts, tuple[int, ...]]:
    """The paths in a row, and the shape that they came in."""
    values = np.array(shifts, dtype=float, order="C", copy=None, ndmin=1)
    if maturities is None:
        if values.shape[-1] != company.horizon or not np.isfinite(values).all():
            raise InvalidInput(
                f"shifts must give a finite number for each of the {company.horizon} year-ends after the opening "
                f"date, along its last axis. It is shaped {values.shape}."
            )
        return Shifts.parallel(values), values.shape[:-1]
    terms = checked("maturities", maturities, tuple[Positive, ...])
    if not terms or (np.diff(terms) <= 0).any():
        raise InvalidInput(f"maturities={list(terms)} is not valid: give terms in years, from the shortest up.")
    if values.shape[-2:] != (company.horizon, len(terms)) or not np.isfinite(values).all():
        raise InvalidInput(
            f"shifts must give a finite number for each of the {company.horizon} year-ends and {len(terms)} "
            f"maturities, along its last two axes. It is shaped {values.shape}."
        )
    curves = values.reshape(-1, company.horizon, len(terms))
    return Shifts(curves[..., -1], curves[..., :-1] - curves[..., -1:], terms), values.shape[:-2]
