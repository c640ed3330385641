"""Steering for a network with events, where each new code goes back for what was missed.

A new epoch drops all that is in flight, so each receiver names the generation that it needs next,
and the new code starts at the oldest of those. Changes are noticed at different speeds, so an epoch
may rest on a state that the network never had, and give a receiver fewer layers than it should.
A receiver therefore gives up the layers that it lacked only if the epoch outlasted any news. If it
did not, and a later code has those layers but starts too late, the receiver starts one more epoch
to go back for them.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from ..config import CopyConfig, Notice, PushbackConfig, RunConfig, WishChanged
from ..transport.port import Port
from .steering import Renegotiating

NextMissing = Callable[[int, int], int]  # of a layer, from a generation on


class Resuming(Renegotiating):
    def __init__(
        self,
        run: RunConfig,
        config: CopyConfig,
        ports: Mapping[int, Port],
        pushback: PushbackConfig,
        next_missing: NextMissing,
    ) -> None:
        super().__init__(run, config, ports, pushback)
        self._pushback = replace(pushback, schedule="flooding")  # for every later epoch
        self._next_missing = next_missing
        self._wanted_from = [0] * pushback.layers  # what came before has been given up
        self._resume = 0

    @property
    def _news_seconds(self) -> float:
        """How long news takes to spread. The slowest negotiation is added, as links may slow."""
        agreed = (each.agreed_at - each.began_at for each in self.history if each.agreed_at)
        return (self._run.news_seconds or 0.0) + max(agreed, default=0.0)

    def notice(self, notice: Notice, now: float) -> None:
        super().notice(notice, now)
        if isinstance(notice, WishChanged):
            self._resume = self._run.delivery.live_edge(now)
            self._wanted_from = [self._resume] * self._pushback.layers

    def step(self, now: float) -> None:
        before = self.duties
        super().step(now)
        if self.duties is not before and self._starts_too_late():
            self._begin(self.history[-1].number + 1, now)
            super().step(now)

    def _starts_too_late(self) -> bool:
        if not self.duties:
            return False
        first = self.history[-1].first_generation
        lacking = range(self._oldest_lacking(self.layers, first), first)
        return bool(self._run.delivery.owed(lacking))

    def _oldest_lacking(self, layers: int, at_most: int) -> int:
        return min([at_most, *map(self._next_missing, range(layers), self._wanted_from)])

    def _resume_point(self, now: float) -> int | None:
        delivery = self._run.delivery
        edge = delivery.live_edge(now)
        if not self.role.wanted:
            return edge if self.role.is_source else None
        if not delivery.is_repaired:  # to go back for a generation would be repair
            return edge
        if self.duties:
            layers, wanted_from = self.layers, self._wanted_from
            if now - self.history[-1].began_at >= self._news_seconds:
                wanted_from[layers:] = [edge] * (len(wanted_from) - layers)
            wanted_from[:] = [max(first, delivery.expired_by(now)) for first in wanted_from]
            self._resume = self._oldest_lacking(layers, edge)
        return self._resume
