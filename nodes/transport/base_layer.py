"""Gets the base layer of data that expires, where the agreed code will not bring it in time.

Layers that are truly mixed arrive together or not at all. So each link has a tier for the base
layer, even if the code puts no packets in it, and a receiver can list a shortfall there. That is
ordinary repair. A parent that lacks the layer lists the same shortfall to its own parents.

A receiver does so for any generation of which some link has brought nothing, halfway from its usual
arrival to its deadline. That bridges a failure that has yet to be noticed. A link that has too
little rate would make that too late for every generation. So its sender says in its probes which
tiers are failing, as do the nodes below it in turn, and a node that depends on those makes a
standing request. Each parent then sends as much of each generation's base layer as its link has
room for. If that would not add up to the whole, the request is for only a share of the generations,
the same ones at every node.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ..config import RunConfig
from ..duty import Duty, Inflow, Outflow
from . import redundancy
from .generation import Generation
from .jobs import Portion
from .receiver import Receiver
from .scheduler import HEADROOM
from .sender import Sender

_NOTICE_SECONDS = 0.1  # between looks at the links: a few frames, as the rate's estimate needs
_REPEATED_NOTICES = 5  # once a link has recovered, in case some are lost
_ALL_WELL = 0, 100  # no tier is failing, and requests can fetch the whole base layer


def with_base_tiers(duty: Duty, run: RunConfig) -> Duty:
    """Return the duty with a first tier on each link: the whole base layer, or an empty one."""
    base, whole = run.base_height, run.base_height * run.layout.symbols
    inflows: list[Inflow] = []
    outflows: list[Outflow] = []
    for each in duty.inflows:
        is_first = not inflows or inflows[-1].link != each.link
        if is_first and (each.height, each.packets) != (base, whole):
            inflows.append(Inflow(each.link, base, 0))
        inflows.append(each)
    for out in duty.outflows:
        is_first = not outflows or outflows[-1].link != out.link
        if is_first and (out.height, out.packets) != (base, whole):
            outflows.append(Outflow(out.link, base, 0))
        outflows.append(out)
    return replace(duty, inflows=tuple(inflows), outflows=tuple(outflows))


class BaseLayer:
    def __init__(
        self, duty: Duty, run: RunConfig, receivers: Sequence[Receiver], senders: Sequence[Sender]
    ) -> None:
        self._duty, self._run, self._height = duty, run, run.base_height
        self._receivers, self._senders = receivers, senders
        self._is_receiver = duty.deliver >= run.base_height
        self._next_notice = 0.0
        self._repeats = dict.fromkeys(senders, 0)
        self._unchecked = 0  # the first generation that is not yet late
        self._packets = run.base_height * run.layout.symbols  # in the newest base layer
        self._quickest = math.inf  # from a release until its base layer was here

    def lacks(self, generation: Generation) -> int:
        """The packets that this node lacks of its base layer."""
        if not self._receivers:
            return 0
        held = generation.spans[0].ranks[self._height - 1] if generation.spans else 0
        return self._height * generation.layout.symbols - held

    def upkeep(self, generations: Mapping[int, Generation], window: range, now: float) -> float:
        """Check the links, request late base layers, and return when to be called again."""
        if now >= self._next_notice:
            self._next_notice = now + _NOTICE_SECONDS
            self._look_at_links(now)
            for receiver in self._receivers:  # in case the feedback that asked was lost
                if receiver.tiers[0].escalations:
                    receiver.has_news(True, now)
        if not self._is_receiver:
            return self._next_notice
        delivery = self._run.delivery
        deadline = delivery.deadline or 0.0
        late_after = (deadline + (self._quickest if self._quickest < deadline else 0.0)) / 2
        for number in range(max(self._unchecked, window.start), window.stop):
            if (late_at := delivery.release_time(number) + late_after) > now:
                return min(self._next_notice, late_at)
            self._unchecked = number + 1
            generation = generations[number]
            if silent := [each for each in self._receivers if self._is_silent(each, generation)]:
                # Each neighbour is asked once, over a lane that works if there is one. An answer
                # on every lane would swamp a link that is only behind, and keep it so.
                working = [each for each in self._receivers if each not in silent]
                one_each = {each.port.end.peer: each for each in (*silent, *working)}
                self._ask(one_each.values(), generation, now)
        return self._next_notice

    def _is_silent(self, receiver: Receiver, generation: Generation) -> bool:
        """A link that has brought some is only slow, and a request would slow the next."""
        missing = sum(tier.missing.get(generation.number, 0) for tier in receiver.tiers)
        packets = sum(tier.inflow.packets for tier in receiver.tiers)
        return missing >= packets * generation.layout.symbols // self._run.layout.symbols

    def hear_notice(self) -> None:
        self._next_notice = 0.0

    def _ask(self, parents: Iterable[Receiver], generation: Generation, now: float) -> None:
        """Ask each of them for all that is lacking, as any may be the one that has failed."""
        if lacking := self.lacks(generation):
            generation.wants_base = True
            for receiver in parents:
                tier, number = receiver.tiers[0], generation.number
                is_full = receiver.base_share and receiver.supply < 100
                if is_full and (number in tier.missing or not self._due(receiver, generation)):
                    continue  # it has no room for more, or none for this generation
                count = max(lacking, tier.missing.get(number, 0))
                tier.ask_for(number, count, tier.escalations.get(number, 0) + 1, now)

    def hear_request(self, sender: Sender, generation: Generation, count: int, now: float) -> None:
        generation.base_requests[sender] = count
        if not generation.wants_base:
            self._ask(self._receivers, generation, now)

    def expect(self, receiver: Receiver, generation: Generation) -> None:
        """Expect the answer to a standing request, so that what is lost of it is repaired."""
        tier, number = receiver.tiers[0], generation.number
        due = self._due(receiver, generation)
        if due and self.lacks(generation) and number not in tier.escalations:
            tier.missing[number], tier.escalations[number] = due, 0

    def review(
        self, generation: Generation, portions: Mapping[Sender, Portion], now: float
    ) -> None:
        """Update and answer requests as a generation grows. `portions` are the first tiers'."""
        number, lacking = generation.number, self.lacks(generation)
        if not lacking and not generation.has_base:
            generation.has_base, generation.wants_base = True, False
            self._quickest = min(self._quickest, now - self._run.delivery.release_time(number))
            for receiver in self._receivers:
                receiver.tiers[0].satisfied(number)
        elif generation.wants_base and self._has_all_it_asked_for(number):
            self._ask(self._receivers, generation, now)  # what came spans too little
        if generation.spans or not self._receivers:
            self._packets = self._height * generation.layout.symbols
        held = self._height * generation.layout.symbols - lacking
        if lacking and len(self._receivers) > 1 and not generation.wants_base:
            # A child may already have what one parent has brought, so the others are awaited.
            due = sum(self._due(receiver, generation) for receiver in self._receivers)
            if held < due or not due:
                return
        for sender in self._senders:
            tier = sender.tiers[0]
            if tier.outflow.packets or not held:
                continue
            if job := tier.jobs.get(number):
                sender.allow(tier, number, min(held, job.portion.packets), job.portion)
                continue
            wanted = max(generation.base_requests.get(sender, 0), self._due(sender, generation))
            if wanted := min(wanted, held + lacking):
                portion = Portion(wanted, portions[sender].buffer)
                portion.redundancy = redundancy.for_mean_loss(wanted, sender.port.path.losses)
                sender.allow(tier, number, min(held, wanted), portion)

    def _has_all_it_asked_for(self, number: int) -> bool:
        """A link that cannot be counted on for its own base tier may have skipped it."""
        return not any(
            number in each.tiers[0].missing
            and not (each.tiers[0].inflow.packets and each.base_share)
            for each in self._receivers
        )

    def _due(self, end: Sender | Receiver, generation: Generation) -> int:
        """Count the packets of a generation that the standing request on one link is for."""
        if 100 * redundancy.dither(generation.number) >= end.base_share:
            return 0
        whole = self._height * generation.layout.symbols
        return max(1, min(whole, whole * end.supply // end.base_share))

    def _share_wanted(self) -> int:
        """Give the greatest share of the generations that this node or a child has use for."""
        asking = [sender for sender in self._senders if sender.base_share]
        shares = [sender.base_share for sender in asking if not sender.tiers[0].outflow.packets]
        if self._is_receiver or len(shares) < len(asking):  # it needs the layer whole itself
            shares.append(self._share_within_reach())
        return max(shares, default=0)

    def _share_within_reach(self) -> int:
        """Find the greatest share of the generations for which the parents can supply it all."""

        def greatest(supplies: Sequence[int]) -> int:
            for share in range(min(100, sum(supplies)), 0, -1):
                if sum(self._packets * supply // share for supply in supplies) >= self._packets:
                    return share
            return 0

        if greatest([each.supply for each in self._receivers]) == 100:
            return 100
        # A link whose own tier is the base layer sends some generations whole, whatever is asked.
        return greatest([e.supply for e in self._receivers if not e.tiers[0].inflow.packets]) or 100

    def _look_at_links(self, now: float) -> None:
        has_base = self._is_assured(self._height) and self._duty.pools[0].goal[self._height - 1] > 0
        has_base = has_base or self._is_assured(self._duty.pools[0].ceiling)
        is_whole = self._duty.pools[0].goal[self._height - 1 : self._height] == (
            self._height * self._run.layout.symbols,
        )
        self._stand(0 if has_base and is_whole else self._share_wanted(), now)
        supply = min(100, sum(r.supply for r in self._receivers)) if self._receivers else 100
        for sender in self._senders:
            outlook = self._failing(sender, now), min(supply, self._room_for_base(sender, now))
            if outlook != _ALL_WELL:
                self._repeats[sender] = _REPEATED_NOTICES + 1
            if self._repeats[sender]:
                self._repeats[sender] -= 1
                sender.announce(*outlook, now)

    def _stand(self, share: int, now: float) -> None:
        """Make or end the standing request. One parent will do if it can supply everything."""
        best = next((each for each in self._receivers if each.supply == 100), None)
        for receiver in self._receivers:
            asked = share if receiver.supply and best in (None, receiver) else 0
            if asked != receiver.base_share:
                receiver.base_share = asked
                receiver.has_news(True, now)

    def _is_assured(self, height: int) -> bool:
        """Whether the tiers that are not failing bring all that is promised to this height."""
        if not any(receiver.failing for receiver in self._receivers):
            return True
        goal = self._duty.pools[0].goal
        packets = 0
        for receiver in self._receivers:
            sound = receiver.tiers[: len(receiver.tiers) - receiver.failing]
            packets += sum(each.inflow.packets for each in sound if each.inflow.height <= height)
        return packets >= goal[min(height, len(goal)) - 1]

    def _failing(self, sender: Sender, now: float) -> int:
        fitting = sender.port.scheduler.fitting_level(now)
        for place, tier in enumerate(sender.tiers):
            is_sound = tier.level <= fitting and self._is_assured(tier.outflow.height)
            if tier.outflow.packets and not is_sound:
                return len(sender.tiers) - place
        return 0

    def _room_for_base(self, sender: Sender, now: float) -> int:
        """The percentage of the base layer that the link has rate for."""
        path = sender.port.path
        whole = self._height * self._run.layout.symbols * sender.tiers[0].usual.buffer.size
        needed = whole * self._run.delivery.pace(now)
        room = HEADROOM * path.rate * (1 - path.losses.share)
        return 100 if room >= needed else int(100 * room / needed)
