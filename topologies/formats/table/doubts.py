"""Refuses a table whose ends no header names, if its rows fit another reading as well."""

from ...errors import TopologyError, quote
from .cells import is_count, is_counter, is_number, is_quantity
from .headers import LINK_VALUE, NODE_VALUE, squashed
from .rows import ARROWS, SPACES, Row, Table

AS_LINKS = "add --format edges if the first two cells of each row are a link's ends"
NAME_THE_ENDS = 'call the columns of the two ends "source" and "target"'
_MOST_VALUES = 10  # that a link plausibly has with no titles


def check_titles(header: Row, titles: list[str], body: list[list[str]], tail: int) -> None:
    """For a header in unknown words, of which columns `tail` and the next would be the ends."""
    ends = [squashed(title) for title in titles[tail : tail + 2]]
    full = [cells for cells in body if len(cells) > tail + 1]
    tails, heads = ({cells[column] for cells in full} for column in (tail, tail + 1))
    rest = [cell for cells in full for cell in cells[tail + 2 :] if cell]
    # A hub's name recurs in one column only, but so does that of a device beside its ports.
    is_star = (len(tails) < len(full) or len(heads) == 1) and all(map(is_quantity, rest))
    is_alike = all(map(is_number, tails)) == all(map(is_number, heads))
    if any(map(NODE_VALUE.fullmatch, ends)) and (len(titles) > 2 or ends != ["x", "y"]):
        what = "this looks like a table of nodes, not of links; if it does list links,"
    elif (
        any(map(LINK_VALUE.match, ends))
        or not is_alike
        or (tails.isdisjoint(heads) and not is_star)
    ):
        what = "no two columns are clearly a link's ends;"
    else:
        return
    shown = quote(", ".join(titles))
    raise TopologyError(f"under {shown}, {what} {NAME_THE_ENDS}", line=header.line)


def check_ends(table: Table, rows: list[Row], tail: int, is_headed: bool) -> None:
    body = [row.cells[tail:] for row in rows if len(row.cells) > tail + 1]
    if not body:
        return
    if table.separator in (SPACES, ARROWS) and not is_headed and _has_split_names(body):
        raise TopologyError(
            "this looks like names with spaces, or several links a row; write one link a row, "
            f"with double quotes around such names, or {AS_LINKS}",
            line=rows[0].line,
        )
    if len(body) < 3 or table.separator == ARROWS:
        return
    if _is_grid(body):
        what = "an adjacency matrix, but it is not square, or its names differ"
    elif _is_numbered(body):
        what = "links after a column that numbers the rows"
    elif _is_nodes(table, rows, tail):
        what = "a table of nodes, as no name is in both of its first two columns"
    else:
        return
    fix = NAME_THE_ENDS if is_headed else 'add a header that calls the ends "source" and "target"'
    raise TopologyError(
        f"this looks like {what}; if it lists links, {fix}" + ("" if tail else f", or {AS_LINKS}"),
        line=rows[0].line,
    )


def _has_split_names(body: list[list[str]]) -> bool:
    """Whether a third cell may be a name, or a part of one. Rows of other lengths fail later."""
    wide = [cells for cells in body if len(cells) > 2]
    if 2 * len(wide) <= len(body):
        return False
    if any(cells[-1][:1] == "{" and len(cells) > 3 and not is_quantity(cells[2]) for cells in wide):
        return True  # networkx puts nothing between the ends and their dictionary
    tails, heads = {cells[0] for cells in body}, {cells[1] for cells in body}
    thirds = {cells[2] for cells in wide if cells[2][:1] != "{" and "=" not in cells[2]}
    if words := {cell for cell in thirds if not is_quantity(cell)}:
        return tails.isdisjoint(heads) or not words.isdisjoint(tails | heads)
    # As in "Core Router 1" and "Core Router 2".
    is_one_pair = len(wide) > 1 and len(heads) == 1 and len(tails) < len(wide)
    is_serial = is_one_pair and len(tails) > 1 and all(map(is_count, thirds))
    return is_serial or any(f"{cells[1]} {cells[2]}" in tails for cells in wide)


def _is_grid(body: list[list[str]]) -> bool:
    width = max(map(len, body))
    if width < 3 or not all(is_number(cell) for cells in body for cell in cells[1:] if cell):
        return False
    if width > 2 + _MOST_VALUES:
        return True
    if not any(is_number(cells[0]) for cells in body):  # each row has a label
        return width > 3 and any(cells[1].strip("0.") == "" for cells in body)
    loops = sum(cells[0] == cells[1] for cells in body)
    names = {name for cells in body for name in cells[:2]}
    pairs = {(cells[0], cells[1]) for cells in body}
    if len(names) <= 2:
        return loops > 0 or names.issuperset(cell for cells in body for cell in cells)
    return 3 * loops >= len(body) > len(pairs)


def _is_numbered(body: list[list[str]]) -> bool:
    """Whether the second and third columns make a better network than the first and second."""
    if min(map(len, body)) < 3 or not is_counter([cells[0] for cells in body]):
        return False
    if not all(is_count(cells[2]) for cells in body):
        return False
    return _flaws([(c[1], c[2]) for c in body]) == 0 < _flaws([(c[0], c[1]) for c in body])


def _flaws(links: list[tuple[str, str]]) -> int:
    """Self-loops, repeated links, and parts beyond the first."""
    parts: list[set[str]] = []
    for link in links:
        joined = [part for part in parts if not part.isdisjoint(link)]
        parts = [part for part in parts if part not in joined] + [set(link).union(*joined)]
    distinct = {frozenset(link) for link in links if link[0] != link[1]}
    return len(links) - len(distinct) + len(parts) - 1


def _is_nodes(table: Table, rows: list[Row], tail: int) -> bool:
    """Whether the first column is a key, and the second never refers to it."""
    keys: set[str] = set()
    seconds: set[str] = set()
    for line, cells, _ in table:
        if line >= rows[0].line and len(cells) > tail + 1:
            key, second = cells[tail : tail + 2]
            if key in keys or key in seconds or second in keys:
                return False
            keys.add(key)
            seconds.add(second)
    return len(seconds) > 1
