"""A node that stands several times in an unfolded network: its cores, behind the face of one.

They share the node's socket, its store and its links' emulators. A datagram from outside goes to
the core that has its lane. One between two copies is handed over at once, and never leaves.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

from . import wire
from .config import INSIDE, Address, NodeConfig
from .core import NodeCore
from .link.emulator import Emulator
from .link.port import Burst
from .link.room import Room
from .report import EpochReport, NodeReport, Stopwatch
from .transfer.coder import Store

_PASSES = 3  # over the cores, before the driver may listen again


class Copies:
    def __init__(
        self, config: NodeConfig, store: Store, stopwatch: Stopwatch, room: Room, now: float
    ) -> None:
        configs = [config, *config.copies]
        emulators: dict[str, Emulator] = {}
        share = room.divided(len(configs))
        self._cores = [NodeCore(each, store, stopwatch, share, now, emulators) for each in configs]
        self._by_lane: dict[int, list[NodeCore]] = {}
        self._by_peer: dict[Address, NodeCore] = {}
        for each, core in zip(configs, self._cores, strict=True):
            for end in each.links:
                self._by_lane.setdefault(end.number, []).append(core)
                self._by_peer[end.peer] = core
        self._waiting: set[NodeCore] = set()  # those that have heard something since they spoke
        self.deadline = now

    def receive(self, data: memoryview, size: int, sender: Address, now: float) -> None:
        anyone = [self._by_peer.get(sender, self._cores[0])]  # to count what it rejects
        if not data:
            anyone[0].receive(data, size, sender, now)
        for lane, run in groupby(range(0, len(data), size or 1), partial(wire.link_of, data)):
            core, starts = self._by_lane.get(lane, anyone)[0], list(run)
            core.receive(data[starts[0] : starts[-1] + size], size, sender, now)
            self._waiting.add(core)

    def transmit(self, now: float) -> Iterator[Burst]:
        for _ in range(_PASSES):
            for core in reversed(self._cores):  # a receiver comes first, and is fed by the others
                if core in self._waiting or now >= core.deadline:
                    yield from self._speak(core, now)
            if not self._waiting:
                break
        self.deadline = now if self._waiting else min(core.deadline for core in self._cores)

    def _speak(self, core: NodeCore, now: float) -> Iterator[Burst]:
        self._waiting.discard(core)
        for burst in core.transmit(now):
            if burst.peer != INSIDE:
                yield burst
                continue
            one, other = self._by_lane[wire.link_of(burst.data, 0)]
            peer = other if one is core else one
            peer.receive(memoryview(burst.data), burst.size, INSIDE, now)
            self._waiting.add(peer)

    @property
    def epoch(self) -> EpochReport | None:
        return self._cores[0].epoch

    @property
    def rest(self) -> float:
        return max(core.rest for core in self._cores)

    @property
    def is_finished(self) -> bool:
        return all(core.is_finished for core in self._cores)

    @property
    def fraction_done(self) -> float:
        return max(core.fraction_done for core in self._cores)

    @property
    def progress(self) -> int:
        return sum(core.progress for core in self._cores)

    def dead_links(self, now: float) -> tuple[int, ...]:
        return tuple({number for core in self._cores for number in core.dead_links(now)})

    def report(self) -> NodeReport:
        own, *others = (core.report() for core in self._cores)
        return replace(own, copies=tuple(others))


Core = NodeCore | Copies


def core_for(
    config: NodeConfig, store: Store, stopwatch: Stopwatch, room: Room, now: float
) -> Core:
    return (Copies if config.copies else NodeCore)(config, store, stopwatch, room, now)
