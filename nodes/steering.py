"""Where a node's duties come from: it is handed them, negotiates them once, or keeps renegotiating.

One negotiation, on one state of the network, is an epoch. Where the network may change, a node that
notices a change (a neighbour falls silent or speaks again, a capacity changes, it joins or leaves)
starts the next epoch, and tells its neighbours. Whoever hears of a later epoch than its own joins
it and tells its neighbours in turn. In each epoch everyone negotiates from scratch, on the links
that work. Each message carries its epoch, and those of earlier ones are ignored.

A new epoch drops all that is in flight, so each receiver names the generation that it needs next,
and the new code starts at the oldest of those. Changes are noticed at different speeds, so an epoch
may rest on a state that the network never had, and give a receiver fewer layers than it should.
A receiver therefore gives up the layers that it lacked only if the epoch outlasted any news. If it
did not, and a later code has those layers but starts too late, the receiver starts one more epoch
to go back for them.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from .config import INSIDE, NodeConfig, PushbackConfig, Renegotiation
from .duty import Duty
from .link.port import Port
from .pushback.budgets import microseconds
from .pushback.epoch import Epoch
from .pushback.negotiator import Message
from .pushback.survey import Hop, Survey
from .report import EpochReport
from .wire import Rejected

_LAST_EPOCH = 1 << 32

NextMissing = Callable[[int, int], int]  # of a layer, from a generation on


class Steering:
    """Duties that were decided before the run."""

    def __init__(self, config: NodeConfig, ports: Mapping[int, Port]) -> None:
        self._run, self.role = config.run, config.role
        self._ports = ports
        self.history = [EpochReport(0, 0.0, 0.0)]
        self.duties: tuple[Duty, ...] | None = config.duties  # None while negotiating

    @property
    def deadline(self) -> float:
        return math.inf

    @property
    def layers(self) -> int:
        """That the duties deliver here."""
        return self._run.layering.within(sum(duty.deliver for duty in self.duties or ()))

    @property
    def end(self) -> float:
        """The node has not finished before this."""
        return self._run.delivery.end

    def hear(self, link: int, message: Message, now: float) -> None:
        raise Rejected("malformed")

    def step(self, now: float) -> None:
        """Act on what has been heard, and on the time."""

    def dead_links(self, now: float) -> tuple[int, ...]:
        """The links whose silence ends the run."""
        ends = (port.end for port in self._ports.values() if port.silence.is_dead(now))
        return tuple({(end.carrier or end).number for end in ends if end.peer != INSIDE})


class Negotiating(Steering):
    def __init__(
        self, config: NodeConfig, ports: Mapping[int, Port], pushback: PushbackConfig
    ) -> None:
        super().__init__(config, ports)
        self._pushback = pushback
        self._reroutings = list(reversed(config.reroutings))  # those still to come
        self._ignored: frozenset[int] = frozenset()
        self._inside = {number for number, port in ports.items() if port.end.peer == INSIDE}
        self.history = []
        self._negotiate(0, pushback, 0 if self.role.is_source or self.role.wanted else None, 0.0)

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

    def _delay(self, port: Port) -> float:
        timing = self._run.renegotiation
        return (port if timing and timing.follows_delays else port.end).impairments.delay

    def _working_links(self, now: float) -> dict[int, Hop]:
        return {
            number: Hop(port.end.outgoing, port.capacity, microseconds(self._delay(port)))
            for number, port in self._ports.items()
            if port.capacity and not port.silence.is_dead(now)
        }

    def _negotiate(
        self, number: int, pushback: PushbackConfig, resume: int | None, now: float
    ) -> None:
        self._hops = self._working_links(now)
        while self._reroutings and self._reroutings[-1].at <= now:
            self._ignored = self._reroutings.pop().ignored
        survey = Survey(pushback, self.role, self._hops, resume, self._ignored)
        self._epoch = Epoch(number, pushback, survey, self._inside, now)
        self.history.append(self._epoch.report)
        self.duties = None


class Renegotiating(Negotiating):
    def __init__(
        self,
        config: NodeConfig,
        ports: Mapping[int, Port],
        pushback: PushbackConfig,
        timing: Renegotiation,
        next_missing: NextMissing,
    ) -> None:
        super().__init__(config, ports, pushback)
        self._timing = timing
        self._wants = list(reversed(config.wants))
        self._next_missing = next_missing
        self._wanted_from = [0] * pushback.layers  # what came before has been given up
        self._resume = 0

    @property
    def deadline(self) -> float:
        return min(self._wants[-1][0] if self._wants else math.inf, self._rerouted_by)

    @property
    def _rerouted_by(self) -> float:
        return min((each.by for each in self._reroutings), default=math.inf)

    @property
    def end(self) -> float:
        return max(super().end, self._timing.quiet_from)

    def step(self, now: float) -> None:
        for port in self._ports.values():
            port.apply_changes(now)
        role = self.role
        while self._wants and self._wants[-1][0] <= now:
            at, wanted = self._wants.pop()
            self.role, self._resume = replace(role, wanted=wanted), self._run.delivery.live_edge(at)
            self._wanted_from = [self._resume] * self._pushback.layers
        if (
            self.role is not role
            or now >= self._rerouted_by
            or self._working_links(now) != self._hops
        ):
            self._begin(self.history[-1].number + 1, now)
        if self.duties is None:
            super().step(now)
            if self._starts_too_late():
                self._begin(self.history[-1].number + 1, now)
                super().step(now)

    def dead_links(self, now: float) -> tuple[int, ...]:
        return ()

    def _hear_of(self, epoch: int, now: float) -> None:
        if epoch > self.history[-1].number:
            self._begin(epoch, now)

    def _starts_too_late(self) -> bool:
        if not self.duties:
            return False
        first = self.history[-1].first_generation
        lacking = range(self._oldest_lacking(self.layers, first), first)
        return bool(self._run.delivery.owed(lacking))

    def _oldest_lacking(self, layers: int, at_most: int) -> int:
        return min([at_most, *map(self._next_missing, range(layers), self._wanted_from)])

    def _begin(self, number: int, now: float) -> None:
        flooding = replace(self._pushback, schedule="flooding")
        self._negotiate(number, flooding, self._resume_point(now), now)
        for link in self._hops:
            self._ports[link].channel.send((number,))
            self._epoch.report.survey_messages += link not in self._inside

    def _resume_point(self, now: float) -> int | None:
        """Where this node would have the next code start, as the present epoch ends."""
        delivery = self._run.delivery
        edge = delivery.live_edge(now)
        if not self.role.wanted:
            return edge if self.role.is_source else None
        if self.duties:
            layers, wanted_from = self.layers, self._wanted_from
            if now - self.history[-1].began_at >= self._timing.news_seconds:
                wanted_from[layers:] = [edge] * (len(wanted_from) - layers)
            wanted_from[:] = [max(first, delivery.expired_by(now)) for first in wanted_from]
            self._resume = self._oldest_lacking(layers, edge)
        return self._resume


def steering_for(
    config: NodeConfig, ports: Mapping[int, Port], next_missing: NextMissing
) -> Steering:
    if (pushback := config.run.pushback) is None:
        return Steering(config, ports)
    if timing := config.run.renegotiation:
        return Renegotiating(config, ports, pushback, timing, next_missing)
    return Negotiating(config, ports, pushback)
