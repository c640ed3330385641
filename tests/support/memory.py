"""Node cores wired together in memory, on a virtual clock."""

import heapq
import itertools
from dataclasses import replace

import numpy as np

from layercast.nodes.core import NodeCore
from layercast.orchestrator import settings
from layercast.orchestrator.emulation.scenario import node_configs, prepare
from layercast.orchestrator.emulation.summing import link_results
from layercast.orchestrator.pacing import stream_duration

HOP_SECONDS = 20e-6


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
        buffer_bytes=8 << 20,
        window=None,
        scheme="min-cut",
        deadline=None,
        authenticated=False,
        **options,
    ):
        chosen = settings.resolve(
            topology.layers, scheme, {"symbols": 8, "symbol_size": 16} | options
        )
        duration = stream_duration(topology, generations / 25 if deadline else None)
        chosen = replace(chosen, duration=duration, deadline=deadline, authenticated=authenticated)
        # Fractional rates may change the size of a generation, but not their number.
        scenario = prepare(topology, chosen, [generations * chosen.symbols * chosen.symbol_size])
        if scenario.settings != chosen:
            chosen = scenario.settings
            scenario = prepare(
                topology, chosen, [generations * chosen.symbols * chosen.symbol_size]
            )
        self.config = replace(scenario.config, window=window or scenario.config.window)
        self.topology, self.plan, self._due = topology, scenario.plan, scenario.due
        shape = (generations, topology.layers * chosen.symbols, chosen.symbol_size)
        originals = np.random.default_rng(chosen.seed).integers(0, 256, shape, np.uint8)
        self.addresses = {name: (name, 0) for name in topology.nodes}
        configs = node_configs(replace(scenario, config=self.config), list(self.addresses.values()))
        self.stores = {name: MemoryStore(originals, chosen.symbols) for name in topology.nodes}
        self.cores = {
            name: NodeCore(config, self.stores[name], lambda: 0, buffer_bytes, 0.0)
            for name, config in zip(topology.nodes, configs, strict=True)
        }
        self._killed_at = {n: c.killed_at for n, c in zip(self.cores, configs, strict=True)}
        self.now = 0.0
        self.tap = None  # sees (sender, receiver, datagram), and returns whether to deliver it
        self._order = itertools.count()
        self._timers = dict.fromkeys(self.cores, 0.0)
        self._events = [(0.0, next(self._order), name, None) for name in self.cores]

    def run(self, until=None, limit=600.0):
        """Until every node has finished, or until a given time."""
        unfinished = set(self.cores)
        while self._events[0][0] <= until if until is not None else unfinished:
            self.now, _, name, arrival = heapq.heappop(self._events)
            assert self.now < limit, f"stuck: {sorted(unfinished)}"
            core = self.cores[name]
            if self.now >= self._killed_at[name]:
                unfinished.discard(name)
                continue
            if arrival:
                core.receive(*arrival, self.now)
            elif self._timers[name] != self.now:
                continue
            else:
                self._timers[name] = None
            for burst in core.transmit(self.now):
                self._carry(name, burst)
            self.wake(name, core.deadline)
            if core.is_finished:
                unfinished.discard(name)
            else:
                unfinished.add(name)
        for report in () if self.tap or until else self.reports.values():
            counts = (report.rejected, *(link.rejected for link in report.links.values()))
            assert not any(each["malformed"] for each in counts), "our own packets are well formed"
        return self

    def wake(self, name, when=0.0):
        when = max(when, self.now + 1e-7)
        if self._timers[name] is None or when < self._timers[name]:
            self._timers[name] = when
            heapq.heappush(self._events, (when, next(self._order), name, None))

    def _carry(self, sender, burst):
        data, receiver = bytes(burst.data), burst.peer[0]
        assert burst.size <= self.config.max_datagram
        if self.tap:
            datagrams = (data[i : i + burst.size] for i in range(0, len(data), burst.size))
            data = b"".join(each for each in datagrams if self.tap(sender, receiver, each))
        if data:
            arrival = (memoryview(data), burst.size, self.addresses[sender])
            heapq.heappush(
                self._events, (self.now + HOP_SECONDS, next(self._order), receiver, arrival)
            )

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
