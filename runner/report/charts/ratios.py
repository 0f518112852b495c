"""Actual over expected as a forest plot, and rates by lives beside rates by amounts."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from runner.report.charts import canvas
from runner.report.charts.canvas import BLUE, GREEN, GREY, INK, VERMILION, Chart, Parameters
from runner.report.text import shorten

_ROW, _MARGINS = 0.13, 1.1
"""In inches: for each series in a row of the forest, and for the axis and legend."""
_MOST_ROWS = 80
_WIDEST = 3.0
"""The axis stops at this multiple of the overall ratio, or of 1, so that thin segments do not squeeze the others."""
_KEYS = ["factor", "segment"]


def forest(table: pd.DataFrame, parameters: Parameters) -> Chart:
    caption = (
        f"Actual over expected deaths, with its {canvas.interval_name(parameters).lower()}. A line that crosses 100% "
        "is consistent with the standard table."
    )
    if table["weight"].nunique() > 1:
        caption += " Intervals by amounts are wider, since a few large amounts decide them."
    return _chart("forest", caption, {f"By {weight}": rows for weight, rows in table.groupby("weight", sort=False)})


def forests(tables: Mapping[str, pd.DataFrame]) -> Chart:
    """Several jobs by their labels, each under its last weighting."""
    series = {label: table[table["weight"] == table["weight"].iloc[-1]] for label, table in tables.items()}
    caption = "Actual over expected deaths in each job, by amounts where there are any. A good table stays near 100%."
    return _chart("forests", caption, series)


def against_standard(by_age: pd.DataFrame, credible: pd.DataFrame) -> Chart:
    caption = (
        "The crude rates beside the standard table and the credibility-weighted one. Ages with no deaths are not drawn."
    )
    return Chart("tables", caption, 4.2, partial(_tables, by_age, credible))


def against_select(by_age: pd.DataFrame, ratios: pd.DataFrame) -> Chart:
    credible_ratio = ratios["credible_limited"][ratios["factor"] == "all"].iloc[-1]
    chart = against_standard(by_age, by_age.assign(rate=credible_ratio * by_age["standard"]))
    mean = "At each age, a table's rate is the mean of its select and ultimate rates over the data's own durations."
    return replace(chart, caption=f"{chart.caption} {mean}")


def lives_and_amounts(fit: pd.DataFrame) -> Chart:
    caption = (
        "The crude rates by lives and by amounts, with the graduation, which is by amounts. Where those with larger "
        "amounts live longer, the rates by amounts are the lower. Ages with no deaths are not drawn."
    )
    return Chart("lives_and_amounts", caption, 4.0, partial(_side_by_side, fit))


def _chart(name: str, caption: str, series: Mapping[str, pd.DataFrame]) -> Chart:
    rows = pd.concat(series.values())[_KEYS].astype(str).drop_duplicates()
    if len(rows) > _MOST_ROWS:
        caption += f" The first {_MOST_ROWS} of {len(rows):,} rows are drawn; the table has them all."
    rows = rows.head(_MOST_ROWS)
    height = _MARGINS + _ROW * (len(series) + 0.6) * (len(rows) + rows["factor"].nunique() / 2)
    return Chart(name, caption, max(height, 2.4), partial(_forest, rows, series))


def _forest(rows: pd.DataFrame, series: Mapping[str, pd.DataFrame], figure: Figure) -> None:
    axes = figure.subplots()
    starts_factor = (rows["factor"] != rows["factor"].shift()).to_numpy()
    place = np.arange(len(rows)) + np.cumsum(starts_factor) / 2  # Half a row's gap between factors.
    for index, (label, table) in enumerate(series.items()):
        found = rows.merge(table.astype(dict.fromkeys(_KEYS, str)), how="left", on=_KEYS)
        y = place + (index - (len(series) - 1) / 2) * 0.7 / len(series)
        colour = canvas.pen(index)["color"]
        axes.hlines(y, found["lower"], found["upper"], color=colour, linewidth=1.3)
        axes.plot(found["ae"], y, canvas.MARKERS[index % len(canvas.MARKERS)], color=colour, label=f" {label}")
    axes.axvline(1, color=INK, linewidth=1)
    for boundary in place[starts_factor][1:] - 0.75:
        axes.axhline(boundary, color=GREY, linewidth=0.5)

    everything = pd.concat(series.values())
    widest = _WIDEST * max(everything["ae"][everything["factor"] == "all"].max(), 1)
    low, high = min(everything["lower"].min(), 1), min(max(everything["upper"].max(), 1), widest)
    axes.set_xlim(low - 0.03 * (high - low), high + 0.03 * (high - low))
    axes.set_ylim(place[-1] + 0.75, place[0] - 0.75)
    names = ["All" if factor == "all" else shorten(f"{factor} {segment}", 32) for factor, segment in rows.to_numpy()]
    axes.set_yticks(place, names)
    axes.grid(False, axis="y")
    axes.set_xlabel("Actual / expected")
    canvas.percent(axes.xaxis)


def _tables(by_age: pd.DataFrame, credible: pd.DataFrame, figure: Figure) -> None:
    axes = figure.subplots()
    table = credible[credible["age"].between(by_age["age"].min(), by_age["age"].max())]
    axes.plot(by_age["age"], by_age["crude"].where(by_age["crude"] > 0), "o", color=GREY, label="Crude rate")
    axes.plot(table["age"], table["standard"], "-.", color=GREEN, label="Standard table")
    axes.plot(table["age"], table["rate"], color=BLUE, label="Credibility-weighted table")
    _rate_axes(axes, by_age["crude"], table["standard"], table["rate"])
    axes.set_ylabel("Rate")


def _side_by_side(fit: pd.DataFrame, figure: Figure) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    by_lives = fit["death_count"] / fit["lives_exposed"]
    for axes, crude, colour, weight in ((left, by_lives, VERMILION, "lives"), (right, fit["crude"], INK, "amounts")):
        axes.plot(fit["age"], crude.where(crude > 0), "o", color=colour, markersize=3, label=f"Crude rate by {weight}")
        axes.plot(fit["age"], fit["rate"], color=BLUE, label="Graduated rate by amounts")
        axes.set_title(f"By {weight}")
        _rate_axes(axes, by_lives, fit["crude"], fit["rate"])
    left.set_ylabel("Rate")


def _rate_axes(axes: Axes, *rates: pd.Series) -> None:
    drawn = pd.concat(rates)
    drawn = drawn[np.isfinite(drawn) & (drawn > 0)]
    canvas.log_axis(axes, "y", drawn.min() / 1.3, drawn.max() * 1.3)
    axes.set_xlabel("Age (years)")
