"""The look that all figures share, and their rendering."""

import contextlib
import functools
import io
import math
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from runner.report.charts.layout import arrange
from runner.report.text import plain, shorten

Tables = Mapping[str, pd.DataFrame]
Parameters = Mapping[str, Any]
"""A job's settings under their dotted keys, and what it chose under ``chosen.``."""

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart. Dashes repeat the
# distinction for a page printed in grey.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
INK, GREY = "#222222", "#777777"
_DASHES = (
    "-",
    (0, (5, 2)),
    (0, (1, 1.2)),
    (0, (6, 1.5, 1, 1.5)),
    (0, (2.5, 1.5)),
    (0, (9, 2)),
    (0, (4, 1, 1, 1, 1, 1)),
)
MARKERS = "osD^vP"

WIDTH = 9.0
"""In inches."""
DPI = 110
_LEGEND_LETTERS, _HANDLE_LETTERS = 135, 9
"""How many letters fit across the figure, and the room that the sample beside each label takes."""
_RATE_NAMES = {"initial": "Probability q", "central": "Central rate m"}
_LOG_STEPS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3))
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial", "sans-serif"],
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.borderaxespad": 0.1,
    "legend.columnspacing": 1.5,
    "legend.fontsize": 8.5,
    "legend.handlelength": 2.4,
    "svg.fonttype": "none",
    "svg.hashsalt": "graduation-runner",
}
_SESSION = ("backend", "interactive", "toolbar", "webagg", "keymap", "timezone", "date.")
_DRAWING = threading.Lock()
"""Matplotlib's settings are global, and a cluster's worker may run jobs on several threads."""


@dataclass(frozen=True)
class Chart:
    """A figure that has not been drawn yet."""

    name: str
    """Of its file."""
    caption: str
    height: float
    paint: Callable[[Figure], object]
    """Draws one grid of panels. What it labels goes in the legend."""
    sheet: Callable[[], Figure] | None = None
    """Gives the `reused` figure to paint on, if there is one."""
    legend_title: str | None = None
    as_pixels: bool = False
    """Whether the report shows the picture that the job's folder has, which spares drawing it twice."""

    def svg(self) -> bytes:
        content = io.BytesIO()
        with self.drawn() as figure:
            # Unlike savefig, this does not draw everything once more to see whether the layout has changed.
            FigureCanvasSVG(figure).print_svg(content, metadata={"Date": None})
        return content.getvalue()

    @contextlib.contextmanager
    def drawn(self) -> Iterator[Figure]:
        """The finished figure, while the style is in force."""
        with styled():
            figure = self.painted()
            self.finish(figure)
            yield figure

    def painted(self) -> Figure:
        """The panels and their data, with no legend or margins yet."""
        figure = Figure() if self.sheet is None else self.sheet()
        figure.set_dpi(DPI)
        figure.set_size_inches(WIDTH, self.height)
        self.paint(figure)
        return figure

    def finish(self, figure: Figure) -> None:
        arrange(figure, _legend(figure, self.legend_title))


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Our look, whatever the user's own Matplotlib settings are."""
    with _DRAWING, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Such as a letter that the font lacks.
        # Matplotlib validates each setting that it is given, so it is given only those that differ.
        changes = {key: value for key, value in _settings().items() if matplotlib.rcParams[key] != value}
        before = {key: matplotlib.rcParams[key] for key in changes}
        matplotlib.rcParams.update(changes)
        try:
            yield
        finally:
            matplotlib.rcParams.update(before)


@functools.cache
def _settings() -> dict[Any, Any]:
    """Matplotlib's defaults under our style, less those that belong to the user's session and not to a figure."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        return {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if not key.startswith(_SESSION)}


def reused(build: Callable[[Figure], object]) -> Callable[[], Figure]:
    """A sheet whose panels are built once and then wiped. Making axes and their ticks is half the cost of a figure.

    What is painted on it must be lines and collections, and its ticks must follow from its limits.
    """

    @functools.cache
    def built() -> Figure:
        figure = Figure()
        build(figure)
        return figure

    def wiped() -> Figure:
        for axes in built().axes:
            for artist in (*axes.lines, *axes.collections):
                artist.remove()
        built().legends.clear()
        return built()

    return wiped


def pen(index: int) -> dict[str, Any]:
    """The colour and dashes of one of several curves."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def panels(figure: Figure, count: int, across: int, **shared: Any) -> list[Axes]:
    """So many axes, in rows."""
    across = min(count, across)
    grid = figure.subplots(math.ceil(count / across), across, squeeze=False, **shared).ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])


def legend_entries(figure: Figure) -> dict[str, Any]:
    """What the panels have labelled, by label."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= {shorten(label, 120): handle for handle, label in zip(handles, labels, strict=True)}
    return entries


def _legend(figure: Figure, title: str | None) -> int:
    """One legend below the panels, where it covers no data. Returns how many lines it takes."""
    entries = legend_entries(figure)
    if not entries:
        return 0
    sizes = [len(label) + _HANDLE_LETTERS for label in entries]
    most_across = len(sizes) if sum(sizes) <= _LEGEND_LETTERS else max(_LEGEND_LETTERS // max(sizes), 1)
    lines = math.ceil(len(sizes) / most_across)
    across = math.ceil(len(sizes) / lines)
    figure.legend(entries.values(), entries, loc="lower center", ncols=across, title=title and plain(title))
    return lines + 1 if title else lines


def band(axes: Axes, x: Any, lower: Any, upper: Any, colour: str, label: str | None = None, **style: Any) -> None:
    """Shade between bounds, if there are any."""
    if np.isfinite(np.asarray(lower, dtype=float)).any():
        axes.fill_between(x, lower, upper, color=colour, linewidth=0, label=label, **{"alpha": 0.2, **style})


def log_axis(axes: Axes, which: str, low: float, high: float, ticks: int = 9) -> None:
    """A log scale labelled in plain decimals, which also spares Matplotlib's slow mathematical text."""
    axis, decades = getattr(axes, f"{which}axis"), np.log10(high / low)
    if axis.get_scale() != "log":
        getattr(axes, f"set_{which}scale")("log")
        axis.set_minor_locator(NullLocator())
    getattr(axes, f"set_{which}lim")(low, high)
    steps = next((steps for steps in _LOG_STEPS if len(steps) * decades <= ticks), (1,))
    axis.set_major_locator(
        MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]) if decades < 0.6 else LogLocator(subs=steps, numticks=ticks + 1)
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: _decimal(value)))


def few_ticks(axis: Axis, most: int) -> None:
    """For a small panel: round numbers, each written in full."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    tiny = np.abs(axis.get_view_interval()).max() < 1e-4
    axis.set_major_formatter(FuncFormatter(lambda value, _: _scientific(value) if tiny and value else _decimal(value)))


def percent(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{_decimal(round(100 * value, 9))}%"))


def dollars(axis: Axis) -> None:
    """For an axis whose label says ($)."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: money(value)))


def money(value: float, digits: int = 5) -> str:
    """Such as −50m."""
    units = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))
    size, unit = next(((size, unit) for size, unit in units if abs(value) >= size), (1, ""))
    return f"{value / size:.{digits}g}{unit}".replace("-", "−")


def rate_name(parameters: Parameters) -> str:
    return _RATE_NAMES.get(parameters.get("chosen.exposure_type", ""), "Rate")


def interval_name(parameters: Parameters) -> str:
    level = parameters.get("interval.level")
    return f"{100 * level:g}% interval" if isinstance(level, float) else "Interval"


def _decimal(value: float) -> str:
    if value == 0 or 0.99e-5 <= abs(value) < 1e6:
        return np.format_float_positional(value + 0.0, precision=7, fractional=False, trim="-").replace("-", "−")
    return _scientific(value)


def _scientific(value: float) -> str:
    return np.format_float_scientific(value, precision=4, trim="-", exp_digits=1).replace("-", "−").replace("+", "")
