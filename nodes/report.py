"""What a node tells the orchestrator about itself."""

from collections import Counter
from dataclasses import dataclass

from .counters import CodingWork, LinkCounters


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
