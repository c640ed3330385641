"""The record of how well a stream played."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

BY_ITS_DEADLINE = "by its deadline"  # ends each failure that only says that all came too late


@dataclass(frozen=True, kw_only=True)
class Quality:
    """Counts the generations that were released while the node was a receiver.

    With no deadline, all that arrived was on time. Of a video, it counts the frames as shown.
    """

    on_time_percent: tuple[float, ...]  # for k from 1, of those that had at least k layers on time
    mean_layers: float  # the sum of those shares
    stalls: int  # runs of generations with no base layer
    stall_seconds: float
    stall_percent: float  # of the stream's time
    switches: int  # changes in the number of layers, also into and out of a stall
    # steps of [seconds of release, layers], with None while it is no receiver, and at the end
    changes: tuple[tuple[float, int | None], ...] = ()

    @property
    def median_layers(self) -> int:
        return sum(share > 50 for share in self.on_time_percent)

    def layers_after(self, event: float) -> int:
        """Give the median over the later half of the time after an event, once it has settled."""
        since = fmean((max(event, self.changes[0][0]), self.changes[-1][0]))
        spans = [
            (layers, end - max(start, since))
            for (start, layers), (end, _) in pairwise(self.changes)
            if layers is not None and end > since
        ]
        half = sum(seconds for _, seconds in spans) / 2
        at_least = range(1, len(self.on_time_percent) + 1)
        return sum(sum(s for layers, s in spans if layers >= n) > half for n in at_least)
