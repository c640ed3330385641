"""A flow with no repair: each link sends a generation's packets and their redundancy, and no more.

Feedback still moves the window, but asks for nothing. So a node must learn when to stop waiting.
Each probe says which generations its sender has finished. Once all parents have finished one, the
node delivers the layers that it can, and passes on mixes of whatever it holds.
"""

import math
from typing import Any

from ..wire import Probe
from .flow import Flow
from .generation import Generation
from .losses import REORDER_MARGIN
from .receiver import Receiver
from .sender import Sender


class SilentReceiver(Receiver):
    finished, finished_at = 0, 0.0  # as its sender's probes say, and when they may be believed

    def probed(self, probe: Probe, now: float) -> None:
        super().probed(probe, now)
        if probe.finished > self.finished:  # the probe may have overtaken some data
            self.finished, self.finished_at = probe.finished, now + REORDER_MARGIN * self.reordering

    def _shortfalls(self, *_: Any) -> tuple[()]:
        return ()


class OneShotSender(Sender):
    sends_all_data = False
    final_before = 0  # the node will offer no more of any generation before this one

    @property
    def finished(self) -> int:
        return min([self.final_before, *(tier.queue[0] for tier in self.tiers if tier.queue)])

    @property
    def is_idle(self) -> bool:
        return super().is_idle and self.done_before >= self.final_before

    def _is_urgent(self, generation: int) -> bool:
        return True


class OneShotFlow(Flow):
    receiver_type = SilentReceiver
    sender_type = OneShotSender

    _heard_all_before = 0  # no parent will send more of any generation before this one

    def advance(self, now: float) -> None:
        parents = [each for each in self._inputs if isinstance(each, SilentReceiver)]
        believed_at = max((each.finished_at for each in parents), default=0.0)
        if now >= believed_at:
            self._heard_all_before = min((each.finished for each in parents), default=0)
        for number in range(self._window.base, min(self._heard_all_before, self._window.limit)):
            if not self._open[number].is_complete:
                self._give_up(self._open[number], now)
        super().advance(now)
        self._tell_children(now)
        self.deadline = min(self.deadline, believed_at if now < believed_at else math.inf)

    def _give_up(self, generation: Generation, now: float) -> None:
        if generation.spans:
            self._deliver(generation, generation.units_whole, now)
            portions = self._shape_of(generation.layout).portions
            for place, (sender, tier) in generation.unoffered:
                out, portion = tier.outflow, portions[place]
                if rank := generation.spans[out.pool].ranks[out.height - 1]:
                    packets = rank if generation.layout.names_symbols else portion.packets
                    sender.allow(tier, generation.number, packets, portion)
        if self.duty.deliver:
            first, self._report.last_given_up = self.duty.first_unit, now
            self._coder.store.give_up(generation.number, range(first, first + self.duty.deliver))
        generation.unoffered, generation.is_complete, self._may_slide = [], True, True
        for expected in self._expected:
            expected.satisfied(generation.number)

    def _tell_children(self, now: float) -> None:
        window = range(self._window.base, self._window.limit)
        final = next((n for n in window if not self._open[n].is_complete), self._window.limit)
        if self.relies_on_parents:  # it passes on even what comes once it is complete
            final = min(final, max(self._window.base, self._heard_all_before))
        for sender in self._outputs:
            assert isinstance(sender, OneShotSender)
            before, sender.final_before = sender.finished, final
            if sender.finished > before:
                sender.probe(now)
