"""The distribution of surplus and what lies behind it: the scenarios, their history, mortality and lapses."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from runner.report.charts import canvas
from runner.report.charts.canvas import BLUE, GREY, INK, VERMILION, Chart, Parameters, Tables
from runner.report.text import shorten

_SURPLUS = "Final surplus ($)"
BANDS = "Of any confidence bands, the first is shaded and the others are thin lines."
_NAMED_PATHS = 12


def charts(tables: Tables, parameters: Parameters) -> Iterator[Chart]:
    # A handful of chosen paths has no probabilities, and so no distribution to draw.
    named = "scenarios" in tables and "rate_fan" not in tables
    if named:
        scenarios = tables["scenarios"].head(60)
        yield Chart("scenarios", "The surplus under each path.", 1 + 0.27 * len(scenarios), partial(_bars, scenarios))
    elif "surplus_cdf" in tables:
        yield overlay({"Estimate": tables["surplus_cdf"]}, canvas.interval_name(parameters))
    if "histogram" in tables and not named:
        caption = "The share of scenarios that end with each surplus."
        yield Chart("histogram", caption, 3.2, partial(_histogram, tables["histogram"]))
    if "rate_paths" in tables:
        caption = "The long yield on each path." if named else "The long yield: its quantiles, and specimen paths."
        yield Chart("rate_paths", caption, 3.8, partial(_paths, tables))
    if "autocorrelations" in tables and "normal_quantiles" in tables:
        caption = (
            "The history's monthly changes. Bars beyond the dashed lines show dependence between months; points that "
            "leave the line show tails unlike the normal distribution's."
        )
        yield Chart("series", caption, 3.2, partial(_series, tables["autocorrelations"], tables["normal_quantiles"]))


def overlay(distributions: Mapping[str, pd.DataFrame], interval: str | None = None) -> Chart:
    """Distribution functions by their labels."""
    caption = (
        "The probability that surplus ends at or below each amount. A curve's height at 0 is the probability of a "
        f"negative surplus. {BANDS if len(distributions) > 1 else ''}"
    )
    return Chart("surplus_cdf", caption, 4.2 + 0.1 * len(distributions), partial(_overlay, distributions, interval))


def _overlay(distributions: Mapping[str, pd.DataFrame], interval: str | None, figure: Figure) -> None:
    distribution_functions(figure.subplots(), distributions, interval)


def distribution_functions(
    axes: Axes, curves: Mapping[str, pd.DataFrame], interval: str | None = None, order: Sequence[str] = ()
) -> None:
    """Panels that share a legend give one `order` of labels, so that each label keeps its pen."""
    for label, curve in curves.items():
        pen = canvas.pen([*order, *curves].index(label))
        axes.plot(curve["surplus"], curve["cdf"], label=f" {label}", **pen)
        if axes.collections:  # One band is shaded, since several would run together.
            axes.plot(curve["surplus"], curve[["lower", "upper"]], linewidth=0.7, **pen)
        else:
            canvas.band(axes, curve["surplus"], curve["lower"], curve["upper"], pen["color"], interval, alpha=0.17)
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set(xlabel=_SURPLUS, ylabel="Cumulative probability", ylim=(0, 1.01), xmargin=0)
    canvas.dollars(axes.xaxis)
    canvas.percent(axes.yaxis)


def _bars(scenarios: pd.DataFrame, figure: Figure) -> None:
    axes, surplus = figure.subplots(), scenarios["surplus"]
    axes.barh(scenarios.index, surplus, 0.65, color=[VERMILION if value < 0 else BLUE for value in surplus])
    axes.set_yticks(scenarios.index, [shorten(name, 30) for name in scenarios["name"]])
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set(xlabel=_SURPLUS, ylim=(len(scenarios) - 0.5, -0.5))
    canvas.dollars(axes.xaxis)


def _histogram(histogram: pd.DataFrame, figure: Figure) -> None:
    axes, bins = figure.subplots(), histogram.iloc[1:-1]
    edges, negative = np.r_[bins["left"], bins["right"].iloc[-1]], bins["right"] <= 0
    axes.stairs(bins["probability"] * negative, edges, fill=True, color=VERMILION, alpha=0.8, label="Negative surplus")
    axes.stairs(bins["probability"] * ~negative, edges, fill=True, color=BLUE, alpha=0.7, label="Positive surplus")
    axes.axvline(0, color=INK, linewidth=0.8)
    for row, x, side, words in ((0, 0.01, "left", "← {} lie below"), (-1, 0.99, "right", "{} lie above →")):
        if (share := histogram["probability"].iloc[row]) > 0:
            axes.text(x, 0.97, words.format(f"{100 * share:.2g}%"), ha=side, va="top", transform=axes.transAxes)
    axes.set(xlabel=_SURPLUS, ylabel="Share of scenarios", ylim=(0, 1.12 * bins["probability"].max() or 1))
    canvas.dollars(axes.xaxis)
    canvas.percent(axes.yaxis)


def _paths(tables: Tables, figure: Figure) -> None:
    axes, paths = figure.subplots(), tables["rate_paths"].pivot(index="year", columns="scenario", values="long_yield")
    if (fan := tables.get("rate_fan")) is not None:
        _fan(axes, fan)
        axes.plot(paths.index, paths, color=INK, linewidth=0.5, alpha=0.4)[0].set_label("Specimen paths")
        # Under a stable law the 99% quantile is off any useful scale.
        axes.set_ylim(min(0, fan["q05"].min()), 1.05 * min(fan["q99"].max(), 1.6 * fan["q95"].max()))
    else:
        names = tables["scenarios"].set_index("scenario")["name"] if "scenarios" in tables else {}
        for index, (scenario, path) in enumerate(paths.items()):
            name = f" {shorten(names.get(scenario, scenario), 30)}" if paths.shape[1] <= _NAMED_PATHS else None
            axes.plot(paths.index, path, label=name, **canvas.pen(index))
    axes.set(xlabel="Years from the start", ylabel="Long yield, per year", xmargin=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    canvas.percent(axes.yaxis)


def _fan(axes: Axes, fan: pd.DataFrame) -> None:
    axes.plot(fan["year"], fan["q50"], color=BLUE, linewidth=2, label="Median", zorder=3)
    for share, alpha in ((25, 0.35), (5, 0.2), (1, 0.1)):
        label = f"{share}% to {100 - share}%"
        canvas.band(axes, fan["year"], fan[f"q{share:02}"], fan[f"q{100 - share}"], BLUE, label, alpha=alpha)


def _series(correlations: pd.DataFrame, quantiles: pd.DataFrame, figure: Figure) -> None:
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    left.vlines(correlations["lag"], 0, correlations["autocorrelation"], color=BLUE, linewidth=4)
    left.axhline(0, color=INK, linewidth=0.8)
    for sign in (-1, 1):
        left.plot(correlations["lag"], sign * correlations["bound"], "--", color=GREY, linewidth=1)
    left.set(xlabel="Lag (months)", ylabel="Autocorrelation")
    left.xaxis.set_major_locator(MaxNLocator(integer=True))
    right.plot(quantiles["normal"], quantiles["normal"], color=GREY, linewidth=1)
    right.plot(quantiles["normal"], quantiles["observed"], "o", color=BLUE, markersize=2.5)
    right.set(xlabel="Quantile of a normal distribution", ylabel="Observed monthly change")
    right.xaxis.set_major_locator(MaxNLocator(5))


def variance(split: pd.DataFrame, names: Mapping[str, str]) -> Chart:
    """`names` puts each source into words."""
    caption = (
        "Each source's share of the variance of the final surplus, with the standard deviation that it brings. "
        "Variances add up, and standard deviations do not."
    )
    labelled = split.assign(source=[names.get(source, source) for source in split["source"]])
    return Chart("variance", caption, 1 + 0.4 * len(split), partial(_variance, labelled))


def risks(tables: Tables) -> Iterator[Chart]:
    """The curve, and the graduations that the scenarios draw from."""
    if "curve_fan" in tables:
        caption = "The shortest yield, and the slope of the curve. Where the slope is below zero the curve is inverted."
        yield Chart("curve_fan", caption, 3.6, partial(_curve_fan, tables["curve_fan"]))
    for name in ("mortality", "lapses"):
        if name in tables:
            caption = f"The graduated {name}. Each scenario draws a whole curve from behind the interval."
            yield Chart(name, caption, 3.4, partial(_graduation, tables[name], name))


def value_at_risk(by_size: pd.DataFrame) -> Chart:
    """`by_size` has a row for each size of the experience, in deaths, and a column for each graduator."""
    caption = "The deficit that one scenario in twenty exceeds. A figure below zero is a surplus."
    return Chart("value_at_risk", caption, 3.8, partial(_value_at_risk, by_size))


def _variance(split: pd.DataFrame, figure: Figure) -> None:
    axes = figure.subplots()
    bars = axes.barh(split.index, split["share"], 0.65, color=BLUE)
    labels = [f"{row.share:.1%} (${canvas.money(row.standard_deviation, 3)})" for row in split.itertuples()]
    axes.bar_label(bars, labels, padding=4)
    axes.set_yticks(split.index, split["source"])
    axes.set(xlabel="Share of the variance", xlim=(0, 1.18), ylim=(len(split) - 0.5, -0.5))
    canvas.percent(axes.xaxis)
    axes.grid(False, axis="y")


def _curve_fan(fans: pd.DataFrame, figure: Figure) -> None:
    shortest, slope = fans["series"].iloc[[0, -1]]
    for axes, series in zip(figure.subplots(1, 2), (shortest, slope), strict=True):
        _fan(axes, fans[fans["series"] == series])
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.set(xlabel="Years from the start", ylabel=f"Yield, {series}", xmargin=0)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        canvas.percent(axes.yaxis)


def _graduation(table: pd.DataFrame, name: str, figure: Figure) -> None:
    axes, along = figure.subplots(), table.iloc[:, 0]
    axes.plot(along, table["rate"], color=BLUE, label="Graduated rate")
    canvas.band(axes, along, table["lower"], table["upper"], BLUE, "95% interval")
    axes.plot(along, table["crude"], "o", color=INK, markersize=2.5, label="Crude rate")
    axes.set(xlabel=str(along.name).capitalize(), ylabel=f"Rate of {name}")
    positive = table["rate"][table["rate"] > 0]
    if name == "mortality" and len(positive):
        canvas.log_axis(axes, "y", positive.min() / 2, 1.5 * positive.max())
    else:
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        canvas.percent(axes.yaxis)


def _value_at_risk(by_size: pd.DataFrame, figure: Figure) -> None:
    axes = figure.subplots()
    for index, (method, values) in enumerate(by_size.items()):
        marker = canvas.MARKERS[index % len(canvas.MARKERS)]
        axes.plot(by_size.index, values, marker=marker, label=f" {method}", **canvas.pen(index))
    axes.set_xscale("log")
    axes.set_xticks(by_size.index)
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda deaths, _: f"{deaths:,.0f}"))
    axes.set(xlabel="Deaths in the graduated experience", ylabel="Value at risk at 95% ($)")
    canvas.dollars(axes.yaxis)
