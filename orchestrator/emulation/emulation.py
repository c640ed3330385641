"""One run, from the first process to the verified result."""

import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from ...nodes.coding.polynomials import polynomial
from ...nodes.process.control import Configure, Spawn
from ..payloads.layers import Payload
from . import configs, output
from .design import Design
from .launch import LocalHost
from .outcome import Outcome
from .result import RunResult
from .supervisor import RunFailed, Supervisor
from .verify import verify

Progress = Callable[[str, float], None]

# A last resort, for a fault of our own: dead nodes and links are named much sooner.
_STUCK_SECONDS = 60.0
_STUCK_ROUND_TRIPS = 200


class Emulation:
    def __init__(self, design: Design, payload: Payload, scratch: Path) -> None:
        self._scratch = scratch
        self._design = design
        self._settings = design.settings
        self._topology = design.problem.topology
        self._payload = payload
        self._session = configs.session_for(
            design, payload.lengths, polynomial(design.settings.field)
        )
        self._folders = output.receiver_folders(design.receivers)

    @property
    def bytes_planned(self) -> int:
        if self._session.is_dynamic:
            return len(self._design.receivers) * sum(self._payload.lengths)
        return sum(sum(self._payload.lengths[: r.planned]) for r in self._design.receivers.values())

    def run(self, folder: Path, progress: Progress) -> RunResult:
        topology, session, scratch = self._topology, self._session, self._scratch
        indices = tuple(range(len(topology.nodes)))
        spawn = Spawn(indices, session.layout.bits, session.polynomial, session.kernel, scratch)
        began = time.monotonic()
        startup = None
        failure = None
        progress("starting", 0.0)
        with closing(LocalHost(spawn)) as host:
            supervisor = Supervisor(host, topology)
            try:
                self._payload.make()  # while the nodes are starting
                for name in self._folders.values():
                    (folder / name).mkdir(parents=True)
                supervisor.configure(self._orders(supervisor, folder))
                startup = time.monotonic() - began
                supervisor.transfer(
                    self._patience(), lambda: progress("sending", supervisor.fraction_done)
                )
                supervisor.stop()
            except (RunFailed, OSError) as error:
                failure = _sentence(error, scratch)
                supervisor.gather_last_words()
        startup = startup or time.monotonic() - began
        began = time.monotonic()
        claims = {topology.nodes[index]: final.claims for index, final in supervisor.finals.items()}
        verdicts = {}
        for done, (name, receiver) in enumerate(self._design.receivers.items()):
            progress("verifying", done / len(self._design.receivers))
            files, whole = self._files(name, folder), 0 if session.is_dynamic else receiver.planned
            verdicts[name] = verify(self._payload, files, claims.get(name, ()), whole)
        return Outcome(
            design=self._design,
            session=session,
            payload=self._payload,
            folders=self._folders,
            supervisor=supervisor,
            verdicts=verdicts,
            failure=failure,
            startup=startup,
            verification=time.monotonic() - began,
        ).result()

    def _files(self, node: str, folder: Path) -> tuple[Path, ...]:
        if node in self._folders:
            return output.layer_files(folder / self._folders[node], self._topology.layers)
        return self._payload.files if node == self._topology.source else ()

    def _orders(self, supervisor: Supervisor, folder: Path) -> list[Configure]:
        addresses = [bound.address for bound in supervisor.await_sockets()]
        return [
            Configure(config, self._files(node, folder), self._payload.lengths)
            for node, config in zip(
                self._topology.nodes,
                configs.node_configs(self._design, self._session, addresses),
                strict=True,
            )
        ]

    def _patience(self) -> float:
        links = [configs.impairments_of(link) for link in self._topology.links]
        exchange = max(
            (link.round_trip + link.seconds_for(self._settings.max_datagram) + 0.25)
            * (link.burst or 1)
            / (link.survival or 1) ** 2
            for link in links
        )
        return max(_STUCK_SECONDS, _STUCK_ROUND_TRIPS * exchange) + self._session.duration


def _sentence(failure: Exception, scratch: Path) -> str:
    if isinstance(failure, OSError):
        return f"cannot write in {failure.filename or scratch}: {failure.strerror}"
    return str(failure)
