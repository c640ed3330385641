"""How many of a link's packets a relay may send before it holds the whole generation.

The agreed code has each link out mix certain links in. A packet that is made before one of those
has been heard mixes only the others, and further down, as at the butterfly's bottleneck, is useless
to some receiver. So a link out may be only as far through its packets as each link that feeds it.
Every slice of the generation is then a small copy of the agreed code, with the same ranks. One link
in that carries all there is makes the others needless. What a secondary source can have only by
cancelling higher layers counts as one more link, which starts as soon as any of them cancel.

Keeping exactly in step has a price. Each step is a small square matrix of its own, and if any one
is singular the child ends up short. A single new packet from a single link is safe, as it is mixed
in with a coefficient that is not zero. Otherwise the relay stays a packet or more behind.
"""

from collections.abc import Sequence
from typing import Final

from ..coding.layout import Layout
from ..duty import Duty, Outflow
from .generation import LEAST_BITS_IN_STEP, Generation
from .receiver import Expected

_SAFE_BITS: Final = 8  # of slack, for a step to be as safe as a whole generation over GF(2^8)
_ROUNDING: Final = 1e-9


class EarlyRecoding:
    def __init__(
        self, duty: Duty, outflow: Outflow, expected: Sequence[Expected], layout: Layout, step: int
    ) -> None:
        self._pool, self._top, self._packets = outflow.pool, outflow.height - 1, outflow.packets
        self._step = step
        self._goal = duty.pools[outflow.pool].goal[self._top]
        pairs = zip(expected, duty.inflows, strict=True)
        self._links = [
            (each, inflow.packets)
            for each, inflow in pairs
            if inflow.packets and inflow.height <= outflow.height
        ]
        self._direct = sum(packets for _, packets in self._links)
        self._lag = 0 if layout.names_symbols else -(-_SAFE_BITS // layout.bits)
        has_whole_link = any(packets >= self._goal for _, packets in self._links)
        self._may_keep_step = layout.bits >= LEAST_BITS_IN_STEP and has_whole_link

    def allowed(self, generation: Generation, before: int) -> int:
        """Return how many packets of a partial generation may go. `before` was the last answer."""
        number, goal = generation.number, self._goal
        rank = generation.spans[self._pool].ranks[self._top]
        if rank * self._packets < (before + self._step) * goal:
            return before
        share = self._share_brought(number, rank)
        if share * goal > rank:
            share = rank / goal
        packets = int(share * self._packets + _ROUNDING)
        if packets >= self._packets:
            packets = self._packets - 1
        if packets < before + self._step:
            return before
        is_safe = (
            self._may_keep_step and packets == before + 1 and rank * self._packets == packets * goal
        )
        return packets if is_safe else packets - self._lag

    def _share_brought(self, number: int, rank: int) -> float:
        """Give the share of the slowest link, or of the quickest that carries all there is."""
        slowest, quickest_whole, direct = 1.0, 0.0, 0.0
        for link, packets in self._links:
            share = link.share(number, packets)
            slowest, direct = min(slowest, share), direct + share * packets
            if packets >= self._goal:
                quickest_whole = max(quickest_whole, share)
        if self._direct < self._goal:
            slowest = min(slowest, (rank - direct) / (self._goal - self._direct))
        return max(slowest, quickest_whole)
