"""The endpoints of a live run.

No node but the source can know that the run is over, so the others always say that they have
finished. The source says so once its input has ended, and all of it has been acknowledged or has
expired.
"""

import math
import select
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product, repeat

from ...coding.interface import Rows
from ...config import RunConfig
from ...core import Node
from ...delivery import ENDLESS, Live
from ...report import ProcessReport
from ...transport.flow import Flow
from ...transport.prompt import PromptFlow
from ..endpoint import Clock, Endpoint
from ..files import Progress
from ..tally import Final, News, ReceiverReport, SourceReport
from .assembly import Assembly
from .descriptors import Inlet, Input, Outlet, sink_for
from .prompt_source import PromptSource, Symbol
from .source import Source

_UNHEARD_SECONDS = 10.0  # for which input is kept, in case a link to some receiver comes back
_RETRY_SECONDS = 0.05  # for a FIFO that has no reader
_LAST_CHANCE = 2.0  # seconds in which a reader must take something, once the run is over
_LONGEST_WAIT = 30.0  # for all readers together


@dataclass(frozen=True, slots=True)
class LiveEnds:
    """One node's inlets or outlets, one for each layer. A relay has neither."""

    have_datagrams: tuple[bool, ...]
    inlets: tuple[Inlet, ...] = ()
    outlets: tuple[Outlet, ...] = ()
    duration: float | None = None  # for which the source reads
    links: tuple[tuple[float, int], ...] = ()  # the source's own: a unit's rate, and the capacity
    rates: tuple[float, ...] = ()  # of the layers, in bits a second, at which plain files are read

    def open(self, run: RunConfig, clock: Clock) -> Endpoint:
        assert isinstance(run.delivery, Live)
        if self.inlets:
            return LiveSource(self, run, run.delivery, clock)
        return LiveSink(self, run, clock) if self.outlets else LiveRelay()


class LiveRelay(Endpoint):
    def next_missing(self, layer: int, start: int) -> int:
        return ENDLESS

    def is_finished(self, node: Node) -> bool:
        return True


class LiveSource(Endpoint):
    def __init__(self, ends: LiveEnds, run: RunConfig, live: Live, clock: Clock) -> None:
        kind = PromptSource if run.is_prompt else Source
        self.source = kind(run, live, ends.have_datagrams, ends.links)
        self._inputs = list(map(Input, ends.inlets, ends.rates or repeat(math.inf)))
        self._clock, self._expired_by = clock, live.expired_by
        self._duration = ends.duration or math.inf
        self._ends_at: float | None = None  # None until it begins to read
        self._ended_by: str | None = None
        self._epochs = 0  # that it has had a code for
        self._idle_beats = 0

    def read(self, generation: int, first_unit: int, units: Rows) -> None:
        self.source.read(generation, first_unit, units)

    def end_input(self) -> None:
        self._ended_by = self._ended_by or "interrupt"

    def serve(self, node: Node, now: float) -> float:
        source, flows, epoch = self.source, node.flows, node.agents[0].epoch
        if epoch and epoch.number + 1 != self._epochs:
            self._epochs = epoch.number + 1
            source.restart()
        # A deadline counts from when input is read, so none is until every node has its code.
        if self._ends_at is None and epoch and all(flow.onward is not None for flow in flows):
            self._ends_at = now + self._duration
            for each in self._inputs:
                each.start(now)
        if flows:
            source.settle(min(flow.base for flow in flows), now)
        elif epoch:  # nobody is connected
            is_given_up = now - epoch.began_at > _UNHEARD_SECONDS
            source.settle(source.released if is_given_up else self._expired_by(now), now)
        has_more = self._read(now)
        if source.release(now, self._ended_by is not None):
            for flow in flows:
                flow.look_again(now)
            has_more = True
        if isinstance(source, PromptSource) and source.outbox:
            _send_promptly(source, flows, now)
            has_more = True
        self.progress = source.settled + self._idle_beats
        self.readable = [each.fileno() for _, each in self._hungry(now)]
        if has_more:
            return now
        if self._ends_at is None or self._ended_by:
            return source.deadline
        due = (each.next_due for each in self._inputs if each.next_due > now)
        return min(source.deadline, self._ends_at, *due)

    def _hungry(self, now: float) -> list[tuple[int, Input]]:
        """The inputs that should be read, with their layers."""
        if self._ends_at is None or self._ended_by:
            return []
        inputs = ((n, each) for n, each in enumerate(self._inputs) if each.next_due <= now)
        return [(n, each) for n, each in inputs if not each.has_ended and self.source.room(n)]

    def _read(self, now: float) -> bool:
        """Queue the input that is ready and note if it has ended. Return whether any was ready."""
        source, hungry = self.source, self._hungry(now)
        ready = select.select([each for _, each in hungry], (), (), 0)[0] if hungry else []
        for layer, each in hungry:
            if each in ready:
                for data in each.take(source.room(layer), now):
                    source.queues[layer].add(data, now)
                if each.has_ended:
                    source.queues[layer].end(now)
        if self._ended_by is None:
            if all(each.has_ended for each in self._inputs):
                self._ended_by = "input"
            elif self._ends_at is not None and now >= self._ends_at:
                self._ended_by = "duration"
            elif source.is_spent:
                self._ended_by = "limit"
        return bool(ready)

    def is_finished(self, node: Node) -> bool:
        return self._ended_by is not None and self.source.is_empty

    def news(self, node: Node) -> News:
        if self._ends_at is not None and self.source.is_empty:  # waiting for input is no stall
            self._idle_beats += 1
            self.progress += 1
        news, self.source.news = self.source.news, News()
        return replace(news, layers=None if self._ends_at is None else len(self._inputs))

    def close(self, node: Node, process: ProcessReport, keep_alive: Clock) -> Final:
        queues = self.source.queues
        report = SourceReport(
            news=self.news(node),
            generations=self.source.released,
            read=tuple(queue.meter.passed() for queue in queues),
            dropped=tuple(queue.dropped for queue in queues),
            overflowed=tuple(each.overflowed for each in self._inputs),
            ended_by=self._ended_by or "failure",
            ended_at=self._clock(),
        )
        return Final(node.report(), process, live=report)


def _send_promptly(source: PromptSource, flows: Sequence[Flow], now: float) -> None:
    for item, flow in product(source.outbox, flows):
        assert isinstance(flow, PromptFlow)
        if isinstance(item, Symbol):
            flow.send_symbol(*item, now)
        else:
            flow.send_closing(*item, now)
    source.outbox.clear()


class LiveSink(LiveRelay):
    def __init__(self, ends: LiveEnds, run: RunConfig, clock: Clock) -> None:
        self.sinks = list(map(sink_for, ends.outlets, ends.have_datagrams))
        self.assembly = Assembly(run, ends.have_datagrams, clock, self._emit)
        self._clock = clock
        self._curve = Progress(0, keeps_arrivals=False)

    def _emit(self, layer: int, data: bytes) -> None:
        self.progress += 1
        self._curve.add(len(data), self._clock())
        self.sinks[layer].put(data)

    def begin(self, layers: int, first_generation: int) -> None:
        self.assembly.follow(layers, first_generation)

    def write(self, generation: int, first_unit: int, units: Rows) -> None:
        self.assembly.write(generation, first_unit, units)

    def write_symbol(self, generation: int, layer: int, place: int, data: bytes) -> None:
        self.assembly.write_symbol(generation, layer, place, data)

    def give_up(self, generation: int, units: range) -> None:
        self.assembly.give_up(generation, units)

    def serve(self, node: Node, now: float) -> float:
        self.assembly.advance(now)
        retry = now + _RETRY_SECONDS if self._flush() else math.inf
        return min(self.assembly.deadline, retry)

    def _flush(self) -> bool:
        """Flush every sink, and return whether anything is left for a reader to take."""
        for sink in self.sinks:
            sink.flush()
        waiting = [sink for sink in self.sinks if sink.waiting]
        self.writable = [sink.descriptor for sink in waiting if sink.descriptor is not None]
        return bool(waiting)

    def news(self, node: Node) -> News:
        news, self.assembly.news = self.assembly.news, News()
        news.deserted = sum(sink.is_deserted for sink in self.sinks)
        epoch = node.agents[0].epoch
        return replace(news, layers=epoch.layers if epoch else None)

    def close(self, node: Node, process: ProcessReport, keep_alive: Clock) -> Final:
        self.assembly.advance(math.inf)
        self._let_readers_finish(keep_alive)
        for sink in self.sinks:
            sink.close()
        report = ReceiverReport(
            news=self.news(node),
            out=tuple(sink.meter.passed() for sink in self.sinks),
            late=tuple(self.assembly.late),
            unread=tuple(sink.unread for sink in self.sinks),
        )
        curve, latencies = self._curve.curve(), self.assembly.latencies
        return Final(node.report(), process, progress=curve, latencies=latencies, live=report)

    def _let_readers_finish(self, keep_alive: Clock) -> None:
        began = taken_at = time.monotonic()
        while self._flush():
            if time.monotonic() > min(taken_at + _LAST_CHANCE, began + _LONGEST_WAIT):
                return
            if select.select((), self.writable, (), _RETRY_SECONDS)[1]:
                taken_at = time.monotonic()
            keep_alive()
