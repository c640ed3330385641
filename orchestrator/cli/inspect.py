"""`layercast inspect`."""

from typing import Any

from ...topologies import Constraints
from ...topologies.cuts import min_cuts
from ...topologies.model.conditions import Conditions, format_conditions
from ...topologies.model.in_units import in_units
from ...topologies.model.phases import describe_event
from ...topologies.units import format_duration
from ..options.declared import NETWORK_KEYS
from ..options.network import read_network, with_roles
from ..planning.bandwidth import bandwidths, in_mbit
from ..reports.wording import counted, layers_in_words
from . import flags
from .terminal import print_json, print_notes, print_table, say

_LINKS_SHOWN = 60


@flags.takes(NETWORK_KEYS)
def command(topology: flags.Network, *, json: flags.Json = False, **given: Any) -> None:
    """Say what was read from a topology."""
    draft = read_network(topology, given)
    nodes, links = len(draft.node_names()), len(draft.links)
    size = f"{draft.name}: {counted(nodes, 'node')}, {counted(links, 'link')}"
    facts = {"name": draft.name, "nodes": nodes, "links": links}
    if nodes and not links:
        notes = (*draft.notes, "with no link between two nodes, it cannot be planned or run")
        print_notes(notes)
        if json:
            print_json(facts | {"layers": None, "source": None, "receivers": {}, "notes": notes})
        else:
            say(size)
        return
    network = with_roles(draft, given)
    cuts = min_cuts(in_units(network), network.receivers)
    before = network.min_cuts_before_orientation or {}
    print_notes(network.notes)
    if json:
        receivers = {
            name: {"min_cut": cut, "min_cut_before_orientation": before.get(name)}
            for name, cut in cuts.items()
        }
        roles = {"layers": network.layers, "source": network.source, "receivers": receivers}
        roles |= {"layer_units": network.layer_units, "duplex": network.duplex}
        roles |= {"layer_rates": network.layer_rates}
        print_json({**facts, **roles, "notes": network.notes})
        return
    layers = layers_in_words(network.layer_units, network.duplex, network.layer_rates)
    say(f"{size}, {layers} from {network.source}")
    if flows := bandwidths(network):
        speeds = [(name, each.mbit_s and in_mbit(each.max_flow)) for name, each in flows.items()]
        print_table(("receiver", "max-flow"), speeds)
    elif before:
        both = [(name, before[name], cut) for name, cut in cuts.items()]
        print_table(("receiver", "before orientation", "min-cut"), both)
    else:
        print_table(("receiver", "min-cut"), cuts.items())
    shown = network.arcs[:_LINKS_SHOWN]
    rows = [(link.tail, link.head, _conditions(link.conditions), link.capacity) for link in shown]
    print_table(("from", "to", "conditions", "capacity"), rows, names=3)
    if len(network.arcs) > _LINKS_SHOWN:
        say(f"and {counted(len(network.arcs) - _LINKS_SHOWN, 'more link')}")
    if network.constraints:
        limits = [(name, _listed(each)) for name, each in network.constraints.items()]
        print_table(("node", "constraints"), limits, names=2)
    if network.events:
        events = sorted(network.events, key=lambda event: event.at)
        timeline = [(f"{event.at:g} s", describe_event(event, network)) for event in events]
        print_table(("at", "event"), timeline, names=2)


def _listed(constraints: Constraints) -> str:
    most, budget = constraints.max_layers, constraints.delay_budget
    parts = [] if most is None else [f"max_layers {most}"]
    if budget is not None:
        parts.append(f"delay_budget {format_duration(budget)}")
    if not constraints.decode:
        parts.append("decode false")
    return ", ".join(parts)


def _conditions(conditions: Conditions) -> str | None:
    parts = [f"{key} {value}" for key, value in format_conditions(conditions).items()]
    if conditions.trace:
        parts.append(f"trace {conditions.trace.path}")
    if conditions.back:
        parts.append(f"back ({_conditions(conditions.back)})")
    return ", ".join(parts) or None
