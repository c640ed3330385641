"""The generations that wait to go out in one tier of a link, and what each still needs.

A tier is the part of a link's code that has one height. A link has one, unless data can expire.
A generation is a fixed number of data packets in it. The flow allows them as the node comes to hold
enough, all at once or a few at a time. Redundant packets, sent ahead of any loss, go with the data.

Feedback lists what each generation still lacks. From that the tier takes what is in flight and what
it has yet to send, and repairs only the rest. So nothing is repaired twice.
"""

from bisect import insort
from collections.abc import Callable, Iterable

from mypy_extensions import mypyc_attr

from ..config import RunConfig
from ..duty import Outflow
from ..report import LinkCounters
from ..wire import Purpose, withheld_unit
from . import redundancy
from .jobs import Job, Portion, RoutedJob
from .losses import LossEstimate


@mypyc_attr(allow_interpreted_subclasses=True)  # see flows.py
class Tier:
    """Holds the jobs of one tier, and decides how many packets each is due.

    `can_repair` says whether the node holds all that it should of a job's generation.
    """

    def __init__(
        self,
        outflow: Outflow,
        level: int,
        usual: Portion,
        run: RunConfig,
        losses: LossEstimate,
        can_repair: Callable[[Job, Outflow], bool],
    ) -> None:
        self.outflow = outflow
        self.level = level  # the units from the base to its top; a lower level goes first
        # With the tiers below it, it can be decoded by itself.
        self.is_whole = outflow.below + outflow.packets in (0, outflow.height * run.layout.symbols)
        self.usual = usual  # its portion of a generation of the usual layout
        self.jobs: dict[int, Job] = {}
        self.queue: list[int] = []  # those with data or redundancy to send, oldest first
        self.repairing: list[Job] = []
        self.in_turn = 0  # the generation after the one that it last began
        self._losses, self._can_repair = losses, can_repair
        self._new_job = RoutedJob if run.layout.names_symbols else Job
        self._unit = withheld_unit(outflow.packets or run.base_height * run.layout.symbols)
        self._is_timed = run.delivery.is_timed
        self._yields_to_data = run.redundancy is None and run.delivery.is_repaired

    @property
    def has_redundancy(self) -> bool:
        return self._is_timed and self.usual.redundancy.if_whole >= 1

    def allow(self, generation: int, packets: int, portion: Portion) -> bool:
        """Allow `packets` of a generation's packets. Return whether that is more than before."""
        job = self.jobs.get(generation)
        if job is None:
            job = self.jobs[generation] = self._new_job(
                generation, portion, packets < portion.packets
            )
        withheld = 0
        if packets < portion.packets:
            withheld = -((packets - portion.packets) // self._unit)
            packets = portion.packets - withheld * self._unit
        if packets <= job.allowed:
            return False
        job.allowed, job.withheld = packets, withheld
        self.enqueue(job)
        return True

    def count_as_sent(self, job: Job, packets: int) -> None:
        """Note that the child has been given some of a new job's data packets in another way."""
        job.sent, job.allowed, job.is_in_order = packets, packets, False
        if packets == job.portion.packets:
            self._mark_begun(job)
            if self._redundancy_due(job, packets):
                self.enqueue(job)

    def _mark_begun(self, job: Job) -> None:
        if not job.is_begun:
            job.is_begun, self.in_turn = True, job.number + 1

    def owes_data_before(self, generation: int) -> bool:
        waiting = (self.jobs[number] for number in self.queue if number < generation)
        return any(job.sent < job.allowed for job in waiting)

    def enqueue(self, job: Job) -> None:
        if not job.is_queued:
            job.is_queued = True
            insort(self.queue, job.number)

    def dequeue(self, job: Job) -> None:
        job.is_queued = False
        self.queue.remove(job.number)

    def allowed(self, generation: int) -> int:
        return job.allowed if (job := self.jobs.get(generation)) else 0

    def packets_due(self, job: Job) -> int:
        """Return how many packets a job could send now. Its repairs go before its other data."""
        portion = job.portion
        if job.repairs:
            is_ready = job.allowed < portion.packets or self._can_repair(job, self.outflow)
            return job.repairs if is_ready else 0
        if portion.redundancy.if_whole or job.allowed == job.sent:
            # At least one, as its redundancy may have fallen since it was queued.
            return job.allowed - job.sent + self._redundancy_due(job, job.allowed) or 1
        return job.allowed - job.sent

    def _redundancy_due(self, job: Job, data: int) -> int:
        """The redundant packets that are still to send by the time that this much data has gone."""
        spread, if_gradual, if_whole = job.portion.redundancy
        # The link has no spare rate while another generation waits for it.
        if not if_whole or (self._yields_to_data and len(self.queue) > 1):
            return 0
        # A fraction of a packet is sent in that share of the generations.
        due = int((if_gradual if job.is_gradual else if_whole) + job.dither)
        if data < job.portion.packets and data * spread < due:
            due = int(data * spread)
        return due - job.redundant if due > job.redundant else 0

    def sent(self, job: Job, count: int, counters: LinkCounters) -> Purpose:
        if job.repairs:
            counters.repair += count
            job.repairs -= count
            if not job.repairs:
                self.repairing.remove(job)
            return "repair"
        self._mark_begun(job)
        data = min(count, job.allowed - job.sent)
        if count > data:
            job.redundant += count - data
            counters.repair += count - data
            counters.redundant += count - data
        job.sent += data
        counters.data += data
        if job.sent == job.allowed and not self._redundancy_due(job, job.sent):
            self.dequeue(job)
        return "data"

    def forget(self, generations: Iterable[int]) -> None:
        for generation in generations:
            job = self.jobs.pop(generation)
            if job.is_queued:
                self.queue.remove(generation)
            if job.repairs:
                self.repairing.remove(job)

    def cancel_repairs(self) -> None:
        for job in self.repairing:
            job.repairs = 0
        self.repairing = []

    def plan_repairs(self, job: Job, missing: int, symbols: bytes, in_flight: int) -> None:
        if self.outflow.packets:  # a child that has nothing yet assumes the usual layout
            missing = min(missing, job.portion.packets)
        if isinstance(job, RoutedJob):
            job.repairs = job.choose_repairs(symbols, in_flight)
        elif in_flight < missing:
            job.repairs = self._coded_repairs(job, missing - in_flight)
        if job.repairs:
            self.repairing.append(job)

    def _coded_repairs(self, job: Job, lacking: int) -> int:
        packets = job.portion.packets
        needed = lacking - (packets - job.sent)
        if job.sent < packets or job.is_queued:
            needed -= self._redundancy_due(job, packets)
        if needed <= 0:
            return 0
        # A link that can spare redundancy sends one more, so that a lost repair does not cost a
        # second round trip.
        return redundancy.repairs(needed, self._losses) + self.has_redundancy
