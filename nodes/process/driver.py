"""The life of one node's process: the trio loop that owns its socket, pipe and clock."""

import os
import pickle
import select
import signal
import socket
import time
from collections import deque

import trio

from ..core import NodeCore
from .capture import Capture
from .control import (
    HEARTBEAT_SECONDS,
    Bound,
    Configure,
    Final,
    FrameReader,
    Ready,
    Start,
    Status,
    frame,
)
from .storage import FileStore
from .system import measure_usage, take_long_turns
from .udp import UdpSocket

# trio's timers fire up to a millisecond late, which would add to each emulated delay. So a node
# with such links wakes early, and sleeps the rest in select, which counts microseconds.
_EPOLL_ROUNDING = 0.0012
_SHORTEST_SLEEP = 0.0004  # or a fast paced link would wake its node for every packet


class Driver:
    def __init__(self, index: int, pipe: socket.socket, udp: UdpSocket) -> None:
        self._index = index
        self._pipe = pipe
        self._reader = FrameReader(pipe)
        self._orders: deque[object] = deque()
        self._udp = udp
        self._origin = 0.0
        self._is_timed = False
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
        self._is_timed = any(end.impairments.round_trip for end in config.links)
        if not config.run.delivery.is_timed and all(
            end.impairments.is_ideal for end in config.links
        ):
            take_long_turns(config.run.crowd)
        self._heartbeat_slack = config.run.lull / 2  # so that it seldom needs its own wake-up
        store = FileStore(order.files, order.lengths, config.run, self._now)
        if order.capture and order.indices:
            self._capture = Capture(order.capture, self._udp.address, order.indices)
        core = NodeCore(config, store, time.thread_time_ns, self._udp.buffer_bytes, 0.0)
        self.tell(Ready())
        start = await self._next_order()
        if not isinstance(start, Start):
            return
        self._origin = time.monotonic() - (time.time() - start.origin)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._move_packets, core)
            with trio.move_on_after(max(0.0, config.killed_at - self._now())) as lifetime:
                await self._next_order()
            nursery.cancel_scope.cancel()
        report = core.report()
        store.finish(report.epochs[-1].layers)
        process, progress = measure_usage(self._udp.os_drops()), store.progress
        self.tell(Final(report, process, store.claims(), progress.curve(), progress.arrivals))
        if lifetime.cancelled_caught:  # its neighbours are told nothing
            os.kill(pid, signal.SIGKILL)

    async def _next_order(self) -> object:
        while not self._orders:
            await trio.lowlevel.wait_readable(self._pipe)
            self._orders.extend(pickle.loads(data) for _, data in self._reader.read())
        return self._orders.popleft()

    def _now(self) -> float:
        return time.monotonic() - self._origin

    async def _move_packets(self, core: NodeCore) -> None:
        udp, was_finished = self._udp, False
        while True:
            for data, size, sender in udp.drain():
                core.receive(data, size, sender, self._beat(core))
            for burst in core.transmit(self._beat(core)):
                if self._capture:
                    self._capture.record(burst)
                udp.send(burst)
                self._beat(core)
            if core.is_finished != was_finished:
                was_finished = not was_finished
                self._next_heartbeat = 0.0
            self._beat(core)
            await self._sleep_until(
                min(core.deadline, self._next_heartbeat + self._heartbeat_slack)
            )

    async def _sleep_until(self, deadline: float) -> None:
        """Or until a datagram arrives."""
        early = _EPOLL_ROUNDING if self._is_timed else 0.0
        with trio.move_on_after(max(0.0, deadline - self._now() - early)):
            await trio.lowlevel.wait_readable(self._udp)
            return
        if self._is_timed and (rest := deadline - self._now()) > 0:
            select.select((self._udp,), (), (), max(rest, _SHORTEST_SLEEP))

    def _beat(self, core: NodeCore) -> float:
        """Return the time, and send a heartbeat if one is due: a busy node is not a frozen one."""
        now = time.monotonic() - self._origin
        if now >= self._next_heartbeat:
            self._next_heartbeat = now + HEARTBEAT_SECONDS
            self.tell(
                Status(core.is_finished, core.fraction_done, core.progress, core.dead_links(now))
            )
        return now
