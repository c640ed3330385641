"""What a sender knows of one generation on its link."""

from ..config import RunConfig
from ..link.port import Port
from .bursts import BurstBuffer
from .redundancy import Extras

_MOST_OF = 0.6

Flight = tuple[int, int, float]  # of a burst: the sequence number after it, its packets, its time


class Portion:
    """What a link carries of each generation that has one layout."""

    __slots__ = ("buffer", "extras", "has_extras", "packets", "step")

    def __init__(self, packets: int, buffer: BurstBuffer, port: Port, run: RunConfig) -> None:
        self.packets = packets
        self.buffer = buffer
        self.plan(Extras())
        # Less than a grain of packets is not worth a burst, unless it is most of a generation.
        in_grain = run.grain / (port.impairments.seconds_for(buffer.size) or float("inf"))
        self.step = max(1, int(min(in_grain, _MOST_OF * packets)))

    def plan(self, extras: Extras) -> None:
        self.extras = extras
        self.has_extras = extras.if_whole > 0


class Job:
    """One generation on this link."""

    __slots__ = (
        "allowed",
        "escalation",
        "extras",
        "flights",
        "is_gradual",
        "is_queued",
        "number",
        "portion",
        "repairs",
        "sent",
        "withheld",
    )

    def __init__(self, number: int, portion: Portion, is_gradual: bool) -> None:
        self.number = number
        self.portion = portion
        self.is_gradual = is_gradual
        self.is_queued = False
        self.allowed = self.sent = 0  # data packets
        self.extras = 0  # that have been sent
        self.repairs = 0  # to send
        self.escalation = 0
        self.withheld = 0  # data packets that are not allowed yet, as the wire counts them
        self.flights: list[Flight] = []


class RoutedJob(Job):
    __slots__ = ("symbols",)

    def __init__(self, number: int, portion: Portion, is_gradual: bool) -> None:
        super().__init__(number, portion, is_gradual)
        self.symbols: list[int] = []  # all that were sent, then the repairs to send
