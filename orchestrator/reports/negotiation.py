"""The steps of the page's animation, told from the stored requests and codes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from ...topologies import Topology
from .drawing.network import Edge, Network, Node
from .wording import counted


@dataclass(frozen=True)
class Step:
    stage: Literal["survey", "request", "code"]
    title: str
    nodes: Sequence[int]  # those that act, by their place in the topology
    lines: Sequence[str]


def steps_of(network: Network, scheme: str, is_own: bool) -> list[Step]:
    nodes, order = network.nodes, network.topology.order()
    numbers = {name: number for number, name in enumerate(nodes)}
    out: defaultdict[str, list[Edge]] = defaultdict(list)
    parents, children = defaultdict(list), defaultdict(list)
    for edge in network.edges:
        out[edge.tail].append(edge)
        if edge.carries or (edge.capacity and not network.topology.duplex):
            parents[edge.head].append(edge.tail)
            children[edge.tail].append(edge.head)
    asking = [name for name in reversed(order) if nodes[name].request is not None]
    steps = [Step("survey", "Min-cuts", (), _opening(network.topology, scheme, bool(asking)))]
    waves = _waves(asking, children)
    for count, wave in enumerate(waves, 1):
        lines = [_asks(nodes[name], [nodes[child] for child in children[name]]) for name in wave]
        if is_own or network.topology.duplex:  # whose reasons the result does not hold
            lines = [f"{name} requests {nodes[name].request} under {scheme}." for name in wave]
        title = f"Pushback, wave {count} of {len(waves)}"
        steps.append(Step("request", title, [numbers[name] for name in wave], lines))
    busy = [n for n in order if nodes[n].role != "relay" or any(e.carries for e in out[n])]
    waves = _waves(busy, parents)
    for count, wave in enumerate(waves, 1):
        lines = [_sends(nodes[name], out[name], nodes) for name in wave]
        title = f"Code assignment, wave {count} of {len(waves)}"
        steps.append(Step("code", title, [numbers[name] for name in wave], lines))
    return steps


def _opening(topology: Topology, scheme: str, negotiates: bool) -> list[str]:
    lines = ["A node's min-cut from the source is the most layers that it could decode."]
    if topology.layer_rates:
        lines = [
            "The layers have rates, so a min-cut here is the layers that a node's paths carry."
        ]
    elif max(units := topology.layer_units) > 1:
        taken = ", ".join(map(str, units))
        lines = [f"The layers take {taken} units. A node could decode those that fit its min-cut."]
    if topology.duplex:
        lines.append(
            "Links carry both ways. A relay's request is the highest on any of its routes."
        )
    if not negotiates:
        return [*lines, f"Under {scheme} the nodes make no requests: each is handed its code."]
    lines.append("Requests travel up first. A request q means: mix no layer above q for me.")
    if scheme == "complaint":
        lines.append("These steps show what was agreed in the end, after the complaints.")
    return lines


def _waves(order: Iterable[str], waits_for: Mapping[str, list[str]]) -> list[list[str]]:
    wave_of: dict[str, int] = {}
    waves: defaultdict[int, list[str]] = defaultdict(list)
    for name in order:
        wave_of[name] = max((wave_of.get(other, -1) + 1 for other in waits_for[name]), default=0)
        waves[wave_of[name]].append(name)
    return list(waves.values())


def _asks(node: Node, children: Sequence[Node]) -> str:
    least = min((child.request for child in children if child.request), default=0)
    if node.role == "receiver":
        why = f"it is a receiver with a min-cut of {node.min_cut}"
    elif not least:
        why = "no child asks it for anything"
    elif node.request == least:
        why = "that is the least that a child asks for"
    else:
        why = f"its min-cut is {node.min_cut}, and the least that a child asks for is {least}"
    return f"{node.name} requests {node.request}: {why}."


def _sends(node: Node, edges: Sequence[Edge], nodes: Mapping[str, Node]) -> str:
    deeds = []
    if node.layers is not None:
        short = f" of the {node.possible} that its min-cut allows" if node.is_short else ""
        deeds.append(f"gets {counted(node.layers, 'layer')}{short}")
    if node.decodes:
        deeds.append("decodes in order to re-encode")
    sent = []
    for edge in edges:
        if edge.carries:
            asked = nodes[edge.head].request or 0
            unmet = f" (which asked for {asked})" if asked > edge.height else ""
            noun = "layer" if edge.label.isdigit() else "layers"
            sent.append(f"{noun} {edge.label} to {edge.head}{unmet}")
    if sent:
        deeds.append(f"sends {'; '.join(sent)}")
    return f"{node.name} {', and '.join(deeds) or 'sends nothing'}."
