"""What a node counts as it runs, and tells the orchestrator at the end."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(slots=True)
class LinkCounters:
    """One end's view of one link, in datagrams."""

    data: int = 0
    repair: int = 0
    control: int = 0
    bytes_sent: int = 0
    received: int = 0  # data and repair that arrived intact, once
    innovative: int = 0
    emulated: Counter[str] = field(default_factory=Counter)  # what this end's emulator did
    rejected: Counter[str] = field(default_factory=Counter)


@dataclass(slots=True)
class Work:
    """Bytes coded, and the processor time that took."""

    size: int = 0
    nanoseconds: int = 0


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


@dataclass(frozen=True, slots=True, kw_only=True)
class NodeReport:
    """The protocol core's state. Times are seconds since the run's start."""

    kernel: str
    epochs: tuple[EpochReport, ...]
    links: dict[int, LinkCounters]
    round_trips: dict[int, float | None]
    rejected: Counter[str]
    work: CodingWork

    @property
    def first_sent(self) -> float | None:
        return next((e.first_sent for e in self.epochs if e.first_sent is not None), None)


@dataclass(frozen=True, slots=True, kw_only=True)
class ProcessReport:
    """What only the operating system knows."""

    cpu_seconds: float
    peak_resident_bytes: int
    private_bytes: int | None
    proportional_bytes: int | None
    os_drops: int | None
