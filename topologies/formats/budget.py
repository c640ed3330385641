"""Bounds the memory that reading a file takes.

The limit on a file's size does not: two bytes of text can become a table of two hundred, and one
default can be copied to a million links. So a reader counts what it is about to keep, in values
of some 80 bytes, and stops at a total that leaves room for the rest of loading within 1 GB.
"""

from ..errors import TopologyError

MAX_NESTING = 100
MAX_VALUES = 7_000_000
MAX_KEYS = 200_000  # some tables have a key for each node
TABLE = 2  # what an empty table or list costs, in values


class Budget:
    def __init__(self) -> None:
        self._left: float = MAX_VALUES
        self._keys: dict[str, str] = {}

    def spend(self, values: float, line: int | None = None) -> None:
        self._left -= values
        if self._left < 0:
            reason = f"more values than the limit of {MAX_VALUES:,}; remove unused attributes"
            raise TopologyError(reason, line=line)

    def key(self, written: str, line: int | None = None) -> str:
        """The one copy of a key, however often the file repeats it."""
        key = self._keys.setdefault(written, written)
        if len(self._keys) > MAX_KEYS:
            raise TopologyError(f"more different keys than the limit of {MAX_KEYS:,}", line=line)
        return key


def too_deep(line: int | None) -> TopologyError:
    return TopologyError(f"nested deeper than the limit of {MAX_NESTING} levels", line=line)
