"""Carries out one duty: a window of generations moving from the links in to the links out.

Three numbers divide the generations, and each only rises:

    base      those before it are forgotten: complete here, and needed by no child
    released  those before it will never be asked of a parent again; it is at least `base`
    limit     those from it on may not be sent here yet; it is at most `base` plus the window

Each generation from `base` to `limit` is open. Its packets are absorbed until it meets its goals,
the ranks that the code assignment promised. Each link out is allowed its packets once the
generation can serve it, or as they come (feed.py), and the receiver's layers are written when
whole. Feedback tells
the parents `released` and `limit`, so a slow node holds back the whole path above it, and memory is
bounded everywhere. Frames that expire move all three numbers on at once.
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from .. import wire
from ..coding.interface import Bodies, Stretches
from ..coding.layout import Layout
from ..coding.span import Span
from ..config import RunConfig
from ..duty import Duty, Outflow
from ..link.port import Burst, Port
from ..report import EpochReport
from .bursts import burst_memory
from .coder import Coder
from .generation import Generation, ask_for_more
from .receiver import Receiver
from .sender import Sender
from .shapes import Shape

# Bursts to send before listening again. Fewer with an emulator, as it times packets from `now`,
# which grows stale while we work.
_BURSTS = 128
_TIMED_BURSTS = 8
_POLL_SIZE = 32
_PROBES = 128  # the numbers below it take one byte, so these polls are all of one size


class Flow:
    def __init__(
        self,
        duty: Duty,
        stretch: range,
        run: RunConfig,
        coder: Coder,
        ports: Mapping[int, Port],
        credits: Mapping[int, int],
        epoch: EpochReport,
        now: float,
    ) -> None:
        self.duty = duty
        self.receivers = {
            i.link: Receiver(i, ports[i.link], run, credits[i.link], now) for i in duty.inflows
        }
        self._run = run
        self._report = epoch
        self.epoch = epoch.number % wire.EPOCHS
        self.stretch, self._end = stretch, stretch.stop
        first = min(max(epoch.first_generation, stretch.start), self._end)
        self._inputs = list(self.receivers.values())
        self._new_shape = partial(
            Shape,
            duty,
            run=run,
            ports=ports,
            receivers=self._inputs,
            key_of=self.flow_key,
            memory=burst_memory(run.max_datagram),
        )
        self._usual = self._new_shape(run.layout)
        self._short: dict[Layout, Shape] = {}
        self.senders = {
            out.link: coder.sender(
                out,
                duty.first_unit,
                ports[out.link],
                self._usual.portions[out.link],
                run,
                range(first, self._end),
                now,
            )
            for out in duty.outflows
        }
        self.deadline = now
        self._coder = coder
        self._outputs = list(self.senders.values())
        probes = run.redundancy is None and not run.renegotiation and not stretch.start
        self._unprobed = {each for each in self._outputs if probes and each.port.emulator}
        is_timed = run.recodes_early and any(port.emulator for port in ports.values())
        self._rounds = -(-(_TIMED_BURSTS if is_timed else _BURSTS) // max(1, len(self._outputs)))
        self._open: dict[int, Generation] = {}
        self._base = self._limit = self._released = first
        self._expires = run.delivery.expires
        self._may_slide, self._next_release = True, now
        self._step = max(1, run.window // 2)
        # A node that decodes all it needs never escalates, so its parents need not wait for
        # its children.
        symbols = run.layout.symbols
        self._is_self_sufficient = not run.delivery.is_acknowledged and all(
            not pool.goal or pool.goal[-1] == len(pool.goal) * symbols for pool in duty.pools
        )
        self._slide(now)

    @property
    def is_finished(self) -> bool:
        return self._base == self._end and all(s.is_idle for s in self._outputs)

    @property
    def base(self) -> int:
        return self._base

    def look_again(self, now: float) -> None:
        """More has been released."""
        self.deadline, self._may_slide = now, True

    def copy_base(self, number: int, span: Span, rank_copied: int) -> int:
        """Add what this flow has of a generation's base layer, if it is more than last time."""
        generation = self._open.get(number)
        held = generation.spans[0] if generation and generation.spans else None
        if not isinstance(held, Span):
            return rank_copied
        if (rank := held.ranks[self._run.base_height - 1]) > rank_copied:
            self._coder.copy_base(held, rank, span)
        return max(rank, rank_copied)

    def flow_key(self, link: int, layout: Layout) -> bytes:
        short = layout.symbols if layout.symbols < self._run.layout.symbols else 0
        return wire.flow_key(self._run.run_id, link, self.epoch, self.duty.first_unit, short)

    def take_data(
        self,
        receiver: Receiver,
        layout: Layout,
        number: int,
        withheld: int,
        numbers: Stretches,
        bodies: Bodies,
        now: float,
    ) -> None:
        """Absorb a run of packets of one generation, with rising sequence numbers."""
        port, count = receiver.port, len(bodies)
        port.silence.heard(now)
        counters = port.counters
        if number >= self._limit:
            counters.rejected["outside_window"] += count
            return
        fresh = receiver.arrived(number, numbers, now)
        if receiver.next_feedback < self.deadline:
            self.deadline = receiver.next_feedback
        if fresh is not None and len(fresh) < count:
            counters.rejected["duplicate"] += count - len(fresh)
            bodies, count = np.asarray(bodies)[fresh], len(fresh)
        counters.received += count
        generation = self._open.get(number)
        if generation is None or generation.is_complete or not count:
            if number < self._released:
                receiver.came_after_release(number, (number + 1) % self._step == 0, now)
                self.deadline = min(self.deadline, receiver.next_feedback)
            return
        if generation.layout is not layout:
            if generation.spans:
                counters.rejected["malformed"] += count
                return
            self._lay_out(generation, layout)
        height = receiver.inflow.height
        counters.innovative += self._coder.absorb(self.duty, generation, bodies, height)
        receiver.count_off(number, count, withheld)
        self._review(generation, now)

    def take_poll(self, link: int, poll: wire.Poll, now: float) -> None:
        self.receivers[link].polled(poll, now)
        self.deadline = now

    def take_feedback(self, link: int, feedback: wire.Feedback, now: float) -> None:
        self.deadline, self._may_slide = now, True
        sender = self.senders[link]
        for number, missing, _, _ in sender.hear(feedback, now):
            generation = self._open.get(number)
            if generation and generation.spans and generation.raise_goal(sender.outflow, missing):
                self._review(generation, now)

    def transmit(self, now: float) -> Iterator[Burst]:
        """Everything that is due. Afterwards, `deadline` says when more will be."""
        if self._expires and (late := self._run.delivery.late_by(now)):
            self._give_up(self._run.delivery.expired_by(now), late, now)
        if self._may_slide or now >= self._next_release:
            self._slide(now)
        # One burst a link in turn, so that each generation is mixed while it is in the cache.
        busy = [sender for sender in self._outputs if sender.has_work]
        for _ in range(self._rounds):
            if not busy:
                break
            turn, busy = busy, []
            for sender in turn:
                if (bursts := self._send_burst(sender, now)) is not None:
                    yield from bursts
                    if sender.has_work:
                        busy.append(sender)
        deadline = self._next_release
        for sender in self._outputs:
            burst = sender.next_burst(self._can_serve) if sender.has_work else None
            sender.is_waiting = burst is not None
            if burst:  # data will do as well as a poll
                emulator = sender.port.emulator
                due = emulator.next_room(burst[0].portion.buffer.size) if emulator else now
            elif (due := sender.next_poll) <= now or self._unprobed:
                yield from self._poll(sender, now)
                due = sender.next_poll
            if due < deadline:
                deadline = due
        for receiver in self._inputs:
            if now >= receiver.next_feedback:
                yield from self._feed_back(receiver, now)
            elif receiver.next_feedback < deadline:
                deadline = receiver.next_feedback
        self.deadline = deadline

    def _next_release_or_expiry(self) -> float:
        delivery, soonest = self._run.delivery, math.inf
        if self._limit < min(self._base + self._run.window, self._end):
            soonest = delivery.release_time(self._limit)
        if self._base < self._end:
            soonest = min(soonest, delivery.expiry_time(self._base))
        return soonest

    def _poll(self, sender: Sender, now: float) -> Iterator[Burst]:
        if sender in self._unprobed and sender.has_credit:
            self._unprobed.remove(sender)
            yield from self._probe(sender, now)
        for _ in range(sender.poll_copies if now >= sender.next_poll else 0):
            poll = wire.Poll(self.epoch, self.duty.first_unit, sender.frontier, sender.sequence)
            sender.polled(now)
            yield from sender.port.control(poll, now)

    def _probe(self, sender: Sender, now: float) -> list[Burst]:
        """Learn a link's loss before a stream starts, so that its first generations have extras."""
        if sender.frontier or now >= self._run.delivery.release_time(0):
            return []
        polls = []
        port = sender.port
        # Where the link is slow or its queue short, a few must do.
        room = port.emulator.room(_PROBES, _POLL_SIZE, now) if port.emulator else 0
        while sender.sequence < room:
            polls.append(wire.Poll(self.epoch, self.duty.first_unit, 0, sender.sequence))
            sender.polled(now)
        return port.control_burst(polls, now)

    def _feed_back(self, receiver: Receiver, now: float) -> Iterator[Burst]:
        flow, window = self.duty.first_unit, range(self._released, self._limit)
        feedback, copies = receiver.feedback(self.epoch, flow, window, self._lacking, now)
        for _ in range(copies):
            yield from receiver.port.control(feedback, now)

    def _review(self, generation: Generation, now: float) -> None:
        number, deliver = generation.number, self.duty.deliver
        generation.is_complete = is_complete = generation.meets_every_goal()
        if is_complete:
            self.deadline, self._may_slide = now, True
            for receiver in self._inputs:
                receiver.satisfied(number)
        else:
            for receiver in self._inputs:
                if number in receiver.missing:
                    break
            else:
                self.deadline = now
                ask_for_more(generation, self._inputs, self._run.layout.bits, now)
        if generation.delivered < deliver:
            whole = deliver if is_complete else generation.layers_whole()
            # A frame shows whatever it has by its deadline, so each layer is written at once.
            if whole >= deliver or (self._run.delivery.expires and whole > generation.delivered):
                self._report.generations += not generation.delivered
                self._report.last_delivered = now
                generation.delivered = min(whole, deliver)
                self._coder.deliver(self.duty, generation, generation.delivered)
        layout = generation.layout
        shape = self._usual if layout is self._run.layout else self._shape_of(layout)
        if is_complete:
            for sender in generation.unoffered:
                portion = shape.portions[sender.outflow.link]
                sender.allow(number, portion.packets, portion)
            generation.unoffered = ()
        elif generation.unoffered:
            self._offer_early(generation, shape, now)

    def _offer_early(self, generation: Generation, shape: Shape, now: float) -> None:
        """What the links out may have of a generation that is not complete."""
        number, unoffered = generation.number, []
        for sender in generation.unoffered:
            outflow = sender.outflow
            portion = shape.portions[outflow.link]
            if generation.can_serve(outflow):
                sender.allow(number, portion.packets, portion)
                self.deadline = now
                continue
            unoffered.append(sender)
            if shape.feeds:
                before = sender.allowed(number)
                if (packets := shape.feeds[outflow.link].allowed(generation, before)) > before:
                    sender.allow(number, packets, portion)
                    self.deadline = now
        generation.unoffered = unoffered

    def _shape_of(self, layout: Layout) -> Shape:
        if layout is self._run.layout:
            return self._usual
        return self._short.get(layout) or self._short.setdefault(layout, self._new_shape(layout))

    def _lay_out(self, generation: Generation, layout: Layout) -> None:
        """Its first packet shows that it is shorter than was expected."""
        duty = self._shape_of(layout).duty
        generation.layout, generation.goals = layout, duty.goals
        for receiver, inflow in zip(self._inputs, duty.inflows, strict=True):
            receiver.missing[generation.number] = inflow.packets

    def _lacking(self, number: int) -> bytes:
        return self._coder.lacking(self._open[number])

    def _can_serve(self, number: int, outflow: Outflow) -> bool:
        return self._open[number].can_serve(outflow)

    def _send_burst(self, sender: Sender, now: float) -> list[Burst] | None:
        """Put one burst on the link, or return None if none may go now."""
        due = sender.next_burst(self._can_serve)
        if due is None:
            return None
        (job, count), port = due, sender.port
        buffer = job.portion.buffer
        if (
            port.rate
            and port.emulator
            and not (count := port.emulator.room(count, buffer.size, now))
        ):
            return None
        if sender.is_waiting and port.rate and port.emulator:
            port.counters.idle_seconds += max(0.0, now - port.emulator.busy_until)
        data, rows, bodies = buffer.views(count)
        self._coder.fill(self.duty, self._open[job.number], sender, job, bodies)
        buffer.seal(rows, job.number, job.withheld, sender.sequence)
        purpose = sender.sent(job, count, now)
        if self._report.first_sent is None:
            self._report.first_sent = now
        return port.send(data, buffer.size, now, purpose)

    def _give_up(self, expired: int, late: int, now: float) -> None:
        expired = min(expired, self._end)
        for sender in self._outputs:
            sender.abandon(expired, late)
        for number in range(self._base, min(expired, self._limit)):
            self._coder.recycle(self._open.pop(number))
            for receiver in self._inputs:
                receiver.satisfied(number)
                receiver.window_moved(False, now)
        self._base, self._limit = max(self._base, expired), max(self._limit, expired)
        self._may_slide = True

    def _slide(self, now: float) -> None:
        """Forget the generations that nobody can ask for again, and open as many new ones."""
        run, opened, base = self._run, self._open, self._base
        before = self._released, self._limit
        available = self._end if self._inputs else min(self._end, run.delivery.released_by(now))
        while True:
            for number in range(self._limit, min(base + run.window, available)):
                self._open_generation(number)
                self._limit = number + 1
            # No sender may still need a generation, which a node with no children knows at once.
            done = min([sender.done_before for sender in self._outputs], default=self._end)
            first = base
            while base < done and base in opened and opened[base].is_complete:
                self._coder.recycle(opened.pop(base))
                base += 1
            if base == first:
                break
        self._base, released = base, max(self._released, base)
        while self._is_self_sufficient and released in opened and opened[released].is_complete:
            released += 1
        self._released = released
        self._may_slide, self._next_release = False, self._next_release_or_expiry()
        if before != (released, self._limit):
            # All nodes step at the same generations, so that waiting for a step does not add up
            # along a path.
            moves = zip(before, (released, self._limit), strict=True)
            is_step = any(
                old // self._step != new // self._step or old < new == self._end
                for old, new in moves
            )
            for receiver in self._inputs:
                receiver.window_moved(is_step, now)

    def _open_generation(self, number: int) -> None:
        layout = self._run.delivery.layout_of(number) or self._run.layout
        shape = self._shape_of(layout)
        self._open[number] = generation = Generation(
            number, layout, shape.duty.goals, self._outputs
        )
        if self._inputs and (self.duty.deliver or self._outputs):
            for receiver in self._inputs:
                receiver.missing[number] = receiver.inflow.packets
        else:
            generation.is_complete = True
            for sender in self._outputs:
                portion = shape.portions[sender.outflow.link]
                sender.allow(number, portion.packets, portion)
