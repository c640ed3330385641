"""A node's socket, which moves many datagrams a system call where Linux allows it."""

import errno
import socket
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from fcntl import ioctl
from functools import cache

from ..config import Address
from ..link.port import Burst, most_in_a_burst
from .system import allow_largest_datagram

# From linux/udp.h, socket.h and sockios.h; Python does not name them.
_UDP_SEGMENT = 103
_UDP_GRO = 104
_SO_MEMINFO = 55
_SIOCGSTAMP = 0x8906
_TIMEVAL = struct.Struct("ll")
_NO_TIME = bytes(_TIMEVAL.size)
_MEMINFO = struct.Struct("9I")  # the last is the count of drops

_BUFFER_BYTES = 4 << 20
_DONT_WAIT = int(socket.MSG_DONTWAIT)
_LARGEST_READ = 1 << 16
_READS_IN_A_ROW = 512  # then the node must send, however much more is waiting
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
        self.buffer_bytes = self._enlarge_buffer()
        self.offload = offload and sys.platform == "linux"
        if self.offload:
            try:
                self._socket.setsockopt(socket.SOL_UDP, _UDP_GRO, 1)
            except OSError:
                self.offload = False
        self._buffer = memoryview(bytearray(2 * _LARGEST_READ))
        self._unsent = 0
        self._is_stamping = False
        self.oldest_at: float | None = None  # when the first datagram of the last drain came

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()

    def keep_stamps(self) -> None:
        """Have Linux note the time of day at which each datagram arrives."""
        self._is_stamping = sys.platform == "linux"
        if self._is_stamping:
            self._stamp()  # the first request turns them on

    def _stamp(self) -> float | None:
        try:
            seconds, microseconds = _TIMEVAL.unpack(ioctl(self._socket, _SIOCGSTAMP, _NO_TIME))
        except OSError:
            return None
        return float(seconds + microseconds / 1e6)

    def _enlarge_buffer(self) -> int:
        # Linux grants what it can; macOS refuses a size that is too large.
        for size in (_BUFFER_BYTES, _BUFFER_BYTES // 4):
            with suppress(OSError):
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
                break
        return self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)

    def send(self, burst: Burst) -> None:
        peer, data, size, _ = burst
        step = _most_bytes(size) if self.offload else size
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

    def drain(self) -> Iterator[tuple[memoryview, int, Address]]:
        """What is waiting: datagrams of one size end to end, that size, and their sender.

        Datagrams that came one by one are joined too, as the core is much faster on batches.
        """
        buffer = self._buffer
        filled = run_size = 0
        run_sender: Address = ("", 0)
        for reads in range(_READS_IN_A_ROW):
            try:
                length, ancillary, _, sender = self._socket.recvmsg_into(
                    (buffer[filled:],), 32, _DONT_WAIT
                )
            except BlockingIOError:
                break
            if self._is_stamping and not reads:
                self.oldest_at = self._stamp()
            size = int.from_bytes(ancillary[0][2], sys.byteorder) if ancillary else length
            end = filled + length
            if filled and (size != run_size or sender != run_sender):
                yield buffer[:filled], run_size, run_sender
                buffer[:length] = buffer[filled:end]
                end = length
            if ancillary or not length or end >= _LARGEST_READ:
                yield buffer[:end], size, sender
                end = 0
            filled, run_size, run_sender = end, size, sender
        if filled:
            yield buffer[:filled], run_size, run_sender

    def os_drops(self) -> int | None:
        """How often the operating system dropped something here, where it will say."""
        drops = drops_of(self._socket)
        return self._unsent or None if drops is None else drops + self._unsent


def drops_of(port: socket.socket) -> int | None:
    if sys.platform == "linux":
        with suppress(OSError, struct.error):
            return int(
                _MEMINFO.unpack(port.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size))[-1]
            )
    return None
