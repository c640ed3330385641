"""Tells a link that delivers nothing from one that is only slow or lossy."""

import math

from ..config import Session
from .impairments import Impairments

_CLOSEST_PINGS = 0.005
_FEWEST_PINGS = 20
_FALSE_ALARM = 1e-9
_USUAL_LULL = 0.5

# Seconds of quiet before the first ping, over which the pings are spread, and until a link is dead.
# In a fixed network that ends the run, so it takes longer than the orchestrator waits for a frozen
# node, which is then blamed instead of its links. In a changing one it only starts a negotiation.
_PATIENT = (1.0, 5.0, 7.0)
_BRISK = (0.1, 0.35, 0.5)


class SilenceWatch:
    """Pings a quiet link, and gives up only when chance cannot explain the lack of answers."""

    def __init__(self, impairments: Impairments, session: Session, now: float) -> None:
        slot = impairments.seconds_for(session.max_datagram)
        slowness = impairments.round_trip + 8 * slot
        quiet, pinging, dead = _BRISK if session.is_dynamic else _PATIENT
        self._quiet = max(quiet, quiet * session.lull / _USUAL_LULL) + slowness
        self._patience = max(dead, 2.5 * session.lull) + 2 * slowness
        self._pings_needed = _pings_needed(impairments)
        self._interval = max(pinging / self._pings_needed, _CLOSEST_PINGS, slot)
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
