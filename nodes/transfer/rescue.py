"""Saves the base layer of a frame that is running late, at the expense of the others.

Layers that are mixed arrive together or not at all, so a link with too little room cannot drop just
the refinements. Instead, a receiver that is well into a frame's time with no base layer pleads with
all its parents for that alone. A parent answers before it sends anything else, and if it lacks the
base layer too, passes on what it has and pleads in turn. This needs no agreed code, so it also
works while a failure has yet to be noticed or renegotiated.
"""

import math
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, field

from .. import wire
from ..coding.interface import Rows
from ..coding.span import Span
from ..config import RunConfig
from ..delivery import Frames
from ..link.port import Burst, Port
from .coder import Coder
from .flow import Flow
from .sender import BurstBuffer, burst_memory

FLOW = 16  # no layer has this number
_PLEA_SECONDS = 0.01  # between pleas, beyond a round trip


@dataclass(slots=True)
class _Case:
    span: Span
    next_plea: float | None = None  # None while the parents owe nothing
    owed: dict[int, int] = field(default_factory=dict)  # packets, by link
    given: dict[int, int] = field(default_factory=dict)
    settled_at: dict[int, float] = field(default_factory=dict)  # when a plea will reflect all given
    rank_copied: int = 0  # from the ordinary flow


class Rescue:
    def __init__(
        self,
        run: RunConfig,
        frames: Frames,
        coder: Coder,
        ports: Mapping[int, Port],
        is_source: bool,
    ) -> None:
        self._run, self._coder, self._is_source = run, coder, is_source
        self._frames = frames
        self._symbols = run.layout.symbols
        self.size = run.datagram_size(1)
        self.parents = [port for port in ports.values() if not port.end.outgoing]
        memory = burst_memory(run.max_datagram)
        self._children = {
            link: (port, BurstBuffer(self.flow_key(link), self.size, port.guard, memory))
            for link, port in ports.items()
            if port.end.outgoing
        }
        self._cases: dict[int, _Case] = {}
        self._lateness = Lateness(frames)
        self.deadline = 0.0

    def flow_key(self, link: int) -> bytes:
        return wire.flow_key(self._run.run_id, link, 0, FLOW)

    def hear(self, link: int, plea: wire.Plea, now: float) -> None:
        if link not in self._children or plea.generation >= self._frames.released_by(now):
            raise wire.Rejected("outside_window")
        if plea.generation >= self._frames.expired_by(now):
            case = self._case(plea.generation) if plea.missing else self._cases.get(plea.generation)
            if case:
                is_settled = now >= case.settled_at.get(link, 0.0)
                case.owed[link] = min(
                    plea.missing, self._symbols if is_settled else case.owed[link]
                )

    def take_data(self, port: Port, number: int, sequence: int, bodies: Rows, now: float) -> None:
        port.counters.received += len(bodies)
        if case := self._cases.get(number):
            port.counters.innovative += case.span.absorb(bodies, 1)

    def transmit(self, flow: Flow | None, is_receiver: bool, now: float) -> Iterator[Burst]:
        expired = self._frames.expired_by(now)
        for number in [number for number in self._cases if number < expired]:
            del self._cases[number]
            if is_receiver and not self._coder.has_base(number):
                self._lateness.lost(number, now)
        for number in self._lateness.due(now):
            if is_receiver and number >= expired and not self._coder.has_base(number):
                self._case(number)
        deadline = self._lateness.deadline
        for number, case in self._cases.items():
            if flow:
                flow.make_room(case.owed, number)
            if flow and case.span.rank < self._symbols:
                case.rank_copied = flow.copy_base(number, case.span, case.rank_copied)
            if is_receiver and case.span.decodable:
                self._coder.deliver_base(number, case.span)
            yield from self._plead(number, case, is_receiver, now)
            deadline = min(deadline, case.next_plea or math.inf)
        for link in self._children:
            deadline = min(deadline, (yield from self._answer(link, now)))
        self.deadline = deadline

    def _case(self, number: int) -> _Case:
        if number not in self._cases:
            self._cases[number] = _Case(self._coder.base_span(number, self._is_source))
        return self._cases[number]

    def _plead(self, number: int, case: _Case, is_receiver: bool, now: float) -> Iterator[Burst]:
        needed = max(
            (owed + case.given.get(link, 0) for link, owed in case.owed.items() if owed), default=0
        )
        if is_receiver and not self._coder.has_base(number):
            needed = self._symbols
        missing = min(self._symbols - case.span.rank, max(min(needed, 1), needed - case.span.rank))
        is_due = now >= (case.next_plea or 0.0) if missing else case.next_plea is not None
        if not is_due:
            return
        parents = [port for port in self.parents if port.capacity]
        for port in parents:
            # Where room is limited, the parents share the work. Elsewhere the quickest wins.
            share = -(-missing // len(parents)) if port.end.impairments.rate else missing
            yield from port.control(wire.Plea(number, share), now)
        wait = min((port.round_trip.shortest or 0.0 for port in parents), default=0.0)
        case.next_plea = now + wait + _PLEA_SECONDS if missing else None

    def _answer(self, link: int, now: float) -> Generator[Burst, None, float]:
        """Send what the link has room for, and return when to try again."""
        port, buffer = self._children[link]
        survival = (port.emulator.impairments.survival if port.emulator else 1) or 1
        # Nearly whole frames first, then the newest: with too little room, some must be given up.
        cases = sorted(self._cases.items(), key=lambda c: (c[1].owed.get(link, 0), -c[0]))
        for number, case in cases:
            count = case.owed.get(link, 0)
            if not case.span.decodable:  # more than its rank would teach the child nothing
                count = min(count, math.ceil(case.span.rank / survival) - case.given.get(link, 0))
            while count > 0:
                burst = min(count, buffer.most)
                if port.emulator and not (burst := port.emulator.room(burst, self.size, now)):
                    return port.emulator.next_room(self.size)
                data, rows, bodies = buffer.views(burst)
                self._coder.recode_base(case.span, bodies)
                buffer.seal(rows, number, 0)
                port.counters.repair += burst
                case.owed[link] -= burst
                case.given[link] = case.given.get(link, 0) + burst
                count -= burst
                yield from port.send(data, self.size, now, "repair")
                left = max(now, port.emulator.busy_until) if port.emulator else now
                case.settled_at[link] = left + (port.round_trip.shortest or 0.0)
        return math.inf


_STRAINED_FRAMES = (2, 16, 128, 256)
_RECOVERY_FRAMES = 12  # without a loss, after which the shortage counts as over


class Lateness:
    """Decides which frames a receiver pleads for.

    Ordinarily that is a frame that is well into its time with no base layer. But a shortage of room
    lasts, so a receiver that has lost a frame is strained: it pleads for the next few as soon as
    they are released, and for longer each time that the shortage turns out not to be over.
    """

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        self._next_late = self._next_early = 0
        self._strained_until = self._strain = 0

    def due(self, now: float) -> list[int]:
        """The frames that need a plea from now on, unless their base layer has come."""
        released = self._frames.released_by(now)
        late = range(self._next_late, self._frames.late_by(now))
        early = range(self._next_early, min(released, self._strained_until))
        self._next_late, self._next_early = late.stop, max(early.start, early.stop)
        return [*late, *early]

    def lost(self, frame: int, now: float) -> None:
        if frame < self._strained_until:
            return
        is_relapse = self._strained_until and frame < self._strained_until + _RECOVERY_FRAMES
        self._strain = min(self._strain + 1, len(_STRAINED_FRAMES) - 1) if is_relapse else 0
        self._next_early = self._next_late
        self._strained_until = self._frames.released_by(now) + _STRAINED_FRAMES[self._strain]

    @property
    def deadline(self) -> float:
        frames, deadline = self._frames, math.inf
        if self._next_late < frames.generations:
            deadline = frames.release_time(self._next_late) + frames.late_after
        if self._next_early < min(self._strained_until, frames.generations):
            deadline = min(deadline, frames.release_time(self._next_early))
        return deadline
