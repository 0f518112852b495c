"""The axes of a sweep's figures: one for a setting, and one for a metric."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from runner.report import wording
from runner.report.charts import canvas
from runner.report.ranking.standings import Standings, as_numbers
from runner.report.text import plain, shorten

_LOG_RANGE = 20
"""Values that span more than this factor get a log scale."""
_FEW_VALUES = 7
"""Up to so many values of a setting each get a tick."""


def is_numeric(labels: pd.Series) -> bool:
    """Whether every job that has this setting has a number for it."""
    return bool(as_numbers(labels[labels != ""].drop_duplicates()).notna().all())


def in_order(labels: pd.Series) -> list[str]:
    """Numbers by size, then words in the order of the plan."""
    distinct = labels.sort_index().drop_duplicates()
    return list(distinct[as_numbers(distinct).sort_values(kind="stable").index])


def tick(key: str, label: str, most: int = 20) -> str:
    return shorten(wording.option(key, label) or "n/a", most)


def setting_label(standings: Standings, key: str) -> str:
    return wording.capitalised(shorten(standings.nouns[key], 30))


def spans_decades(values: pd.Series) -> bool:
    return bool(values.min() > 0 and values.max() > _LOG_RANGE * values.min())


def setting_axis(axes: Axes, standings: Standings, key: str, values: pd.Series, ticks: int) -> None:
    """The horizontal axis, for a setting's numeric values."""
    axes.set_xlabel(setting_label(standings, key))
    axes.set_xmargin(0.07)
    low, high, distinct = values.min(), values.max(), np.unique(values.dropna())
    if spans_decades(values) and values.median() < (low + high) / 3:
        canvas.log_axis(axes, "x", low / 1.25, high * 1.25, ticks=ticks)
        return
    labels = [f"{value:.4g}" for value in distinct]
    # Each label must fit in the narrowest gap. A panel with room for one tick has room for about five letters.
    if 1 < distinct.size <= _FEW_VALUES and max(map(len, labels)) + 1 <= 5 * ticks * np.diff(distinct).min() / (
        high - low
    ):
        axes.set_xticks(distinct, labels)
    else:
        whole = bool((distinct == distinct.round()).all())
        axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=whole))


def metric_axis(axes: Axes, which: str, standings: Standings, metric: str, values: pd.Series) -> None:
    """The ``x`` or ``y`` axis, for the values of a metric that have been drawn."""
    values = values[np.isfinite(values)]
    axis, label = getattr(axes, f"{which}axis"), plain(standings.term(metric).label)
    is_coverage = "coverage" in metric and "interval.level" in standings.jobs
    if is_coverage:
        line = axes.axvline if which == "x" else axes.axhline
        for level in standings.jobs["interval.level"][values.index].unique():
            line(level, color=canvas.INK, linewidth=0.9, label="Nominal level")
    canvas.few_ticks(axis, 3 if which == "x" else 5)
    if is_coverage:
        axis.set_major_formatter(lambda value, _: f"{round(100 * value, 6):g}%")
    elif "($)" in label:
        _contain_intervals(axes, which, standings, metric, values)
        canvas.dollars(axis)
    elif spans_decades(values):
        canvas.log_axis(axes, which, values.min() / 1.6, values.max() * 1.6, ticks=3 if which == "x" else 6)
    axis.set_label_text(label, size=8)
    axes.tick_params(labelsize=8)


def _contain_intervals(axes: Axes, which: str, standings: Standings, metric: str, values: pd.Series) -> None:
    """One enormous interval runs off the panel, or it would squash every estimate into a point."""
    if (bounds := standings.bounds(metric)) is None:
        return
    widths = (bounds[1] - bounds[0])[values.index]
    if widths.gt(0).any():
        reach = 2 * max(np.ptp(values), widths[widths > 0].median())
        low, high = getattr(axes, f"get_{which}lim")()
        getattr(axes, f"set_{which}lim")(max(low, values.min() - reach), min(high, values.max() + reach))


def ring(axes: Axes, x: float, y: float) -> None:
    """Mark the first-ranked job."""
    axes.plot(x, y, "o", color=canvas.INK, markerfacecolor="none", markersize=10, clip_on=False, label="Ranks first")
