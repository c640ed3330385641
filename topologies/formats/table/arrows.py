"""Rows that draw their link, as in "a -> b" and "New York -- Boston 5ms"."""

import re

from ...errors import TopologyError
from .cells import is_quantity

_ARROW = re.compile(r"<[-=]{1,3}>|[-=]{1,3}>|<-{1,3}|-{2,3}|[→⟶←↔⇒]|(?<=\s)[-\u2013\u2014>](?=\s)")
_HYPHENATED = re.compile(r"\s*+(\w++)[-\u2013](\w++)\s*+")
_AROUND = " \t,;"


def has_arrow(line: str) -> bool:
    """Whether an arrow follows the row's first cell, and is not a part of some cell."""
    if not (arrow := _ARROW.search(line)):
        return _HYPHENATED.fullmatch(line) is not None
    tail, rest = line[: arrow.start()].strip(_AROUND), line[arrow.end() :].strip(_AROUND)
    if not tail or not rest or re.search(r"[,;\t|{]", re.sub(r'^\([^()]*\)$|^"[^"]*"$', "", tail)):
        return False
    if tail.count('"') % 2:
        return False
    if _direction(arrow[0]) is not None:
        return True
    # A dash is also found inside a name, and in place of a value.
    is_in_name = (
        re.search(r"[,;\t|]", rest)
        or (arrow[0] in tail + rest)
        or (" " in rest and not line[arrow.end()].isspace())
    )
    return not is_in_name and not (" " in tail and is_quantity(rest.split()[0]))


def split_arrow(line: str, number: int) -> tuple[list[str], bool | None]:
    """The ends and then any values, and whether the link is one-way."""
    line = line.partition(" #")[0]
    if not (arrow := _ARROW.search(line)):
        pair = _HYPHENATED.fullmatch(line)
        return list(pair.groups()) if pair else [line.strip()], None
    tail = line[: arrow.start()].strip(_AROUND)
    rest, brace, values = line[arrow.end() :].strip(_AROUND).partition("{")
    if whole := re.match(r'"[^"]*+"|\([^()]*+\)', rest):
        cells = [whole[0], *rest[whole.end() :].strip(_AROUND + ":").split()]
    elif len(cells := re.split(r"[;\t]|: |(?<!\d),|,(?!\d)", rest.strip(_AROUND))) == 1:
        words = rest.split()
        # Numbers at the end are values, but for the 2 of "Router 1 -> Router 2".
        at = 1 + (" " in tail and is_quantity(tail.split()[-1]))
        while at < len(words) and not is_quantity(words[at]) and "=" not in words[at]:
            at += 1
        cells = [" ".join(words[:at]), *words[at:]]
    ends = [tail, cells[0].strip()]
    if _ARROW.search(rest) or any(re.search(r"[\[\]<>|=]", e) for e in ends) or " [" in rest:
        raise TopologyError(
            'this row is more than one link and its values; write one a row, as in "a -> b 5ms"',
            line=number,
        )
    ends = [end.strip('"') for end in ends]
    if arrow[0][0] in "<←" and arrow[0][-1] != ">":
        ends.reverse()
    cells = [*ends, *map(str.strip, cells[1:]), *([brace + values] if brace else [])]
    return cells, _direction(arrow[0])


def _direction(arrow: str) -> bool | None:
    if arrow == "↔" or (arrow[0], arrow[-1]) == ("<", ">"):
        return False
    return True if arrow.strip("-\u2013\u2014") else None
