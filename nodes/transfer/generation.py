"""What a node holds of one generation, measured against what it needs, and how it gets more.

A lost packet needs nothing here, as a receiver simply reports how many it still expects. A rank
deficit is different: every packet has arrived, and through unlucky coefficients they span too
little. The node first asks its parents for a few more. If those teach it nothing, the parents hold
nothing new, so it escalates: they must raise their own goal, and get more from their own parents,
before they answer. The source can always answer, so this ends.
"""

from collections.abc import Sequence
from operator import ge, sub

from ..coding.layout import Layout
from ..coding.slots import Slots
from ..coding.span import Span
from ..duty import Outflow
from .receiver import Receiver
from .sender import Sender

Held = Span | Slots

LEAST_BITS_IN_STEP = 4  # in smaller fields, coefficients that are never zero are too alike


class Generation:
    __slots__ = (
        "decoded",
        "delivered",
        "escalation",
        "goals",
        "is_complete",
        "layout",
        "number",
        "progress",
        "spans",
        "unoffered",
    )

    def __init__(
        self,
        number: int,
        layout: Layout,
        goals: Sequence[tuple[int, ...]],
        senders: Sequence[Sender],
    ) -> None:
        self.number = number
        self.layout = layout
        self.spans: Sequence[Held] = ()  # one for each pool, from the first packet on
        self.goals = goals
        self.unoffered = senders
        self.is_complete = False
        self.delivered = 0  # layers
        self.decoded = 0  # layers
        self.progress = -1  # the total rank when more was last asked for
        self.escalation = 0

    def can_serve(self, outflow: Outflow) -> bool:
        if self.is_complete or not self.spans:
            return self.is_complete
        pool, height = outflow.pool, outflow.height
        ranks, goal = self.spans[pool].ranks, self.goals[pool]
        return ranks[height - 1] >= goal[height - 1] and all(map(ge, ranks[:height], goal))

    def meets_every_goal(self) -> bool:
        if len(self.spans) == 1 and self.spans[0].ranks == self.goals[0]:  # as is usual
            return True
        for pool, goal in enumerate(self.goals):
            if not all(map(ge, self.spans[pool].ranks, goal)):
                return False
        return True

    @property
    def layers_held(self) -> int:
        held = self.spans[0]
        return held.decodable if isinstance(held, Span) else 0

    def layers_whole(self) -> int:
        symbols = self.layout.symbols
        return sum(rank == h * symbols for h, rank in enumerate(self.spans[0].ranks, 1))

    def deficit(self) -> tuple[int, int]:
        """The greatest height at which a pool is short, and the most packets that any lacks."""
        height = packets = 0
        for span, goal in zip(self.spans, self.goals, strict=True):
            for layer, lack in enumerate(map(sub, goal, span.ranks), 1):
                if lack > 0:
                    height, packets = max(height, layer), max(packets, lack)
        return height, packets

    def raise_goal(self, outflow: Outflow, packets: int) -> bool:
        """Aim to hold more for this outflow. False if the node has all that there is."""
        height, goal, symbols = outflow.height, self.goals[outflow.pool], self.layout.symbols
        held = self.spans[outflow.pool].ranks[height - 1]
        if held == height * symbols:
            return False
        aim = max(goal[height - 1], min(held + packets, height * symbols))
        self.goals = goals = list(self.goals)
        goals[outflow.pool] = (*goal[: height - 1], aim, *goal[height:])
        self.is_complete = False
        self.progress = -1
        return True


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
