"""Carries out a scenario with a process for each node."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from ...nodes.config import Address
from ...nodes.process.control import Configure, Final, Spawn
from ..errors import ClusterError
from ..pacing import impairments_of
from ..settings import Progress
from .hosts import Hosts
from .scenario import Scenario, node_configs
from .supervisor import RunFailed, Supervisor

Launch = Callable[[Scenario, Spawn], Hosts]

# A last resort, for a fault of our own: dead nodes and links are named much sooner.
_STUCK_SECONDS = 60.0
_STUCK_ROUND_TRIPS = 200


@dataclass(frozen=True, kw_only=True)
class Files:
    """What the nodes read and write."""

    layers: Mapping[str, tuple[Path, ...]]  # of the source and each receiver, base layer first
    lengths: tuple[int, ...]
    captures: Mapping[str, Path]  # by node; empty if no capture was asked for
    scratch: Path
    make: Callable[[], None]  # the source's layers and the receivers' folders


@dataclass(frozen=True, kw_only=True)
class Observed:
    """What came back from the nodes, by name."""

    finals: Mapping[str, Final]
    pids: Mapping[str, int]
    workers: Mapping[str, str | None]
    started_at: float | None
    startup: float
    failure: str | None  # what ended the run early


CarryOut = Callable[[Scenario, Files, Progress], Observed]


def on_processes(launch: Launch, scenario: Scenario, files: Files, progress: Progress) -> Observed:
    names, config = scenario.topology.nodes, scenario.config
    indices = tuple(range(len(names)))
    spawn = Spawn(indices, config.layout.bits, config.polynomial, config.kernel, files.scratch)
    began = time.monotonic()
    startup = failure = None
    with closing(launch(scenario, spawn)) as hosts:
        supervisor = Supervisor(hosts, scenario.topology)
        try:
            files.make()  # while the nodes are starting
            addresses = [bound.address for bound in supervisor.await_sockets()]
            supervisor.configure(orders(scenario, files, addresses))
            startup = time.monotonic() - began
            supervisor.transfer(
                patience(scenario), lambda: progress("sending", supervisor.fraction_done)
            )
            supervisor.stop()
        except (RunFailed, ClusterError, OSError) as error:
            failure = sentence(error, files.scratch)
            supervisor.gather_last_words()
        try:
            hosts.collect()
        except (ClusterError, OSError) as error:
            failure = failure or sentence(error, files.scratch)
    return Observed(
        finals={names[index]: final for index, final in supervisor.finals.items()},
        pids={names[index]: bound.pid for index, bound in supervisor.bound.items()},
        workers=dict(zip(names, hosts.workers, strict=True)),
        started_at=supervisor.started_at,
        startup=startup or time.monotonic() - began,
        failure=failure,
    )


def orders(scenario: Scenario, files: Files, addresses: Sequence[Address]) -> list[Configure]:
    found = []
    index_of = {address: index for index, address in enumerate(addresses)}
    for name, config in zip(
        scenario.topology.nodes, node_configs(scenario, addresses), strict=True
    ):
        order = Configure(config, files.layers.get(name, ()), files.lengths)
        if capture := files.captures.get(name):
            known = (addresses[config.index], *(end.peer for end in config.links))
            order = replace(order, capture=capture, indices={a: index_of[a] for a in known})
        found.append(order)
    return found


def patience(scenario: Scenario) -> float:
    """How long a run may go with no progress at all."""
    config = scenario.config
    exchange = max(
        (link.round_trip + link.seconds_for(config.max_datagram) + 0.25)
        * (link.burst or 1)
        / (link.survival or 1) ** 2
        for link in map(impairments_of, scenario.topology.links)
    )
    quiet_from = config.renegotiation.quiet_from if config.renegotiation else 0.0
    return max(_STUCK_SECONDS, _STUCK_ROUND_TRIPS * exchange) + max(config.delivery.end, quiet_from)


def sentence(failure: Exception, place: Path) -> str:
    if isinstance(failure, OSError):
        return f"cannot write in {failure.filename or place}: {failure.strerror}"
    return str(failure)
