"""Makes the graph of a table that has a link a row, once its layout is known."""

import re
from collections import Counter
from sys import intern

from ...errors import TopologyError, quote, some
from ..graph import Attributes, Edge, Graph
from .cells import dictionary
from .headers import NODE_VALUE, PLAIN_ENDS, squashed
from .layout import Layout
from .rows import SPACES, Row, Table

# These keep the largest table under 1 GB.
MAX_VALUES = 3_000_000
MAX_COLUMNS = 10_000

_NAMED = re.compile(r"([^\W\d]\w*+)=(.+)")
_WHOLE = re.compile(r"\d{1,15}\.0*+|\d\.\d++e\+(?:0\d|1[0-4])")  # an integer, printed as a float
_GEPHI = {"directed": True, "undirected": False}


def read_links(table: Table, layout: Layout) -> Graph:
    graph = Graph()
    if layout.above:
        shown = [quote(" ".join(row.cells).strip()) for row in layout.above]
        graph.notes.append(f"skipped above the links: {some(shown, 10)}")
    values, keys = 0, set[str]()
    for row in table.below(layout.start):
        if row.cells == layout.header:  # files that were joined
            continue
        _check_length(row, layout, table.separator == SPACES)
        attributes = _attributes(row, layout)
        keys.update(attributes)
        values += _size(attributes)
        if values > MAX_VALUES or len(keys) > MAX_COLUMNS:
            raise TopologyError(
                f"more than the limit of {MAX_VALUES:,} values or {MAX_COLUMNS:,} columns "
                "beside the ends; delete the columns that are not needed",
                line=row.line,
            )
        directed = row.directed
        for key in ("type", "Type", "TYPE"):
            if (kind := str(attributes.get(key)).lower()) in _GEPHI:
                directed = _GEPHI[kind]
                del attributes[key]
        tail, head = intern(row.cells[layout.tail]), intern(row.cells[layout.head])
        graph.add_edge(Edge(tail, head, attributes, row.line, directed))
    if not graph.edges:
        raise TopologyError("the file has no links")
    _check_counts(layout.above, len(graph.edges))
    graph.notes += [*layout.notes, *table.notes()]
    graph.add_implied_nodes()
    _check_one_table(graph)
    _join_floats(graph)
    return graph


def _check_length(row: Row, layout: Layout, is_spaced: bool) -> None:
    cells, width = row.cells, len(layout.keys)
    # A space in a name shifts the cells, which only the row's length shows.
    is_ragged = len(cells) > width or (is_spaced and len(cells) < width)
    if is_ragged and len(cells) > 1 and layout.header is None:
        # Values that name themselves may be left out.
        is_ragged = not all(cell[:1] == "{" or _NAMED.match(cell) for cell in cells[2:]) or (
            len(cells) == 2
        )
    if is_ragged or len(cells) <= max(layout.tail, layout.head):
        raise TopologyError(
            f"this row has {len(cells)} column{'s' * (len(cells) != 1)} and not {width}; a table "
            "has one link a row and no other sections, with double quotes around any name or "
            "number that holds the separator",
            line=row.line,
        )
    if not cells[layout.tail] or not cells[layout.head]:
        raise TopologyError("this link lacks one of its ends", line=row.line)


def _attributes(row: Row, layout: Layout) -> Attributes:
    attributes: Attributes = {}
    taken = (layout.tail, layout.head, layout.index)
    for column, cell in enumerate(row.cells):
        if not cell or column in taken:
            continue
        if cell[0] == "{" and (layout.header is None or ":" in cell or cell == "{}"):
            attributes |= {intern(key): each for key, each in dictionary(cell, row.line).items()}
        elif layout.header is None and (named := _NAMED.fullmatch(cell)):
            attributes[intern(named[1])] = named[2]
        else:
            attributes[layout.keys[column]] = cell
    return attributes


def _size(attributes: Attributes) -> int:
    # A dictionary takes the memory of three values.
    return sum(3 + _size(v) if isinstance(v, dict) else 1 for v in attributes.values())


def _check_counts(above: list[Row], links: int) -> None:
    counts = [cell for row in above if all(map(str.isdecimal, row.cells)) for cell in row.cells]
    if len(counts) == 2 and counts[1].lstrip("0") not in (str(links), str(links // 2)):
        raise TopologyError(
            f"this count is of {counts[1][:20]} links, but {links:,} follow", line=above[-1].line
        )


def _check_one_table(graph: Graph) -> None:
    """Refuse a header among the links: two words that no other row has."""
    uses = Counter(end for edge in graph.edges for end in (edge.tail, edge.head))
    for edge in graph.edges[1:]:
        if uses[edge.tail] == uses[edge.head] == 1:
            first, second = squashed(edge.tail), squashed(edge.head)
            is_nodes = first in ("id", "node", "name") and NODE_VALUE.fullmatch(second)
            if is_nodes or (first, second) in [*PLAIN_ENDS, ("id", "name")]:
                raise TopologyError(
                    "a second table seems to begin here; keep only that of the links",
                    line=edge.line,
                )


def _join_floats(graph: Graph) -> None:
    """pandas writes a column as floats if it ever had a gap, so "2.0" is the node "2"."""
    floats = [name for name in graph.nodes if _WHOLE.fullmatch(name)]
    whole = {name: str(int(float(name))) for name in floats if float(name).is_integer()}
    if graph.nodes.keys().isdisjoint(whole.values()):
        return
    if all(name in whole or name.isdecimal() for name in graph.nodes):
        for edge in graph.edges:
            edge.tail, edge.head = whole.get(edge.tail, edge.tail), whole.get(edge.head, edge.head)
        graph.nodes = {whole.get(name, name): {} for name in graph.nodes}
        graph.notes.append(f"read names such as {quote(floats[0])} as whole numbers")
