"""What is said about a network that cannot be used."""

from collections.abc import Iterable, Sequence

# The keys and positions that lead to a value, such as ("links", 2, "capacity").
Place = tuple[str | int, ...]


class TopologyError(ValueError):
    """A network that cannot be used. The message names the cause and the place.

    Whoever finds the fault gives its `place` or its `line`; the loader adds the file.
    """

    def __init__(self, message: str, place: Place = (), *, line: int | None = None) -> None:
        super().__init__(message)
        self.place = place
        self.line = line


def quote(text: str) -> str:
    """Text from the user, made short and safe for a terminal."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:60])
    return f'"{shown}..."' if len(text) > 60 else f'"{shown}"'


def some(names: Sequence[str], most: int = 12) -> str:
    """The start of a list that may be long."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message that offers the nearest choice, or nothing if none is near."""
    from difflib import get_close_matches

    by_folded = {choice.casefold(): choice for choice in sorted(choices)}
    near = get_close_matches(word[:1000].strip().casefold(), by_folded, n=1)
    return f"; did you mean {quote(by_folded[near[0]])}?" if near else ""
