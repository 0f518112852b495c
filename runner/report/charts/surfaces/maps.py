"""Heat maps of a surface: residuals, improvement and its parts, selection, the intervals' widths, and coverage."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator
from numpy.typing import ArrayLike

from methods.arrays import Floats
from runner.report.charts import canvas
from runner.report.charts.canvas import INK, VERMILION, Chart, Parameters
from runner.report.charts.surfaces.axes import LABELS, age_label, age_reached, recent, second_axis, whole_ticks

_HEIGHT = 4.6
_LARGEST_RESIDUAL = 3.0
_NO_VALUE = "#bbbbbb"
_WIDEST = 10.0
"""An interval over this many times its rate says nothing, and would take up the scale of colours."""
_WITHIN_THE_SCALE = 0.98
"""The share of the recent and projected improvements that the colours tell apart."""
_MOST_MARKS = 500
"""Of empty cells. More are drawn as a picture within the figure, which keeps the report small."""
_PARTS = {"improvement_age_period": "By age and period", "improvement_cohort": "By year of birth"}


@dataclass(frozen=True)
class _Colours:
    """The name of a palette, and how values are spread over it."""

    palette: str
    norm: Normalize
    in_percent: bool = True


def residual_map(fit: pd.DataFrame) -> Chart:
    caption = (
        "Deviance residuals: red where there were more deaths than graduated, blue where fewer, and grey where there "
        "are no data that count. They should look like noise, with about 19 in 20 between −2 and 2. "
    )
    if "year" in fit:
        caption += "An upright stripe is a year that the model has missed, and a rising diagonal one is a cohort."
    else:
        caption += "An upright stripe is a duration that the model has missed, and a falling one an age reached."
    colours = _Colours("RdBu_r", Normalize(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL), in_percent=False)
    return Chart("residuals", caption, _HEIGHT, partial(_maps, fit, {"residual": "Deviance residual"}, colours, None))


def improvement_map(fit: pd.DataFrame, projected: pd.DataFrame | None) -> Chart:
    caption = (
        "Improvement: the yearly fall in the underlying rate, blue where mortality fell and red where it rose. "
        "A rising diagonal follows one year of birth."
    )
    if projected is not None and "improvement_pandemic" in projected:
        caption += " A projected pandemic shows as a rise from the underlying rate, and then as a faster fall."
    return _improvement("improvement", caption, fit, projected, {"improvement": "Yearly improvement"})


def smooth_improvement_map(fit: pd.DataFrame, projected: pd.DataFrame | None) -> Chart:
    caption = (
        "The smooth scale of improvement, which is the one to apply to other lives: blue where mortality falls and red "
        "where it rises. It keeps the broad waves of cohorts, and has no single years of birth."
    )
    titles = {"improvement_smooth": "Yearly improvement, smoothed"}
    return _improvement("improvement_smooth", caption, fit, projected, titles)


def improvement_parts(fit: pd.DataFrame, projected: pd.DataFrame | None) -> Chart:
    caption = (
        "Improvement in its two parts, on one scale. A steady trend could be put down to either, and the model gives "
        "it to age and period."
    )
    return _improvement("improvement_parts", caption, fit, projected, _PARTS)


def width_map(fit: pd.DataFrame, projection: pd.DataFrame | None, parameters: Parameters) -> Chart:
    cells = pd.concat([fit, projection], ignore_index=True)
    cells = cells.assign(width=(cells["upper"] - cells["lower"]) / cells["rate"])[["age", second_axis(fit), "width"]]
    caption = (
        "The interval's width as a share of the rate, where darker is less certain. A narrow 95% interval is about "
        "four standard errors wide. A cross marks a cell with no data that count, whose rate comes from other cells. "
        "Grey cells have no interval."
    )
    last, caption = _divided(fit, projection, caption)
    widest = min(cells["width"].quantile(0.99), _WIDEST)
    narrowest = min(cells["width"][cells["width"] > 0].min(), widest / 1.5)
    title = f"{canvas.interval_name(parameters)}: width over rate"
    empty = fit.loc[fit["residual"].isna(), ["age", second_axis(fit)]]
    paint = partial(_widths, cells, title, _Colours("YlGnBu", LogNorm(narrowest, widest)), last, empty)
    return Chart("widths", caption, _HEIGHT, paint)


def selection_map(fit: pd.DataFrame, ultimate: pd.DataFrame) -> Chart:
    log_ultimate = np.interp(age_reached(fit), ultimate["age"], np.log(ultimate["rate"]), left=np.nan, right=np.nan)
    is_open = np.isinf(fit.get("group_width", 1.0))  # The age that its lives have reached is not known.
    cells = fit[["age", "duration"]].assign(ratio=np.where(is_open, np.nan, fit["rate"] / np.exp(log_ultimate)))
    caption = (
        "Each select rate over the ultimate rate at the age reached: blue where selection lowers it. Grey cells are "
        "outside the data, or at ages that the ultimate table does not have."
    )
    titles = {"ratio": "Select over ultimate rate"}
    return Chart(
        "selection_ratio", caption, _HEIGHT, partial(_maps, cells, titles, _Colours("RdBu_r", Normalize(0, 2)), None)
    )


def coverage_map(coverage: pd.DataFrame) -> Chart:
    level = float(coverage["level"].iloc[0])
    caption = f"How often the interval holds the true rate in each cell: red below the nominal {100 * level:g}%."
    colours = _Colours("RdBu", TwoSlopeNorm(level, vmin=level / 2, vmax=2 - level))
    return Chart("coverage_by_cell", caption, _HEIGHT, partial(_coverage, coverage, colours))


def _divided(fit: pd.DataFrame, projected: pd.DataFrame | None, caption: str) -> tuple[float | None, str]:
    """The last fitted year, if others follow it, and the caption with a word on that."""
    if projected is None:
        return None, caption
    return fit["year"].max(), f"{caption} The years to the right of the line are projected."


def _improvement(
    name: str, caption: str, fit: pd.DataFrame, projected: pd.DataFrame | None, titles: Mapping[str, str]
) -> Chart:
    cells = pd.concat([fit, projected])[["age", "year", *titles]].dropna(how="all", subset=list(titles))
    last, caption = _divided(fit, projected, caption)
    setting_the_scale = recent(cells, fit["year"].max())[list(titles)].abs()
    reach = max(float(setting_the_scale.quantile(_WITHIN_THE_SCALE).max()), 0.001)
    caption += " Values beyond the scale have its darkest colours."
    return Chart(
        name, caption, _HEIGHT, partial(_maps, cells, titles, _Colours("RdBu", Normalize(-reach, reach)), last)
    )


def _maps(
    cells: pd.DataFrame, titles: Mapping[str, str], colours: _Colours, last: float | None, figure: Figure
) -> Colorbar:
    """A panel for each column named in `titles`, with a line after the year `last`. Returns their bar of colours."""
    axis, panels = second_axis(cells), canvas.panels(figure, len(titles), len(titles), sharey=True)
    palette = colormaps[colours.palette].with_extremes(bad=_NO_VALUE)
    times = np.arange(int(cells[axis].min()), int(cells[axis].max()) + 1)
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        table = cells.pivot(index="age", columns=axis, values=column).reindex(columns=times)
        values = np.ma.masked_invalid(table.to_numpy(dtype=float))
        image = axes.pcolorfast(_edges(times), _edges(table.index), values, cmap=palette, norm=colours.norm)
        if last is not None:
            axes.axvline(last + 0.5, color=INK, linewidth=1)
        axes.set(title=title, xlabel=LABELS[axis])
        axes.grid(False)
        whole_ticks(axes, 10 // len(titles))
    panels[0].set_ylabel(age_label(cells))
    bar_axes = panels[-1].inset_axes((1.02, 0, 0.025 * len(titles), 1))
    return figure.colorbar(image, cax=bar_axes, format=FuncFormatter(_percent) if colours.in_percent else None)


def _edges(points: ArrayLike) -> Floats:
    """Each row or column runs to the next, as an age group does. The last is as wide as the one before."""
    at = np.asarray(points, dtype=float)
    return np.r_[at, at[-1] + (at[-1] - at[-2] if at.size > 1 else 1)] - 0.5


def _percent(value: float, _: object) -> str:
    return f"{round(100 * value, 6):g}%".replace("-", "−")


def _widths(
    cells: pd.DataFrame, title: str, colours: _Colours, last: float | None, empty: pd.DataFrame, figure: Figure
) -> None:
    bar = _maps(cells, {"width": title}, colours, last, figure)
    spans_a_decade = max(bar.ax.get_ylim()) > 10 * min(bar.ax.get_ylim())
    bar.set_ticks(LogLocator(subs=(1, 2, 5)) if spans_a_decade else MaxNLocator(5))
    bar.minorticks_off()
    if not empty.empty:
        _mark(figure.axes[0], empty, np.unique(cells["age"]))


def _mark(axes: Axes, empty: pd.DataFrame, ages: Floats) -> None:
    """A cross in the middle of each of these cells."""
    edges = _edges(ages)
    row = np.searchsorted(ages, empty["age"])
    middle = (edges[row] + edges[row + 1]) / 2
    size = float(np.clip(220 / ages.size, 2, 5))  # In points: about the height of a row.
    (marks,) = axes.plot(empty[second_axis(empty)], middle, "x", label="No data", scalex=False, scaley=False)
    marks.set(color=VERMILION, markersize=size, markeredgewidth=0.8, rasterized=len(empty) > _MOST_MARKS)


def _coverage(coverage: pd.DataFrame, colours: _Colours, figure: Figure) -> None:
    bar = _maps(coverage, {"coverage": "Coverage"}, colours, None, figure)
    bar.ax.set_yscale("linear")
    bar.ax.set_ylim(colours.norm.vmin, 1)
    bar.ax.yaxis.set_major_formatter(FuncFormatter(_percent))
