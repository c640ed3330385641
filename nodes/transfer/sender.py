"""The sending end of one flow on one link: what to send next, and when to ask for feedback.

A generation is a fixed number of data packets. The flow allows them as the node comes to hold
enough, all at once or a few at a time, and the oldest generation goes first. Extras, which are sent
ahead of any loss, go with the data. Repair goes before both. Every packet and every poll takes the
next sequence number, and feedback names the highest that has been seen, so the difference is what
is in flight, and credit bounds it.

Feedback also lists what each generation still lacks. From that the sender takes what is in flight
and what it has yet to send, and repairs only the rest. So nothing is repaired twice, and no timer
ever sends data. If the last packets are themselves lost, a poll shows it. A generation is forgotten
once the child has released it.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from heapq import heappop, heappush

from ..config import RunConfig
from ..duty import Outflow
from ..link.emulator import Purpose
from ..link.losses import REORDER_MARGIN
from ..link.port import Port
from ..wire import Feedback, Rejected, Shortfall, withheld_unit
from . import redundancy
from .jobs import Flight, Job, Portion, RoutedJob
from .redundancy import Extras

_LAST_GENERATIONS = 16
_GOLDEN = 0.618034  # its multiples spread evenly
_USABLE = 0.88  # of a link's rate, by data and extras; the rest lets it catch up after a stall


class Sender:
    _new_job: type[Job] = Job

    def __init__(
        self,
        outflow: Outflow,
        flow: int,
        port: Port,
        usual: Portion,
        run: RunConfig,
        generations: range,
        now: float,
    ) -> None:
        self.outflow, self.port, self.usual = outflow, port, usual
        self._flow, self._run, self._generations = flow, run, generations
        self._unit = withheld_unit(outflow.packets)
        self.sequence = 0
        self.frontier = generations.start
        self.is_waiting = False  # it has something to send, and waits only for room on the link
        self.carries: Callable[[int], bool] | None = None  # if not every generation
        self.has_work = False  # data, extras or repair, with or without the credit for them
        self.done_before = generations.start  # it has no more use for any generation before this
        self._too_late = 0
        self._block_end = 0 if run.block > 1 else generations.stop
        self._released = self._limit = generations.start
        self._seen = self._credit = 0
        self._feedback_number = -1
        self._jobs: dict[int, Job] = {}
        self._queue: list[int] = []  # a heap of those with data or extras to send
        self._repairs: list[Job] = []
        self._unseen: deque[Flight] = deque()
        self._newest_seen_left = now
        self._last_packet = self._last_poll = now
        self._tail_is_unpolled = False
        # In the middle of a long file, later packets or the timer reveal a loss soon enough.
        is_hurried = run.delivery.is_timed or len(generations) <= run.window
        first_urgent = 0 if is_hurried else generations.stop - _LAST_GENERATIONS
        self._polls_from = first_urgent if port.is_lossy else generations.stop
        port.losses.restart(flow)
        port.loads[flow] = outflow.packets * usual.buffer.size, 0.0, generations
        self._plan_extras()

    def allow(self, generation: int, packets: int, portion: Portion) -> None:
        """The node now holds enough of this generation for so many of the link's packets."""
        job = self._jobs.get(generation)
        if job is None:
            if generation < self._too_late or (self.carries and not self.carries(generation)):
                return
            if portion is not self.usual:
                setting, losses = self._run.redundancy, self.port.losses
                portion.plan(redundancy.extras(setting, portion.packets, losses))
            job = self._new_job(generation, portion, packets < portion.packets)
            self._jobs[generation] = job
            if generation < self.done_before:
                self.done_before = generation
        withheld = 0
        if packets < portion.packets:
            withheld = -((packets - portion.packets) // self._unit)
            packets = portion.packets - withheld * self._unit
        if packets > job.allowed:
            job.allowed, job.withheld = packets, withheld
            if not job.is_queued:
                job.is_queued = self.has_work = True
                heappush(self._queue, generation)

    def allowed(self, generation: int) -> int:
        return job.allowed if (job := self._jobs.get(generation)) else 0

    def next_burst(self, is_ready: Callable[[int, Outflow], bool]) -> tuple[Job, int] | None:
        """The generation and the number of packets that credit allows next, repairs first."""
        credit = self._credit - (self.sequence - self._seen)
        if credit <= 0:
            return None
        for job in self._repairs:
            if job.allowed < job.portion.packets or is_ready(job.number, self.outflow):
                return job, min(job.repairs, job.portion.buffer.most, credit)
        if self._queue and (generation := self._queue[0]) < self._limit:
            if generation >= self._block_end and not self._open_block(generation):
                return None
            job = self._jobs[generation]
            if job.repairs:
                return None
            count, most = job.allowed - job.sent, job.portion.buffer.most
            if job.portion.has_extras or not count:
                count = count + self._extras_due(job, job.allowed) or 1
            if count <= most and count <= credit:
                return job, count
            # Half-sent generations cost two bursts, so wait if feedback will soon bring more.
            if most < credit or 2 * credit >= self._credit:
                return job, min(most, credit)
        return None

    def _extras_due(self, job: Job, data: int) -> int:
        """How many are still to send by the time that this much data has gone."""
        spread, if_gradual, if_whole = job.portion.extras
        if not if_whole:
            return 0
        if self._run.redundancy is None and len(self._queue) > 1:
            return 0  # the link has no spare rate while another generation waits for it
        # A fraction of an extra is sent in that share of the generations.
        total = int((if_gradual if job.is_gradual else if_whole) + job.number * _GOLDEN % 1)
        return max(
            0,
            (total if data == job.portion.packets else min(total, int(data * spread))) - job.extras,
        )

    def _open_block(self, first: int) -> bool:
        """Whether all of this generation's block is allowed, so that it may start."""
        size = self._run.block
        end = min(self._generations.stop, first - first % size + size)
        if not all(generation in self._jobs for generation in range(first, end)):
            return False
        self._block_end = end
        return True

    def sent(self, job: Job, count: int, now: float) -> Purpose:
        counters = self.port.counters
        purpose: Purpose = "repair" if job.repairs else "data"
        if job.repairs:
            counters.repair += count
            job.repairs -= count
            if not job.repairs:
                self._repairs.remove(job)
        else:
            data = job.allowed - job.sent
            if count > data:
                job.extras += count - data
                counters.repair += count - data
                counters.redundant += count - data
            else:
                data = count
            job.sent += data
            counters.data += data
            if job.sent == job.allowed and not (
                job.portion.has_extras and self._extras_due(job, job.sent)
            ):
                job.is_queued = False
                heappop(self._queue)
        if not self._queue and not self._repairs:
            self.has_work = False
        self.sequence += count
        if job.number >= self.frontier:
            self.frontier = job.number + 1
        flight = self.sequence, count, now
        job.flights.append(flight)
        self._unseen.append(flight)
        self._last_packet = self._last_poll = now
        if job.number >= self._polls_from and (
            job.sent == job.portion.packets or purpose == "repair"
        ):
            self._tail_is_unpolled = True
        return purpose

    def abandon(self, expired: int, late: int) -> None:
        """Forget the generations before `expired`, and start none before `late`."""
        self._released, self._too_late = max(self._released, expired), late
        jobs = self._jobs.items()
        self._forget([n for n, job in jobs if n < expired or (n < late and not job.flights)])

    def _forget(self, generations: Sequence[int]) -> None:
        is_listed = False
        for generation in generations:
            job = self._jobs.pop(generation)
            is_listed |= job.is_queued or job.repairs > 0
        if is_listed:
            self._queue = sorted(number for number in self._queue if number in self._jobs)
            self._repairs = [job for job in self._repairs if job.number in self._jobs]
            self.has_work = bool(self._queue or self._repairs)
        self.done_before = min(self._released, min(self._jobs)) if self._jobs else self._released

    def polled(self, now: float) -> None:
        self.sequence += 1
        self._unseen.append((self.sequence, 1, now))
        self._last_poll = now
        self._tail_is_unpolled = False

    @property
    def next_poll(self) -> float:
        """When to ask for feedback, if there is nothing to send before then, or no credit yet."""
        if not self._jobs and (self._credit or not self.port.is_lossy):
            return math.inf
        if self._tail_is_unpolled:  # nothing else would reveal the loss of a burst's last packets
            return self._last_packet
        return self._last_poll + self.port.round_trip.timeout(self._last_poll - self._last_packet)

    @property
    def _has_extras(self) -> bool:
        return self.usual.extras.if_whole >= 1 and self._run.delivery.is_timed

    @property
    def poll_copies(self) -> int:
        return max(self.port.losses.copies, 1 + self._has_extras)

    @property
    def has_credit(self) -> bool:
        return self._credit > 0

    @property
    def is_idle(self) -> bool:
        return not self._jobs

    def hear(self, feedback: Feedback, now: float) -> list[Shortfall]:
        """Take feedback, and return the shortfalls that must be passed upstream."""
        if feedback.seen > self.sequence:
            raise Rejected("malformed")
        if feedback.number <= self._feedback_number:
            return []
        self._feedback_number = feedback.number
        self._limit, self._credit = feedback.limit, feedback.credit
        released = self._released = max(self._released, feedback.released)
        if feedback.seen > self._seen:
            self._note_seen(feedback, now)
        jobs, seen = self._jobs, self._seen
        self._forget(
            [
                job.number
                for job in map(jobs.get, range(self.done_before, min(released, self.frontier)))
                if job and job.sent == job.portion.packets and job.flights[-1][0] <= seen
            ]
        )
        return self._plan_repairs(feedback) if feedback.shortfalls or self._repairs else []

    def _note_seen(self, feedback: Feedback, now: float) -> None:
        unseen, port = self._unseen, self.port
        self._seen = seen = feedback.seen
        while unseen[0][0] < seen:
            unseen.popleft()
        self._newest_seen_left = unseen[0][2]
        port.round_trip.measured(now - feedback.held / 1e6 - self._newest_seen_left)
        port.losses.hear(self._flow, seen, feedback.lost, feedback.gaps)
        if self._run.redundancy != 0:
            self._plan_extras()

    def _plan_extras(self) -> None:
        port, usual, size, setting = (
            self.port,
            self.usual,
            self.usual.buffer.size,
            self._run.redundancy,
        )
        usual.plan(wanted := redundancy.extras(setting, usual.packets, port.losses))
        if (
            (setting is None or self._run.delivery.expires)
            and wanted.if_whole
            and port.rate
            and (time := self._run.delivery.interval)
        ):
            # Every flow's data comes first, and then the extras of the lower layers.
            used = sum(
                data + more * (flow < self._flow)
                for flow, (data, more, generations) in port.loads.items()
                if self._generations.start in generations
            )
            spare = max(0, int((_USABLE * port.rate * time / 8 - used) / size))
            usual.plan(Extras(wanted.spread, *(min(total, spare) for total in wanted[1:])))
        port.loads[self._flow] = (
            usual.packets * size,
            usual.extras.if_gradual * size,
            self._generations,
        )

    def _plan_repairs(self, feedback: Feedback) -> list[Shortfall]:
        # A packet counts as in flight until it has had time to arrive late.
        settled = self._newest_seen_left - REORDER_MARGIN * feedback.lateness / 1e6
        for planned in self._repairs:
            planned.repairs = 0
        self._repairs, escalated = [], []
        jobs, seen = self._jobs, self._seen
        for shortfall in feedback.shortfalls:
            number, missing, escalation, symbols = shortfall
            job = jobs.get(number)
            if job is None or number < self._released or job.repairs or not job.flights:
                continue
            in_flight = 0
            for end, count, left in reversed(job.flights):
                if left > settled or end - count >= seen:
                    in_flight += count
                elif end > seen:
                    in_flight += end - seen
                else:
                    break
            if in_flight < missing or symbols:
                job.repairs = self._repairs_for(job, missing, symbols, in_flight)
            if job.repairs:
                self._repairs.append(job)
                if escalation > job.escalation:
                    job.escalation = escalation
                    escalated.append(shortfall)
        self.has_work = bool(self._queue or self._repairs)
        return escalated

    def _repairs_for(self, job: Job, missing: int, symbols: bytes, in_flight: int) -> int:
        packets = job.portion.packets
        needed = min(missing, packets) - in_flight - (packets - job.sent)
        if job.sent < packets or job.is_queued:
            needed -= self._extras_due(job, packets)
        # Where a link spares extras, a lost repair is not worth a second round trip either.
        return redundancy.repairs(needed, self.port.losses) + self._has_extras if needed > 0 else 0


class RoutingSender(Sender):
    """Sends symbols in the order in which they came, and repairs those that feedback names."""

    _new_job = RoutedJob

    def symbols_due(self, job: Job, count: int, order: Sequence[int]) -> Sequence[int]:
        """Those of the next burst. `order` has the symbols that the node holds."""
        assert isinstance(job, RoutedJob)
        if job.repairs:
            return job.symbols[-job.repairs :][:count]
        del job.symbols[sum(count for _, count, _ in job.flights) :]
        job.symbols += order[job.sent : job.sent + count]
        return job.symbols[-count:]

    def _repairs_for(self, job: Job, missing: int, symbols: bytes, in_flight: int) -> int:
        assert isinstance(job, RoutedJob)
        del job.symbols[sum(count for _, count, _ in job.flights) :]
        flying = job.symbols[len(job.symbols) - in_flight :]
        bitmap = int.from_bytes(symbols, "little")
        lost = [symbol for symbol in set(job.symbols).difference(flying) if bitmap >> symbol & 1]
        job.symbols += lost
        return len(lost)
