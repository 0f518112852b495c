"""Where the variance of surplus comes from.

The same paths of interest are projected again and again: first with every other risk at its best estimate, and then
with one more made random each time. Interest is charged with the variance of the first surplus, and each later risk
with the variance of the change that it brings. A change has a mean near zero whatever came before it, so the changes
are nearly uncorrelated, and their variances add up to nearly the whole. What two risks do only together falls to
the later one.
"""

import numpy as np
import pandas as pd

from methods.cashflow.mortality.basis import RISKS, Basis
from methods.cashflow.product import Product
from methods.cashflow.shifts import Shifts

_MOST_PATHS = 20_000
"""Enough to give a normal variance to 1%."""


def split_variance(company: Product, basis: Basis, shifts: Shifts) -> tuple[pd.DataFrame, float]:
    """``source, variance, standard_deviation, share``, and the variance of the surplus itself on the same paths."""
    spaced = np.linspace(0, len(shifts) - 1, min(len(shifts), _MOST_PATHS)).astype(np.intp)
    sample = shifts.take(spaced)
    surplus = company.projector(basis.only([])).surplus(sample, ("variance",))
    variances = {"interest": float(surplus.var())}
    for count, risk in enumerate(RISKS, start=1):
        if risk in basis.risks:
            before, surplus = surplus, company.projector(basis.only(RISKS[:count])).surplus(sample, ("variance",))
            variances[risk] = float((surplus - before).var())
        elif risk != "lapses":
            variances[risk] = 0.0
    variance = np.array(list(variances.values()))
    share = variance / variance.sum() if variance.any() else variance
    table = {"source": list(variances), "variance": variance, "standard_deviation": np.sqrt(variance), "share": share}
    return pd.DataFrame(table), float(surplus.var())
