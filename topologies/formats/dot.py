"""Reads and writes Graphviz DOT, by the grammar at graphviz.org/doc/info/lang.html.

The grammar leaves much unsaid, and there Graphviz itself is followed:

- A subgraph's name is local to its parent. Opened again, it still has its nodes and the defaults
  that it set, over those that its parent has by then.
- A node or link takes the defaults that hold where it is first named.
- A link is named again by the same ends and `key`, or in a strict graph by the same ends.
- A statement's links are made at its end, from the nodes that its subgraphs have by then.
"""

import re
import sys
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product

from ..errors import TopologyError, quote
from ..model.links import MAX_LINKS
from ..model.topology import Topology
from .budget import MAX_NESTING, TABLE, Budget, too_deep
from .graph import Attributes, Edge, Graph, as_graph, folded, spellings

# To Graphviz all beyond ASCII is a letter. But unseen marks would make two nodes of one, and the
# quotes, dashes and arrows of a word processor would turn a link into three nodes.
_LETTER = r"[^\s\x00-/:-@\[-^`{-\x7f\u200b\u2060\ufeff]"
_TYPESET = r"[\u2010-\u2015\u2018-\u201f\u2190-\u21ff\u2212\u27f5-\u27ff]"
_TOKEN = re.compile(
    rf"""(?>(?:\s++|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)*) (?:
        "(?P<quoted>(?>(?:[^"\\]++|\\.)*))"
      | (?P<mark>--|->|[][{{}}=;,:+<])
      | (?P<word>-?(?:\.[0-9]++|[0-9]++(?:\.[0-9]*+)?)(?!{_LETTER}|\.)
          | (?![0-9]|{_TYPESET}){_LETTER}++)
      | (?P<stray>\S[^\s;,\]]{{0,60}})
      | (?P<end>\Z)
    )""",
    re.VERBOSE | re.DOTALL,
)
_ANGLE = re.compile("[<>]")
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ESCAPED = {'"': '"', "\\": "\\", "\n": "", "n": "\n", "l": "\n", "r": "\n"}
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_NAMES = ("word", "quoted", "html")
_ARROWS = {  # at the tail and at the head, by `dir`
    "forward": (False, True),
    "back": (True, False),
    "both": (True, True),
    "none": (False, False),
}


def read_dot(text: str) -> Graph:
    return _Parser(text).graph


def _tokens(text: str, budget: Budget) -> Iterator[tuple[str, str, int]]:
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
            budget.spend(value.count("\\"), line)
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


@dataclass(slots=True)
class _Subgraph:
    """What lasts from one opening of a subgraph to the next."""

    members: dict[str, None] = field(default_factory=dict)
    node: Attributes = field(default_factory=dict)  # the defaults that it set itself
    edge: Attributes = field(default_factory=dict)
    children: dict[str, "_Subgraph"] = field(default_factory=dict)


@dataclass(slots=True)
class _Scope:
    """An open subgraph, and the defaults that hold in it."""

    subgraph: _Subgraph
    node: Attributes
    edge: Attributes


class _Parser:
    def __init__(self, text: str) -> None:
        self.graph = Graph()
        self._budget = Budget()
        self._tokens = _tokens(text, self._budget)
        self._kind, self._value, self._line = next(self._tokens)
        self._scopes = [_Scope(_Subgraph(), {}, {})]
        self._named: dict[tuple[object, ...], Edge] = {}  # by ends and key, or by ends if strict
        self._written = self._ports = 0
        self._strict = self._accept("strict")
        self.graph.directed = self._accept("digraph")
        if not self.graph.directed:
            self._expect("graph", '"graph" or "digraph"')
        if self._kind in _NAMES:
            self._name()
        self._block()
        self._accept(";")
        self._expect("end", "the end of the file, after its one graph")
        self.graph.attributes["layers"] = self.graph.attributes.get("layer_count")
        for attributes in self.graph.nodes.values():
            # Such a label is a drawing, or stands for the id.
            shape, label = str(attributes.get("shape")), str(attributes.get("label"))
            if "record" in shape.lower() or "\\N" in label:
                attributes.pop("label", None)
        for edge in self.graph.edges:
            edge.attributes.pop("key", None)
            key = spellings(edge.attributes).get("dir")
            if key and (arrows := _ARROWS.get(str(edge.attributes[key]).lower())):
                del edge.attributes[key]
                edge.follow_arrows(*arrows)
        if self._ports:
            self.graph.notes.append(f"dropped the ports of {self._ports:,} link ends")
        if repeats := self._written - len(self.graph.edges):
            cause = "the graph is strict" if self._strict else "they have the same key"
            self.graph.notes.append(f"{cause}, so repeated links merged: {repeats:,}")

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
            self._budget.spend(1, self._line)
            parts.append(self._value)
            self._expect("quoted", "text in quotes")
        return "".join(parts)

    def _attributes(self) -> Attributes:
        found: Attributes = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._budget.key(self._name(), self._line)
                self._expect("=", f'"=" after {quote(key)} (quote a value with a comma or space)')
                is_markup, value = self._kind == "html", self._name()
                found[key] = "" if is_markup and key.lower() == "label" else value
                _ = self._accept(",") or self._accept(";")
        return found

    def _update(self, attributes: Attributes, given: Attributes) -> None:
        before = len(attributes)
        attributes.update(given)
        self._budget.spend(len(attributes) - before, self._line)

    def _block(self) -> None:
        self._expect("{")
        scope = self._scopes[-1]
        while not self._accept("}"):
            if self._accept("graph"):
                self._describe(self._attributes())
            elif self._accept("node"):
                self._set_defaults(
                    scope.subgraph.node, scope.node, folded(self._attributes().items())
                )
            elif self._accept("edge"):
                self._set_defaults(scope.subgraph.edge, scope.edge, self._attributes())
            elif not self._accept(";"):
                self._statement()

    def _describe(self, given: Attributes) -> None:
        if len(self._scopes) == 1:  # a subgraph's own attributes say only how to draw it
            self._update(self.graph.attributes, folded(given.items()))

    def _set_defaults(self, own: Attributes, holding: Attributes, given: Attributes) -> None:
        self._update(own, given)
        holding.update(given)
        if len(holding) > MAX_NESTING:  # each subgraph copies them
            raise TopologyError(f"more than {MAX_NESTING} defaults", line=self._line)

    def _statement(self) -> None:
        line, first = self._line, None
        if self._kind not in ("subgraph", "{"):
            first = self._name()
            if self._accept("="):
                self._describe({self._budget.key(first, line): self._name()})
                return
        ends = [self._end(first)]
        while self._kind in ("--", "->"):
            if len(ends) > MAX_LINKS:
                raise _too_many_links(line)
            self._expect("->" if self.graph.directed else "--")
            ends.append(self._end(None))
        attributes = self._attributes()
        for name in ends[0] if len(ends) == 1 and first is not None else ():
            self._update(self.graph.nodes[name], folded(attributes.items()))
        for tails, heads in pairwise(ends):
            self._written += len(tails) * len(heads)
            if self._written > MAX_LINKS:
                raise _too_many_links(line)
            for tail, head in product(tails, heads) if tails and heads else ():
                self._link(tail, head, attributes, line)

    def _link(self, tail: str, head: str, given: Attributes, line: int) -> None:
        edge = Edge(tail, head, {}, line)
        if self._strict or "key" in given:
            pair = (tail, head) if self.graph.directed or tail < head else (head, tail)
            earlier = self._named.setdefault(pair if self._strict else (*pair, given["key"]), edge)
            if earlier is not edge:
                self._update(earlier.attributes, given)
                return
        edge.attributes = self._scopes[-1].edge | given
        self._budget.spend(TABLE + len(edge.attributes), line)
        self.graph.add_edge(edge)

    def _end(self, name: str | None) -> Collection[str]:
        """The nodes at one end of a link: a list of names, or a subgraph's."""
        if name is None and self._kind in ("subgraph", "{"):
            return self._subgraph().members
        names = [self._node(self._name() if name is None else name)]
        while self._accept(","):
            self._budget.spend(1, self._line)
            names.append(self._node(self._name()))
        return names

    def _node(self, name: str) -> str:
        name = sys.intern(name)
        if name not in self.graph.nodes:
            self.graph.add_node(name, {}, self._line)
            self._update(self.graph.nodes[name], self._scopes[-1].node)
        for scope in self._scopes[:0:-1]:
            if name in scope.subgraph.members:  # and so in those around it
                break
            self._budget.spend(1, self._line)
            scope.subgraph.members[name] = None
        self._ports += self._kind == ":"
        while self._accept(":"):
            self._name()
        return name

    def _subgraph(self) -> _Subgraph:
        outer, subgraph = self._scopes[-1], _Subgraph()
        if self._accept("subgraph") and self._kind in _NAMES:
            earlier = outer.subgraph.children.setdefault(self._name(), subgraph)
            if earlier is subgraph:
                self._budget.spend(5 * TABLE, self._line)
            elif self._kind != "{":  # old versions of Graphviz let a name alone stand for it
                return earlier
            subgraph = earlier
        if len(self._scopes) == MAX_NESTING:
            raise too_deep(self._line)
        self._scopes.append(
            _Scope(subgraph, outer.node | subgraph.node, outer.edge | subgraph.edge)
        )
        self._block()
        self._scopes.pop()
        return subgraph


def _too_many_links(line: int) -> TopologyError:
    return TopologyError(f"more links than the limit of {MAX_LINKS:,}", line=line)


def to_dot(topology: Topology) -> str:
    graph = as_graph(topology)
    lines = [f"digraph {_quoted(topology.name)} {{", f"  graph{_listed(graph.attributes)};"]
    lines += [f"  {_quoted(node)}{_listed(values)};" for node, values in graph.nodes.items()]
    for edge in graph.edges:
        values = edge.attributes if edge.directed else edge.attributes | {"dir": "both"}
        lines.append(f"  {_quoted(edge.tail)} -> {_quoted(edge.head)}{_listed(values)};")
    return "\n".join([*lines, "}", ""])


def _quoted(value: object) -> str:
    return '"' + str(value).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _listed(attributes: Attributes) -> str:
    # To Graphviz, `layers` means the layers of a drawing.
    keys = {"layers": "layer_count"}
    pairs = ", ".join(f"{keys.get(key, key)}={_quoted(value)}" for key, value in attributes.items())
    return f" [{pairs}]" if pairs else ""
