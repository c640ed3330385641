"""Reads and writes GraphML. The reader streams, and accepts no entity of the file's own."""

from html import escape
from xml.parsers import expat

from ..errors import TopologyError, quote
from ..model.topology import Topology
from .graph import MAX_NESTING, Attributes, Edge, Graph, as_graph, folded, too_deep, truth


def read_graphml(text: str) -> Graph:
    reader = _Reader()
    body = text.lstrip()  # XML allows nothing above its declaration, not even a blank line
    reader.skipped = text.count("\n", 0, len(text) - len(body))
    try:
        reader.parser.Parse(body, True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise TopologyError(f"not valid XML: {reason}", line=reader.line) from None
    if reader.graph.directed is None:
        raise TopologyError("not GraphML: it has no <graph>")
    return reader.graph


class _Reader:
    def __init__(self) -> None:
        self.graph = Graph()
        self.skipped = 0
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.EntityDeclHandler = self._refuse_entity
        self.parser.SkippedEntityHandler = self._refuse_entity
        self.parser.AttlistDeclHandler = self._refuse_entity
        self._names: dict[str, str] = {}  # by key id
        self._defaults: dict[str, Attributes] = {"graph": {}, "node": {}, "edge": {}}
        self._open: list[tuple[str, Attributes]] = []
        self._owners: list[Attributes] = [{}]
        self._directed: list[bool] = []  # for each graph that is open
        self._text: list[str] = []

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped

    def _refuse_entity(self, *declaration: object) -> None:
        raise TopologyError(
            "XML entities and attribute lists are not accepted; remove the DOCTYPE", line=self.line
        )

    def _characters(self, text: str) -> None:
        self._text.append(text)

    def _needed(self, tag: str, given: Attributes, key: str) -> str:
        if key not in given:
            raise TopologyError(f"this <{tag}> has no {key}", line=self.line)
        return str(given.pop(key))

    def _start(self, name: str, written: dict[str, str]) -> None:
        tag, given = name.rpartition(":")[2].lower(), folded(written.items())
        if not self._open and tag != "graphml":
            raise TopologyError(f"not GraphML: the first element is {quote(name)}", line=self.line)
        if len(self._open) >= MAX_NESTING:
            raise too_deep(self.line)
        if self._open and self._open[-1][0] in ("data", "inside"):
            self._drawing(tag, given)
            tag = "label" if tag == "nodelabel" else "inside"
        self._open.append((tag, given))
        if tag != "inside":
            self._text = []
        if tag == "key":
            key = self._needed(tag, given, "id")
            given["name"] = self._names[key] = str(given.get("attr.name", key)).strip().lower()
        elif tag == "graph":
            self._start_graph(given)
        elif tag == "node":
            node = self._needed(tag, given, "id")
            self._owners.append(self._defaults[tag] | given)
            self.graph.add_node(node, self._owners[-1], self.line)
        elif tag == "edge":
            tail, head = self._needed(tag, given, "source"), self._needed(tag, given, "target")
            directed = self._directed[-1] if self._directed else None
            if "directed" in given:
                directed = truth(given["directed"], "directed", self.line)
            self._owners.append(self._defaults[tag] | given)
            self.graph.add_edge(Edge(tail, head, self._owners[-1], self.line, directed))
        elif tag == "hyperedge":
            raise TopologyError("a hyperedge is not a link; make it a node", line=self.line)

    def _start_graph(self, given: Attributes) -> None:
        direction = str(given.get("edgedefault", "undirected")).strip().lower()
        if direction not in ("directed", "undirected"):
            raise TopologyError(
                f"edgedefault must be directed or undirected, not {quote(direction)}",
                line=self.line,
            )
        self._owners.append(dict(self._defaults["graph"]))
        if not self._directed:
            if self.graph.directed is not None:
                raise TopologyError("a second graph; keep one graph in a file", line=self.line)
            self.graph.directed, self.graph.attributes = direction == "directed", self._owners[-1]
        self._directed.append(direction == "directed")

    def _drawing(self, tag: str, given: Attributes) -> None:
        if tag == "geometry" and "x" in given and "y" in given:  # yEd's
            self._owners[-1].setdefault("graphics", given)

    def _end(self, name: str) -> None:
        tag, given = self._open.pop()
        if tag == "inside":
            return
        text, self._text = "".join(self._text), []
        if tag in ("graph", "node", "edge"):
            self._owners.pop()
            if tag == "graph":
                self._directed.pop()
        elif tag == "label" and text.strip():
            self._owners[-1].setdefault("label", text)
        elif tag == "data" and text.strip():
            key = self._needed(tag, given, "key")
            self._owners[-1][self._names.get(key, key.lower())] = text
        elif tag == "default" and text.strip() and self._open[-1][0] == "key":
            declared = self._open[-1][1]
            for owner, defaults in self._defaults.items():
                # Each default is copied to each element, so their number is bounded.
                if len(defaults) > MAX_NESTING:
                    raise TopologyError(f"more than {MAX_NESTING} defaults", line=self.line)
                if str(declared.get("for", "all")).lower() in (owner, "all"):
                    defaults[str(declared["name"])] = text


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
