"""A receiver of live layers: from generations, in any order, to each layer's data in order.

With a deadline, a generation that is whole waits for those before it only until its own time is
nearly up. They are then skipped, and counted as late when they come.
"""

import math
from collections.abc import Callable, Sequence

from ..coding.interface import Rows
from ..config import RunConfig
from ..delivery import ENDLESS, Live
from ..report import Latencies
from .records import CONTINUES, HAS_MORE, SERIALS, Record, digest_of, records_in
from .tally import Count, News

_MARGIN = 0.01  # seconds before a deadline, for the wake-up


class Assembly:
    """It is the receiver's store. `emit` is given a layer and a datagram, or a piece of a pipe."""

    def __init__(
        self,
        run: RunConfig,
        live: Live,
        have_datagrams: Sequence[bool],
        clock: Callable[[], float],
        emit: Callable[[int, bytes], None],
    ) -> None:
        self._edges, self._deadline = run.layering.edges, live.deadline
        self._have_datagrams, self._clock, self._emit = have_datagrams, clock, emit
        self._held: dict[int, dict[int, bytes]] = {}  # by generation, and then by unit
        self._whole: dict[int, list[bytes]] = {}  # the slots of those that wait for their turn
        self._skipped: set[int] = set()
        self._layers = self._next = 0
        self._begun: dict[int, Record] = {}  # by layer, a datagram whose other parts are to come
        self.late = [Count()] * len(have_datagrams)
        self.latencies = Latencies()
        self.news = News()

    def follow(self, layers: int, first_generation: int) -> None:
        """A new code, which sends again all that is held."""
        self._layers, self._next = layers, max(self._next, first_generation)
        self._held.clear()
        self._whole.clear()
        self._skipped = {number for number in self._skipped if number >= first_generation}

    def read(self, generation: int, first_unit: int, units: Rows) -> None:
        raise AssertionError("only the source reads")

    def next_missing(self, layer: int, start: int) -> int:
        return ENDLESS

    def write(self, generation: int, first_unit: int, units: Rows) -> None:
        if generation < self._next and generation not in self._skipped:
            return
        held, edges = self._held.setdefault(generation, {}), self._edges[: self._layers + 1]
        held.update(enumerate(map(bytes, units), first_unit))
        if len(held) < edges[-1]:
            return
        del self._held[generation]
        slots = [b"".join([held[unit] for unit in span]) for span in map(range, edges, edges[1:])]
        if generation >= self._next:
            self._whole[generation] = slots
            self.advance()
            return
        self._skipped.remove(generation)
        for record in (record for slot in slots for record in records_in(slot)):
            self._count_late(record)

    @property
    def deadline(self) -> float:
        """When it must stop waiting for a generation that is missing."""
        if self._deadline is None or not self._whole:
            return math.inf
        firsts = (next(records_in(slot), None) for slot in self._whole[min(self._whole)])
        return next((each.read_at for each in firsts if each), math.inf) + self._deadline - _MARGIN

    def advance(self) -> None:
        while self._whole and (self._next in self._whole or self._clock() >= self.deadline):
            if self._next in self._whole:
                self._pass_on(self._whole.pop(self._next))
            else:
                self._skipped.add(self._next)
            self._next += 1

    def _count_late(self, record: Record) -> None:
        ends_one = self._have_datagrams[record.layer] and not record.flags & HAS_MORE
        self.late[record.layer] = self.late[record.layer].plus(len(record.data), ends_one)

    def _pass_on(self, slots: Sequence[bytes]) -> None:
        now = oldest = self._clock()
        for part in (part for slot in slots for part in records_in(slot)):
            oldest = min(oldest, part.read_at)
            if (record := self._joined(part)) is None:
                continue
            if self._deadline is not None and now - record.read_at > self._deadline:
                self._count_late(record)
            else:
                self.news.size += len(record.data)
                self._emit(record.layer, record.data)
        self.news.digests.append((self._next, tuple(map(digest_of, slots))))
        if oldest < now:
            self.latencies.note(self._next, now - oldest)
            self.news.latencies.append(now - oldest)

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
