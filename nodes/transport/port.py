"""A copy's end of one link or lane: its counters, its messages, and its control packets."""

import math
from collections.abc import Sequence
from typing import Any

from .. import wire
from ..config import LinkEnd
from ..guard import Guard
from ..report import LinkCounters
from .channel import Channel
from .scheduler import Scheduler

_PADDING_SECONDS = 0.01  # that one datagram of it takes, so that data never waits long behind it
_PADDING_OVERHEAD = 40  # bytes, at most


class Port:
    """One end of a link or lane. The lanes of a duplex link share its scheduler."""

    def __init__(self, end: LinkEnd, run_id: int, guard: Guard, scheduler: Scheduler) -> None:
        self.end = end
        self.guard = guard
        self.scheduler = scheduler
        self.path, self.liveness = scheduler.path, scheduler.liveness
        self.counters = LinkCounters()
        self.channel = Channel(self.path)
        self._run_id = run_id
        self._stamp_to_echo: int | None = None

    def hear(self, packet: wire.Message | wire.Ping | wire.Ack, now: float) -> list[Any]:
        """Take one of the link's own packets, and return the messages that it completes."""
        if isinstance(packet, wire.Ack):
            is_first = self.path.round_trip.min_rtt is None
            round_trip = (_stamp(now) - packet.stamp) / 1e6
            self.path.answered(round_trip, packet.heard, packet.heard_by / 1e6)
            if is_first:
                self.liveness.first_heard()
            self.channel.acknowledge(packet.delivered, packet.stamp)
            return []
        self._stamp_to_echo = packet.stamp
        return self.channel.receive(packet) if isinstance(packet, wire.Message) else []

    def upkeep(self, now: float) -> float:
        """Send the acknowledgements, messages and pings that are due. Return when more will be."""
        if self._stamp_to_echo is not None:
            delivered, heard = self.channel.delivered, self.path.heard
            self.send(wire.Ack(self._stamp_to_echo, delivered, heard, _stamp(now)))
            self._stamp_to_echo = None
        if not self.channel.is_idle:
            for message in self.channel.due(now, _stamp(now)):
                self.send(message)
        if self.liveness.wants_ping(now) or self.path.wants_ping(now):
            self.send(wire.Ping(_stamp(now)))
        return min(self.channel.deadline, self.liveness.next_ping, self.path.next_ping)

    def send(self, packet: wire.Packet, purpose: wire.Purpose = "control") -> None:
        """Send a packet ahead of all the flows' bursts."""
        datagram = wire.pack(self._run_id, self.guard, self.end.number, packet)
        self.scheduler.send_control((self.end, self.counters, datagram, len(datagram), purpose))

    def pad(self, until: float, largest_datagram: int) -> None:
        """Fill the link with padding until then, wherever it has nothing else to send."""
        if self.path.rate == math.inf:
            return
        size = min(self.path.rate * _PADDING_SECONDS, largest_datagram - _PADDING_OVERHEAD)
        padding = wire.Padding(bytes(max(int(size), _PADDING_OVERHEAD)))
        datagram = wire.pack(self._run_id, self.guard, self.end.number, padding)
        self.scheduler.pad((self.end, self.counters, datagram, len(datagram), "control"), until)

    def send_together(self, packets: Sequence[wire.Packet]) -> None:
        """Send control packets, which must all have one size, as one burst."""
        parts = [wire.pack(self._run_id, self.guard, self.end.number, each) for each in packets]
        burst = b"".join(parts)
        self.scheduler.send_control((self.end, self.counters, burst, len(parts[0]), "control"))


def _stamp(now: float) -> int:
    return max(0, int(now * 1e6))
