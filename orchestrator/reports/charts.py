"""Each receiver over time. One small chart each needs no colours to tell receivers apart."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..records import Json
from .drawing.shapes import (
    BLUE,
    FAINT,
    MUTED,
    WARNING,
    Drawing,
    Group,
    Line,
    Point,
    Polygon,
    Shape,
    Text,
)

_WIDTH, _HEIGHT = 520, 104
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 500, 16, 82
_INTERVALS = 40


class _Series(NamedTuple):
    edges: Sequence[float]  # one more than the values, each of which holds between two
    values: Sequence[float]


def events_of(result: Json) -> list[tuple[float, str]]:
    return [(p["at"], "; ".join(p["events"])) for p in result.get("phases") or () if p["events"]]


def goodput_charts(result: Json) -> dict[str, list[Drawing]]:
    """By receiver, all on the same scales. One with too few readings is left out."""
    every = ((name, _goodput(each)) for name, each in result["receivers"].items())
    goodput, events = {name: series for name, series in every if series}, events_of(result)
    end = max([*(s.edges[-1] for s in goodput.values()), *(at for at, _ in events), 1e-3])
    top = _axis_top(max((max(s.values) for s in goodput.values()), default=0))
    return {n: [_chart(each, end, top, events, f"Goodput at {n}")] for n, each in goodput.items()}


def frame_charts(result: Json) -> dict[str, list[Drawing]]:
    """Layers and latency of each frame, by receiver."""
    videos = {
        name: each["video"]["frames"]
        for name, each in result["receivers"].items()
        if each.get("video") and each["video"]["frames"]
    }
    charts: dict[str, list[Drawing]] = {name: [] for name in videos}
    for key, unit in (("layers", 1), ("latency_seconds", 1000)):
        values = {name: [(f[key] or 0) * unit for f in frames] for name, frames in videos.items()}
        peak = max(map(max, values.values()), default=0)
        top = result["layers"] if key == "layers" else _axis_top(peak)
        # Where frames outnumber pixels, the worst of each group is the one to see.
        worst = max if key == "latency_seconds" else min
        for name, each in values.items():
            size = math.ceil(len(each) / _WIDTH)
            starts = range(0, len(each), size)
            series = _Series([*starts, len(each)], [worst(each[n : n + size]) for n in starts])
            charts[name].append(_chart(series, len(each), top, (), f"Frames at {name}", ""))
    return charts


def latency_charts(result: Json) -> dict[str, Drawing]:
    """By receiver, of the generations that arrived, the percentage decoded within each time."""
    times = {
        name: [1000 * seconds for seconds in each["latency_seconds"]["percentiles"]]
        for name, each in result["receivers"].items()
        if each.get("latency_seconds")
    }
    end = 1.05 * max([1e-3, *(each[-1] for each in times.values())])
    series = {name: _Series([0, *each[1:], end], range(101)) for name, each in times.items()}
    return {n: _chart(each, end, 100, (), f"Latency at {n}", " ms") for n, each in series.items()}


def _goodput(receiver: Json) -> _Series | None:
    """The series starts after the first bytes, as no time is known in which they came."""
    points = [(at, written) for at, written in receiver.get("progress") or ()]
    if len(points) < 2 or points[-1][0] <= points[0][0]:
        return None
    times = [at for at, _ in points]

    def written_by(time: float) -> float:
        after = min(bisect_right(times, time), len(points) - 1)
        (t0, low), (t1, high) = points[after - 1 : after + 1]
        return float(low + (high - low) * (time - t0) / (t1 - t0) if t1 > t0 else high)

    # Bytes come a generation at a time, so a short interval would show only that.
    count = max(1, min(_INTERVALS, len(points) // 3))
    edges = [times[0] + (times[-1] - times[0]) * n / count for n in range(count + 1)]
    rates = [(written_by(b) - written_by(a)) * 8e-6 / (b - a) for a, b in pairwise(edges)]
    return _Series(edges, rates)


def _chart(
    series: _Series,
    end: float,
    top: float,
    events: Sequence[tuple[float, str]],
    description: str,
    unit: str = " s",
) -> Drawing:
    def at(x: float, y: float) -> Point:
        return _LEFT + (_RIGHT - _LEFT) * x / end, _BOTTOM - (_BOTTOM - _TOP) * y / top

    outline = [
        at(x, value)
        for span, value in zip(pairwise(series.edges), series.values, strict=True)
        for x in span
    ]
    area = [at(series.edges[0], 0), *outline, at(series.edges[-1], 0)]
    shapes: list[Shape] = [Polygon(area, "#d9e9f8")]
    is_small_count = isinstance(top, int) and top <= 4
    levels = range(int(top) + 1) if is_small_count else (0, top / 2, top)
    for level in levels:
        shapes.append(Line([at(0, level), at(end, level)], FAINT, 0.6))
        label = f"{level:g}"
        size = min(12, 64 / len(label))
        shapes.append(Text((_LEFT - 6, at(0, level)[1]), label, size, MUTED, anchor="end"))
    shapes.append(Line(outline, BLUE, 1.8))
    shapes += time_axis(end, (_LEFT, _RIGHT), (_TOP - 3, _BOTTOM), events, unit)
    return Drawing((_WIDTH, _HEIGHT), shapes, description)


def time_axis(
    end: float, sides: Point, heights: Point, events: Sequence[tuple[float, str]], unit: str = " s"
) -> Iterator[Shape]:
    """Draw ticks below a chart, and a numbered mark across it for each event."""
    (left, right), (top, bottom) = sides, heights
    step = _round_step(end / 6) if unit else max(1, _round_step(end / 6))
    for tick in range(int(end / step) + 1):
        x = left + (right - left) * tick * step / end
        yield Line([(x, bottom), (x, bottom + 4)], MUTED)
        yield Text((x, bottom + 13), f"{tick * step:g}{unit}", 12, MUTED)
    for number, (time, words) in enumerate(events, 1):
        x = left + (right - left) * min(time / end, 1)
        mark = Line([(x, top), (x, bottom)], WARNING, 1.2, (4, 3))
        yield Group(
            [mark, Text((x, top - 7), str(number), 11, WARNING, bold=True)], "event", hint=words
        )


def _axis_top(peak: float) -> float:
    step = _round_step((peak or 1) / 2)
    return step * math.ceil((peak or 1) / step)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= least)
