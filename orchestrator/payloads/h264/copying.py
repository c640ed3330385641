"""Puts H.264 frames into an MP4 file as they are, since few players open a bare stream."""

import io
import re
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer

_TICK = Fraction(1, 90_000)
_KEY_SLICE = re.compile(rb"\0\0\x01[\x25\x45\x65]")


class StreamCopy:
    """The first frame must be a key frame. Without any, there is no file."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._container: OutputContainer | None = None
        self._next_tick = 0

    def add(self, data: bytes, start: Fraction, seconds: Fraction) -> None:
        if self._container is None:
            self._container = av.open(str(self._file), "w")
            with av.open(io.BytesIO(data), "r", format="h264") as first:
                self._container.add_stream_from_template(first.streams.video[0]).time_base = _TICK
        packet = av.Packet(len(data))
        packet.update(data)
        packet.stream, packet.time_base = self._container.streams[0], _TICK
        packet.pts = packet.dts = tick = max(self._next_tick, round(start / _TICK))
        packet.duration = max(1, round(seconds / _TICK))
        packet.is_keyframe = bool(_KEY_SLICE.search(data))
        self._next_tick = tick + 1
        self._container.mux(packet)

    def close(self) -> None:
        if self._container is not None:
            self._container.close()
