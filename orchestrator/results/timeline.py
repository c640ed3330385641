"""What each receiver had of each generation of a stream, or of each frame of a video."""

import math
from array import array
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


def timeline_rows(run: Json, name: str, played: Played | None) -> Iterator[dict[str, object]]:
    video = run["receivers"][name]["video"]
    frames = video["frames"] if video else ()
    for number, frame in enumerate(frames):
        at = run["media"]["first_frame_seconds"] + number / run["media"]["frame_rate"]
        yield _row(
            name, "frame", number, at, frame["layers"], frame["latency_seconds"], frame["psnr_db"]
        )
    for generation in played if played and not video else ():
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
