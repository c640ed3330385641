"""What a node counts."""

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
