"""Reads GML, as the Internet Topology Zoo, Shadow, yEd, igraph and networkx write it."""

import re
from html import unescape

from ..errors import TopologyError, quote
from .graph import MAX_NESTING, Attributes, Edge, Graph, too_deep, truth

_SPACE = r"(?:\s++|\#[^\n]*+)*+"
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


def read_gml(text: str) -> Graph:
    graph = Graph(directed=False)
    graphs = 0
    stack: list[tuple[str, Attributes, int]] = [("", {}, 1)]
    line, counted = 1, 0
    for match in _ENTRY.finditer(text):
        kind = match.lastgroup
        if kind is None:
            break
        start = match.start("key" if match["key"] else kind)
        line, counted = line + text.count("\n", counted, start), start
        if kind == "stray" or (kind == "close" and len(stack) == 1):
            raise _invalid(f"expected a key and a value, not {quote(match[kind])}", line)
        if kind == "close":
            key, block, opened = stack.pop()
            if len(stack) == 2 and stack[1][0] == "graph" and key in ("node", "edge"):
                _add(graph, key, block, opened)
            elif len(stack) == 1 and key == "graph":
                graph.attributes = block
            elif len(stack) == 2 and "source" in block and "target" in block:
                raise _invalid(f"{quote(key)} has the ends of an edge; is it misspelt?", opened)
            else:
                stack[-1][1][key] = block
            continue
        key = match["key"].lower()
        parent, block, opened = stack[-1]
        if kind == "open":
            if len(stack) > MAX_NESTING:
                raise too_deep(line)
            if key in ("node", "edge") and (parent != "graph" or len(stack) != 2):
                raise _invalid(f'this {key} is not directly in the graph; check each "]"', line)
            if key == "graph" and len(stack) == 1 and (graphs := graphs + 1) > 1:
                raise TopologyError("a second graph; keep one graph in a file", line=line)
            stack.append((key, {}, line))
            continue
        value = match[kind]
        if kind == "word" and key in ("node", "edge"):
            raise _invalid(f'{key} must be followed by "["', line)
        if kind == "word" and parent and not _NUMBER.fullmatch(value) and not value.isalnum():
            raise _invalid(f"the value {quote(value)} of {key} needs plain double quotes", line)
        if "&" in value:
            value = _ENTITY.sub(lambda entity: unescape(entity[0]), value)
        if key in _SINGLE and key in block and parent in ("node", "edge"):
            raise _invalid(f"the {parent} of line {opened} has a second {key}", line)
        _store(block, key, value, match["key"])
    if len(stack) > 1:
        raise _invalid(f'the "[" of {stack[-1][0]} is never closed', stack[-1][2])
    if not graphs:
        raise _invalid('no "graph [ ... ]"', None)
    graph.directed = truth(graph.attributes.get("directed", 0), "directed")
    return graph


def _store(block: Attributes, key: str, value: str, written: str) -> None:
    earlier = block.get(key)
    if earlier is None:
        block[key] = value
    elif key in ("pos", "receivers"):  # a list is a repeated key
        if isinstance(earlier, list):
            earlier.append(value)
        else:
            block[key] = [value] if earlier == "_networkx_list_start" else [earlier, value]
    elif key == written:
        block[key] = value


def _add(graph: Graph, kind: str, block: Attributes, line: int) -> None:
    def take(key: str) -> str:
        value = block.pop(key, None)
        if not isinstance(value, str):
            raise TopologyError(f"this {kind} has no {key}", line=line)
        return value

    if kind == "node":
        graph.add_node(take("id"), block, line)
    else:
        graph.add_edge(Edge(take("source"), take("target"), block, line))


def _invalid(reason: str, line: int | None) -> TopologyError:
    return TopologyError(f"not valid GML: {reason}", line=line)
