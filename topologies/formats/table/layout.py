"""Where a table's links begin, and which two columns are their ends.

A header in known words settles both. Otherwise the ends are the first two columns, after any that
numbers the rows, and the evidence is that names recur in them. A first row of words above columns
of numbers is a header in unknown words. `doubts.py` refuses what fits another reading as well.
"""

from collections import Counter
from dataclasses import dataclass, field

from ...errors import TopologyError, quote
from .cells import is_count, is_counter, is_number, is_quantity
from .doubts import AS_LINKS, NAME_THE_ENDS, check_ends, check_titles
from .headers import ROW_NUMBER, ends_named, find_header, squashed
from .rows import SPACES, Row, Table

_PREAMBLE = 10


@dataclass(slots=True)
class Layout:
    start: int  # the first link, among the rows
    keys: list[str]  # of every column; one with no title has its number, from 1
    tail: int = 0
    head: int = 1
    header: list[str] | None = None
    above: list[Row] = field(default_factory=list)  # titles and counts
    index: int | None = None  # the column that numbers the rows
    notes: list[str] = field(default_factory=list)


def find_layout(table: Table, is_links: bool) -> Layout:
    """`is_links` is the user's word that, unless a header says otherwise, rows begin with ends."""
    rows = table.sample
    if found := find_header(rows):
        titles = _titles(table, found.at)
        return _headed(table, found.at, titles, ends_named(titles) or (found.tail, found.head))
    at = 0
    while at < min(len(rows) - 1, _PREAMBLE) and len(rows[at].cells) < 2:
        at += 1
    if _is_header(rows[at:]):
        return _in_unknown_words(table, at, is_links)
    if not _has_index([row.cells for row in rows[at:]]):
        at += _is_preamble(table, at, is_links)
    body = [row.cells for row in rows[at:]]
    widths = Counter(map(len, body))
    if table.separator == SPACES:
        width = max(widths, key=widths.__getitem__, default=2)
    else:
        width = max((len(row.cells) for row in table.below(at)), default=2)
    layout = Layout(at, [str(c + 1) for c in range(max(2, width))], above=rows[:at])
    if ends := _commented_ends(table, width):
        layout.tail, layout.head = ends
    elif not is_links:
        if _has_index(body):
            layout.index, layout.tail, layout.head = 0, 1, 2
        check_ends(table, rows[at:], layout.tail, is_headed=False)
    if not is_links and not at and _may_be_pandas(table):
        shown = quote(table.line(rows[0].line).strip())
        layout.notes.append(
            f"read {shown} on line {rows[0].line} as a link; if it is the header that pandas "
            "gives to untitled columns, delete it"
        )
    if (layout.tail, layout.head) != (0, 1):
        layout.notes.append(f"read columns {layout.tail + 1} and {layout.head + 1} as the ends")
    return layout


def _may_be_pandas(table: Table) -> bool:
    """Whether the first row counts the columns from 0. Nothing tells that from a link 0-1."""
    first = table.sample[0].cells if len(table.sample) > 1 else []
    if len(first) < 2 or first[0] != "0" or not is_counter(first):
        return False
    if table.separator == ",":
        return True
    # Other tools' lists begin with the link 0-1 too often, so more must be odd about it.
    others = [row.cells[:2] for row in table.sample[1:]]
    is_odd = first[:2] in others or not any("0" in ends for ends in others)
    return is_odd and table.separator in ("\t", ";")


def _titles(table: Table, at: int) -> list[str]:
    """A header's cells, one for each column."""
    line, cells, _ = table.sample[at]
    body = [row.cells for row in table.sample[at + 1 :]]
    titles: list[str] = []
    for cell in cells:
        if table.separator == SPACES and titles and cell.startswith(("(", "[")):
            titles[-1] += f" {cell}"  # the unit of "delay (ms)"
        else:
            titles.append(" ".join(cell.split()))
    # R and pandas print no title above the numbers of the rows, and quote or indent the others.
    is_short = table.is_spaced and {len(cells) for cells in body} == {len(titles) + 1}
    is_marked = is_short and (table.line(line)[:1] in ' "' or _has_index(body))
    return ["", *titles] if is_marked and all(is_count(cells[0]) for cells in body) else titles


def _headed(table: Table, at: int, titles: list[str], ends: tuple[int, int]) -> Layout:
    rows = table.sample
    keys = [title or str(column) for column, title in enumerate(titles, 1)]
    for key, count in Counter(key.lower() for key in keys).items():
        if count > 1:
            raise TopologyError(f"two columns are called {quote(key)}", line=rows[at].line)
    layout = Layout(at + 1, keys, *ends, header=rows[at].cells, above=rows[:at])
    is_untitled = 0 not in ends and squashed(titles[0]) in ("", "unnamed0")
    if is_untitled and all(is_count(row.cells[0]) for row in rows[at + 1 :]):
        layout.index = 0
    return layout


def _is_header(rows: list[Row]) -> bool:
    """Whether the first row differs in kind from those below it."""
    if len(rows) < 2:
        return False
    first, *body = (row.cells for row in rows)
    names = {name for cells in body for name in cells[:2]}
    if is_counter(first[1:]) and first[:2] == ["", "0"]:  # pandas numbers untitled columns
        return True
    if is_counter(first) and first[0] == "0":
        return len(body) > 1 and not any(map(is_number, names))
    if any(is_quantity(cell) or cell[:1] == "{" for cell in first) or not names.isdisjoint(
        filter(None, first[:2])
    ):
        return False
    widths = {len(cells) for cells in body}
    if max(widths) - len(first) not in (0, 1):
        return False
    columns = ([c[at] for c in body if at < len(c) and c[at]] for at in range(min(len(first), 50)))
    numeric = [bool(column) and all(map(is_quantity, column)) for column in columns]
    return any(numeric[2:]) or (all(numeric[:2]) and len(first) == max(widths))


def _in_unknown_words(table: Table, at: int, is_links: bool) -> Layout:
    titles, rows = _titles(table, at), table.sample[at + 1 :]
    body = [row.cells for row in rows]
    is_numbered = len(titles) > 2 and ROW_NUMBER.fullmatch(squashed(titles[0])) is not None
    is_unique = len({cells[0] for cells in body}) == len(body)
    tail = int((is_numbered and is_unique) or _has_index(body))
    if not is_links:
        check_titles(table.sample[at], titles, body, tail)
        check_ends(table, rows, tail, is_headed=True)
    ends = " and ".join(map(quote, titles[tail : tail + 2]))
    if is_counter(titles[tail:]):  # pandas' titles, which count from 0 where ours do from 1
        titles = [""] * len(titles)
    layout = _headed(table, at, titles, (tail, tail + 1))
    layout.notes.append(f"read line {table.sample[at].line} as a header, and {ends} as the ends")
    return layout


def _has_index(body: list[list[str]]) -> bool:
    """Whether the rows are numbered, before two columns of words that recur."""
    if len(body) < 2 or min(map(len, body)) < 3 or not all(is_count(c[0]) for c in body):
        return False
    numbers, tails, heads = ({cells[column] for cells in body} for column in range(3))
    is_words = not any(map(is_quantity, tails | heads))
    return (
        is_words
        and len(numbers) == len(body)
        and (len(tails) < len(body) or not tails.isdisjoint(heads))
    )


def _is_preamble(table: Table, at: int, is_links: bool) -> bool:
    """Whether this row, which could be a link by its length, is a count or a title."""
    if len(table.sample) < at + 3:
        return False
    line, first, directed = table.sample[at]
    names: set[str] = set()
    links, narrowest = 0, len(table.sample[at + 1].cells)
    for row in table.below(at + 1):
        names.update(row.cells[:2])
        links, narrowest = links + 1, min(narrowest, len(row.cells))
    counts, shown = [str(len(names)), str(links)], quote(" ".join(first))
    if first == counts or (first[1:] == counts[1:] and is_count(first[0]) and narrowest > 2):
        return True
    if len(first) == 3 and first[:2] == counts and is_count(first[2]) and not is_links:
        if first[0] in names and narrowest == 3:
            raise TopologyError(
                f"{shown} could be a link or the counts of nodes and links; "
                f"delete it if it is counts, or {AS_LINKS}",
                line=line,
            )
        return True
    if directed is not None or not names.isdisjoint(first[:2]):
        return False
    if all(map(is_number, names)) and not any(map(is_number, first[:2])):
        return True
    if not is_links and not all(map(is_number, first[:2])) and len(names) < 2 * links:
        raise TopologyError(
            f"{shown} could be a title or a link, as no other row names its ends; if it names the "
            f"columns, {NAME_THE_ENDS}; if it is a title, delete it; or {AS_LINKS}",
            line=line,
        )
    return False


def _commented_ends(table: Table, width: int) -> tuple[int, int] | None:
    """From a header in a comment, as numpy writes one. Its other columns keep their numbers."""
    if not table.sample or not (line := table.line(table.sample[0].line - 1)).startswith("#"):
        return None
    cells = line[1:].split(None if table.is_spaced else table.separator)
    ends = ends_named(cells, is_plain=True) if len(cells) == width else None
    return ends if ends and max(ends) > 1 else None
