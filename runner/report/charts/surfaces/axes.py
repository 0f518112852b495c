"""The axes that the figures of a surface share: their names, their ticks, and the points chosen along them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from methods.arrays import Floats
from runner.report.charts import canvas

LABELS = {
    "age": "Age (years)",
    "issue": "Age at issue (years)",
    "reached": "Age reached (years)",
    "year": "Year",
    "duration": "Duration (years)",
}
RECENT_YEARS = 60
_BEYOND_THE_RATES = 2.5
"""How far an axis follows a bound or a crude rate beyond the graduated rates."""


def age_reached(fit: pd.DataFrame) -> pd.Series:
    """In each cell of a select table, whose first duration may be 0 or 1. A group of issue ages is at its middle."""
    age = fit["age"]
    if "group_width" in fit:
        age = age + ((fit["group_width"] - 1) / 2).replace(np.inf, 0)
    return age + fit["duration"] - min(fit["duration"].min(), 1)


def second_axis(cells: pd.DataFrame) -> str:
    return "year" if "year" in cells else "duration"


def age_label(cells: pd.DataFrame) -> str:
    return LABELS["age" if "year" in cells else "issue"]


def spread_over(values: pd.Series, count: int) -> Floats:
    """Some of the distinct values, evenly spaced, and drawn in a little from the ends, where data are thinnest."""
    distinct = np.unique(values)
    return np.unique(distinct[np.rint(np.linspace(0.1, 0.9, count) * (distinct.size - 1)).astype(int)])


def with_several_cells(fit: pd.DataFrame) -> pd.DataFrame:
    """The ages that can be drawn as a line. A select table's oldest may have their ultimate rate alone."""
    several = fit[fit["age"].duplicated(keep=False)]
    return several if len(several) else fit


def telling_ages(fit: pd.DataFrame, count: int) -> Floats:
    """Some ages to show through time: well apart, and where there are deaths enough to judge the fit by."""
    fit = with_several_cells(fit)
    if "deaths" not in fit:
        return spread_over(fit["age"], count)
    # An age's precision goes as the root of its deaths, so each age shown stands for an equal share of that.
    precision = np.sqrt(fit.groupby("age")["deaths"].sum())
    below = np.cumsum(precision.to_numpy()) / precision.sum()
    ages = precision.index.to_numpy(dtype=float)[np.searchsorted(below, np.linspace(0.1, 0.9, count))]
    return ages if np.unique(ages).size == count else spread_over(fit["age"], count)


def recent(cells: pd.DataFrame, last: float) -> pd.DataFrame:
    """Those from `RECENT_YEARS` before the year `last`. The wars and epidemics before would dwarf what follows."""
    return cells[cells["year"] > last - RECENT_YEARS]


def rate_axis(axes: Axes, rates: pd.Series, others: list[pd.Series]) -> None:
    """A log scale that holds the rates, and as much of their bounds and crude rates as is near them."""
    low, high = rates.min(), rates.max()
    near = pd.concat([rates, *others])
    near = near[near > 0].clip(low / _BEYOND_THE_RATES, high * _BEYOND_THE_RATES)
    margin = (near.max() / near.min()) ** 0.04 * 1.002
    canvas.log_axis(axes, "y", near.min() / margin, near.max() * margin, ticks=6)


def whole_ticks(axes: Axes, most: int = 5) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=True))
