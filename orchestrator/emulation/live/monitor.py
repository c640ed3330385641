"""Follows a live run as it goes: its digests, its readings, and Ctrl-C as its usual end.

It also ends the input once no sink can have a reader again, as any program in a pipeline would.
"""

import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from statistics import median

from ....nodes.endpoints.tally import News
from ...planning.plan import Plan
from ...verification.ledger import Ledger
from ..progress import Reading, Watch
from ..supervisor import Monitor

_SAME_SIGNAL_SECONDS = 1.0  # some tools signal both a process and its group


class LiveMonitor(Monitor):
    def __init__(
        self, plan: Plan, receivers: Iterable[str], sinks: int, watch: Watch | None, is_alone: bool
    ) -> None:
        self.ledger, self._plan = Ledger(plan, receivers), plan
        self._source, self._sinks, self._watch = plan.source, sinks, watch
        self._readings = dict.fromkeys(self.ledger.accounts, Reading(None, 0.0, None))
        self._read_at: dict[str, float] = {}
        self._interrupted_at: float | None = None
        self._is_reading = False
        self._is_alone = is_alone  # runs that are compared must all get the whole input
        self._deserted: dict[str, int] = {}  # the number of such sinks, by receiver

    @property
    def should_end_input(self) -> bool:
        is_deserted = 0 < self._sinks == sum(self._deserted.values())
        return is_deserted or self._interrupted_at is not None

    @contextmanager
    def watching(self) -> Iterator[None]:
        """The first Ctrl-C ends the input. A later one ends the run, as does one before input."""

        def interrupt(*_: object) -> None:
            self._interrupted_at = self._interrupted_at or time.monotonic()
            is_later = time.monotonic() - self._interrupted_at > _SAME_SIGNAL_SECONDS
            if is_later or not (self._is_reading and self._is_alone):
                raise KeyboardInterrupt

        # The slow clock may try a run several times.
        self.ledger = Ledger(self._plan, self.ledger.accounts)
        is_main = threading.current_thread() is threading.main_thread()
        endings = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if is_main else ()
        caught = [each for each in endings if signal.getsignal(each) is signal.default_int_handler]
        try:
            for each in caught:
                signal.signal(each, interrupt)
            yield
        finally:
            for each in caught:
                signal.signal(each, signal.default_int_handler)

    def hear(self, node: str, news: News, now: float, is_last: bool) -> None:
        if node == self._source:
            self.ledger.sent(news, now)
            self._is_reading |= news.layers is not None
            if self._watch and news.layers is not None and not is_last:
                self._watch(dict(self._readings))
            return
        self.ledger.decoded(node, news)
        self._deserted[node] = news.deserted
        seconds, self._read_at[node] = now - self._read_at.get(node, now), now
        latency = median(news.latencies.values()) if news.latencies else None
        self._readings[node] = Reading(news.layers, 8e-6 * news.size / (seconds or 1), latency)
