"""What a node holds of one generation, measured against what it needs."""

from collections.abc import Sequence
from operator import ge, sub

from ..coding.span import Span
from ..duty import Outflow
from .sender import Sender
from .slots import Slots

Held = Span | Slots


class Generation:
    __slots__ = (
        "decoded",
        "delivered",
        "escalation",
        "goals",
        "is_complete",
        "number",
        "progress",
        "spans",
        "unoffered",
    )

    def __init__(
        self, number: int, goals: Sequence[tuple[int, ...]], senders: Sequence[Sender]
    ) -> None:
        self.number = number
        self.spans: Sequence[Held] = ()  # one for each pool, from the first packet on
        self.goals = goals
        self.unoffered = senders
        self.is_complete = False
        self.delivered = 0  # layers
        self.decoded = 0  # layers
        self.progress = -1  # the total rank when more was last asked for
        self.escalation = 0

    def can_serve(self, outflow: Outflow) -> bool:
        return self.is_complete or self.meets(outflow.pool, outflow.height)

    def meets(self, pool: int, height: int) -> bool:
        if not self.spans:
            return False
        ranks, goal = self.spans[pool].ranks, self.goals[pool]
        return ranks[height - 1] >= goal[height - 1] and all(map(ge, ranks[:height], goal))

    def meets_every_goal(self) -> bool:
        for pool, goal in enumerate(self.goals):
            ranks = self.spans[pool].ranks
            if ranks != goal and not all(map(ge, ranks, goal)):
                return False
        return True

    def layers_whole(self, symbols: int) -> int:
        return sum(rank == h * symbols for h, rank in enumerate(self.spans[0].ranks, 1))

    def deficit(self) -> tuple[int, int]:
        """The greatest height at which a pool is short, and the most packets that any lacks."""
        height = packets = 0
        for span, goal in zip(self.spans, self.goals, strict=True):
            for layer, lack in enumerate(map(sub, goal, span.ranks), 1):
                if lack > 0:
                    height, packets = max(height, layer), max(packets, lack)
        return height, packets

    def raise_goal(self, outflow: Outflow, packets: int, symbols: int) -> bool:
        """Aim to hold more for this outflow. False if the node has all that there is."""
        height, goal = outflow.height, self.goals[outflow.pool]
        held = self.spans[outflow.pool].ranks[height - 1]
        if held == height * symbols:
            return False
        aim = max(goal[height - 1], min(held + packets, height * symbols))
        self.goals = goals = list(self.goals)
        goals[outflow.pool] = (*goal[: height - 1], aim, *goal[height:])
        self.is_complete = False
        self.progress = -1
        return True
