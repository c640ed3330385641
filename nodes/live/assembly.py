"""A receiver of live layers: from generations, in any order, to each layer's data in order."""

from collections.abc import Callable, Sequence

from ..coding.interface import Rows
from ..config import RunConfig
from ..delivery import ENDLESS, Live
from ..report import Latencies
from .records import CONTINUES, HAS_MORE, SERIALS, Record, digest_of, records_in
from .tally import Count, News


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
        self._layers = self._next = 0
        self._begun: dict[int, Record] = {}  # by layer, a datagram whose other parts are to come
        self.late = [Count()] * len(have_datagrams)
        self.latencies = Latencies()
        self.news = News()

    def follow(self, layers: int, first_generation: int) -> None:
        """A new code, which sends again all that is held."""
        self._layers, self._next = layers, max(self._next, first_generation)
        self._held.clear()

    def read(self, generation: int, first_unit: int, units: Rows) -> None:
        raise AssertionError("only the source reads")

    def next_missing(self, layer: int, start: int) -> int:
        return ENDLESS

    def write(self, generation: int, first_unit: int, units: Rows) -> None:
        if generation < self._next:
            return
        self._held.setdefault(generation, {}).update(enumerate(map(bytes, units), first_unit))
        edges = self._edges[: self._layers + 1]
        while len(self._held.get(self._next, ())) == edges[-1]:
            held = self._held.pop(self._next)
            spans = map(range, edges, edges[1:])
            self._pass_on([b"".join([held[unit] for unit in span]) for span in spans])
            self._next += 1

    def _pass_on(self, slots: Sequence[bytes]) -> None:
        now = oldest = self._clock()
        for slot in slots:
            for part in records_in(slot):
                if (record := self._whole(part)) is None:
                    continue
                layer, size = record.layer, len(record.data)
                oldest = min(oldest, record.read_at)
                if self._deadline is not None and now - record.read_at > self._deadline:
                    self.late[layer] = self.late[layer].plus(size, self._have_datagrams[layer])
                else:
                    self.news.size += size
                    self._emit(layer, record.data)
        self.news.digests.append((self._next, tuple(map(digest_of, slots))))
        if oldest < now:
            self.latencies.note(self._next, now - oldest)
            self.news.latencies.append(now - oldest)

    def _whole(self, part: Record) -> Record | None:
        begun = self._begun.pop(part.layer, None)
        if part.flags & CONTINUES:
            if begun is None or (begun.serial + 1) % SERIALS != part.serial:
                return None
            part = part._replace(data=begun.data + part.data)
        if part.flags & HAS_MORE:
            self._begun[part.layer] = part
            return None
        return part
