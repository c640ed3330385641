"""Where a run's nodes go: this machine, or a cluster's workers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ...nodes.process.control import Spawn
from .design import Design
from .emulation import Launch
from .launch import Hosts, LocalHost
from .options import RunOptions
from .settings import DEFAULT_DATAGRAM


@dataclass(frozen=True, slots=True)
class Site:
    launch: Launch
    largest_datagram: int
    is_loopback: bool
    machines: int = 1


@contextmanager
def site_for(options: RunOptions) -> Iterator[Site]:
    largest = options.get("max_datagram", DEFAULT_DATAGRAM)
    if (given := options.get("cluster")) is None:
        yield Site(lambda design, spawn: LocalHost(spawn), largest, is_loopback=True)
        return
    from ..cluster.connecting import connected
    from ..cluster.hosts import ClusterHosts
    from ..cluster.paths import survey
    from ..cluster.placement import place

    with connected(given) as cluster:
        paths = survey(cluster, largest)

        def launch(design: Design, spawn: Spawn) -> Hosts:
            topology = design.problem.topology
            workers = place(topology.order(), design.plan, cluster.threads)
            return ClusterHosts(cluster, paths, [workers[node] for node in topology.nodes], spawn)

        yield Site(
            launch, paths.largest_datagram, paths.is_loopback, len(set(paths.hosts.values()))
        )
