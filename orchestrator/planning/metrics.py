"""The paper's two metrics, against the layers that each receiver's min-cut allows."""

from collections.abc import Iterable
from typing import NamedTuple


class Score(NamedTuple):
    receivers: int
    happy: int
    achieved: int
    possible: int

    @property
    def happy_percent(self) -> float:
        return 100 * self.happy / self.receivers if self.receivers else 100.0

    @property
    def rate_percent(self) -> float:
        """All of nothing, where no min-cut allows even the base layer."""
        return 100 * self.achieved / self.possible if self.possible else 100.0


def score(possible_and_got: Iterable[tuple[int, int]]) -> Score:
    """A receiver whose min-cut allows no layer is left out, as it would be happy with nothing.

    A stream's median may be above what fits at its end, which must not make up for another's lack.
    """
    pairs = [(bound, got) for bound, got in possible_and_got if bound]
    return Score(
        receivers=len(pairs),
        happy=sum(got >= bound for bound, got in pairs),
        achieved=sum(min(got, bound) for bound, got in pairs),
        possible=sum(bound for bound, _ in pairs),
    )
