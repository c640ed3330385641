"""How a payload is delivered: as a file, a stream, frames with a deadline, or live.

A delivery says when the source releases each generation, and when the nodes give it up. The core
and the verifier both ask it, so neither needs to know which kind it is. Times are seconds on the
run's clock.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from .coding.layout import Layout


@dataclass(frozen=True)
class Delivery:
    """A file: all of it is there from the start, and none of it ever expires."""

    generations: int

    is_timed: ClassVar[bool] = False  # whether it matters when a generation arrives
    expires: ClassVar[bool] = False
    is_acknowledged: ClassVar[bool] = False  # a node releases only what all below it have

    @property
    def end(self) -> float:
        """No node has finished before this."""
        return 0.0

    @property
    def interval(self) -> float:
        """Between one release and the next."""
        return 0.0

    @property
    def span(self) -> float:
        """The time over which the payload is offered. Nobody can be said to get it faster."""
        return self.interval * self.generations

    def release_time(self, generation: int) -> float:
        return 0.0

    def released_by(self, now: float) -> int:
        """How many generations the source may have begun by now."""
        return self.generations

    def layout_of(self, generation: int) -> Layout | None:
        """At the source, that of a released generation, if it is not the usual one."""
        return None

    def live_edge(self, now: float) -> int:
        """The generation at which a receiver that comes now takes the payload up."""
        return 0

    def expiry_time(self, generation: int) -> float:
        return math.inf

    def expired_by(self, now: float) -> int:
        return 0

    def late_by(self, now: float) -> int:
        """Before this generation, only the base layer is still worth starting."""
        return 0

    def owed(self, planned: range) -> range:
        """Of the generations that the plan gives a receiver, those that it must get."""
        return planned


@dataclass(frozen=True)
class Stream(Delivery):
    """The generations are released evenly over `duration`, the first at `lead`."""

    duration: float
    lead: float

    is_timed: ClassVar[bool] = True

    @property
    def end(self) -> float:
        return self.release_time(self.generations - 1) if self.generations else self.duration

    @property
    def interval(self) -> float:
        return self.duration / (self.generations or 1)

    def release_time(self, generation: int) -> float:
        return self.lead + generation * self.duration / self.generations

    def released_by(self, now: float) -> int:
        count = math.floor((now - self.lead) * self.generations / self.duration + 1e-9) + 1
        return max(0, min(self.generations, count))

    def live_edge(self, now: float) -> int:
        return max(0, self.released_by(now) - 1)


@dataclass(frozen=True)
class Frames(Stream):
    """A stream whose generations are given up `deadline` after their release."""

    deadline: float
    late_after: float
    has_budgets: bool  # so that pleas must keep to the links of the agreed code

    expires: ClassVar[bool] = True

    @property
    def end(self) -> float:
        return super().end + self.deadline

    def expiry_time(self, generation: int) -> float:
        return self.release_time(generation) + self.deadline

    def expired_by(self, now: float) -> int:
        return self.released_by(now - self.deadline)

    def late_by(self, now: float) -> int:
        return self.released_by(now - self.late_after)

    def owed(self, planned: range) -> range:
        """A frame that comes too late is a measurement, and not a fault."""
        return range(0)


ENDLESS = (1 << 32) - 1  # generations, as many as a packet can number


@dataclass(frozen=True)
class Live(Delivery):
    """Generations are made as the input comes. Only the source knows when, or which is the last."""

    wait: float  # the longest that a generation stays open for more input
    deadline: float | None  # after which input that has not arrived is worthless
    patience: float  # for which input that cannot be slowed may wait at the source
    paces: tuple[tuple[float, float], ...]  # from when, the bytes a second that one unit can carry
    queueing: float  # that the source lets acknowledgements take, beyond the quickest
    least_in_flight: int  # bytes of one unit that it may always have unacknowledged

    is_timed: ClassVar[bool] = True
    is_acknowledged: ClassVar[bool] = True
    ACKNOWLEDGING: ClassVar[float] = 0.02  # seconds for which each hop may hold feedback back

    def release_time(self, generation: int) -> float:
        return math.inf

    def released_by(self, now: float) -> int:
        return 0

    def live_edge(self, now: float) -> int:
        """So that no receiver asks to go back: a new code starts where the source says."""
        return ENDLESS

    def owed(self, planned: range) -> range:
        return range(0)
