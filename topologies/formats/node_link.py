"""Reads node-link JSON, as networkx, D3 and topohub write it, and networkx's own graphs."""

import json
from typing import TYPE_CHECKING, Any

from ..errors import TopologyError, quote
from .graph import Attributes, Edge, Graph, folded, truth

if TYPE_CHECKING:
    import networkx


def read_node_link(text: str) -> Graph:
    try:
        document = json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        reason = f"{error.msg[0].lower()}{error.msg[1:]} at column {error.colno}"
        raise TopologyError(f"not valid JSON: {reason}", line=error.lineno) from None
    except RecursionError:
        raise TopologyError("not valid JSON: brackets are nested too deeply") from None
    except TopologyError:
        raise
    except ValueError:
        raise TopologyError("a number has too many digits") from None
    top = _object(document, "the file")
    keys = [key for key in ("links", "edges") if key in top]
    if len(keys) != 1:
        raise TopologyError('node-link JSON has one list called "links" or "edges"')
    graph = Graph(directed=truth(top["directed"], "directed") if "directed" in top else None)
    graph.attributes = top | (_object(top["graph"], '"graph"') if top.get("graph") else {})
    ids: list[str] = []
    has_ids = False
    for number, entry in enumerate(_list(top, "nodes"), 1):
        node = folded(entry.items()) if isinstance(entry, dict) else {"id": entry}
        has_ids = has_ids or "id" in node
        written = node.get("id", node.get("name", None if has_ids else number - 1))
        ids.append(_id(written, f"node {number}", "id"))
        graph.add_node(ids[-1], node)
    for number, entry in enumerate(_list(top, keys[0]), 1):
        what = f"link {number}"
        if isinstance(entry, list) and len(entry) == 2:
            entry = {"source": entry[0], "target": entry[1]}
        link = _object(entry, what)
        ends = []
        for key, other in (("source", "from"), ("target", "to")):
            end = link.pop(key if key in link else other, None)
            # With no ids, D3 refers to nodes by their place in the list.
            by_place = not has_ids and type(end) is int and 0 <= end < len(ids)
            ends.append(ids[int(str(end))] if by_place else _id(end, what, key))
        graph.add_edge(Edge(ends[0], ends[1], link))
    if not ids:
        graph.add_implied_nodes()
    return graph


def from_networkx(network: "networkx.Graph[Any]") -> Graph:
    graph = Graph(directed=network.is_directed(), attributes=folded(network.graph.items()))
    for node, attributes in network.nodes(data=True):
        graph.add_node(str(node), folded(attributes.items()))
    for tail, head, attributes in network.edges(data=True):
        graph.add_edge(Edge(str(tail), str(head), folded(attributes.items())))
    return graph


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, value in pairs:
        if key in found:
            raise TopologyError(f"{quote(key)} is given twice in one object")
        found[key] = value
    return found


def _object(value: object, what: str) -> Attributes:
    if not isinstance(value, dict):
        raise TopologyError(f"not node-link JSON: {what} must be an object in braces")
    return folded(value.items())


def _list(top: Attributes, key: str) -> list[object]:
    value = top.get(key, [])
    if not isinstance(value, list):
        raise TopologyError(f'not node-link JSON: "{key}" must be a list')
    return value


def _id(value: object, what: str, key: str) -> str:
    if isinstance(value, dict):  # D3 puts the node itself in place of its id
        value = value.get("id")
    if value is None:
        raise TopologyError(f'{what} has no "{key}"')
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(tuple(value) if isinstance(value, list) else value)
