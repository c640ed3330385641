"""A node with its endpoint, behind emulated links, and with the events that will befall it.

Both drivers run these. The core is on one side and the emulators on the other, and all that passes
back to the core is how much waits in each queue, and each event at its time.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from ..config import Notice, RunConfig
from ..core import Node
from ..endpoints.endpoint import Clock, Endpoint
from ..endpoints.files import FileStore
from ..endpoints.open_files import OpenFiles
from ..netem.conditions import Impairments, Way
from ..netem.emulator import Emulator
from ..netem.traced import TracedEmulator
from ..transport.credit import SocketBuffer
from ..wire import Burst
from .control import Configure, Status
from .extension import stopwatch

_REST = 0.7  # of a grain, for which a file's packets may gather, so that a wake-up serves more


def open_endpoint(order: Configure, run: RunConfig, clock: Clock, files: OpenFiles) -> Endpoint:
    if order.live:
        return order.live.open(run, clock)
    return FileStore(order.files, order.lengths, run, clock, files)


class Station:
    """Joins a node to its emulated links, and to the endpoint that `opener` makes."""

    def __init__(
        self, order: Configure, buffer: SocketBuffer, opener: Callable[[RunConfig], Endpoint]
    ) -> None:
        run = replace(order.run, delivery=order.run.delivery.for_one_node())
        self._emulators = {link: _emulator(way, run.grain) for link, way in order.ways.items()}
        queues = {link: emulator.waiting for link, emulator in self._emulators.items()}
        self.endpoint = opener(run)
        self.node = Node(run, order.copies, self.endpoint, stopwatch, buffer, queues, 0.0)
        self.deadline = 0.0
        self.earliest_end = max(run.delivery.end, order.quiet_from)
        self.least_delay = min(
            (_least_delay(order.ways.get(link)) for link in self.node.schedulers), default=math.inf
        )
        self._links = [(n, self.node.schedulers[n], each) for n, each in self._emulators.items()]
        self._writable_at: dict[int, float] = {}  # for the links that wait for their queues
        events = [(at, partial(self._tell, copy, notice)) for at, copy, notice in order.notices]
        for link, way in order.ways.items():
            events += [(at, partial(self._change, link, new)) for at, new in way.changes]
        if self.earliest_end:
            events.append((self.earliest_end, partial(self._tell, 0, None)))
        self._events = sorted(events, key=lambda event: event[0])[::-1]
        is_emulated_file = bool(order.ways) and not run.delivery.is_timed
        self._rest = _REST * run.grain if is_emulated_file else 0.0

    def _tell(self, copy: int, notice: Notice | None, now: float) -> None:
        if notice:
            self.node.agents[copy].notice(notice, now)

    def _change(self, link: int, new: Impairments, now: float) -> None:
        self._emulators[link].change(new, now)
        self.node.writable(link)

    def transmit(self, now: float) -> Iterator[Burst]:
        """Yield what will come out of the links, of all that the node sends now."""
        node, events, emulators = self.node, self._events, self._emulators
        while events and events[-1][0] <= now:
            events.pop()[1](now)
        writable_at = self._writable_at
        for link, at in writable_at.items():
            if at <= now:
                node.writable(link)
        for end, counters, data, size, purpose in node.transmit(now):
            emulator = emulators.get(end.carrier)  # type: ignore[arg-type]
            if emulator is None:
                yield Burst(end.peer, data, size, now)
                continue
            if end.carrier in writable_at and now > emulator.busy_until:
                # The node came back too late, unless its queue is too short to wait in.
                counters.idle_seconds += now - max(emulator.busy_until, writable_at[end.carrier])
            emulator.counters = counters
            for due, survivors in emulator.send(data, size, now, purpose):
                if due < emulator.drained_at:  # to overtake would look like loss
                    due = emulator.drained_at
                yield Burst(end.peer, survivors, size, due)
        deadline = self.endpoint.serve(node, now)
        if node.deadline < deadline:
            deadline = node.deadline
        if events and events[-1][0] < deadline:
            deadline = events[-1][0]
        self.deadline = self._watch_queues(deadline, now) if emulators else deadline

    def _watch_queues(self, deadline: float, now: float) -> float:
        """Bring the deadline forward to when a queue that the node waits for will have room."""
        self._writable_at = writable_at = {}
        for link, scheduler, emulator in self._links:
            if scheduler.low_water is not None:
                at = writable_at[link] = emulator.time_of_room(scheduler.low_water, now)
                if at < deadline:
                    deadline = at
        return deadline

    @property
    def rest(self) -> float:
        """The node's rest: the seconds for which the driver may let its packets gather."""
        return self._rest if self._rest and self.node.agents[0].flows else 0.0

    def is_finished(self, now: float) -> bool:
        if self.earliest_end > now:
            return False
        return self.endpoint.is_finished(self.node)

    def status(self, now: float) -> Status:
        node, news = self.node, self.endpoint.news(self.node)
        # With no repair, a generation that nobody could decode is still one that has passed.
        progress = self.endpoint.progress + sum(flow.base for flow in node.flows)
        return Status(self.is_finished(now), node.fraction_done, progress, node.dead_links(), news)


def _least_delay(way: Way | None) -> float:
    """Give the least time that a datagram can ever take to cross a link."""
    if way is None:
        return 0.0
    states = [way.impairments, *(new for _, new in way.changes)]
    return max(0.0, min(each.delay - each.jitter for each in states))


def _emulator(way: Way, grain: float) -> Emulator:
    kind = TracedEmulator if way.impairments.trace else Emulator
    return kind(way.impairments, grain, way.seed)
