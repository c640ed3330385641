"""Carries out one duty: a window of generations moving from the links in to the links out.

The packets of each open generation are absorbed until it meets its goals, the ranks that the code
assignment promised. Each link out is allowed its packets once the generation can serve it, or as
they come (early.py), and the receiver's layers are written when whole. window.py says which
generations are open.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import ClassVar, NamedTuple

import numpy as np
from mypy_extensions import mypyc_attr

from .. import wire
from ..coding.interface import Bodies, Rows, Stretches
from ..coding.layout import MAX_LAYERS, Layout
from ..config import Address, RunConfig
from ..duty import Duty, Inflow, Outflow
from ..report import EpochReport
from .base_layer import BaseLayer, with_base_tiers
from .bursts import burst_memory
from .coder import Coder
from .credit import SocketBuffer
from .deficits import Deficits
from .generation import Generation
from .jobs import Job
from .port import Port
from .receiver import Expected, Receiver
from .sender import Sender
from .shapes import Shape
from .tier import Tier
from .window import Window

Header = tuple[bytes, int, int, int]  # of a data packet: key, generation, withheld and stamp


class Intake(NamedTuple):
    """One kind of data packet that a flow expects, known by its sender, flow key and size."""

    peer: Address
    key: bytes
    size: int
    flow: "Flow"
    tier: Expected
    layout: Layout


@mypyc_attr(allow_interpreted_subclasses=True)  # see flows.py
class Flow:
    """Carries out a duty for one stretch. `buffer` is each link's part of the socket's."""

    # The other kinds of flow, which flows.py lists, replace some of these.
    receiver_type: ClassVar[type[Receiver]] = Receiver
    sender_type: ClassVar[type[Sender]] = Sender
    tier_type: ClassVar[type[Tier]] = Tier
    relies_on_parents: ClassVar[bool] = False  # to answer its children, even once it is complete

    def __init__(
        self,
        duty: Duty,
        stretch: range,
        run: RunConfig,
        coder: Coder,
        ports: Mapping[int, Port],
        buffer: SocketBuffer,
        epoch: EpochReport,
        now: float,
    ) -> None:
        self._expires = run.delivery.expires
        keeps_base = self._expires and not duty.first_unit and not run.layout.names_symbols
        keeps_base &= run.delivery.is_repaired and not run.forwards  # as only a decoder can answer
        if self._expires:
            duty = duty.in_tiers(run.layering.edges)
        self.duty = duty = with_base_tiers(duty, run) if keeps_base else duty
        self.epoch = epoch.number % wire.EPOCHS
        self.name = self.epoch, duty.first_unit
        self.stretch = stretch
        self.deadline = now
        self._run, self._delivery, self._coder, self._report = run, run.delivery, coder, epoch
        first = min(max(epoch.first_generation, stretch.start), self.stretch.stop)
        self.receivers = {
            link: self.receiver_type(list(inflows), ports[link], run, buffer, now)
            for link, inflows in groupby(duty.inflows, lambda inflow: inflow.link)
        }
        self._inputs = list(self.receivers.values())
        self._expected = [tier for receiver in self._inputs for tier in receiver.tiers]
        self._new_shape = partial(
            Shape,
            duty,
            run=run,
            ports=ports,
            expected=self._expected,
            key_of=self._flow_key,
            memory=burst_memory(run.max_datagram),
        )
        self._shapes = {run.layout: self._new_shape(run.layout)}
        self._usual = self._shapes[run.layout]
        self.senders = dict(self._new_senders(ports, range(first, self.stretch.stop), now))
        self._outputs = list(self.senders.values())
        # Each tier of each link out, by its place among the duty's outflows.
        self._tiers = list(enumerate((s, tier) for s in self._outputs for tier in s.tiers))
        self._planned = [each for each in self._tiers if each[1][1].outflow.packets]
        self._deficits = Deficits(self._expected, run)
        self._base_layer = BaseLayer(duty, run, self._inputs, self._outputs) if keeps_base else None
        self._may_slide, self._next_release = True, now
        # A node that decodes all it needs never escalates, so its parents need not wait for
        # its children.
        symbols = run.layout.symbols
        decodes_all = all(not p.goal or p.goal[-1] == len(p.goal) * symbols for p in duty.pools)
        is_self_sufficient = decodes_all and not (run.delivery.ack_delay or self.relies_on_parents)
        self._window = Window(
            range(first, stretch.stop),
            run,
            self._inputs,
            self._outputs,
            is_self_sufficient,
            self._open_generation,
            self._forget,
        )
        self._open = self._window.open
        self._window.expire(now)
        self._slide(now)

    def _new_senders(
        self, ports: Mapping[int, Port], generations: range, now: float
    ) -> Iterator[tuple[int, Sender]]:
        run, pairs = self._run, zip(self.duty.outflows, self._usual.portions, strict=True)
        for link, own in groupby(pairs, lambda pair: pair[0].link):
            port, tiers = ports[link], []
            for out, portion in own:
                level, losses = self.duty.first_unit + out.height, port.path.losses
                tiers.append(self.tier_type(out, level, portion, run, losses, self._can_repair))
            yield link, self.sender_type(tiers, self.name, port, run, generations, self._fill, now)

    def close(self) -> None:
        for sender in self._outputs:
            sender.close()

    def end_at(self, stop: int, now: float) -> None:
        """Leave the generations from `stop` on to a later code. None of them has begun."""
        self._window.end_at(stop)
        stop = self._window.stop
        self.stretch = range(self.stretch.start, stop)
        for sender in self._outputs:
            sender.generations = range(sender.generations.start, stop)
        self.look_again(now)

    @property
    def is_finished(self) -> bool:
        return self._window.base == self.stretch.stop and all(
            sender.is_idle for sender in self._outputs
        )

    @property
    def base(self) -> int:
        return self._window.base

    @property
    def onward(self) -> float | None:
        """The onward delay: seconds to the farthest node below, or None until all have a code."""
        farthest = 0.0
        for sender in self._outputs:
            if sender.onward is None:
                return None
            farthest = max(farthest, sender.onward + sender.port.path.round_trip.one_way)
        return farthest

    def look_again(self, now: float) -> None:
        """Have the window move at once, as the source has released more generations."""
        self.deadline, self._may_slide = now, True

    def intakes(self) -> Iterator[Intake]:
        run = self._run
        for tier in self._expected:
            for layout in (*run.short_layouts, run.layout):
                key, height = self._flow_key(tier.inflow, layout), tier.inflow.height
                peer, size = tier.receiver.port.end.peer, run.datagram_size(height, layout)
                yield Intake(peer, key, size, self, tier, layout)

    def _flow_key(self, tier: Inflow | Outflow, layout: Layout) -> bytes:
        flow, duty = self.duty.first_unit, self.duty
        tiers: list[Inflow | Outflow] = [*duty.inflows, *duty.outflows]
        if not tier.packets:
            flow = wire.BASE_REQUESTS
        elif tier.height < max(each.height for each in tiers if each.link == tier.link):
            flow += MAX_LAYERS + tier.height
        short = layout.symbols if layout.symbols < self._run.layout.symbols else 0
        return wire.flow_key(self._run.run_id, tier.link, self.epoch, flow, short)

    def take_data(
        self, intake: Intake, header: Header, numbers: Stretches, bodies: Bodies, now: float
    ) -> None:
        """Absorb a run of packets of one generation, with rising sequence numbers."""
        number, receiver, count = header[1], intake.tier.receiver, len(bodies)
        receiver.port.liveness.heard(now)
        receiver.port.path.heard += count * intake.size
        counters = receiver.port.counters
        if number >= self._window.limit:
            counters.rejected["outside_window"] += count
            return
        fresh = receiver.arrived(number, numbers, now)
        if fresh is not None and len(fresh) < count:
            counters.rejected["duplicate"] += count - len(fresh)
            bodies, count = np.asarray(bodies)[fresh], len(fresh)
        counters.received += count
        if count:
            self._accept(intake.tier, intake.layout, header, bodies, now)
        if receiver.next_feedback < self.deadline:
            self.deadline = receiver.next_feedback

    def _accept(
        self, tier: Expected, layout: Layout, header: Header, bodies: Bodies, now: float
    ) -> None:
        _, number, withheld, stamp = header
        receiver, generation = tier.receiver, self._open.get(number)
        if generation is None or (generation.is_complete and tier.inflow.packets):
            if number < self._window.released:
                receiver.came_after_release(number, self._window.ends_a_step(number), now)
        elif generation.spans and generation.layout is not layout:
            receiver.port.counters.rejected["malformed"] += len(bodies)
        else:
            if not generation.spans:
                self._begin(generation, layout, stamp, now, layout.symbols)
            if not tier.inflow.packets and self._base_layer:
                self._base_layer.expect(receiver, generation)
            innovative = self._coder.absorb(self.duty, generation, bodies, tier.inflow.height)
            receiver.port.counters.innovative += innovative
            tier.count_off(number, len(bodies), withheld)
            self._review(generation, now)

    def _begin(
        self, generation: Generation, layout: Layout, stamp: int, now: float, rows: int
    ) -> None:
        """Take a generation's age and layout from its first packet. It sends `rows` of a unit."""
        if self._run.short_layouts or self._expires:
            size = rows * layout.symbol_size / self._run.layout.stride
            self._delivery.hear_of(generation.number, stamp, size, now)
            self._next_release = min(
                self._next_release, self._delivery.expiry_time(self._window.base)
            )
            self.deadline = min(self.deadline, self._next_release)
        if layout is not generation.layout:
            duty = self._shape_of(layout).duty
            generation.layout, generation.goals = layout, duty.goals
            for tier, inflow in zip(self._expected, duty.inflows, strict=True):
                if inflow.packets:
                    tier.missing[generation.number] = inflow.packets

    def take_probe(self, link: int, probe: wire.Probe, now: float) -> None:
        receiver = self.receivers[link]
        outlook = receiver.failing, receiver.supply
        receiver.probed(probe, now)
        if self._expires:
            self._delivery.hear_of_expiry(probe.expired)
            self._next_release = now
        if self._base_layer and outlook != (receiver.failing, receiver.supply):
            self._base_layer.hear_notice()
        self.deadline = now

    def take_feedback(self, link: int, feedback: wire.Feedback, now: float) -> None:
        self.deadline, self._may_slide = now, True
        sender = self.senders[link]
        was_ready, base_share = sender.onward is not None, sender.base_share
        for number, place, missing, _, _ in sender.hear(feedback, now):
            if (generation := self._open.get(number)) is None:
                continue
            generation.is_awaited = True
            if self._base_layer and not place:
                self._base_layer.hear_request(sender, generation, missing, now)
                self._review_base(generation, now)
            elif generation.spans and generation.raise_goal(sender.tiers[place].outflow, missing):
                self._review(generation, now)
        if self._base_layer and sender.base_share != base_share:
            self._base_layer.hear_notice()
        if not was_ready and self.onward is not None and self._delivery.is_timed:
            for receiver in self._inputs:
                receiver.has_news(True, now)

    def advance(self, now: float) -> None:
        """Do all that is due but sending data. Afterwards, `deadline` says when more will be."""
        if now >= self._next_release:
            self._window.expire(now)
            self._may_slide = True
        if self._may_slide:
            self._slide(now)
        deadline = self._next_release
        if self._base_layer and self._window.base < self.stretch.stop:
            window = range(self._window.base, self._window.limit)
            deadline = min(deadline, self._base_layer.upkeep(self._open, window, now))
        for receiver in self._inputs:
            if now >= receiver.next_feedback:
                window = range(self._window.released, self._window.limit)
                onward = self.onward if self._delivery.is_timed else 0.0
                receiver.feed_back(self.name, window, onward, self._lacking, now)
            elif receiver.next_feedback < deadline:
                deadline = receiver.next_feedback
        self.deadline = deadline

    def _review(self, generation: Generation, now: float) -> None:
        """Deliver, offer or request what is due, now that a generation's rank or goal has risen."""
        number, deliver = generation.number, self.duty.deliver
        generation.is_complete = is_complete = generation.meets_every_goal()
        if is_complete:
            self.deadline, self._may_slide = now, True
            for tier in self._expected:
                if tier.inflow.packets:
                    tier.satisfied(number)
        elif self._deficits.ask_if_any(generation, now):
            self.deadline = now
        if generation.delivered < deliver:
            whole = deliver if is_complete else generation.units_whole
            # A frame shows whatever it has by its deadline, so each layer is written at once.
            if whole >= deliver or self._expires:
                self._deliver(generation, whole, now)
        if generation.unoffered:
            self._offer(generation)
        if generation.is_awaited:
            for sender in self._outputs:
                sender.port.scheduler.deadline = now
        if self._base_layer:
            self._review_base(generation, now)

    def _deliver(self, generation: Generation, whole: int, now: float) -> None:
        if (units := min(whole, self.duty.deliver)) > generation.delivered:
            self._report.generations += not generation.delivered
            self._report.last_delivered, generation.delivered = now, units
            self._coder.deliver(self.duty, generation, units)

    def _review_base(self, generation: Generation, now: float) -> None:
        assert self._base_layer
        portions = self._shape_of(generation.layout).portions
        firsts = {s: portions[place] for place, (s, tier) in self._tiers if tier is s.tiers[0]}
        self._base_layer.review(generation, firsts, now)
        if generation.wants_base:
            self.deadline = now

    def _offer(self, generation: Generation) -> None:
        """Allow each outgoing tier the packets that the node can make of a generation so far."""
        number, layout, unoffered = generation.number, generation.layout, []
        shape = self._usual if layout is self._run.layout else self._shape_of(layout)
        for entry in generation.unoffered:
            place, (sender, tier) = entry
            portion = shape.portions[place]
            if generation.is_complete or generation.can_serve(tier.outflow):
                sender.allow(tier, number, portion.packets, portion)
                continue
            unoffered.append(entry)
            if early := shape.early[place]:
                before = tier.allowed(number)
                if (packets := early.allowed(generation, before)) > before:
                    sender.allow(tier, number, packets, portion)
        generation.unoffered = unoffered

    def _shape_of(self, layout: Layout) -> Shape:
        if layout not in self._shapes:
            self._shapes[layout] = self._new_shape(layout)
        return self._shapes[layout]

    def _lacking(self, number: int) -> bytes:
        return self._coder.lacking(self._open[number])

    def _can_repair(self, job: Job, outflow: Outflow) -> bool:
        generation = self._open[job.number]
        if not outflow.packets and self._base_layer:  # an answer to a request for the base layer
            return not job.escalation or not self._base_layer.lacks(generation)
        return generation.can_serve(outflow)

    def _fill(self, tier: Tier, job: Job, bodies: Rows, now: float) -> None:
        self._coder.fill(self.duty, self._open[job.number], tier.outflow, job, bodies)
        self._note_sending(now)

    def _note_sending(self, now: float) -> None:
        if self._report.first_sent is None:
            self._report.first_sent = now

    def _forget(self, numbers: Sequence[int]) -> None:
        for number in numbers:
            self._coder.recycle(self._open.pop(number))
            if self._expires or self.relies_on_parents:  # a request may still be open
                for tier in self._expected:
                    tier.satisfied(number)

    def _slide(self, now: float) -> None:
        self._window.slide(now)
        self._may_slide, self._next_release = False, self._window.next_release_or_expiry()

    def _open_generation(self, number: int, now: float) -> None:
        layout = self._delivery.layout_of(number) or self._run.layout
        shape = self._usual if layout is self._run.layout else self._shape_of(layout)
        generation = self._open[number] = Generation(
            number, layout, shape.duty.goals, self._planned
        )
        if self._inputs and (self.duty.deliver or self._outputs):
            for tier in self._expected:
                if tier.inflow.packets:
                    tier.missing[number] = tier.inflow.packets
            return
        generation.is_complete = True
        self._offer(generation)
        if self._base_layer and not self._inputs:
            self._review_base(generation, now)
