"""Topologies for tests."""

import json
from pathlib import Path

from layercast.topologies import Link, Topology
from layercast.topologies.units import parse_conditions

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
