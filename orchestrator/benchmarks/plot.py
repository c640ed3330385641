"""Draws a benchmark. Markers and dashes tell the curves apart, so colour is not needed."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .result import (
    DECODE,
    ENCODE,
    MULTIPLY,
    OURS,
    RECODE,
    BenchResult,
    CodingPoint,
    Network,
    RunPoint,
    Spread,
)

_OPERATIONS = (ENCODE, RECODE, DECODE)
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#aa4499", "#997700", "#666666")
_MARKERS = "osD^vPX<>ph*"
_DASHES = ((5, 2), (1, 1.5), (6, 2, 1, 2), (9, 3), (2, 3))
_ROW_INCHES = 3.0

_OVER_LINES = {"facecolor": "white", "edgecolor": "none", "pad": 0}


class _Bar(NamedTuple):
    label: str
    value: Spread
    is_yardstick: bool = False


def draw(result: BenchResult, file: Path) -> None:
    groups = list(dict.fromkeys((p.field, p.symbol_size) for p in result.coding))
    heights = [_ROW_INCHES * len(groups) + 1.0] if groups else []
    if result.network:
        heights.append(5.0)
    figure = Figure(figsize=(11, sum(heights) + 0.4), layout="constrained")
    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
    if groups:
        lossless = [point for point in result.coding if not point.variant.endswith("loss")]
        _draw_coding(parts[0], lossless, groups)
    if result.network:
        _draw_network(parts[-1], result.network)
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
    lines = handles.values()
    part.legend(lines, handles, loc="outside lower center", ncols=3, frameon=False, handlelength=4)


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


def _draw_network(part: SubFigure, network: Network) -> None:
    grid = part.subplot_mosaic([["pace", "pace"], ["coding", "time"]], height_ratios=(3, 2))
    _draw_paces(grid["pace"], network)
    speeds = []
    for each in network.coding:
        speeds.append(_Bar(f"{each.operation} alone", each.alone_mb_s, is_yardstick=True))
        speeds.append(_Bar(f"{each.operation} in the long run", each.in_run_mb_s))
    _draw_bars(grid["coding"], speeds, "MB/s at the run's heights", "{:,.0f}")
    shares = [
        _Bar(f"{t.rate_mbit_s} Mbit, {t.trusted_runs} of {t.runs} trusted", t.goodput_share)
        for t in sorted(network.real_time.trials, key=lambda t: t.rate_mbit_s)
        if t.goodput_share
    ]
    _draw_bars(grid["time"], shares, "Worst receiver's goodput, real / virtual", "{:.2f}")
    grid["time"].axvline(1, color="black", linestyle=":")
    grid["time"].set_xlim(right=max(1.2, grid["time"].get_xlim()[1]))


def _draw_paces(axes: Axes, network: Network) -> None:
    def of_run(run: RunPoint, more: str = "") -> _Bar:
        label = f"{run.nodes} nodes, {run.layer_bytes / 1e6:g} MB a layer{more}"
        return _Bar(label, run.packets_cpu_s)

    bars = [
        _Bar("the coding alone", network.coding_limit_packets_cpu_s, is_yardstick=True),
        of_run(network.more_payload),
        of_run(network.impaired, ", loss and delay"),
        of_run(network.base),
        of_run(network.more_nodes),
        _Bar("bare loop, no offload", network.bare_packets_cpu_s, is_yardstick=True),
        of_run(network.no_offload, ", no offload"),
    ]
    if offloaded := network.bare_offload_packets_cpu_s:
        bars.insert(0, _Bar("bare loop with offload", offloaded, is_yardstick=True))
    _draw_bars(axes, bars, "Link packets a CPU-second, all processes, start-up included", "{:,.0f}")


def _draw_bars(axes: Axes, bars: Sequence[_Bar], label: str, form: str) -> None:
    places, values = range(len(bars)), [bar.value for bar in bars]
    colours = ["white" if bar.is_yardstick else "0.7" for bar in bars]
    axes.barh(places, [v.median for v in values], color=colours, edgecolor="black")
    axes.hlines(places, [v.low for v in values], [v.high for v in values], color="black")
    for place, value in enumerate(values):
        axes.annotate(
            form.format(value.median),
            (value.high, place),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            bbox=_OVER_LINES,
        )
    axes.set_yticks(places, [bar.label for bar in bars])
    axes.invert_yaxis()
    axes.margins(x=0.15)
    axes.set_xlabel(label)
    axes.xaxis.set_major_formatter(lambda x, _: form.format(x))
    axes.spines[["top", "right"]].set_visible(False)
