"""What a node is told: the settings that the whole run shares, and its own links.

That is only what a real host could know. It is never told what a link loses, what a trace will
do, or an event that is still to come.
"""

from dataclasses import dataclass, field
from typing import Literal

from .coding.codes import Code
from .coding.layout import Layout
from .delivery import Delivery
from .duty import Duty
from .layering import Layering
from .user_code import UserCode
from .wire import data_overhead

Address = tuple[str, int]
Criterion = Literal["min-req", "min-cut"]
Schedule = Literal["sequential", "flooding"]

# The peers on a lane that joins two copies of one node.
INSIDE_TAIL: Address = ("", 0)
INSIDE_HEAD: Address = ("", 1)


@dataclass(frozen=True, slots=True, kw_only=True)
class PushbackConfig:
    """The settings under which all the nodes negotiate."""

    layering: Layering
    criterion: Criterion | UserCode
    schedule: Schedule
    seed: int | str
    complains: bool = False
    surveys_paths: bool = False  # needed for delay budgets, and to resume a stream

    @property
    def layers(self) -> int:
        return self.layering.layers


@dataclass(frozen=True, slots=True, kw_only=True)
class RunConfig:
    """The settings that all the nodes of a run share."""

    run_id: int
    seed: int
    crowd: int  # nodes on each machine
    delivery: Delivery
    layering: Layering
    ends: tuple[int, ...]  # of each layer: the generations that hold any of it
    strides: tuple[int, ...]  # of each layer: its bytes in a generation; zeros fill the rest
    layout: Layout
    short_layouts: tuple[Layout, ...] = ()  # that a generation may have instead
    polynomial: int
    code: Code = field(default_factory=Code)
    is_prompt: bool = False  # each symbol of live data leaves before its generation has closed
    forwards: bool = False  # relays pass packets on unchanged
    kernel: str | None
    window: int  # generations that a node may hold at once
    block: int = 1  # generations that a node gathers before it sends any of them
    max_datagram: int
    recodes_early: bool = False  # relays send as packets come, and not once they have all
    redundancy: float | None = 0.0  # a share of the data; None to follow each link's loss
    # The timer granularity: a link's datagrams within so many seconds are handed over together.
    grain: float = 0.0
    pushback: PushbackConfig | None  # None when the nodes are handed their duties
    key: bytes | None = field(default=None, repr=False)  # authenticates datagrams between hosts
    # Only where the network may change: how long news of a change takes to be known everywhere,
    # on the links as they start. The nodes then watch their links closely, and renegotiate.
    news_seconds: float | None = None
    # Only where the nodes measure their capacities: the bits a second of a link that a unit takes.
    room_for_a_unit: float = 0.0

    @property
    def adapts(self) -> bool:
        return self.room_for_a_unit > 0

    @property
    def longest_ack_delay(self) -> float:
        """How long routine feedback may wait on a link that has shown no loss.

        Each needless packet wakes a process, and crowded nodes may wait this long for a core.
        """
        return min(max(0.2, self.crowd / 200), 2.0)

    @property
    def base_height(self) -> int:
        """The height, in units, of a packet that mixes the base layer alone."""
        return self.layering.units[0]

    def datagram_size(self, height: int, layout: Layout | None = None) -> int:
        return (layout or self.layout).body_size(height) + data_overhead(self.key is not None)


@dataclass(frozen=True, slots=True, kw_only=True)
class LinkEnd:
    """A link as one of its two ends sees it. In a duplex network, it is one lane of a link."""

    number: int
    outgoing: bool
    peer: Address
    capacity: int
    carrier: int | None  # the link that it is, or is a lane of; None inside a node
    rate: float | None = None  # nominal bits a second towards its head; of a trace, the mean
    back_rate: float | None = None  # the same, towards its tail
    delay: float = 0.0  # that delay budgets count it as; zero where there are none

    @property
    def sending_rate(self) -> float | None:
        return self.rate if self.outgoing else self.back_rate


@dataclass(frozen=True, slots=True, kw_only=True)
class Role:
    is_source: bool
    wanted: int  # layers; 0 for a relay
    may_decode: bool = True
    budget: int | None = None  # microseconds


@dataclass(frozen=True, slots=True, kw_only=True)
class CopyConfig:
    """Configures one copy of a node. A duplex network has a copy for each route through it."""

    index: int  # in the network that the copies make up
    role: Role
    links: tuple[LinkEnd, ...]
    duties: tuple[Duty, ...] = ()
    ignored: frozenset[int] = frozenset()  # the links in that belong to routes not yet in use


@dataclass(frozen=True, slots=True)
class LinkChanged:
    """The owner of a link gives it a new capacity, or a new delay for budgets to count."""

    link: int
    capacity: int
    delay: float


@dataclass(frozen=True, slots=True)
class WishChanged:
    """The node becomes a receiver, or with no layers stops being one."""

    wanted: int


@dataclass(frozen=True, slots=True)
class Rerouted:
    """A receiver has other routes. It takes them up on news of a change, or else at `by`."""

    by: float
    ignored: frozenset[int]  # the links in that belong to other routes


Notice = LinkChanged | WishChanged | Rerouted  # what a node is told at the time of an event
