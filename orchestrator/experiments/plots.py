"""Draws a chart, so that it can be read without colour and where its curves coincide.

Each curve has its own dashes and its own hollow marker, and markers differ in size so that they
nest. Nothing here touches pyplot, whose global state belongs to the caller.
"""

from collections.abc import Mapping, Sequence
from itertools import cycle, pairwise
from pathlib import Path
from textwrap import fill
from typing import Any, BinaryIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Page

from ..planning.schemes.table import SCHEMES
from ..results.figures import HAPPY, RATE, Figure
from .axis import Axis, axis_of
from .design import Chart
from .paper import PUSHBACK, RIVALS
from .points import on_times
from .result import Point, SweepResult, shown_figures

Style = dict[str, Any]

_COLOURS = ("#000000", "#0072b2", "#009e73", "#d55e00", "#aa4499", "#997700", "#666666")
_MARKERS = "osD^vPX<>ph*"
_MARKER_SIZES = (6.0, 11.0, 2.5, 8.5)
_DASHES = ((), (5, 2), (1, 1.5), (6, 2, 1, 2), (9, 3), (3, 1.5, 1, 1.5, 1, 1.5), (2, 3))
# The paper's schemes come first, so that a new scheme does not restyle its figures.
_STYLE_ORDER = tuple(dict.fromkeys([*PUSHBACK, *reversed(RIVALS), *SCHEMES]))
_SHIFT = 0.018  # of the axis, between neighbouring curves
_PANEL_WIDTHS = {1: 6.2, 2: 4.2}  # inches, by the number of columns
_MARGINS = 0.5  # inches of a panel that lie beyond its first and last value
_LETTER = 0.075  # inches, in the legend
_LEGEND: Style = {"frameon": False, "handlelength": 4, "labelspacing": 0.9}


def draw(chart: Chart, result: SweepResult, file: Path | BinaryIO) -> None:
    every_point = result.points
    points = [every_point[mark.cell] for mark in chart.marks]
    figures = chart.figures or shown_figures(result) or (HAPPY, RATE)
    networks = list(dict.fromkeys(point.network for point in points))
    curves: dict[tuple[str | None, str], dict[str | None, Point]] = {}
    for mark, point in zip(chart.marks, points, strict=True):
        curves.setdefault((point.network, mark.curve), {})[mark.place] = point
    styles = styles_of({mark.curve: every_point[mark.cell].scheme for mark in chart.marks})

    # Each figure has a row, but the two scores of one network stand side by side.
    rows, columns = len(figures), len(networks)
    if columns == 1 and tuple(figures) == (HAPPY, RATE):
        rows, columns = 1, 2
    panel_width = _PANEL_WIDTHS.get(columns, 3.1)
    width, height = 0.6 + panel_width * columns, max(4.2, 1.4 + 1.9 * rows)
    places = list(dict.fromkeys(mark.place for mark in chart.marks if mark.place))
    axis = axis_of(places, panel_width - _MARGINS)
    has_legend = axis.ticks != list(styles)  # otherwise the axis names each curve
    if has_legend:
        width += 0.9 + _LETTER * max(map(len, styles))
        height = max(height, 1.2 + 0.3 * len(styles))
    else:
        styles = {curve: style | {"markersize": 7} for curve, style in styles.items()}
    page = Page(figsize=(width, height), layout="constrained")
    panels = page.subplots(rows, columns, squeeze=False, sharex=True)

    shifts = _shifts(len(styles), axis, chart.is_staggered and chart.axis != "Scheme")
    for figure, row in zip(figures, panels.reshape(len(figures), -1), strict=True):
        for network, axes in zip(networks, row, strict=True):
            for (curve, style), shift in zip(styles.items(), shifts, strict=True):
                _draw_curve(axes, figure, curves[network, curve], axis, shift, style)
        _dress_row(list(row), figure)
    for top, bottom, network in zip(panels[0], panels[-1], cycle(networks)):
        if network:
            top.set_title(fill(network, 36), fontsize="medium", parse_math=False)
        _dress_axis(bottom, axis, chart)
    if has_legend:
        lines = [line for line in panels[0][0].get_lines() if line.get_gid()]
        page.legend(lines, styles, loc="outside right center", **_LEGEND)
    title = "\n".join(fill(line, int(12 * width)) for line in _title(chart, points))
    page.suptitle(title, fontsize="medium", parse_math=False)
    page.savefig(file, format="png", dpi=100, metadata={"Software": None})


def styles_of(schemes: Mapping[str, str]) -> dict[str, Style]:
    """Style each curve, given its scheme. A scheme's first curve looks alike in every chart."""
    names = list(dict.fromkeys(schemes.values()))
    order = list(dict.fromkeys([*_STYLE_ORDER, *names]))
    styles = {}
    for curve, name in schemes.items():
        place = order.index(name)
        nth = [each for each in schemes if schemes[each] == name].index(curve)
        size = _MARKER_SIZES[nth % len(_MARKER_SIZES)]
        if len(names) == len(schemes):  # each scheme has one curve, so the schemes' markers nest
            size = 5 + 2 * (names.index(name) % 4)
        styles[curve] = {
            "color": _colour(place, names),
            "marker": _MARKERS[(place + nth // len(_MARKER_SIZES)) % len(_MARKERS)],
            "markersize": size,
            "markerfacecolor": "none",
            "linestyle": (0, _DASHES[(place + 2 * nth) % len(_DASHES)]),
            "linewidth": 1.1,
        }
    return styles


def _colour(place: int, drawn: Sequence[str]) -> str:
    """Users' schemes take the colours that the chart's other schemes leave, from the end."""
    built_in = dict(zip(_STYLE_ORDER, cycle(_COLOURS)))
    if place < len(_STYLE_ORDER):
        return built_in[_STYLE_ORDER[place]]
    taken = {colour for name, colour in built_in.items() if name in drawn}
    colours = [each for each in reversed(_COLOURS) if each not in taken] or list(_COLOURS)
    return colours[(place - len(_STYLE_ORDER)) % len(colours)]


def _shifts(curves: int, axis: Axis, is_staggered: bool) -> list[float]:
    """How far each curve stands to the side of its places on the axis."""
    places = list(axis.places.values())
    if len(places) == 1 or not is_staggered:
        return [0.0] * curves
    nearest = min(b - a for a, b in pairwise(places))
    step = min(_SHIFT * (places[-1] - places[0]), nearest / (2 * curves))
    return [step * (number - (curves - 1) / 2) for number in range(curves)]


def _draw_curve(
    axes: Axes,
    figure: Figure,
    points: Mapping[str | None, Point],
    axis: Axis,
    shift: float,
    style: Style,
) -> None:
    xs, ys = [], []
    for place, x in axis.places.items():
        if (point := points.get(place) or points.get(None)) is None:
            continue
        value, low, high = point.estimate(figure)
        xs.append(x + shift)
        ys.append(float("nan") if value is None else figure.scale * value)
        if low is not None:
            ends = figure.scale * low, figure.scale * high
            axes.vlines(xs[-1], *ends, color=style["color"], linewidth=0.8)
        for is_marked, marker in ((point.untrusted, "x"), (point.failed, "+")):
            if is_marked:
                axes.plot(xs[-1], ys[-1], marker=marker, markersize=13, color="red", zorder=3)
    axes.plot(xs, ys, gid="curve", **style)


def _dress_row(row: Sequence[Axes], figure: Figure) -> None:
    """The panels of one figure share a scale. Scores crowd near 100%, so theirs starts higher."""
    bottom, top = 0.0, 1.05 * max(axes.get_ylim()[1] for axes in row)
    if figure in (HAPPY, RATE):
        bottom = min(95, *(axes.get_ylim()[0] for axes in row))
        top = 100 + 0.04 * (100 - bottom)
    label = figure.label
    if figure.key == "stall_percent":
        label, top = f"{label}, % of the time", min(max(top, 1), 105)
    for axes in row:
        axes.set_ylim(bottom, top)
        axes.grid(color="0.9", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelleft=axes is row[0])
    row[0].set_ylabel(fill(label, 20))


def _dress_axis(axes: Axes, axis: Axis, chart: Chart) -> None:
    # Only our own labels of curves hold formulas. Other text may be the user's.
    style: Style = {"parse_math": chart.axis == "Scheme"}
    if axis.is_slanted:
        style |= {"rotation": 45, "horizontalalignment": "right", "rotation_mode": "anchor"}
    axes.set_xticks([axis.places[tick] for tick in axis.ticks], axis.ticks, **style)
    axes.set_xlabel(f"{chart.axis} (not to scale)" if axis.is_distorted else chart.axis)


def _title(chart: Chart, points: Sequence[Point]) -> list[str]:
    trials = points[0].trials + points[0].failed
    each = f"{trials:,} trials a point; bars are 95% confidence intervals"
    lines = ["; ".join(filter(None, [chart.subject, each if trials > 1 else "1 trial a point"]))]
    lines += on_times(points)
    if any(point.untrusted for point in points):
        lines.append("A red x marks the points with such runs.")
    if failed := sum(point.failed for point in points):
        lines.append(f"Failed trials are left out: {failed:,}, at a red + or a missing point.")
    return lines
