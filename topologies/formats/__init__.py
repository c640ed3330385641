"""Topology file formats. A new one is a module here and a line in FORMATS."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..errors import TopologyError, quote, suggestion
from ..model import Topology
from .dot import read_dot, to_dot
from .draft import Draft
from .edge_list import read_edge_list
from .gml import read_gml
from .graph import Graph
from .graphml import read_graphml, to_graphml
from .node_link import read_node_link
from .toml import read_toml
from .toml_writer import to_toml


@dataclass(frozen=True, slots=True)
class Format:
    suffixes: tuple[str, ...]
    read: Callable[[str], Draft | Graph]
    write: Callable[[Topology], str] | None = None
    holds_changes: bool = False  # events and constraints


FORMATS = {
    "toml": Format((".toml",), read_toml, to_toml, holds_changes=True),
    "gml": Format((".gml",), read_gml),
    "graphml": Format((".graphml", ".xml"), read_graphml, to_graphml),
    "dot": Format((".dot", ".gv"), read_dot, to_dot),
    "json": Format((".json",), read_node_link),
    "edges": Format((".csv", ".tsv", ".txt", ".edges", ".edgelist", ".intra"), read_edge_list),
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
    key = SUFFIXES.get(f".{name.lower().lstrip('.')}", name.lower())
    if key not in FORMATS:
        advice = suggestion(name, FORMATS) or f"; the formats are {', '.join(FORMATS)}"
        raise TopologyError(f"--format: unknown format {quote(name)}{advice}")
    return FORMATS[key]
