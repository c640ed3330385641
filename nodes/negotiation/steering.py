"""Where a node's duties come from: it is handed them, negotiates them once, or keeps renegotiating.

One negotiation, on one state of the network, is an epoch. Where the network may change, a node that
notices a change (a neighbour falls silent or speaks again, a capacity changes, it joins or leaves)
starts the next epoch, and tells its neighbours. Whoever hears of a later epoch than its own joins
it and tells its neighbours in turn. In each epoch everyone negotiates from scratch, on the links
that work. Each message carries its epoch, and those of earlier ones are ignored.

How one code gives way to the next is in resuming.py, and for layers with rates in adapting.py.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, NamedTuple

from ..config import (
    CopyConfig,
    LinkChanged,
    Notice,
    PushbackConfig,
    Rerouted,
    RunConfig,
    WishChanged,
)
from ..duty import Duty
from ..report import EpochReport
from ..transport.port import Port
from ..wire import Rejected
from .pushback.budgets import microseconds
from .pushback.epoch import Epoch
from .pushback.negotiator import Message
from .pushback.survey import Hop, Survey

_LAST_EPOCH = 1 << 32


class Agreed(NamedTuple):
    """A node's part in one code."""

    duties: tuple[Duty, ...]
    report: EpochReport
    layers: int


class Steering:
    """Gives a node its duties. This base class holds ones that were fixed before the run."""

    hands_over: ClassVar[bool] = False  # whether an old code finishes the generations that it began

    def __init__(self, run: RunConfig, config: CopyConfig, ports: Mapping[int, Port]) -> None:
        self._run, self.role = run, config.role
        self._ports = ports
        self.history = [EpochReport(0, 0.0, 0.0)]
        self.duties: tuple[Duty, ...] | None = config.duties  # None while negotiating

    @property
    def deadline(self) -> float:
        return math.inf

    @property
    def in_use(self) -> Agreed | None:
        return None if self.duties is None else Agreed(self.duties, self.history[-1], self.layers)

    @property
    def layers(self) -> int:
        """The number of layers that the duties deliver to this node."""
        return self._run.layering.within(sum(duty.deliver for duty in self.duties or ()))

    def hear(self, link: int, message: Message, now: float) -> None:
        raise Rejected("malformed")

    def notice(self, notice: Notice, now: float) -> None:
        raise AssertionError("only nodes that renegotiate are told of events")

    def step(self, now: float) -> None:
        """Act on what has been heard, and on the time."""

    def dead_links(self) -> set[int]:
        """The links whose silence ends the run."""
        carriers = {port.end.carrier for port in self._ports.values() if port.liveness.is_dead}
        return {number for number in carriers if number is not None}


class Negotiating(Steering):
    def __init__(
        self,
        run: RunConfig,
        config: CopyConfig,
        ports: Mapping[int, Port],
        pushback: PushbackConfig,
    ) -> None:
        super().__init__(run, config, ports)
        self._pushback = pushback
        self._links = {
            end.number: Hop(end.outgoing, end.capacity, microseconds(end.delay))
            for end in config.links
        }
        self._ignored = config.ignored
        self._inside = {end.number for end in config.links if end.carrier is None}
        self.history = []
        self._negotiate(0, 0 if self.role.is_source or self.role.wanted else None, 0.0)

    def hear(self, link: int, message: Message, now: float) -> None:
        match message:
            case (int(epoch), *content) if 0 <= epoch < _LAST_EPOCH:
                self._hear_of(epoch, now)
                if content and epoch == self.history[-1].number and link in self._hops:
                    self._epoch.hear(link, tuple(content))
            case _:
                raise Rejected("malformed")

    def step(self, now: float) -> None:
        if self.duties is None:
            number = self.history[-1].number
            for link, message in self._epoch.speak(now):
                self._ports[link].channel.send((number, *message))
            if agreement := self._epoch.agreement:
                self.duties = (agreement.duty(self._run.layout.symbols),)

    def _hear_of(self, epoch: int, now: float) -> None:
        pass

    def _working_links(self) -> dict[int, Hop]:
        return {
            number: hop
            for number, hop in self._links.items()
            if hop.capacity and not self._ports[number].liveness.is_dead
        }

    def _surveyed(self) -> Mapping[int, Hop]:
        """Give the working links as a new epoch should take them."""
        return self._hops

    def _negotiate(self, number: int, resume: int | None, now: float) -> None:
        self._hops = self._working_links()
        survey = Survey(self._pushback, self.role, self._surveyed(), resume, self._ignored)
        self._epoch = Epoch(number, self._pushback, survey, self._inside, now)
        self.history.append(self._epoch.report)
        self.duties = None


class Renegotiating(Negotiating):
    def __init__(
        self,
        run: RunConfig,
        config: CopyConfig,
        ports: Mapping[int, Port],
        pushback: PushbackConfig,
    ) -> None:
        super().__init__(run, config, ports, pushback)
        self._rerouted_by = math.inf
        self._has_new_wish = False

    @property
    def deadline(self) -> float:
        return self._rerouted_by

    def notice(self, notice: Notice, now: float) -> None:
        match notice:
            case LinkChanged(link, capacity, delay):
                self._links[link] = Hop(self._links[link].outgoing, capacity, microseconds(delay))
            case WishChanged(wanted):
                self.role, self._has_new_wish = replace(self.role, wanted=wanted), True
            case Rerouted(by, ignored):
                self._ignored, self._rerouted_by = ignored, min(by, self._rerouted_by)

    def step(self, now: float) -> None:
        if self._has_new_wish or now >= self._rerouted_by or self._working_links() != self._hops:
            self._has_new_wish = False
            self._begin(self.history[-1].number + 1, now)
        super().step(now)

    def dead_links(self) -> set[int]:
        return set()

    def _hear_of(self, epoch: int, now: float) -> None:
        if epoch > self.history[-1].number:
            self._begin(epoch, now)

    def _begin(self, number: int, now: float) -> None:
        self._rerouted_by = math.inf
        self._negotiate(number, self._resume_point(now), now)
        for link in self._hops:
            self._send(link, (number,))

    def _send(self, link: int, message: Message) -> None:
        """Send a message that is no part of pushback."""
        self._ports[link].channel.send(message)
        self.history[-1].survey_messages += link not in self._inside

    def _resume_point(self, now: float) -> int | None:
        """Return the generation at which this node would have the next code start, if any."""
        return None
