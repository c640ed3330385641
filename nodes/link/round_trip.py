"""Timers from measured round trips."""

from .impairments import Impairments

_SHORTEST_LOSSY = 0.004
_FIRST_ANSWER = 0.01  # a process that has just started is slow
_LONGEST_BACKOFF = 0.25


class RoundTrip:
    """Jacobson's estimator, with the usual gains of 1/8 and 1/4."""

    def __init__(
        self, impairments: Impairments, is_lossy: bool, datagram_size: int, lull: float
    ) -> None:
        shortest = _SHORTEST_LOSSY if is_lossy else 1.5 * lull
        self._margin = shortest + impairments.seconds_for(datagram_size)
        self.shortest: float | None = None
        self._smoothed = 0.0
        self._variation = 0.0
        self._timeout = impairments.round_trip + 2 * self._margin + _FIRST_ANSWER

    def measured(self, seconds: float) -> None:
        if seconds < 0:
            return
        if self.shortest is None:
            self.shortest, self._smoothed, self._variation = seconds, seconds, seconds / 8
        else:
            self.shortest = min(self.shortest, seconds)
            self._variation += (abs(seconds - self._smoothed) - self._variation) / 4
            self._smoothed += (seconds - self._smoothed) / 8
        self._timeout = self._smoothed + max(self._margin, 4 * self._variation)

    def timeout(self, waited: float = 0.0) -> float:
        """How long to wait for an answer. Loss here is not congestion, so back-off is gentle."""
        return max(self._timeout, min(waited / 4, _LONGEST_BACKOFF))
