"""The network as a value: its model, its files, its min-cuts and random networks."""

from .catalogue import examples, networks
from .conditions import Conditions
from .constraints import Constraints
from .errors import TopologyError
from .events import Event
from .exporting import export
from .links import Link
from .loading import load
from .model import Topology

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
