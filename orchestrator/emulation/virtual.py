"""Carries out a scenario in this process, on the virtual clock, with the same files as ever."""

import gc
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from ...nodes.config import Address
from ...nodes.drivers.capture import Capture
from ...nodes.drivers.extension import reserve
from ...nodes.drivers.station import open_endpoint
from ...nodes.drivers.virtual import VirtualNetwork, addresses
from ...nodes.endpoints.open_files import OpenFiles, StorageError
from ...nodes.endpoints.tally import Final
from ...nodes.report import ProcessReport
from ...nodes.user_code import UserCodeError
from ...nodes.wire import Burst
from ...topologies.errors import some
from .health import Health, RunFailed
from .observed import Files, Observed, orders, sentence
from .progress import Progress
from .scenario import Scenario
from .supervisor import Monitor

_CHECK_SECONDS = 0.25  # of the run's clock


def on_virtual_clock(scenario: Scenario, files: Files, progress: Progress) -> Observed:
    names, began = scenario.topology.nodes, time.monotonic()
    places = addresses(len(names))
    finals: dict[str, Final] = {}
    network = failure = startup = None
    with ExitStack() as stack:
        opened = stack.enter_context(closing(OpenFiles(reserve)))
        try:
            files.make()
            began = time.monotonic()
            opener = partial(open_endpoint, files=opened)
            network = VirtualNetwork(orders(scenario, files, places), opener)
            startup = time.monotonic() - began
            if file := files.captures.get(names[0]):  # one file will do, as all is in order
                capture = Capture(file, {place: index for index, place in enumerate(places)})
                stack.callback(capture.close)
                network.tap = partial(_record, capture, network)
            with files.monitor.watching():
                _supervise(network, scenario, files.monitor, progress)
        except (RunFailed, StorageError, UserCodeError, OSError) as error:
            failure = sentence(error, files.scratch)
        try:
            finals = _finals(network, scenario, files.monitor) if network else {}
        except StorageError as error:
            failure = failure or str(error)
    return Observed(
        finals=finals,
        pids={},
        workers={},
        started_at=None,
        startup=startup or 0.0,
        slowdown=None,
        failure=failure,
    )


def _record(capture: Capture, network: VirtualNetwork, sender: Address, burst: Burst) -> Burst:
    capture.record(sender, burst, network.now)
    return burst


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Packets in flight would start many searches for cycles, and they form none."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _supervise(
    network: VirtualNetwork, scenario: Scenario, monitor: Monitor, progress: Progress
) -> None:
    """No node can die here, but a link may deliver nothing, and a fault of ours may stall."""
    names, health, until = scenario.topology.nodes, Health(scenario), 0.0
    source = names.index(scenario.topology.source)
    progress("sending", 0.0)
    while network.unfinished:
        with _collector_paused():
            network.run(until := until + _CHECK_SECONDS)
        statuses = [station.status(network.now) for station in network.stations]
        for node, status in enumerate(statuses):
            health.note(node, status, until)
            if status.news:
                monitor.hear(names[node], status.news, until, False)
        if network.unfinished:
            health.check(until, some([f"node {names[n]}" for n in sorted(network.unfinished)], 3))
        if monitor.should_end_input:
            network.stations[source].endpoint.end_input()
            network.wake(source, until)
        progress("sending", sum(status.fraction_done for status in statuses) / len(statuses))


def _finals(network: VirtualNetwork, scenario: Scenario, monitor: Monitor) -> dict[str, Final]:
    finals = {}
    for name, station, nanoseconds in zip(
        scenario.topology.nodes, network.stations, network.nanoseconds, strict=True
    ):
        usage = ProcessReport(cpu_seconds=nanoseconds / 1e9)
        finals[name] = final = station.endpoint.close(station.node, usage, time.monotonic)
        if final.live:
            monitor.hear(name, final.live.news, network.now, True)
    return finals
