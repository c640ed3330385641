"""The words with which a header names the two ends of a link."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from .rows import Row

_PREAMBLE = 10


def squashed(cell: str) -> str:
    """Only the letters and digits, without case or accents."""
    return re.sub(r"[\W_]", "", normalize("NFKD", cell[:80]).casefold())


def _pairs(text: str) -> list[tuple[str, str]]:
    return [(squashed(a), squashed(b)) for a, b in (pair.split("/") for pair in text.split())]


# Where a header has two pairs, the earlier in these lists names the ends.
PLAIN_ENDS = _pairs(
    "source/target source/destination source/dest source/dst source/sink from/to src/dst src/dest "
    "src/tgt src/trg src/target tail/head origin/destination origin/dest sender/receiver "
    "parent/child local/remote local/peer upstream/downstream von/nach quelle/ziel start/ziel "
    "origen/destino origem/destino origine/destination origine/destinazione source/cible "
    "départ/arrivée de/vers de/para desde/hasta van/naar bron/doel från/till fra/til "
    "откуда/куда источник/цель источник/приёмник 源/目标 源/目的 起点/终点 始点/終点 출발/도착"
)
# These are also names of nodes, or of times.
_WEAK_ENDS = _pairs("1/2 a/b a/z 0/1 u/v i/j left/right first/second tx/rx start/end")
_NODE = (
    "node|vertex|device|router|switch|hostname|host|site|city|station|location|endpoint|end|point"
    "|side|pop|asn|as|system|name|label|id|knoten|standort|nodo|nœud|noeud|узел|节点|ノード"
)
_WORDS = "|".join(dict.fromkeys(word for pair in PLAIN_ENDS + _WEAK_ENDS for word in pair))
_TITLE = re.compile(rf"((?:{_NODE})*)({_WORDS})((?:{_NODE})*)")
_PEER = re.compile(rf"(?:neighbou?r|peer|remote)(?:{_NODE})*")
_OWN = re.compile(rf"(?:{_NODE})+")
ROW_NUMBER = re.compile(r"|unnamed0|index|idx|row|no|nr|n|(?:link|edge)?(?:id)?")
NODE_VALUE = re.compile(r"[xy]|(?:pos|coord)[xy]|lat(?:itude)?|lon(?:gitude)?|lng|label|type|role")
LINK_VALUE = re.compile(r"capacity|weight|cost|delay|latency|loss|bandwidth|speed|length|distance")


class Header(NamedTuple):
    at: int  # among the rows
    tail: int
    head: int


def find_header(rows: Sequence[Row]) -> Header | None:
    """The first row that names two ends in known words, which no link has as names."""
    for at, row in enumerate(rows):
        # Lower down, as after a table of nodes, only the plainest words are believed.
        ends = ends_named(row.cells, is_plain=at >= _PREAMBLE)
        if ends and not _are_names(row.cells, ends, rows):
            return Header(at, *ends)
    return None


def ends_named(cells: list[str], is_plain: bool = False) -> tuple[int, int] | None:
    titles = [_title(cell) for cell in cells[:200]]
    words = [word for word, _ in titles]
    for first, second in PLAIN_ENDS:
        if first in words and second in words:
            return words.index(first), words.index(second)
    if is_plain:
        return None
    for first, second in _WEAK_ENDS:
        for tail, (word, noun) in enumerate(titles):
            is_telling = noun or first not in "10a"
            if word == first and is_telling and (second, noun) in titles:
                return tail, titles.index((second, noun))
    names = [squashed(cell) for cell in cells[:200]]
    own = [column for column, name in enumerate(names) if _OWN.fullmatch(name) and name != "id"]
    peer = [column for column, name in enumerate(names) if _PEER.fullmatch(name)]
    return (own[0], peer[0]) if own and peer else None


@lru_cache(1024)
def _title(cell: str) -> tuple[str, str]:
    """The word for an end and the noun beside it, as "a" and "site" in "Site A"."""
    match = _TITLE.fullmatch(squashed(cell))
    return (match[2], match[1] + match[3]) if match else ("", "")


def _are_names(cells: list[str], ends: tuple[int, int], rows: Sequence[Row]) -> bool:
    titles = {cells[end] for end in ends}
    others = [row.cells for row in rows if row.cells != cells]
    if any(titles.intersection(other) for other in others):
        return True
    word, noun = _title(cells[ends[0]])
    if any(word == first for first, _ in PLAIN_ENDS):
        return any(cell[:1].isdecimal() for cell in cells[2:3]) and not _is_above(cells, rows)
    # "host1 host2" is a link if it has values, or stands among "host3 host4".
    kin = re.compile(rf"{noun}(?:\d+|[a-z])")
    has_kin = bool(noun) and len(cells) == 2 and any(kin.fullmatch(squashed(c[0])) for c in others)
    has_values = any(cell[:1].isdecimal() for cell in cells)
    is_alone = not others and len(cells) == 2
    return is_alone or has_kin or has_values or not _is_above(cells, rows)


def _is_above(cells: list[str], rows: Sequence[Row]) -> bool:
    """Whether no row like a link comes before these cells."""
    for row in rows:
        if row.cells == cells:
            return True
        if len(row.cells) == len(cells) and all(row.cells):
            return False
    return True
