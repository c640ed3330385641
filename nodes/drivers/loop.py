"""The loop that moves a node's packets between its socket and its station.

It is plain synchronous code, in a thread that trio owns. With the same loop waiting in trio, the
nodes of `random-25 --rate 10Mbit --delay 5ms --loss 5%` took 23% more processor time. Trio's timers
also round up to a millisecond, which is a packet's time at that rate.

The station sees only the run's clock, which may be slowed. Heartbeats keep to real time, so that a
dead node is noticed as soon on any clock. The loop also measures how late it acts, since on a
machine that cannot keep up that lateness becomes part of every time in the result.
"""

import os
import select
import sys
import time
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count

from ..config import Address
from ..endpoints.open_files import OpenFiles
from ..report import Lateness
from ..wire import Burst
from .capture import Capture
from .control import HEARTBEAT_SECONDS, Configure, Start
from .extension import reserve
from .station import Station, open_endpoint
from .system import measure_usage, take_long_turns
from .udp import UdpSocket

_SHORTEST_SLEEP = 0.0001  # as a wake-up costs about half of that
_SHORTEST_REST = 0.001  # below it, too few packets gather to be worth the delay
_SMALL_BURST = 8192  # bytes, which cost less to copy than to send alone
_COARSE_GRAIN = 0.004  # above it, being woken promptly matters less than being left to finish


class Loop:
    """Runs one node in real time. Another thread may call `end_input` and `stop`."""

    def __init__(self, order: Configure, udp: UdpSocket, tell: Callable[[object], None]) -> None:
        self._order, self._udp, self._tell = order, udp, tell
        self._origin = self._started_at = 0.0
        self._slowdown = 1.0
        self._alarm, self._bell = os.pipe()
        self._watched = udp.fileno(), self._alarm
        self._is_stopped = self._is_input_ended = False
        self._next_heartbeat = 0.0
        self._held: list[tuple[float, int, Burst]] = []  # a heap of those that are not yet due
        self._numbers = count()
        self._lateness = Lateness()
        run = order.run
        # A file on links with no rate has no times of the network's.
        self._is_measured = run.recodes_early or run.delivery.is_timed
        if self._is_measured and sys.platform == "linux":
            udp.inbox.keep_stamps()
        self._heartbeat_slack = run.longest_ack_delay / 2  # so it seldom needs its own wake-up
        self._capture = None
        if order.capture and order.indices:
            self._capture = Capture(order.capture, order.indices)
        self._station = Station(
            order,
            udp.buffer(run.max_datagram),
            lambda own: open_endpoint(order, own, self._now, OpenFiles(reserve)),
        )

    def end_input(self) -> None:
        self._is_input_ended = True
        os.write(self._bell, b"!")

    def stop(self) -> None:
        self._is_stopped = True
        os.write(self._bell, b"!")

    def _now(self) -> float:
        return (time.monotonic() - self._origin) / self._slowdown

    def run(self, start: Start) -> bool:
        """Run until stopped or killed by an event, then report. Return whether it was killed."""
        run, station, killed_at = self._order.run, self._station, self._order.killed_at
        if (not run.recodes_early or run.grain > _COARSE_GRAIN) and not run.delivery.is_timed:
            take_long_turns(run.crowd)
        self._started_at, self._slowdown = start.origin, start.slowdown
        self._origin = time.monotonic() - (time.time() - start.origin)
        was_finished = is_called = False
        while not self._is_stopped and (now := self._beat()) < killed_at:
            if self._held:
                self._send_due()
            if self._hear() or is_called or now >= station.deadline:
                self._speak()
                if self._held:
                    self._send_due()
                if station.is_finished(now := self._now()) != was_finished:
                    was_finished, self._next_heartbeat = not was_finished, 0.0
                    continue
            if (rest := station.rest) > _SHORTEST_REST and station.deadline > now:
                time.sleep(rest)
            is_called = self._sleep(min(station.deadline, killed_at))
        usage = measure_usage(self._udp.os_drops(), self._lateness)
        self._tell(station.endpoint.close(station.node, usage, self._beat))
        return not self._is_stopped

    def _sleep(self, until: float) -> bool:
        """Sleep until `until` or any input. Return whether the endpoint has work to do."""
        if self._held and self._held[0][0] < until:
            until = self._held[0][0]
        heartbeat = self._next_heartbeat + self._heartbeat_slack
        seconds = min(self._origin + until * self._slowdown, heartbeat) - time.monotonic()
        timeout = max(seconds, _SHORTEST_SLEEP) if seconds > 0 else 0.0
        endpoint = self._station.endpoint
        readable = (*self._watched, *endpoint.readable)
        ready, writable, _ = select.select(readable, endpoint.writable, (), timeout)
        if self._alarm in ready:
            os.read(self._alarm, 1)
            if self._is_input_ended:
                endpoint.end_input()
        return bool(writable) or any(each != self._watched[0] for each in ready)

    def _hear(self) -> bool:
        has_heard, inbox = False, self._udp.inbox
        for data, size, sender in inbox.drain():
            self._station.node.receive(data, size, sender, self._beat())
            has_heard = True
        if has_heard and inbox.oldest_at:
            self._lateness.hearing.add(max(0.0, time.time() - inbox.oldest_at) / self._slowdown)
        return has_heard

    def _speak(self) -> None:
        now = self._beat()
        if 0 < self._station.deadline <= now:
            self._lateness.waking.add(now - self._station.deadline)
        for burst in self._station.transmit(now):
            if type(burst.data) is bytes:
                heappush(self._held, (burst.due, next(self._numbers), burst))
            elif self._is_measured or self._capture:
                self._send(burst, self._beat())
            else:
                self._udp.send(burst)
                if time.monotonic() >= self._next_heartbeat:
                    self._beat()

    def _send_due(self) -> None:
        held, now = self._held, self._now()
        small: dict[Address, list[Burst]] = {}  # of one size, to go in one system call
        while held and held[0][0] <= now:
            burst = heappop(held)[2]
            waiting = small.get(burst.peer)
            if waiting and (waiting[0].size != burst.size or len(burst.data) > _SMALL_BURST):
                self._send_joined(small.pop(burst.peer), now)
            if len(burst.data) > _SMALL_BURST:
                self._send(burst, now := self._now())
            else:
                small.setdefault(burst.peer, []).append(burst)
        for waiting in small.values():
            self._send_joined(waiting, now)

    def _send_joined(self, bursts: list[Burst], now: float) -> None:
        burst = bursts[0]
        if len(bursts) > 1:
            burst = burst.with_data(b"".join([each.data for each in bursts]))
        self._send(burst, now)

    def _send(self, burst: Burst, now: float) -> None:
        if self._capture:
            self._capture.record(self._udp.address, burst, self._started_at + now)
        self._udp.send(burst)
        self._lateness.sending.add(now - burst.due)

    def _beat(self) -> float:
        """Return the time, and send a heartbeat if one is due: a busy node is not a frozen one."""
        real = time.monotonic()
        now = (real - self._origin) / self._slowdown
        if real >= self._next_heartbeat:
            self._next_heartbeat = real + HEARTBEAT_SECONDS
            self._tell(self._station.status(now))
        return now
