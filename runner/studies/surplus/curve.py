"""The surplus study's tables of a whole yield curve."""

import itertools

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.cashflow.interest.walks import MONTHS
from methods.cashflow.product import Product
from methods.cashflow.shifts import Shifts
from runner.datasets.yield_curve import Curve
from runner.studies.base import Setup
from runner.studies.surplus.tables import fan


def has_curve(setup: Setup) -> bool:
    """Whether the job's history has several maturities."""
    return isinstance(setup.inputs["dataset"], Curve)


def yields_along(company: Product, shifts: Shifts) -> Floats:
    """The yields at the history's maturities: (paths, dates, maturities), the first date being the opening."""
    later = [shifts.at(shifts.maturities, date).T for date in range(1, company.horizon + 1)]
    from_opening = np.stack([np.zeros_like(later[0]), *later], axis=1)
    return np.maximum(company.opening_yields(shifts.maturities) + from_opening, company.yield_floor)


def curve_fan(company: Product, shifts: Shifts) -> pd.DataFrame:
    """Quantiles by year of each maturity's yield and, last, of the longest less the shortest."""
    yields, names = yields_along(company, shifts), _names(shifts)
    series = {name: yields[..., column] for column, name in enumerate(names)}
    series[f"{names[-1]} less {names[0]}"] = yields[..., -1] - yields[..., 0]
    fans = pd.concat({name: fan(values) for name, values in series.items()}, names=["series", "row"])
    return fans.reset_index(level="series").reset_index(drop=True)


def curve_checks(company: Product, shifts: Shifts, history: Curve) -> pd.DataFrame:
    """``statistic, history, scenarios``: does the simulated curve move as the real one has?"""
    yields, past = yields_along(company, shifts), history.by_maturity / 100
    in_history = _statistics(_names(shifts), past, past[MONTHS:] - past[:-MONTHS])
    yearly_changes = np.diff(yields, axis=1).reshape(-1, yields.shape[-1])
    in_scenarios = _statistics(_names(shifts), yields[:, -1], yearly_changes)
    columns = {"statistic": list(in_history), "history": in_history.values(), "scenarios": in_scenarios.values()}
    return pd.DataFrame({name: list(values) for name, values in columns.items()})


def _statistics(names: list[str], curves: Floats, yearly_changes: Floats) -> dict[str, float]:
    """Both arrays have a column for each maturity."""
    spread, label = curves[:, -1] - curves[:, 0], f"{names[-1]} less {names[0]}"
    found = {
        f"mean of {label}": spread.mean(),
        f"standard deviation of {label}": spread.std(),
        "share of curves inverted": (spread < 0).mean(),
    }
    for name, changes in zip(names, yearly_changes.T, strict=True):
        found[f"standard deviation of yearly changes in {name}"] = changes.std()
    with np.errstate(invalid="ignore", divide="ignore"):  # A yield that never moves has no correlation.
        correlation = np.asarray(np.corrcoef(yearly_changes, rowvar=False))
    for first, second in itertools.combinations(range(len(names)), 2):
        found[f"correlation of yearly changes in {names[first]} and {names[second]}"] = correlation[first, second]
    return found


def _names(shifts: Shifts) -> list[str]:
    return [f"{years:g}y" if years >= 1 else f"{MONTHS * years:g}m" for years in shifts.maturities]
