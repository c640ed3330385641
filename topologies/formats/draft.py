"""A network as its file gives it."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..cuts import Arc
from ..errors import Place
from ..model.events import Event
from ..model.links import Link
from ..model.nodes import Constraints, Position
from ..model.rates import units_for, units_in


@dataclass(frozen=True, slots=True, kw_only=True)
class Draft:
    """What a file says, before the caller's choices are added and the whole is checked."""

    links: tuple[Link, ...]
    nodes: tuple[str, ...] = ()
    name: str = "network"
    origin: str = ""  # the file that messages name, if any
    folder: Path | None = None  # where its traces' paths start; None to leave them unread
    layers: int | None = None
    layer_units: tuple[int, ...] | None = None
    layer_rates: tuple[float, ...] = ()
    duplex: bool = False
    source: str | None = None
    receivers: tuple[str, ...] | None = None
    constraints: Mapping[str, Constraints] = field(default_factory=dict)
    events: tuple[Event, ...] = ()  # in the file's order
    two_way: Container[int] = ()  # indices of the links that may be used in either direction
    may_have_cycles: bool = False  # in our own format, a cycle is a mistake
    identities: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # name: (label, id)
    positions: Mapping[str, Position] = field(default_factory=dict)
    geographic: bool = False
    lengths: Mapping[int, float] = field(default_factory=dict)  # kilometres, by link index
    notes: tuple[str, ...] = ()
    line_of: Callable[[Place], int | None] = lambda place: None

    def node_names(self) -> tuple[str, ...]:
        ends = (end for link in self.links for end in (link.tail, link.head))
        return self.nodes or tuple(dict.fromkeys(ends))

    def arcs(self) -> list[Arc]:
        """Each link as it is written, and then each two-way link backwards."""
        written = [(link.tail, link.head, link.capacity) for link in self.links]
        if rates := self.layer_rates:
            units = units_for(rates)
            written = [
                (k.tail, k.head, k.capacity and max(1, units_in(k, rates, units)))
                for k in self.links
            ]
        two_way = (arc for index, arc in enumerate(written) if index in self.two_way)
        return written + [(head, tail, capacity) for tail, head, capacity in two_way]
