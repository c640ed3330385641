"""What a node tells the orchestrator about itself."""

from collections import Counter
from dataclasses import dataclass

from .counters import CodingWork, LinkCounters


@dataclass(frozen=True, slots=True, kw_only=True)
class NodeReport:
    """The protocol core's state. Times are seconds since the run's start."""

    kernel: str
    request: int | None
    layers: int  # that the node has agreed to deliver
    delivered: int  # generations written, counted once for each layer
    messages: int
    converged_at: float  # when a neighbour last changed its request or code
    agreed_at: float | None  # when all of them were known to be final
    first_sent: float | None
    last_delivered: float | None
    links: dict[int, LinkCounters]
    round_trips: dict[int, float | None]
    rejected: Counter[str]
    work: CodingWork


@dataclass(frozen=True, slots=True, kw_only=True)
class ProcessReport:
    """What only the operating system knows."""

    cpu_seconds: float
    peak_resident_bytes: int
    private_bytes: int | None
    proportional_bytes: int | None
    os_drops: int | None
