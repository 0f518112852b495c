"""What lies behind the surplus beside the long yield: the rest of the curve, mortality and lapses."""

from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from runner.report.charts import canvas
from runner.report.charts.canvas import BLUE, INK, Chart, Tables


def variance(split: pd.DataFrame, names: Mapping[str, str]) -> Chart:
    """`names` puts each source into words."""
    caption = (
        "Each source's share of the variance of the final surplus, with the standard deviation that it brings. "
        "Variances add up, and standard deviations do not."
    )
    labelled = split.assign(source=[names.get(source, source) for source in split["source"]])
    return Chart("variance", caption, 1 + 0.4 * len(split), partial(_variance, labelled))


def charts(tables: Tables) -> Iterator[Chart]:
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
        fan = fans[fans["series"] == series]
        axes.plot(fan["year"], fan["q50"], color=BLUE, linewidth=2, label="Median", zorder=3)
        for share, alpha in ((25, 0.35), (5, 0.2), (1, 0.1)):
            label = f"{share}% to {100 - share}%"
            canvas.band(axes, fan["year"], fan[f"q{share:02}"], fan[f"q{100 - share}"], BLUE, label, alpha=alpha)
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
