"""Reads a link a row: CSV with any common separator, Rocketfuel's files and networkx's."""

import csv
import re
from ast import literal_eval
from collections import Counter
from contextlib import suppress
from unicodedata import normalize

from ..errors import TopologyError, quote, some
from ..model.links import MAX_LINKS
from .graph import Attributes, Edge, Graph, folded

Row = tuple[int, list[str]]  # line and cells

_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("tail", "head"),
    ("start", "end"),
    ("origin", "destination"),
    ("1", "2"),  # as in node1 and node_a; a bare digit or letter is a node's name
    ("a", "b"),
)
_FILLER = re.compile(r"node|[\s_-]|id$")
_WORD = re.compile(r'"([^"]*+)"(?!\S)|(\{.*\})$|(#.*)|(\S++)')
_NUMBER = re.compile(r"[+-]?[\d.,]++(?:[eE][+-]?\d++)?")
_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})
_DECIMAL = re.compile(r"\S++\s++\S++\s[^,]*\d,\d.*")  # as in "a b 0,5"
_SAMPLE = 200
_PREAMBLE = 10
_WIDEST = 10_000


def read_edge_list(text: str) -> Graph:
    if text.count("\n") > 3 * MAX_LINKS:  # room for blank rows and comments
        raise TopologyError(f"more rows than the limit of {MAX_LINKS:,} links allows")
    graph = Graph()
    lines = _lines(text, graph.notes)
    if len(lines) > MAX_LINKS + _PREAMBLE:
        raise TopologyError(f"more links than the limit of {MAX_LINKS:,}")
    if not lines:
        raise TopologyError("the file has no links")
    if re.match(r"\s*(<\?xml|\{|\?SNDlib|(strict |di)?graph\b.*[\[{])", lines[0][1]):
        raise TopologyError("this is not an edge list; give its --format", line=lines[0][0])
    separator = _separator(lines[:_SAMPLE])
    rows = [(number, _cells(line, separator, number)) for number, line in lines]
    filled = {column for _, cells in rows for column, cell in enumerate(cells) if cell}
    if filled and max(filled) >= len(filled):  # a spreadsheet's empty columns
        rows = [(line, [c for i, c in enumerate(cells) if i in filled]) for line, cells in rows]
    if header := _header(rows):
        at, tail, head = header
        keys = [cell.lower() or str(column) for column, cell in enumerate(rows[at][1], 1)]
        if repeated := [key for key, count in Counter(keys).items() if count > 1]:
            raise TopologyError(f"two columns are called {quote(repeated[0])}", line=rows[at][0])
        above, body = rows[:at], [row for row in rows[at + 1 :] if row[1] != rows[at][1]]
    else:
        at, tail, head = _first_link(rows), 0, 1
        above, body = rows[:at], rows[at:]
        widths = Counter(len(cells) for _, cells in body)
        width = widths.most_common(1)[0][0] if separator == " " else max(widths)
        keys = [str(column + 1) for column in range(max(2, width))]
    if above:
        shown = ", ".join(quote(" ".join(cells).strip()) for _, cells in above)
        graph.notes.append(f"skipped above the links: {shown}")
    _check_counts(above, len(body))
    for line, cells in body:
        # A space in a name shifts the cells, which only the row's length shows.
        ragged = len(cells) > len(keys) or (separator == " " and len(cells) < len(keys))
        if ragged or len(cells) <= max(tail, head):
            raise TopologyError(
                f"this row has {len(cells)} columns and not {len(keys)}; "
                "put quotes around a name or number that holds the separator",
                line=line,
            )
        if not cells[tail] or not cells[head]:
            raise TopologyError("this link lacks one of its ends", line=line)
        attributes: Attributes = {}
        for column, cell in enumerate(cells):
            if cell and column != tail and column != head:
                attributes |= _literal(cell, line) if cell[0] == "{" else {keys[column]: cell}
        kind = str(attributes.get("type", "")).lower()  # Gephi's
        directed = {"directed": True, "undirected": False}.get(kind)
        graph.add_edge(Edge(cells[tail], cells[head], attributes, line, directed))
    graph.add_implied_nodes()
    return graph


def _lines(text: str, notes: list[str]) -> list[tuple[int, str]]:
    """Those that are neither blank nor comments, with their numbers."""
    # A name is retyped on each row, so spellings that look the same are made the same.
    text = normalize("NFC", text).translate(_INVISIBLE)
    lines: list[tuple[int, str]] = []
    doubtful: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith(("#", "%", "//", "```")):
            if lines and re.match(r"\s*[#%]\w", line):  # perhaps a name such as #1
                doubtful.append(str(number))
        elif line.strip(' \t,;"'):
            lines.append((number, line))
    if doubtful:
        notes.append(f"read as comments, since no quotes mark a name: lines {some(doubtful)}")
    if lines and re.fullmatch(r'"?sep=."?\s*', lines[0][1], re.I):  # Excel's hint
        del lines[0]
    return lines


def _cells(line: str, separator: str, number: int) -> list[str]:
    if len(line) > _WIDEST:
        raise TopologyError(f"a row is longer than {_WIDEST:,} characters", line=number)
    if separator == " ":
        if not any(mark in line for mark in '"{#'):
            return line.split()
        return [a or b or c for a, b, comment, c in _WORD.findall(line) if not comment]
    if '"' not in line:
        cells = line.split(separator)
    elif line.count('"') % 2:
        raise TopologyError("a quote is not closed on this row", line=number)
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: list[tuple[int, str]]) -> str:
    """The one that gives a header, or else that splits most rows and repeats most names."""

    def merit(separator: str) -> tuple[bool, int, int]:
        rows = []
        for number, line in lines:
            with suppress(TopologyError):  # it is raised again once the separator is known
                rows.append((number, _cells(line, separator, number)))
        split = [cells for _, cells in rows if len(cells) > 1]
        if separator == " " and any(cells[0][-1:] in ",;|" for cells in split):
            return False, 0, 0
        if separator == "," and any(cells[1].startswith("+") for cells in split):
            return False, 0, 0  # Rocketfuel's "Perth,+Australia"
        if separator == "," and split and all(_DECIMAL.fullmatch(",".join(c[:2])) for c in split):
            return False, 0, 0
        names = {name for cells in split for name in cells[:2]}
        most = 2 * len(split) > len(rows)
        # Tabs and semicolons are rarely part of a name, as commas and spaces are.
        return bool(_header(rows)), most * (2 if separator in "\t;" else 1), -len(names) * most

    best = max("\t;,| ", key=merit)
    return best if any(merit(best)) else " "


def _header(rows: list[Row]) -> tuple[int, int, int] | None:
    """The row that names the columns, and the columns of the two ends."""
    for at, (_, cells) in enumerate(rows[:_PREAMBLE]):
        words = [_FILLER.sub("", cell.lower()) if len(cell) > 1 else "" for cell in cells]
        for first, second in _ENDS:
            if first in words and second in words:
                tail, head = words.index(first), words.index(second)
                titles = {cells[tail], cells[head]}
                if not any(titles.intersection(other) for _, other in rows if other != cells):
                    return at, tail, head
    return None


def _first_link(rows: list[Row]) -> int:
    """Where the links begin, below any title and counts."""
    at = 0
    while at < min(len(rows) - 1, _PREAMBLE) and len(rows[at][1]) < 2:
        at += 1
    line, first = rows[at]
    rest = [cells for _, cells in rows[at + 1 :]]
    names = {name for cells in rest for name in cells[:2]}
    if len(rest) < 2:
        return at
    if first == [str(len(names)), str(len(rest))] or (
        first[1:] == [str(len(rest))] and all(len(cells) > 2 for cells in rest)
    ):
        return at + 1
    square = [first, *rest]
    if all(len(row) == len(square) and row[i] in ("0", "0.0") for i, row in enumerate(square)):
        raise TopologyError("this looks like an adjacency matrix; list one link a row", line=line)
    if names.isdisjoint(first[:2]):
        if all(map(_NUMBER.fullmatch, names)) and not any(map(_NUMBER.fullmatch, first[:2])):
            return at + 1
        if not all(map(_NUMBER.fullmatch, first[:2])) and len(names) < 2 * len(rest):
            raise TopologyError(
                f"{quote(' '.join(first))} could be a title or a link, as no other row names its "
                'ends; put "#" before a title, or a header with "source" and "target" above a link',
                line=line,
            )
    return at


def _check_counts(above: list[Row], links: int) -> None:
    counts = [cell for _, cells in above if all(map(str.isdecimal, cells)) for cell in cells]
    if len(counts) == 2 and counts[1].lstrip("0") not in (str(links), str(links // 2)):
        raise TopologyError(
            f"this count is of {counts[1][:20]} links, but {links:,} follow", line=above[-1][0]
        )


def _literal(cell: str, line: int) -> Attributes:
    try:
        return folded(literal_eval(cell).items())
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        raise TopologyError(f"{quote(cell)} is not a table of plain values", line=line) from None
