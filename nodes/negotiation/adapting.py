"""Steering for layers that have rates: it follows the measured links, and the stream never pauses.

Each node gauges its links out, and starts an epoch when a capacity changes. The old code flows on
while the nodes negotiate, and two more waves then hand over from one code to the next:

ready  goes up. A node sends it once it has its code and all its children are ready.
start  goes down. It names the first generation of the new code, which is the source's next.

The generations before that one finish under the old code. So an epoch that is overtaken, or that
waits for a stalled link, costs nothing but time.
"""

from collections.abc import Mapping
from dataclasses import replace

from ..config import CopyConfig, LinkChanged, Notice, PushbackConfig, RunConfig
from ..transport.port import Port
from .gauge import LOOK_SECONDS, Below, Gauge
from .pushback.negotiator import Message
from .pushback.survey import Hop
from .steering import Agreed, Renegotiating


class Adapting(Renegotiating):
    hands_over = True

    def __init__(
        self,
        run: RunConfig,
        config: CopyConfig,
        ports: Mapping[int, Port],
        pushback: PushbackConfig,
    ) -> None:
        outgoing = (end.number for end in config.links if end.outgoing)
        self._gauges = {link: Gauge(ports[link], run) for link in outgoing}
        self._in_use: Agreed | None = None
        self._agreed: dict[int, tuple[Agreed, list[int]]] = {}  # by epoch, with its links out
        self._ready: dict[int, Below] = {}  # by link, in this epoch
        self._is_ready = False
        self._started = -1  # the last epoch that has
        self._next_look = 0.0
        super().__init__(run, config, ports, pushback)

    @property
    def in_use(self) -> Agreed | None:
        return self._in_use

    @property
    def deadline(self) -> float:
        return self._next_look

    def hear(self, link: int, message: Message, now: float) -> None:
        is_from_child = link in self._gauges
        match message:
            case (int(epoch), "ready", bool(sole), bool(wants_more)) if is_from_child:
                if epoch == self.history[-1].number:
                    self._ready[link] = Below(sole, wants_more)
            case (int(epoch), "start", int(first)) if first >= 0 and not is_from_child:
                self._start(epoch, first)
            case _:
                super().hear(link, message, now)

    def notice(self, notice: Notice, now: float) -> None:
        if isinstance(notice, LinkChanged):  # only whether it is open counts; the rest is measured
            unchanged = self._links[notice.link].capacity or 1
            notice = replace(notice, capacity=unchanged if notice.capacity else 0)
        super().notice(notice, now)

    def step(self, now: float) -> None:
        if now >= self._next_look:
            self._next_look = now + LOOK_SECONDS
            if self._has_new_capacity(now):
                self._begin(self.history[-1].number + 1, now)
        super().step(now)
        if self.duties is not None and not self._is_ready:
            self._get_ready(now)

    def _has_new_capacity(self, now: float) -> bool:
        """Changes wait for the last epoch to start, or many could keep any from doing so."""
        delivery, epoch = self._run.delivery, self.history[-1]
        if self._started != epoch.number or delivery.released_by(now) >= delivery.generations:
            return False
        working = [gauge for link, gauge in self._gauges.items() if link in self._hops]
        return sum(gauge.has_changed(epoch.min_cut or 0, now) for gauge in working) > 0

    def _surveyed(self) -> Mapping[int, Hop]:
        self._ready, self._is_ready = {}, False
        return {
            link: replace(hop, capacity=self._gauges[link].capacity) if hop.outgoing else hop
            for link, hop in self._hops.items()
        }

    def _get_ready(self, now: float) -> None:
        assert self.duties is not None
        epoch = self.history[-1]
        children = [link for link, hop in self._hops.items() if hop.outgoing]
        agreed, epoch.layers = Agreed(self.duties, epoch, self.layers), self.layers
        if self._in_use is None and all(duty.is_idle for duty in self.duties):
            self._in_use = agreed  # the source may never reach it
        if not all(link in self._ready for link in children):
            return
        self._agreed[epoch.number], self._is_ready = (agreed, children), True
        for link in children:
            self._gauges[link].below = self._ready[link]
        below = self._ready.values()
        is_sole_way = len(self._links) - len(self._gauges) == 1
        is_sole_way &= all(each.is_sole_way for each in below)
        wants_more = self.layers < self.role.wanted or any(each.wants_more for each in below)
        for link in self._hops.keys() - children:
            self._send(link, (epoch.number, "ready", is_sole_way, wants_more))
        if self.role.is_source:
            delivery = self._run.delivery
            has_begun = self._started >= 0
            first = delivery.released_by(now) if has_begun else delivery.expired_by(now)
            self._start(epoch.number, first)

    def _start(self, number: int, first_generation: int) -> None:
        if number not in self._agreed:  # another parent has said so, or a later code has started
            return
        self._in_use, children = self._agreed[number]
        self._in_use.report.first_generation, self._started = first_generation, number
        self._agreed = {later: each for later, each in self._agreed.items() if later > number}
        for link in children:
            self._send(link, (number, "start", first_generation))
