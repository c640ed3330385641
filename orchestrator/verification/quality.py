"""How well a stream played at one receiver, from the layers that each generation had on time."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence

from ...nodes.delivery import Delivery
from ..planning.plan import Plan
from ..results.byte_ranges import Ranges
from ..results.quality import Quality
from ..results.run import MediaInfo, VideoResult
from ..results.timeline import Played


class QualityMeter:
    """Takes the generations in order. Those released while the node is no receiver do not count."""

    def __init__(self, plan: Plan, receiver: str) -> None:
        self._layers = plan.layers
        self._starts = [phase.at for phase in plan.phases] or [0.0]
        self._is_receiver = [receiver in phase.receivers for phase in plan.phases] or [True]
        self._generations: Counter[int] = Counter()  # by the layers that they had
        self._showing: int | None = None
        self._since = self._seconds = self._stall_seconds = 0.0
        self._stalls = self._switches = self._next = 0
        self._changes: list[tuple[float, int | None]] = []
        self.played = Played()

    def add(self, released_at: float, layers: int, latency: float | None = None) -> None:
        self._pass_time(released_at)
        self._next += 1
        if not self._is_receiver[bisect_right(self._starts, released_at) - 1]:
            self._show(None)
            return
        self.played.add(self._next - 1, released_at, layers, latency)
        self._generations[layers] += 1
        if layers != self._showing:
            self._stalls += layers == 0
            self._switches += self._showing is not None
        self._show(layers)

    def _show(self, layers: int | None) -> None:
        if layers != self._showing:
            self._changes.append((round(self._since, 6), layers))
        self._showing = layers

    def _pass_time(self, until: float) -> None:
        if self._showing is not None:
            self._seconds += until - self._since
        if self._showing == 0:
            self._stall_seconds += until - self._since
        self._since = until

    def quality(self, ended_at: float) -> Quality | None:
        """Sum up a stream whose last generation lasts until then. None if it had none."""
        self._pass_time(max(ended_at, self._since))
        if not (total := self._generations.total()):
            return None
        shares = [
            sum(count for layers, count in self._generations.items() if layers >= least) / total
            for least in range(1, self._layers + 1)
        ]
        return Quality(
            on_time_percent=tuple(100 * share for share in shares),
            mean_layers=sum(shares),
            stalls=self._stalls,
            stall_seconds=round(self._stall_seconds, 6),
            stall_percent=100 * self._stall_seconds / self._seconds
            if self._seconds
            else 100 * (1 - shares[0]),
            switches=self._switches,
            changes=(*self._changes, (round(self._since, 6), None)),
        )


def quality_of_files(
    meter: QualityMeter,
    held: Sequence[Ranges],
    lengths: Sequence[int],
    strides: Sequence[int],
    delivery: Delivery,
    planned: int,
    arrivals: Sequence[Mapping[int, float]] = (),
) -> Quality | None:
    """Nothing is written after its deadline, so the verified bytes are those that were on time."""
    whole = [_whole_generations(*each) for each in zip(held, lengths, strides, strict=True)]
    reached = max([planned, *(layer for layer, ranges in enumerate(held, 1) if ranges)])
    # A layer that has ended is not missing, at a receiver that got some of it.
    ends = [
        -(-length // stride) if ranges or not length else delivery.generations
        for ranges, length, stride in zip(held, lengths, strides, strict=True)
    ]
    for generation in range(delivery.generations):
        layers = 0
        while layers < reached and (generation in whole[layers] or generation >= ends[layers]):
            layers += 1
        times = [each[generation] for each in arrivals[:layers] if generation in each]
        released_at = delivery.release_time(generation)
        meter.add(released_at, layers, max(0.0, max(times) - released_at) if times else None)
    return meter.quality(delivery.release_time(0) + delivery.span if delivery.generations else 0.0)


def quality_of_frames(meter: QualityMeter, video: VideoResult, media: MediaInfo) -> Quality | None:
    """One late generation of H.264 costs every frame up to the next key frame."""
    first, rate = media.first_frame_seconds or 0.0, media.frame_rate or 1.0
    for number, frame in enumerate(video.frames):
        meter.add(first + number / rate, frame.layers)
    return meter.quality(first + len(video.frames) / rate)


def _whole_generations(held: Ranges, length: int, stride: int) -> set[int]:
    found: set[int] = set()
    for start, end in held:
        stop = -(-end // stride) if end == length else end // stride
        found.update(range(-(-start // stride), stop))
    return found
