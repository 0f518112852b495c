"""A projected surface: its fans, its life tables and its backtest, alone or beside other models'."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from runner.report.charts import canvas
from runner.report.charts.canvas import BLUE, GREY, INK, Chart, Parameters
from runner.report.charts.surfaces.axes import (
    LABELS,
    RECENT_YEARS,
    rate_axis,
    recent,
    telling_ages,
    whole_ticks,
)

_AGES = 3
_INNER_LEVELS = (0.5, 0.8)
_BEYOND_THE_TYPICAL = 3
"""How far an axis follows one job's backtest beyond the median job's, before the others would be lost in a line."""


def fan(fit: pd.DataFrame, projection: pd.DataFrame, parameters: Parameters) -> Chart:
    level = float(parameters.get("interval.level") or 0.95)
    caption = (
        "The fitted and projected rates at three ages. The outer band is the interval for the true rate, and the inner "
        "ones are scaled from it as for a normal error in the log of the rate. No interval foresees a pandemic."
    )
    fit, caption = _lately(fit, caption)
    return Chart("projection", caption, 3.8, partial(_fan, fit, projection, level, canvas.rate_name(parameters)))


def overlay(fit: pd.DataFrame, projections: Mapping[str, pd.DataFrame], parameters: Parameters) -> Chart:
    caption = "The projections at three ages, after the crude rates. The first one's interval is shaded."
    fit, caption = _lately(fit, caption)
    return Chart("projections", caption, 4.2, partial(_overlay, fit, projections, canvas.rate_name(parameters)))


def life_expectancies(table: pd.DataFrame, parameters: Parameters) -> Chart:
    caption = (
        f"The period life expectancy in each year, up to age {table['to_age'].iloc[0]:g}: on that year's graduated "
        "rates, with any war or pandemic, and then on the projected rates."
    )
    if parameters.get("method") == "auto":
        caption += " Those start from the underlying rates, so there is a step where the data end in a shock."
    return Chart(
        "life_expectancies", caption, 3.6, partial(_life_expectancies, table, canvas.interval_name(parameters))
    )


def life_values(table: pd.DataFrame) -> Chart:
    caption = (
        f"Life expectancies and annuities at the start of {table['year'].iloc[0]}, up to age "
        f"{table['to_age'].iloc[0]:g}, with their intervals. A period value uses that year's rates at every later age. "
        "A cohort value uses the rates of the years in which the life reaches each age."
    )
    return Chart("life_values", caption, 3.4, partial(_life_values, table))


def life_tables(table: pd.DataFrame, age: float) -> Chart:
    """`table` holds the period table and one cohort's, both from `age`."""
    caption = (
        f"The life tables of those aged {age:g} at the start of {table['year'].min()}: on that "
        "year's rates (period), and on the rates of the years in which they reach each age (cohort)."
    )
    return Chart("life_table", caption, 3.4, partial(_life_tables, table))


def backtest(tables: Mapping[str, pd.DataFrame], level: float | None) -> Chart:
    caption = (
        "The backtest, by the number of years projected. Error is the root mean square of the rates' relative error, "
        "with chance taken out. Bias is projected over actual deaths, less 1. Coverage is the share of cells whose "
        "deaths fell within the interval, once that is widened for chance. The cells of one year err together, so "
        "these figures rest on few independent outcomes. A pandemic among the years tested shows as a jump."
    )
    if len(tables) > 1:
        caption += " A job far worse than the rest runs off the scale."
    return Chart("backtest", caption, 3.3 + 0.1 * len(tables), partial(_backtest, tables, level))


def _lately(fit: pd.DataFrame, caption: str) -> tuple[pd.DataFrame, str]:
    shown = recent(fit, fit["year"].max())
    return shown, caption if len(shown) == len(fit) else f"{caption} The last {RECENT_YEARS} years of data are shown."


def _panels_by_age(fit: pd.DataFrame, y_label: str, figure: Figure) -> dict[float, Axes]:
    """A panel for each of some ages, with its crude rates."""
    ages = telling_ages(fit, _AGES)
    panels = dict(zip(ages, canvas.panels(figure, ages.size, _AGES), strict=True))
    for age, axes in panels.items():
        past = fit[(fit["age"] == age) & (fit["crude"] > 0)]
        axes.plot(past["year"], past["crude"], "o", color=GREY, markersize=2.5, label="Crude rate")
        axes.set(title=f"Age {age:g}", xlabel=LABELS["year"])
        whole_ticks(axes)
    panels[ages[0]].set_ylabel(y_label)
    return panels


def _fan(fit: pd.DataFrame, projection: pd.DataFrame, level: float, y_label: str, figure: Figure) -> None:
    for age, axes in _panels_by_age(fit, y_label, figure).items():
        past, future = fit[fit["age"] == age], projection[projection["age"] == age]
        axes.plot(past["year"], past["rate"], color=INK, linewidth=1.2, label="Graduated rate")
        axes.plot(future["year"], future["rate"], color=BLUE, label="Projected rate")
        levels = [level, *(inner for inner in reversed(_INNER_LEVELS) if inner < level)]
        for depth, each in enumerate(levels):
            share = ndtri((1 + each) / 2) / ndtri((1 + level) / 2)
            lower, upper = (future["rate"] * (future[side] / future["rate"]) ** share for side in ("lower", "upper"))
            shade = ("#cfe4f1", "#a3cbe3", "#73b1d5")[depth]
            canvas.band(axes, future["year"], lower, upper, shade, f"{100 * each:g}% interval", alpha=1)
        rate_axis(axes, pd.concat([past["rate"], future["rate"]]), [past["crude"], future["lower"], future["upper"]])


def _overlay(fit: pd.DataFrame, projections: Mapping[str, pd.DataFrame], y_label: str, figure: Figure) -> None:
    for age, axes in _panels_by_age(fit, y_label, figure).items():
        past, futures = fit[fit["age"] == age], [table[table["age"] == age] for table in projections.values()]
        for index, (label, future) in enumerate(zip(projections, futures, strict=True)):
            axes.plot(future["year"], future["rate"], label=f" {label}", **canvas.pen(index))
        first = futures[0]
        canvas.band(axes, first["year"], first["lower"], first["upper"], BLUE, alpha=0.15)
        others = [past["crude"], first["lower"], first["upper"], *(future["rate"] for future in futures)]
        rate_axis(axes, pd.concat([past["rate"], first["rate"]]), others)


def _life_expectancies(table: pd.DataFrame, interval_name: str, figure: Figure) -> None:
    by_age = list(table.groupby("age"))
    panels = canvas.panels(figure, len(by_age), len(by_age))
    for axes, (age, rows) in zip(panels, by_age, strict=True):
        for is_projected, part in rows.groupby("projected"):
            colour, label = (BLUE, "Projected") if is_projected else (INK, "Graduated")
            axes.plot(part["year"], part["life_expectancy"], color=colour, label=label, linewidth=1.3)
            bounds = part["life_expectancy_lower"], part["life_expectancy_upper"]
            canvas.band(axes, part["year"], *bounds, colour, interval_name if is_projected else None)
        axes.set(title="At birth" if age == 0 else f"At age {age:g}", xlabel=LABELS["year"])
        whole_ticks(axes, 6)
    panels[0].set_ylabel("Period life expectancy (years)")


def _life_values(table: pd.DataFrame, figure: Figure) -> None:
    titles = {"life_expectancy": "Life expectancy (years)", "annuity": "Annuity-due of 1 a year"}
    for axes, (name, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        for index, (basis, values) in enumerate(table.groupby("basis")):
            pen = canvas.pen(index)
            axes.plot(values["age"], values[name], label=basis.capitalize(), **pen)
            canvas.band(axes, values["age"], values[f"{name}_lower"], values[f"{name}_upper"], pen["color"])
        axes.set(title=title, xlabel=LABELS["age"], ylim=(0, None))


def _life_tables(table: pd.DataFrame, figure: Figure) -> None:
    dying, surviving = figure.subplots(1, 2)
    for index, (basis, rows) in enumerate(table.groupby("basis")):
        pen = canvas.pen(index)
        dying.plot(rows["age"], rows["qx"], label=basis.capitalize(), **pen)
        canvas.band(dying, rows["age"], rows["qx_lower"], rows["qx_upper"], pen["color"])
        alive = rows["lx"] / rows["lx"].iloc[0]
        surviving.plot(rows["age"], alive, **pen)
        if rows["age"].iloc[0] == rows["from_age"].iloc[0]:  # Otherwise its bounds are for survival from a younger age.
            lower, upper = (rows[side] / rows["lx"].iloc[0] for side in ("lx_lower", "lx_upper"))
            canvas.band(surviving, rows["age"], lower, upper, pen["color"])
    rate_axis(dying, table["qx"], [table["qx_lower"], table["qx_upper"]])
    dying.set(title="Probability q", xlabel=LABELS["age"])
    surviving.set(title="Share still alive", xlabel=LABELS["age"], ylim=(0, 1.02))
    canvas.percent(surviving.yaxis)


def _backtest(tables: Mapping[str, pd.DataFrame], level: float | None, figure: Figure) -> None:
    panels = dict(zip(("error", "bias", "coverage"), figure.subplots(1, 3), strict=True))
    for column, axes in panels.items():
        for index, (label, table) in enumerate(tables.items()):
            name = f" {label}" if len(tables) > 1 else None
            axes.plot(table["horizon"], table[column], marker=canvas.MARKERS[index], label=name, **canvas.pen(index))
        axes.set(title=column.capitalize(), xlabel="Years ahead")
        canvas.percent(axes.yaxis)
        whole_ticks(axes)
    panels["bias"].axhline(0, color=INK, linewidth=0.8)
    for column in ("error", "bias"):
        reach = _BEYOND_THE_TYPICAL * np.median([table[column].abs().max() for table in tables.values()])
        if reach > 0:
            panels[column].set_ylim(*np.clip(panels[column].get_ylim(), -reach, reach))
    panels["error"].set_ylim(0, None)
    panels["coverage"].set_ylim(np.clip(panels["coverage"].get_ylim()[0], 0, 0.8), 1.01)
    if level is not None:
        panels["coverage"].axhline(level, color=INK, linewidth=1, label=f"Nominal {100 * level:g}%")
