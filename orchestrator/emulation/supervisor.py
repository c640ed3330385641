"""Takes the nodes through a run, and notices when one of them or a link has failed."""

import signal
import time
from collections.abc import Callable, Sequence

from ...nodes.process import control
from ...nodes.process.control import HOST, Bound, Exited, Failed, Final, Ready, Status
from ...topologies import Topology
from ...topologies.model.links import link_label
from .hosts import Hosts

_TICK_SECONDS = 0.1
_FROZEN_SECONDS = 5.0
_LOADING_SECONDS = 120.0  # a cold start, or galois compiling its kernels
_LAST_WORDS_SECONDS = 1.0
_ONE_WAY_SECONDS = 30.0


class RunFailed(Exception):
    """The message says what went wrong, and where."""


class Supervisor:
    def __init__(self, host: Hosts, topology: Topology) -> None:
        self._host = host
        self.workers = host.workers
        self._topology = topology
        self._count = len(topology.nodes)
        self.bound: dict[int, Bound] = {}
        self.finals: dict[int, Final] = {}
        self.statuses: dict[int, Status] = {}
        self.started_at: float | None = None
        self._ready: set[int] = set()
        self._finished: set[int] = set()
        self._complaints: dict[int, dict[int, float]] = {}  # by node, then link: since when
        self._gone: set[int] = set()
        # This clock stands still while we are not listening, as after Ctrl-Z.
        self._clock = 0.0
        self._last_heard: dict[int, float] = {}
        self._last_progress = 0.0
        self._next_check = 0.0

    @property
    def fraction_done(self) -> float:
        """Of the payload, on average over the nodes that are part of the way through it."""
        busy = [each.fraction_done for each in self.statuses.values() if not each.is_finished]
        return sum(busy) / (sum(map(bool, busy)) or 1)

    def await_sockets(self) -> list[Bound]:
        while len(self.bound) < self._count:
            self._listen()
            silent = self._clock - max(self._last_heard.values(), default=0.0)
            if silent > (_FROZEN_SECONDS if self.bound else _LOADING_SECONDS):
                raise self._frozen([i for i in range(self._count) if i not in self.bound])
        return [self.bound[index] for index in range(self._count)]

    def configure(self, orders: Sequence[control.Configure]) -> None:
        for index, order in enumerate(orders):
            self._host.send(index, order)
        self._expect_answers()
        while len(self._ready) < self._count:
            self._listen()
            if self._clock - max(self._last_heard.values()) > _FROZEN_SECONDS:
                raise self._frozen([i for i in range(self._count) if i not in self._ready])

    def transfer(self, patience: float, slowdown: float, on_tick: Callable[[], None]) -> None:
        """Start the nodes and wait for all to finish, however long they go on making progress."""
        self.started_at = time.time()
        self._tell_all(control.Start(self.started_at, slowdown))
        self._last_progress = self._clock
        while len(self._finished) < self._count:
            self._listen()
            if self._clock >= self._next_check:
                self._next_check = self._clock + _TICK_SECONDS
                self._check_health(patience)
                on_tick()

    def stop(self) -> None:
        self._tell_all(control.Stop())
        while len(self.finals) < self._count:
            self._listen()
            if self._clock - max(self._last_heard.values()) > _FROZEN_SECONDS:
                raise self._frozen([i for i in range(self._count) if i not in self.finals])

    def gather_last_words(self) -> None:
        """After a failure, collect the reports of the nodes that can still give one."""
        self._tell_all(control.Stop())
        deadline = time.monotonic() + _LAST_WORDS_SECONDS + 0.005 * self._count
        while self._may_still_speak() and time.monotonic() < deadline:
            try:
                self._listen()
            except RunFailed:
                continue

    def _may_still_speak(self) -> bool:
        is_all_gone = HOST in self._gone and len(set(self.workers)) == 1
        return not is_all_gone and bool(self.bound.keys() - self._gone - self.finals.keys())

    def _tell_all(self, message: object) -> None:
        for index in range(self._count):
            self._host.send(index, message)
        self._expect_answers()

    def _expect_answers(self) -> None:
        self._last_heard = dict.fromkeys(range(self._count), self._clock)

    def _listen(self) -> None:
        start = time.monotonic()
        messages = self._host.receive(_TICK_SECONDS)
        self._clock += min(time.monotonic() - start, 2 * _TICK_SECONDS)
        failures = [failure for message in messages if (failure := self._note(*message))]
        if failures:
            raise RunFailed(failures[0])

    def _note(self, index: int, message: object) -> str | None:
        self._last_heard[index] = self._clock
        match message:
            case Bound():
                self.bound[index] = message
            case Ready():
                self._ready.add(index)
            case Status():
                return self._note_status(index, message)
            case Final():
                self.finals[index] = message
                self._finished.add(index)  # an event may have ended its part early
            case Failed(cause):
                self._gone.add(index)
                return cause if index == HOST else f"{self._name(index)} failed: {cause}"
            case Exited(status):
                self._gone.add(index)
                if index not in self.finals:
                    return f"{self._name(index)} {_how_it_ended(status)}"
        return None

    def _note_status(self, index: int, status: Status) -> str | None:
        before = self.statuses.get(index)
        if before is None or status.progress > before.progress:
            self._last_progress = self._clock
        self.statuses[index] = status
        if status.is_finished:
            self._finished.add(index)
        else:
            self._finished.discard(index)
        return self._dead_link(index, status.dead_links)

    def _dead_link(self, index: int, numbers: Sequence[int]) -> str | None:
        """One end's complaint may only mean that the other is busy, so it needs time to count."""
        since = self._complaints.get(index, {})
        self._complaints[index] = since = {n: since.get(n, self._clock) for n in numbers}
        for number, first in since.items():
            ends = sum(number in complaints for complaints in self._complaints.values())
            if ends == 2 or self._clock - first > _ONE_WAY_SECONDS:
                link = self._topology.links[number]
                tail, head = (
                    self.workers[self._topology.nodes.index(n)] for n in (link.tail, link.head)
                )
                path = (
                    f"; is UDP blocked between workers {tail} and {head}?" if tail != head else ""
                )
                return f"{link_label(number, link.tail, link.head)} delivers nothing{path}"
        return None

    def _check_health(self, patience: float) -> None:
        silent = [i for i, at in self._last_heard.items() if self._clock - at > _FROZEN_SECONDS]
        if silent := [index for index in silent if index not in self.finals]:
            raise self._frozen(silent)
        if self._clock - self._last_progress > patience:
            waiting = self._names([i for i in range(self._count) if i not in self._finished])
            raise RunFailed(f"nothing has moved for {patience:.0f} s; still waiting: {waiting}")

    def _frozen(self, indices: Sequence[int]) -> RunFailed:
        return RunFailed(f"{self._names(indices)} stopped responding")

    def _names(self, indices: Sequence[int]) -> str:
        more = f" and {len(indices) - 3} more" if len(indices) > 3 else ""
        return ", ".join(map(self._name, indices[:3])) + more

    def _name(self, index: int) -> str:
        pid = f" (pid {self.bound[index].pid})" if index in self.bound else ""
        worker = f" on worker {self.workers[index]}" if self.workers[index] else ""
        return f"node {self._topology.nodes[index]}{pid}{worker}"


def _how_it_ended(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"
