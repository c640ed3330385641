"""Nodes joined in one process, on simulated time.

Time stands still while a node works, and then jumps to the next arrival or deadline, so the times
are the network's alone and the seed fixes them all. All that reaches a node at one instant is
handed over before it is asked to transmit.

The node with the earliest event takes a turn. Nothing that another has yet to send can reach it
sooner than the least delay of any link, so in one turn it runs that far ahead, while its state is
in the processor's cache. Each event still has its own time, so nodes that share no state notice
nothing.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from heapq import heappop, heappush
from typing import Final

from ..config import Address, RunConfig
from ..endpoints.endpoint import Clock, Endpoint
from ..transport.credit import SocketBuffer
from ..wire import Burst
from .control import Configure
from .extension import stopwatch
from .station import Station

BUFFER_BYTES: Final = 8 << 20  # what Linux grants a node's socket, where it is allowed to
_HOP_SECONDS: Final = 1e-6  # so that an effect comes after its cause, even on an ideal link
_FIRST_PORT: Final = 49_152

Opener = Callable[[Configure, RunConfig, Clock], Endpoint]
Tap = Callable[[Address, Burst], Burst]  # sees each burst and its sender, and may change the burst
_Arrival = tuple[float, int, int, Burst]  # its time, its sender, and its place among the sender's


def addresses(nodes: int) -> list[Address]:
    return [("127.0.0.1", _FIRST_PORT + index) for index in range(nodes)]


class _Seat:
    """Holds one node's station, and all that is on its way to it."""

    def __init__(self, index: int, station: Station, killed_at: float) -> None:
        self.index, self.station, self.killed_at = index, station, killed_at
        self.arrivals: list[_Arrival] = []  # a heap
        self.timer = 0.0
        self.turn = math.inf  # the time of its entry among the turns; any others are stale
        self.sent = 0  # bursts

    def next_event(self) -> float:
        soonest = min(self.timer, self.killed_at)
        return min(soonest, self.arrivals[0][0]) if self.arrivals else soonest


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
        self._seats = [_Seat(n, self.stations[n], each.killed_at) for n, each in enumerate(orders)]
        self._turns: list[tuple[float, int]] = []  # a heap of times and nodes
        self._least_delay = min(station.least_delay for station in self.stations)
        self._earliest_end = min(station.earliest_end for station in self.stations)
        for seat in self._seats:
            self._book_turn(seat, 0.0)

    def wake(self, node: int, when: float) -> None:
        seat = self._seats[node]
        seat.timer = min(seat.timer, when)
        self._book_turn(seat, when)

    def _book_turn(self, seat: _Seat, when: float) -> None:
        if when < seat.turn:
            seat.turn = when
            heappush(self._turns, (when, seat.index))

    def run(self, until: float, stops_when_finished: bool = True) -> None:
        turns, latest, began = self._turns, self.now, stopwatch()
        # A tap must see the bursts in order, and no node may run on after the last has finished.
        farthest = 0.0 if self.tap else min(until, self._earliest_end)
        while turns and turns[0][0] <= until and (self.unfinished or not stops_when_finished):
            start, node = heappop(turns)
            seat = self._seats[node]
            if start == seat.turn:
                self._take_turn(seat, max(start, min(start + self._least_delay, farthest)))
                latest, ended = max(latest, self.now), stopwatch()
                self.nanoseconds[node] += ended - began
                began = ended
        self.now = latest

    def _take_turn(self, seat: _Seat, horizon: float) -> None:
        arrivals = seat.arrivals
        while (now := seat.next_event()) <= horizon:
            self.now = now
            if now >= seat.killed_at:
                self.unfinished.discard(seat.index)
                seat.turn = -math.inf  # so that it never has another
                return
            while arrivals and arrivals[0][0] == now:
                _, sender, _, burst = heappop(arrivals)
                self._hand_over(burst, self._addresses[sender], seat, now)
            if seat.timer == now:
                seat.timer = math.inf
            self._serve(seat, now)
        seat.turn = math.inf
        self._book_turn(seat, now)

    def _hand_over(self, burst: Burst, sender: Address, seat: _Seat, now: float) -> None:
        if self.tap:
            burst = self.tap(sender, burst)
        if burst.data:
            seat.station.node.receive(burst.data, burst.size, sender, now)

    def _serve(self, seat: _Seat, now: float) -> None:
        station = seat.station
        for burst in station.transmit(now):
            if burst.due < seat.killed_at:  # a real node would still be holding it
                self._carry(burst, seat, self._seats[burst.peer[1] - _FIRST_PORT])
        if station.deadline < seat.timer:
            seat.timer = min(seat.timer, max(station.deadline, now + _HOP_SECONDS))
        if now < station.earliest_end:
            return
        if station.is_finished(now):
            self.unfinished.discard(seat.index)
        else:
            self.unfinished.add(seat.index)

    def _carry(self, burst: Burst, sender: _Seat, receiver: _Seat) -> None:
        if (when := burst.due + _HOP_SECONDS) >= receiver.killed_at:
            return
        if not isinstance(burst.data, bytes):
            burst = burst.with_data(bytes(burst.data))
        sender.sent += 1
        heappush(receiver.arrivals, (when, sender.index, sender.sent, burst))
        self._book_turn(receiver, when)
