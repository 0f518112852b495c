"""The score over two or three settings at once, in the figure that suits the shape of their grid."""

import itertools
import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter

from runner.report import wording
from runner.report.charts import canvas
from runner.report.charts.canvas import VERMILION, Chart
from runner.report.charts.sweep import scales
from runner.report.ranking.standings import Standings, as_numbers
from runner.report.text import number, plain

_FULL = 0.75
"""A grid with a smaller share of its cells filled is ragged."""
_MOST_CELLS, _MOST_PANELS, _PANELS_ACROSS = 200, 8, 4


def chart(standings: Standings, keys: list[str], metrics: list[str]) -> tuple[Chart, list[str]] | None:
    """A figure of some of these keys, which come weightiest first, and those whose whole effect it shows."""
    settings = standings.settings.loc[standings.rank.index]
    ragged = [pair for pair in itertools.combinations(keys, 2) if _filled(settings[list(pair)]) < _FULL]
    for pair in ragged:
        # Words, or else the fewer values, make the panels.
        panel, along = sorted(pair, key=lambda key: (_share_of_numbers(settings[key]), settings[key].nunique()))
        if settings[panel].nunique() <= _MOST_PANELS:
            return _profiles(standings, settings, panel, along, [key for key in keys if key not in pair])
    if ragged:
        both_numeric = [pair for pair in ragged if all(scales.is_numeric(settings[key]) for key in pair)]
        return (_scatter(standings, settings, *both_numeric[0]), []) if both_numeric else None
    whole = [key for key in keys if (settings[key] != "").all() and settings[key].nunique() <= _MOST_CELLS]
    return (_heat_map(standings, settings, whole[:2], metrics), []) if len(whole) > 1 else None


def _filled(pair: pd.DataFrame) -> float:
    """The share of the pairs of values that some job has, among jobs that have both keys."""
    cells = pair[(pair != "").all(axis=1)].drop_duplicates()
    return len(cells) / cells.nunique().prod() if len(cells) else 1.0


def _share_of_numbers(labels: pd.Series) -> float:
    return float(as_numbers(labels.drop_duplicates()).notna().mean())


def _profiles(
    standings: Standings, settings: pd.DataFrame, panel: str, along: str, others: list[str]
) -> tuple[Chart, list[str]]:
    """A panel for each value of one key, over the values of another that were tried with it."""
    few = [key for key in others if settings[key].nunique() <= len(canvas.COLOURS)]
    line = next(iter(few), None)
    caption = (
        f"The {standings.score_name} against the {standings.nouns[along]}, over the values tried with each "
        f"{standings.nouns[panel]}."
    )
    if len(others) > (1 if line else 0):
        caption += " Each point is the first-ranked job with those values."
    height = 0.6 + 2.6 * math.ceil(settings[panel].nunique() / _PANELS_ACROSS)
    paint = partial(_paint_profiles, standings, settings, panel, along, line)
    return Chart("grid", caption, height, paint), [panel, along, *few[:1]]


def _paint_profiles(
    standings: Standings, settings: pd.DataFrame, panel: str, along: str, line: str | None, figure: Figure
) -> None:
    scores, first = standings.jobs[standings.score], standings.rank.index[0]
    series = settings[line] if line else pd.Series("", settings.index)
    options, lines, drawn = scales.in_order(settings[panel]), scales.in_order(series), []
    panels = canvas.panels(figure, len(options), _PANELS_ACROSS, sharey=True)
    for axes, option in zip(panels, options, strict=True):
        labels = settings[along][settings[panel] == option]
        numbers = as_numbers(labels)
        in_order = scales.in_order(labels)
        x = numbers if numbers.notna().all() else labels.map(in_order.index)
        for index, value in enumerate(lines):
            jobs = x[series[x.index] == value].drop_duplicates().sort_values().index
            name = wording.capitalised(wording.phrases({line: value})) if line and value else None
            axes.plot(x[jobs], scores[jobs], marker=canvas.MARKERS[index], lw=1.3, label=name, **canvas.pen(index))
            drawn.append(scores[jobs])
        if first in x:
            scales.ring(axes, x[first], scores[first])
        axes.set_title(wording.capitalised(wording.phrases({panel: option}) or "Other")[:28])
        if numbers.notna().all():
            scales.setting_axis(axes, standings, along, numbers, ticks=16 // min(len(options), _PANELS_ACROSS))
        else:
            step = math.ceil(len(in_order) / 6)
            axes.set_xticks(range(0, len(in_order), step), [label[:8] or "n/a" for label in in_order[::step]])
            axes.set(xlabel=scales.setting_label(standings, along), xlim=(-0.5, len(in_order) - 0.5))
        axes.tick_params(labelsize=8)
    scales.metric_axis(panels[0], "y", standings, standings.score, pd.concat(drawn))


def _scatter(standings: Standings, settings: pd.DataFrame, across: str, up: str) -> Chart:
    """For points that lie on no grid, as those of a search do."""
    caption = f"The {standings.score_name} at each pair of values tried. Darker is lower."
    return Chart("grid", caption, 4.2, partial(_paint_scatter, standings, settings, across, up))


def _paint_scatter(standings: Standings, settings: pd.DataFrame, across: str, up: str, figure: Figure) -> None:
    axes, x, y = figure.subplots(), as_numbers(settings[across]), as_numbers(settings[up])
    jobs = settings[[across, up]].drop_duplicates().index[::-1]  # The best are drawn last, on top.
    scores = _finite(standings.jobs[standings.score][jobs])
    points = axes.scatter(x[jobs], y[jobs], c=scores, cmap="cividis", norm=_norm(scores), s=30)
    scales.ring(axes, x.iloc[0], y.iloc[0])
    _colour_bar(axes, points, money=False)
    scales.setting_axis(axes, standings, across, x, ticks=10)
    axes.set(ylabel=scales.setting_label(standings, up), title=plain(standings.term(standings.score).label))


def _heat_map(standings: Standings, settings: pd.DataFrame, pair: list[str], metrics: list[str]) -> Chart:
    rows, columns = sorted(pair, key=lambda key: (scales.is_numeric(settings[key]), settings[key].nunique()))
    caption = f"The {standings.nouns[rows]} against the {standings.nouns[columns]}"
    if settings[pair].duplicated().any():
        caption += ", at the first-ranked job for each pair of values"
    caption += ". Darker is lower. The outlined cell ranks first, and a blank one has no finished job."
    height = min(1.2 + 0.3 * settings[rows].nunique(), 4) * math.ceil(len(metrics) / 2)
    return Chart("heat_map", caption, height, partial(_paint_heat_maps, standings, settings, rows, columns, metrics))


def _paint_heat_maps(
    standings: Standings, settings: pd.DataFrame, rows: str, columns: str, metrics: list[str], figure: Figure
) -> None:
    cells = settings[[rows, columns]].drop_duplicates()
    down, across = scales.in_order(cells[rows]), scales.in_order(cells[columns])
    row, column = pd.Index(down).get_indexer(cells[rows]), pd.Index(across).get_indexer(cells[columns])
    down, across = [scales.tick(rows, label) for label in down], [scales.tick(columns, label) for label in across]
    room = 16 if len(metrics) == 1 else 7  # The columns in which a figure can be written.
    for axes, metric in zip(canvas.panels(figure, len(metrics), 2), metrics, strict=True):
        values, label = _finite(standings.jobs[metric][cells.index]), plain(standings.term(metric).label)
        grid = np.full((len(down), len(across)), np.nan)
        grid[row, column] = values
        norm = _norm(values)
        image = axes.imshow(grid, cmap="cividis", norm=norm, aspect="auto", interpolation="none")
        if len(across) <= room and len(down) <= 10:
            for y, x, value in zip(row, column, values, strict=True):
                if np.isfinite(value):
                    colour = "white" if norm(value) < 0.55 else "black"
                    axes.text(x, y, _cell(value, "($)" in label), ha="center", va="center", size=7.5, color=colour)
        else:
            _colour_bar(axes, image, "($)" in label)
        axes.add_patch(Rectangle((column[0] - 0.5, row[0] - 0.5), 1, 1, fill=False, ec=VERMILION, lw=2, clip_on=False))
        for axis, labels, most in ((axes.xaxis, across, room), (axes.yaxis, down, 12)):
            step = math.ceil(len(labels) / most)
            axis.set_ticks(range(0, len(labels), step), labels[::step])
        if max(map(len, across)) * min(len(across), room) > 6 * room:
            axes.tick_params("x", rotation=30)
        axes.set(title=label, xlabel=scales.setting_label(standings, columns))
        axes.set_ylabel(scales.setting_label(standings, rows))
        axes.grid(False)


def _finite(values: pd.Series) -> pd.Series:
    return values.where(np.isfinite(values))


def _norm(values: pd.Series) -> Normalize:
    return LogNorm() if scales.spans_decades(values) else Normalize()


def _cell(value: float, money: bool) -> str:
    if money:
        return canvas.money(value, 3)
    return number(value, 3) if abs(value) > 1e-3 else f"{value:.1e}"


def _colour_bar(axes: Axes, coloured: ScalarMappable, money: bool) -> None:
    ticks = FuncFormatter(lambda value, _: canvas.money(value) if money else f"{value:.3g}")
    axes.figure.colorbar(coloured, cax=axes.inset_axes((1.02, 0, 0.03, 1)), format=ticks).minorticks_off()
