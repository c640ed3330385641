"""Draws a chart, so that it can be read without colour and where its curves coincide.

Each curve has its own dashes and its own hollow marker, and the variants of one scheme, which
often agree, have markers of different sizes that nest. Nothing here touches pyplot, whose global
state belongs to the caller.
"""

from collections.abc import Iterable, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..schemes.table import SCHEMES
from .figures import PUSHBACK, RIVALS
from .result import Point
from .study import Chart, Metric
from .trials import Shape, Variant

Curves = dict[Variant, list[Point]]

_COLOURS = ("#000000", "#0072b2", "#009e73", "#d55e00", "#aa4499", "#997700", "#666666")
_MARKERS = "osD^vPX<>ph*"
_MARKER_SIZES = (6.0, 11.0, 2.5, 8.5)
_DASHES = ((), (5, 2), (1, 1.5), (6, 2, 1, 2), (9, 3), (3, 1.5, 1, 1.5, 1, 1.5), (2, 3))
_METRICS = {"happy": "% Happy Nodes", "rate": "% Rate Achieved"}
_AXES = {"field": "Field size, in bits", "nodes": "Nodes", "receivers": "Receivers"}
_MOST_TICKS = 16
# The paper's schemes come first, so that a new scheme does not restyle its figures.
_STYLE_ORDER = tuple(dict.fromkeys([*PUSHBACK, *reversed(RIVALS), *SCHEMES]))


def draw(chart: Chart, points: Iterable[Point], file: Path) -> None:
    curves = curves_of(chart, points)
    panels = len(chart.metrics)
    height = max(4.0, 0.6 + 0.3 * len(curves))
    figure = Figure(figsize=(5.8 + 2.8 * panels, height), layout="constrained")
    labels = _labels(list(curves))
    for axes, metric in zip(
        figure.subplots(1, panels, squeeze=False)[0], chart.metrics, strict=True
    ):
        for index, (variant, curve) in enumerate(curves.items()):
            style = _style(variant, list(curves)) | {"label": labels[index]}
            _draw_curve(axes, chart, metric, curve, index, style)
        _dress(axes, chart, metric, labels)
    if chart.axis != "scheme":
        handles = [line for line in axes.get_lines() if line.get_label() in labels]
        figure.legend(
            handles=handles,
            loc="outside right center",
            frameon=False,
            handlelength=4,
            labelspacing=0.9,
        )
    figure.suptitle(_title(chart, curves), fontsize="medium")
    figure.savefig(file, dpi=100, metadata={"Software": None})


def curves_of(chart: Chart, points: Iterable[Point]) -> Curves:
    """Along the field axis, all the finite fields of a scheme make one curve."""
    wanted = {(shape, variant) for shape in chart.shapes for variant in chart.variants}

    def curve(variant: Variant) -> Variant:
        is_on_axis = chart.axis == "field" and isinstance(variant.field, int)
        return variant._replace(field=None) if is_on_axis else variant

    order = {name: n for n, name in enumerate(dict.fromkeys(v.scheme for v in chart.variants))}
    curves: Curves = {curve(v): [] for v in sorted(chart.variants, key=lambda v: order[v.scheme])}
    for point in points:
        variant = Variant._make(getattr(point, key) for key in Variant._fields)
        if (Shape(point.nodes, point.receivers, point.layers), variant) in wanted:
            curves[curve(variant)].append(point)
    return curves


def _draw_curve(
    axes: Axes, chart: Chart, metric: Metric, curve: list[Point], index: int, style: dict[str, Any]
) -> None:
    def column(name: str) -> list[Any]:
        return [getattr(point, name) for point in curve]

    xs = [index] if chart.axis == "scheme" else column(chart.axis)
    ys, lows, highs = (column(f"{metric}_{part}") for part in ("percent", "low", "high"))
    if not isinstance(xs[0], int):  # it does not depend on the field, so it is a level line
        xs = _positions(chart)
        ys, lows, highs = (values * len(xs) for values in (ys, lows, highs))
    xs, ys, lows, highs = map(
        list, zip(*sorted(zip(xs, ys, lows, highs, strict=True)), strict=True)
    )
    axes.plot(xs, ys, **style)
    if None not in lows:
        axes.vlines(xs, lows, highs, color=style["color"], linewidth=0.8)


def style_of(scheme: str, schemes: Sequence[str]) -> dict[str, Any]:
    """Where a scheme has one curve. The markers nest, as schemes often agree."""
    style = _style(Variant(scheme), [Variant(each) for each in schemes])
    return style | {"markersize": 5 + 2 * (schemes.index(scheme) % 4)}


def _style(variant: Variant, variants: Sequence[Variant]) -> dict[str, Any]:
    """A scheme's first curve looks the same in every chart."""
    order = dict.fromkeys([*_STYLE_ORDER, *(each.scheme for each in variants)])
    scheme = list(order).index(variant.scheme)
    nth = [each for each in variants if each.scheme == variant.scheme].index(variant)
    return {
        "color": _colour(scheme, {each.scheme for each in variants}),
        "marker": _MARKERS[(scheme + nth // len(_MARKER_SIZES)) % len(_MARKERS)],
        "markersize": _MARKER_SIZES[nth % len(_MARKER_SIZES)],
        "markerfacecolor": "none",
        "linestyle": (0, _DASHES[(scheme + 2 * nth) % len(_DASHES)]),
        "linewidth": 1.1,
    }


def _colour(place: int, drawn: set[str]) -> str:
    """Users' schemes take the colours that the chart's other schemes leave, from the end."""
    built_in = dict(zip(_STYLE_ORDER, cycle(_COLOURS)))
    if place < len(_STYLE_ORDER):
        return built_in[_STYLE_ORDER[place]]
    taken = {colour for name, colour in built_in.items() if name in drawn}
    colours = [each for each in reversed(_COLOURS) if each not in taken] or list(_COLOURS)
    return colours[(place - len(_STYLE_ORDER)) % len(colours)]


def _dress(axes: Axes, chart: Chart, metric: Metric, labels: Sequence[str]) -> None:
    axes.set_ylabel(_METRICS[metric])
    axes.grid(color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    bottom = min(axes.get_ylim()[0], 95)
    axes.set_ylim(bottom, 100 + 0.04 * (100 - bottom))
    if chart.axis == "scheme":
        axes.set_xticks(range(len(labels)), labels, rotation=30, horizontalalignment="right")
        return
    axes.set_xlabel(_AXES.get(chart.axis, chart.axis.capitalize()))
    if len(positions := _positions(chart)) <= _MOST_TICKS:
        axes.set_xticks(positions)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _positions(chart: Chart) -> list[int]:
    if chart.axis == "field":
        return sorted({each.field for each in chart.variants if isinstance(each.field, int)})
    return [getattr(shape, chart.axis) for shape in chart.shapes]


def _labels(variants: Sequence[Variant]) -> list[str]:
    """A label names the schedule only where that tells curves apart."""
    has_schedules = len({each.schedule for each in variants} - {None}) > 1
    has_fields = len({each.field for each in variants if each.schedule}) > 1
    labels = []
    for scheme, field, schedule in variants:
        parts = [scheme]
        if isinstance(field, int):
            parts.append(f"GF($2^{{{field}}}$)")
        elif field == "pattern" or (field and has_fields):
            parts.append(field)
        if schedule and has_schedules:
            parts.append(schedule)
        labels.append(", ".join(parts))
    return labels


def _title(chart: Chart, curves: Curves) -> str:
    trials = next(iter(curves.values()))[0].trials
    counts = (*chart.fixed.items(), ("trials", trials))
    sizes = ", ".join(f"{n:,} {noun[:-1] if n == 1 else noun}" for noun, n in counts)
    return f"{sizes} a point" + ("; bars are 95% confidence intervals" if trials > 1 else "")
