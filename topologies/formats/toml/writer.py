"""Writes Layercast's own topology file."""

from collections.abc import Mapping, Sequence

from ...model.conditions import Conditions, format_conditions
from ...model.events import Event
from ...model.links import Link, implied_nodes
from ...model.nodes import Constraints
from ...model.topology import Topology
from ...units import format_duration, format_rate

_Value = str | float | Mapping[str, "_Value"]


def to_toml(topology: Topology) -> str:
    """The text of a file that loads as an equal topology."""
    lines = [
        f"layers = {topology.layers}",
        f"source = {_literal(topology.source)}",
        _name_list("receivers", topology.receivers),
    ]
    if topology.layer_rates:
        rates = ", ".join(_literal(format_rate(rate)) for rate in topology.layer_rates)
        lines.insert(1, f"layer_rates = [{rates}]")
    elif set(topology.layer_units) != {1}:
        lines.insert(1, f"layer_units = {list(topology.layer_units)}")
    two_way = topology.two_way if topology.duplex else frozenset()
    lines += ["undirected = true"] * bool(two_way) + ["duplex = true"] * topology.duplex
    if topology.nodes != implied_nodes(topology.source, topology.links):
        lines.append(_name_list("nodes", topology.nodes))
    placed = [node for node in topology.nodes if node in topology.positions]
    if placed and topology.geographic:
        lines.append("geographic = true")
    lines.append("links = [")
    for index, link in enumerate(topology.links):
        values: dict[str, _Value] = {"from": link.tail, "to": link.head}
        if link.capacity != 1:
            values["capacity"] = link.capacity
        values |= _conditions(link.conditions)
        if two_way and index not in two_way:
            values["undirected"] = False
        lines.append(f"  {_table(values)},")
    lines.append("]")
    if topology.events:
        lines += ["events = [", *(f"  {_event(e, topology.links)}," for e in topology.events), "]"]
    if topology.constraints:
        lines.append("\n[constraints]")
    for node, constraints in topology.constraints.items():
        lines.append(f"{_literal(node)} = {_constraints(constraints)}")
    if placed:
        lines.append("\n[positions]")
    for node in placed:
        x, y = topology.positions[node]
        lines.append(f"{_literal(node)} = [{float(x)}, {float(y)}]")
    return "\n".join([*lines, ""])


def _conditions(conditions: Conditions) -> dict[str, _Value]:
    values: dict[str, _Value] = {**format_conditions(conditions)}
    if conditions.trace:
        values["trace"] = conditions.trace.path
    if conditions.back:
        values["back"] = _conditions(conditions.back)
    return values


def _event(event: Event, links: Sequence[Link]) -> str:
    values: dict[str, str | float | None] = {
        "at": format_duration(event.at),
        "action": event.action,
        "node": event.node,
    }
    if event.link is not None:
        ends = links[event.link].tail, links[event.link].head
        values["from"], values["to"] = ends
        if sum({link.tail, link.head} == set(ends) for link in links) > 1:
            values["link"] = event.link + 1
    values["capacity"] = event.capacity
    values |= format_conditions(Conditions(**event.conditions()))
    return _table(values)


def _constraints(constraints: Constraints) -> str:
    budget = constraints.delay_budget
    return _table(
        {
            "max_layers": constraints.max_layers,
            "decode": None if constraints.decode else False,
            "delay_budget": None if budget is None else format_duration(budget),
        }
    )


def _table(values: Mapping[str, _Value | None]) -> str:
    pairs = [f"{key} = {_literal(value)}" for key, value in values.items() if value is not None]
    return f"{{ {', '.join(pairs)} }}" if pairs else "{}"


def _literal(value: _Value) -> str:
    if isinstance(value, Mapping):
        return _table(value)
    if not isinstance(value, str):
        return str(value).lower()
    # Names are printable, so nothing else needs an escape.
    return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _name_list(key: str, names: Sequence[str]) -> str:
    line = f"{key} = [{', '.join(map(_literal, names))}]"
    if len(line) <= 100:
        return line
    return "\n".join([f"{key} = [", *(f"  {_literal(name)}," for name in names), "]"])
