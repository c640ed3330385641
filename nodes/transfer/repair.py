"""Repair of a rank deficit: every packet has arrived, and still they span too little.

Lost packets need none of this, as a receiver simply reports how many it still expects. A deficit
comes from unlucky coefficients. The node first asks its parents for a few more packets. If those
teach it nothing, the parents hold nothing new, so it escalates: they must get more from their own
parents before they answer. The source can always answer, so this ends.
"""

from collections.abc import Sequence

from .generation import Generation
from .receiver import Receiver

# In small fields, spare packets keep the chance of a needless escalation near 2^-6.
_CONFIDENCE_BITS = 6


def ask_for_more(
    generation: Generation, receivers: Sequence[Receiver], field_bits: int, now: float
) -> None:
    height, packets = generation.deficit()
    progress = sum(span.rank for span in generation.spans)
    stalled = progress == generation.progress
    generation.progress = progress
    generation.escalation += stalled
    packets += (_CONFIDENCE_BITS - 1) // field_bits
    # The lowest link that covers the deficit is enough; higher ones would add only noise.
    heights = [receiver.inflow.height for receiver in receivers]
    ceiling = min((h for h in heights if h >= height), default=max(heights))
    for receiver in receivers:
        if receiver.inflow.height <= ceiling:
            receiver.ask_for(generation.number, packets, generation.escalation, now)
