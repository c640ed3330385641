"""The receiving end of one flow on one link: what has arrived, and the feedback that says so."""

import math
from collections.abc import Callable

from ..config import Impairments
from ..duty import Inflow
from ..link.port import Port
from ..wire import MOST_SHORTFALLS, MOST_UNCODED_SHORTFALLS, Feedback, Poll, Shortfall

_REMEMBERED_GAPS = 4096


class Receiver:
    def __init__(self, inflow: Inflow, port: Port, credit: int, now: float) -> None:
        self.inflow = inflow
        self.port = port
        self.missing: dict[int, int] = {}  # packets still expected, by generation
        self.escalations: dict[int, int] = {}
        self.next_feedback = now
        self._credit = credit
        self._feedback_delay = port.feedback_delay
        self._seen = self._seen_reported = 0
        self._seen_at = now
        self._frontier = 0
        self._gaps: dict[int, float] = {}  # skipped sequence numbers, and when that was noticed
        # Learning this from nothing would repair most of the first window for no reason.
        link = port.end.impairments
        self._lateness = 2 * link.jitter + link.reorder_hold(port.largest_datagram)
        self._feedback_number = 0

    def arrived(self, generation: int, sequence: int, count: int, now: float) -> list[int] | None:
        """Note a run of packets. Return the places of those not seen before, or None for all."""
        if generation >= self._frontier:
            self._frontier = generation + 1
        fresh = None
        if sequence == self._seen:
            self._seen, self._seen_at = sequence + count, now
        else:
            fresh = [i for i in range(count) if self._is_first_copy(sequence + i, now)]
            self._advance(sequence, sequence + count, now)
        if 2 * (self._seen - self._seen_reported) >= self._credit:
            self.next_feedback = now
        elif self.next_feedback == math.inf:
            self.next_feedback = now + self._feedback_delay
        return fresh

    def polled(self, poll: Poll, now: float) -> None:
        self._frontier = max(self._frontier, poll.frontier)
        self._is_first_copy(poll.sequence, now)
        self._advance(poll.sequence, poll.sequence + 1, now)
        self.next_feedback = now

    def count_off(self, generation: int, count: int) -> None:
        if self.missing.get(generation, 0) > count:
            self.missing[generation] -= count
        else:
            self.missing.pop(generation, None)

    def ask_for(self, generation: int, count: int, escalation: int, now: float) -> None:
        self.missing[generation] = count
        if escalation:
            self.escalations[generation] = escalation
        self.next_feedback = now

    def satisfied(self, generation: int) -> None:
        self.missing.pop(generation, None)
        if self.escalations:
            self.escalations.pop(generation, None)

    def window_moved(self, is_urgent: bool, now: float) -> None:
        self.next_feedback = min(
            self.next_feedback, now if is_urgent else now + self._feedback_delay
        )

    def shortfalls(self, lacking: Callable[[int], bytes]) -> tuple[Shortfall, ...]:
        """The oldest ones. `lacking` names a generation's missing symbols, if they have names."""
        begun = sorted([generation for generation in self.missing if generation < self._frontier])
        if not begun:
            return ()
        most = MOST_UNCODED_SHORTFALLS if lacking(begun[0]) else MOST_SHORTFALLS
        return tuple(
            Shortfall(n, self.missing[n], self.escalations.get(n, 0), lacking(n))
            for n in begun[:most]
        )

    def feedback(
        self, epoch: int, flow: int, window: range, shortfalls: tuple[Shortfall, ...], now: float
    ) -> Feedback:
        self._feedback_number += 1
        self._seen_reported = self._seen
        self.next_feedback = math.inf
        held, lateness = int((now - self._seen_at) * 1e6), int(self._lateness * 1e6)
        number, seen, credit = self._feedback_number, self._seen, self._credit
        return Feedback(
            epoch, flow, number, seen, held, lateness, window.start, window.stop, credit, shortfalls
        )

    def _is_first_copy(self, sequence: int, now: float) -> bool:
        noticed = self._gaps.pop(sequence, None)
        if noticed is not None:
            self._lateness = max(self._lateness, now - noticed)
        return noticed is not None or sequence >= self._seen

    def _advance(self, start: int, end: int, now: float) -> None:
        if start > self._seen:
            skipped = range(max(self._seen, start - _REMEMBERED_GAPS), start)
            self._gaps.update(dict.fromkeys(skipped, now))
            if len(self._gaps) > 2 * _REMEMBERED_GAPS:
                self._gaps = dict(list(self._gaps.items())[-_REMEMBERED_GAPS:])
        if end > self._seen:
            self._seen, self._seen_at = end, now


# The kernel charges for a datagram's bookkeeping too, and rounds its size up to a power of two.
_KERNEL_OVERHEAD = 1024
_SHARE_FOR_DATA = 0.6  # the rest is for control packets, and for memory that is freed late


def packet_credit(buffer_bytes: int, inflows: int, datagram_size: int, link: Impairments) -> int:
    """How many packets one inflow may have in flight, so that the socket never overflows."""
    cost = 2 * datagram_size + _KERNEL_OVERHEAD
    share = buffer_bytes * _SHARE_FOR_DATA / cost / inflows / (1 + link.duplicate)
    # A paced link holds packets in its own delay, and lets them out no faster than its rate.
    on_the_link = link.round_trip / link.seconds_for(datagram_size) if link.rate else 0
    return max(1, int(share + on_the_link))
