"""What a link loses, as its two ends find out. Nothing here knows the emulator's settings."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the orchestrator uses this module, and should not wait for numpy
    from ..coding.interface import Stretches

REORDER_MARGIN = 1.25  # times the longest lag yet, after which a packet counts as lost
WRAP = 1 << 32  # a data packet has 32 bits for its sequence number
_REMEMBERED_GAPS = 4096  # bounds the memory; a packet that is later than so many counts as a copy
_OUTAGE = 100  # packets lost in a row, which say nothing of the link's usual loss
_FEWEST_GAPS, _LONG_GAP = 2.5, 8  # one or two gaps that are longer than this are outages too
_MEMORY = 3000  # packets over which an estimate fades; at 5% loss it is then good to a tenth
_NEGLIGIBLE = 0.001  # a loss for which one repair in 30 generations is cheaper than redundancy
_MOST_LOSS = 0.95  # keeps 1 / (1 - loss) within bounds
_MOST_COPIES = 20  # as many as that loss calls for


class Arrivals:
    """The receiving end's record of a sequence of numbered packets."""

    def __init__(self, now: float) -> None:
        self.seen = self.lost = self.gaps = 0  # `seen` is one past the highest number
        self.seen_at = now
        self.reordering = 0.0  # the longest that a packet has lagged behind a later one
        self._skipped: dict[int, float] = {}  # and when that was noticed

    def note(self, numbers: Stretches, now: float) -> list[int] | None:
        """Note packets with rising numbers. Return the places of the new ones, or None for all."""
        fresh = self._first_copies(numbers, now) if numbers[0][0] < self.seen else None
        for first, stop in numbers:
            if stop > self.seen:
                if first > self.seen:
                    self._skip(self.seen, first, now)
                self.seen = stop
                self.seen_at = now
        return fresh

    def unwrapped(self, numbers: Stretches) -> Stretches:
        """Restore full sequence numbers from their last 32 bits, taking the nearest match."""
        shifts = (max(0, round((self.seen - first) / WRAP)) * WRAP for first, _ in numbers)
        return [(a + shift, b + shift) for (a, b), shift in zip(numbers, shifts, strict=True)]

    def counts(self, now: float) -> tuple[int, int]:
        """Return `lost` and `gaps`, without the packets that may only be late."""
        lost, gaps = self.lost, self.gaps
        if self.reordering:
            recent = now - REORDER_MARGIN * self.reordering
            for number, noticed in reversed(self._skipped.items()):
                if noticed <= recent:
                    break
                lost -= 1
                gaps -= number - 1 not in self._skipped
        return max(0, lost), max(0, min(gaps, lost))

    @property
    def copies(self) -> int:
        """How many copies of a vital packet to send, if the way back is as lossy as this one."""
        return round(1 / (1 - min(self.lost / (self.seen or 1), _MOST_LOSS)))

    def _skip(self, start: int, end: int, now: float) -> None:
        if end - start < _OUTAGE:
            self.lost += end - start
            self.gaps += 1
        else:
            start = max(start, end - _REMEMBERED_GAPS)
        for number in range(start, end):
            self._skipped[number] = now
        if len(self._skipped) > 2 * _REMEMBERED_GAPS:
            self._skipped = dict(list(self._skipped.items())[-_REMEMBERED_GAPS:])

    def _first_copies(self, numbers: Stretches, now: float) -> list[int]:
        each = (number for first, stop in numbers for number in range(first, stop))
        return [place for place, number in enumerate(each) if self._is_first_copy(number, now)]

    def _is_first_copy(self, number: int, now: float) -> bool:
        noticed = self._skipped.pop(number, None)
        if noticed is None:
            return number >= self.seen
        self.reordering = max(self.reordering, now - noticed)
        self.lost = max(0, self.lost - 1)
        closes_gap = number - 1 not in self._skipped and number + 1 not in self._skipped
        self.gaps = min(max(0, self.gaps - closes_gap), self.lost)
        return True


class LossEstimate:
    """The sending end's view: the share of packets that are lost, and how many in a row."""

    def __init__(self) -> None:
        self.share = 0.0
        self.burst = 1.0
        self._reported: dict[Hashable, tuple[int, int, int]] = {}  # the last counts, by flow
        self._seen = self._lost = self._gaps = 0.0

    @property
    def copies(self) -> int:
        """How many copies of a vital packet to send, to outlast a usual run of losses."""
        return min(round(self.burst), _MOST_COPIES) if self.share else 1

    @property
    def least_share(self) -> float:
        """The share that is surely lost: the estimate less two standard errors."""
        return max(0.0, self.share - 2 * self._error(self._seen))

    @property
    def cautious_share(self) -> float:
        """The share that is lost, raised while the estimate rests on few packets."""
        doubt = max(0.0, self._error(self._seen) - self._error(_MEMORY))
        return min(self.share + 1.5 * doubt, _MOST_LOSS)

    def _error(self, packets: float) -> float:
        return math.sqrt(self.share * (1 - self.share) * self.burst / (packets or 1))

    def forget(self, flow: Hashable) -> None:
        self._reported.pop(flow, None)

    def hear(self, flow: Hashable, seen: int, lost: int, gaps: int) -> None:
        """Take the counts of one flow's Arrivals."""
        seen_before, lost_before, gaps_before = self._reported.get(flow, (0, 0, 0))
        if seen <= seen_before:
            return
        self._reported[flow] = seen, lost, gaps
        if not lost and not self._lost:
            self._seen = min(_MEMORY, self._seen + seen - seen_before)
            return
        kept = math.exp((seen_before - seen) / _MEMORY)
        self._seen = kept * self._seen + seen - seen_before
        self._lost = max(0.0, kept * self._lost + lost - lost_before)
        self._gaps = max(0.0, kept * self._gaps + gaps - gaps_before)
        share = min(self._lost / self._seen, _MOST_LOSS)
        self.burst = min(max(1.0, self._lost / (self._gaps or 1)), _OUTAGE)
        is_outage = self._gaps < _FEWEST_GAPS and self.burst > _LONG_GAP
        self.share = share if share > _NEGLIGIBLE and not is_outage else 0.0
