"""What a node holds of one generation, measured against what it needs."""

from operator import ge, sub

from ..coding.layout import Layout
from ..coding.slots import Slots
from ..coding.span import Span
from ..duty import Outflow
from .sender import Sender
from .tier import Tier

Held = Span | Slots
TierOut = tuple[int, tuple[Sender, Tier]]  # after its place among the outflows

LEAST_BITS_IN_STEP = 4  # in smaller fields, coefficients that are never zero are too alike


class Generation:
    __slots__ = (
        "base_requests",
        "decoded",
        "delivered",
        "escalation",
        "goals",
        "has_base",
        "is_awaited",
        "is_complete",
        "layout",
        "number",
        "rank_when_asked",
        "spans",
        "unoffered",
        "useless",
        "wants_base",
    )

    def __init__(
        self,
        number: int,
        layout: Layout,
        goals: tuple[tuple[int, ...], ...],
        tiers: list[TierOut],
    ) -> None:
        self.number = number
        self.layout = layout
        self.spans: list[Held] = []  # one for each pool, from the first packet on
        self.goals = goals
        self.unoffered = tiers  # those that it cannot yet serve in full
        self.is_complete = False
        self.is_awaited = False  # a repair waits for the node to get more of it
        self.delivered = 0  # units
        self.decoded = 0  # units
        # These three are for deficits.py.
        self.rank_when_asked = -1
        self.useless = 0  # packets that were asked for at that rank
        self.escalation = 0
        # And these for base_layer.py.
        self.has_base = self.wants_base = False
        self.base_requests: dict[Sender, int] = {}  # the packets that each child has asked for

    def can_serve(self, outflow: Outflow) -> bool:
        if self.is_complete or not self.spans:
            return self.is_complete
        pool, height = outflow.pool, outflow.height
        ranks, goal = self.spans[pool].ranks, self.goals[pool]
        return ranks[height - 1] >= goal[height - 1] and all(map(ge, ranks[:height], goal))

    def meets_every_goal(self) -> bool:
        ranks, goal = self.spans[0].ranks, self.goals[0]
        if goal and ranks[-1] < goal[-1]:  # as after most packets
            return False
        if ranks == goal and len(self.spans) == 1:
            return True
        for pool, goal in enumerate(self.goals):
            if not all(map(ge, self.spans[pool].ranks, goal)):
                return False
        return True

    @property
    def units_whole(self) -> int:
        return self.spans[0].decodable

    def deficit(self, within: int | None) -> tuple[int, int]:
        """Return the top height up to `within` where a pool lacks rank, and the largest lack."""
        height = packets = 0
        for span, goal in zip(self.spans, self.goals, strict=True):
            for layer, lack in enumerate(map(sub, goal[:within], span.ranks), 1):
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
        goals = list(self.goals)
        goals[outflow.pool] = (*goal[: height - 1], aim, *goal[height:])
        self.goals, self.is_complete = tuple(goals), False
        self.rank_when_asked = -1
        return True
