"""What a node is told before it starts: the session's settings, and its own links."""

from dataclasses import dataclass

from .coding.layout import Layout
from .link.impairments import Impairments
from .pushback.rules import Criterion

Address = tuple[str, int]


@dataclass(frozen=True, slots=True, kw_only=True)
class Session:
    """The settings that all the nodes of a run share."""

    run_id: int
    seed: int
    layers: int
    generations: int
    layout: Layout
    polynomial: int
    kernel: str | None
    window: int  # generations that a node may hold at once
    max_datagram: int
    criterion: Criterion


@dataclass(frozen=True, slots=True)
class LinkEnd:
    """A link as one of its two ends sees it."""

    number: int
    outgoing: bool
    peer: Address
    capacity: int
    impairments: Impairments


@dataclass(frozen=True, slots=True, kw_only=True)
class NodeConfig:
    session: Session
    index: int
    is_source: bool
    is_receiver: bool
    min_cut: int  # capped at the number of layers
    links: tuple[LinkEnd, ...]
