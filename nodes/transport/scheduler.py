"""The one way onto a link: it decides what leaves next, and keeps the link's queue short.

Control packets go first. Where nothing expires, repairs follow, and then the oldest generation of
any flow, which shares the link fairly among the trees of a duplex network.

Where data expires, the lowest tier goes first, so a link that falls short loses its top layer.
Within a tier it takes the oldest generation that has time to reach every node below and to be
repaired, or else the newest that can still cross this link. Whatever seems too late for even that
goes last, and is dropped when it expires. So a wrong estimate can never leave the link idle.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from itertools import groupby

from mypy_extensions import mypyc_attr

from ..config import LinkEnd, RunConfig
from ..report import LinkCounters
from ..wire import Purpose
from . import redundancy
from .jobs import Job
from .liveness import Liveness, patience_of
from .path import QUEUE_SECONDS, Path
from .redundancy import Redundancy
from .tier import Tier

HEADROOM = 0.88  # of a link's rate that may be planned for; the rest catches up after a stall
_QUEUE_GRAINS = 4  # as a node may rest for most of a grain, and hands datagrams over a grain apart
_QUEUE_DATAGRAMS = 2  # one to leave, and one to wait
# A queue that runs dry is deepened, as Linux's byte queue limits do, since a cellular link takes
# much at once. This many times saturates the published traces.
_DEEPEST = 8.0
_MOST_OF_A_DEADLINE = 1 / 3  # that a lower layer may have to wait behind what is already queued
_DEPTH_HALF_LIFE = 2.0  # seconds
_MOST_CONTROL = 256  # that wait; beyond it the oldest is dropped, as a later one replaces it
# Of the deadline, that a link leaves to spare when it must skip generations. It then sends several
# in a row, as a datagram may lie in two of them and a frame may depend on the one before.
_SKIPPING_MARGIN = 0.25
# The same, on a link that can never carry the whole base layer. Receivers then notice what was
# skipped in time to ask other parents for it.
_BASE_LAYER_MARGIN = 0.5
_LEAST_SHARE = 0.01  # of the rate that a tier is thought to get, however much those below need

Outgoing = tuple[
    LinkEnd, LinkCounters, bytes | memoryview, int, Purpose
]  # with the datagrams' size


@mypyc_attr(allow_interpreted_subclasses=True)  # see flows.py
class Source(ABC):
    """What the scheduler needs of a sender."""

    def __init__(self, tiers: list[Tier], generations: range) -> None:
        self.tiers, self.generations = tiers, generations
        self.onward: float | None = None  # seconds from the child to the farthest node below it
        self.lacks_credit = False  # only the room in the child's socket holds it back

    @abstractmethod
    def next_probe(self, now: float) -> float: ...

    @abstractmethod
    def oldest_first(self, now: float) -> "Choice | None": ...

    @abstractmethod
    def choices(self, tier: Tier) -> "list[Choice]": ...

    @abstractmethod
    def send(self, tier: Tier, job: Job, count: int, now: float) -> Outgoing: ...

    @abstractmethod
    def probe(self, now: float) -> None: ...


Choice = tuple[Source, Tier, Job, int]  # with the packets that may go


class Scheduler:
    def __init__(self, path: Path, run: RunConfig, now: float) -> None:
        self.path = path
        self.liveness = Liveness(patience_of(run), path, now)
        self.deadline = math.inf  # when `next_burst` may have something
        self.low_water: int | None = None  # if it waits for the queue to fall to so many bytes
        self._run, self._delivery = run, run.delivery
        self._expires = run.delivery.expires
        self._senders: list[Source] = []
        self._levels: list[list[tuple[Source, Tier]]] = []  # lowest first
        self._control: deque[Outgoing] = deque(maxlen=_MOST_CONTROL)
        self._queue_seconds = max(QUEUE_SECONDS, _QUEUE_GRAINS * run.grain)
        self._longest_wait = _MOST_OF_A_DEADLINE * (run.delivery.deadline or math.inf)
        self._depth, self._deepened_at = 1.0, now
        self._padding: Outgoing | None = None
        self._padded_until = 0.0
        self._level_bytes: list[int] = []  # of each level, in a generation
        self._counted_for: int | None = None  # the generation that those are of
        self._starved_from: float | None = None  # when the link fell idle for want of credit

    def add(self, sender: Source) -> None:
        self._arrange([*self._senders, sender])

    def remove(self, sender: Source) -> None:
        self._arrange([each for each in self._senders if each is not sender])

    def _arrange(self, senders: list[Source]) -> None:
        self._senders, self.deadline, self._counted_for = senders, 0.0, None
        tiers = sorted(((s, tier) for s in senders for tier in s.tiers), key=_level)
        self._levels = [list(group) for _, group in groupby(tiers, _level)]

    def send_control(self, outgoing: Outgoing) -> None:
        self._control.append(outgoing)
        self.deadline = 0.0

    def pad(self, padding: Outgoing, until: float) -> None:
        self._padding, self._padded_until, self.deadline = padding, until, 0.0

    def next_burst(self, now: float) -> Outgoing | None:
        """Return the next burst, or None if the link must wait for `deadline` or `low_water`."""
        if self._control:
            return self._next_control(now)
        choice = self._most_useful(now) if self._expires else self._oldest(now)
        if choice is not None:
            return self._next_data(choice, now)
        self.low_water, deadline = None, math.inf
        for sender in self._senders:
            if (due := sender.next_probe(now)) <= now:
                sender.probe(now)
                return self._next_control(now)
            if due < deadline:
                deadline = due
            if sender.lacks_credit and self._starved_from is None:
                self.path.look_at_queue(now)
                self._starved_from = now + self.path.waiting / self.path.rate
        self.deadline = deadline
        return self._next_padding(self._padding, now) if self._padding else None

    def _next_padding(self, padding: Outgoing, now: float) -> Outgoing | None:
        if now >= self._padded_until:
            self._padding = None
            return None
        size = padding[3]
        if not self.room(1, size, now):
            self._wait_for_room(self._most_queued(size) // 2, self.deadline)
            return None
        self.send_control(padding)
        return self._next_control(now)

    def _wait_for_room(self, low_water: int, or_until: float = math.inf) -> None:
        if (when := self.path.time_of_room(low_water)) is None:
            self.low_water, self.deadline = low_water, or_until
        else:
            self.low_water, self.deadline = None, min(when, or_until)

    def _next_control(self, now: float) -> Outgoing | None:
        if self.path.look_at_queue(now) <= 0:
            self._wait_for_room(self.path.waiting)
            return None
        _, counters, data, size, purpose = outgoing = self._control.popleft()
        if purpose == "control":
            counters.control += len(data) // size
        else:
            counters.data += 1
        counters.bytes_sent += len(data)
        self.path.put(len(data))
        return outgoing

    def _next_data(self, choice: Choice, now: float) -> Outgoing | None:
        sender, tier, job, count = choice
        size = job.portion.buffer.size
        if not (count := self.room(count, size, now)):
            self._wait_for_room(self._most_queued(size) // 2)
            return None
        outgoing = sender.send(tier, job, count, now)
        _, counters, data, _, _ = outgoing
        counters.bytes_sent += len(data)
        self.path.put(len(data))
        if self._starved_from is not None and self.path.rate < math.inf:
            counters.credit_seconds += max(0.0, now - self._starved_from)
        self.low_water = self._starved_from = None
        return outgoing

    def room(self, count: int, size: int, now: float) -> int:
        """Return how many of `count` datagrams may join the queue, which refills from half."""
        path = self.path
        if (places := path.look_at_queue(now)) < count:
            count = places
        if not path.waiting:
            if self.low_water:
                self._depth, self._deepened_at = min(2 * self._depth, _DEEPEST), now
            if count <= _QUEUE_DATAGRAMS or path.rate == math.inf:
                return count
        if self._depth > 1 and now > self._deepened_at + _DEPTH_HALF_LIFE:
            self._depth, self._deepened_at = self._depth / 2, now
        most = self._most_queued(size)
        if path.waiting > most // 2:
            return 0
        return min(count, (most - path.waiting) // size)

    def is_clear(self, size: int, now: float) -> bool:
        """Say whether a datagram may go ahead of the flows' bursts, and keep the queue short."""
        pending = sum(len(data) for _, _, data, _, _ in self._control)
        if (
            self.path.look_at_queue(now) <= len(self._control)
            or len(self._control) > _MOST_CONTROL / 2
        ):
            return False
        return self.path.rate == math.inf or self.path.waiting + pending < self._most_queued(size)

    def _most_queued(self, size: int) -> int:
        least, rate = _QUEUE_DATAGRAMS * size, self.path.rate
        if rate == math.inf:
            return least
        wanted = self._depth * max(least, self._queue_seconds * rate)
        return int(max(least, min(wanted, self._longest_wait * rate)))

    @property
    def bytes_held(self) -> float:
        """What a busy link has in its queue and on its way, until it is acknowledged."""
        path = self.path
        if path.rate == math.inf:
            return 0.0
        rate = max(path.rate, path.nominal_rate) if path.nominal_rate < math.inf else path.rate
        return rate * (2 * path.round_trip.one_way + self._depth * self._queue_seconds)

    def _oldest(self, now: float) -> Choice | None:
        best = None
        for sender in self._senders:
            choice = sender.oldest_first(now)
            if choice is not None and (best is None or _urgency(choice) < _urgency(best)):
                best = choice
        return best

    def _most_useful(self, now: float) -> Choice | None:
        self.path.look_at_queue(now)
        last_resort, load_below = None, 0.0
        for level, load in zip(self._levels, self._loads(now), strict=True):
            if choices := [choice for sender, tier in level for choice in sender.choices(tier)]:
                choices.sort(key=_generation)
                if choice := self._in_time(choices, load_below, load, now):
                    return choice
                last_resort = last_resort or choices[-1]
            load_below += load
        return last_resort

    def _in_time(
        self, choices: Sequence[Choice], load_below: float, load: float, now: float
    ) -> Choice | None:
        """Choose within one level, oldest first. Loads are in bytes a second."""
        path, deadline = self.path, self._delivery.deadline or 0.0
        arrival = now + path.waiting / path.rate + path.round_trip.one_way  # of the next byte
        rate_left = max(path.rate - load_below, _LEAST_SHARE * path.rate)
        spare = path.round_trip.smoothed_rtt if path.losses.share else 0.0  # for one repair
        if not load_below and load > max(path.rate, path.nominal_rate):
            spare += _BASE_LAYER_MARGIN * deadline
        newest, most_slack = None, -math.inf
        for choice in choices:
            sender, tier, job, _ = choice
            slack = self._delivery.expiry_time(job.number) - arrival
            if job.bytes_left / path.rate > slack:
                continue
            needed = job.bytes_left / rate_left + (sender.onward or 0.0) + spare
            if job.number != tier.in_turn:
                needed += _SKIPPING_MARGIN * deadline
            if job.is_begun or needed <= slack:
                return choice
            if slack > most_slack:
                newest, most_slack = choice, slack
        return newest

    def _loads(self, now: float) -> list[float]:
        """Give each level's bytes a second. Where flows follow one another, the newest counts."""
        if (newest := self._delivery.newest(now)) != self._counted_for:
            self._counted_for = newest
            self._level_bytes = [
                sum(_bytes(tier) for sender, tier in level if newest in sender.generations)
                for level in self._levels
            ]
        pace = self._delivery.pace(now)
        return [size * pace for size in self._level_bytes]

    def load(self, now: float) -> float:
        """Give the bytes a second that the link's code needs, with no loss."""
        return sum(self._loads(now))

    def fitting_level(self, now: float) -> float:
        """The highest level whose data the link can deliver, with all below it."""
        room, fitting = self.path.rate * (1 - self.path.losses.least_share), 0
        for level, load in zip(self._levels, self._loads(now), strict=True):
            room -= load
            if room < 0:
                return fitting
            fitting = level[0][1].level
        return math.inf

    def plan_redundancy(self, sender: Source, now: float) -> None:
        """Set each tier's redundancy from the rate that data leaves spare, lowest level first."""
        setting, losses = self._run.redundancy, self.path.losses
        for tier in sender.tiers:
            wanted = redundancy.planned(setting, tier.usual.packets, losses)
            if wanted.if_whole and (setting is None or self._expires):
                most = self._spare_bytes(sender, tier, now) / tier.usual.buffer.size
                if most < max(wanted.if_gradual, wanted.if_whole):
                    totals = (min(total, max(0, int(most))) for total in wanted[1:])
                    wanted = Redundancy(wanted.spread, *totals)
            tier.usual.redundancy = wanted

    def _spare_bytes(self, sender: Source, tier: Tier, now: float) -> float:
        """Return the bytes that each generation can spare for this tier's redundancy."""
        pace = self._delivery.pace(now)
        if not pace or self.path.rate == math.inf:
            return math.inf
        spare = HEADROOM * self.path.rate / pace
        fitting = self.fitting_level(now) if self._expires else math.inf
        is_before = True
        for level in self._levels:
            for other, each in level:
                is_before = is_before and each is not tier
                if sender.generations.start not in other.generations:
                    continue
                if each.level <= max(fitting, tier.level):
                    spare -= _bytes(each)
                if is_before:
                    spare -= each.usual.redundancy.if_gradual * each.usual.buffer.size
        return spare


def _bytes(tier: Tier) -> int:
    """Return the bytes of a tier's data in a generation of the usual layout."""
    return tier.usual.packets * tier.usual.buffer.size


def _level(entry: tuple[Source, Tier]) -> int:
    return entry[1].level


def _generation(choice: Choice) -> int:
    return choice[2].number


def _urgency(choice: Choice) -> tuple[bool, int, int]:
    _, tier, job, _ = choice
    return not job.repairs, job.number, tier.level
