"""Finds the line of a value in valid TOML, which tomllib does not tell. Only errors need it."""

import re
import tomllib
from collections.abc import Iterator

from ...errors import Place

_TOKEN = re.compile(
    r"""
      \#[^\n]*
    | "{3}(?>(?:[^"\\]|\\.|"(?!""))*)"{3,5}
    | '{3}.*?'{3,5}
    | "(?>(?:[^"\\]|\\.)*)"
    | '[^']*'
    | [][{}=,.\n]
    | [^][{}=,.\s"'\#]+
    """,
    re.VERBOSE | re.DOTALL,
)


def line_of(text: str, place: Place) -> int | None:
    """The line of `place`, or else of the nearest table or array that is around it."""
    lines = _Walk(text, place).lines
    while place and place not in lines:
        place = place[:-1]
    return lines.get(place)


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        if not match[0].startswith("#"):
            yield match[0], line
            line += match[0].count("\n")


class _Walk:
    """One pass over the document that notes the line of each step towards a place."""

    def __init__(self, text: str, wanted: Place) -> None:
        self.lines: dict[Place, int] = {}
        self._wanted = wanted
        self._tokens = _tokens(text)
        self._token, self._line = "\n", 1
        table: Place = ()
        counts: dict[Place, int] = {}
        while self._skip("\n"):
            if self._token == "[":
                table = self._header(counts)
            else:
                self._pair(table)

    def _advance(self) -> None:
        self._token, self._line = next(self._tokens, ("", self._line))

    def _skip(self, *tokens: str) -> str:
        while self._token in tokens:
            self._advance()
        return self._token

    def _note(self, place: Place) -> Place:
        if place == self._wanted[: len(place)]:
            self.lines.setdefault(place, self._line)
        return place

    def _keys(self) -> Iterator[str]:
        while self._skip(".") not in ("=", "]", ""):
            key = self._token
            if key[0] in "\"'":
                key = tomllib.loads(f"key = {key}")["key"]
            yield key.lower()
            self._advance()

    def _header(self, counts: dict[Place, int]) -> Place:
        self._advance()
        is_array = self._token == "["
        self._skip("[")
        place: Place = ()
        for key in self._keys():
            if place in counts:
                place = (*place, counts[place])
            place = self._note((*place, key))
        if is_array:
            counts[place] = counts.get(place, -1) + 1
            place = self._note((*place, counts[place]))
        self._skip("]")
        return place

    def _pair(self, place: Place) -> None:
        for key in self._keys():
            place = self._note((*place, key))
        self._advance()
        self._value(place)

    def _value(self, place: Place) -> None:
        opener = self._token
        if opener not in ("[", "{"):
            while self._token not in (",", "]", "}", "\n", ""):
                self._advance()
            return
        self._advance()
        index = 0
        while self._skip(",", "\n") not in ("]", "}", ""):
            if opener == "{":
                self._pair(place)
            else:
                self._value(self._note((*place, index)))
                index += 1
        self._advance()
