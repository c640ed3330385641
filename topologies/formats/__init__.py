"""Topology file formats. A new one is a module here and a line in FORMATS.

A reader knows only its format's syntax. That of another tool's format gives a `Graph` of free
attributes, for `loading` to interpret. Ours has nothing to interpret, and gives a `Draft`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import TopologyError, quote, suggestion
from ..model.topology import Topology
from .draft import Draft

if TYPE_CHECKING:
    from .graph import Graph


@dataclass(frozen=True, slots=True)
class Format:
    suffixes: tuple[str, ...]
    read: Callable[[str], "Draft | Graph"]
    write: Callable[[Topology], str] | None = None
    holds_everything: bool = False  # even events, constraints and traces


def _lazy(name: str) -> Callable[[Any], Any]:
    """The function module.name, loaded on first use: a run should not wait for every parser."""
    module, function = name.rsplit(".", 1)
    return lambda value: getattr(import_module(f".{module}", __name__), function)(value)


FORMATS = {
    "toml": Format(
        (".toml",),
        _lazy("toml.reader.read_toml"),
        _lazy("toml.writer.to_toml"),
        holds_everything=True,
    ),
    "gml": Format((".gml",), _lazy("gml.read_gml")),
    "graphml": Format(
        (".graphml", ".xml"), _lazy("graphml.read_graphml"), _lazy("graphml.to_graphml")
    ),
    "dot": Format((".dot", ".gv"), _lazy("dot.read_dot"), _lazy("dot.to_dot")),
    "json": Format((".json",), _lazy("node_link.read_node_link")),
    "table": Format(
        (".csv", ".tsv", ".txt", ".edges", ".edgelist", ".intra", ".inet"),
        _lazy("table.read_table"),
    ),
    # These two settle what a table leaves in doubt.
    "edges": Format((), _lazy("table.read_edge_list")),
    "matrix": Format((), _lazy("table.read_matrix")),
    "brite": Format((".brite",), _lazy("table.generated.read_brite")),
}
SUFFIXES = {suffix: name for name, each in FORMATS.items() for suffix in each.suffixes}


def format_of(path: Path, name: str | None) -> Format:
    """The format of that name or suffix, or else the one that the path's suffix marks."""
    if name is None:
        # A pipe such as /dev/stdin has no suffix to go by.
        if (found := SUFFIXES.get(path.suffix.lower() or ".toml")) is None:
            raise TopologyError(
                f"unknown format {quote(path.suffix)}; a topology file ends in "
                f"{', '.join(SUFFIXES)}, or --format names its format"
            )
        return FORMATS[found]
    key = name.lower()
    if key not in FORMATS:
        key = SUFFIXES.get(f".{key.lstrip('.')}", key)
    if key not in FORMATS:
        advice = suggestion(name, FORMATS) or f"; the formats are {', '.join(FORMATS)}"
        raise TopologyError(f"--format: unknown format {quote(name)}{advice}")
    return FORMATS[key]
