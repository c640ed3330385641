"""The yardsticks for whole runs: one process that sends itself datagrams and does nothing else."""

import socket
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import process_time

_DATAGRAM = bytes(1024)
_BURSTS = (1, 32)  # which is faster depends on the machine
_OFFLOADED_BURSTS = (32, 63)  # a generation, and the most that fit in one call
_UDP_SEGMENT, _UDP_GRO = 103, 104  # from linux/udp.h


def packets_a_cpu_second(packets: int) -> float:
    return max(_loop(packets // burst, burst) for burst in _BURSTS)


def offloaded_packets_a_cpu_second(packets: int) -> float | None:
    """With one call to send a burst and one to receive it. None if the system cannot."""
    if sys.platform != "linux":
        return None
    try:
        return max(_offloaded_loop(packets // burst, burst) for burst in _OFFLOADED_BURSTS) or None
    except OSError:
        return None


@contextmanager
def _sockets() -> Iterator[tuple[socket.socket, socket.socket]]:
    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver,
    ):
        receiver.bind(("127.0.0.1", 0))
        # Python's own timeout would add a poll to every call.
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", 5, 0))
        yield sender, receiver


def _offloaded_loop(rounds: int, burst: int) -> float:
    with _sockets() as (sender, receiver):
        sender.setsockopt(socket.SOL_UDP, _UDP_SEGMENT, len(_DATAGRAM))
        receiver.setsockopt(socket.SOL_UDP, _UDP_GRO, 1)
        send, receive, address = sender.sendto, receiver.recvfrom_into, receiver.getsockname()
        datagrams = _DATAGRAM * burst
        buffer, size = bytearray(datagrams), len(datagrams)
        start = process_time()
        for _ in range(rounds):
            send(datagrams, address)
            if receive(buffer)[0] != size:  # the system took the options, and ignores them
                return 0.0
        return rounds * burst / (process_time() - start)


def _loop(rounds: int, burst: int) -> float:
    with _sockets() as (sender, receiver):
        send, receive, address = sender.sendto, receiver.recvfrom, receiver.getsockname()
        datagram, size, each = _DATAGRAM, len(_DATAGRAM), range(burst)
        start = process_time()
        if burst == 1:
            for _ in range(rounds):
                send(datagram, address)
                receive(size)
        else:
            for _ in range(rounds):
                for _ in each:
                    send(datagram, address)
                for _ in each:
                    receive(size)
        return rounds * burst / (process_time() - start)
