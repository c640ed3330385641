"""A scenario on the virtual clock, with its layers in memory and its nodes by name."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np

from layercast.nodes.drivers.virtual import BUFFER_BYTES, VirtualNetwork, addresses
from layercast.nodes.endpoints.endpoint import Endpoint
from layercast.orchestrator.emulation.counters import link_results
from layercast.orchestrator.emulation.node_configs import node_configs
from layercast.orchestrator.emulation.scenario import prepare
from layercast.orchestrator.options import settings
from layercast.orchestrator.planning.schemes.table import scheme_for
from layercast.orchestrator.planning.timescales import stream_duration


class MemoryStore(Endpoint):
    def __init__(self, originals, run):
        self.originals = originals
        self.run, self.symbols = run, run.layout.symbols
        self.written = {}  # the generations of each layer
        self._units = Counter()

    def read(self, generation, first_unit, rows):
        start = first_unit * self.symbols
        rows[:] = self.originals[generation, start : start + len(rows) * self.symbols].reshape(
            rows.shape
        )

    def next_missing(self, layer, start):
        found = next(n for n in itertools.count(start) if n not in self.written.get(layer, ()))
        return found if found < self.run.ends[layer] else max(found, len(self.originals))

    def write(self, generation, first_unit, rows):
        layering = self.run.layering
        for unit, block in enumerate(rows.reshape(len(rows), self.symbols, -1), first_unit):
            start, (layer, place) = unit * self.symbols, layering.places[unit]
            assert np.array_equal(block, self.originals[generation, start : start + self.symbols])
            self._units[layer, generation] |= 1 << place
            if self._units[layer, generation] == (1 << layering.units[layer]) - 1:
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
        ends=None,  # the generations of each layer, if they differ
        **options,
    ):
        chosen = settings.resolve(
            sum(topology.layer_units),
            scheme,
            {"symbols": 8, "symbol_size": 16, "clock": "virtual"} | options,
        )
        duration = stream_duration(topology, generations / 25 if deadline else duration)
        chosen = replace(chosen, duration=duration, deadline=deadline, authenticated=authenticated)
        ends = ends or [generations] * topology.layers
        blocks = [end * units for end, units in zip(ends, topology.layer_units, strict=True)]

        def prepared(chosen):
            return prepare(
                topology, scheme_for(scheme), chosen, [n * chosen.stride for n in blocks]
            )

        scenario = prepared(chosen)
        # Fractional rates may change the size of a generation, but not their number.
        if scenario.settings.symbols != chosen.symbols:
            scenario = prepared(chosen := scenario.settings)
        self._scenario = scenario
        self.config = replace(scenario.config, window=window or scenario.config.window)
        self.topology, self.plan, self._due = topology, scenario.plan, scenario.due
        shape = (max(ends), sum(topology.layer_units) * chosen.symbols, chosen.symbol_size)
        originals = np.random.default_rng(chosen.seed).integers(0, 256, shape, np.uint8)
        for unit, (layer, _) in enumerate(self.config.layering.places):
            originals[ends[layer] :, unit * chosen.symbols : (unit + 1) * chosen.symbols] = 0
        places = addresses(len(topology.nodes))
        self.addresses = dict(zip(topology.nodes, places, strict=True))
        self._names = dict(zip(places, topology.nodes, strict=True))
        configs = node_configs(replace(scenario, config=self.config), places)
        self.stores = {name: MemoryStore(originals, self.config) for name in topology.nodes}
        stores = list(self.stores.values())
        self._network = VirtualNetwork(configs, lambda order, *_: stores[order.index], buffer_bytes)
        stations = zip(topology.nodes, self._network.stations, strict=True)
        self.cores = {name: station.node for name, station in stations}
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
        return burst.with_data(b"".join(each for each in datagrams if self.tap(*hop, each)))

    @property
    def reports(self):
        return {name: core.report() for name, core in self.cores.items()}

    @property
    def links(self):
        return link_results(self._scenario, self.reports)

    @property
    def layers(self):
        """The layers that each receiver holds in full."""
        whole = [set(range(end)) for end in self.config.ends]
        return {
            name: sum(got >= whole[layer] for layer, got in self.stores[name].written.items())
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
            if generation < self.config.ends[layer]
            and generation not in self.stores[name].written.get(layer, ())
        ]
