"""Decides which frames a receiver pleads for.

Ordinarily that is a frame that is well into its time with no base layer. But a shortage of room
lasts, so a receiver that has lost a frame is strained: it pleads for the next few as soon as they
are released, and for longer each time that the shortage turns out not to be over.
"""

import math

from ..config import Session

_STRAINED_FRAMES = (2, 16, 128, 256)
_RECOVERY_FRAMES = 12  # without a loss, after which the shortage counts as over


class Lateness:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._next_late = self._next_early = 0
        self._strained_until = self._strain = 0

    def due(self, now: float) -> list[int]:
        """The frames that need a plea from now on, unless their base layer has come."""
        released = self._session.released_by(now)
        late = range(self._next_late, self._session.released_by(now - self._session.rescue_after))
        early = range(self._next_early, min(released, self._strained_until))
        self._next_late, self._next_early = late.stop, max(early.start, early.stop)
        return [*late, *early]

    def lost(self, frame: int, now: float) -> None:
        if frame < self._strained_until:
            return
        is_relapse = self._strained_until and frame < self._strained_until + _RECOVERY_FRAMES
        self._strain = min(self._strain + 1, len(_STRAINED_FRAMES) - 1) if is_relapse else 0
        self._next_early = self._next_late
        self._strained_until = self._session.released_by(now) + _STRAINED_FRAMES[self._strain]

    @property
    def deadline(self) -> float:
        session, deadline = self._session, math.inf
        if self._next_late < session.generations:
            deadline = session.release_time(self._next_late) + session.rescue_after
        if self._next_early < min(self._strained_until, session.generations):
            deadline = min(deadline, session.release_time(self._next_early))
        return deadline
