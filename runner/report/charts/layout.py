"""Margins worked out from the lengths of the labels. Matplotlib's own layouts measure by drawing everything twice."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# All in inches, for type of 9 points.
_LETTER, _LINE, _PAD = 0.078, 0.19, 0.12
_COLOUR_BAR, _SLANT = 0.85, 0.6


def arrange(figure: Figure, legend_lines: int) -> None:
    """Space a grid of panels, with room below for the figure's legend."""
    (width, height), panels = figure.get_size_inches(), figure.axes
    grid = panels[0].get_gridspec()
    assert grid is not None
    specs = [axes.get_subplotspec() for axes in panels]
    lefts, belows = [_left(axes) for axes in panels], [_below(axes) for axes in panels]
    outer = [left for left, spec in zip(lefts, specs, strict=True) if spec and spec.is_first_col()]
    inner = [left for left, spec in zip(lefts, specs, strict=True) if spec and not spec.is_first_col()]
    upper = [below for below, spec in zip(belows, specs, strict=True) if spec and not spec.is_last_row()]
    titles = _LINE * max(len(axes.get_title("left").splitlines()) for axes in panels)
    colour_bar = _COLOUR_BAR if any(axes.child_axes for axes in panels) else 0
    bar_between = colour_bar if any(axes.child_axes for axes in panels[:-1]) else 0
    legends = _LINE * legend_lines

    left, right = max(outer) + _PAD / 2, width - 2 * _PAD - colour_bar
    bottom = max(belows) + legends + (_PAD if legends else _PAD / 2)
    top = height - _PAD - titles
    figure.subplots_adjust(
        *(left / width, bottom / height, right / width, top / height),
        wspace=_share(max(inner, default=0) + bar_between + 1.5 * _PAD, right - left, grid.ncols),
        hspace=_share(max(upper, default=0) + titles + _PAD, top - bottom, grid.nrows),
    )
    for axes, spec, beside, below in zip(panels, specs, lefts, belows, strict=True):
        box = axes.get_position()
        if spec and spec.is_first_col():
            beside = max(outer)  # The first column's labels line up.
        axes.yaxis.set_label_coords((_LINE - beside) / (box.width * width), 0.5)
        axes.xaxis.set_label_coords(0.5, (_LINE - below) / (box.height * height))


def _left(axes: Axes) -> float:
    axis, (low, high) = axes.yaxis, sorted(axes.get_ylim())
    ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
    labels = axis.get_major_formatter().format_ticks(ticks) if axis.get_tick_params().get("labelleft", True) else []
    return _LETTER * max(map(len, labels), default=0) + _PAD + (_LINE if axes.get_ylabel() else 0)


def _below(axes: Axes) -> float:
    if not axes.get_xlabel():
        return 0
    slanted = axes.xaxis.get_tick_params().get("rotation", 0)
    return 2 * _LINE + _PAD / 2 + (_SLANT if slanted else 0)


def _share(gap: float, extent: float, count: int) -> float:
    """Matplotlib takes a gap as a share of a panel's size."""
    return gap * count / max(extent - gap * (count - 1), 0.5)
