"""The network as a value: its model, its files, its min-cuts and random networks."""

from .advice import LayercastWarning
from .errors import TopologyError
from .exporting import export
from .loading import load
from .loading.catalogue import examples, networks
from .model.conditions import Conditions
from .model.events import Event
from .model.links import Link
from .model.nodes import Constraints
from .model.topology import Topology
from .model.trace import Trace

__all__ = [
    "Conditions",
    "Constraints",
    "Event",
    "LayercastWarning",
    "Link",
    "Topology",
    "TopologyError",
    "Trace",
    "examples",
    "export",
    "load",
    "networks",
]
