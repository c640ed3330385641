"""Measures TOML before tomllib builds it.

tomllib takes memory by the square of a dotted key's parts, and nearly a kilobyte for each table
or list that has a name. The text need not be valid: what is not is left for tomllib to name.
"""

import re

from ...errors import TopologyError
from ...model.nodes import MAX_NODES
from ..budget import MAX_NESTING, TABLE, Budget, too_deep

MAX_KEY_PARTS = 10  # the format's deepest key has three
MAX_WORD = 10_000
MAX_TABLES = 2 * MAX_NODES + 100  # each node may have constraints and a position

_PART = r"""(?: [\w-]++ | "(?>(?:[^"\\\n]++|\\.)*)"? | '[^'\n]*+'? )"""
_PARTS = re.compile(_PART, re.VERBOSE)
_TOKEN = re.compile(
    rf"""\#[^\n]*+
    | (?P<text> "{{3}}(?>(?:[^"\\]++|\\.|"(?!""))*)"{{0,5}}
              | '{{3}}(?>(?:[^']++|'(?!''))*)'{{0,5}} )
    | (?P<word> {_PART} (?>(?:[ \t]*+\.[ \t]*+{_PART})*) )
      (?P<equals> [ \t]*+=[ \t]*+ (?P<nested>[\[{{])? )?
    | (?P<mark> [][{{}}] )""",
    re.VERBOSE | re.DOTALL,
)


def check_size(text: str) -> None:
    size = _Size()
    for token in _TOKEN.finditer(text):
        try:
            size.add(token)
        except TopologyError as error:
            error.line = text.count("\n", 0, token.start()) + 1
            raise


class _Size:
    def __init__(self) -> None:
        self._budget = Budget()
        self._tables: set[tuple[str, ...]] = set()
        self._header: tuple[str, ...] = ()
        self._depth = 0  # of the lists and tables in a value

    def add(self, token: re.Match[str]) -> None:
        mark, word = token["mark"], token["word"] or token["text"]
        if word:
            if len(word) > MAX_WORD:
                raise TopologyError(f"a key or value is longer than {MAX_WORD:,} characters")
            self._word(word, token)
        if token["nested"] or (self._depth and mark in ("[", "{")):
            self._budget.spend(TABLE)
            self._depth += 1
            if self._depth > MAX_NESTING:
                raise too_deep(None)
        elif mark == "[":
            self._header = ("[",)  # the next word is a table's name
            self._budget.spend(1)
        elif self._depth and mark:
            self._depth -= 1

    def _word(self, word: str, token: re.Match[str]) -> None:
        is_header = self._header == ("[",)
        parts = _PARTS.findall(word) if "." in word and token["word"] else [word]
        if len(parts) > MAX_KEY_PARTS:
            raise TopologyError(f"a key has more than {MAX_KEY_PARTS} dotted parts")
        if is_header:
            self._name_tables((), parts)
            self._header = tuple(parts)
        elif token["equals"]:
            self._budget.key(parts[-1])
            self._budget.spend(0.5)  # tomllib keeps a copy of the key for each use
            if token["nested"] or len(parts) > 1:
                self._name_tables(self._header, parts if token["nested"] else parts[:-1])
                self._budget.spend(TABLE * (len(parts) - 1))
        else:
            self._budget.spend(1)

    def _name_tables(self, path: tuple[str, ...], parts: list[str]) -> None:
        for part in parts:
            self._tables.add(path := (*path, part))
        if len(self._tables) > MAX_TABLES:
            raise TopologyError(f"more named tables and lists than the limit of {MAX_TABLES:,}")
