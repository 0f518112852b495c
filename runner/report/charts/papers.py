"""A paper's figures beside ours."""

import math
import textwrap
from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from runner.report.charts import canvas, rates
from runner.report.charts.canvas import BLUE, GREY, INK, VERMILION, Chart, Parameters, Tables
from runner.report.charts.surplus import BANDS, distribution_functions
from runner.report.text import plain

_FEWEST_POINTS, _MOST_PANELS = 4, 12


def charts(tables: Tables, parameters: Parameters) -> Iterator[Chart]:
    if "comparison" in tables:
        groups = tables["comparison"].dropna(subset=["published", "ours"]).groupby(["table", "quantity"], sort=False)
        drawn = [rows for _, rows in groups if _are_of_a_kind(rows["published"])]
        if drawn := drawn[:_MOST_PANELS]:
            caption = (
                "Our figures against the published ones, where there are several of a kind. On the line they agree."
            )
            yield Chart("comparison", caption, 0.5 + 2.3 * math.ceil(len(drawn) / 4), partial(_comparison, drawn))
    if "curves" in tables:
        curves = tables["curves"]
        if "series" not in curves:
            curves = curves.melt(["age", "crude"], var_name="series", value_name="rate")
        by_series = dict(list(curves.groupby("series", sort=False)))
        yield rates.overlay("curves", "The paper's curves", by_series, parameters)
    if "surplus_curves" in tables:
        caption = f"The published distributions of surplus beside ours. {BANDS}"
        yield Chart("surplus_curves", caption, 6.4, partial(_surplus_curves, tables["surplus_curves"]))
    if "kernel_bias" in tables:
        caption = "Each kernel's exact bias and the paper's approximation to it, as a share of the true rate."
        yield Chart("kernel_bias", caption, 4.4, partial(_kernel_bias, tables["kernel_bias"]))


def _are_of_a_kind(published: pd.Series) -> bool:
    """Enough figures for a panel, and no one of them so large that the rest would fall on one point."""
    sizes = published.abs()
    return len(sizes) >= _FEWEST_POINTS and sizes.nunique() > 1 and sizes.max() < 1000 * sizes.quantile(0.75)


def _comparison(groups: list[pd.DataFrame], figure: Figure) -> None:
    panels = canvas.panels(figure, len(groups), 4)
    for axes, rows in zip(panels, groups, strict=True):
        both = rows[["published", "ours"]].to_numpy()
        low, high = both.min(), both.max()
        axes.plot([low, high], [low, high], color=GREY, linewidth=0.8)
        for agrees, marker, colour in ((True, "o", BLUE), (False, "x", VERMILION)):
            if len(points := rows[rows["reproduces"] == agrees]):
                label = "Reproduces" if agrees else "Does not reproduce"
                axes.plot(points["published"], points["ours"], marker, color=colour, label=label)
        title = f"{rows['table'].iloc[0]}: {rows['quantity'].iloc[0]}"
        axes.set_title(textwrap.fill(plain(title), 21, max_lines=3, placeholder="..."), size=8.5)
        axes.set(xlabel="Published", ylabel="Ours", xmargin=0.06, ymargin=0.06)
        axes.tick_params(labelsize=7.5)
        for axis in (axes.xaxis, axes.yaxis):
            canvas.few_ticks(axis, 3 if high - low > 0.01 else 2)
        if high - low <= 0.01:  # Such long labels leave room for one.
            inside = [tick for tick in axes.get_xticks() if low <= tick <= high]
            axes.set_xticks(inside[len(inside) // 2 :][:1])


def _surplus_curves(curves: pd.DataFrame, figure: Figure) -> None:
    groups = curves.groupby("table", sort=False)
    panels = canvas.panels(figure, groups.ngroups, 2)
    for axes, (title, rows) in zip(panels, groups, strict=True):
        distribution_functions(
            axes, dict(list(rows.groupby("series", sort=False))), order=curves["series"].unique().tolist()
        )
        axes.set_title(str(title))


def _kernel_bias(bias: pd.DataFrame, figure: Figure) -> None:
    groups = bias.groupby("series", sort=False)
    panels = canvas.panels(figure, groups.ngroups, 2)
    for axes, (title, rows) in zip(panels, groups, strict=True):
        axes.axhline(0, color=INK, linewidth=0.8)
        for index, column in enumerate(("exact", "approximate")):
            axes.plot(rows["age"], rows[column], label=column.capitalize(), **canvas.pen(index))
        axes.set(title=str(title), xlabel="Age (years)", ylabel="Bias / true rate")
        canvas.percent(axes.yaxis)
