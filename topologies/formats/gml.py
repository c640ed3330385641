"""Reads GML, as the Internet Topology Zoo, Shadow, yEd, igraph and networkx write it.

A file is keys with values, and a value in brackets is a block of more keys. Each node and edge
goes to the graph as its block closes. A lost or extra bracket leaves a file that still looks like
GML but lacks a node or link, so a block that looks like one and stands elsewhere is refused.
"""

import re
import sys
from dataclasses import dataclass, field
from html import unescape
from html.entities import html5

from ..errors import TopologyError, quote
from .budget import MAX_NESTING, TABLE, Budget, too_deep
from .graph import Attributes, Edge, Graph, folded_key, truth

_SPACE = r"(?>(?:\s++|\#[^\n]*+)*)"
_ENTRY = re.compile(
    rf"""{_SPACE} (?:
        (?P<close>\])
      | (?P<key>[^\W\d][\w.-]*+) {_SPACE}
        (?: (?P<open>\[) | "(?P<text>[^"]*+)"(?=[\s\]\#]|\Z) | (?P<word>[^\s\[\]"\#]++) )
      | (?P<stray>\S[^\n]{{0,60}})
      | \Z
    )""",
    re.VERBOSE,
)
_NUMBER = re.compile(r"[+-]?(?:[\d.,]++(?:e[+-]?\d++)?|inf|nan)|true|false", re.I)
_ENTITY = re.compile(r"&#?\w{1,10};")
# A second value for one of these is most often a lost bracket, which would lose a node or link.
_SINGLE = ("id", "source", "target")
_LISTS = ("pos", "receivers")


@dataclass(slots=True)
class _Block:
    key: str
    line: int
    keeps_case: bool = False  # as an edge's own attributes do
    values: Attributes = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)

    def store(self, written: str, value: object) -> None:
        key = folded_key(written)
        if self.keeps_case and key not in (*_SINGLE, "graphics"):
            key = written
        earlier = self.values.get(key)
        if self.spellings.setdefault(key, written) != written:
            if key == written:  # of `Label` and `label`, the second wins
                self.values[key], self.spellings[key] = value, written
        elif isinstance(earlier, list):  # a list is a repeated key
            earlier.append(value)
        elif earlier == "_networkx_list_start":
            self.values[key] = [value]
        elif earlier is not None and (key in _LISTS or (self.keeps_case and earlier != value)):
            self.values[key] = [earlier, value]
        else:
            self.values[key] = value

    def take(self, key: str) -> str:
        value = self.values.pop(key, None)
        if not isinstance(value, str):
            raise TopologyError(f"this {self.key} has no {key}", line=self.line)
        return sys.intern(value)


def read_gml(text: str) -> Graph:
    reader = _Reader()
    line, counted = 1, 0
    for match in _ENTRY.finditer(text):
        kind = match.lastgroup
        if kind is None:
            break
        start = match.start("key" if match["key"] else kind)
        line, counted = line + text.count("\n", counted, start), start
        if kind == "stray" or (kind == "close" and len(reader.stack) == 1):
            raise _invalid(f"expected a key and a value, not {quote(match[kind])}", line)
        if kind == "close":
            reader.close()
        elif kind == "open":
            reader.open(match["key"], line)
        else:
            reader.value(match["key"], match[kind], kind == "word", line)
    return reader.finish()


class _Reader:
    def __init__(self) -> None:
        self.stack = [_Block("", 1)]
        self._graph = Graph()
        self._budget = Budget()

    def _is_in_graph(self) -> bool:
        return len(self.stack) == 2 and self.stack[1].key == "graph"

    def open(self, written: str, line: int) -> None:
        key = folded_key(self._budget.key(written, line))
        if len(self.stack) > MAX_NESTING:
            raise too_deep(line)
        if key == "graph" and len(self.stack) == 1 and self._graph.directed is not None:
            raise TopologyError("a second graph; keep one graph in a file", line=line)
        self._budget.spend(TABLE, line)
        keeps_case = self.stack[-1].keeps_case and key != "graphics"
        self.stack.append(_Block(key, line, keeps_case or (key == "edge" and self._is_in_graph())))

    def value(self, written: str, value: str, is_bare: bool, line: int) -> None:
        written = self._budget.key(written, line)
        key, block = folded_key(written), self.stack[-1]
        if is_bare and key in ("node", "edge") and len(self.stack) <= 2:
            raise _invalid(f'{key} must be followed by "["', line)
        if is_bare and block.key and not _NUMBER.fullmatch(value) and not value.isalnum():
            raise _invalid(
                f"the value {quote(value)} of {quote(key)} needs plain double quotes", line
            )
        if key in _SINGLE and block.key in ("node", "edge") and len(self.stack) == 3:
            if block.spellings.get(key) == written:
                raise _invalid(f"the {block.key} of line {block.line} has a second {key}", line)
        else:
            self._budget.spend(1, line)
        if "&" in value:
            self._budget.spend(value.count("&"), line)
            value = _ENTITY.sub(_character, value)
        block.store(written, value)

    def close(self) -> None:
        block = self.stack.pop()
        key, values = block.key, block.values
        if self._is_in_graph() and key == "node":
            self._graph.add_node(block.take("id"), values, block.line)
        elif self._is_in_graph() and key == "edge":
            tail, head = block.take("source"), block.take("target")
            self._graph.add_edge(Edge(tail, head, values, block.line))
        elif len(self.stack) == 1 and key == "graph":
            self._graph.attributes = values
            self._graph.directed = truth(values.get("directed", 0), "directed")
        elif key in ("node", "edge") and (len(self.stack) < 3 or values.keys() & _SINGLE):
            raise _invalid(f'this {key} is not directly in the graph; check each "]"', block.line)
        elif len(self.stack) == 2 and "source" in values and "target" in values:
            raise _invalid(f"{quote(key)} has the ends of an edge; is it misspelt?", block.line)
        else:
            self.stack[-1].store(key, values)

    def finish(self) -> Graph:
        graph, last = self._graph, self.stack[-1]
        if len(self.stack) > 1:
            raise _invalid(f'the "[" of {last.key[:60]} is never closed', last.line)
        if graph.directed is None:
            raise _invalid('no "graph [ ... ]"', None)
        # yEd calls every graph directed, whatever is drawn.
        if graph.directed and str(last.values.get("creator")).lower().startswith("yfiles"):
            graph.note_arrows(sum(map(_follow_drawing, graph.edges)))
        return graph


def _follow_drawing(edge: Edge) -> bool:
    drawing = edge.attributes.get("graphics")
    if not isinstance(drawing, dict):
        return False
    arrow = drawing.get("arrow")
    return edge.follow_arrows(
        drawing.get("sourcearrow", "none") != "none" or arrow in ("first", "both"),
        drawing.get("targetarrow", "none") != "none" or arrow in ("last", "both"),
    )


def _character(entity: re.Match[str]) -> str:
    # Given a name that it does not know, unescape would take its start: "&notes;" as "&not".
    return unescape(entity[0]) if entity[0][1] == "#" else html5.get(entity[0][1:], entity[0])


def _invalid(reason: str, line: int | None) -> TopologyError:
    return TopologyError(f"not valid GML: {reason}", line=line)
