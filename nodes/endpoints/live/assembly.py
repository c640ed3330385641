"""A receiver of live layers: from generations, in any order, to each layer's data in order.

With a deadline, each layer goes on by itself, since a link that is short of rate drops the higher
ones. What has come waits for what is missing before it only until its own time is nearly up.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ...coding.interface import Rows
from ...config import RunConfig
from ...report import Latencies
from ..tally import Count, News
from .records import CONTINUES, HAS_MORE, SERIALS, Record, digest_of, records_in

_MARGIN = 0.01  # seconds before a deadline, for the wake-up


@dataclass(slots=True)
class _Held:
    """What a receiver holds of one generation until it is passed on."""

    units: dict[int, bytes] = field(default_factory=dict)  # that make no whole slot yet
    digests: list[bytes] = field(default_factory=list)  # of its slots, from the first
    records: list[Record] = field(default_factory=list)  # in those
    read_at: float = math.inf  # the oldest of them
    latency: float | None = None  # the longest of those that were passed on
    # Symbols that came before their slot, by layer and place, until they are passed on.
    symbols: dict[tuple[int, int], bytes] = field(default_factory=dict)
    next_place: Counter[int] = field(default_factory=Counter)  # by layer
    passed_early: Counter[int] = field(default_factory=Counter)  # records, by layer
    symbol_digests: list[bytes] = field(default_factory=list)  # of those that were passed on


class Assembly:
    """Puts live data in order, and calls `emit` with a layer and each datagram or piece."""

    def __init__(
        self,
        run: RunConfig,
        have_datagrams: Sequence[bool],
        clock: Callable[[], float],
        emit: Callable[[int, bytes], None],
    ) -> None:
        self._edges, self._deadline = run.layering.edges, run.delivery.deadline
        self._have_datagrams, self._clock, self._emit = have_datagrams, clock, emit
        self._held: dict[int, _Held] = {}
        self._next: list[int] = []  # for each layer that it gets, the generation whose turn it is
        self._lost_before = [0] * len(have_datagrams)  # by layer, where nothing is repaired
        self._oldest = 0  # the generation before which every layer has had its turn
        self._begun: dict[int, Record] = {}  # by layer, a datagram whose other parts are to come
        self.late = [Count()] * len(have_datagrams)
        self.latencies = Latencies()
        self.news = News()

    def follow(self, layers: int, first_generation: int) -> None:
        """Follow a new code, which sends so many layers from `first_generation` on."""
        if self._deadline:  # the old code may still bring what is before it, until that expires
            self._next += [max(first_generation, self._oldest)] * (layers - len(self._next))
            return
        self._pass_on(first_generation)
        turns = [*self._next, *[self._oldest] * layers][:layers]
        self._next = [max(turn, first_generation) for turn in turns]
        self._pass_on(first_generation)

    def write(self, generation: int, first_unit: int, units: Rows) -> None:
        if generation < self._oldest:
            return
        held = self._held.setdefault(generation, _Held())
        held.units.update(enumerate(map(bytes, units), first_unit))
        for layer in range(len(held.digests), len(self._next)):
            own = range(self._edges[layer], self._edges[layer + 1])
            if not all(unit in held.units for unit in own):
                break
            slot = b"".join([held.units.pop(unit) for unit in own])
            held.digests.append(digest_of(slot))
            held.records += records_in(slot)
        held.read_at = min([held.read_at, *(each.read_at for each in held.records)])
        self._pass_on(0)

    def write_symbol(self, generation: int, layer: int, place: int, data: bytes) -> None:
        if layer < len(self._next) and generation >= self._next[layer]:
            held = self._held.setdefault(generation, _Held())
            held.symbols[layer, place] = data
            held.read_at = min([held.read_at, *(each.read_at for each in records_in(data))])
            self._pass_on(0)

    def give_up(self, generation: int, units: range) -> None:
        for layer, first_unit in enumerate(self._edges[:-1]):
            if first_unit in units:
                self._lost_before[layer] = generation + 1
        self._pass_on(0)

    @property
    def deadline(self) -> float:
        """When it must stop waiting for something that is missing."""
        if self._deadline is None or not self._held:
            return math.inf
        return min(held.read_at for held in self._held.values()) + self._deadline - _MARGIN

    def advance(self, now: float) -> None:
        if self._deadline is not None and self._held and now >= self.deadline:
            read_by = now - self._deadline + _MARGIN + 1e-9
            due = [number for number, held in self._held.items() if held.read_at <= read_by]
            self._pass_on(max(due, default=-1) + 1)

    def _pass_on(self, given_up: int) -> None:
        """Emit all data whose turn has come, waiting for no generation before `given_up`."""
        for layer, number in enumerate(self._next):
            # A layer's records are in the slots up to its own, and with no deadline in any.
            slots = layer + 1 if self._deadline else len(self._next)
            waits_from = max(given_up, self._lost_before[layer])
            while True:
                held = self._held.get(number)
                if number >= waits_from and (held is None or len(held.digests) < slots):
                    while held and (layer, held.next_place[layer]) in held.symbols:
                        self._emit_symbol(held, layer, held.next_place[layer])
                    break
                if held:
                    self._emit_layer(held, layer)
                    number += 1
                else:
                    number = min([waits_from, *(later for later in self._held if later > number)])
            self._next[layer] = number
        self._oldest = min(self._next, default=self._oldest)
        for number in sorted(each for each in self._held if each < self._oldest):
            self._account_for(number, self._held.pop(number))

    def _emit_layer(self, held: _Held, layer: int) -> None:
        """Emit what is left of a layer: from its slot, or else the symbols that came."""
        if len(held.digests) > layer or not held.symbols:
            own = [part for part in held.records if part.layer == layer]
            self._emit_records(held, own[held.passed_early[layer] :])
            return
        for place in sorted(place for its_layer, place in held.symbols if its_layer == layer):
            if place >= held.next_place[layer]:
                self._emit_symbol(held, layer, place)

    def _emit_symbol(self, held: _Held, layer: int, place: int) -> None:
        records = list(records_in(symbol := held.symbols[layer, place]))
        held.next_place[layer] = place + 1
        held.passed_early[layer] += len(records)
        held.symbol_digests.append(digest_of(symbol))
        self._emit_records(held, records)

    def _emit_records(self, held: _Held, parts: Sequence[Record]) -> None:
        now = self._clock()
        for record in filter(None, map(self._joined, parts)):
            layer, latency = record.layer, now - record.read_at
            held.latency = max(latency, held.latency or 0.0)
            if self._deadline is not None and latency > self._deadline:
                self.late[layer] = self.late[layer].plus(
                    len(record.data), self._have_datagrams[layer]
                )
            else:
                self.news.size += len(record.data)
                self._emit(layer, record.data)

    def _account_for(self, number: int, held: _Held) -> None:
        self.news.digests.append((number, tuple(held.digests)))
        if held.symbol_digests:
            self.news.symbols[number] = tuple(held.symbol_digests)
        if held.latency is not None:
            self.latencies.note(number, held.latency)
            self.news.latencies[number] = held.latency

    def _joined(self, part: Record) -> Record | None:
        begun = self._begun.pop(part.layer, None)
        if part.flags & CONTINUES:
            if begun is None or (begun.serial + 1) % SERIALS != part.serial:
                return None
            part = part._replace(data=begun.data + part.data)
        if part.flags & HAS_MORE:
            self._begun[part.layer] = part
            return None
        return part
