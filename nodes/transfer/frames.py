"""The buffer in which one outflow's bursts are built."""

import numpy as np

from .. import wire
from ..coding.interface import Rows

# Linux takes at most this much in one segmented send.
_BURST_BYTES = 65_000
_BURST_DATAGRAMS = 64


def burst_buffer(largest_datagram: int) -> Rows:
    """One for all of a node's outflows, so that it stays in the cache."""
    return np.empty(max(_BURST_BYTES, largest_datagram), np.uint8)


class Frames:
    def __init__(self, key: bytes, size: int, buffer: Rows) -> None:
        self.key = key
        self.size = size
        self.most = max(1, min(_BURST_DATAGRAMS, _BURST_BYTES // size))
        self._buffer = buffer
        self._views: dict[int, tuple[memoryview, Rows, Rows]] = {}

    def views(self, count: int) -> tuple[memoryview, Rows, Rows]:
        """`count` datagrams as plain bytes, as rows, and as the rows' bodies."""
        views = self._views.get(count)
        if views is None:
            data = self._buffer[: count * self.size]
            rows = data.reshape(count, self.size)
            bodies = rows[:, wire.DATA_HEADER.size : -wire.CHECK_SIZE]
            views = self._views[count] = data.data, rows, bodies
        return views
