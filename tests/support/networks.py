"""Topologies for tests."""

import json
from dataclasses import replace
from pathlib import Path

from hypothesis import strategies as st

from layercast.topologies import Link, Topology
from layercast.topologies.model.conditions import parse_conditions
from layercast.topologies.model.links import reachable

DATA = Path(__file__).parent.parent / "data"

# Generated networks, with answers computed by a separate model over a very large field.
CASES = [json.loads(line) for line in (DATA / "pushback-cases.jsonl").read_text().splitlines()]


def of_case(case):
    links = [Link(tail, head) for tail, head in case["links"]]
    return Topology(
        layers=case["layers"], source=case["source"], receivers=case["receivers"], links=links
    )


def sketch(layers, receivers, links, **conditions):
    """`sketch(2, "r", "s-a s-r*2 a-r")`: the source is s, and *2 is a capacity."""
    parsed = []
    for word in links.split():
        ends, _, capacity = word.partition("*")
        parsed.append(Link(*ends.split("-"), int(capacity or 1)))
    topology = Topology(layers=layers, source="s", receivers=receivers.split(), links=parsed)
    return impaired(topology, **conditions)


def chain(hops):
    names = ["s", *(f"n{n}" for n in range(hops - 1)), "r"]
    return sketch(1, "r", " ".join(map("{}-{}".format, names, names[1:])))


def impaired(topology, **conditions):
    return topology.with_conditions(parse_conditions(conditions))


EVERY_IMPAIRMENT = {
    "loss": "10%",
    "burst": 3,
    "delay": "5ms",
    "jitter": "3ms",
    "reorder": "5%",
    "duplicate": "5%",
    "corrupt": "3%",
    "rate": "20Mbit",
    "queue": 8,
}


@st.composite
def topologies(draw, most_nodes=10, most_layers=5):
    """Any small acyclic network: parallel links, capacities, and nodes that nothing reaches."""
    count = draw(st.integers(2, most_nodes))
    links = [Link("n0", "n1", draw(st.integers(1, 3)))]
    for head in range(2, count):
        parents = draw(st.lists(st.tuples(st.integers(0, head - 1), st.integers(1, 2)), max_size=4))
        links += [Link(f"n{tail}", f"n{head}", capacity) for tail, capacity in parents]
    layers = draw(st.integers(1, most_layers))
    topology = Topology(layers=layers, source="n0", receivers=["n1"], links=links)
    reached = sorted(reachable(topology.source, topology.links) - {"n0"})
    return replace(
        topology, receivers=draw(st.lists(st.sampled_from(reached), min_size=1, unique=True))
    )


def planned(result):
    return {name: receiver.planned for name, receiver in result.receivers.items()}


def rated(layer_rates, receivers, links, events=()):
    """`rated("1Mbit", "r", "s-a:1.5 a-r")`: links of 5 ms, with any rate in Mbit/s."""
    parsed = []
    for word in links.split():
        ends, _, rate = word.partition(":")
        conditions = parse_conditions({"delay": "5ms", "rate": (rate and f"{rate}Mbit") or None})
        parsed.append(Link(*ends.split("-"), 1, conditions))
    return Topology(
        layers=layer_rates.count(",") + 1,
        layer_rates=layer_rates,
        source="s",
        receivers=receivers.split(),
        links=parsed,
        events=events,
    )
