"""The receiving end of one flow on one link: what has arrived, and the feedback that says so."""

from collections.abc import Callable, Sequence
from math import inf
from typing import Final

from mypy_extensions import mypyc_attr

from ..coding.interface import Stretches
from ..config import RunConfig
from ..duty import Inflow
from ..wire import (
    MOST_SHORTFALLS,
    MOST_UNCODED_SHORTFALLS,
    Feedback,
    Probe,
    Shortfall,
    most_in_a_burst,
    withheld_unit,
)
from .credit import SocketBuffer
from .losses import WRAP, Arrivals
from .port import Port

# Routine feedback on a lossy link waits, so that one packet answers several bursts: no less than
# a wake-up takes, and no more than a frame of video lasts.
_SOONEST: Final = 0.002
_LATEST: Final = 0.04
_GENERATIONS_OF_A_FILE: Final = 3  # that one report may wait for
_FAR_ALONG: Final = WRAP // 8  # a small integer to Python, and so quick to compare
_SELDOM_ALL_LOST: Final = 16  # packets, which at 50% loss happens once in 65,000
# Until so many packets have shown how a link reorders them, it is taken to do so by a quarter of
# its round trip, as in RFC 8985. Starting from nothing would repair a whole window for no reason.
_PACKETS_TO_LEARN: Final = 64


class Expected:
    """Tracks the packets that one tier of an incoming link has yet to bring."""

    __slots__ = ("_unit", "_withheld", "escalations", "inflow", "missing", "receiver")

    def __init__(self, inflow: Inflow, receiver: "Receiver", unit: int) -> None:
        self.inflow, self.receiver = inflow, receiver
        self.missing: dict[int, int] = {}  # packets, by generation
        self.escalations: dict[int, int] = {}  # of each generation that more was asked for
        self._unit = unit
        self._withheld: dict[int, int] = {}  # the fewest yet, by generation

    def count_off(self, generation: int, count: int, withheld: int) -> None:
        """Count packets as arrived. As many as their sender withheld still count as missing."""
        if (missing := self.missing.get(generation)) is None:
            return
        if withheld or generation in self._withheld:
            fewest = min(self._withheld.get(generation, missing), missing)
            withheld = min(withheld * self._unit, fewest)
            self._withheld[generation] = withheld
        if missing > count or withheld:
            missing -= count
            self.missing[generation] = missing if missing > withheld else withheld
        else:
            del self.missing[generation]

    def share(self, generation: int, packets: int) -> float:
        """Return the share that has arrived of this tier's `packets` of a generation."""
        return 1 - self.missing.get(generation, 0) / packets

    def ask_for(self, generation: int, count: int, escalation: int, now: float) -> None:
        self.missing[generation] = count
        self.escalations[generation] = escalation
        self.receiver.ask_about(generation, now)

    def satisfied(self, generation: int) -> None:
        self.missing.pop(generation, None)
        if self._withheld:
            self._withheld.pop(generation, None)
        if self.escalations:
            self.escalations.pop(generation, None)


@mypyc_attr(allow_interpreted_subclasses=True)  # see flows.py
class Receiver:
    """Receives one flow on one link, and sends its feedback.

    `inflows` are the link's tiers in rising order, and `buffer` is its part of the socket's.
    """

    def __init__(
        self,
        inflows: Sequence[Inflow],
        port: Port,
        run: RunConfig,
        buffer: SocketBuffer,
        now: float,
    ) -> None:
        whole_base = run.base_height * run.layout.symbols
        self.tiers = [Expected(i, self, withheld_unit(i.packets or whole_base)) for i in inflows]
        self.port = port
        self.next_feedback = now
        self.failing, self.supply = 0, 100  # as its sender's probes say
        self.base_share = 0  # the percentage of generations whose base layer to request
        self._path, self._run, self._buffer = port.path, run, buffer
        self._packets = sum(inflow.packets for inflow in inflows)
        self._size = run.datagram_size(inflows[-1].height)
        self._arrivals = Arrivals(now)
        self._credit = self._current_credit()
        self._half_credit_at = -(-self._credit // 2)  # the sequence number by which that is used
        self._names_symbols = run.layout.names_symbols
        self._asks_at_once = run.delivery.is_timed and run.layout.names_symbols
        self._is_probed = False
        is_seldom_lost = not run.delivery.is_timed and self._packets >= _SELDOM_ALL_LOST
        self._routinely_unlisted = self._packets if is_seldom_lost else None
        self._frontier = self._feedback_number = self._last_probe = 0
        self._ack_delay = self._routine_delay()

    @property
    def reordering(self) -> float:
        """The longest, in seconds, that a packet is thought to lag behind a later one."""
        if self._arrivals.seen < _PACKETS_TO_LEARN:
            return max(self._arrivals.reordering, self._path.round_trip.one_way / 2)
        return self._arrivals.reordering

    def arrived(self, generation: int, numbers: Stretches, now: float) -> list[int] | None:
        """Note a run of packets. Return the places of those not seen before, or None for all."""
        if generation >= self._frontier:
            self._frontier = generation + 1
        arrivals = self._arrivals
        if arrivals.seen > _FAR_ALONG:
            numbers = arrivals.unwrapped(numbers)
        if numbers[-1][0] > arrivals.seen:  # some have been lost
            self._note_loss(now)
        fresh = arrivals.note(numbers, now)
        if arrivals.seen >= self._half_credit_at:
            self.next_feedback = now
        elif self._ack_delay > _LATEST and generation in self.tiers[-1].escalations:
            self.next_feedback = now  # the answer may be only a part of what was asked
        elif self.next_feedback == inf:
            self.next_feedback = now + self._ack_delay
        return fresh

    def _note_loss(self, now: float) -> None:
        if self._asks_at_once or not self._path.is_lossy:
            self._path.is_lossy, self.next_feedback = True, now

    def came_after_release(self, generation: int, ends_a_step: bool, now: float) -> None:
        """Hasten feedback when a released generation's packet comes, as its sender may be stuck.

        One report will do for a step of generations that come in order.
        """
        if self._ack_delay > _LATEST and (ends_a_step or generation + 1 < self._frontier):
            self.next_feedback = now

    def probed(self, probe: Probe, now: float) -> None:
        self._frontier = max(self._frontier, probe.frontier)
        if not self._arrivals.seen:  # any before it came when we had no code, and were not lost
            self._arrivals.seen = probe.sequence
        if probe.sequence > self._arrivals.seen:
            self._path.is_lossy = True
        if probe.sequence >= self._last_probe:
            self._last_probe = probe.sequence
            self.failing, self.supply = probe.failing, min(probe.supply, 100)
        self._arrivals.note([(probe.sequence, probe.sequence + 1)], now)
        # Before any data, probes come many at a time to measure the loss, and one answer will do.
        self.next_feedback = min(self.next_feedback, now if self._frontier else now + _SOONEST)
        self._is_probed = True

    def ask_about(self, generation: int, now: float) -> None:
        self._frontier = max(self._frontier, generation + 1)
        self.next_feedback = now

    def has_news(self, is_urgent: bool, now: float) -> None:
        due = now if is_urgent else now + self._ack_delay
        if due < self.next_feedback:
            self.next_feedback = due

    def feed_back(
        self,
        name: tuple[int, int],
        window: range,
        onward: float | None,
        lacking: Callable[[int], bytes],
        now: float,
    ) -> None:
        """Send feedback. `name` is the epoch and flow, and `lacking` gives missing symbols."""
        arrivals, shortfalls = self._arrivals, self._shortfalls(window, lacking)
        if self._path.is_lossy:
            self._credit, self._ack_delay = self._current_credit(), self._routine_delay()
        self._feedback_number += 1
        feedback = Feedback(
            *name,
            self._feedback_number - 1,
            arrivals.seen,
            int((now - arrivals.seen_at) * 1e6),
            int(self.reordering * 1e6),
            window.start,
            window.stop,
            self._credit,
            *arrivals.counts(now),
            0 if onward is None else 1 + int(onward * 1e6),
            self.base_share,
            shortfalls,
        )
        for _ in range(arrivals.copies if shortfalls or self._is_probed else 1):
            self.port.send(feedback)
        self._half_credit_at = arrivals.seen - (-self._credit // 2)
        self._is_probed, self.next_feedback = False, inf

    def _shortfalls(self, window: range, lacking: Callable[[int], bytes]) -> tuple[Shortfall, ...]:
        """List the shortfalls that fit in one feedback, lowest tier and oldest generation first."""
        # Of a file, a generation with nothing here has mostly yet to be sent, so it awaits a probe.
        untouched = None if self._is_probed else self._routinely_unlisted
        begun = range(window.start, min(window.stop, self._frontier))
        found: list[Shortfall] = []
        for place, tier in enumerate(self.tiers):
            missing, escalation = tier.missing, tier.escalations.get
            numbers = filter(missing.__contains__, begun)
            found += [
                (n, place, missing[n], escalation(n, 0), b"")
                for n in numbers
                if missing[n] != untouched
            ]
        if self._names_symbols:
            return tuple(
                [(*each[:4], lacking(each[0])) for each in found[:MOST_UNCODED_SHORTFALLS]]
            )
        return tuple(found[:MOST_SHORTFALLS])

    def _current_credit(self) -> int:
        run, arrivals = self._run, self._arrivals
        burst = 1
        if not (run.recodes_early or run.delivery.is_timed or arrivals.reordering):
            bursts = -(-self._packets // most_in_a_burst(self._size))
            burst = self._packets // bursts
        if arrivals.lost:  # each is followed by a repair, which is itself repaired, and so on
            burst = max(1, int(burst * (1 - arrivals.lost / arrivals.seen) ** 2 / 2))
        return self._buffer.credit(self._size, burst)

    def _routine_delay(self) -> float:
        """Return how long routine feedback may wait. A sender that cannot wait sends a probe."""
        delivery = self._run.delivery
        if delivery.ack_delay:
            return delivery.ack_delay
        if not self._path.is_lossy:
            return self._run.longest_ack_delay
        generation = 8 * self._packets * self._size / (self.port.end.rate or inf)
        of_a_file = max(_GENERATIONS_OF_A_FILE * generation, self._path.round_trip.one_way)
        return min(max(delivery.interval / 2 or of_a_file, _SOONEST), _LATEST)
