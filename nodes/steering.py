"""Where a node's duties come from: it is handed them, negotiates them once, or keeps renegotiating.

One negotiation, on one state of the network, is an epoch. Where the network may change, a node that
notices a change (a neighbour falls silent or speaks again, a capacity changes, it joins or leaves)
starts the next epoch, and tells its neighbours. Whoever hears of a later epoch than its own joins
it and tells its neighbours in turn. In each epoch everyone negotiates from scratch, on the links
that work. Each message carries its epoch, and those of earlier ones are ignored.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from .config import NodeConfig, PushbackConfig
from .duty import Duty
from .link.port import Port
from .pushback.budgets import microseconds
from .pushback.epoch import Epoch
from .pushback.negotiator import Message
from .pushback.survey import Hop, Survey
from .report import EpochReport
from .wire import Rejected

_LAST_EPOCH = 1 << 32

Resume = Callable[[float], int | None]  # the generation at which a new code should start, if any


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

    def hear(self, link: int, message: Message, now: float) -> None:
        raise Rejected("malformed")

    def step(self, now: float) -> None:
        """Act on what has been heard, and on the time."""

    def dead_links(self, now: float) -> tuple[int, ...]:
        """The links whose silence ends the run."""
        return tuple(number for number, port in self._ports.items() if port.silence.is_dead(now))


class Negotiating(Steering):
    def __init__(
        self, config: NodeConfig, ports: Mapping[int, Port], pushback: PushbackConfig
    ) -> None:
        super().__init__(config, ports)
        self._pushback = pushback
        self.history = []
        self._negotiate(0, pushback, 0 if self.role.is_source else None, 0.0)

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

    def _working_links(self, now: float) -> dict[int, Hop]:
        return {
            number: Hop(port.end.outgoing, port.capacity, microseconds(port.end.impairments.delay))
            for number, port in self._ports.items()
            if port.capacity and not port.silence.is_dead(now)
        }

    def _negotiate(
        self, number: int, pushback: PushbackConfig, resume: int | None, now: float
    ) -> None:
        self._hops = self._working_links(now)
        self._epoch = Epoch(number, pushback, Survey(pushback, self.role, self._hops, resume), now)
        self.history.append(self._epoch.report)
        self.duties = None


class Renegotiating(Negotiating):
    def __init__(
        self,
        config: NodeConfig,
        ports: Mapping[int, Port],
        pushback: PushbackConfig,
        resume: Resume,
    ) -> None:
        super().__init__(config, ports, pushback)
        self._wants = list(reversed(config.wants))
        self._resume = resume

    @property
    def deadline(self) -> float:
        return self._wants[-1][0] if self._wants else math.inf

    def step(self, now: float) -> None:
        for port in self._ports.values():
            port.apply_changes(now)
        role = self.role
        while self._wants and self._wants[-1][0] <= now:
            self.role = replace(role, wanted=self._wants.pop()[1])
        if self.role != role or self._working_links(now) != self._hops:
            self._begin(self.history[-1].number + 1, now)
        super().step(now)

    def dead_links(self, now: float) -> tuple[int, ...]:
        return ()

    def _hear_of(self, epoch: int, now: float) -> None:
        if epoch > self.history[-1].number:
            self._begin(epoch, now)

    def _begin(self, number: int, now: float) -> None:
        flooding = replace(self._pushback, schedule="flooding")
        self._negotiate(number, flooding, self._resume(now), now)
        for link in self._hops:
            self._ports[link].channel.send((number,))
            self._epoch.report.survey_messages += 1


def steering_for(config: NodeConfig, ports: Mapping[int, Port], resume: Resume) -> Steering:
    if (pushback := config.run.pushback) is None:
        return Steering(config, ports)
    if pushback.renegotiates:
        return Renegotiating(config, ports, pushback, resume)
    return Negotiating(config, ports, pushback)
