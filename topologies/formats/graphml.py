"""Reads and writes GraphML. The reader streams, and accepts no entity of the file's own.

A <data> belongs to the nearest graph, node, edge or port around it. Markup inside it is another
tool's, so is never taken for GraphML. Of yEd's, the labels, positions and arrowheads are read.
"""

import sys
from html import escape
from io import StringIO
from xml.parsers import expat

from ..errors import TopologyError, quote
from ..model.topology import Topology
from .budget import MAX_NESTING, TABLE, Budget, too_deep
from .graph import Attributes, Edge, Graph, as_graph, folded, folded_key, truth

# expat holds all of a tag's attributes before it shows any, so it is fed a piece at a time.
_PIECE = 2**20
_MAX_TAG_BYTES = 8 * 2**20
_OWNERS = ("graph", "node", "edge", "port")
_LABELS = ("nodelabel", "edgelabel", "label.text")  # yEd's, and yEd Live's


def read_graphml(text: str) -> Graph:
    reader = _Reader()
    # XML allows nothing above its declaration, not even a blank line.
    first = len(text) - len(text.lstrip())
    reader.skipped = text.count("\n", 0, first)
    try:
        fed = 0
        for start in range(first, len(text), _PIECE):
            piece = text[start : start + _PIECE]
            reader.parser.Parse(piece, False)
            fed += len(piece.encode())
            if fed - reader.parser.CurrentByteIndex > _MAX_TAG_BYTES:
                reason = f"a tag is longer than the limit of {_MAX_TAG_BYTES // 2**20} MiB"
                raise TopologyError(reason, line=reader.line)
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise TopologyError(f"not valid XML: {reason}", line=reader.line) from None
    if reader.graph.directed is None:
        raise TopologyError("not GraphML: it has no <graph>")
    reader.graph.note_arrows(reader.redrawn)
    return reader.graph


class _Reader:
    def __init__(self) -> None:
        self.graph = Graph()
        self.skipped = self.redrawn = 0
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.EntityDeclHandler = self._refuse_entity
        self.parser.SkippedEntityHandler = self._refuse_entity
        self.parser.AttlistDeclHandler = self._refuse_entity
        self._budget = Budget()
        self._names: dict[tuple[str, str], str] = {}  # by a key's kind of owner and its id
        self._defaults: dict[str, Attributes] = {owner: {} for owner in _OWNERS}
        self._open: list[tuple[str, Attributes]] = []
        self._owners: list[tuple[str, Attributes]] = [("graphml", {})]
        self._directed: list[bool] = []  # for each graph that is open
        self._drawn: Edge | None = None  # the open edge, if arrowheads may set its direction
        self._texts: list[StringIO] = []  # of the open <data> or <default>, and labels in it

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped

    def _refuse_entity(self, *declaration: object) -> None:
        raise TopologyError(
            "XML entities and attribute lists are not accepted; remove the DOCTYPE", line=self.line
        )

    def _characters(self, text: str) -> None:
        if self._texts:
            self._texts[-1].write(text)

    def _needed(self, tag: str, given: Attributes, key: str) -> str:
        if key not in given:
            raise TopologyError(f"this <{tag}> has no {key}", line=self.line)
        return sys.intern(str(given.pop(key)))

    def _start(self, name: str, written: dict[str, str]) -> None:
        for each in (name, *written):  # expat keeps each name that it has seen
            self._budget.key(each, self.line)
        tag, given = name.rpartition(":")[2].lower(), folded(written.items())
        if not self._open and tag != "graphml":
            raise TopologyError(f"not GraphML: the first element is {quote(name)}", line=self.line)
        if len(self._open) >= MAX_NESTING:
            raise too_deep(self.line)
        if self._texts:
            self._drawing(tag, given)
            tag = "label" if tag in _LABELS else "inside"
        elif tag in ("label", "inside"):
            tag = "unknown"
        self._open.append((tag, given))
        if tag in ("data", "default", "label"):
            self._texts.append(StringIO())
        elif tag == "key":
            key = self._budget.key(self._needed(tag, given, "id"), self.line)
            given["name"] = named = str(given.get("attr.name", key)).strip()
            # Some tools number the keys of nodes and of edges apart.
            self._names[str(given.get("for")).lower(), key] = self._names["all", key] = named
            self._budget.spend(2 * TABLE, self.line)
        elif tag == "graph":
            self._start_graph(given)
        elif tag == "node":
            self.graph.add_node(self._needed(tag, given, "id"), self._own(tag, given), self.line)
        elif tag == "edge":
            self._start_edge(given)
        elif tag == "port":
            self._owners.append((tag, {}))
        elif tag == "hyperedge":
            raise TopologyError("a hyperedge is not a link; make it a node", line=self.line)
        elif tag == "locator":
            reason = "a <locator> refers to another file; put its graph in this one"
            raise TopologyError(reason, line=self.line)
        elif tag != "inside" and "source" in given and "target" in given:
            reason = f"{quote(name)} has the ends of an edge; is it misspelt?"
            raise TopologyError(reason, line=self.line)

    def _own(self, tag: str, given: Attributes) -> Attributes:
        attributes = {**self._defaults[tag], **given}
        self._budget.spend(TABLE + len(attributes), self.line)
        self._owners.append((tag, attributes))
        return attributes

    def _start_edge(self, given: Attributes) -> None:
        tail, head = self._needed("edge", given, "source"), self._needed("edge", given, "target")
        directed = self._directed[-1] if self._directed else None
        if (stated := given.pop("directed", None)) is not None:
            directed = truth(stated, "directed", self.line)
        edge = Edge(tail, head, self._own("edge", given), self.line, directed)
        self.graph.add_edge(edge)
        # yEd calls every graph directed, whatever is drawn.
        self._drawn = edge if directed and stated is None else None

    def _start_graph(self, given: Attributes) -> None:
        direction = str(given.get("edgedefault", "undirected")).strip().lower()
        if direction not in ("directed", "undirected"):
            raise TopologyError(
                f"edgedefault must be directed or undirected, not {quote(direction)}",
                line=self.line,
            )
        attributes = self._own("graph", {})
        if not self._directed:
            if self.graph.directed is not None:
                raise TopologyError("a second graph; keep one graph in a file", line=self.line)
            self.graph.directed, self.graph.attributes = direction == "directed", attributes
        self._directed.append(direction == "directed")

    def _drawing(self, tag: str, given: Attributes) -> None:
        kind, owner = self._owners[-1]
        if tag == "geometry" and "x" in given and "y" in given:
            self._budget.spend(TABLE + 2, self.line)
            owner.setdefault("graphics", {"x": given["x"], "y": given["y"]})
        elif tag == "label" and "text" in given:
            owner.setdefault("label", given["text"])
        elif tag == "arrows" and kind == "edge" and self._drawn:
            at_tail, at_head = (given.get(end, "none") != "none" for end in ("source", "target"))
            self.redrawn += self._drawn.follow_arrows(at_tail, at_head)
            self._drawn = None

    def _data(self, key: str, text: str) -> None:
        kind, owner = self._owners[-1]
        name = self._names.get((kind, key)) or self._names.get(("all", key))
        name = _key_on(kind, name or self._budget.key(key, self.line))
        if text.strip():
            self._budget.spend(1, self.line)
            owner[name] = text
        elif name in self._defaults.get(kind, ()):  # left empty on purpose
            owner.pop(name, None)

    def _end(self, name: str) -> None:
        tag, given = self._open.pop()
        text = self._texts.pop().getvalue() if tag in ("data", "default", "label") else ""
        if tag in _OWNERS:
            self._owners.pop()
            if tag == "graph":
                self._directed.pop()
        elif tag == "label" and text.strip():
            self._owners[-1][1].setdefault("label", text)
        elif tag == "data" and (text.strip() or "key" in given):
            self._data(self._needed(tag, given, "key"), text)
        elif tag == "default" and text.strip() and self._open[-1][0] == "key":
            declared = self._open[-1][1]
            for owner, defaults in self._defaults.items():
                # Each default is copied to each element, so their number is bounded.
                if len(defaults) > MAX_NESTING:
                    raise TopologyError(f"more than {MAX_NESTING} defaults", line=self.line)
                if str(declared.get("for", "all")).lower() in (owner, "all"):
                    defaults[_key_on(owner, str(declared["name"]))] = text


def _key_on(owner: str, name: str) -> str:
    return name if owner == "edge" else folded_key(name)


def to_graphml(topology: Topology) -> str:
    graph = as_graph(topology)
    keys: dict[str, str] = {}

    def data(owner: str, attributes: Attributes) -> str:
        for key in attributes.keys() - keys.keys():
            kind = {int: "long", float: "double"}.get(type(attributes[key]), "string")
            kind = "double" if key == "burst" else kind
            keys[key] = f'  <key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>'
        return "".join(f'<data key="{k}">{escape(str(v))}</data>' for k, v in attributes.items())

    body = [f"    {data('graph', graph.attributes)}"]
    for node, attributes in graph.nodes.items():
        body.append(f'    <node id="{escape(node)}">{data("node", attributes)}</node>')
    for edge in graph.edges:
        ends = f'source="{escape(edge.tail)}" target="{escape(edge.head)}"'
        ends += "" if edge.directed else ' directed="false"'
        body.append(f"    <edge {ends}>{data('edge', edge.attributes)}</edge>")
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *sorted(keys.values()),
        '  <graph edgedefault="directed">',
        *body,
        "  </graph>",
        "</graphml>",
    ]
    return "\n".join(lines) + "\n"
