"""A graduated surface against its standard table."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from runner.report.charts import canvas
from runner.report.charts.canvas import BLUE, GREEN, INK, Chart, Parameters
from runner.report.charts.surfaces.axes import LABELS, age_label, second_axis, whole_ticks

_SLICES = 3
_BEYOND_THE_RATIOS = 2.0
"""How far an axis follows a bound above the highest graduated ratio."""


def ratios(fit: pd.DataFrame, against: pd.DataFrame | None, parameters: Parameters) -> Chart:
    caption = f"The graduated rate over the standard table's, by age in three {second_axis(fit)}s."
    if against is not None:
        caption += (
            " Below are the actual deaths over those that the standard expects, each with its own interval, and the "
            "same for the graduated deaths. The line should pass through most of the bars."
        )
    paint = partial(_ratios, fit, against, canvas.interval_name(parameters))
    return Chart("standard", caption, 3.2 if against is None else 5.8, paint)


def _ratios(fit: pd.DataFrame, against: pd.DataFrame | None, interval_name: str, figure: Figure) -> None:
    axis = second_axis(fit)
    places = figure.add_gridspec(1 if against is None else 2, 2 * _SLICES)
    times = np.unique(fit[axis])
    shown = times[np.linspace(0, times.size - 1, _SLICES).astype(int)]
    cells = fit[fit[axis].isin(shown)]
    for place, time in enumerate(shown):
        axes, cut = figure.add_subplot(places[0, 2 * place : 2 * place + 2]), cells[cells[axis] == time]
        axes.plot(cut["age"], cut["ratio"], color=BLUE, label="Graduated over standard")
        canvas.band(axes, cut["age"], cut["ratio_lower"], cut["ratio_upper"], BLUE, interval_name, alpha=0.25)
        axes.set(title=f"{axis.capitalize()} {time:g}", xlabel=age_label(fit))
        _ratio_axis(axes, cells["ratio"], cells["ratio_lower"], cells["ratio_upper"])
    figure.axes[0].set_ylabel("Ratio to the standard")
    if against is None:
        return
    for place, (factor, label) in enumerate({"age": age_label(fit), axis: LABELS[axis]}.items()):
        axes = figure.add_subplot(places[1, _SLICES * place : _SLICES * (place + 1)])
        rows = against[against["factor"] == factor]
        middle = (rows["first"] + rows["last"]) / 2
        axes.vlines(middle, rows["lower"], rows["upper"], color=INK, linewidth=0.9)
        axes.plot(middle, rows["ae"], "o", color=INK, markersize=3.5, label="Actual over expected")
        axes.plot(middle, rows["graduated_ae"], color=BLUE)
        axes.set(title="By band of ages" if factor == "age" else f"By {axis}", xlabel=label)
        _ratio_axis(axes, rows["graduated_ae"], rows["lower"], rows["upper"])
    figure.axes[_SLICES].set_ylabel("Actual over expected")


def _ratio_axis(axes: Axes, ratio: pd.Series, lower: pd.Series, upper: pd.Series) -> None:
    """In percent, with the standard's own 100% in view."""
    axes.axhline(1, color=GREEN, linestyle="-.", linewidth=1.1, label="Standard table")
    low, high = min(1, lower.min()), max(1, min(upper.max(), _BEYOND_THE_RATIOS * ratio.max()))
    margin = 0.05 * (high - low)
    axes.set_ylim(max(low - margin, 0), high + margin)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    whole_ticks(axes)
