"""What each viewer saw: its layers over time, its stalls, and behind them its bandwidth.

The layers stand evenly on the axis, whatever their rates. Bandwidth is drawn against the rate that
each number of layers takes, so it lies above a layer just when it could carry it. That scale is
uneven and has a top, so the key says so, and each chart gives its bandwidth in figures too.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from statistics import fmean
from typing import NamedTuple

from ..planning.bandwidth import in_mbit
from ..records import Json
from ..results.timeline import frames_seen
from .charts import events_of, time_axis
from .drawing.shapes import (
    BLUE,
    FAINT,
    MUTED,
    WARNING,
    Drawing,
    Line,
    Point,
    Polygon,
    Shape,
    Text,
    shortened,
    text_width,
)

_WIDTH, _LEFT, _RIGHT = 540, 74, 462  # two fit abreast in the page without shrinking
_TITLE, _PLOT, _AXIS = 50, 96, 30  # heights
_LANE = 13  # for one scheme's stalls, below the plot so that they hide nothing
_NARROWEST_STALL = 5
_BANDWIDTH, _OFF_SCALE, _STALL, _START = "#e3e7eb", "#7d8995", "#e8590c", "#f1dd9b"
_COLOURS = (BLUE, "#00795a", "#aa4499", "#997700", "#000000", "#56b4e9", "#666666")
_DASHES = ((), (6, 3), (2, 2.5), (8, 3, 2, 3))
_HEADROOM = 0.5  # of a layer's height, above the top one
_MOST_IN_A_COLUMN = 6


class Steps(NamedTuple):
    starts: Sequence[float]
    values: Sequence[float]  # each holds until the next start; NaN where it is no receiver
    end: float


def layers_seen(run: Json, name: str) -> Steps | None:
    """A video is judged by its frames, which may be of no use though their generations came."""
    receiver = run["receivers"][name]
    if frames := list(frames_seen(run, name)):
        layers = [frame["layers"] if is_watched else math.nan for _, frame, is_watched in frames]
        starts = [at for at, _, _ in frames]
        return Steps(starts, layers, starts[-1] + 1 / run["media"]["frame_rate"])
    if (
        not (changes := (receiver.get("quality") or {}).get("changes"))
        or changes[-1][0] <= changes[0][0]
    ):
        return None
    values = [math.nan if layers is None else layers for _, layers in changes[:-1]]
    return Steps([at for at, _ in changes[:-1]], values, changes[-1][0])


def _is_charted(run: Json) -> bool:
    return any(layers_seen(run, name) for name in run["receivers"])


def quality_charts(runs: Sequence[Json]) -> list[Drawing]:
    """One chart for each receiver, with all the runs on its axes."""
    panels = (_Panel(runs, name) for name in runs[0]["receivers"])
    return [
        Drawing((_WIDTH, panel.height), list(panel.shapes((0, 0))), f"Layers at {panel.name}")
        for panel in panels
        if panel.series
    ]


def psnr_charts(runs: Sequence[Json]) -> list[Drawing]:
    """One chart for each receiver that was shown a video, with all the runs, on one scale."""
    frames = (
        frame for run in runs for name in run["receivers"] for _, frame, _ in frames_seen(run, name)
    )
    if not (every := [frame["psnr_db"] for frame in frames if frame["psnr_db"] is not None]):
        return []
    step = 5 if max(every) - min(every) < 20 else 10
    marks = range(step * int(min(every) // step), step * int(max(every) // step + 1) + 1, step)
    panels = (_PsnrPanel(runs, name, marks) for name in runs[0]["receivers"])
    return [
        Drawing((_WIDTH, panel.height), list(panel.shapes((0, 0))), f"PSNR at {panel.name}")
        for panel in panels
        if any(layers > 0 for steps in panel.series.values() for layers in steps.values)
    ]


def psnr_key(runs: Sequence[Json]) -> Drawing:
    return _key(runs, "PSNR", {}, 0)


def quality_key(runs: Sequence[Json], top: float = 0) -> Drawing:
    every = [each for one in runs[0]["receivers"].values() for _, each in _bandwidth_of(one)]
    fills = {}
    if every:
        rates = _rates(next(run for run in runs if _is_charted(run)))
        uneven = "bandwidth, on an uneven scale: its marks are the rates that the layers take"
        fills[uneven] = _BANDWIDTH
        if _is_off_scale(max(every), rates):
            fills[f"bandwidth above {_top_rate(rates):.3g} Mbit/s, which is off the scale"] = (
                _OFF_SCALE
            )
    return _key(runs, "layers on time", fills, top)


def _key(runs: Sequence[Json], line: str, more_fills: dict[str, str], top: float) -> Drawing:
    names = [run["scheme"] for run in runs] if len(runs) > 1 else [line]
    shapes: list[Shape] = []
    x, y = 8.0, top + 12
    stall = "stall" if len(runs) == 1 else "stall, in its scheme's row"
    why = "" if runs[0].get("live") else ", which leaves the nodes time to agree"
    fills = {stall: _STALL, f"before the stream starts{why}": _START, **more_fills}
    events = [f"{n}: {words}" for n, (_, words) in enumerate(events_of(runs[0]), 1)]
    entries = [*(shortened(name, 24) for name in names), *fills]
    for place, words in enumerate([*entries, *(shortened(each, 60) for each in events)]):
        if x + 44 + text_width(words, 12) > _WIDTH:
            x, y = 8, y + 20
        if place < len(names):
            shapes.append(_line([(x, y), (x + 28, y)], place))
        elif place < len(entries):
            shapes.append(_bar(x, x + 28, y - 5, y + 5, fills[words]))
        else:
            shapes.append(Line([(x + 24, y - 7), (x + 24, y + 7)], WARNING, 1.2, (4, 3)))
        shapes.append(Text((x + 34, y), words, 12, MUTED, anchor="start"))
        x += 52 + text_width(words, 12)
    return Drawing((_WIDTH, y + 12), shapes, "Key to the charts")


def quality_figure(runs: Sequence[Json]) -> Drawing | None:
    """All the charts and their key, as one figure."""
    panels = [panel for name in runs[0]["receivers"] if (panel := _Panel(runs, name)).series]
    if not panels:
        return None
    columns = math.ceil(math.sqrt(len(panels) / _MOST_IN_A_COLUMN))
    shapes: list[Shape] = []
    for place, panel in enumerate(panels):
        row, column = divmod(place, columns)
        shapes += panel.shapes((column * _WIDTH, row * panel.height))
    key = quality_key(runs, math.ceil(len(panels) / columns) * panels[0].height)
    return Drawing((columns * _WIDTH, key.size[1]), [*shapes, *key.shapes], "Layers over time")


class _Panel:
    _apart = 2.4  # so that lines that coincide stand side by side

    def __init__(self, runs: Sequence[Json], name: str) -> None:
        self.name, self._runs, self._layers = name, runs, runs[0]["layers"]
        every = ((place, layers_seen(run, name)) for place, run in enumerate(runs))
        self.series = {place: steps for place, steps in every if steps}
        self._top: float = self._layers + _HEADROOM
        self._lanes = _LANE * len(runs) + 3
        self.height = _TITLE + _PLOT + self._lanes + _AXIS
        self._origin: Point = 0, 0
        self._end = max((steps.end for steps in self.series.values()), default=0.0)

    def _at(self, seconds: float, height: float) -> Point:
        x = _LEFT + (_RIGHT - _LEFT) * min(seconds / self._end, 1)
        y = _TITLE + _PLOT * (1 - height / self._top)
        return self._origin[0] + x, self._origin[1] + y

    def shapes(self, origin: Point) -> Iterator[Shape]:
        self._origin = left, top = origin
        yield Text((left + 8, top + 11), shortened(self.name, 40), 13, bold=True, anchor="start")
        yield Text((left + 8, top + 27), self._facts(), 11.5, MUTED, anchor="start")
        yield from self._scale()
        (x0, bottom), (x1, _) = self._at(0, 0), self._at(self._end, 0)
        events = events_of(self._runs[0])
        yield from time_axis(self._end, (x0, x1), (top + _TITLE, bottom + self._lanes), events)
        for place, steps in self.series.items():  # last, so that no event hides them
            yield from self._lane(place, _within_pixels(steps, self._end))
            yield from self._viewing(place, _within_pixels(self._plotted(place), self._end))

    def _plotted(self, place: int) -> Steps:
        return self.series[place]

    def _scale(self) -> Iterator[Shape]:
        rates = _rates(self._runs[min(self.series)])
        yield from self._bandwidth(rates)
        for layer in range(self._layers + 1):
            (x0, y), (x1, _) = self._at(0, layer), self._at(self._end, layer)
            yield Line([(x0, y), (x1, y)], FAINT, 0.6)
            if layer and (self._layers - layer) % math.ceil(self._layers / 6) == 0:
                words = f"{layer} layer{'s' * (layer > 1)}"
                yield Text((x0 - 6, y), words, 11, MUTED, anchor="end")
                yield Text((x1 + 6, y), f"{rates[layer]:.3g} Mbit/s", 11, MUTED, anchor="start")

    def _facts(self) -> str:
        facts = _range_in_words(self._runs[0]["receivers"][self.name]), self._summary()
        return "; ".join(filter(None, facts))

    def _summary(self) -> str:
        if len(self._runs) > 1:
            return ""
        (run,), (steps,) = self._runs, self.series.values()
        if run["receivers"][self.name].get("video"):
            frames = [layers for layers in steps.values if not math.isnan(layers)]
            mean, stalled = fmean(frames or [0]), frames.count(0) / run["media"]["frame_rate"]
        else:
            quality = run["receivers"][self.name]["quality"]
            mean, stalled = quality["mean_layers"], quality["stall_seconds"]
        stalls = f"stalled for {stalled:.3g} s" if stalled else "no stall"
        return f"{mean:.2f} layers on average, {stalls}"

    def _bandwidth(self, rates: Sequence[float]) -> Iterator[Shape]:
        if not (found := _bandwidth_of(self._runs[0]["receivers"][self.name])):
            return
        starts, heights = [at for at, _ in found], [_height(each, rates) for _, each in found]
        outline = self._outline(Steps(starts, heights, self._end), range(len(found)), 0)
        yield Polygon([self._at(0, 0), *outline, self._at(self._end, 0)], _BANDWIDTH)
        edges, top = [*starts, self._end], self._top
        for is_off, group in groupby(
            range(len(found)), lambda n: _is_off_scale(found[n][1], rates)
        ):
            if is_off:
                places = list(group)
                (x0, y), (x1, _) = (
                    self._at(edges[places[0]], top),
                    self._at(edges[places[-1] + 1], top),
                )
                yield _bar(x0, x1, y, y + 4, _OFF_SCALE)

    def _lane(self, place: int, steps: Steps) -> Iterator[Shape]:
        run, (left, bottom) = self._runs[place], self._at(0, 0)
        top = bottom + 4 + _LANE * place
        lane = top, top + _LANE - 3
        label, colour = "stalls", MUTED
        if len(self._runs) > 1:
            label, colour = shortened(run["scheme"], 11), _COLOURS[place % len(_COLOURS)]
        yield Text((left - 6, fmean(lane)), label, 11, colour, anchor="end")
        began = min(run["seconds"].get("first_packet") or 0.0, steps.starts[0])
        yield _bar(left, self._at(began, 0)[0], *lane, _START)
        edges = [*steps.starts, steps.end]
        for (start, stop), layers in zip(pairwise(edges), steps.values, strict=True):
            if layers == 0:
                (x0, _), (x1, _) = self._at(start, 0), self._at(stop, 0)
                wider = max(0, _NARROWEST_STALL - (x1 - x0)) / 2
                yield _bar(x0 - wider, x1 + wider, *lane, _STALL)

    def _viewing(self, place: int, steps: Steps) -> Iterator[Shape]:
        count = len(self._runs)
        gaps = [
            -1,
            *(n for n, value in enumerate(steps.values) if math.isnan(value)),
            len(steps.values),
        ]
        for before, after in pairwise(gaps):
            if outline := self._outline(
                steps, range(before + 1, after), self._apart * (place - (count - 1) / 2)
            ):
                yield _line(outline, place)

    def _outline(self, steps: Steps, places: range, shift: float) -> list[Point]:
        edges = [*steps.starts, steps.end]
        corners = (self._at(edges[n + side], steps.values[n]) for n in places for side in (0, 1))
        return [(x, y + shift) for x, y in corners]


class _PsnrPanel(_Panel):
    """The same times and stalls. Heights are in dB above the lowest mark."""

    _apart = 0  # a shift would read as a difference in dB

    def __init__(self, runs: Sequence[Json], name: str, marks: range) -> None:
        super().__init__(runs, name)
        self._marks, self._top = marks, marks[-1] - marks[0]

    def _plotted(self, place: int) -> Steps:
        heights = []
        for _, frame, is_watched in frames_seen(self._runs[place], self.name):
            if is_watched and frame["psnr_db"] is not None:
                heights.append(frame["psnr_db"] - self._marks[0])
            elif is_watched and frame["layers"]:  # identical to the original
                heights.append(self._top)
            else:
                heights.append(math.nan)
        return self.series[place]._replace(values=heights)

    def _scale(self) -> Iterator[Shape]:
        for mark in self._marks:
            (x0, y), (x1, _) = (self._at(at, mark - self._marks[0]) for at in (0, self._end))
            yield Line([(x0, y), (x1, y)], FAINT, 0.6)
            yield Text((x0 - 6, y - 2), f"{mark} dB", 11, MUTED, anchor="end")

    def _facts(self) -> str:
        means = []
        for run in self._runs:
            if (
                mean := (run["receivers"][self.name].get("video") or {}).get("mean_psnr_db")
            ) is not None:
                under = f" under {shortened(run['scheme'], 11)}" if len(self._runs) > 1 else ""
                means.append(f"{mean:.1f} dB{under}")
        return shortened(f"mean {', '.join(means)}", 90) if means else ""


def _rates(run: Json) -> list[float]:
    """The Mbit/s that no layer takes, one, two and so on."""
    if not (each := run.get("layer_rates")):
        seconds = None if run.get("live") or run.get("media") else run["settings"]["duration"]
        each = [8 * size / (seconds or _seconds_watched(run)) for size in run["layer_bytes"]]
    return [0.0, *accumulate(rate / 1e6 for rate in each)]


def _seconds_watched(run: Json) -> float:
    seen = [steps for name in run["receivers"] if (steps := layers_seen(run, name))]
    return max(steps.end for steps in seen) - min(steps.starts[0] for steps in seen)


def _bandwidth_of(receiver: Json) -> list[tuple[float, float]]:
    """Steps of seconds and Mbit/s, or none if no rate ever limits it."""
    found = receiver.get("bandwidth") or ()
    if all(mbit_s is None for _, mbit_s in found):
        return []
    return [(at, math.inf if mbit_s is None else mbit_s) for at, mbit_s in found]


def _range_in_words(receiver: Json) -> str:
    if not (every := [mbit_s for _, mbit_s in _bandwidth_of(receiver)]):
        return ""
    least, most = in_mbit(1e6 * min(every)), in_mbit(1e6 * max(every))
    if max(every) == math.inf:
        return f"bandwidth {least} to unlimited"
    if least == most:
        return f"bandwidth {most}"
    return f"bandwidth {least.removesuffix(' Mbit/s')} to {most}"


def _top_rate(rates: Sequence[float]) -> float:
    return rates[-1] + _HEADROOM * (rates[-1] - rates[-2])


def _is_off_scale(mbit_s: float, rates: Sequence[float]) -> bool:
    return mbit_s > _top_rate(rates)


def _height(mbit_s: float, rates: Sequence[float]) -> float:
    """In layers. The scale is linear between the rates of one number of layers and the next."""
    layers = len(rates) - 1
    place = min(bisect_right(rates, mbit_s), layers)
    if _is_off_scale(mbit_s, rates) or not (span := rates[place] - rates[place - 1]):
        return layers + _HEADROOM
    return place - 1 + (mbit_s - rates[place - 1]) / span


def _within_pixels(steps: Steps, end: float) -> Steps:
    """Join equal steps. Where several share a pixel, the worst is the one to see."""
    pixel = end / (_RIGHT - _LEFT)
    kept: list[tuple[float, float]] = []
    every = zip(steps.starts, steps.values, strict=True)
    for column, group in groupby(every, lambda step: int(step[0] / pixel)):
        starts, values = zip(*group, strict=True)
        worst = min((value for value in values if not math.isnan(value)), default=math.nan)
        kept.append((starts[0], worst))
        if values[-1] != worst:
            kept.append((min((column + 1) * pixel, steps.end), values[-1]))
    joined = [next(group) for _, group in groupby(kept, lambda step: step[1])]
    return Steps([start for start, _ in joined], [value for _, value in joined], steps.end)


def _line(points: Sequence[Point], place: int) -> Line:
    return Line(points, _COLOURS[place % len(_COLOURS)], 1.8, _DASHES[place % len(_DASHES)])


def _bar(left: float, right: float, top: float, bottom: float, colour: str) -> Polygon:
    return Polygon([(left, top), (right, top), (right, bottom), (left, bottom)], colour)
