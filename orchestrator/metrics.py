"""The paper's two metrics. A min-cut above the number of layers counts as that number."""

from collections.abc import Iterable
from typing import NamedTuple


class Score(NamedTuple):
    receivers: int
    happy: int
    achieved: int
    possible: int

    @property
    def happy_percent(self) -> float:
        return 100 * self.happy / self.receivers

    @property
    def rate_percent(self) -> float:
        return 100 * self.achieved / self.possible


def score(layers: int, min_cuts_and_layers: Iterable[tuple[int, int]]) -> Score:
    pairs = [(min(min_cut, layers), got) for min_cut, got in min_cuts_and_layers]
    return Score(
        receivers=len(pairs),
        happy=sum(got >= bound for bound, got in pairs),
        achieved=sum(got for _, got in pairs),
        possible=sum(bound for bound, _ in pairs),
    )
