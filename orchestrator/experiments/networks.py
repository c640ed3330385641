"""Where a trial's network comes from. It depends on the trial's seed, and never on the scheme."""

import json
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from os import PathLike
from typing import Any, NamedTuple

from ...topologies import Link, Topology, export, loading
from ...topologies.formats.draft import Draft
from ...topologies.generate import random_topology
from ...topologies.loading import Loadable, ReadOptions
from ...topologies.loading.link_traces import with_traces_read
from ...topologies.model.layers import parse_units
from ...topologies.model.rates import parse_rates
from ..errors import InputError
from ..options.declared import OPTIONS
from ..options.network import load_network, read_network, reading_options, with_roles
from ..records import to_json

_RESHAPING = {"duplex", "layer_units", "layer_rates"}


class Shape(NamedTuple):
    nodes: int
    receivers: int
    layers: int


PAPERS_SHAPE = Shape(25, 9, 3)  # its main case


@dataclass(frozen=True)
class Network:
    """Each trial draws a random network of this shape."""

    shape: Shape
    name: str | None = None
    reading: ReadOptions = field(default_factory=ReadOptions, hash=False)

    def of_trial(self, seed: int) -> Topology:
        drawn = random_topology(*self.shape, seed)
        return loading.reshaped(drawn, self.reading) if self.reading else drawn

    @cached_property
    def layer_units(self) -> tuple[int, ...]:
        return self.of_trial(1).layer_units

    @property
    def notes(self) -> tuple[str, ...]:
        if self.reading.get("duplex") and self.reading.get("directed") is not False:
            return ("random networks have one-way links, so --duplex needs --undirected too",)
        return ()


@dataclass(frozen=True, kw_only=True)
class Given(Network):
    """A network that is the same in every trial, with the roles that `run` would give it."""

    topology: Topology

    def of_trial(self, seed: int) -> Topology:
        return self.topology

    def identity(self) -> str:
        """A hash of all that the trials depend on, wherever it was read from."""
        written = export(self.topology, format="toml")
        parts = [written, _as_hashed(self.topology.links), to_json(self.topology.events)]
        return sha256(json.dumps(parts, default=repr).encode()).hexdigest()

    @property
    def notes(self) -> tuple[str, ...]:
        chosen = (note for note in self.topology.notes if not note.startswith("ignored"))
        return tuple(f"{self.name}: {note}" for note in chosen)


@dataclass(frozen=True, kw_only=True)
class Redrawn(Given):
    """Each trial draws its own receivers, and two-way links are oriented for them."""

    draft: Draft
    candidates: tuple[str, ...]

    def of_trial(self, seed: int) -> Topology:
        receivers = random.Random(seed).sample(self.candidates, self.shape.receivers)
        return loading.build(self.draft, self.topology.source, receivers, self.shape.layers)

    def identity(self) -> str:
        drawn = json.dumps([self.candidates, _as_hashed(self.draft.links)], default=repr)
        return sha256(f"{super().identity()}{drawn}".encode()).hexdigest()

    @property
    def notes(self) -> tuple[str, ...]:
        return (f"{self.name}: each trial draws receivers for the source {self.topology.source}",)


def network_for(given: "Loadable | Topology | None", options: Mapping[str, Any]) -> Network:
    """With nothing given, the networks are random. Options that are not a network's are ignored."""
    reading, count = reading_options(options), options.get("receivers")
    interpreting = (reading.keys() - _RESHAPING) | (options.keys() & {"source", "receiver"})
    if given is None:
        if idle := sorted(OPTIONS[key].flag for key in interpreting - {"directed"}):
            raise InputError(f"{idle[0]} interprets a network, so it needs --network")
        layers = options.get("layers") or _implied_layers(options)
        return Network(Shape(options["nodes"], options["receivers"], layers), reading=reading)
    if isinstance(given, Topology):
        if interpreting or count or options.get("layers"):
            raise InputError(f"{given.name} is already loaded; give its roles and options to load")
        topology = load_network(given, options)
        return Given(_shape(topology), given.name, topology=topology)
    draft = read_network(given, options)
    topology = loading.with_warnings(with_roles(draft, options))
    name = str(given) if isinstance(given, str | PathLike) else topology.name
    if count is None:
        return Given(_shape(topology), name, topology=topology)
    candidates = _candidates(draft, topology)
    if draft.folder is not None:  # once, or each trial would read the traces again
        draft = replace(draft, links=with_traces_read(draft.links, draft.folder))
    # A reader's own `line_of` cannot be sent to a worker, and no name must be taken for an id.
    draft = replace(draft, line_of=_no_line, identities={})
    return Redrawn(_shape(topology), name, topology=topology, draft=draft, candidates=candidates)


def _implied_layers(options: Mapping[str, Any]) -> int:
    if "layer_rates" in options:
        return len(parse_rates(options["layer_rates"], "--layer-rates"))
    return len(parse_units(options["layer_units"], "--layer-units"))


def _as_hashed(links: Sequence[Link]) -> Any:
    """Checkpoints hold a hash of this, so a field that is newer than they are is left out."""
    found = to_json(links)
    for link in found:
        conditions = link["conditions"]
        if conditions["back"] is None:
            del conditions["back"]
        if conditions["trace"]:
            del conditions["trace"]["notes"]
    return found


def _no_line(place: object) -> None:
    return None


def _shape(topology: Topology) -> Shape:
    return Shape(len(topology.nodes), len(topology.receivers), topology.layers)


def _candidates(draft: Draft, topology: Topology) -> tuple[str, ...]:
    """The nodes that the source reaches, that may decode, and that no event kills."""
    import networkx as nx

    graph = nx.DiGraph([(tail, head) for tail, head, room in draft.arcs() if room])
    barred = {event.node for event in draft.events if event.action == "kill"}
    barred |= {node for node, each in draft.constraints.items() if not each.decode}
    return tuple(sorted(nx.descendants(graph, topology.source) - barred | {*topology.receivers}))
