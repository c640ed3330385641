"""Which characters part a table's cells."""

import re

from ...errors import TopologyError
from ...model.links import MAX_LINKS
from .arrows import has_arrow
from .headers import find_header
from .rows import ALIGNED, ARROWS, SPACES, Table

# Among equals the first wins: tabs are rarely part of a name, as commas and spaces are.
_SEPARATORS = ("\t", ";", ",", "|", "\uff0c", "\uff1b", "、", "،", SPACES, ALIGNED)
_DECIMAL = re.compile(r"\S++\s++\S++\s[^,]*\d,\d.*")  # as in "a b 0,5"


def split_table(text: str) -> Table:
    if text.count("\n") > 3 * MAX_LINKS:  # room for blank rows and comments
        raise TopologyError(f"more rows than the limit of {MAX_LINKS:,} links allows")
    lines = Table(text, "\0").sample  # no text holds a NUL, so each is one cell
    arrows = sum(has_arrow(row.cells[0]) for row in lines)
    if 2 * arrows > len(lines) and arrows >= len(lines) - 2:
        table = Table(text, ARROWS)
    else:
        table = max(
            (Table(text, each) for each in _SEPARATORS if each in text or each == SPACES),
            key=_merit,
        )
    table.drop_empty_columns()
    if not table.sample and next(iter(table), None) is None:
        raise TopologyError("the file has no links")
    return table


def _merit(table: Table) -> tuple[bool, ...]:
    """The best separator gives a header, splits most rows, and leaves names that recur."""
    rows, separator = table.sample, table.separator
    split = [row.cells for row in rows if len(row.cells) > 1]
    is_plausible = 2 * len(split) > len(rows)
    if table.is_spaced:
        is_plausible &= not any(
            cells[0][-1:] in ",;|" or cells[1] in ",;|" for cells in split[1:] or split
        )
        # Commas from end to end, as in "0,Site 1,Site 2,5", are the separators.
        is_plausible &= not all(
            len(c) > 2 and "," in c[0] and "," in c[-1] and c[-1][0] != "{"
            for c in split[1:] or split
        )
    elif separator == ",":
        # Rocketfuel writes "Perth,+Australia".
        is_plausible &= not any(cells[1].startswith("+") for cells in split)
        is_plausible &= not all(_DECIMAL.fullmatch(",".join(cells[:2])) for cells in split)
    header = find_header(rows)
    if header is None and not is_plausible:
        return False, False, separator == SPACES
    body = split if header is None else [row.cells for row in rows[header.at :]]
    is_even = not table.is_spaced or len(set(map(len, body[header is None :]))) <= 1
    recur = not {cells[0] for cells in split}.isdisjoint(cells[1] for cells in split)
    return header is not None, is_plausible, is_even and recur, is_even
