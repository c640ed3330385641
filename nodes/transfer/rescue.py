"""Fetches the base layer of a frame that the agreed code will not bring in time.

A receiver pleads with its parents for that layer alone. A parent answers before it sends anything
else, passing on what it has as it comes, and pleads in turn unless its own code is about to bring
the layer. This needs no agreed code, so it also works while a failure has yet to be noticed.

Where a link's strain is known (strain.py), the plea goes out ahead of the frame's release, so that
it has reached the source by then. Any other frame is pleaded for once it is well into its time.
"""

import math
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, field

from .. import wire
from ..coding.interface import Bodies, Stretches
from ..coding.span import Span
from ..config import RunConfig
from ..delivery import Frames
from ..link.losses import Arrivals
from ..link.port import Burst, Port
from . import redundancy
from .bursts import BurstBuffer, burst_memory
from .coder import Coder
from .flow import Flow
from .strain import Strain, is_among

FLOW = 16  # no unit has this number
_PLEA_SECONDS = 0.01  # between pleas, beyond a round trip
_CLOCK_ERROR = 0.1


@dataclass(slots=True)
class _Debt:
    """To one child, for one frame."""

    owed: int = 0  # packets still to send
    wanted: int = 0  # the most that it has asked for
    given: int = 0
    settled_at: float = 0.0  # when a plea will reflect all that was given


@dataclass(slots=True)
class _Case:
    span: Span | None = None  # from the frame's release on
    next_plea: float | None = None  # None while the parents owe nothing
    debts: dict[int, _Debt] = field(default_factory=dict)  # by link
    rank_copied: int = 0  # from the ordinary flow


@dataclass(slots=True)
class _Child:
    port: Port
    buffer: BurstBuffer
    sequence: int = 0


class Rescue:
    def __init__(
        self,
        run: RunConfig,
        frames: Frames,
        coder: Coder,
        ports: Mapping[int, Port],
        is_source: bool,
    ) -> None:
        self._run, self._frames, self._coder, self._is_source = run, frames, coder, is_source
        self._symbols = run.base_height * run.layout.symbols
        self.size = run.datagram_size(run.base_height)
        self.strain = Strain(run, frames, ports, is_source)
        self.parents = [port for port in ports.values() if not port.end.outgoing]
        self._arrivals = {port.end.number: Arrivals(0.0, 0.0) for port in self.parents}
        memory = burst_memory(run.max_datagram)
        self._children = {
            link: _Child(port, BurstBuffer(self.flow_key(link), self.size, port.guard, memory))
            for link, port in ports.items()
            if port.end.outgoing
        }
        self._cases: dict[int, _Case] = {}
        self._next_early = self._next_late = 0
        self.deadline = 0.0

    def flow_key(self, link: int) -> bytes:
        return wire.flow_key(self._run.run_id, link, 0, FLOW)

    def hear(self, link: int, plea: wire.Plea, now: float) -> None:
        frames, number = self._frames, plea.generation
        if link not in self._children or number >= frames.released_by(
            now + frames.late_after + _CLOCK_ERROR
        ):
            raise wire.Rejected("outside_window")
        self._children[link].port.losses.hear(FLOW, plea.seen, plea.lost, plea.gaps)
        if number < frames.expired_by(now) or not (plea.missing or number in self._cases):
            return
        debt = self._cases.setdefault(number, _Case()).debts.setdefault(link, _Debt())
        missing = min(plea.missing, self._symbols)
        if now >= debt.settled_at:
            debt.owed = self._with_extras(link, missing, is_first=not debt.given)
        elif not missing:
            debt.owed = 0
        debt.wanted = max(debt.wanted, missing + debt.given * (now >= debt.settled_at))

    def _with_extras(self, link: int, missing: int, is_first: bool) -> int:
        losses = self._children[link].port.losses
        if missing and is_first:
            return self.strain.with_extras(self._children[link].port, missing)
        return missing and redundancy.repairs(missing, losses)

    def take_data(
        self,
        port: Port,
        number: int,
        withheld: int,
        numbers: Stretches,
        bodies: Bodies,
        now: float,
    ) -> None:
        port.silence.heard(now)
        port.counters.received += len(bodies)
        self._arrivals[port.end.number].note(numbers, now)
        if case := self._cases.get(number):
            port.counters.innovative += self._span(number, case).absorb(
                bodies, self._run.base_height
            )

    def transmit(self, flow: Flow | None, is_receiver: bool, now: float) -> Iterator[Burst]:
        yield from self.strain.transmit(flow, now)
        frames = self._frames
        expired, released, late = (
            frames.expired_by(now),
            frames.released_by(now),
            frames.late_by(now),
        )
        for number in [number for number in self._cases if number < expired]:
            del self._cases[number]
        deadline = self.strain.deadline
        if is_receiver:
            deadline = min(deadline, self._open_cases(flow, expired, late, now))
        for number, case in self._cases.items():
            if number < released:
                self._gather(number, case, flow, is_receiver)
            else:
                deadline = min(deadline, frames.release_time(number))
            if number < late or not is_among(self.strain.frames_with_base, number):
                yield from self._plead(number, case, is_receiver, number < late, now)
                deadline = min(deadline, case.next_plea or math.inf)
            else:
                deadline = min(deadline, frames.release_time(number) + frames.late_after)
        for link in self._children if self._cases else ():
            deadline = min(deadline, (yield from self._answer(link, now)))
        self.deadline = deadline

    def _open_cases(self, flow: Flow | None, expired: int, late: int, now: float) -> float:
        """For the frames that this receiver must plead for. Return when there may be more."""
        frames, share = self._frames, self.strain.frames_with_base
        soon = frames.released_by(now + frames.late_after)
        due = list(range(max(expired, self._next_late), late))
        self._next_late, deadline = late, math.inf
        if flow and share < 100:
            due += [n for n in range(max(late, self._next_early), soon) if not is_among(share, n)]
            self._next_early = soon
            if soon < frames.generations:
                deadline = frames.release_time(soon) - frames.late_after
        for number in due:
            if not self._coder.has_base(number):
                self._cases.setdefault(number, _Case())
        if late < frames.generations:
            deadline = min(deadline, frames.release_time(late) + frames.late_after)
        return deadline

    def _span(self, number: int, case: _Case) -> Span:
        case.span = case.span or self._coder.base_span(number, self._is_source)
        return case.span

    def _gather(self, number: int, case: _Case, flow: Flow | None, is_receiver: bool) -> None:
        span = self._span(number, case)
        if flow and span.rank < self._symbols:
            case.rank_copied = flow.copy_base(number, span, case.rank_copied)
        if is_receiver and span.rank == self._symbols:
            self._coder.deliver_base(number, span)

    def _plead(
        self, number: int, case: _Case, is_receiver: bool, is_late: bool, now: float
    ) -> Iterator[Burst]:
        needed = max((debt.wanted for debt in case.debts.values() if debt.owed), default=0)
        if is_receiver and not self._coder.has_base(number):
            needed = self._symbols
        rank = case.span.rank if case.span else 0
        missing = min(self._symbols - rank, max(min(needed, 1), needed - rank))
        is_due = now >= (case.next_plea or 0.0) if missing else case.next_plea is not None
        parents = [port for port in self.parents if port.end.number in self.strain.parents]
        if not is_due or not parents:
            case.next_plea = case.next_plea if parents else None
            return
        for port, share in zip(parents, self._shares(parents, is_late), strict=True):
            arrivals = self._arrivals[port.end.number]
            counts = arrivals.seen, *arrivals.counts(now)
            for _ in range(arrivals.copies if missing else 1):
                yield from port.control(wire.Plea(number, math.ceil(missing * share), *counts), now)
        wait = min(port.quickest_answer for port in parents)
        wait = max(wait + _PLEA_SECONDS, (self._frames.release_time(number) - now) / 2)
        case.next_plea = now + wait if missing else None

    def _shares(self, parents: list[Port], is_late: bool) -> list[float]:
        """Of a plea, for each parent. If time is short and room is not, the quickest wins."""
        supplies = [self.strain.of(port.end.number).base for port in parents]
        if 100 in supplies and not is_late:
            supplies = [supply * (supply == 100) for supply in supplies]
        total = sum(supplies) or 1
        return [
            1.0 if is_late and not port.rate else supply / total
            for port, supply in zip(parents, supplies, strict=True)
        ]

    def _answer(self, link: int, now: float) -> Generator[Burst, None, float]:
        """Send what the link has room for, and return when to try again."""
        child = self._children[link]
        port, buffer = child.port, child.buffer
        open_debts = [
            (debt, number, case.span)
            for number, case in self._cases.items()
            if case.span and (debt := case.debts.get(link)) and debt.owed
        ]
        # Nearly whole frames first, then the newest: with too little room, some must be given up.
        for debt, number, span in sorted(
            open_debts, key=lambda d: (not d[0].given, d[0].owed, -d[1])
        ):
            count = debt.owed
            if span.rank < self._symbols:  # more than its rank would teach the child nothing
                count = min(count, int(span.rank / (1 - port.losses.share)) - debt.given)
            while count > 0:
                burst = min(count, buffer.most)
                if port.emulator and not (burst := port.emulator.room(burst, self.size, now)):
                    return port.emulator.next_room(self.size)
                data, rows, bodies = buffer.views(burst)
                self._coder.recode_base(span, bodies)
                buffer.seal(rows, number, 0, child.sequence)
                child.sequence += burst
                port.counters.repair += burst
                debt.owed -= burst
                debt.given += burst
                count -= burst
                yield from port.send(data, self.size, now, "repair")
                left = max(now, port.emulator.busy_until) if port.emulator else now
                debt.settled_at = left + (port.round_trip.shortest or port.round_trip.usual)
        return math.inf
