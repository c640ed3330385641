"""Reads JSON that lists nodes and links, and networkx's own graphs.

networkx, D3, topohub, NetJSON, vis.js, graphology, Cytoscape, MiniEdit and the JSON Graph Format
differ in where the two lists stand and in their words for a link's ends. Each is first brought to
networkx's shape. Whether numbers at a link's ends are ids or places in the list of nodes is then
settled once for the whole file.
"""

import json
import re
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..errors import TopologyError, quote
from .budget import MAX_NESTING, TABLE, Budget
from .graph import Attributes, Edge, Graph, folded, spellings, truth

if TYPE_CHECKING:
    import networkx

_TOKEN = re.compile(r'("(?>(?:[^"\\]++|\\.)*)"?)(\s*+:)?|[][{},]', re.DOTALL)
_LINKS = ("links", "edges")
_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("source", "destination"),
    ("source", "dest"),
    ("tail", "head"),
    ("node1", "node2"),
    ("u", "v"),
    ("source", "to"),
    ("from", "target"),
)


def read_node_link(text: str) -> Graph:
    top = _top(parse_json(text))
    keys = [key for key in _LINKS if key in top]
    if len(keys) != 1:
        raise TopologyError(
            'node-link JSON has one list called "links" or "edges", '
            "as networkx's node_link_data writes; other layouts are not read"
        )
    graph = Graph(directed=truth(top["directed"], "directed") if "directed" in top else None)
    graph.attributes = top | (_object(top["graph"], '"graph"') if top.get("graph") else {})
    written, has_ids = _add_nodes(graph, top)
    numbered = bytearray()  # for each tail and head, whether it is a JSON number
    for number, entry in enumerate(_drained(top, keys[0]), 1):
        what = f"link {number}"
        tail, head, link = _link(entry, what)
        edge = Edge(_id(tail, what, "source"), _id(head, what, "target"), link)
        if isinstance(link.get("directed"), bool):
            edge.directed = bool(link.pop("directed"))
        elif isinstance(link.get("undirected"), bool):
            edge.directed = not link.pop("undirected")
        graph.add_edge(edge)
        numbered.extend((type(tail) is int, type(head) is int))
    if not written:
        graph.add_implied_nodes()
    elif _are_places(graph, numbered, written, has_ids):
        ids = {str(place): node for place, node in enumerate(graph.nodes)}
        for index, edge in enumerate(graph.edges):
            edge.tail = ids[edge.tail] if numbered[2 * index] else edge.tail
            edge.head = ids[edge.head] if numbered[2 * index + 1] else edge.head
    return graph


def parse_json(text: str) -> object:
    _check_size(text)
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        reason = f"{error.msg[0].lower()}{error.msg[1:]} at column {error.colno}"
        raise TopologyError(f"not valid JSON: {reason}", line=error.lineno) from None
    except TopologyError:
        raise
    except ValueError:
        raise TopologyError("a number has too many digits") from None


def _check_size(text: str) -> None:
    """The json module builds the whole document, so it is measured first."""
    budget, depth = Budget(), 0
    for match in _TOKEN.finditer(text):
        if match[2]:
            budget.key(match[1])
        elif match[0] == ",":
            budget.spend(1)
        elif match[0] in "[{":
            budget.spend(TABLE)
            if (depth := depth + 1) > MAX_NESTING:
                line = text.count("\n", 0, match.start()) + 1
                raise TopologyError(
                    f"brackets are nested too deeply, past {MAX_NESTING} levels", line=line
                )
        elif match[0] in "]}":
            depth -= 1


def _top(document: object) -> Attributes:
    """The object that holds the lists."""
    if isinstance(document, list):
        is_cytoscape = any(_is_element(each) for each in document[:1])
        document = {"elements" if is_cytoscape else "links": document}
    top = _object(document, "the file")
    if isinstance(options := top.get("options"), dict):  # graphology's
        kind = options.get("type")
        if kind in ("directed", "undirected", "mixed"):
            top.setdefault("directed", kind != "undirected")
    if top.keys() & _LINKS:
        return top
    if "elements" in top:
        return top | _cytoscape(top.pop("elements"))
    if isinstance(graphs := top.get("graphs"), list) and graphs:
        if len(graphs) > 1:
            raise TopologyError("a second graph; keep one graph in a file")
        return _object(graphs[0], "the graph")
    return _object(top["graph"], '"graph"') if top.get("graph") else top


def _is_element(entry: object) -> bool:
    return isinstance(entry, dict) and "data" in entry and not _ends(entry)


def _cytoscape(elements: object) -> Attributes:
    """Its elements are in a list for each group or in one for both, with values under `data`."""
    groups: Attributes = (
        {"elements": elements} if isinstance(elements, list) else _object(elements, "elements")
    )
    lists: dict[str, list[Attributes]] = {"nodes": [], "edges": []}
    for group in ("nodes", "edges", "elements"):
        for number, entry in enumerate(_drained(groups, group), 1):
            what = f"entry {number} of {group}"
            element = _object(entry, what)
            values = _as_written(element.get("data"), f'the "data" of {what}')
            if isinstance(position := element.get("position"), dict):
                values = folded(position.items()) | values
            stated = element.get("group", group)
            is_link = stated == "edges" or (stated != "nodes" and _ends(values))
            lists["edges" if is_link else "nodes"].append(values)
    return dict(lists)


def _add_nodes(graph: Graph, top: Attributes) -> tuple[list[object], bool]:
    """Gives what identifies each node as it is written, and whether those are ids or only names."""
    if isinstance(by_id := top.get("nodes"), dict):
        for key, values in by_id.items():
            graph.add_node(key, _object(values, f"node {quote(key)}"))
        return list(by_id), True
    written: list[object] = []
    has_ids = False
    for number, entry in enumerate(_drained(top, "nodes"), 1):
        node = folded(entry.items()) if isinstance(entry, dict) else {"id": entry}
        if "id" not in node and "name" not in node:
            if isinstance(inner := node.get("data"), dict) and "id" in inner:
                node |= folded(inner.items())
            elif "key" in node:  # graphology's
                node |= _object(node.get("attributes", {}), f"node {number}") | {"id": node["key"]}
        has_ids = has_ids or "id" in node
        written.append(node.get("id", node.get("name", None if has_ids else number - 1)))
        graph.add_node(_id(written[-1], f"node {number}", "id"), node)
    return written, has_ids


def _ends(link: Attributes) -> tuple[str, str] | None:
    """The keys of the link's ends."""
    keys = spellings(link)
    return next(((keys[a], keys[b]) for a, b in _ENDS if a in keys and b in keys), None)


def _link(entry: object, what: str) -> tuple[object, object, Attributes]:
    if isinstance(entry, list) and len(entry) >= 2:
        tail, head, *rest = entry
        if len(rest) == 1 and isinstance(rest[0], dict):
            return tail, head, rest[0]
        return tail, head, {sys.intern(str(column)): each for column, each in enumerate(rest, 3)}
    link = _as_written(entry, what)
    if _is_element(link):
        link = _as_written(link.pop("data"), f'the "data" of {what}') | link
    if keys := _ends(link):
        return link.pop(keys[0]), link.pop(keys[1]), link
    lacking = next((head for tail, head in _ENDS if tail in spellings(link)), "source")
    raise TopologyError(f'{what} has no "{lacking}"')


def _are_places(graph: Graph, numbered: bytearray, written: list[object], has_ids: bool) -> bool:
    """Whether numbers at the links' ends count along the list of nodes, as in D3."""
    ends = (end for edge in graph.edges for end in (edge.tail, edge.head))
    numbers = {end for end, is_number in zip(ends, numbered, strict=True) if is_number}
    ids = list(graph.nodes)
    if not all(0 <= int(end) < len(ids) for end in numbers):
        return False
    if all(ids[int(end)] == end for end in numbers):
        return False  # either way it is the same network
    if has_ids:  # networkx 1 wrote ids, and places too
        return not any(node.lstrip("-").isdecimal() for node in ids)
    if not numbers <= graph.nodes.keys():
        return True
    are_places = all(isinstance(name, str) for name in written)
    graph.notes.append(
        "the links' ends could be names or places in the list of nodes, and are read as "
        f'{"places" if are_places else "names"}; give each node an "id" to settle it'
    )
    return are_places


def from_networkx(network: "networkx.Graph[Any]") -> Graph:
    graph = Graph(directed=network.is_directed(), attributes=folded(network.graph.items()))
    for node, attributes in network.nodes(data=True):
        graph.add_node(str(node), folded(attributes.items()))
    for tail, head, attributes in network.edges(data=True):
        values = {str(key): value for key, value in attributes.items()}
        graph.add_edge(Edge(str(tail), str(head), values))
    return graph


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, value in pairs:
        if key in found:
            raise TopologyError(f"{quote(key)} is given twice in one object")
        found[key] = value
    return found


def _as_written(value: object, what: str) -> Attributes:
    if not isinstance(value, dict):
        raise TopologyError(f"not node-link JSON: {what} must be an object in braces")
    return value


def _object(value: object, what: str) -> Attributes:
    return folded(_as_written(value, what).items())


def _drained(holder: Attributes, key: str) -> Iterator[object]:
    """A list's entries, each let go once it is read, so that the network is not held twice."""
    entries = holder.get(key, [])
    if not isinstance(entries, list):
        raise TopologyError(f'not node-link JSON: "{key}" must be a list')
    entries.reverse()
    while entries:
        yield entries.pop()


def _id(value: object, what: str, key: str) -> str:
    if isinstance(value, dict):  # D3 puts the node itself in place of its id
        value = value.get("id", value.get("name"))
    if value is None:
        raise TopologyError(f'{what} has no "{key}"')
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return sys.intern(str(tuple(value) if isinstance(value, list) else value))
