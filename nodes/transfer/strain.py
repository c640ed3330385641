"""Shares out a link that has too little rate for its layers, so that the base layer wins.

Layers that are mixed arrive together or not at all. So such a link carries its agreed code for only
a share of the frames: the most that leaves room for the base layer of all the others, which the
receivers fetch by pleas. Its sender tells its child that share, and so on down, as a link can carry
the code for no more frames than the links that feed it. Every node picks the frames by one fixed
ranking, so a smaller share is part of a larger one, and separate paths carry the same frames.

The notice also says how much of the base layer the link can supply at all, so that a child with
several parents asks each for what it can give. Notices are repeated, and lapse when they stop.
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial

from .. import wire
from ..config import RunConfig
from ..delivery import Frames
from ..link.port import Burst, Port
from . import redundancy
from .flow import Flow

_NOTICE_SECONDS = 0.1
_LAPSE_SECONDS = 1.0
_HEADROOM = 0.9  # of a link that is shared between the code and pleas
_LEAST_SHARE = 30  # below it, a whole frame would wait too long behind the base layer of others
_EASY = wire.Strain(100, 100)


def is_among(share: int, frame: int) -> bool:
    """Multiples of the golden ratio spread any share evenly."""
    return frame * 61.8034 % 100 < share


class Strain:
    def __init__(
        self, run: RunConfig, frames: Frames, ports: Mapping[int, Port], is_source: bool
    ) -> None:
        self._keeps_to_code = frames.has_budgets
        self.parents: list[int] = []  # the links in by which a plea may go
        self._run, self._ports, self._is_source = run, ports, is_source
        self._base = base = run.base_height
        self._base_packets, self._base_size = base * run.layout.symbols, run.datagram_size(base)
        self._heard: dict[int, tuple[wire.Strain, float]] = {}
        self._strained_at: dict[int, float] = {}  # by link out
        self._flow: Flow | None = None
        self.frames_with_base = 100  # the percentage for which the code brings the base layer
        self.deadline = 0.0

    def hear(self, link: int, notice: wire.Strain, now: float) -> None:
        if self._ports[link].end.outgoing or max(notice) > 100:
            raise wire.Rejected("malformed")
        if notice != self.of(link):
            self.deadline = now
        self._heard[link] = notice, now

    def of(self, link: int) -> wire.Strain:
        return self._heard[link][0] if link in self._heard else _EASY

    def transmit(self, flow: Flow | None, now: float) -> Iterator[Burst]:
        if now < self.deadline and flow is self._flow:
            return
        self._flow = flow
        self.deadline = now + _NOTICE_SECONDS if now < self._run.delivery.end else math.inf
        self._heard = {n: each for n, each in self._heard.items() if now - each[1] < _LAPSE_SECONDS}
        self.frames_with_base = self._frames_with_base(flow)
        parents = [n for n, port in self._ports.items() if port.capacity and not port.end.outgoing]
        if self._keeps_to_code:
            parents = list(flow.receivers) if flow else []
        self.parents = parents
        supply = 100 if self._is_source or not parents else sum(self.of(n).base for n in parents)
        for link, port in self._ports.items():
            if port.end.outgoing and port.capacity:
                room = self._room(port) / (self._base_packets * self._base_size)
                notice = wire.Strain(self._share_out(flow, link), int(min(100, supply, 100 * room)))
                if notice != _EASY:
                    self._strained_at[link] = now
                if now - self._strained_at.get(link, -math.inf) < _LAPSE_SECONDS:
                    yield from port.control(notice, now)

    def with_extras(self, port: Port, packets: int) -> int:
        """The packets with which to answer a plea for so many, as far as the link has room."""
        run, losses = self._run, port.losses
        if run.redundancy == 0 or not losses.share:
            return packets
        fits = (port.rate or math.inf) * run.delivery.interval / 8 / self._base_size
        wanted = packets + redundancy.extras(None, packets, losses).if_whole
        return int(max(packets / (1 - losses.share), min(wanted, _HEADROOM * fits)))

    def _room(self, port: Port) -> float:
        """The bytes that the link delivers in a frame's time, less some for bad luck."""
        loss = port.losses.least_share
        return (
            (port.rate or math.inf) * self._run.delivery.interval / 8 * (1 - loss) * (1 - loss / 3)
        )

    def _frames_with_base(self, flow: Flow | None) -> int:
        base, whole = self._base, self._base_packets
        if flow is None or not flow.duty.inflows or whole not in flow.duty.pools[0].goal[:base]:
            return 0
        inflows = flow.duty.inflows
        alone = (self.of(i.link).frames for i in inflows if i.height == base and i.packets == whole)
        return max([min(self.of(each.link).frames for each in inflows), *alone])

    def _share_out(self, flow: Flow | None, link: int) -> int:
        """Have the link carry the code for as many frames as it can, and return the percentage."""
        if flow is None or (sender := flow.senders.get(link)) is None:
            return 100
        out, inflows = sender.outflow, flow.duty.inflows
        room, code = self._room(sender.port), out.packets * sender.usual.buffer.size
        share = 100
        if room < code:
            base = self.with_extras(sender.port, self._base_packets) * self._base_size
            share = int(10 * (_HEADROOM * room - base) / (code - base)) * 10 if code > base else 0
            share = share if share >= _LEAST_SHARE else 0
        if out.height == self._base and self.frames_with_base:
            share = min(share, self.frames_with_base)
        else:
            feeding = (each for each in inflows if out.reencoded or each.height <= out.height)
            share = min([share, *(self.of(each.link).frames for each in feeding)])
        sender.carries = partial(is_among, share) if share < 100 else None
        return share
