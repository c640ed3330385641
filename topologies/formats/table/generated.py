"""Tables in sections, whose first line gives their lengths: those of Inet, HPCC and BRITE."""

import re
from itertools import islice

from ...errors import TopologyError, quote
from ..graph import Attributes, Edge, Graph
from .cells import is_count, is_counter, is_number
from .rows import SPACES, Row, Table

_BRITE = re.compile(
    r"\s*+(?>(?:#.*+\s++)*)Topology:\s*+\(\s*+(\d{1,9}) Nodes,\s*+(\d{1,9}) Edges", re.I
)
_BRITE_VALUES = ("length", "delay (ms)", "bandwidth (Mbit/s)")


def is_brite(text: str) -> bool:
    return _BRITE.match(text) is not None


def read_brite(text: str) -> Graph:
    if not (counts := _BRITE.match(text)):
        raise TopologyError('a BRITE file begins as in "Topology: ( 10 Nodes, 20 Edges )"')
    graph, section = Graph(directed=False), ""
    for row in Table(text, SPACES):
        line, cells, _ = row
        if heading := re.match(r"(nodes|edges):", cells[0], re.I):
            section = heading[1].lower()
        elif section == "nodes":
            _check_width(row, 3, "BRITE node")
            graph.add_node(cells[0], {"x": cells[1], "y": cells[2]}, line)
        elif section == "edges":
            _check_width(row, 6, "BRITE link")
            # A negative value is one that the model does not set.
            pairs = zip(_BRITE_VALUES, cells[3:], strict=False)
            values: Attributes = {key: cell for key, cell in pairs if not cell.startswith("-")}
            graph.add_edge(Edge(cells[1], cells[2], values, line, cells[-1].upper() == "D"))
    if (len(graph.nodes), len(graph.edges)) != (int(counts[1]), int(counts[2])):
        raise TopologyError(
            f"this BRITE file counts {counts[1]} nodes and {counts[2]} links, "
            f"but has {len(graph.nodes)} and {len(graph.edges)}",
            line=1,
        )
    return graph


def read_counted(table: Table) -> Graph | None:
    """The graph, if the first row counts sections that follow it."""
    if len(table.sample) < 3 or not all(map(is_count, table.sample[0].cells)):
        return None
    counts = [int(cell) for cell in table.sample[0].cells]
    if len(counts) == 2:
        return _inet(table, *counts)
    return _hpcc(table, *counts) if len(counts) == 3 else None


def _inet(table: Table, nodes: int, links: int) -> Graph | None:
    """Counts; then "id x y" for each node; then "id id weight" for each link."""
    listed = [row.cells for row in table.sample[1 : nodes + 1]]
    if nodes < 2 or not is_counter([cells[0] for cells in listed]):
        return None
    if not all(len(cells) == 3 and all(map(is_number, cells)) for cells in listed):
        return None
    rows = sum(1 for _ in table.below(1))
    if rows in (links, 2 * links) and rows != nodes + links:  # counts above a plain list of links
        return None
    if rows != nodes + links:
        raise TopologyError(
            f"this looks like Inet's counts of {nodes:,} nodes and {links:,} links, "
            f"but {rows:,} rows follow and not {nodes + links:,}",
            line=table.sample[0].line,
        )
    graph = Graph(directed=False, notes=["read as Inet's output: counts, nodes, and then links"])
    body = table.below(1)
    for row in islice(body, nodes):
        _check_width(row, 3, "Inet node")
        graph.add_node(row.cells[0], {"x": row.cells[1], "y": row.cells[2]}, row.line)
    for row in body:
        _add_link(graph, row, ("weight",), "Inet link")
    return graph


def _hpcc(table: Table, nodes: int, switches: int, links: int) -> Graph | None:
    """Counts; then a row of the switches; then "id id speed delay errors" for each link."""
    listed, first = table.sample[1].cells, table.sample[2].cells
    if len(listed) != switches or not all(map(is_count, listed)):
        return None
    if len(first) != 5 or not first[2].lower().endswith(("bps", "b/s")):
        return None
    graph = Graph(directed=False, notes=["read as HPCC's topology: counts, switches, then links"])
    for node in range(nodes):
        graph.add_node(str(node), {}, table.sample[0].line)
    for row in table.below(2):
        _add_link(graph, row, ("speed", "delay", "error rate"), "HPCC link")
    if len(graph.edges) != links:
        reason = f"this count is of {links:,} links, but {len(graph.edges):,} follow"
        raise TopologyError(reason, line=table.sample[0].line)
    return graph


def _add_link(graph: Graph, row: Row, keys: tuple[str, ...], what: str) -> None:
    _check_width(row, 2, what)
    tail, head, *values = row.cells
    if len(values) > len(keys):
        raise TopologyError(f"this {what} has more than {2 + len(keys)} columns", line=row.line)
    graph.add_edge(Edge(tail, head, dict(zip(keys, values, strict=False)), row.line))


def _check_width(row: Row, least: int, what: str) -> None:
    if len(row.cells) < least:
        shown = quote(" ".join(row.cells))
        raise TopologyError(f"the {what} {shown} has fewer than {least} columns", line=row.line)
