"""Live layers on the virtual clock: the real endpoints, with no pipes or sockets."""

import os
from dataclasses import replace

from layercast.nodes.drivers.virtual import VirtualNetwork, addresses
from layercast.nodes.endpoints.live.descriptors import Inlet, Outlet
from layercast.nodes.endpoints.live.ends import LiveEnds
from layercast.orchestrator.emulation.counters import link_results
from layercast.orchestrator.emulation.live.judge import source_links
from layercast.orchestrator.emulation.node_configs import node_configs
from layercast.orchestrator.emulation.scenario import prepare
from layercast.orchestrator.options import settings
from layercast.orchestrator.planning.schemes.table import scheme_for

STEP = 0.002
_SILENT, _ = os.pipe()  # an input that never has anything, as the tests fill the queues themselves


class LiveNetwork:
    def __init__(self, topology, datagrams=True, deadline=None, scheme="min-cut", **options):
        given = {"clock": "virtual", "stream": ["-"], "deadline": deadline and "1s"} | options
        chosen = settings.resolve(sum(topology.layer_units), scheme, given)
        chosen = replace(chosen, stream_wait=options.get("wait", 0.02), deadline=deadline)
        self.scenario = prepare(topology, scheme_for(scheme), chosen, [0] * topology.layers)
        kinds = (datagrams,) * topology.layers
        ends = {name: LiveEnds(kinds, outlets=(Outlet(),) * len(kinds)) for name in topology.nodes}
        inlets = (Inlet(_SILENT, has_datagrams=False),) * len(kinds)
        ends[topology.source] = LiveEnds(kinds, inlets, links=source_links(topology))
        self._network = VirtualNetwork(
            node_configs(self.scenario, addresses(len(topology.nodes))),
            lambda order, run, clock: ends[topology.nodes[order.index]].open(run, clock),
        )
        self._stations = dict(zip(topology.nodes, self._network.stations, strict=True))
        self._at = topology.nodes.index(topology.source)
        self._endpoints = {name: station.endpoint for name, station in self._stations.items()}
        self.source = self._endpoints.pop(topology.source).source
        self.assemblies = {name: each.assembly for name, each in self._endpoints.items()}
        self.out = {name: [[] for _ in kinds] for name in self._endpoints}
        for name, endpoint in self._endpoints.items():
            for sink, out in zip(endpoint.sinks, self.out[name], strict=True):
                sink.put = out.append
        self.now = 0.0
        self.wait(0.5)

    def wait(self, seconds):
        self.now += seconds
        self._network.run(self.now, stops_when_finished=False)

    def put(self, layer, data):
        self.source.queues[layer].add(data, self.now)
        self._network.wake(self._at, self.now)

    def drain(self):
        while not self.source.is_empty:
            assert self.now < 300, "stuck"
            self.wait(0.05)

    def send_at(self, rates, seconds):
        """Datagrams of 1,000 bytes at these Mbit/s. It returns them, by layer."""
        sent = [[] for _ in rates]
        for step in range(1, round(seconds / STEP) + 1):
            for layer, rate in enumerate(rates):
                while len(sent[layer]) < int(step * STEP * rate * 125):
                    sent[layer].append(f"{layer}/{len(sent[layer])}".encode().ljust(1000))
                    self.put(layer, sent[layer][-1])
            self.wait(STEP)
        self.drain()
        return sent

    @property
    def links(self):
        reports = {name: station.node.report() for name, station in self._stations.items()}
        return link_results(self.scenario, reports)
