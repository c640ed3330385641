"""The life of one node's process, under trio: its orders, and the task that moves its packets."""

import os
import pickle
import signal
import socket
from collections import deque

import trio

from .control import Bound, Configure, EndInput, FrameReader, Ready, Start, frame
from .live import loop_for
from .system import take_long_turns
from .udp import UdpSocket

_COARSE_GRAIN = 0.004  # above it, being woken promptly matters less than being left to finish


class Driver:
    def __init__(self, index: int, pipe: socket.socket, udp: UdpSocket) -> None:
        self._index = index
        self._pipe = pipe
        self._reader = FrameReader(pipe)
        self._orders: deque[object] = deque()
        self._udp = udp

    def tell(self, message: object) -> None:
        self._pipe.sendall(frame(self._index, message))

    async def run(self, pid: int) -> None:
        """Serve until told to stop. EOFError means that the orchestrator has gone."""
        self.tell(Bound(pid, self._udp.address))
        order = await self._next_order()
        if not isinstance(order, Configure):
            return
        run = order.config.run
        if (not run.recodes_early or run.grain > _COARSE_GRAIN) and not run.delivery.is_timed:
            take_long_turns(run.crowd)
        watched = os.dup(self._pipe.fileno())  # select takes only low numbers
        loop = loop_for(order)(order, self._udp, watched, self.tell)
        self.tell(Ready())
        start = await self._next_order()
        if not isinstance(start, Start):
            return
        loop.start(start)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(loop.run)
            with trio.move_on_after(max(0.0, loop.real_seconds_to(order.config.killed_at))) as life:
                while isinstance(await self._next_order(), EndInput):
                    loop.end_input()
            nursery.cancel_scope.cancel()
        self.tell(loop.final())
        if life.cancelled_caught:  # its neighbours are told nothing
            os.kill(pid, signal.SIGKILL)

    async def _next_order(self) -> object:
        while not self._orders:
            await trio.lowlevel.wait_readable(self._pipe)
            self._orders.extend(pickle.loads(data) for _, data in self._reader.read())
        return self._orders.popleft()
