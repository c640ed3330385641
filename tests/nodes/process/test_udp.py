import select
import socket
from contextlib import closing

import pytest

from layercast.nodes.link.port import Burst
from layercast.nodes.process import udp

DATAGRAMS = [bytes([number]) * 1100 for number in range(100)]


def drained(receiver, count):
    datagrams = []
    while len(datagrams) < count and select.select([receiver], [], [], 10)[0]:
        for data, size, _ in receiver.inbox.drain():
            datagrams += [bytes(data[i : i + size]) for i in range(0, len(data), size or 1)] or [
                b""
            ]
    return datagrams


@pytest.mark.parametrize("sender_offloads", [True, False])
@pytest.mark.parametrize("receiver_offloads", [True, False])
def test_bursts_arrive_whole_and_in_order(sender_offloads, receiver_offloads):
    with (
        closing(udp.UdpSocket("127.0.0.1", sender_offloads)) as sender,
        closing(udp.UdpSocket("127.0.0.1", receiver_offloads)) as receiver,
    ):
        sender.send(Burst(receiver.address, b"first", 5))
        sender.send(Burst(receiver.address, b"".join(DATAGRAMS), 1100))
        sender.send(Burst(receiver.address, b"abcdef", 2))
        assert drained(receiver, 104) == [b"first", *DATAGRAMS, b"ab", b"cd", b"ef"]


def test_an_ordinary_socket_sees_ordinary_datagrams():
    with (
        closing(udp.UdpSocket("127.0.0.1", offload=True)) as sender,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as plain,
    ):
        plain.bind(("127.0.0.1", 0))
        plain.settimeout(10)
        sender.send(Burst(plain.getsockname(), b"".join(DATAGRAMS[:32]), 1100))
        assert [plain.recv(65536) for _ in range(32)] == DATAGRAMS[:32]


def test_a_system_that_refuses_offload_gets_plain_sends(monkeypatch):
    unknown_option = ((socket.SOL_UDP, 9999, b"\0\0"),)
    monkeypatch.setattr(udp, "_segments_of", lambda size: unknown_option)
    with (
        closing(udp.UdpSocket("127.0.0.1", offload=True)) as sender,
        closing(udp.UdpSocket("127.0.0.1", offload=True)) as receiver,
    ):
        sender.send(Burst(receiver.address, b"".join(DATAGRAMS), 1100))
        assert drained(receiver, 100) == DATAGRAMS
        assert not sender.offload
