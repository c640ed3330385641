"""Nodes joined in one process, on simulated time.

Time stands still while a node works, and then jumps to the next arrival or deadline, so the times
are the network's alone and the seed fixes them all. All that reaches a node at one instant is
handed over before it is asked to transmit.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from heapq import heappop, heappush
from itertools import count

from ..config import Address, RunConfig
from ..endpoints.endpoint import Clock, Endpoint
from ..transport.credit import SocketBuffer
from ..wire import Burst
from .control import Configure
from .extension import stopwatch
from .station import Station

BUFFER_BYTES = 8 << 20  # what Linux grants a node's socket, where it is allowed to
_HOP_SECONDS = 1e-6  # so that an effect comes after its cause, even on an ideal link
_FIRST_PORT = 49_152

Opener = Callable[[Configure, RunConfig, Clock], Endpoint]
Tap = Callable[[Address, Burst], Burst]  # sees each burst and its sender, and may change the burst


def addresses(nodes: int) -> list[Address]:
    return [("127.0.0.1", _FIRST_PORT + index) for index in range(nodes)]


class VirtualNetwork:
    """Simulates nodes, known by their index. Their orders must be made for `addresses`."""

    def __init__(
        self, orders: Sequence[Configure], opener: Opener, buffer_bytes: int = BUFFER_BYTES
    ) -> None:
        self.now = 0.0
        buffer = SocketBuffer(buffer_bytes, keeps_bursts=True)

        def opened(order: Configure, run: RunConfig) -> Endpoint:
            return opener(order, run, lambda: self.now)

        self.stations = [Station(order, buffer, partial(opened, order)) for order in orders]
        self.tap: Tap | None = None
        self.unfinished = set(range(len(orders)))
        self.nanoseconds = [0] * len(orders)  # of processor time
        self._addresses = addresses(len(orders))
        self._killed_at = [order.killed_at for order in orders]
        self._timers = [math.inf] * len(orders)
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
        events, stations = self._events, self.stations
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
                self._serve(node, stations[node], arrivals, now)
                ended = stopwatch()
                self.nanoseconds[node] += ended - began
                began = ended

    def _serve(
        self, node: int, station: Station, arrivals: list[tuple[int, Burst]], now: float
    ) -> None:
        for sender, burst in arrivals:
            address = self._addresses[sender]
            _, data, size, _ = self.tap(address, burst) if self.tap else burst
            if data:
                station.node.receive(memoryview(data), size, address, now)
        killed_at = self._killed_at[node]
        for burst in station.transmit(now):
            (_, port), data, _, due = burst
            if due < killed_at:  # a real node would still be holding it
                if type(data) is not bytes:
                    burst = burst._replace(data=bytes(data))
                event = due + _HOP_SECONDS, next(self._order), port - _FIRST_PORT, node, burst
                heappush(self._events, event)
        if station.deadline < self._timers[node]:
            self.wake(node, max(station.deadline, now + _HOP_SECONDS))
        if now < station.earliest_end:
            return
        if station.is_finished(now):
            self.unfinished.discard(node)
        else:
            self.unfinished.add(node)
