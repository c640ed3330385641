"""The path of a link that has no nominal rate, and whose bottleneck may lie beyond this node.

No queue of the node's own then shows the rate. Pings do: their round trips grow while a queue
stands somewhere on the way, and each answer says how many bytes had arrived, and by when. With a
standing queue, those give the bottleneck's rate. The node then paces itself a little below it, and
speeds up again while it has more to send and no queue forms: gently near the rate that it last
found, and briskly elsewhere, as Google's congestion control does.
A bottleneck that drops packets and never queues them looks like plain loss.
"""

import math
from collections import deque
from typing import NamedTuple

from .path import Path, Queue

_PING_SECONDS = 0.05
_STANDING_SECONDS = 0.25  # for which every ping must be late; a burst or a busy core passes sooner
_QUEUEING_SECONDS = 0.015  # beyond the quickest round trip, that count as late
_JITTER_PINGS, _JITTER_MARGIN = 64, 8  # so many mean falls span the whole of a uniform jitter
# A queue that overflows swings as jitter does. So when loss rises by this much, the node tries one
# cut with no margin for jitter. Repair hides a smaller rise.
_OVERFLOW_LOSS = 0.1
_BACK_OFF = 0.9  # of the delivered rate, so that the queue drains
_GROWTH = 1.03  # for each ping, which nearly doubles the rate in a second
# A queue takes the standing time to be noticed, in which brisk growth would make it overflow.
_GENTLE_GROWTH = 1.005
_NEAR = 1.1  # times the last bottleneck, beyond which that is taken to have gone
_IN_USE = 0.75  # of the pace must be arriving, for it to be worth raising
_MOST_FUTILE_CUTS = 4  # after which the longer round trip is taken for the link's own
_LEAST_RATE = 2000.0  # bytes a second, so that pings and padding still go


class _Answer(NamedTuple):
    at: float  # by the other end's clock, as a queue on the way back would stretch our own times
    round_trip: float
    heard: int


class UnpacedPath(Path):
    def __init__(self, queue: Queue | None) -> None:
        super().__init__(None, queue)
        self._has_own_queue = False  # so that it is measured like any other
        self._answers: deque[_Answer] = deque()  # the latest, which span the standing time
        self._quickest = self._round_trip_at_cut = self._delivered = math.inf
        self._bottleneck = 0.0  # what was delivered at the last cut
        self._futile_cuts = self._count = 0
        self._jitter = 0.0  # the mean fall from one round trip to the next; a queue seldom shrinks
        self._usual_loss = 0.0  # the least since the last cut
        self._next_ping = 0.0

    @property
    def proven_rate(self) -> float:
        return self.rate if self._has_own_queue else min(self.rate, self._delivered)

    def look_at_queue(self, now: float) -> int:
        self._has_own_queue |= bool(self._queue and self._queue(now)[0])
        if self._has_own_queue:
            return super().look_at_queue(now)
        drained = self.rate * (now - self._looked_at) if self.rate < math.inf else math.inf
        self.waiting, self._looked_at = math.floor(max(0, self.waiting - drained)), now
        return 1 << 30

    def time_of_room(self, size: int) -> float | None:
        return None if self._has_own_queue else self._looked_at + (self.waiting - size) / self.rate

    def wants_ping(self, now: float) -> bool:
        if now < self._next_ping or self._has_own_queue:
            return False
        self._next_ping = now + _PING_SECONDS
        return True

    @property
    def next_ping(self) -> float:
        return math.inf if self._has_own_queue else self._next_ping

    def answered(self, round_trip: float, heard: int, heard_by: float) -> None:
        super().answered(round_trip, heard, heard_by)
        answers, self._quickest = self._answers, min(self._quickest, round_trip)
        if answers:
            self._count = min(self._count + 1, _JITTER_PINGS)
            fall = max(0.0, answers[-1].round_trip - round_trip)
            self._jitter += (fall - self._jitter) / self._count
        answers.append(_Answer(heard_by, round_trip, heard))
        while len(answers) > 2 and heard_by - answers[1].at >= _STANDING_SECONDS:
            answers.popleft()
        if self._has_own_queue or (seconds := heard_by - answers[0].at) < _STANDING_SECONDS:
            return
        self._delivered = (heard - answers[0].heard) / seconds
        least = min(each.round_trip for each in answers)
        queueing = self._quickest + _QUEUEING_SECONDS
        late = queueing + _JITTER_MARGIN * self._jitter
        self._usual_loss = min(self._usual_loss, self.losses.share)
        may_overflow = self.losses.share > self._usual_loss + _OVERFLOW_LOSS
        if least > (queueing if may_overflow else late) and self._delivered > 0:
            self._slow_down(least)
        elif round_trip <= late:
            self._futile_cuts, self._round_trip_at_cut = 0, math.inf
            if self._delivered > _IN_USE * self.rate:
                is_near = self.rate < _NEAR * self._bottleneck
                self.rate *= _GENTLE_GROWTH if is_near else _GROWTH

    def _slow_down(self, round_trip: float) -> None:
        is_draining = round_trip < self._round_trip_at_cut - _QUEUEING_SECONDS / 3
        self._futile_cuts = 0 if is_draining else self._futile_cuts + 1
        self._round_trip_at_cut = round_trip
        if self._futile_cuts >= _MOST_FUTILE_CUTS:
            self._quickest = round_trip
        self._bottleneck, self._usual_loss = self._delivered, self.losses.share
        self.rate = max(_BACK_OFF * self._delivered, _LEAST_RATE)
        self._answers = deque([self._answers[-1]])
