"""The sending end of one flow on one link: flow control, and finding out what was lost.

Every packet and every probe takes the next sequence number, and feedback names the highest that has
arrived, so the difference is what is in flight. That may be as much as the child's socket has room
for, its credit, and what the link itself holds.

No timer ever sends data. If the last packets are themselves lost, a probe shows it. A generation is
forgotten once the child has released it.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import ClassVar

from mypy_extensions import mypyc_attr

from ..coding.interface import Rows
from ..config import RunConfig
from ..wire import Feedback, Probe, Rejected, Shortfall
from . import redundancy
from .jobs import Job, Portion, SentBurst
from .losses import REORDER_MARGIN
from .port import Port
from .scheduler import Choice, Outgoing, Source
from .tier import Tier

_LAST_GENERATIONS = 16  # of a long file, after which no later packet would reveal a loss in time
_FIRST_PROBES = 128  # the numbers below it take one byte, so these probes are all of one size
_PROBE_SIZE = 32  # bytes, about
_ACK_DELAY_MARGIN = 1.5  # for a child that holds feedback back, and then waits for a core
_LINK_MARGIN = 1.25  # on what the link holds, as its rate and round trip are estimates

Fill = Callable[[Tier, Job, Rows, float], None]  # makes the bodies of a job's next packets


@mypyc_attr(allow_interpreted_subclasses=True)  # see flows.py
class Sender(Source):
    """Sends one flow on one link. `tiers` rise, and `name` is the epoch and the flow."""

    sends_all_data: ClassVar[bool] = True  # even of a generation that the child has released

    def __init__(
        self,
        tiers: list[Tier],
        name: tuple[int, int],
        port: Port,
        run: RunConfig,
        generations: range,
        fill: Fill,
        now: float,
    ) -> None:
        super().__init__(tiers, generations)
        self.port = port
        self.sequence = 0
        self.frontier = generations.start  # it has begun no generation from this one on
        self.done_before = generations.start  # it has no more use for any generation before this
        self.base_share = 0  # the percentage of generations whose base layer the child requests
        self._name, self._run, self._fill = name, run, fill
        self._expires = run.delivery.expires
        self._drops_released = self._expires or not self.sends_all_data
        self._released = self._limit = generations.start
        self._block_end = 0 if run.block > 1 else generations.stop
        self._acknowledged = self._credit = 0
        self._window_end = 0  # the sequence number at which it must wait for more feedback
        self._feedback_number = -1
        self._unacknowledged: deque[SentBurst] = deque()
        self._acknowledged_left_at = now
        self._last_data = self._last_sent = now
        self._last_probe = 0  # the sequence number after it
        self._is_tail_unprobed = False
        self._probe_timer = now
        self._failing, self.supply = 0, 100  # as probes say of the link
        self.port.scheduler.add(self)

    def close(self) -> None:
        self.port.path.losses.forget(self)
        self.port.scheduler.remove(self)

    @property
    def is_idle(self) -> bool:
        return not any(tier.jobs for tier in self.tiers)

    @property
    def finished(self) -> int:
        """Nothing more will be sent of any generation before this. Repair leaves that open."""
        return 0

    def begin(
        self, tier: Tier, generation: int, portion: Portion, now: float, ahead: int = 0
    ) -> Job | None:
        """Find or make a job that the child may ask about before it has sent a burst.

        `ahead` of its packets have gone in another way, and may still be in flight.
        """
        if generation < self._released:
            return None
        if generation not in tier.jobs:
            tier.jobs[generation] = job = Job(generation, portion, is_gradual=False)
            job.bursts.append((self.sequence, ahead, now))
            self.frontier = max(self.frontier, generation + 1)
            self.done_before = min(self.done_before, generation)
            self._last_data, self._is_tail_unprobed = now, self._is_urgent(generation)
        self.port.scheduler.deadline = 0.0
        return tier.jobs[generation]

    def is_clear(self, tier: Tier, generation: int, size: int, now: float) -> bool:
        """Say whether a packet of a tier may go at once, and take no room that others need."""
        scheduler = self.port.scheduler
        if generation >= self._limit or self.sequence >= self._window_end:
            return False
        if any(e.owes_data_before(generation) for e in self.tiers if e.level <= tier.level):
            return False
        is_first = tier is self.tiers[0] or not self._expires
        return (is_first or tier.level <= scheduler.fitting_level(now)) and scheduler.is_clear(
            size, now
        )

    def take_number(self, now: float) -> int:
        """Give the sequence number for a packet that is no part of a burst."""
        self.sequence += 1
        self._unacknowledged.append((self.sequence, 1, now))
        self._last_sent = now
        return self.sequence - 1

    def allow(self, tier: Tier, generation: int, packets: int, portion: Portion) -> None:
        """Let a tier send `packets` packets of a generation, as the node now holds enough."""
        if generation not in tier.jobs:
            if self._drops_released and generation < self._released:
                return
            if portion is not tier.usual and tier.outflow.packets:
                setting, losses = self._run.redundancy, self.port.path.losses
                portion.redundancy = redundancy.planned(setting, portion.packets, losses)
            if generation < self.done_before:
                self.done_before = generation
        if tier.allow(generation, packets, portion):
            self.port.scheduler.deadline = 0.0

    def oldest_first(self, now: float) -> Choice | None:
        """Choose the next burst that flow control allows, repairs first, if nothing expires."""
        tier = self.tiers[0]
        for job in tier.repairing:
            if count := tier.packets_due(job):
                return self._within_window(tier, job, count)
        if not tier.queue or (generation := tier.queue[0]) >= self._limit:
            return None
        if generation >= self._block_end and not self._open_block(generation):
            return None
        job = tier.jobs[generation]
        return None if job.repairs else self._within_window(tier, job, tier.packets_due(job))

    def _within_window(self, tier: Tier, job: Job, count: int) -> Choice | None:
        if count > job.portion.buffer.most:
            count = job.portion.buffer.most
        if count > (left := self._window_end - self.sequence):
            # Half-sent generations cost two bursts, so wait if feedback will soon bring more.
            if left <= 0 or (2 * left < self._credit and not job.repairs):
                self.lacks_credit = self._credit > 0
                return None
            count = left
        return self, tier, job, count

    def _open_block(self, first: int) -> bool:
        """Whether all of this generation's block is allowed, so that it may start."""
        size, jobs = self._run.block, self.tiers[0].jobs
        end = min(self.generations.stop, first - first % size + size)
        if not all(generation in jobs for generation in range(first, end)):
            return False
        self._block_end = end
        return True

    def choices(self, tier: Tier) -> list[Choice]:
        """List every burst of this tier that flow control allows, for data that expires."""
        if self.base_share and self.supply < 100 and tier is not self.tiers[0]:
            return []  # it could only get in the way of the base layer, for which room is short
        queued = (tier.jobs[number] for number in tier.queue if number < self._limit)
        jobs = [*tier.repairing, *(job for job in queued if not job.repairs)]
        if not tier.is_whole and (top := self.tiers[-1].queue) and tier is not self.tiers[-1]:
            # In a burst of input, a mix that ran ahead of the rest would leave nothing decodable.
            expiry = self._run.delivery.expiry_time
            jobs = [j for j in jobs if j.number <= top[0] or expiry(j.number) > expiry(top[0])]
        due = [(job, count) for job in jobs if (count := tier.packets_due(job))]
        return [choice for job, count in due if (choice := self._within_window(tier, job, count))]

    def send(self, tier: Tier, job: Job, count: int, now: float) -> Outgoing:
        buffer, number, port = job.portion.buffer, job.number, self.port
        data, rows, bodies = buffer.views(count)
        self._fill(tier, job, bodies, now)
        stamp = self._run.delivery.stamp(number) if self._expires else 0
        buffer.seal(rows, number, job.withheld, stamp, self.sequence)
        purpose = tier.sent(job, count, port.counters)
        self.sequence += count
        if number >= self.frontier:
            self.frontier = number + 1
        burst = self.sequence, count, now
        job.bursts.append(burst)
        self._unacknowledged.append(burst)
        self._last_data = self._last_sent = now
        if job.sent == job.portion.packets or purpose == "repair":
            self._is_tail_unprobed = self._is_urgent(number)
        return port.end, port.counters, data, buffer.size, purpose

    def _is_urgent(self, generation: int) -> bool:
        """Say whether a loss at the end of this generation cannot wait for later ones."""
        run, to_come = self._run, self.generations.stop - 1 - generation
        if not self.port.path.is_lossy:
            return not to_come
        is_long_file = not run.delivery.is_timed and len(self.generations) > run.window
        return not is_long_file or to_come < _LAST_GENERATIONS

    def next_probe(self, now: float) -> float:
        """Return when to ask for feedback if nothing is sent first. The time may be early."""
        if self._is_tail_unprobed:  # nothing else would reveal the loss of a burst's last packets
            return self._last_data
        if not now < self._probe_timer < math.inf:  # data only puts it off, so it can stand
            self._probe_timer = self._probe_time()
        return self._probe_timer

    def _probe_time(self) -> float:
        is_ready = self.onward is not None
        if is_ready and self.is_idle:
            return math.inf
        timeout = self.port.path.timeout(self._last_sent - self._last_data)
        expects_answer = self._last_probe > self._acknowledged or not is_ready
        if not (self.port.path.is_lossy or expects_answer):
            timeout += _ACK_DELAY_MARGIN * (
                self._run.delivery.ack_delay or self._run.longest_ack_delay
            )
        return self._last_sent + timeout

    def probe(self, now: float) -> None:
        """Send a probe, in enough copies to outlast the link's usual loss."""
        copies = max(self.port.path.losses.copies, 1 + self.tiers[-1].has_redundancy)
        for _ in range(copies):
            self.port.send(self._new_probe(now))

    def announce(self, failing: int, supply: int, now: float) -> None:
        """Tell the child what it can count on. Every later probe says the same."""
        self._failing, self.supply = failing, supply
        self.port.send(self._new_probe(now))

    def _new_probe(self, now: float) -> Probe:
        outlook = self._run.delivery.expired_by(now), self.finished, self._failing, self.supply
        probe = Probe(*self._name, self.frontier, *outlook, self.take_number(now))
        self._last_probe, self._is_tail_unprobed = self.sequence, False
        return probe

    def _measure_loss(self, now: float) -> None:
        """Learn a link's loss before a stream starts, so that it has redundancy from the first."""
        is_early = not self.frontier and now < self._run.delivery.release_time(0)
        if self._run.redundancy is None and is_early:
            # Where the link is slow or its queue short, a few must do.
            count = self.port.scheduler.room(_FIRST_PROBES - self.sequence, _PROBE_SIZE, now)
            if count > 0:
                self.port.send_together([self._new_probe(now) for _ in range(count)])

    def expire(self, expired: int) -> None:
        """Forget the generations before `expired`, which are too late to be of use."""
        self._released = max(self._released, expired)
        self._forget_released()

    def hear(self, feedback: Feedback, now: float) -> list[Shortfall]:
        """Take feedback, and return the shortfalls that the node must get more for."""
        if feedback.acknowledged > self.sequence:
            raise Rejected("malformed")
        if feedback.number <= self._feedback_number:
            return []
        if feedback.lost or feedback.number > self._feedback_number + 1:
            self.port.path.is_lossy = True
        is_first = not self._credit
        self._feedback_number = feedback.number
        self._limit, self._credit = feedback.limit, feedback.credit
        self._released = max(self._released, feedback.released)
        self.base_share = min(feedback.base_share, 100)
        if feedback.onward:
            self.onward = (feedback.onward - 1) / 1e6
        if feedback.acknowledged > self._acknowledged:
            self._acknowledge(feedback, now)
        if self._run.redundancy != 0:
            self.port.scheduler.plan_redundancy(self, now)
        held_by_link = self.port.scheduler.bytes_held / self.tiers[-1].usual.buffer.size
        self._window_end = self._acknowledged + feedback.credit + int(_LINK_MARGIN * held_by_link)
        self.lacks_credit = False
        if is_first:
            self._measure_loss(now)
        self._forget_released()
        self.port.scheduler.deadline = self._probe_timer = 0.0
        return self._plan_repairs(feedback)

    def _acknowledge(self, feedback: Feedback, now: float) -> None:
        bursts, path = self._unacknowledged, self.port.path
        self._acknowledged = acknowledged = feedback.acknowledged
        while bursts[0][0] < acknowledged:
            bursts.popleft()
        self._acknowledged_left_at = bursts[0][2]
        path.round_trip.measured(now - feedback.ack_delay / 1e6 - self._acknowledged_left_at)
        path.losses.hear(self, acknowledged, feedback.lost, feedback.gaps)

    def _forget_released(self) -> None:
        released = self._released
        if self._drops_released:
            for tier in self.tiers:
                tier.forget([number for number in tier.jobs if number < released])
            self.done_before = released
            return
        # A link sends all its data packets even so, and counts them only once they have arrived.
        tier, done = self.tiers[0], []
        for number in range(self.done_before, min(released, self.frontier)):
            job = tier.jobs.get(number)
            if job and job.sent == job.portion.packets and job.bursts[-1][0] <= self._acknowledged:
                done.append(number)
        tier.forget(done)
        self.done_before = min(released, min(tier.jobs)) if tier.jobs else released

    def _plan_repairs(self, feedback: Feedback) -> list[Shortfall]:
        for tier in self.tiers:
            if tier.repairing:
                tier.cancel_repairs()
        # A packet counts as in flight until it has had time to arrive late.
        settled = self._acknowledged_left_at - REORDER_MARGIN * feedback.reordering / 1e6
        escalated = []
        for shortfall in feedback.shortfalls:
            number, place, missing, escalation, symbols = shortfall
            if place >= len(self.tiers) or number < self._released:
                continue
            tier = self.tiers[place]
            job = tier.jobs.get(number)
            if job is None or not job.bursts:
                if escalation and self._expires:  # it may be a request for the base layer
                    escalated.append(shortfall)
            elif not job.repairs:
                tier.plan_repairs(job, missing, symbols, job.in_flight(self._acknowledged, settled))
                if escalation > job.escalation and (job.repairs or self._expires):
                    job.escalation = escalation
                    escalated.append(shortfall)
        return escalated
