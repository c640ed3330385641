"""Frames of uneven size, in generations of one size that leave at a steady rate.

The layer is one queue of bytes. A frame joins it at its own time, and each generation takes from
its head. So a key frame spreads over several generations, and the frames behind it wait. Where the
queue runs empty, the generation is filled with zeros, which an H.264 byte stream allows.

Where each frame lies is noted here, and tells a receiver which of its own bytes to read.
"""

import math
from array import array
from fractions import Fraction
from typing import BinaryIO


class Spool:
    def __init__(self, stride: int, interval: Fraction, frame_rate: Fraction) -> None:
        """A generation takes `stride` bytes, every `interval` seconds."""
        self.stride = stride
        self.generations = 0
        self.longest_wait = Fraction(0)  # from a frame's time to the release of its last byte
        self._interval, self._frame_rate = interval, frame_rate
        self._starts, self._ends = array("q"), array("q")

    def add(self, file: BinaryIO, data: bytes) -> None:
        """Write the next frame."""
        own_time = len(self._starts) / self._frame_rate
        earliest = math.ceil(own_time / self._interval) * self.stride
        start = file.seek(max(earliest, self._ends[-1] if self._ends else 0))
        self._starts.append(start)
        self._ends.append(start + file.write(data))
        self.generations = -(-self._ends[-1] // self.stride)
        wait = (self.generations - 1) * self._interval - own_time
        self.longest_wait = max(self.longest_wait, wait)

    def carriers(self, frame: int) -> range:
        return range(self._starts[frame] // self.stride, -(-self._ends[frame] // self.stride))

    def read(self, file: BinaryIO, frame: int) -> bytes:
        file.seek(self._starts[frame])
        return file.read(self._ends[frame] - self._starts[frame])
