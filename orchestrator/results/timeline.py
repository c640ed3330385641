"""What each receiver had of each generation of a stream, or of each frame of a video."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Iterator

from ..records import Json


class Played:
    """One receiver's generations in order. A live stream may have millions, so they are packed."""

    def __init__(self) -> None:
        self._numbers, self._layers = array("I"), array("B")
        self._seconds, self._latencies = array("d"), array("d")

    def add(self, generation: int, released_at: float, layers: int, latency: float | None) -> None:
        self._numbers.append(generation)
        self._seconds.append(released_at)
        self._layers.append(layers)
        self._latencies.append(math.nan if latency is None else latency)

    def __iter__(self) -> Iterator[tuple[int, float, int, float | None]]:
        latencies = (None if math.isnan(each) else each for each in self._latencies)
        return zip(self._numbers, self._seconds, self._layers, latencies, strict=True)


def frames_seen(run: Json, name: str) -> Iterator[tuple[float, Json, bool]]:
    """Each frame of a video, with its time and whether the node was a receiver then."""
    video, media = run["receivers"][name].get("video"), run.get("media") or {}
    phases = run.get("phases") or [{"at": 0.0, "receivers": [name]}]
    starts = [phase["at"] for phase in phases]
    for number, frame in enumerate(video["frames"] if video and media.get("frame_rate") else ()):
        at = (media.get("first_frame_seconds") or 0.0) + number / media["frame_rate"]
        yield at, frame, name in phases[bisect_right(starts, at) - 1]["receivers"]


def timeline_rows(run: Json, name: str, played: Played | None) -> Iterator[dict[str, object]]:
    for number, (at, frame, is_watched) in enumerate(frames_seen(run, name)):
        if is_watched:
            figures = frame["layers"], frame["latency_seconds"], frame["psnr_db"]
            yield _row(name, "frame", number, at, *figures)
    for generation in played if played and not run["receivers"][name]["video"] else ():
        yield _row(name, "generation", *generation, None)


def _row(
    name: str,
    kind: str,
    number: int,
    at: float,
    layers: int,
    latency: float | None,
    psnr: float | None,
) -> dict[str, object]:
    return {
        "receiver": name,
        "kind": kind,
        "number": number,
        "time_seconds": round(at, 6),
        "layers": layers,
        "latency_seconds": latency and round(latency, 7),
        "psnr_db": psnr,
    }
