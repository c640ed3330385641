"""The receiving end of one flow on one link: what has arrived, and the feedback that says so."""

from collections.abc import Callable
from math import inf

from ..coding.interface import Stretches
from ..config import RunConfig
from ..delivery import Live
from ..duty import Inflow
from ..link.losses import WRAP, Arrivals
from ..link.port import Port
from ..wire import (
    MOST_SHORTFALLS,
    MOST_UNCODED_SHORTFALLS,
    Feedback,
    Poll,
    Shortfall,
    withheld_unit,
)

# Routine feedback on a lossy link waits, so that one packet answers several bursts.
_SOONEST, _LATEST = 0.002, 0.04
_GENERATIONS_OF_A_FILE = 3
_FAR_ALONG = WRAP // 8  # a small integer to Python, and so quick to compare
_SELDOM_ALL_LOST = 16  # packets


class Receiver:
    def __init__(self, inflow: Inflow, port: Port, run: RunConfig, credit: int, now: float) -> None:
        self.inflow = inflow
        self.port = port
        self.missing: dict[int, int] = {}  # packets still expected, by generation
        self.escalations: dict[int, int] = {}  # of each generation that more was asked for
        self.next_feedback = now
        self._credit = credit
        self._unit = withheld_unit(inflow.packets)
        self._withheld: dict[int, int] = {}  # the fewest yet, by generation
        self._delay = _routine_delay(inflow, port, run)
        self._is_routine_slow = self._delay > _LATEST
        self._names_symbols = run.layout.names_symbols
        self._asks_at_once = run.delivery.is_timed and run.layout.names_symbols
        self._is_polled = False
        is_seldom_lost = not run.delivery.is_timed and inflow.packets >= _SELDOM_ALL_LOST
        self._routinely_unlisted = inflow.packets if is_seldom_lost else None
        self._frontier = self._feedback_number = 0
        self._half_credit_at = -(-credit // 2)  # the sequence number by which that has been used
        # Learning the lateness from nothing would repair most of the first window for no reason.
        link = port.impairments
        self._arrivals = Arrivals(2 * link.jitter + link.reorder_hold(port.largest_datagram), now)

    def arrived(self, generation: int, numbers: Stretches, now: float) -> list[int] | None:
        """Note a run of packets. Return the places of those not seen before, or None for all."""
        if generation >= self._frontier:
            self._frontier = generation + 1
        arrivals = self._arrivals
        if arrivals.seen > _FAR_ALONG:
            numbers = arrivals.unwrapped(numbers)
        if self._asks_at_once and numbers[-1][0] > arrivals.seen:  # some have been lost
            self.next_feedback = now
        fresh = arrivals.note(numbers, now)
        if arrivals.seen >= self._half_credit_at:
            self.next_feedback = now
        elif self._is_routine_slow and generation in self.escalations:
            self.next_feedback = now  # the answer may be only a part of what was asked
        elif self.next_feedback == inf:
            self.next_feedback = now + self._delay
        return fresh

    def came_after_release(self, generation: int, ends_a_step: bool, now: float) -> None:
        """Its sender's window stands still until it hears so, and routine feedback may be far off.

        One report will do for a step of generations that come in order.
        """
        if self._is_routine_slow and (ends_a_step or generation + 1 < self._frontier):
            self.next_feedback = now

    def polled(self, poll: Poll, now: float) -> None:
        self._frontier = max(self._frontier, poll.frontier)
        self._arrivals.note([(poll.sequence, poll.sequence + 1)], now)
        # Before any data, polls come many at a time to measure the loss, and one answer will do.
        self.next_feedback = min(self.next_feedback, now if self._frontier else now + _SOONEST)
        self._is_polled = True

    def count_off(self, generation: int, count: int, withheld: int) -> None:
        """Packets are of use only up to what their sender knew when it made them."""
        if (missing := self.missing.get(generation)) is None:
            return
        if withheld or generation in self._withheld:
            withheld = min(withheld * self._unit, self._withheld.get(generation, missing), missing)
            self._withheld[generation] = withheld
        if missing > count or withheld:
            self.missing[generation] = max(missing - count, withheld)
        else:
            del self.missing[generation]

    def share(self, generation: int, packets: int) -> float:
        """Of the `packets` that it brings of this generation, those that have come."""
        return 1 - self.missing.get(generation, 0) / packets

    def ask_for(self, generation: int, count: int, escalation: int, now: float) -> None:
        self.missing[generation] = count
        self.escalations[generation] = escalation
        self.next_feedback = now

    def satisfied(self, generation: int) -> None:
        self.missing.pop(generation, None)
        if self._withheld:
            self._withheld.pop(generation, None)
        if self.escalations:
            self.escalations.pop(generation, None)

    def window_moved(self, is_urgent: bool, now: float) -> None:
        self.next_feedback = min(self.next_feedback, now if is_urgent else now + self._delay)

    def feedback(
        self, epoch: int, flow: int, window: range, lacking: Callable[[int], bytes], now: float
    ) -> tuple[Feedback, int]:
        """And how many copies to send. `lacking` names a generation's missing symbols, if any."""
        arrivals, shortfalls = self._arrivals, self._shortfalls(window, lacking)
        copies = arrivals.copies if shortfalls or self._is_polled else 1
        self._feedback_number += 1
        self._half_credit_at, self._is_polled = arrivals.seen - (-self._credit // 2), False
        self.next_feedback = inf
        held, lateness = int((now - arrivals.seen_at) * 1e6), int(arrivals.lateness * 1e6)
        state = arrivals.seen, held, lateness, window.start, window.stop, self._credit
        counts = arrivals.counts(now)
        return Feedback(epoch, flow, self._feedback_number, *state, *counts, shortfalls), copies

    def _shortfalls(self, window: range, lacking: Callable[[int], bytes]) -> tuple[Shortfall, ...]:
        """The oldest ones."""
        missing, escalation = self.missing, self.escalations.get
        # Of a file, a generation with nothing here has mostly yet to be sent, so it awaits a poll.
        untouched = self._routinely_unlisted if not self._is_polled else None
        begun = filter(missing.__contains__, range(window.start, min(window.stop, self._frontier)))
        found = [(n, missing[n], escalation(n, 0), b"") for n in begun if missing[n] != untouched]
        if self._names_symbols:
            return tuple(
                [(*each[:3], lacking(each[0])) for each in found[:MOST_UNCODED_SHORTFALLS]]
            )
        return tuple(found[:MOST_SHORTFALLS])


def _routine_delay(inflow: Inflow, port: Port, run: RunConfig) -> float:
    """A sender that runs out of packets polls, so this is only for one that does not."""
    if run.delivery.is_acknowledged:  # the source goes by how long that takes
        return Live.ACKNOWLEDGING
    if not port.is_lossy:
        return run.lull
    link = port.impairments
    generation = link.seconds_for(inflow.packets * run.datagram_size(inflow.height))
    wanted = run.delivery.interval / 2 or max(_GENERATIONS_OF_A_FILE * generation, link.delay)
    return min(max(wanted, _SOONEST), _LATEST)
