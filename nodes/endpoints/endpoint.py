"""What every source and sink offers a driver."""

import math
from collections.abc import Callable, Sequence

from ..coding.interface import Rows
from ..core import Node
from ..report import ProcessReport
from .tally import Final, News

Clock = Callable[[], float]


class Endpoint:
    """The core's store, which a driver serves. This base is a relay's, and holds no data."""

    progress = 0  # rises whenever payload gets anywhere here, and never for a control packet
    readable: Sequence[int] = ()  # descriptors on which it waits for input
    writable: Sequence[int] = ()  # and for room

    def begin(self, layers: int, first_generation: int) -> None:
        pass

    def read(self, generation: int, first_unit: int, units: Rows) -> None:
        raise AssertionError("only the source reads")

    def write(self, generation: int, first_unit: int, units: Rows) -> None:
        raise AssertionError("only a receiver writes")

    def write_symbol(self, generation: int, layer: int, place: int, data: bytes) -> None:
        raise AssertionError("only a live receiver writes symbols")

    def give_up(self, generation: int, units: range) -> None:
        pass

    def next_missing(self, layer: int, start: int) -> int:
        return start

    def serve(self, node: Node, now: float) -> float:
        """Do all but reading and writing for the core. Return when it is next needed."""
        return math.inf

    def end_input(self) -> None:
        pass

    def is_finished(self, node: Node) -> bool:
        return node.is_finished

    def news(self, node: Node) -> News | None:
        """What the orchestrator should hear now, and not only at the end."""
        return None

    def close(self, node: Node, process: ProcessReport, keep_alive: Clock) -> Final:
        """Return the node's final report, calling `keep_alive` during any wait."""
        return Final(node.report(), process)
