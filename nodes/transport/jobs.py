"""The records that a sender keeps for each tier of its link."""

from collections.abc import Sequence

from ..coding.interface import Rows
from .bursts import BurstBuffer
from .redundancy import Redundancy, dither

SentBurst = tuple[int, int, float]  # the sequence number after it, its packets, and its time


class Portion:
    """A portion is what a tier carries of each generation that has one layout."""

    __slots__ = ("buffer", "packets", "redundancy")

    def __init__(self, packets: int, buffer: BurstBuffer) -> None:
        self.packets = packets
        self.buffer = buffer
        self.redundancy = Redundancy()


class Job:
    """A job is what a sender has sent, and has yet to send, of one generation in one tier."""

    __slots__ = (
        "allowed",
        "bursts",
        "dither",
        "escalation",
        "is_begun",
        "is_gradual",
        "is_in_order",
        "is_queued",
        "number",
        "portion",
        "redundant",
        "repairs",
        "sent",
        "waiting",
        "wanted",
        "withheld",
    )

    def __init__(self, number: int, portion: Portion, is_gradual: bool) -> None:
        self.number = number  # of the generation
        self.dither = dither(number)
        self.portion = portion
        self.is_gradual = is_gradual  # its packets are allowed a few at a time
        self.is_queued = False
        self.is_begun = False  # the link has chosen it, and would waste that by dropping it
        self.allowed = self.sent = 0  # data packets
        self.redundant = 0  # packets that have been sent ahead of any loss
        self.repairs = 0  # still to send
        self.escalation = 0
        self.withheld = 0  # data packets that are not allowed yet, as the wire counts them
        self.bursts: list[SentBurst] = []
        self.is_in_order = True  # what it has sent are its first inputs, if its code is systematic
        # These two are for forwarding.py: packets to pass on, and how many more the child needs.
        self.waiting: list[Rows] = []
        self.wanted = 0

    @property
    def bytes_left(self) -> int:
        return (self.portion.packets - self.sent + self.repairs) * self.portion.buffer.size

    def in_flight(self, acknowledged: int, settled: float) -> int:
        """Count the packets that feedback cannot show yet, with all sent after `settled`."""
        count = 0
        for end, packets, sent_at in reversed(self.bursts):
            if sent_at > settled or end - packets >= acknowledged:
                count += packets
            elif end > acknowledged:
                count += end - acknowledged
            else:
                break
        return count


class RoutedJob(Job):
    """Sends symbols in the order in which they came, and repairs those that feedback names."""

    __slots__ = ("_symbols",)

    def __init__(self, number: int, portion: Portion, is_gradual: bool) -> None:
        super().__init__(number, portion, is_gradual)
        self._symbols: list[int] = []  # all that were sent, and then the repairs to send

    def next_symbols(self, count: int, order: Sequence[int]) -> Sequence[int]:
        """Return the symbols of the next burst. `order` has those that the node holds."""
        if self.repairs:
            return self._symbols[-self.repairs :][:count]
        self._forget_unsent()
        self._symbols += order[self.sent : self.sent + count]
        return self._symbols[-count:]

    def choose_repairs(self, lacking: bytes, in_flight: int) -> int:
        """Pick the symbols to send again from the bitmap `lacking`, and return how many."""
        self._forget_unsent()
        flying = self._symbols[len(self._symbols) - in_flight :]
        bitmap = int.from_bytes(lacking, "little")
        lost = [each for each in set(self._symbols).difference(flying) if bitmap >> each & 1]
        self._symbols += lost
        return len(lost)

    def _forget_unsent(self) -> None:
        del self._symbols[sum(packets for _, packets, _ in self.bursts) :]
