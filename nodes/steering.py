"""Keeps a node's duty in step with the network.

A node that notices a change (a neighbour falls silent or speaks again, a capacity changes, it
joins or leaves) starts a new epoch, and tells its neighbours. Whoever hears of a later epoch than
its own joins it and tells its neighbours in turn. In each epoch everyone negotiates from scratch,
on the links that work. Each message carries its epoch, and those of earlier ones are ignored.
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


class Steering:
    """`resume` says which generation this node would have a new code start at, if it cares."""

    def __init__(
        self,
        config: NodeConfig,
        pushback: PushbackConfig,
        ports: Mapping[int, Port],
        resume: Callable[[float], int | None],
    ) -> None:
        self._run, self._pushback, self.role = config.run, pushback, config.role
        self._wants = list(reversed(config.wants))
        self._ports = ports
        self._resume = resume
        self.history: list[EpochReport] = []
        self.duty: Duty | None = None  # None while negotiating
        self._begin(0, 0.0)

    @property
    def deadline(self) -> float:
        return self._wants[-1][0] if self._wants else math.inf

    def hear(self, link: int, message: Message, now: float) -> None:
        match message:
            case (int(epoch), *content) if 0 <= epoch < _LAST_EPOCH:
                if epoch > self.history[-1].number and self._run.is_dynamic:
                    self._begin(epoch, now)
                if content and epoch == self.history[-1].number and link in self._hops:
                    self._epoch.hear(link, tuple(content))
            case _:
                raise Rejected("malformed")

    def step(self, now: float) -> None:
        if self._run.is_dynamic:
            role = self.role
            while self._wants and self._wants[-1][0] <= now:
                self.role = replace(role, wanted=self._wants.pop()[1])
            if self.role != role or self._working_links(now) != self._hops:
                self._begin(self.history[-1].number + 1, now)
        if self.duty is None:
            number = self.history[-1].number
            for link, message in self._epoch.speak(now):
                self._ports[link].channel.send((number, *message))
            if agreement := self._epoch.agreement:
                self.duty = agreement.duty(self._run.layout.symbols)

    def _working_links(self, now: float) -> dict[int, Hop]:
        return {
            number: Hop(port.end.outgoing, port.capacity, microseconds(port.end.impairments.delay))
            for number, port in self._ports.items()
            if port.capacity and not port.silence.is_dead(now)
        }

    def _begin(self, number: int, now: float) -> None:
        run = self._run
        pushback = replace(self._pushback, schedule="flooding") if number else self._pushback
        self._hops = self._working_links(now)
        is_full = run.is_dynamic or run.has_budgets
        survey = Survey(pushback, self.role, self._hops, is_full, self._resume(now))
        self._epoch = Epoch(number, pushback, survey, now)
        self.history.append(self._epoch.report)
        self.duty = None
        for link in self._hops if number else ():
            self._ports[link].channel.send((number,))
            self._epoch.report.survey_messages += 1
