"""What sources and sinks count, and tell the orchestrator."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple

from ..report import Latencies, NodeReport, ProcessReport


class Count(NamedTuple):
    bytes: int = 0
    datagrams: int = 0

    def plus(self, size: int, datagrams: int) -> "Count":
        return Count(self.bytes + size, self.datagrams + datagrams)


class Passed(NamedTuple):
    """Sums up all of one layer that went in or came out."""

    size: int
    datagrams: int
    sha256: str


class Meter:
    def __init__(self, has_datagrams: bool) -> None:
        self._has_datagrams = has_datagrams
        self._hash = sha256()
        self.count = Count()

    def add(self, data: bytes) -> None:
        self._hash.update(data)
        self.count = self.count.plus(len(data), self._has_datagrams)

    def passed(self) -> Passed:
        return Passed(*self.count, self._hash.hexdigest())


@dataclass(slots=True)
class News:
    """What a live endpoint has to report since the last heartbeat."""

    digests: list[tuple[int, tuple[bytes, ...]]] = field(default_factory=list)  # of each slot
    releases: list[float] = field(default_factory=list)  # the source's, for each of those
    # By generation, the digests of its symbols that were sent or passed on before it had closed.
    symbols: dict[int, tuple[bytes, ...]] = field(default_factory=dict)
    layers: int | None = None  # that its code delivers; None while it has none
    size: int = 0  # bytes
    latencies: dict[int, float] = field(default_factory=dict)  # by generation
    deserted: int = 0  # sinks whose reader has left for good, since the start


@dataclass(frozen=True, slots=True, kw_only=True)
class SourceReport:
    news: News
    generations: int
    read: tuple[Passed, ...]
    dropped: tuple[Count, ...]
    overflowed: tuple[int, ...]  # datagrams that the system dropped before they could be read
    ended_by: str
    ended_at: float


@dataclass(frozen=True, slots=True, kw_only=True)
class ReceiverReport:
    news: News
    out: tuple[Passed, ...]  # what its sink took, or without one what it decoded
    late: tuple[Count, ...]
    unread: tuple[Count, ...]  # dropped because the sink was too slow, or had no reader


@dataclass(frozen=True, slots=True)
class Final:
    """All that a node reports at the end."""

    node: NodeReport
    process: ProcessReport
    claims: tuple[tuple[tuple[int, int], ...], ...] = ()  # byte ranges written, for each layer
    progress: tuple[tuple[float, int], ...] = ()
    arrivals: tuple[Mapping[int, float], ...] = ()  # of a stream: by layer, then generation
    latencies: Latencies = field(default_factory=Latencies)
    live: SourceReport | ReceiverReport | None = None
