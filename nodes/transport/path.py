"""What a node has found out about one link: its round trip, its loss and its rate.

All of it comes from packets, and from watching the node's own queue drain.
"""

import math
from collections.abc import Callable

from .losses import LossEstimate

# Gives the bytes that wait in a link's queue at a time, and the datagrams that it has room for.
Queue = Callable[[float], tuple[int, int]]

# A link's queue holds this much: enough to ride out a late wake-up, and little enough that a repair
# or a lower layer does not wait long behind it.
QUEUE_SECONDS = 0.02
_GRANULARITY = 0.004  # of timers on a lossy link: a process that is woken answers within this
_CAUTIOUS_GRANULARITY = 0.02  # until a loss has been seen, a late answer is likelier than none
_FIRST_TIMEOUT = 0.05  # before any sample. RFC 9002 has 1 s, but a needless packet costs us little
_LONGEST_BACKOFF = 0.25  # so that a very lossy link still gets several tries a second
_RATE_SECONDS = 0.1  # of a busy queue, over which the rate is averaged: a few frames' time
_LEAST_RATE = 1.0  # bytes a second, so that a stalled link still has times


def backoff(waited: float) -> float:
    """Return the least wait for an answer. It grows gently, as loss here is not congestion."""
    return min(waited / 16, _LONGEST_BACKOFF)


class RoundTrip:
    """The estimator of RFC 9002, section 5, with its gains of 1/8 and 1/4."""

    def __init__(self) -> None:
        self.min_rtt: float | None = None
        self.smoothed_rtt = self.rttvar = 0.0

    def measured(self, seconds: float) -> None:
        if seconds < 0:
            return
        if self.min_rtt is None:  # the RFC's first variation of a half would triple a timeout
            self.min_rtt, self.smoothed_rtt, self.rttvar = seconds, seconds, seconds / 8
            return
        if seconds < self.min_rtt:
            self.min_rtt = seconds
        self.rttvar += (abs(seconds - self.smoothed_rtt) - self.rttvar) / 4
        self.smoothed_rtt += (seconds - self.smoothed_rtt) / 8

    @property
    def one_way(self) -> float:
        """The one-way delay, estimated as half of the shortest round trip."""
        return (self.min_rtt or 0.0) / 2


class Path:
    """Holds the estimates of one link, whose `nominal_rate` is in bits a second.

    `queue` is None where datagrams leave at once.
    """

    def __init__(self, nominal_rate: float | None, queue: Queue | None) -> None:
        self.round_trip = RoundTrip()
        self.losses = LossEstimate()
        self.is_lossy = False  # whether anything has been seen to be lost, either way
        self.rate = nominal_rate / 8 if nominal_rate else math.inf  # bytes a second
        self.nominal_rate = self.rate
        self.sent = 0  # bytes, ever
        self.heard = 0  # bytes of data and padding from the other end, ever
        self.waiting = 0  # bytes in the queue, when it was last looked at
        self._queue = queue
        self._looked_at = 0.0
        # The nominal rate counts as a first measurement, which later ones soon outweigh.
        self._busy_seconds = _RATE_SECONDS if nominal_rate else 0.0
        self._drained = self.rate * _RATE_SECONDS if nominal_rate else 0.0

    def look_at_queue(self, now: float) -> int:
        """Bring `waiting` and `rate` up to date. Return how many more datagrams it has room for."""
        if self._queue is None:
            self.waiting = 0
            return 1 << 30
        waiting, places = self._queue(now)
        seconds, drained = now - self._looked_at, self.waiting - waiting
        # A queue that has emptied may have been idle, so it shows only that the link is no slower.
        if seconds > 0 and drained >= 0 and (waiting or drained > self.rate * seconds):
            kept = math.exp(-seconds / _RATE_SECONDS)
            self._drained = kept * self._drained + drained
            self._busy_seconds = kept * self._busy_seconds + seconds
            self.rate = max(self._drained / self._busy_seconds, _LEAST_RATE)
        self._looked_at, self.waiting = now, waiting
        return places

    @property
    def proven_rate(self) -> float:
        """As much of the rate as the link has been seen to carry."""
        return self.rate

    def time_of_room(self, size: int) -> float | None:
        """Return when only `size` bytes will wait, or None if the driver will say so."""
        return None

    def wants_ping(self, now: float) -> bool:
        """Say whether the estimates need a ping now. If so, the caller must send it."""
        return False

    @property
    def next_ping(self) -> float:
        return math.inf

    def answered(self, round_trip: float, heard: int, heard_by: float) -> None:
        """Take an acknowledgement: the other end had `heard` so many bytes, by its own clock."""
        self.round_trip.measured(round_trip)

    def put(self, size: int) -> None:
        """Note that `size` bytes have joined the queue since it was last looked at."""
        self.sent += size
        self.waiting += size

    def timeout(self, waited: float = 0.0) -> float:
        """How long to wait for an answer that is given at once, having `waited` so far."""
        round_trip = self.round_trip
        if round_trip.min_rtt is None:
            timeout = _FIRST_TIMEOUT
        else:
            granularity = _GRANULARITY if self.is_lossy else _CAUTIOUS_GRANULARITY
            timeout = round_trip.smoothed_rtt + max(granularity, 4 * round_trip.rttvar)
        return max(timeout + self.waiting / self.nominal_rate, backoff(waited))
