"""Compares the digests of what the receivers decoded with those of what the source sent.

Both come with the nodes' heartbeats, and so never through the network that is being checked. The
source's are forgotten once every receiver has passed them, or has had ample time to.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ...nodes.endpoints.tally import News
from ..planning.plan import Plan
from ..planning.timescales import LARGEST_WINDOW
from .quality import QualityMeter

_KEPT_SECONDS = 30.0


class _Entry(NamedTuple):
    """What a receiver says of one generation."""

    generation: int
    slots: tuple[bytes, ...]  # the digest of each
    symbols: tuple[bytes, ...]  # and of those that it passed on by themselves
    latency: float | None


class _Sent(NamedTuple):
    heard_at: float
    digests: tuple[bytes, ...]
    released_at: float
    symbols: tuple[bytes, ...]

    def includes(self, slots: tuple[bytes, ...], symbols: tuple[bytes, ...]) -> bool:
        return slots == self.digests[: len(slots)] and set(symbols) <= set(self.symbols)


@dataclass
class Account:
    meter: QualityMeter
    metered: int = 0  # the generations before this one
    unchecked: deque[_Entry] = field(default_factory=deque)
    next: int = 0  # generation
    slots: int = 0  # that matched
    fault: str | None = None


class Ledger:
    def __init__(self, plan: Plan, receivers: Iterable[str]) -> None:
        self.accounts = {name: Account(QualityMeter(plan, name)) for name in receivers}
        self._sent: deque[_Sent] = deque()  # from generation `_first` on
        self._first = 0

    def sent(self, news: News, now: float) -> None:
        for (number, digests), released_at in zip(news.digests, news.releases, strict=True):
            self._sent.append(_Sent(now, digests, released_at, news.symbols.get(number, ())))
        self._check()
        passed = min(account.next for account in self.accounts.values())
        newest = self._sent[-1].heard_at if self._sent else now
        while self._sent and (self._first < passed or self._is_stale(newest)):
            for account in self.accounts.values():
                self._meter_missing(account, self._first + 1)
            self._sent.popleft()
            self._first += 1

    def _is_stale(self, newest: float) -> bool:
        """The source holds at most a window, so one this far behind has been acknowledged."""
        is_old = newest - self._sent[0].heard_at > _KEPT_SECONDS
        return is_old and len(self._sent) > 2 * LARGEST_WINDOW

    def decoded(self, receiver: str, news: News) -> None:
        self.accounts[receiver].unchecked.extend(
            _Entry(number, digests, news.symbols.get(number, ()), news.latencies.get(number))
            for number, digests in news.digests
        )
        self._check()

    def close(self) -> None:
        for account in self.accounts.values():
            self._meter_missing(account, self._first + len(self._sent))
            if account.unchecked and not account.fault:
                account.fault = (
                    f"claims generation {account.unchecked[0][0]:,}, which was never sent"
                )

    def _meter_missing(self, account: Account, before: int) -> None:
        """The receiver has passed these generations over."""
        if account.metered < before:
            for sent in islice(self._sent, account.metered - self._first, before - self._first):
                account.meter.add(sent.released_at, 0)
            account.metered = before

    def _check(self) -> None:
        for account in self.accounts.values():
            while account.unchecked and account.unchecked[0][0] < self._first + len(self._sent):
                generation, digests, symbols, latency = account.unchecked.popleft()
                if generation < max(account.next, self._first):
                    account.fault = (
                        account.fault or f"passed on generation {generation:,} out of order"
                    )
                elif not self._sent[generation - self._first].includes(digests, symbols):
                    account.fault = (
                        account.fault or f"generation {generation:,} differs from what was sent"
                    )
                else:
                    account.slots += len(digests)
                    self._meter_missing(account, generation)
                    account.meter.add(
                        self._sent[generation - self._first].released_at, len(digests), latency
                    )
                    account.metered = generation + 1
                account.next = generation + 1
