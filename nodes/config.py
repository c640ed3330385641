"""What a node is told before it starts: the session's settings, and its own links."""

import math
from dataclasses import dataclass, field

from .coding.layout import Layout
from .link.impairments import Impairments
from .pushback.negotiator import Terms
from .pushback.survey import Role
from .transfer.duty import Duty
from .wire import data_overhead

Address = tuple[str, int]

INDEX_SIZE = 1  # an uncoded packet ends with its symbol's place in the generation


@dataclass(frozen=True, slots=True, kw_only=True)
class Session:
    """The settings that all the nodes of a run share."""

    run_id: int
    seed: int
    crowd: int  # nodes on each machine
    generations: int
    layout: Layout
    polynomial: int
    kernel: str | None
    window: int  # generations that a node may hold at once
    block: int = 1  # generations that a node gathers before it sends any of them
    max_datagram: int
    is_coded: bool
    terms: Terms | None  # None when the nodes are handed their duties
    key: bytes | None = field(default=None, repr=False)  # authenticates datagrams between hosts
    has_budgets: bool = False
    is_dynamic: bool = False  # links and receivers may come and go
    duration: float = 0.0  # seconds over which the source spreads the generations
    lead: float = 0.0  # before the first
    deadline: float = 0.0  # for a video: seconds after its release that a generation is given up
    rescue_after: float = 0.0  # and after which only its base layer is worth starting

    @property
    def end(self) -> float:
        last = self.release_time(self.generations - 1) if self.generations else self.duration
        return last + self.deadline

    def release_time(self, generation: int) -> float:
        return self.lead + generation * self.duration / self.generations

    def released_by(self, now: float) -> int:
        """How many generations the source may have begun by now."""
        if not self.duration:
            return self.generations
        count = math.floor((now - self.lead) * self.generations / self.duration + 1e-9) + 1
        return max(0, min(self.generations, count))

    def expired_by(self, now: float) -> int:
        return self.released_by(now - self.deadline) if self.deadline else 0

    @property
    def lull(self) -> float:
        """How long a lossless link may be quiet only because its nodes are waiting for a core.

        Each needless packet wakes a process, so such a link's timers are no shorter than this.
        """
        return min(max(0.2, self.crowd / 200), 2.0)

    def datagram_size(self, height: int) -> int:
        layout = self.layout
        body = layout.body_size(height) if self.is_coded else layout.symbol_size + INDEX_SIZE
        return body + data_overhead(self.key is not None)


@dataclass(frozen=True, slots=True)
class LinkChange:
    """What a link becomes. One that fails loses everything, which its ends must find out."""

    at: float
    capacity: int
    impairments: Impairments


@dataclass(frozen=True, slots=True)
class LinkEnd:
    """A link as one of its two ends sees it."""

    number: int
    outgoing: bool
    peer: Address
    capacity: int
    impairments: Impairments
    changes: tuple[LinkChange, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class NodeConfig:
    session: Session
    index: int
    role: Role
    links: tuple[LinkEnd, ...]
    duties: tuple[Duty, ...] = ()
    wants: tuple[tuple[float, int], ...] = ()  # when it joins or leaves, and its layers wanted
    killed_at: float = math.inf
