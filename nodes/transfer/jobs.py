"""What a sender knows of one generation on its link."""

from ..config import RunConfig
from ..link.port import Port
from .bursts import BurstBuffer
from .redundancy import Extras

_MOST_OF = 0.6


class Portion:
    """What a link carries of each generation that has one layout."""

    __slots__ = ("buffer", "extras", "packets", "step")

    def __init__(self, packets: int, buffer: BurstBuffer, port: Port, run: RunConfig) -> None:
        self.packets = packets
        self.buffer = buffer
        self.extras = Extras()
        # Less than a grain of packets is not worth a burst, unless it is most of a generation.
        in_grain = run.grain / (port.impairments.seconds_for(buffer.size) or float("inf"))
        self.step = max(1, int(min(in_grain, _MOST_OF * packets)))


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
        "round_up",
        "sent",
        "symbols",
    )

    def __init__(self, number: int, portion: Portion, is_gradual: bool, round_up: float) -> None:
        self.number = number
        self.portion = portion
        self.is_gradual = is_gradual
        self.round_up = round_up  # so that a fraction of an extra is sent in that share of jobs
        self.is_queued = False
        self.allowed = self.sent = 0  # data packets
        self.extras = 0  # that have been sent
        self.repairs = 0  # to send
        self.escalation = 0
        self.flights: list[tuple[int, int, float]] = []  # each burst's end, count and time
        self.symbols: list[int] = []  # in routing: all that were sent, then the repairs to send
