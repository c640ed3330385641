"""Frozen results as JSON values. A field's name is its key, except for a link's two ends."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

Json = Mapping[str, Any]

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


class Record:
    def to_json(self) -> dict[str, Any]:
        """This result as the command prints it with --json."""
        return dict(to_json(self))
