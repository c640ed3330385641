"""Draws a grid: a row for each figure, a column for each network, and a curve for each scheme."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any, NamedTuple

from ..result import GridPoint
from .axis import axis_of
from .layout import Grid
from .tables import on_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLUMNS = 4
_SHIFT = 0.018  # of the axis
_MARGINS = 0.5  # inches of a column that lie beyond its first and last value
# Each figure's label, and the factor to its unit.
_OF_RUNS = {
    "goodput_mbit_s": ("Goodput, Mbit/s", 1),
    "latency_median_seconds": ("Median latency, ms", 1000),
    "latency_p99_seconds": ("99th percentile, ms", 1000),
    "link_packets": ("Link packets", 1),
}
_OF_PLANS = {"happy_percent": ("% Happy Nodes", 1), "rate_percent": ("% Rate Achieved", 1)}


class Sheet(NamedTuple):
    """One file."""

    axis: str
    others: str  # the values of the other varied options, in words
    cells: list[int]


def sheets_of(grid: Grid) -> dict[str, Sheet]:
    """By file name. The axis is the option with the most values."""
    counts = {key: len(values) for key, values in grid.settings["vary"]}
    axis = max(counts, key=counts.__getitem__, default="scheme")
    networks = list(dict.fromkeys(cell.network.name for cell in grid.cells))
    sheets: dict[tuple[str, int], Sheet] = {}
    for number, cell in enumerate(grid.cells):
        others = ", ".join(f"{key} {value}" for key, value in cell.varied.items() if key != axis)
        page = networks.index(cell.network.name) // _MOST_COLUMNS
        sheets.setdefault((others, page), Sheet(axis, others, [])).cells.append(number)
    stem = f"by-{axis.replace('_', '-')}"
    return {
        f"{stem}-{n}.png" if len(sheets) > 1 else f"{stem}.png": sheet
        for n, sheet in enumerate(sheets.values(), 1)
    }


def draw(sheet: Sheet, every_point: Sequence[GridPoint], file: Path) -> None:
    from matplotlib.figure import Figure  # which is slow to load

    from ..plots import style_of

    points = [every_point[number] for number in sheet.cells]
    rows = {k: v for k, v in _OF_RUNS.items() if any(getattr(p, k) is not None for p in points)}
    rows = rows or _OF_PLANS
    networks = list(dict.fromkeys(point.network for point in points))
    schemes = list(dict.fromkeys(point.scheme for point in points))
    width = max(7.0, 0.6 + 3.1 * len(networks))
    labels = list(dict.fromkeys(_label(point, sheet.axis) for point in points))
    axis = axis_of(labels, (width - 0.6) / len(networks) - _MARGINS)
    places = axis.places
    shifts = _shifts(len(schemes), sheet.axis, list(places.values()))
    figure = Figure(figsize=(width, 1.4 + 1.9 * len(rows)), layout="constrained")
    panels = figure.subplots(len(rows), len(networks), squeeze=False, sharex=True, sharey="row")
    for row, (key, (label, factor)) in zip(panels, rows.items(), strict=True):
        for axes, network in zip(row, networks, strict=True):
            for scheme, shift in zip(schemes, shifts, strict=True):
                curve = [p for p in points if (p.network, p.scheme) == (network, scheme)]
                placed = [(places[_label(p, sheet.axis)] + shift, p) for p in curve]
                _draw_curve(
                    axes, sorted(placed, key=_first), key, factor, style_of(scheme, schemes)
                )
            axes.grid(color="0.9", linewidth=0.6)
            axes.spines[["top", "right"]].set_visible(False)
        row[0].set_ylabel(label)
        row[0].set_ylim(0, 1.05 * row[0].get_ylim()[1])
    slant: dict[str, Any] = {"rotation": 45, "horizontalalignment": "right"}
    slant = slant | {"rotation_mode": "anchor"} if axis.is_slanted else {}
    name = sheet.axis.replace("_", " ").capitalize() + " (not to scale)" * axis.is_distorted
    for top, bottom, network in zip(panels[0], panels[-1], networks, strict=True):
        top.set_title(fill(network or "Random networks", 36), fontsize="medium", parse_math=False)
        bottom.set_xticks([places[t] for t in axis.ticks], axis.ticks, parse_math=False, **slant)
        bottom.set_xlabel(name)
    handles = [line for line in panels[0][0].get_lines() if line.get_gid()]
    figure.legend(
        handles, schemes, loc="outside lower center", ncols=4, frameon=False, handlelength=4
    )
    title = "\n".join(fill(line, int(12 * width)) for line in _title(sheet, points))
    figure.suptitle(title, fontsize="medium", parse_math=False)
    figure.savefig(file, dpi=100, metadata={"Software": None})


def _first(pair: tuple[float, GridPoint]) -> float:
    return pair[0]


def _label(point: GridPoint, axis: str) -> str:
    return str(point.varied.get(axis, point.scheme))


def _shifts(schemes: int, axis: str, places: Sequence[float]) -> list[float]:
    """Each scheme stands a little to one side, so that no bar hides another."""
    if axis == "scheme" or len(places) == 1:
        return [0.0] * schemes
    nearest = min(b - a for a, b in pairwise(sorted(places)))
    step = min(_SHIFT * (max(places) - min(places)), nearest / (2 * schemes))
    return [step * (number - (schemes - 1) / 2) for number in range(schemes)]


def _draw_curve(
    axes: "Axes",
    curve: Sequence[tuple[float, GridPoint]],
    key: str,
    factor: float,
    style: dict[str, Any],
) -> None:
    ys = []
    for x, point in curve:
        value, low, high = (getattr(point, each) for each in GridPoint.keys_of(key))
        ys.append(float("nan") if value is None else factor * value)
        if low is not None:
            axes.vlines(x, factor * low, factor * high, color=style["color"], linewidth=0.8)
        for is_marked, marker in ((point.untrusted, "x"), (point.failed, "+")):
            if is_marked:
                axes.plot(x, ys[-1], marker=marker, markersize=13, color="red", zorder=3)
    axes.plot([x for x, _ in curve], ys, gid="curve", **style)


def _title(sheet: Sheet, points: Sequence[GridPoint]) -> list[str]:
    trials = points[0].trials + points[0].failed
    each = f"{trials:,} trials a point; bars are 95% confidence intervals"
    lines = ["; ".join(filter(None, [sheet.others, each if trials > 1 else "1 trial a point"]))]
    lines += on_times(points)
    if any(point.untrusted for point in points):
        lines.append("A red x marks the points with such runs.")
    if failed := sum(point.failed for point in points):
        lines.append(f"Failed trials are left out: {failed:,}, at a red + or a missing point.")
    return lines
