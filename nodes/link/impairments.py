"""How one direction of a link misbehaves."""

from dataclasses import dataclass

_HOLD_SECONDS = 0.002
_HOLD_DATAGRAMS = 3


@dataclass(frozen=True, slots=True)
class Impairments:
    loss: float = 0.0
    burst: float | None = None  # mean datagrams lost in a row; None for independent loss
    delay: float = 0.0
    jitter: float = 0.0
    reorder: float = 0.0
    duplicate: float = 0.0
    corrupt: float = 0.0
    rate: float | None = None  # bits a second, for the whole link
    queue: int = 1000  # as in netem

    @property
    def survival(self) -> float:
        """The chance that a datagram arrives intact."""
        return (1 - self.loss) * (1 - self.corrupt)

    @property
    def round_trip(self) -> float:
        """The longest round trip of an idle link, in seconds."""
        return 2 * (self.delay + self.jitter)

    @property
    def is_ideal(self) -> bool:
        return self == Impairments(burst=self.burst, queue=self.queue)

    def seconds_for(self, size: int) -> float:
        """How long `size` bytes occupy the link."""
        return 8 * size / self.rate if self.rate else 0.0

    def reorder_hold(self, size: int) -> float:
        """How long a reordered datagram is held back: enough for its neighbours to pass it."""
        return max(_HOLD_SECONDS, _HOLD_DATAGRAMS * self.seconds_for(size)) if self.reorder else 0.0
