"""A relay that passes packets on unchanged, so that the code is end to end.

Each tier out is fed by tiers in of the same height, and sends each of their packets once. Only the
source can make a new one, so what a child lacks is asked of the parent in turn. As in any
multicast, a repair for one child then reaches its siblings too.
"""

from collections.abc import Sequence

import numpy as np

from ..coding.interface import Bodies, Rows
from ..coding.layout import Layout
from ..duty import Duty, Inflow, Outflow
from ..report import LinkCounters
from ..wire import Feedback, Purpose
from .flow import Flow, Header
from .generation import Generation
from .jobs import Job, Portion
from .receiver import Expected
from .sender import Sender
from .tier import Tier


def feeds_of(outflow: Outflow, duty: Duty) -> Sequence[Inflow]:
    """Find the inflows whose packets, unchanged, make up an outflow. None do if it must mix."""
    if not duty.carries_all(outflow):
        return ()
    alike = [each for each in duty.inflows if each.height == outflow.height]
    for feeds in (*([each] for each in alike), alike):
        if sum(each.packets for each in feeds) == outflow.packets:
            return feeds
    return ()


class ForwardingTier(Tier):
    def allow(self, generation: int, packets: int, portion: Portion) -> bool:
        return False  # it makes no packets of its own

    def packets_due(self, job: Job) -> int:
        return len(job.waiting)

    def sent(self, job: Job, count: int, counters: LinkCounters) -> Purpose:
        data = min(count, job.portion.packets - job.sent)
        job.sent += data
        counters.data += data
        counters.repair += count - data
        if not job.waiting:
            self.dequeue(job)
        return "data"

    def plan_repairs(self, job: Job, missing: int, symbols: bytes, in_flight: int) -> None:
        job.wanted = missing - in_flight - len(job.waiting)


class ForwardingSender(Sender):
    sends_all_data = False


class ForwardingFlow(Flow):
    relies_on_parents = True
    tier_type = ForwardingTier
    sender_type = ForwardingSender

    def _feeds(self, tier: Tier) -> list[Expected]:
        feeds = feeds_of(tier.outflow, self.duty)
        return [each for each in self._expected if each.inflow in feeds]

    def _accept(
        self, tier: Expected, layout: Layout, header: Header, bodies: Bodies, now: float
    ) -> None:
        _, number, withheld, _ = header
        generation = self._open.get(number)
        if generation and generation.is_complete:  # a child may still be waiting for these
            tier.count_off(number, len(bodies), withheld)
        super()._accept(tier, layout, header, bodies, now)
        if generation is None or generation.layout is not layout:
            return
        packets, portions = list(np.array(bodies)), self._shape_of(layout).portions
        for place, (sender, out) in self._planned:
            if tier in self._feeds(out) and (
                job := sender.begin(out, number, portions[place], now)
            ):
                job.waiting += packets
                out.enqueue(job)

    def _review(self, generation: Generation, now: float) -> None:
        super()._review(generation, now)
        if generation.is_complete:  # so a child can ask, even if all of its own feed was lost
            portions = self._shape_of(generation.layout).portions
            for place, (sender, out) in self._planned:
                sender.begin(out, generation.number, portions[place], now)

    def take_feedback(self, link: int, feedback: Feedback, now: float) -> None:
        super().take_feedback(link, feedback, now)
        for tier in self.senders[link].tiers:
            for number, job in tier.jobs.items():
                wanted, job.wanted = job.wanted, 0
                for feed in self._feeds(tier) if wanted > 0 else ():
                    if wanted > feed.missing.get(number, 0):
                        feed.ask_for(number, wanted, 0, now)

    def _fill(self, tier: Tier, job: Job, bodies: Rows, now: float) -> None:
        bodies[:] = job.waiting[: len(bodies)]
        del job.waiting[: len(bodies)]
