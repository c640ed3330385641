"""How a payload is delivered: as a file, a stream, frames with a deadline, or live.

A delivery says when the source releases each generation, and when it expires. The transport and
the verifier both ask it, so neither needs to know which kind it is. Times are seconds on the run's
clock, which all nodes share.
"""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar

from .coding.layout import Layout
from .wire import STAMPS

ENDLESS = (1 << 32) - 1  # generations, as many as a packet can number
_STAMPS_IN_A_DEADLINE = 48  # good to 2% of it, and a stamp recurs only after 2.6 deadlines
_PACE_SECONDS = 0.5  # over which the rate of live input is averaged; many generations' time


@dataclass(frozen=True)
class Delivery:
    """The delivery of a file, which is all there from the start and never expires."""

    generations: int
    deadline: float | None = field(default=None, kw_only=True)  # from a release to its expiry
    is_repaired: bool = field(default=True, kw_only=True)  # or what is lost stays lost

    is_timed: ClassVar[bool] = False  # whether it matters when a generation arrives
    # If the source goes by acknowledgements: the longest that each hop may hold one back. A node
    # then releases only what all below it have.
    ack_delay: ClassVar[float | None] = None

    @property
    def expires(self) -> bool:
        return self.deadline is not None

    @property
    def is_best_effort(self) -> bool:
        return self.expires or not self.is_repaired

    @property
    def end(self) -> float:
        """The time before which no node can have finished."""
        return 0.0

    @property
    def interval(self) -> float:
        """The seconds between one release and the next, or 0 if that is not fixed."""
        return 0.0

    @property
    def span(self) -> float:
        """The time over which the payload is offered. Nobody can be said to get it faster."""
        return self.interval * self.generations

    def for_one_node(self) -> "Delivery":
        """Return this delivery with its own record of what one node learns about it."""
        return self

    def pace(self, now: float) -> float:
        """Generations of the usual size that are released in a second; 0 for a file."""
        return 0.0

    def release_time(self, generation: int) -> float:
        return 0.0

    def released_by(self, now: float) -> int:
        """How many generations the source may have begun by now."""
        return self.generations

    def layout_of(self, generation: int) -> Layout | None:
        """At the source, return a released generation's layout. None means the usual one."""
        return None

    def live_edge(self, now: float) -> int:
        """The generation at which a receiver that comes now takes the payload up."""
        return 0

    def newest(self, now: float) -> int:
        """Return the latest generation that this node knows to have been released, or the first."""
        return self.live_edge(now)

    def expiry_time(self, generation: int) -> float:
        return self.release_time(generation) + self.deadline if self.deadline else math.inf

    def expired_by(self, now: float) -> int:
        return self.released_by(now - self.deadline) if self.deadline else 0

    def stamp(self, generation: int) -> int:
        """Return the release time that a generation's packets carry, or 0 if they need none."""
        return 0

    def hear_of(self, generation: int, stamp: int, size: float, now: float) -> None:
        """Note a generation's first packet. `size` is its share of the usual size."""

    def hear_of_expiry(self, expired: int) -> None:
        """Note a parent's report that the generations before `expired` have expired."""

    def owed(self, planned: range) -> range:
        """Return those of a receiver's planned generations that it must get.

        One that misses a deadline, or is not repaired, is a measurement, and not a fault.
        """
        return range(0) if self.is_best_effort else planned


@dataclass(frozen=True)
class Stream(Delivery):
    """The generations are released evenly over `duration`, the first at `lead`."""

    duration: float
    lead: float

    is_timed: ClassVar[bool] = True

    @property
    def end(self) -> float:
        last = self.release_time(self.generations - 1) if self.generations else self.duration
        return last + (self.deadline or 0.0)

    @property
    def interval(self) -> float:
        return self.duration / (self.generations or 1)

    def pace(self, now: float) -> float:
        return self.generations / self.duration

    def release_time(self, generation: int) -> float:
        return self.lead + generation * self.duration / self.generations

    def released_by(self, now: float) -> int:
        count = math.floor((now - self.lead) * self.generations / self.duration + 1e-9) + 1
        return max(0, min(self.generations, count))

    def live_edge(self, now: float) -> int:
        return max(0, self.released_by(now) - 1)


@dataclass(slots=True)
class Releases:
    """What one node knows of the live generations so far. Only the source has the last three."""

    times: dict[int, float] = field(default_factory=dict)  # of those that have yet to expire
    expired: int = 0
    newest: int = 0
    recent_size: float = 0.0  # in generations of the usual size, fading from `recent_at`
    recent_at: float = 0.0
    layouts: dict[int, Layout] = field(default_factory=dict)
    released: int = 0
    settled: int | None = None  # the generations before this are needed by no node


@dataclass(frozen=True)
class Live(Delivery):
    """Generations are made as the input comes. Only the source knows when, or which is the last.

    With a deadline, each packet is stamped with its generation's release, in ticks that wrap round.
    A node that has heard nothing of a generation takes it to be as old as the next that it knows.
    """

    wait: float  # the longest that a generation stays open for more input
    known: Releases = field(default_factory=Releases, compare=False)

    is_timed: ClassVar[bool] = True
    ack_delay: ClassVar[float | None] = 0.02  # so feedback is no more frequent than generations

    def for_one_node(self) -> "Live":
        return replace(self, known=Releases())

    def note(self, generation: int, released_at: float, size: float, now: float) -> None:
        known = self.known
        known.recent_size, known.recent_at = self.pace(now) * _PACE_SECONDS + size, now
        known.newest = max(known.newest, generation)
        if self.deadline and generation >= known.expired:
            known.times[generation] = released_at

    def pace(self, now: float) -> float:
        fading = math.exp((self.known.recent_at - now) / _PACE_SECONDS)
        return self.known.recent_size * fading / _PACE_SECONDS

    def release_time(self, generation: int) -> float:
        times = self.known.times
        if generation in times:
            return times[generation]
        return min((at for later, at in times.items() if later > generation), default=math.inf)

    def released_by(self, now: float) -> int:
        return self.known.released

    def layout_of(self, generation: int) -> Layout | None:
        return self.known.layouts.get(generation)

    def live_edge(self, now: float) -> int:
        """Return the oldest generation that the source still has, or ENDLESS elsewhere."""
        return ENDLESS if self.known.settled is None else self.known.settled

    def newest(self, now: float) -> int:
        return self.known.newest

    def expired_by(self, now: float) -> int:
        known = self.known
        while known.times and self.expiry_time(known.expired) <= now:
            self.hear_of_expiry(min(known.times) + 1)
        return known.expired

    def stamp(self, generation: int) -> int:
        if not self.deadline or (released_at := self.release_time(generation)) == math.inf:
            return 0
        return math.ceil(released_at * _STAMPS_IN_A_DEADLINE / self.deadline - 1e-6) % STAMPS

    def hear_of(self, generation: int, stamp: int, size: float, now: float) -> None:
        tick = (self.deadline or 1.0) / _STAMPS_IN_A_DEADLINE
        latest = math.ceil(now / tick) + 1  # with a tick to spare for the error of our clock
        self.note(generation, (latest - (latest - stamp) % STAMPS) * tick, size, now)

    def hear_of_expiry(self, expired: int) -> None:
        known = self.known
        if expired > known.expired:
            known.expired = expired
            known.times = {later: at for later, at in known.times.items() if later >= expired}

    def owed(self, planned: range) -> range:
        return range(0)
