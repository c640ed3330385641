"""The yardstick for whole runs: one process that sends itself datagrams and does nothing else."""

import socket
import struct
from time import process_time

_DATAGRAM = bytes(1024)
_BURSTS = (1, 32)  # which is faster depends on the machine


def packets_a_cpu_second(packets: int) -> float:
    return max(_loop(packets // burst, burst) for burst in _BURSTS)


def _loop(rounds: int, burst: int) -> float:
    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver,
    ):
        receiver.bind(("127.0.0.1", 0))
        # Python's own timeout would add a poll to every call.
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", 5, 0))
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
