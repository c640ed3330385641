"""Node cores joined in one process, on simulated time.

It is a second driver for the same cores. Time stands still while a core works, and then jumps to
the next arrival or deadline, so the times are the network's alone and the seed fixes them all. All
that reaches a node at one instant is handed over before it is asked to transmit.
"""

import math
from collections.abc import Callable, Sequence
from heapq import heappop, heappush
from itertools import count

from .config import Address, NodeConfig
from .copies import Core, core_for
from .link.port import Burst
from .link.room import Room
from .report import Stopwatch
from .transfer.coder import Store

BUFFER_BYTES = 8 << 20  # what Linux grants a node's socket, where it is allowed to
_HOP_SECONDS = 1e-6  # so that an effect comes after its cause, even on an ideal link
_FIRST_PORT = 49_152

Tap = Callable[[Address, Burst], Burst]  # sees each burst and its sender, and may change the burst


def addresses(nodes: int) -> list[Address]:
    return [("127.0.0.1", _FIRST_PORT + index) for index in range(nodes)]


class VirtualNetwork:
    """The configs must be made for `addresses`. Nodes go by their index."""

    def __init__(
        self,
        configs: Sequence[NodeConfig],
        stores: Sequence[Store],
        stopwatch: Stopwatch,
        buffer_bytes: int = BUFFER_BYTES,
    ) -> None:
        room = Room(buffer_bytes, keeps_bursts=True)
        self.cores = [
            core_for(config, store, stopwatch, room, 0.0)
            for config, store in zip(configs, stores, strict=True)
        ]
        self.now = 0.0
        self.tap: Tap | None = None
        self.unfinished = set(range(len(configs)))
        self.nanoseconds = [0] * len(configs)  # of processor time
        self._stopwatch = stopwatch
        self._addresses = addresses(len(configs))
        self._killed_at = [config.killed_at for config in configs]
        self._timers = [math.inf] * len(configs)
        self._order = count()
        self._events: list[tuple[float, int, int, int, Burst | None]] = []  # to and from a node
        for node, killed_at in enumerate(self._killed_at):
            self.wake(node, 0.0)
            heappush(self._events, (killed_at, next(self._order), node, node, None))

    def wake(self, node: int, when: float) -> None:
        if when < self._timers[node]:
            self._timers[node] = when
            heappush(self._events, (when, next(self._order), node, node, None))

    def run(self, until: float, stops_when_finished: bool = True) -> None:
        events, cores, stopwatch = self._events, self.cores, self._stopwatch
        began = stopwatch()
        while events[0][0] <= until and (self.unfinished or not stops_when_finished):
            now = self.now = events[0][0]
            touched: dict[int, list[tuple[int, Burst]]] = {}
            while events[0][0] == now:
                _, _, node, sender, burst = heappop(events)
                if now >= self._killed_at[node]:
                    self.unfinished.discard(node)
                elif burst:
                    touched.setdefault(node, []).append((sender, burst))
                elif self._timers[node] == now:
                    self._timers[node] = math.inf
                    touched.setdefault(node, [])
            for node, arrivals in touched.items():
                self._serve(node, cores[node], arrivals, now)
                ended = stopwatch()
                self.nanoseconds[node] += ended - began
                began = ended

    def _serve(self, node: int, core: Core, arrivals: list[tuple[int, Burst]], now: float) -> None:
        for sender, burst in arrivals:
            if self.tap:
                burst = self.tap(self._addresses[sender], burst)
            if burst.data:
                core.receive(memoryview(burst.data), burst.size, self._addresses[sender], now)
        for burst in core.transmit(now):
            if burst.due < self._killed_at[node]:  # a real node would still be holding it
                kept = (
                    burst if type(burst.data) is bytes else burst._replace(data=bytes(burst.data))
                )
                peer = burst.peer[1] - _FIRST_PORT
                heappush(
                    self._events, (burst.due + _HOP_SECONDS, next(self._order), peer, node, kept)
                )
        self.wake(node, max(core.deadline, now + _HOP_SECONDS))
        if core.is_finished:
            self.unfinished.discard(node)
        else:
            self.unfinished.add(node)
