"""Asks for more where every packet has arrived, and through unlucky coefficients spans too little.

A lost packet needs nothing here, as a receiver simply reports how many it still expects. For a rank
deficit, the node first asks its parents for as many more as it lacks. If those teach it nothing,
the parents hold nothing new, so it escalates: they must raise their own goal, and get more from
their own parents, before they answer. The source can always answer, so this ends.
"""

from collections.abc import Sequence

from ..config import RunConfig
from ..user_code import UserCodeError
from .generation import Generation
from .receiver import Expected

_CONFIDENCE_BITS = 6  # packets that taught nothing must be this unlikely before a node escalates
_PATIENCE = 30  # times the tries that a useful packet should take, after which the code is at fault


class Deficits:
    def __init__(self, expected: Sequence[Expected], run: RunConfig) -> None:
        self._tiers = [tier for tier in expected if tier.inflow.packets]
        self._tiers.sort(key=lambda tier: tier.inflow.height)
        self._symbols, self._expires = run.layout.symbols, run.delivery.expires
        self._useless_enough = -(-_CONFIDENCE_BITS // run.layout.bits)
        # The sparsest code finds a given input once in as many packets as there are inputs.
        self._most_useless = _PATIENCE * (run.layering.total * run.layout.symbols + _PATIENCE)
        # In a small field each new packet may be useless too. A stream cannot spare the round
        # trips, and asks for enough at once.
        self._spare = self._useless_enough - 1 if run.delivery.is_timed else 0

    def ask_if_any(self, generation: Generation, now: float) -> bool:
        """Ask for more if an incomplete generation has a rank deficit. Return whether it asked."""
        for arrived, tier in enumerate(self._tiers):
            if generation.number in tier.missing:
                # Higher tiers may never come, so those below must not wait for them.
                height = self._height_served_by(arrived, generation) if self._expires else 0
                return bool(height) and self._ask(generation, height, now)
        return self._ask(generation, None, now)

    def _height_served_by(self, arrived: int, generation: Generation) -> int:
        """Return the height that the first `arrived` tiers should reach by themselves, or 0."""
        tiers, goal = self._tiers, generation.goals[0]
        if (
            not arrived
            or (height := tiers[arrived - 1].inflow.height) == tiers[arrived].inflow.height
        ):
            return 0
        packets = sum(tier.inflow.packets for tier in tiers[:arrived])
        packets = packets * generation.layout.symbols // self._symbols
        return height if height <= len(goal) and packets >= goal[height - 1] else 0

    def _ask(self, generation: Generation, within: int | None, now: float) -> bool:
        height, packets = generation.deficit(within)
        if not packets:
            return False
        rank = sum(span.rank for span in generation.spans)
        lack, packets = packets, packets + self._spare
        # Each escalation takes whole requests, and as few as hold enough useless packets.
        step = packets * -(-self._useless_enough // packets)
        if rank != generation.rank_when_asked:
            generation.rank_when_asked, generation.useless = rank, 0
        elif generation.useless % step < packets:
            generation.escalation += 1
        if generation.useless > self._most_useless:
            raise UserCodeError(
                f"--code: generation {generation.number:,} still lacks {lack} of its rank after "
                f"{generation.useless:,} useless repairs; a code must keep making new mixes"
            )
        generation.useless += packets
        # The lowest tier that covers the deficit is enough; higher ones would add only noise.
        heights = [tier.inflow.height for tier in self._tiers]
        ceiling = min((each for each in heights if each >= height), default=heights[-1])
        by_link = {t.inflow.link: t for t in self._tiers if t.inflow.height <= ceiling}
        for tier in by_link.values():
            tier.ask_for(generation.number, packets, generation.escalation, now)
        return True
