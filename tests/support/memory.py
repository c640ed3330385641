"""A scenario on the virtual clock, with its layers in memory and its nodes by name."""

import itertools
from dataclasses import replace

import numpy as np

from layercast.nodes.virtual import BUFFER_BYTES, VirtualNetwork, addresses
from layercast.orchestrator import settings
from layercast.orchestrator.emulation.scenario import node_configs, prepare
from layercast.orchestrator.emulation.summing import link_results
from layercast.orchestrator.pacing import stream_duration
from layercast.orchestrator.schemes.table import scheme_for


class MemoryStore:
    def __init__(self, originals, symbols):
        self.originals = originals
        self.symbols = symbols
        self.written = {}

    def read(self, generation, first_layer, rows):
        start = first_layer * self.symbols
        rows[:] = self.originals[generation, start : start + len(rows)]

    def next_missing(self, layer, start):
        return next(n for n in itertools.count(start) if n not in self.written.get(layer, ()))

    def write(self, generation, first_layer, rows):
        for layer, block in enumerate(np.split(rows, len(rows) // self.symbols), first_layer):
            start = layer * self.symbols
            assert np.array_equal(block, self.originals[generation, start : start + self.symbols])
            self.written.setdefault(layer, set()).add(generation)


class MemoryNetwork:
    """Every byte that a receiver writes is compared with the original as it is written."""

    def __init__(
        self,
        topology,
        generations=6,
        buffer_bytes=BUFFER_BYTES,
        window=None,
        scheme="min-cut",
        deadline=None,
        duration=None,
        authenticated=False,
        **options,
    ):
        chosen = settings.resolve(
            topology.layers, scheme, {"symbols": 8, "symbol_size": 16, "clock": "virtual"} | options
        )
        duration = stream_duration(topology, generations / 25 if deadline else duration)
        chosen = replace(chosen, duration=duration, deadline=deadline, authenticated=authenticated)
        # Fractional rates may change the size of a generation, but not their number.
        scenario = prepare(
            topology,
            scheme_for(scheme),
            chosen,
            [generations * chosen.symbols * chosen.symbol_size],
        )
        if scenario.settings.symbols != chosen.symbols:
            chosen = scenario.settings
            scenario = prepare(
                topology,
                scheme_for(scheme),
                chosen,
                [generations * chosen.symbols * chosen.symbol_size],
            )
        self.config = replace(scenario.config, window=window or scenario.config.window)
        self.topology, self.plan, self._due = topology, scenario.plan, scenario.due
        shape = (generations, topology.layers * chosen.symbols, chosen.symbol_size)
        originals = np.random.default_rng(chosen.seed).integers(0, 256, shape, np.uint8)
        places = addresses(len(topology.nodes))
        self.addresses = dict(zip(topology.nodes, places, strict=True))
        self._names = dict(zip(places, topology.nodes, strict=True))
        configs = node_configs(replace(scenario, config=self.config), places)
        self.stores = {name: MemoryStore(originals, chosen.symbols) for name in topology.nodes}
        self._network = VirtualNetwork(configs, list(self.stores.values()), int, buffer_bytes)
        self.cores = dict(zip(topology.nodes, self._network.cores, strict=True))
        self.tap = None  # sees (sender, receiver, datagram), and returns whether to deliver it

    @property
    def now(self):
        return self._network.now

    def run(self, until=None, limit=600.0):
        """Until every node has finished, or until a given time."""
        self._network.tap = self.tap and self._filter
        self._network.run(limit if until is None else until, stops_when_finished=until is None)
        assert until is not None or not self._network.unfinished, "stuck"
        for report in () if self.tap or until else self.reports.values():
            counts = (report.rejected, *(link.rejected for link in report.links.values()))
            assert not any(each["malformed"] for each in counts), "our own packets are well formed"
        return self

    def wake(self, name):
        self._network.wake(self.topology.nodes.index(name), self.now)

    def _filter(self, sender, burst):
        assert burst.size <= self.config.max_datagram
        hop = self._names[sender], self._names[burst.peer]
        datagrams = (burst.data[i : i + burst.size] for i in range(0, len(burst.data), burst.size))
        return burst._replace(data=b"".join(each for each in datagrams if self.tap(*hop, each)))

    @property
    def reports(self):
        return {name: core.report() for name, core in self.cores.items()}

    @property
    def links(self):
        return link_results(self.plan, self.reports)

    @property
    def layers(self):
        """The layers that each receiver holds in full."""
        everything = set(range(self.config.delivery.generations))
        return {
            name: sum(got == everything for got in self.stores[name].written.values())
            for name in self.topology.receivers
        }

    @property
    def planned(self):
        return {name: receiver.planned for name, receiver in self.plan.receivers.items()}

    @property
    def missing(self):
        """Each receiver, layer and generation that the orchestrator would call owed and missing."""
        return [
            (name, layer, generation)
            for name, due in self._due.items()
            for generations, layers in due
            for layer in range(layers)
            for generation in self.config.delivery.owed(generations)
            if generation not in self.stores[name].written.get(layer, ())
        ]
