"""Reads and writes Graphviz DOT, by the grammar at graphviz.org/doc/info/lang.html.

pydot takes over two milliseconds a link, which is too slow for the limits that we state.
"""

import re
from collections.abc import Iterator
from itertools import pairwise, product

from ..errors import TopologyError, quote
from ..model.links import MAX_LINKS
from ..model.topology import Topology
from .graph import MAX_NESTING, Attributes, Edge, Graph, as_graph, too_deep

_TOKEN = re.compile(
    r"""(?:\s++|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)*+ (?:
        "(?P<quoted>(?:[^"\\]++|\\.)*+)"
      | (?P<mark>--|->|[][{}=;,:+<])
      | (?P<word>-?(?:\.\d++|\d++(?:\.\d*+)?)(?![\w.]) | (?!\d)\w++)
      | (?P<stray>\S[^\s;,\]]{0,60})
      | (?P<end>\Z)
    )""",
    re.VERBOSE | re.DOTALL,
)
_ANGLE = re.compile("[<>]")
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ESCAPED = {'"': '"', "\\": "\\", "\n": "", "n": "\n", "l": "\n", "r": "\n"}
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_NAMES = ("word", "quoted", "html")


def read_dot(text: str) -> Graph:
    return _Parser(text).graph


def _tokens(text: str) -> Iterator[tuple[str, str, int]]:
    """Kind, text and line. A mark or a keyword is its own kind."""
    position, line, counted = 0, 1, 0
    while match := _TOKEN.match(text, position):
        kind = match.lastgroup or "end"
        value, start, position = match[kind], match.start(kind), match.end()
        line, counted = line + text.count("\n", counted, start), start
        if kind == "stray":
            reason = f"{quote(value)} must stand in plain double quotes, opened and closed"
            raise TopologyError(f"not valid DOT: {reason}", line=line)
        if kind == "quoted":
            value = _ESCAPE.sub(lambda escape: _ESCAPED.get(escape[1], escape[0]), value)
        elif value == "<":
            depth = 1
            while depth:
                if not (angle := _ANGLE.search(text, position)):
                    raise TopologyError('not valid DOT: a "<" is never closed', line=line)
                depth, position = depth + (1 if angle[0] == "<" else -1), angle.end()
            kind, value = "html", text[start + 1 : position - 1]
        elif kind == "mark" or value.lower() in _KEYWORDS:
            kind = value.lower()
        yield kind, value, line


class _Parser:
    def __init__(self, text: str) -> None:
        self.graph = Graph()
        self._tokens = _tokens(text)
        self._kind, self._value, self._line = next(self._tokens)
        self._subgraphs: dict[str, dict[str, None]] = {}
        self._merged: dict[tuple[str, str], Edge] = {}
        self._written = self._ports = 0
        self._strict = self._accept("strict")
        self.graph.directed = self._accept("digraph")
        if not self.graph.directed:
            self._expect("graph", '"graph" or "digraph"')
        if self._kind in _NAMES:
            self._name()
        self._block(self.graph.attributes, {}, {}, 1)
        self._accept(";")
        self._expect("end", "the end of the file, after its one graph")
        self.graph.attributes["layers"] = self.graph.attributes.get("layer_count")
        for attributes in self.graph.nodes.values():
            # Such a label is a drawing, or stands for the id.
            shape, label = str(attributes.get("shape")), str(attributes.get("label"))
            if "record" in shape.lower() or "\\N" in label:
                attributes.pop("label", None)
        for edge in self.graph.edges:
            arrow = str(edge.attributes.get("dir", "")).lower()
            if arrow == "back":
                edge.tail, edge.head = edge.head, edge.tail
            if arrow:
                edge.directed = arrow in ("forward", "back")
        if self._ports:
            self.graph.notes.append(f"dropped the ports of {self._ports:,} link ends")
        if repeats := self._written - len(self.graph.edges):
            self.graph.notes.append(f"the graph is strict, so repeated links merged: {repeats:,}")

    def _accept(self, kind: str) -> bool:
        if self._kind != kind:
            return False
        self._kind, self._value, self._line = next(self._tokens)
        return True

    def _expect(self, kind: str, what: str = "") -> None:
        if not self._accept(kind):
            found = "the end of the file" if self._kind == "end" else quote(self._value)
            reason = f"expected {what or quote(kind)}, not {found}"
            raise TopologyError(f"not valid DOT: {reason}", line=self._line)

    def _name(self) -> str:
        parts = [self._value]
        self._expect(self._kind if self._kind in _NAMES else "word", "a name or a value")
        while self._accept("+"):
            parts.append(self._value)
            self._expect("quoted", "text in quotes")
        return "".join(parts)

    def _attributes(self) -> Attributes:
        found: Attributes = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._name().lower()
                self._expect("=", f'"=" after {quote(key)} (quote a value with a comma or space)')
                is_markup, value = self._kind == "html", self._name()
                found[key] = "" if is_markup else value
                _ = self._accept(",") or self._accept(";")
        return found

    def _block(
        self, own: Attributes, node: Attributes, edge: Attributes, depth: int
    ) -> dict[str, None]:
        """Read statements in braces, and give the nodes that they name."""
        if depth > MAX_NESTING:
            raise too_deep(self._line)
        self._expect("{")
        scopes = {"graph": own, "node": dict(node), "edge": dict(edge)}
        members: dict[str, None] = {}
        while not self._accept("}"):
            if (kind := self._kind) in scopes:
                self._accept(kind)
                scopes[kind].update(self._attributes())
                self._check_size(scopes[kind] if kind != "graph" else {})
            elif not self._accept(";"):
                self._statement(scopes, members, depth)
        return members

    def _check_size(self, shared: Attributes) -> None:
        # These are copied to each node or link, so their number is bounded.
        if len(shared) > MAX_NESTING:
            raise TopologyError(f"more than {MAX_NESTING} attributes at once", line=self._line)

    def _statement(
        self, scopes: dict[str, Attributes], members: dict[str, None], depth: int
    ) -> None:
        line, first = self._line, None
        if self._kind not in ("subgraph", "{"):
            first = self._name()
            if self._accept("="):
                scopes["graph"][first.lower()] = self._name()
                return
        ends = [self._end(first, scopes, depth)]
        while self._kind in ("--", "->"):
            self._expect("->" if self.graph.directed else "--")
            ends.append(self._end(None, scopes, depth))
        attributes = self._attributes()
        self._check_size(attributes)
        for end in ends:
            members.update(end)
        for name in ends[0] if len(ends) == 1 and first is not None else ():
            self.graph.nodes[name].update(attributes)
        for tails, heads in pairwise(ends):
            self._written += len(tails) * len(heads)
            if self._written > MAX_LINKS:
                raise TopologyError(f"more links than the limit of {MAX_LINKS:,}", line=line)
            for tail, head in product(tails, heads):
                edge = Edge(tail, head, scopes["edge"] | attributes, line)
                pair = (tail, head) if self.graph.directed or tail < head else (head, tail)
                if self._strict and self._merged.setdefault(pair, edge) is not edge:
                    self._merged[pair].attributes.update(attributes)
                else:
                    self.graph.add_edge(edge)

    def _end(self, name: str | None, scopes: dict[str, Attributes], depth: int) -> dict[str, None]:
        """The nodes at one end of a link: a list of names, or a subgraph's."""
        if name is None and self._kind in ("subgraph", "{"):
            members: dict[str, None] = {}
            if self._accept("subgraph") and self._kind in _NAMES:
                members = self._subgraphs.setdefault(self._name(), {})
            if self._kind == "{" or not members:
                members.update(self._block({}, scopes["node"], scopes["edge"], depth + 1))
            return members
        names: dict[str, None] = {}
        while not names or self._accept(","):
            node = self._name() if names or name is None else name
            names[node] = None
            if node not in self.graph.nodes:
                self.graph.add_node(node, dict(scopes["node"]), self._line)
            self._ports += self._kind == ":"
            while self._accept(":"):
                self._name()
        return names


def to_dot(topology: Topology) -> str:
    graph = as_graph(topology)
    lines = [f"digraph {_quoted(topology.name)} {{", f"  graph{_listed(graph.attributes)};"]
    lines += [f"  {_quoted(node)}{_listed(values)};" for node, values in graph.nodes.items()]
    lines += [
        f"  {_quoted(edge.tail)} -> {_quoted(edge.head)}{_listed(edge.attributes)};"
        for edge in graph.edges
    ]
    return "\n".join([*lines, "}", ""])


def _quoted(value: object) -> str:
    return '"' + str(value).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _listed(attributes: Attributes) -> str:
    # To Graphviz, `layers` means the layers of a drawing.
    keys = {"layers": "layer_count"}
    pairs = ", ".join(f"{keys.get(key, key)}={_quoted(value)}" for key, value in attributes.items())
    return f" [{pairs}]" if pairs else ""
