"""Writes Layercast's own topology file."""

from collections.abc import Sequence

from ..model import Topology, implied_nodes
from ..units import format_conditions


def to_toml(topology: Topology) -> str:
    """The text of a file that loads as an equal topology."""
    lines = [
        f"layers = {topology.layers}",
        f"source = {_literal(topology.source)}",
        _name_list("receivers", topology.receivers),
    ]
    if topology.nodes != implied_nodes(topology.source, topology.links):
        lines.append(_name_list("nodes", topology.nodes))
    placed = [node for node in topology.nodes if node in topology.positions]
    if placed and topology.geographic:
        lines.append("geographic = true")
    lines.append("links = [")
    for link in topology.links:
        values: dict[str, str | float] = {"from": link.tail, "to": link.head}
        if link.capacity != 1:
            values["capacity"] = link.capacity
        values |= format_conditions(link.conditions)
        pairs = ", ".join(f"{key} = {_literal(value)}" for key, value in values.items())
        lines.append(f"  {{ {pairs} }},")
    lines.append("]")
    if placed:
        lines.append("\n[positions]")
    for node in placed:
        x, y = topology.positions[node]
        lines.append(f"{_literal(node)} = [{float(x)}, {float(y)}]")
    return "\n".join([*lines, ""])


def _literal(value: str | float) -> str:
    if not isinstance(value, str):
        return str(value)
    # Names are printable, so nothing else needs an escape.
    return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _name_list(key: str, names: Sequence[str]) -> str:
    line = f"{key} = [{', '.join(map(_literal, names))}]"
    if len(line) <= 100:
        return line
    return "\n".join([f"{key} = [", *(f"  {_literal(name)}," for name in names), "]"])
