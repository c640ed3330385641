"""One run, from the first process to the verified result."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...nodes.coding.layout import polynomial
from ...nodes.process.control import Configure, Final, Spawn
from ..capture.merging import merge
from ..errors import ClusterError
from ..payloads.layers import Payload
from . import configs, output
from .design import Design
from .launch import Hosts
from .pacing import impairments_of
from .supervisor import RunFailed, Supervisor
from .verify import Verdict, verify

if TYPE_CHECKING:
    from ..payloads.media import Shown
    from .result import RunResult

Progress = Callable[[str, float], None]
Launch = Callable[[Design, Spawn], Hosts]

# A last resort, for a fault of our own: dead nodes and links are named much sooner.
_STUCK_SECONDS = 60.0
_STUCK_ROUND_TRIPS = 200


class Emulation:
    def __init__(
        self, design: Design, payload: Payload, scratch: Path, pcap: Path | None, machines: int
    ) -> None:
        self._pcap = pcap
        self._scratch = scratch
        self._design = design
        self._settings = design.settings
        self._topology = design.problem.topology
        self._payload = payload
        self._config = configs.run_config(
            design, payload.lengths, polynomial(design.settings.field), machines
        )
        self._folders = output.receiver_folders(design.receivers)

    @property
    def bytes_planned(self) -> int:
        if self._topology.events:
            return len(self._design.receivers) * sum(self._payload.lengths)
        return sum(sum(self._payload.lengths[: r.planned]) for r in self._design.receivers.values())

    def run(self, launch: Launch, folder: Path, progress: Progress) -> RunResult:
        topology, config, scratch = self._topology, self._config, self._scratch
        indices = tuple(range(len(topology.nodes)))
        spawn = Spawn(indices, config.layout.bits, config.polynomial, config.kernel, scratch)
        began = time.monotonic()
        startup = None
        failure = None
        progress("starting", 0.0)
        with closing(launch(self._design, spawn)) as host:
            from .outcome import Outcome  # this and the results load while the nodes start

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
            except (RunFailed, ClusterError, OSError) as error:
                failure = _sentence(error, scratch)
                supervisor.gather_last_words()
            try:
                host.collect()
            except (ClusterError, OSError) as error:
                failure = failure or _sentence(error, folder)
        startup = startup or time.monotonic() - began
        began = time.monotonic()
        finals = {topology.nodes[index]: final for index, final in supervisor.finals.items()}
        verdicts = self._verify(finals, folder, progress)
        verification = time.monotonic() - began
        shown: Mapping[str, Shown] = {}
        capture = None
        try:
            shown = self._present(finals, verdicts, folder, progress)
            capture = merge(map(self._capture_file, indices), self._pcap) if self._pcap else None
        except OSError as error:
            failure = failure or _sentence(error, folder)
        return Outcome(
            design=self._design,
            config=config,
            payload=self._payload,
            folders=self._folders,
            supervisor=supervisor,
            verdicts=verdicts,
            shown=shown,
            capture=capture,
            failure=failure,
            startup=startup,
            verification=verification,
        ).result()

    def _verify(
        self, finals: Mapping[str, Final], folder: Path, progress: Progress
    ) -> dict[str, Verdict]:
        may_have_gaps = self._topology.events or self._config.delivery.expires
        verdicts = {}
        for done, (name, receiver) in enumerate(self._design.receivers.items()):
            progress("verifying", done / len(self._design.receivers))
            claims = finals[name].claims if name in finals else ()
            whole = 0 if may_have_gaps else receiver.planned
            verdicts[name] = verify(self._payload, self._files(name, folder), claims, whole)
        return verdicts

    def _present(
        self,
        finals: Mapping[str, Final],
        verdicts: Mapping[str, Verdict],
        folder: Path,
        progress: Progress,
    ) -> Mapping[str, Shown]:
        if self._payload.media is None:
            return {}
        from ..payloads.media import Received

        progress("making pictures", 0.0)
        received = {
            name: Received(
                folder=self._folders[name],
                files=verdict.files,
                whole_layers=verdict.layers,
                arrivals=finals[name].arrivals if name in finals else (),
            )
            for name, verdict in verdicts.items()
        }
        return self._payload.media.present(folder, received)

    def _capture_file(self, index: int) -> Path:
        return self._scratch / f"{self._config.run_id}-{index}.records"

    def _files(self, node: str, folder: Path) -> tuple[Path, ...]:
        if node in self._folders:
            return output.layer_files(folder / self._folders[node], self._topology.layers)
        return self._payload.files if node == self._topology.source else ()

    def _orders(self, supervisor: Supervisor, folder: Path) -> list[Configure]:
        addresses = [bound.address for bound in supervisor.await_sockets()]
        orders = []
        index_of = {address: index for index, address in enumerate(addresses)}
        for config in configs.node_configs(self._design, self._config, addresses):
            files = self._files(self._topology.nodes[config.index], folder)
            order = Configure(config, files, self._payload.lengths)
            if self._pcap:
                known = (addresses[config.index], *(end.peer for end in config.links))
                indices = {address: index_of[address] for address in known}
                order = replace(order, capture=self._capture_file(config.index), indices=indices)
            orders.append(order)
        return orders

    def _patience(self) -> float:
        links = [impairments_of(link) for link in self._topology.links]
        exchange = max(
            (link.round_trip + link.seconds_for(self._settings.max_datagram) + 0.25)
            * (link.burst or 1)
            / (link.survival or 1) ** 2
            for link in links
        )
        return max(_STUCK_SECONDS, _STUCK_ROUND_TRIPS * exchange) + self._config.delivery.end


def _sentence(failure: Exception, scratch: Path) -> str:
    if isinstance(failure, OSError):
        return f"cannot write in {failure.filename or scratch}: {failure.strerror}"
    return str(failure)
