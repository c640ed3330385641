"""A node's socket, which moves many datagrams a system call where Linux allows it."""

import errno
import os
import socket
import sys
from contextlib import closing, suppress
from functools import cache

from ..config import Address
from ..sockets import allow_largest_datagram, drops_of
from ..transport.credit import SocketBuffer
from ..wire import Burst, most_in_a_burst
from . import extension

# From linux/udp.h; Python does not name them.
_UDP_SEGMENT = 103
_UDP_GRO = 104

_BUFFER_BYTES = 4 << 20
_STOCK_LINUX_BYTES = 212_992  # net.core.rmem_max, unless it has been raised
_SIZE_OF_THE_MOST = 1000  # bytes of a datagram, for a burst that has the most of them
_LOOPBACK_SECONDS = 0.5
_NO_OFFLOAD = (errno.EINVAL, errno.EIO, errno.EMSGSIZE, errno.ENOPROTOOPT, errno.EOPNOTSUPP)
_DROPPED = (errno.ENOBUFS, errno.ECONNREFUSED, errno.EHOSTUNREACH, errno.ENETUNREACH, errno.EPERM)


@cache
def _most_bytes(size: int) -> int:
    return size * most_in_a_burst(size)


@cache
def _segments_of(size: int) -> tuple[tuple[int, int, bytes]]:
    return ((socket.SOL_UDP, _UDP_SEGMENT, size.to_bytes(2, sys.byteorder)),)


class UdpSocket:
    def __init__(self, host: str, offload: bool) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((host, 0))
        self.address: Address = self._socket.getsockname()
        allow_largest_datagram(self._socket)
        self._buffer_bytes = self._enlarge_buffer()
        self.offload = offload and sys.platform == "linux"
        if self.offload:
            try:
                self._socket.setsockopt(socket.SOL_UDP, _UDP_GRO, 1)
            except OSError:
                self.offload = False
        self._descriptor = self._socket.fileno()
        self.inbox = extension.open_inbox(self._socket)
        self._unsent = 0

    def fileno(self) -> int:
        return self._descriptor

    def close(self) -> None:
        self._socket.close()

    def buffer(self, largest_datagram: int) -> SocketBuffer:
        """Describe the socket's buffer. Only loopback may keep bursts whole, so test it there."""
        host = self.address[0]
        if not self.offload or not host.startswith("127."):
            return SocketBuffer(self._buffer_bytes, keeps_bursts=False)
        with closing(UdpSocket(host, offload=True)) as trial:
            sizes = _SIZE_OF_THE_MOST, largest_datagram
            return SocketBuffer(self._buffer_bytes, all(map(trial._gets_a_burst_whole, sizes)))

    def _gets_a_burst_whole(self, size: int) -> bool:
        self.send(Burst(self.address, data := bytes(_most_bytes(size)), size))
        self._socket.settimeout(_LOOPBACK_SECONDS)
        with suppress(OSError):
            return len(self._socket.recv(len(data))) == len(data)
        return False

    def _enlarge_buffer(self) -> int:
        # Linux grants what it can; macOS refuses a size that is too large.
        wanted = _STOCK_LINUX_BYTES if os.environ.get("LAYERCAST_STOCK_BUFFER") else _BUFFER_BYTES
        for size in (wanted, wanted // 4):
            with suppress(OSError):
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
                break
        return self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)

    def send(self, burst: Burst) -> None:
        peer, data, size = burst.peer, burst.data, burst.size
        step = _most_bytes(size) if self.offload else size
        sent = extension.send(self._descriptor, peer, data, size, step)
        if sent < len(data):
            self._send_with_care(peer, data[sent:], size, step)

    def _send_with_care(
        self, peer: Address, data: bytes | memoryview, size: int, step: int
    ) -> None:
        for start in range(0, len(data), step):
            part = data[start : start + step]
            try:
                if len(part) == size:
                    self._socket.sendto(part, peer)
                else:
                    self._socket.sendmsg((part,), _segments_of(size), 0, peer)
            except OSError as error:
                if len(part) > size and error.errno in _NO_OFFLOAD:
                    self.offload = False
                    self.send(Burst(peer, data[start:], size))
                    return
                if error.errno not in _DROPPED:
                    raise
                self._unsent += len(part) // size

    def os_drops(self) -> int | None:
        """How often the operating system dropped something here, where it will say."""
        drops = drops_of(self._socket)
        return self._unsent or None if drops is None else drops + self._unsent
