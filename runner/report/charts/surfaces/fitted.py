"""A graduated surface: slices with intervals, its ratio to a standard table, its components and its residuals."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from runner.report.charts import canvas
from runner.report.charts.canvas import BLUE, GREEN, GREY, INK, VERMILION, Chart, Parameters
from runner.report.charts.surfaces.axes import (
    LABELS,
    age_label,
    age_reached,
    rate_axis,
    second_axis,
    spread_over,
    telling_ages,
    whole_ticks,
    with_several_cells,
)

_SLICES = 3
_LEAST_RESIDUAL_AXIS = 4.0
_BEYOND_MOST_RESIDUALS = 3.0
"""How far that axis follows the largest residuals, as a multiple of the size that 19 in 20 are within."""
_VAGUE = 3.0
"""A year of birth whose interval is this many times the usual width may run off the axis."""
_MOST_POINTS = 2000
"""Residuals in one panel. More are drawn as a picture within the figure, which keeps the report small."""
_COMPONENTS = {
    "age": ("Age curve", "Age (years)"),
    "age_response": ("Response to the period index", "Age (years)"),
    "period": ("Period", "Year"),
    "period_slope": ("Period: rise for each ten years of age", "Year"),
    "cohort": ("Cohort", "Year of birth"),
    "ultimate": ("Ultimate curve", "Age reached (years)"),
    "selection": ("Selection", "Duration (years)"),
}
_BEYOND_THE_RATIOS = 2.0
"""How far an axis follows a bound above the highest graduated ratio."""


def slices(fit: pd.DataFrame, parameters: Parameters) -> Chart:
    axis = second_axis(fit)
    caption = (
        f"The crude and graduated rates: by age in three {axis}s, and by {axis} at three ages. The interval is for the "
        "true rate in each cell, so crude rates may well lie outside it. A cell with no deaths has no point."
    )
    return Chart(
        "fit", caption, 5.8, partial(_slices, fit, canvas.rate_name(parameters), canvas.interval_name(parameters))
    )


def residual_profiles(fit: pd.DataFrame) -> Chart:
    caption = (
        "Each cell's deviance residual, and their mean at each point. If nothing is missed, the mean stays within the "
        "band about 19 times in 20. A model with a parameter for each point holds its mean near 0, and where deaths "
        "are very few it lies a little below 0."
    )
    if beyond := (fit["residual"].abs() > _residual_reach(fit["residual"])).sum():
        caption += f" Cells beyond the axis, which number {beyond:,}, count in the means."
    return Chart("residual_profiles", caption, 3.3, partial(_residual_profiles, fit))


def components(table: pd.DataFrame, parameters: Parameters) -> Chart:
    caption = "The parts of the model, on the scale of the log of the force of mortality: 0.1 is about 10%."
    if parameters.get("method") in ("whittaker", "pspline"):
        caption = (
            "This method fits one smooth surface, and these are averages that describe it, on the scale of the log of "
            "the force of mortality: 0.1 is about 10%. Its smoothing flattens any single year or cohort."
        )
    elif "selection" in set(table["component"]):
        caption += " Selection is averaged over the issue ages, and is 0 once it has worn off."
    elif parameters.get("method") == "auto":
        caption += " Each is averaged over its cells. Period and cohort are measured from their own averages."
    return Chart("components", caption, 3.2, partial(_components, table, canvas.interval_name(parameters)))


def selection(fit: pd.DataFrame, ultimate: pd.DataFrame, parameters: Parameters) -> Chart:
    caption = "The select rates of some issue ages, by the age reached, as they fade into the ultimate table."
    paint = partial(_selection, fit, ultimate, canvas.rate_name(parameters), canvas.interval_name(parameters))
    return Chart("selection", caption, 4.4, paint)


def _slices(fit: pd.DataFrame, y_label: str, interval_name: str, figure: Figure) -> None:
    axis, panels = second_axis(fit), figure.subplots(2, _SLICES)
    times = np.unique(fit[axis])
    by_age = [(axis, time, "age") for time in times[np.linspace(0, times.size - 1, _SLICES).astype(int)]]
    by_time = [("age", age, axis) for age in np.resize(telling_ages(fit, _SLICES), _SLICES)]
    for axes, (fixed, value, along) in zip(panels.ravel(), [*by_age, *by_time], strict=True):
        cut = fit[fit[fixed] == value]
        crude = cut["crude"].where(cut["crude"] > 0)
        axes.plot(cut[along], crude, "o", color=GREY, markersize=2.5, label="Crude rate")
        axes.plot(cut[along], cut["rate"], color=BLUE, label="Graduated rate")
        canvas.band(axes, cut[along], cut["lower"], cut["upper"], BLUE, interval_name, alpha=0.25)
        if "true_rate" in cut:
            axes.plot(cut[along], cut["true_rate"], "--", color=VERMILION, linewidth=1.1, label="True rate")
        if "standard" in cut:
            axes.plot(cut[along], cut["standard"], "-.", color=GREEN, linewidth=1.1, label="Standard table")
        rate_axis(axes, cut["rate"], [cut["lower"], cut["upper"], crude, cut.get("standard", cut["rate"])])
        name = "Issue age" if fixed == "age" and axis == "duration" else fixed.capitalize()
        axes.set(title=f"{name} {value:g}", xlabel=age_label(fit) if along == "age" else LABELS[along])
        whole_ticks(axes)
    for axes in panels[:, 0]:
        axes.set_ylabel(y_label)


def _residual_profiles(fit: pd.DataFrame, figure: Figure) -> None:
    cells = fit.dropna(subset="residual")
    if "year" in cells:
        along = {LABELS["age"]: cells["age"], "Year": cells["year"], "Year of birth": cells["year"] - cells["age"]}
    else:
        along = {LABELS["issue"]: cells["age"], LABELS["duration"]: cells["duration"]}
        along[LABELS["reached"]] = age_reached(fit)[cells.index]
    reach = _residual_reach(cells["residual"])
    dots = {"color": GREY, "markersize": 2, "markeredgewidth": 0, "alpha": 0.45, "zorder": 1}
    panels = figure.subplots(1, len(along), sharey=True)
    for axes, (label, position) in zip(panels, along.items(), strict=True):
        axes.plot(position, cells["residual"], "o", label="Cell", rasterized=len(cells) > _MOST_POINTS, **dots)
        groups = cells["residual"].groupby(position).agg(["mean", "size"])
        by_chance = 2 / np.sqrt(groups["size"])
        canvas.band(axes, groups.index, -by_chance, by_chance, BLUE, "Chance range of the mean", alpha=0.3, zorder=2)
        axes.plot(groups.index, groups["mean"], color=VERMILION, linewidth=1.2, label="Mean", zorder=3)
        axes.set(xlabel=label, ylim=(-reach, reach))
        whole_ticks(axes)
    panels[0].set_ylabel("Deviance residual")


def _residual_reach(residuals: pd.Series) -> float:
    """A war that the model misses would otherwise flatten every other year into a line."""
    sizes = residuals.abs()
    return max(_LEAST_RESIDUAL_AXIS, min(1.05 * sizes.max(), _BEYOND_MOST_RESIDUALS * sizes.quantile(0.95)))


def _components(table: pd.DataFrame, interval_name: str, figure: Figure) -> None:
    parts = list(table.groupby("component", sort=False))
    for axes, (name, part) in zip(canvas.panels(figure, len(parts), 3), parts, strict=True):
        axes.plot(part["at"], part["value"], color=BLUE, label="Estimate")
        canvas.band(axes, part["at"], part["lower"], part["upper"], BLUE, interval_name, alpha=0.25)
        title, x_label = _COMPONENTS.get(name, (name, ""))
        axes.set(title=title, xlabel=x_label)
        whole_ticks(axes)
        if name == "cohort":
            _fit_to_the_known(axes, part)
        canvas.few_ticks(axes.yaxis, 6)


def _fit_to_the_known(axes: Axes, part: pd.DataFrame) -> None:
    """The first years of birth are seen only at the oldest ages, and their intervals would flatten all the others."""
    width = part["upper"] - part["lower"]
    is_vague = width > _VAGUE * width.median()
    if is_vague.any():
        low, high = part["lower"][~is_vague].min(), part["upper"][~is_vague].max()
        margin = (high - low) / 20
        axes.set_ylim(low - margin, high + margin)


def _selection(fit: pd.DataFrame, ultimate: pd.DataFrame, y_label: str, interval_name: str, figure: Figure) -> None:
    axes = figure.subplots()
    axes.plot(ultimate["age"], ultimate["rate"], color=INK, linewidth=2.2, label="Ultimate")
    canvas.band(axes, ultimate["age"], ultimate["lower"], ultimate["upper"], INK, interval_name, alpha=0.15)
    chosen = fit[fit["age"].isin(spread_over(with_several_cells(fit)["age"], len(canvas.COLOURS)))]
    for index, (age, cut) in enumerate(chosen.groupby("age")):
        reached, pen = age_reached(fit)[cut.index], canvas.pen(index)
        axes.plot(reached, cut["rate"], label=f"Issued at {age:g}", **pen)
        canvas.band(axes, reached, cut["lower"], cut["upper"], pen["color"], alpha=0.15)
    rate_axis(axes, pd.concat([chosen["rate"], ultimate["rate"]]), [chosen["lower"], ultimate["upper"]])
    axes.set(xlabel=LABELS["reached"], ylabel=y_label)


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
