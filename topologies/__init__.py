"""The network as a value: its model, its files, its min-cuts and random networks."""

from .errors import TopologyError
from .exporting import export
from .loading import load
from .loading.catalogue import examples, networks
from .model.conditions import Conditions
from .model.events import Event
from .model.links import Link
from .model.nodes import Constraints
from .model.topology import Topology

__all__ = [
    "Conditions",
    "Constraints",
    "Event",
    "Link",
    "Topology",
    "TopologyError",
    "examples",
    "export",
    "load",
    "networks",
]
