"""Draws a benchmark. Markers and dashes tell the curves apart, so colour is not needed."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .result import DECODE, ENCODE, MULTIPLY, OURS, RECODE, BenchResult, CodingPoint, Network

_OPERATIONS = (ENCODE, RECODE, DECODE)
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#aa4499", "#997700", "#666666")
_MARKERS = "osD^vPX<>ph*"
_DASHES = ((5, 2), (1, 1.5), (6, 2, 1, 2), (9, 3), (2, 3))
_ROW_INCHES = 3.0


def draw(result: BenchResult, file: Path) -> None:
    groups = list(dict.fromkeys((p.field, p.symbol_size) for p in result.coding))
    heights = [_ROW_INCHES * len(groups) + 0.6] * bool(groups) + [2.4] * bool(result.network)
    figure = Figure(figsize=(11, sum(heights) + 0.4), layout="constrained")
    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
    if groups:
        _draw_coding(parts[0], result.coding, groups)
    if result.network:
        _draw_network(parts[-1].subplots(), result.network)
    figure.suptitle(f"{result.machine.cpu}: medians, with the lowest and highest sample")
    figure.savefig(file, dpi=100, metadata={"Software": None})


def _draw_coding(
    part: SubFigure, points: Sequence[CodingPoint], groups: Sequence[tuple[int, int]]
) -> None:
    names = list(dict.fromkeys(map(_label, points)))
    counts = sorted({p.symbols for p in points})
    grid = part.subplots(len(groups), len(_OPERATIONS), squeeze=False, sharey="row")
    handles = {}
    for row, (field, size) in zip(grid, groups, strict=True):
        row[0].set_ylabel("MB/s of source bytes")
        for axes, operation in zip(row, _OPERATIONS, strict=True):
            panel = [
                p for p in points if (p.field, p.symbol_size, _panel(p)) == (field, size, operation)
            ]
            for index, name in enumerate(names):
                if curve := [p for p in panel if _label(p) == name]:
                    _draw_curve(axes, curve, index)
                    handles[name] = axes.get_lines()[-1]
            axes.set_title(f"{operation}, GF($2^{{{field}}}$), {size:,} bytes", fontsize="medium")
            _dress(axes, counts)
    part.legend(
        handles.values(),
        handles,
        loc="outside lower center",
        ncols=3,
        frameon=False,
        handlelength=4,
    )


def _label(point: CodingPoint) -> str:
    bound = ", multiply only" if point.operation == MULTIPLY else ""
    return f"{point.library} {point.variant}{bound}"


def _panel(point: CodingPoint) -> str:
    return DECODE if point.operation == MULTIPLY else point.operation


def _draw_curve(axes: Axes, curve: Sequence[CodingPoint], index: int) -> None:
    is_ours, colour = curve[0].library == OURS, _COLOURS[index % len(_COLOURS)]
    xs, speeds = [p.symbols for p in curve], [p.mb_s for p in curve]
    axes.vlines(xs, [s.low for s in speeds], [s.high for s in speeds], color=colour, linewidth=0.8)
    axes.plot(
        xs,
        [s.median for s in speeds],
        color=colour,
        marker=_MARKERS[index % len(_MARKERS)],
        markerfacecolor=colour if is_ours else "none",
        linestyle="-" if is_ours else (0, _DASHES[index % len(_DASHES)]),
        linewidth=1.1,
    )


def _dress(axes: Axes, counts: Sequence[int]) -> None:
    axes.set(xscale="log", yscale="log", xlabel="Symbols")
    axes.set_xticks(counts, map(str, counts))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_network(axes: Axes, network: Network) -> None:
    runs = (network.base, network.more_payload, network.more_nodes)
    labels = ["bare loop", *(f"{r.nodes} nodes, {r.layer_bytes / 1e6:g} MB a layer" for r in runs)]
    paces = [network.bare_packets_cpu_s, *(run.packets_cpu_s for run in runs)]
    axes.barh(labels, [p.median for p in paces], color=["white"] + ["0.7"] * 3, edgecolor="black")
    axes.hlines(range(len(paces)), [p.low for p in paces], [p.high for p in paces], color="black")
    axes.invert_yaxis()
    axes.set_xlabel("Link packets a CPU-second, all processes, start-up included")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.spines[["top", "right"]].set_visible(False)
