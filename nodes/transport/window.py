"""The generations that a flow has open, which bound its memory and its parents' sending.

Three numbers divide the generations, and each only rises:

    base      those before it are forgotten: complete here, and needed by no child
    released  those before it will never be asked of a parent again; it is at least `base`
    limit     those from it on may not be sent here yet; it is at most `base` plus the size

Each generation from `base` to `limit` is open. Feedback tells the parents `released` and `limit`,
so a slow node holds back the whole path above it. Generations that expire move all three numbers
on, so with a deadline no receiver waits for another.
"""

import math
from collections.abc import Callable

from ..config import RunConfig
from .generation import Generation
from .receiver import Receiver
from .sender import Sender


class Window:
    """Moves over the generations in `span`. The flow opens and forgets them when it is told to.

    A node that `is_self_sufficient` releases what is complete, and does not wait for its children.
    """

    def __init__(
        self,
        span: range,
        run: RunConfig,
        inputs: list[Receiver],
        outputs: list[Sender],
        is_self_sufficient: bool,
        begin: Callable[[int, float], None],
        forget: Callable[[range], None],
    ) -> None:
        self.open: dict[int, Generation] = {}
        self.base = self.released = self.limit = span.start
        self.stop = span.stop
        self._size, self._delivery = run.window, run.delivery
        self._step = max(1, run.window // 2)
        self._inputs, self._outputs = inputs, outputs
        self._is_self_sufficient = is_self_sufficient
        self._begin, self._forget = begin, forget

    def ends_a_step(self, number: int) -> bool:
        return (number + 1) % self._step == 0

    def end_at(self, stop: int) -> None:
        self.stop = stop = min(max(stop, self.base), self.stop)
        self._forget(range(stop, self.limit))
        self.limit, self.released = min(self.limit, stop), min(self.released, stop)

    def expire(self, now: float) -> None:
        expired = min(self._delivery.expired_by(now), self.stop)
        if expired <= self.base:
            return
        for sender in self._outputs:
            sender.expire(expired)
        self._forget(range(self.base, min(expired, self.limit)))
        self.base, self.limit = expired, max(self.limit, expired)
        for receiver in self._inputs:
            receiver.has_news(False, now)

    def slide(self, now: float) -> None:
        """Forget the generations that nobody can ask for again, and open as many new ones."""
        released, limit = self.released, self.limit
        available = self.stop if self._inputs else min(self.stop, self._delivery.released_by(now))
        while True:
            for number in range(self.limit, min(self.base + self._size, available)):
                self._begin(number, now)
                self.limit = number + 1
            # No sender may still need a generation, which a node with no children knows at once.
            done = self.stop
            for sender in self._outputs:
                done = min(done, sender.done_before)
            base = self._first_incomplete(self.base, done)
            if base == self.base:
                break
            self._forget(range(self.base, base))
            self.base = base
        self.released = max(released, self.base)
        if self._is_self_sufficient:
            self.released = self._first_incomplete(self.released, self.stop)
        if released != self.released or limit != self.limit:
            is_step = self._is_step(released, self.released) or self._is_step(limit, self.limit)
            for receiver in self._inputs:
                receiver.has_news(is_step, now)

    def _first_incomplete(self, number: int, stop: int) -> int:
        while number < stop and number in self.open and self.open[number].is_complete:
            number += 1
        return number

    def _is_step(self, old: int, new: int) -> bool:
        """Say whether a move is news that cannot wait.

        All nodes step at the same generations, so the waits for a step do not add up.
        """
        return old // self._step != new // self._step or old < new == self.stop

    def next_release_or_expiry(self) -> float:
        soonest = math.inf
        if self.limit < min(self.base + self._size, self.stop):
            soonest = self._delivery.release_time(self.limit)
        if self.base < self.stop:
            soonest = min(soonest, self._delivery.expiry_time(self.base))
        return soonest
