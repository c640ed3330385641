"""Random networks, of the kind that reproduces the pushback paper's figures."""

from random import Random

from .errors import TopologyError
from .model.layers import check_layers
from .model.links import Link
from .model.nodes import MAX_NODES
from .model.topology import Topology
from .units import plain_number


def random_topology(nodes: int, receivers: int, layers: int, seed: int | str) -> Topology:
    """Nodes s, n1, n2, ... in order, each with 1 to `layers` parents among the earlier ones.

    `nodes` counts the source. Receivers are drawn last, from all but the source, so one seed
    gives the same links for any number of them.
    """
    nodes, receivers, layers = map(plain_number, (nodes, receivers, layers))
    check_layers(layers)
    for key, count in (("nodes", nodes), ("receivers", receivers)):
        if type(count) is not int:
            raise TopologyError(f"{key} must be a whole number, not {count!r}")
    if not 2 <= nodes <= MAX_NODES:
        raise TopologyError(f"nodes must be from 2 to {MAX_NODES:,}, not {nodes}")
    if not 1 <= receivers < nodes:
        raise TopologyError(
            f"receivers must be from 1 to {nodes - 1} in a network of {nodes} nodes, "
            f"not {receivers}"
        )
    random = Random(str(seed))  # as a number, -1 would be the same seed as 1
    names = ["s", *(f"n{number}" for number in range(1, nodes))]
    links = [
        Link(names[parent], names[node])
        for node in range(1, nodes)
        for parent in sorted(random.sample(range(node), min(node, random.randint(1, layers))))
    ]
    chosen = sorted(random.sample(range(1, nodes), receivers))
    return Topology(
        layers=layers,
        source="s",
        receivers=[names[node] for node in chosen],
        links=links,
        name=f"random-{nodes}",
    )
