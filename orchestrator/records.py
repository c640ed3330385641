"""Frozen results as JSON values. A field's name is its key, except for a link's two ends."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

Json = Mapping[str, Any]
_Value = TypeVar("_Value")

KEYS = {"tail": "from", "head": "to"}


def to_json(value: object) -> Any:
    if value is None or isinstance(value, int | float | str):  # most are, and the rest cost more
        return value
    if is_dataclass(value):
        return {KEYS.get(f.name, f.name): to_json(getattr(value, f.name)) for f in fields(value)}
    if isinstance(value, Mapping):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [to_json(item) for item in value]
    return str(value) if isinstance(value, Path) else value


class ByName(dict[str, _Value]):
    """Values by a node's name. A graph's own key for the node, such as 33, finds one too."""

    def __init__(self, values: Mapping[str, _Value], names_by_id: Mapping[str, str] = {}) -> None:
        super().__init__(values)
        self._names_by_id = names_by_id

    def _name_of(self, node: object) -> object:
        if isinstance(node, str) and super().__contains__(node):
            return node
        return self._names_by_id.get(str(node), str(node))

    def __missing__(self, node: object) -> _Value:
        if not super().__contains__(name := self._name_of(node)):
            raise KeyError(node)
        return self[str(name)]

    def __contains__(self, node: object) -> bool:
        return super().__contains__(self._name_of(node))

    def get(self, node: Any, default: Any = None) -> Any:
        return super().get(str(self._name_of(node)), default)


def frame_of(rows: Iterable[Json]) -> Any:
    try:
        import pandas
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            "to_frame() needs pandas: run `pip install pandas`, or use to_json()", name="pandas"
        ) from None
    return pandas.DataFrame(list(rows))


class Record:
    def to_json(self) -> dict[str, Any]:
        """This result as the command prints it with --json."""
        return dict(to_json(self))
