"""The main metrics against the swept settings."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from runner.report import wording
from runner.report.charts import canvas
from runner.report.charts.canvas import BLUE, GREY, INK, VERMILION, Chart
from runner.report.charts.sweep import grids, scales
from runner.report.ranking.influence import Influence
from runner.report.ranking.leaderboard import Contest
from runner.report.ranking.standings import Standings, as_numbers

_MOST_SETTINGS, _MOST_METRICS, _MOST_OPTIONS = 6, 3, 30


def charts(contest: Contest) -> Iterator[Chart]:
    """The score over the weightiest settings together, then a row of panels for each setting that this leaves out."""
    standings, found = contest.standings, contest.influences
    weighty = [item.key for item in found if not item.inert]
    metrics = [name for name in standings.metrics if standings.jobs[name].nunique() > 1][:_MOST_METRICS]
    metrics = metrics or [standings.score]
    shown: list[str] = []
    if grid := grids.chart(standings, weighty, metrics[:2] if len(weighty) == 2 else metrics[:1]):
        chart, shown = grid
        yield chart
    # A setting that gives a curve each in another's panels needs none of its own.
    options = {item.key: _option_beside(contest, item) for item in found if item.key not in shown}
    for item in found[:_MOST_SETTINGS]:
        if item.key in options and item.key not in options.values():
            moved = list(item.moves[:_MOST_METRICS]) if item.inert else metrics
            if moved:
                yield _against(contest, item, options[item.key], moved)


def _option_beside(contest: Contest, item: Influence) -> str | None:
    """The setting to give a curve each: a bandwidth means a different thing for each kernel."""
    settings = contest.standings.settings.loc[contest.standings.rank.index]
    if not scales.is_numeric(settings[item.key]):
        return None
    others = [other.key for other in contest.influences if other is not item and other.inert == item.inert]
    few = [key for key in others if settings[key].nunique() <= len(canvas.COLOURS)]
    return next((key for key in few if not scales.is_numeric(settings[key])), None)


def _against(contest: Contest, item: Influence, option: str | None, metrics: list[str]) -> Chart:
    standings = contest.standings
    settings = standings.settings.loc[standings.rank.index]
    caption = f"The main metrics against the {standings.nouns[item.key]}"
    if len(contest.influences) > (2 if option else 1):
        caption += ", at the first-ranked job for each value"
    caption += "."
    if any(standings.bounds(metric) for metric in metrics):
        marks = "Shading about the leading curve shows" if scales.is_numeric(settings[item.key]) else "Bars show"
        by_error = any(f"{metric}_se" in standings.jobs for metric in metrics)
        caption += f" {marks} {'two standard errors' if by_error else 'the intervals'}."
    if scales.is_numeric(settings[item.key]):
        if option and (settings[item.key] == "").any():
            caption += f" A level line is for a {standings.nouns[option]} that has no {standings.nouns[item.key]}."
        return Chart(item.key, caption, 3.1, partial(_curves, standings, settings, item.key, option, metrics))

    jobs, paired = item.best_at[:_MOST_OPTIONS], None
    if contest.paired is not None and not item.inert and jobs.isin(contest.paired.table.index).all():
        paired = contest.paired.table.loc[jobs]
        caption += f" The first panel compares each with the first-ranked job, {contest.paired.unit} by "
        caption += f"{contest.paired.unit}. An arrow marks a value beyond its scale."
    if len(jobs) < len(item.best_at):
        caption += f" The first {len(jobs)} values are shown."
    return Chart(item.key, caption, 1.1 + 0.25 * len(jobs), partial(_dots, standings, item.key, jobs, metrics, paired))


def _curves(
    standings: Standings, settings: pd.DataFrame, key: str, option: str | None, metrics: list[str], figure: Figure
) -> None:
    x = as_numbers(settings[key])
    series = settings[option] if option else pd.Series("", settings.index)
    shaded = series[x.notna()].iloc[0]  # Only the leading curve is, since several bands would run together.
    for axes, metric in zip(canvas.panels(figure, len(metrics), _MOST_METRICS), metrics, strict=True):
        values, bounds, drawn = standings.jobs[metric], standings.bounds(metric), []
        for index, label in enumerate(scales.in_order(series)):
            own, pen = x[series == label], canvas.pen(index)
            name = f" {wording.capitalised(wording.phrases({option: label}) or 'other')}" if option else None
            if own.isna().all():
                jobs = own.index[:1]
                axes.axhline(values[jobs[0]], label=name, linewidth=1.3, **pen)
            else:
                jobs = own.dropna().drop_duplicates().sort_values().index
                if key == "seed":  # Seeds have no order, so their points are not joined.
                    pen |= {"linestyle": "", "marker": canvas.MARKERS[index] if len(jobs) <= 25 else "."}
                else:
                    pen |= {"marker": canvas.MARKERS[index] if len(jobs) <= 25 else ""}
                    if bounds and label == shaded:
                        canvas.band(axes, x[jobs], bounds[0][jobs], bounds[1][jobs], pen["color"], alpha=0.12)
                axes.plot(x[jobs], values[jobs], label=name, linewidth=1.3, **pen)
            drawn.append(values[jobs])
        first = standings.rank.index[0]
        if standings.is_choice and not math.isnan(x[first]):
            scales.ring(axes, x[first], values[first])
        scales.setting_axis(axes, standings, key, x, ticks=16 // len(metrics))
        scales.metric_axis(axes, "y", standings, metric, pd.concat(drawn))


def _dots(
    standings: Standings, key: str, jobs: pd.Index, metrics: list[str], paired: pd.DataFrame | None, figure: Figure
) -> None:
    panels, rows = canvas.panels(figure, len(metrics), _MOST_METRICS), np.arange(len(jobs))
    for axes, metric in zip(panels, metrics, strict=True):
        axes.set_ylim(len(jobs) - 0.4, -0.6)
        # Lines in place of the other panels' ticks, each of which would cost as much as the whole of the data.
        axes.set_yticks([])
        axes.hlines(rows, 0, 1, transform=axes.get_yaxis_transform(), color="#e6e6e6", linewidth=0.6, zorder=0)
        if paired is not None and metric == standings.score:
            _differences(axes, standings, paired)
            continue
        values = standings.jobs[metric][jobs]
        if bounds := standings.bounds(metric):
            axes.hlines(rows, bounds[0][jobs], bounds[1][jobs], color=GREY, linewidth=1.2)
        axes.plot(values, rows, "o", color=BLUE, markersize=5.5)
        axes.set_xmargin(0.1)
        scales.metric_axis(axes, "x", standings, metric, values)
    panels[0].set_yticks(rows, [scales.tick(key, label, 28) for label in standings.settings[key][jobs]])


def _differences(axes: Axes, standings: Standings, paired: pd.DataFrame) -> None:
    """Each result's distance behind the first. A few hopeless ones must not squash those that matter."""
    behind, margin = paired["behind"].to_numpy(), 2 * paired["behind_se"].to_numpy()
    rows, may_be_best = np.arange(len(paired)), paired["may_be_best"].to_numpy()
    reach = min((behind + margin).max(), 3 * np.median(behind + margin)) or 1.0
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.hlines(rows, behind - margin, behind + margin, color=GREY, linewidth=1.2)
    kinds = ((may_be_best, BLUE, "o", "May be best"), (~may_be_best, VERMILION, "X", "Clearly worse"))
    for members, colour, marker, label in kinds:
        near, far = members & (behind <= reach), members & (behind > reach)
        if members.any():
            axes.plot(behind[near], rows[near], marker, color=colour, markersize=5.5, label=label)
            axes.plot(np.full(far.sum(), reach), rows[far], ">", color=colour, markersize=5.5)
    axes.set_xlim(max((behind - margin).min(), -reach / 2) - 0.05 * reach, 1.05 * reach)
    canvas.few_ticks(axes.xaxis, 4)
    axes.set_xlabel(f"{standings.term(standings.score).label}, behind the first", size=8)
    axes.tick_params(labelsize=8)
