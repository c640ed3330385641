"""The pipes, ports and files at which live layers enter and leave. None of them ever blocks."""

import errno
import math
import os
import select
import socket
import stat
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...sockets import allow_largest_datagram, drops_of
from ..open_files import StorageError
from ..tally import Count, Meter
from .cutting import datagrams_of

_LARGEST_READ = 0xFFFF
_READS_IN_A_ROW = 256
_PACED_SECONDS = 0.025  # of a paced file that are read at once
_MOST_UNREAD = 8 << 20  # bytes that wait for one sink's reader
_BOOKKEEPING = 64  # bytes, for each piece that waits


@dataclass(frozen=True, slots=True)
class Inlet:
    """A layer's input, which the orchestrator opens and the source inherits."""

    descriptor: int
    has_datagrams: bool


@dataclass(frozen=True, slots=True)
class Outlet:
    path: str | None = None  # of a file or a FIFO
    address: tuple[int, Any] | None = None  # or the family and address of a UDP port
    descriptor: int | None = None  # or one that is inherited, such as standard output


class Input:
    def __init__(self, inlet: Inlet, rate: float = math.inf) -> None:
        """A plain file is read at `rate` bits a second. Any other input paces itself."""
        self._descriptor = inlet.descriptor
        self._socket = socket.socket(fileno=inlet.descriptor) if inlet.has_datagrams else None
        # A file is read from its start in each run, though they all have the one descriptor.
        self._offset = 0 if stat.S_ISREG(os.fstat(inlet.descriptor).st_mode) else None
        self._speed = math.inf if self._offset is None else rate / 8
        self._began_at = 0.0
        self.has_ended = False

    def start(self, now: float) -> None:
        self._began_at = now

    @property
    def next_due(self) -> float:
        """When more may be read."""
        return self._began_at + (self._offset or 0) / self._speed

    def fileno(self) -> int:
        return self._descriptor

    def take(self, room: int, now: float = 0.0) -> Iterator[bytes]:
        """Yield waiting input. Call it only when select says so: an unopened FIFO looks ended."""
        if self._speed < math.inf:
            room = min(room, int(self._speed * (now - self.next_due + _PACED_SECONDS)))
        for _ in range(_READS_IN_A_ROW):
            try:
                if self._socket:
                    yield self._socket.recv(_LARGEST_READ)
                    continue
                data = self._read(min(room, _LARGEST_READ))
            except BlockingIOError:
                return
            except OSError as error:
                raise StorageError(f"cannot read a --stream: {error.strerror}") from None
            self.has_ended = not data
            yield from [data] if data else ()
            if self.has_ended or (room := room - len(data)) <= 0:
                return

    def _read(self, size: int) -> bytes:
        if self._offset is None:
            return os.read(self._descriptor, size)
        data = os.pread(self._descriptor, size, self._offset)
        self._offset += len(data)
        return data

    @property
    def overflowed(self) -> int:
        return (self._socket and drops_of(self._socket)) or 0


class Sink:
    """Takes one layer's output. This base class writes nowhere, and only measures."""

    def __init__(self, has_datagrams: bool) -> None:
        self.meter, self.unread = Meter(has_datagrams), Count()
        self.has_datagrams = has_datagrams
        self.waiting: deque[bytes] = deque()
        self.descriptor: int | None = None
        self.is_deserted = False  # its reader has left, and no other can come

    def put(self, data: bytes) -> None:
        self.meter.add(data)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        while self.waiting:
            self.unread = self.unread.plus(len(self.waiting.popleft()), self.has_datagrams)


class _PortSink(Sink):
    def __init__(self, has_datagrams: bool, family: int, address: Any) -> None:
        super().__init__(has_datagrams)
        self._socket, self._address = socket.socket(family, socket.SOCK_DGRAM), address
        self._socket.setblocking(False)
        allow_largest_datagram(self._socket)

    def put(self, data: bytes) -> None:
        for piece in [data] if self.has_datagrams else datagrams_of(data):
            try:
                self._socket.sendto(piece, self._address)
                self.meter.add(piece)
            except OSError:
                self.unread = self.unread.plus(len(piece), self.has_datagrams)


class _QueuedSink(Sink):
    """A sink that keeps what its reader has not yet taken."""

    def __init__(self, has_datagrams: bool, name: str) -> None:
        super().__init__(has_datagrams)
        self._name = name
        self._size = self._written = 0  # in all that waits, and of the first of it

    def put(self, data: bytes) -> None:
        if self.is_deserted or self._size > _MOST_UNREAD:
            self.unread = self.unread.plus(len(data), self.has_datagrams)
        else:
            self.waiting.append(data)
            self._size += len(data) + _BOOKKEEPING

    def flush(self) -> None:
        try:
            descriptor = self._opened()
            while self.waiting:
                data = self.waiting[0]
                self._written += self._write(descriptor, memoryview(data)[self._written :])
                if self._written == len(data):
                    self.meter.add(self.waiting.popleft())
                    self._size, self._written = self._size - len(data) - _BOOKKEEPING, 0
        except ConnectionError:
            self._hang_up()
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.ENXIO):
                raise StorageError(f"cannot write {self._name}: {error.strerror}") from None

    def _opened(self) -> int:
        raise NotImplementedError

    def _write(self, descriptor: int, data: memoryview) -> int:
        return os.write(descriptor, data)

    def _hang_up(self) -> None:
        raise NotImplementedError


class _PathSink(_QueuedSink):
    """Writes to a file or a FIFO, which may have no reader yet, or lose one and get another."""

    def __init__(self, has_datagrams: bool, path: str) -> None:
        super().__init__(has_datagrams, path)
        self.flush()

    def close(self) -> None:
        super().close()
        self._hang_up()

    def _opened(self) -> int:
        if self.descriptor is None:
            self.descriptor = os.open(self._name, os.O_WRONLY | os.O_NONBLOCK | os.O_APPEND)
        return self.descriptor

    def _hang_up(self) -> None:
        if self.descriptor is not None:
            os.close(self.descriptor)
        self.descriptor, self._written = None, 0


class _InheritedSink(_QueuedSink):
    """Writes to an inherited descriptor, which must stay blocking as the caller shares it."""

    descriptor: int

    def __init__(self, has_datagrams: bool, descriptor: int) -> None:
        super().__init__(has_datagrams, "to its --sink")
        self.descriptor = descriptor

    def _opened(self) -> int:
        return self.descriptor

    def _write(self, descriptor: int, data: memoryview) -> int:
        # A pipe that select calls writable takes this much without blocking.
        if not select.select((), [descriptor], (), 0)[1]:
            raise BlockingIOError(errno.EAGAIN, "the reader is behind")
        return os.write(descriptor, data[: select.PIPE_BUF])

    def _hang_up(self) -> None:
        self.is_deserted = True
        self.close()


def sink_for(outlet: Outlet, has_datagrams: bool) -> Sink:
    if outlet.address:
        return _PortSink(has_datagrams, *outlet.address)
    if outlet.descriptor is not None:
        return _InheritedSink(has_datagrams, outlet.descriptor)
    if outlet.path is None:
        return Sink(has_datagrams)
    return _PathSink(has_datagrams, outlet.path)
