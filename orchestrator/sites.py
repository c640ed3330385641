"""Where a run's nodes go: this machine, or a cluster's workers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from ..nodes.process.control import Spawn
from .emulation.hosts import Hosts, LocalHost
from .emulation.processes import CarryOut, on_processes
from .emulation.scenario import Scenario
from .settings import DEFAULT_DATAGRAM, RunOptions


@dataclass(frozen=True, slots=True)
class Site:
    carry_out: CarryOut
    largest_datagram: int
    is_loopback: bool
    machines: int = 1


@contextmanager
def site_for(options: RunOptions) -> Iterator[Site]:
    largest = options.get("max_datagram", DEFAULT_DATAGRAM)
    if (given := options.get("cluster")) is None:
        yield Site(
            partial(on_processes, lambda _, spawn: LocalHost(spawn)), largest, is_loopback=True
        )
        return
    from .cluster.connecting import connected
    from .cluster.hosts import ClusterHosts
    from .cluster.paths import survey
    from .cluster.placement import place

    with connected(given) as cluster:
        paths = survey(cluster, largest)

        def launch(scenario: Scenario, spawn: Spawn) -> Hosts:
            topology = scenario.topology
            workers = place(topology.order(), scenario.plan, cluster.threads)
            return ClusterHosts(cluster, paths, [workers[node] for node in topology.nodes], spawn)

        yield Site(
            partial(on_processes, launch),
            paths.largest_datagram,
            paths.is_loopback,
            len(set(paths.hosts.values())),
        )
