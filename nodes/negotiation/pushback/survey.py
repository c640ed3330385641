"""What a node finds out before it makes its request, in up to three waves.

reach  goes down. It says how soon data can be here. A link that is too slow for one unit
       is `closed` instead.
needs  goes up. It says by when data must be here, whether the link is quick enough to use, and
       the oldest generation that a receiver below is still waiting for.
probe  goes down. The source sends random vectors, one for each unit of capacity, and each node
       mixes those that reach it. Their rank is its min-cut, up to all the layers' units. It also
       names the generation at which the new code starts.

The first two run only in a network that has delay budgets or that changes.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from random import Random

from ...config import PushbackConfig, Role
from ...wire import Rejected
from . import budgets
from .negotiator import Message, Position, checked_code
from .subspace import INFINITE, Subspace, Vector


@dataclass(frozen=True, slots=True)
class Hop:
    """A working link, as one end knows it."""

    outgoing: bool
    capacity: int
    delay: int  # microseconds


class Survey:
    """`resume` is the generation that a receiver needs next, or where the source now stands.

    The links in that are `ignored` are left unused, like those that are too slow.
    """

    def __init__(
        self,
        config: PushbackConfig,
        role: Role,
        hops: Mapping[int, Hop],
        resume: int | None,
        ignored: Iterable[int] = (),
    ) -> None:
        self._ignored = set(ignored)
        self._config, self._role, self._hops, self._resume = config, role, hops, resume
        self._parents = [link for link, hop in hops.items() if not hop.outgoing]
        self._children = [link for link, hop in hops.items() if hop.outgoing]
        self._arrivals: dict[int, int | None] = {}
        self._needs: dict[int, tuple[int | None, int | None]] = {}
        self._probes: dict[int, tuple[tuple[Vector, ...], int]] = {}
        self._unused: set[int] = set()
        self._wave = "reach" if config.surveys_paths else "probe"
        self._earliest: int | None = None
        self.outbox: list[tuple[int, Message]] = []
        self.position: Position | None = None  # once the survey is over
        self.first_generation = self.min_cut = 0
        self._advance()

    def hear(self, link: int, message: Message) -> bool:
        """False if the message is for a later stage."""
        hop = self._hops[link]
        match message:
            case ("reach", int() | None as earliest) if not hop.outgoing:
                self._arrivals[link] = (
                    None if earliest is None or link in self._ignored else earliest + hop.delay
                )
            case ("closed",) if not hop.outgoing:
                self._arrivals[link] = None
                self._ignored.add(link)
            case ("needs", bool(used), int() | None as by, int() | None as resume) if hop.outgoing:
                self._needs[link] = (None if by is None else by - hop.delay, resume)
                if not used:
                    self._unused.add(link)
            case ("probe", tuple(vectors), int(start)) if not hop.outgoing and start >= 0:
                code = checked_code(self._config.layers, vectors, self._config.layering, INFINITE)
                self._probes[link] = code.vectors, start
            case ("reach" | "closed" | "needs" | "probe", *_):
                raise Rejected("malformed")
            case _:
                return False
        self._advance()
        return True

    def _advance(self) -> None:
        if self._wave == "reach" and len(self._arrivals) == len(self._parents):
            self._earliest = 0 if self._role.is_source else budgets.soonest(self._arrivals.values())
            for link in self._children:
                is_open = self._hops[link].capacity > 0
                self.outbox.append((link, ("reach", self._earliest) if is_open else ("closed",)))
            self._wave = "needs"
        if self._wave == "needs" and len(self._needs) == len(self._children):
            self._send_needs()
            self._wave = "probe"
        if self._wave == "probe" and self._unused.union(self._probes).issuperset(self._parents):
            self._send_probes()
            self._wave = "over"

    def _send_needs(self) -> None:
        role, needs = self._role, self._needs.values()
        deadline = budgets.deadline(
            self._earliest, role.budget if role.wanted else None, (by for by, _ in needs)
        )
        resume = budgets.soonest([self._resume, *(generation for _, generation in needs)])
        if role.is_source:
            self.first_generation = max(0, resume or 0)
        for link in self._parents:
            if link not in self._ignored and budgets.is_in_time(self._arrivals[link], deadline):
                self.outbox.append((link, ("needs", True, deadline, resume)))
            else:
                self.outbox.append((link, ("needs", False, None, None)))
                self._unused.add(link)

    def _send_probes(self) -> None:
        config, role, probes = self._config, self._role, self._probes.values()
        if role.is_source:
            space = Subspace.everything(INFINITE, config.layering)
        else:
            space = Subspace(
                INFINITE, config.layering, (v for vectors, _ in probes for v in vectors)
            )
            self.first_generation = max((start for _, start in probes), default=0)
        children = {n: self._hops[n].capacity for n in self._children if n not in self._unused}
        for link, capacity in children.items():
            vectors = space.draw(config.layers, capacity, Random(f"{config.seed}/probe/{link}"))
            self.outbox.append((link, ("probe", vectors, self.first_generation)))
        self.min_cut, layers = space.rank, config.layering.within(space.rank)
        is_served = layers > 0 and budgets.is_in_time(self._earliest, role.budget)
        self.position = Position(
            is_source=role.is_source,
            wanted=role.wanted if is_served else 0,
            may_decode=role.may_decode,
            min_cut=layers,
            parents=tuple(link for link in self._parents if link not in self._unused),
            children=children,
        )
