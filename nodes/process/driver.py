"""The life of one node's process: the trio loop that owns its socket, pipe and clock.

The core sees only the run's clock, which may be slowed. Heartbeats keep to real time, so that a
dead node is noticed as soon on any clock. The driver also measures how late it acts, since on a
machine that cannot keep up that lateness becomes part of every time in the result.
"""

import os
import pickle
import select
import signal
import socket
import time
from collections import deque
from heapq import heappop, heappush
from itertools import count

import trio

from ..config import Address
from ..copies import Core, core_for
from ..link.port import Burst
from ..report import Lateness
from .capture import Capture
from .control import (
    HEARTBEAT_SECONDS,
    Bound,
    Configure,
    FrameReader,
    Ready,
    Start,
    Status,
    frame,
)
from .storage import FileStore, OpenFiles
from .system import measure_usage, take_long_turns
from .udp import UdpSocket

# A wake-up through trio costs three times one through select, and its timers fire up to a
# millisecond late. So a node sleeps in select, and gives trio a turn when an order comes or this
# often. It then waits in trio, wakes early, and sleeps the rest in select.
_LONGEST_TURN = 0.5
_EPOLL_ROUNDING = 0.0012
_SHORTEST_SLEEP = 0.0001
_SHORTEST_REST = 0.001
_COARSE_GRAIN = 0.004  # above it, being woken promptly matters less than being left to finish
_SMALL_BURST = 8192  # bytes, which cost less to copy than to send alone


class Driver:
    def __init__(self, index: int, pipe: socket.socket, udp: UdpSocket) -> None:
        self._index = index
        self._pipe = pipe
        self._reader = FrameReader(pipe)
        self._orders: deque[object] = deque()
        self._udp = udp
        self._origin = self._started_at = 0.0
        self._slowdown = 1.0
        self._watched = udp.fileno(), os.dup(pipe.fileno())  # select takes only low numbers
        self._next_checkpoint = self._killed_at = 0.0
        self._held: list[tuple[float, int, Burst]] = []  # a heap of those that are not yet due
        self._order = count()
        self._lateness = Lateness()
        self._is_measured = False  # a file on links with no rate has no times of the network's
        self._capture: Capture | None = None
        self._next_heartbeat = self._heartbeat_slack = 0.0

    def tell(self, message: object) -> None:
        self._pipe.sendall(frame(self._index, message))

    async def run(self, pid: int) -> None:
        """Serve until told to stop. EOFError means that the orchestrator has gone."""
        self.tell(Bound(pid, self._udp.address))
        order = await self._next_order()
        if not isinstance(order, Configure):
            return
        config = order.config
        self._killed_at = config.killed_at
        self._is_measured = config.run.recodes_early or config.run.delivery.is_timed
        if self._is_measured:
            self._udp.keep_stamps()
        is_coarse = not config.run.recodes_early or config.run.grain > _COARSE_GRAIN
        if is_coarse and not config.run.delivery.is_timed:
            take_long_turns(config.run.crowd)
        self._heartbeat_slack = config.run.lull / 2  # so that it seldom needs its own wake-up
        store = FileStore(order.files, order.lengths, config.run, self._now, OpenFiles())
        if order.capture and order.indices:
            self._capture = Capture(order.capture, order.indices)
        core = core_for(config, store, time.thread_time_ns, self._udp.buffer_bytes, 0.0)
        self.tell(Ready())
        start = await self._next_order()
        if not isinstance(start, Start):
            return
        self._started_at, self._slowdown = start.origin, start.slowdown
        self._origin = time.monotonic() - (time.time() - start.origin)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._move_packets, core)
            with trio.move_on_after(max(0.0, self._real_seconds_to(config.killed_at))) as lifetime:
                await self._next_order()
            nursery.cancel_scope.cancel()
        self.tell(store.final(core.report(), measure_usage(self._udp.os_drops(), self._lateness)))
        if lifetime.cancelled_caught:  # its neighbours are told nothing
            os.kill(pid, signal.SIGKILL)

    async def _next_order(self) -> object:
        while not self._orders:
            await trio.lowlevel.wait_readable(self._pipe)
            self._orders.extend(pickle.loads(data) for _, data in self._reader.read())
        return self._orders.popleft()

    def _now(self) -> float:
        return (time.monotonic() - self._origin) / self._slowdown

    def _real_seconds_to(self, time_of_run: float) -> float:
        return self._origin + time_of_run * self._slowdown - time.monotonic()

    async def _move_packets(self, core: Core) -> None:
        was_finished = False
        while True:
            if self._held:
                self._send_due()
            if self._hear(core) or self._now() >= core.deadline:
                self._speak(core)
                if self._held:
                    self._send_due()
            if core.is_finished != was_finished:
                was_finished = not was_finished
                self._next_heartbeat = 0.0
            self._beat(core)
            if (rest := core.rest) > _SHORTEST_REST and core.deadline > self._now():
                time.sleep(rest)
            deadline = min(core.deadline, self._held[0][0]) if self._held else core.deadline
            heartbeat = self._next_heartbeat + self._heartbeat_slack - time.monotonic()
            await self._sleep(min(self._real_seconds_to(deadline), heartbeat))

    def _hear(self, core: Core) -> bool:
        has_heard = False
        for data, size, sender in self._udp.drain():
            core.receive(data, size, sender, self._beat(core))
            has_heard = True
        if has_heard and self._udp.oldest_at:
            self._lateness.hearing.add(max(0.0, time.time() - self._udp.oldest_at) / self._slowdown)
        return has_heard

    def _speak(self, core: Core) -> None:
        now = self._beat(core)
        if 0 < core.deadline <= now:
            self._lateness.waking.add(now - core.deadline)
        for burst in core.transmit(now):
            if isinstance(burst.data, bytes):
                heappush(self._held, (burst.due, next(self._order), burst))
            elif self._is_measured or self._capture:
                self._send(burst, self._beat(core))
            else:
                self._udp.send(burst)
                self._beat(core)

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
            burst = burst._replace(data=b"".join([each.data for each in bursts]))
        self._send(burst, now)

    def _send(self, burst: Burst, now: float) -> None:
        if self._capture:
            self._capture.record(self._udp.address, burst, self._started_at + now)
        self._udp.send(burst)
        self._lateness.sending.add(now - burst.due)

    async def _sleep(self, seconds: float) -> None:
        """Or until a datagram arrives."""
        began = time.monotonic()
        if began < self._next_checkpoint:
            wait = min(seconds, self._next_checkpoint - began)
            if wait <= 0:
                return
            ready = select.select(self._watched, (), (), max(wait, _SHORTEST_SLEEP))[0]
            if self._watched[1] in ready:
                self._next_checkpoint = 0.0
                return await trio.lowlevel.checkpoint()
            if ready or wait == seconds:
                return
        with trio.move_on_after(max(0.0, began + seconds - time.monotonic() - _EPOLL_ROUNDING)):
            await trio.lowlevel.wait_readable(self._udp)
        turn = min(_LONGEST_TURN, self._real_seconds_to(self._killed_at))
        self._next_checkpoint = time.monotonic() + max(turn, _EPOLL_ROUNDING)

    def _beat(self, core: Core) -> float:
        """Return the time, and send a heartbeat if one is due: a busy node is not a frozen one."""
        real = time.monotonic()
        now = (real - self._origin) / self._slowdown
        if real >= self._next_heartbeat:
            self._next_heartbeat = real + HEARTBEAT_SECONDS
            self.tell(
                Status(core.is_finished, core.fraction_done, core.progress, core.dead_links(now))
            )
        return now
