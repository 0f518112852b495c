"""Rates by age: one fit with its residuals, and several fits overlaid."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from methods.arrays import Floats
from runner.report.charts import canvas
from runner.report.charts.canvas import BLUE, GREEN, GREY, INK, PURPLE, VERMILION, Chart, Parameters, Tables

Columns = dict[str, Floats]
"""A table as arrays, which are many times quicker to pick from than a frame."""

_BEYOND_THE_RATES, _BELOW_THE_DATA = 4, 30
"""How far the axis follows a bound beyond the rates, and a rate under the lowest crude rate."""
_LIMIT = 1.96
"""In standard deviations: 19 residuals in 20 should be smaller."""
_OPEN_GROUP_END = 110
"""A table with no group_width column shows an open group only by ending at this age."""
_OTHER_CURVES = (
    ("prediction_lower", "Prediction interval", GREY, ":"),
    ("prediction_upper", None, GREY, ":"),
    ("standard", "Standard table", GREEN, "-."),
    ("true_rate", "True rate", VERMILION, "--"),
)
_DRAWN = {
    *("age", "crude", "rate", "lower", "upper", "band_lower", "band_upper", "residual"),
    *("deaths", "group_deaths", "group_age", "group_width"),
    *(column for column, *_ in _OTHER_CURVES),
}
_FIT_SHEET = canvas.reused(lambda figure: figure.subplots(2, sharex=True, height_ratios=(3, 1)))
"""Every full-detail graduation draws this figure."""


def fit(tables: Tables, parameters: Parameters) -> Chart:
    columns = _columns(tables["fit"])
    before = _columns(tables["before_closing"]) if "before_closing" in tables else None
    overdispersion = _overdispersion(parameters) if _has_deaths(columns) else 1.0
    caption = (
        "The crude and graduated rates, and their residuals. The interval is for the true rate at each age, so "
        "crude rates may well lie outside it. The residuals should show no pattern"
    )
    if overdispersion > 1:
        caption += (
            f", and about 19 in 20 should lie between the dashed lines. They allow for overdispersion: deaths that "
            f"vary {overdispersion:.1f} times as much as those of independent lives would"
        )
    elif _has_deaths(columns):
        caption += ", and unless the deaths are overdispersed about 19 in 20 should lie between the dashed lines"
    names = canvas.rate_name(parameters), canvas.interval_name(parameters)
    return Chart("fit", f"{caption}.", 5.4, partial(_fit, columns, before, overdispersion, *names), _FIT_SHEET)


def overlay(name: str, subject: str, fits: Mapping[str, pd.DataFrame], parameters: Parameters) -> Chart:
    """Fits by their labels. The first is the one with which the others are compared."""
    caption = (
        f"{subject}. Below, as a share of the first curve: any interval of its own is shaded, others' are thin lines."
    )
    return Chart(name, caption, 6 + 0.1 * len(fits), partial(_overlay, fits, canvas.rate_name(parameters)))


def _columns(table: pd.DataFrame) -> Columns:
    return {name: table[name].to_numpy(dtype=float) for name in _DRAWN.intersection(table.columns)}


def _has_deaths(fit: Columns) -> bool:
    return "deaths" in fit or "group_deaths" in fit


def _overdispersion(parameters: Parameters) -> float:
    """The job's own factor, or else that of the reference fit. A curve's own misfit is no measure of it."""
    for key in ("chosen.overdispersion", "chosen.reference_overdispersion"):
        if isinstance(factor := parameters.get(key), int | float) and math.isfinite(factor):
            return max(float(factor), 1.0)
    return 1.0


def _fit(
    fit: Columns, before: Columns | None, overdispersion: float, rate_name: str, interval_name: str, figure: Figure
) -> None:
    axes, below = figure.axes
    age = fit["age"]
    margin = max(0.02 * np.ptp(age), 0.6)
    axes.set_xlim(age.min() - margin, age.max() + margin)
    floor = _rate_axis(axes, [fit], rate_name)

    def shown(column: str) -> Floats:
        return fit[column].clip(floor)

    _crude(axes, fit)
    axes.plot(age, shown("rate"), color=BLUE, label="Graduated rate")
    if "lower" in fit:
        canvas.band(axes, age, shown("lower"), shown("upper"), BLUE, interval_name, alpha=0.25)
    if "band_lower" in fit:
        canvas.band(axes, age, shown("band_lower"), shown("band_upper"), BLUE, "Simultaneous band", alpha=0.1)
    for column, label, colour, dashes in _OTHER_CURVES:
        if column in fit and (known := ~np.isnan(fit[column])).any():
            axes.plot(age[known], shown(column)[known], dashes, color=colour, linewidth=1.1, label=label)
    if before is not None:
        axes.plot(before["age"], before["rate"].clip(floor), ":", color=PURPLE, label="Before closing")
    _residuals(below, fit, overdispersion)


def _residuals(axes: Axes, fit: Columns, overdispersion: float) -> None:
    """One for each row of the data. Rates alone have no known variance, so theirs have no unit and no limits."""
    rows = _data_rows(fit)
    # Most of an open group's lives are near its start, wherever the table ends.
    age = np.where(rows["open"], rows["first"], (rows["first"] + rows["last"]) / 2)
    residual = np.where(np.isfinite(rows["residual"]), rows["residual"], np.nan) / math.sqrt(overdispersion)
    limit = _LIMIT if _has_deaths(fit) else math.inf

    # The axis grows in steps, so that like fits share it. With deaths it reaches 4 at least, which few fits exceed.
    largest = np.nanmax([*np.abs(residual), 3.5 if _has_deaths(fit) else 1e-12])
    reach = 2 ** (math.ceil(2 * math.log2(1.1 * largest)) / 2)
    axes.set_ylim(-reach, reach)
    axes.set_xlabel("Age (years)")
    axes.set_ylabel("Residual (SDs)" if _has_deaths(fit) else "Weighted residual")
    canvas.few_ticks(axes.yaxis, 4)

    across = axes.get_xlim()
    axes.plot(across, (0, 0), color=GREY, linewidth=0.8)
    if _has_deaths(fit):
        label = "95% limits, allowing for overdispersion" if overdispersion > 1 else None
        both = (-limit, -limit, np.nan, limit, limit)
        axes.plot((*across, np.nan, *across), both, "--", color=GREY, linewidth=0.8, label=label)
    # One broken line draws all the stems, at a fraction of the cost of a collection.
    stems = np.column_stack([np.zeros_like(residual), residual, np.full_like(residual, np.nan)])
    axes.plot(np.repeat(age, 3), stems.ravel(), color=GREY, linewidth=0.8, solid_capstyle="butt")
    large = np.abs(residual) > limit
    axes.plot(age[~large], residual[~large], "o", color=INK, markersize=2.8, label="_residuals")
    axes.plot(age[large], residual[large], "D", color=VERMILION, markersize=3.6, label="_large residuals")


def _data_rows(fit: Columns) -> dict[str, np.ndarray]:
    """The ``first`` and ``last`` age, ``crude`` rate and ``residual`` of each age or group, and whether it is ``open``.

    A graduated table repeats a group's figures at each of its ages.
    """
    age, blank = fit["age"], np.full(fit["age"].size, np.nan)
    group = fit.get("group_age", blank)
    starts = np.flatnonzero(np.r_[True, group[1:] != group[:-1]])  # An age in no group is a row by itself.
    ends = np.r_[starts[1:], age.size] - 1
    if "group_width" in fit:
        is_open = np.isinf(fit["group_width"][starts])
    else:
        is_open = (age[ends] == _OPEN_GROUP_END) & (ends > starts) & (group[starts] == np.nanmax([*group, 0]))
    figures = {name: fit.get(name, blank)[starts] for name in ("crude", "residual")}
    return {"first": age[starts], "last": age[ends], "open": is_open, **figures}


def _overlay(tables: Mapping[str, pd.DataFrame], rate_name: str, figure: Figure) -> None:
    axes, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    fits = {label: _columns(table) for label, table in tables.items()}
    floor = _rate_axis(axes, list(fits.values()), rate_name)
    first = next(iter(fits.values()))
    _crude(axes, first, GREY)
    reference = pd.Series(np.where(first["rate"] > 0, first["rate"], np.nan), first["age"])
    ratios = [np.ones(1)]
    for index, (label, fit) in enumerate(fits.items()):
        pen, age = canvas.pen(index), fit["age"]
        base = reference.reindex(age).to_numpy()
        axes.plot(age, fit["rate"].clip(floor), label=f" {label}", zorder=3 - index / 100, **pen)
        below.plot(age, fit["rate"] / base, **pen)
        ratios.append(fit["rate"] / base)
        if "lower" not in fit:
            continue
        lower, upper = fit["lower"] / base, fit["upper"] / base
        ratios += [lower, upper]
        canvas.band(axes, age, fit["lower"].clip(floor), fit["upper"].clip(floor), pen["color"], alpha=0.1)
        if index:
            below.plot(age, np.column_stack([lower, upper]), linewidth=0.6, alpha=0.7, **pen)
        else:
            canvas.band(below, age, lower, upper, pen["color"], alpha=0.16)
    # The ends of a table can differ many times over, and would flatten everything between.
    low, high = np.nanquantile(np.concatenate(ratios), [0.01, 0.99])
    low, high = np.clip(low, 0, 0.98), np.clip(high, 1.02, 2.5)
    below.set(xlabel="Age (years)", ylabel="Share of the first curve")
    below.set_ylim(max(low - (high - low) / 8, 0), high + (high - low) / 8)
    canvas.percent(below.yaxis)


def _rate_axis(axes: Axes, fits: Sequence[Columns], rate_name: str) -> float:
    """Set a log scale. Returns a value just below it, at which to draw a zero."""

    def extent(*columns: str) -> tuple[float, float]:
        values = np.concatenate([[], *(fit[column] for fit in fits for column in columns if column in fit)])
        values = values[(values > 0) & np.isfinite(values)]
        return (values.min(), values.max()) if values.size else (np.nan, np.nan)

    low, high = np.nan_to_num(extent("crude", "rate", "true_rate", "standard"), nan=1e-3)
    low = np.fmax(low, extent("crude")[0] / _BELOW_THE_DATA)
    least, most = extent("lower", "upper", "band_lower", "band_upper", "prediction_upper")
    low = max(np.fmin(low, least), low / _BEYOND_THE_RATES)
    high = min(np.fmax(high, most), high * _BEYOND_THE_RATES)

    # In powers of ten from here. The ends move out to whole steps, so that like fits share their axes.
    span = max(math.log10(high / low), 0.2)
    step = 2 ** round(math.log2(span / 10))
    room_below = 0.07 if (fits[0].get("crude", np.ones(1)) == 0).any() else 0.02  # For the marks of zeros.
    foot = step * math.floor((math.log10(low) - room_below * span) / step)
    top = step * math.ceil((math.log10(high) + 0.02 * span) / step)
    canvas.log_axis(axes, "y", 10**foot, 10**top)
    axes.set_ylabel(f"{rate_name}, per year (log scale)")
    return 10 ** (foot - 0.04 * span)


def _crude(axes: Axes, fit: Columns, colour: str = INK) -> None:
    """A point for a single age, and a step across a group. A log scale has no zero, so zeros go at its foot."""
    rows = _data_rows(fit)
    first, last, crude = rows["first"], rows["last"], rows["crude"]
    is_open, is_wide = rows["open"] & (crude > 0), (last > first) & ~rows["open"] & (crude > 0)
    if (single := (crude > 0) & ~is_open & ~is_wide).any():
        size = 3.4 if first.size < 150 else 2
        axes.plot(first[single], crude[single], "o", color=colour, markersize=size, label="Crude rate", zorder=4)
    if is_wide.any():
        ends = first[is_wide] - 0.5, last[is_wide] + 0.5
        axes.hlines(crude[is_wide], *ends, color=colour, linewidth=1.3, label="Crude rate of group", zorder=4)
    for start, end, rate in zip(first[is_open], last[is_open], crude[is_open], strict=True):
        label = f"Crude rate of ages {start:g} and over"
        axes.plot((start - 0.5, end), (rate, rate), "-->", markevery=[1], color=colour, lw=1.1, label=label, zorder=4)
    if (none := crude == 0).any():
        age = np.where(rows["open"], first, (first + last) / 2)[none]
        style = {"color": VERMILION, "markerfacecolor": "white", "markersize": 5, "label": "No deaths (rate 0)"}
        at_foot = np.full(age.size, 0.018)
        axes.plot(age, at_foot, "v", transform=axes.get_xaxis_transform(), zorder=4, **style)  # type: ignore[arg-type]
