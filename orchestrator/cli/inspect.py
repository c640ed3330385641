"""`layercast inspect`."""

from ...topologies.cuts import min_cuts
from ...topologies.units import format_conditions
from . import options
from .terminal import counted, print_json, print_notes, print_table, say

_LINKS_SHOWN = 60


def inspect(
    topology: options.TopologyName,
    source: options.Source = None,
    receiver: options.Receiver = None,
    receivers: options.Receivers = None,
    layers: options.Layers = None,
    json: options.Json = False,
) -> None:
    """Say what was read from a topology."""
    network = options.load_topology(topology, source, receiver, receivers, layers)
    cuts = min_cuts(network, network.receivers)
    print_notes(network.notes)
    if json:
        print_json(
            {
                "name": network.name,
                "nodes": len(network.nodes),
                "links": len(network.links),
                "layers": network.layers,
                "source": network.source,
                "receivers": {name: {"min_cut": cut} for name, cut in cuts.items()},
                "notes": network.notes,
            }
        )
        return
    say(
        f"{network.name}: {counted(len(network.nodes), 'node')}, "
        f"{counted(len(network.links), 'link')}, {counted(network.layers, 'layer')} "
        f"from {network.source}"
    )
    print_table(("receiver", "min-cut"), cuts.items())
    rows = [
        (
            link.tail,
            link.head,
            ", ".join(f"{k} {v}" for k, v in format_conditions(link.conditions).items()) or None,
            link.capacity,
        )
        for link in network.links[:_LINKS_SHOWN]
    ]
    print_table(("from", "to", "conditions", "capacity"), rows, names=3)
    if len(network.links) > _LINKS_SHOWN:
        say(f"and {counted(len(network.links) - _LINKS_SHOWN, 'more link')}")
