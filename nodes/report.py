"""What a node counts as it runs, and tells the orchestrator at the end."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate


@dataclass(slots=True)
class LinkCounters:
    """One end's view of one link, in datagrams."""

    data: int = 0
    repair: int = 0
    redundant: int = 0  # of the repair, those sent ahead of any loss
    control: int = 0
    bytes_sent: int = 0
    received: int = 0  # data and repair that arrived intact, once
    innovative: int = 0
    busy_seconds: float = 0.0  # on a link with a rate
    idle_seconds: float = 0.0  # with packets ready, because the node came back too late
    credit_seconds: float = 0.0  # idle with packets ready, for want of room in the far socket
    emulated: Counter[str] = field(default_factory=Counter)  # what this end's emulator did
    rejected: Counter[str] = field(default_factory=Counter)


@dataclass(slots=True)
class Work:
    """Bytes coded, and the processor time that took."""

    size: int = 0
    nanoseconds: int = 0

    def add(self, nanoseconds: int, size: int) -> None:
        self.nanoseconds += nanoseconds
        self.size += size


@dataclass(slots=True)
class CodingWork:
    encode: Work = field(default_factory=Work)
    recode: Work = field(default_factory=Work)
    decode: Work = field(default_factory=Work)


Stopwatch = Callable[[], int]


@dataclass(slots=True)
class EpochReport:
    """One negotiation at one node, and what was then delivered under its code."""

    number: int
    began_at: float
    converged_at: float  # when a neighbour last changed its request or code
    surveyed_at: float | None = None
    agreed_at: float | None = None  # when all of them were known to be final
    started_at: float | None = None  # when its code came into use, if it ever did
    ended_at: float | None = None
    min_cut: int | None = None
    request: int | None = None
    survey_messages: int = 0
    messages: int = 0
    malformed: int = 0
    first_generation: int = 0
    layers: int = 0
    generations: int = 0  # delivered
    first_sent: float | None = None
    last_delivered: float | None = None
    last_given_up: float | None = None  # a generation that is not repaired


@dataclass(frozen=True, slots=True, kw_only=True)
class NodeReport:
    """The protocol core's state. Times are seconds since the run's start."""

    kernel: str
    epochs: tuple[EpochReport, ...]
    links: dict[int, LinkCounters]
    round_trips: dict[int, float | None]
    rejected: Counter[str]
    work: CodingWork
    copies: tuple["NodeReport", ...] = ()

    @property
    def with_copies(self) -> tuple["NodeReport", ...]:
        return (self, *self.copies)

    @property
    def first_sent(self) -> float | None:
        return next((e.first_sent for e in self.epochs if e.first_sent is not None), None)


@dataclass(slots=True)
class Mean:
    total: float = 0.0
    squares: float = 0.0
    count: int = 0

    def add(self, value: float) -> None:
        self.total += value
        self.squares += value * value
        self.count += 1

    @property
    def value(self) -> float:
        return self.total / (self.count or 1)

    def plus_deviations(self, count: float) -> float:
        variance = self.squares / (self.count or 1) - self.value**2
        return self.value + count * math.sqrt(max(0.0, variance))


@dataclass(slots=True)
class Lateness:
    """How long after the right moment a node acted, on the run's clock."""

    hearing: Mean = field(default_factory=Mean)  # on datagrams, after they reached its socket
    waking: Mean = field(default_factory=Mean)  # on its own deadlines
    sending: Mean = field(default_factory=Mean)  # in handing bursts over, after they were due


class Latencies:
    """From each generation's release to its decoding, in memory that does not grow.

    The first are kept by generation, as some will be left out. Later ones are only counted, in
    steps of one part in a thousand.
    """

    _KEPT = 4096
    _STEP = math.log(1.001)
    _LEAST = 1e-9

    def __init__(self) -> None:
        self._recent: dict[int, float] = {}  # which may yet gain a layer
        self._first: dict[int, float] = {}
        self._steps: Counter[int] = Counter()

    def note(self, generation: int, seconds: float) -> None:
        self._recent[generation] = max(0.0, seconds)
        if len(self._recent) > self._KEPT:
            seconds = self._recent.pop(oldest := next(iter(self._recent)))
            if len(self._first) < self._KEPT:
                self._first[oldest] = seconds
            else:
                self._steps[round(math.log(max(seconds, self._LEAST)) / self._STEP)] += 1

    def quantiles(self, shares: Sequence[float], first_generation: int) -> list[float]:
        """By nearest rank. Empty if nothing was decoded from that generation on."""
        counts = Counter({math.exp(step * self._STEP): n for step, n in self._steps.items()})
        counts.update(s for n, s in (self._first | self._recent).items() if n >= first_generation)
        values = sorted(counts)
        ranks = list(accumulate(counts[value] for value in values))
        return [values[bisect_left(ranks, s * ranks[-1] - 1e-9)] for s in shares] if values else []


@dataclass(frozen=True, slots=True, kw_only=True)
class ProcessReport:
    """What only the operating system knows."""

    cpu_seconds: float
    peak_resident_bytes: int | None = None
    private_bytes: int | None = None
    proportional_bytes: int | None = None
    os_drops: int | None = None
    lateness: Lateness = field(default_factory=Lateness)
