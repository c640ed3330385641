"""The pipes, ports and files at which live layers enter and leave. None of them ever blocks."""

import errno
import os
import socket
from collections import deque
from collections.abc import Iterator
from typing import Any

from ..live.tally import Count, Meter
from .control import Inlet, Outlet
from .files import StorageError
from .udp import drops_of

_LARGEST_READ = 0xFFFF
_READS_IN_A_ROW = 256
_MOST_UNREAD = 8 << 20  # bytes that wait for one sink's reader
_BOOKKEEPING = 64  # bytes, for each piece that waits
_PIECE = 1316  # of a pipe, in a datagram: seven MPEG-TS packets, which also fit any usual path


class Input:
    def __init__(self, inlet: Inlet) -> None:
        self._descriptor = inlet.descriptor
        self._socket = socket.socket(fileno=inlet.descriptor) if inlet.has_datagrams else None
        self.has_ended = False

    def fileno(self) -> int:
        return self._descriptor

    def take(self, room: int) -> Iterator[bytes]:
        """What is waiting. Call it only when select says so, as an unopened FIFO looks ended."""
        for _ in range(_READS_IN_A_ROW):
            try:
                if self._socket:
                    yield self._socket.recv(_LARGEST_READ)
                    continue
                data = os.read(self._descriptor, min(room, _LARGEST_READ))
            except BlockingIOError:
                return
            except OSError as error:
                raise StorageError(f"cannot read a --stream: {error.strerror}") from None
            self.has_ended = not data
            yield from [data] if data else ()
            if self.has_ended or (room := room - len(data)) <= 0:
                return

    @property
    def overflowed(self) -> int:
        return (self._socket and drops_of(self._socket)) or 0


class Sink:
    """This one has nowhere to write, and only measures."""

    def __init__(self, has_datagrams: bool) -> None:
        self.meter, self.unread = Meter(has_datagrams), Count()
        self.has_datagrams = has_datagrams
        self.waiting: deque[bytes] = deque()
        self.descriptor: int | None = None

    def put(self, data: bytes) -> None:
        self.meter.add(data)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        for data in self.waiting:
            self.unread = self.unread.plus(len(data), self.has_datagrams)


class _PortSink(Sink):
    def __init__(self, has_datagrams: bool, family: int, address: Any) -> None:
        super().__init__(has_datagrams)
        self._socket, self._address = socket.socket(family, socket.SOCK_DGRAM), address
        self._socket.setblocking(False)

    def put(self, data: bytes) -> None:
        starts = range(0, len(data), _PIECE)
        for piece in [data] if self.has_datagrams else (data[n : n + _PIECE] for n in starts):
            try:
                self._socket.sendto(piece, self._address)
                self.meter.add(piece)
            except OSError:
                self.unread = self.unread.plus(len(piece), self.has_datagrams)


class _PathSink(Sink):
    """A FIFO may have no reader yet, or lose it and get another."""

    def __init__(self, has_datagrams: bool, path: str) -> None:
        super().__init__(has_datagrams)
        self._path = path
        self._size = self._written = 0  # in all that waits, and of the first of it
        self.flush()

    def put(self, data: bytes) -> None:
        if self._size > _MOST_UNREAD:
            self.unread = self.unread.plus(len(data), self.has_datagrams)
        else:
            self.waiting.append(data)
            self._size += len(data) + _BOOKKEEPING

    def flush(self) -> None:
        try:
            if self.descriptor is None:
                self.descriptor = os.open(self._path, os.O_WRONLY | os.O_NONBLOCK | os.O_APPEND)
            while self.waiting:
                data = self.waiting[0]
                self._written += os.write(self.descriptor, memoryview(data)[self._written :])
                if self._written == len(data):
                    self.meter.add(self.waiting.popleft())
                    self._size, self._written = self._size - len(data) - _BOOKKEEPING, 0
        except BrokenPipeError:
            self._hang_up()
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.ENXIO):
                raise StorageError(f"cannot write {self._path}: {error.strerror}") from None

    def close(self) -> None:
        super().close()
        self._hang_up()

    def _hang_up(self) -> None:
        if self.descriptor is not None:
            os.close(self.descriptor)
        self.descriptor, self._written = None, 0


def sink_for(outlet: Outlet, has_datagrams: bool) -> Sink:
    if outlet.address:
        return _PortSink(has_datagrams, *outlet.address)
    return _PathSink(has_datagrams, outlet.path) if outlet.path else Sink(has_datagrams)
