"""The network as a value: its model, its files, its min-cuts and random networks."""

from .errors import TopologyError
from .loading import examples, load
from .model import Conditions, Link, Topology

__all__ = ["Conditions", "Link", "Topology", "TopologyError", "examples", "load"]
