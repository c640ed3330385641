"""Tells a link that delivers nothing from one that is only slow or lossy."""

import math

from .impairments import Impairments

_QUIET_SECONDS = 1.0  # before the first ping
_PINGING_SECONDS = 5.0  # that the pings needed are spread over
_CLOSEST_PINGS = 0.02
_FEWEST_PINGS = 20
_FALSE_ALARM = 1e-9

# Longer than the orchestrator waits for a frozen node, so that the node is blamed, not its links.
_DEAD_SECONDS = 7.0


class SilenceWatch:
    """Pings a quiet link, and gives up only when chance cannot explain the lack of answers."""

    def __init__(
        self, impairments: Impairments, datagram_size: int, lull: float, now: float
    ) -> None:
        slot = impairments.seconds_for(datagram_size)
        slowness = impairments.round_trip + 8 * slot
        self._quiet = max(_QUIET_SECONDS, 2 * lull) + slowness
        self._patience = _DEAD_SECONDS + 2 * slowness
        self._pings_needed = _pings_needed(impairments)
        self._interval = max(_PINGING_SECONDS / self._pings_needed, _CLOSEST_PINGS, slot)
        self.heard(now)

    def heard(self, now: float) -> None:
        self._last_heard = now
        self._unanswered = 0
        self.next_ping = now + self._quiet

    def pinged(self, now: float) -> None:
        self._unanswered += 1
        self.next_ping = now + self._interval

    def is_dead(self, now: float) -> bool:
        return self._unanswered >= self._pings_needed and now - self._last_heard >= self._patience


def _pings_needed(link: Impairments) -> float:
    answered = link.survival**2 / (link.burst or 1)
    if not 0 < answered < 1:
        return _FEWEST_PINGS
    return max(_FEWEST_PINGS, math.log(_FALSE_ALARM) / math.log1p(-answered))
