"""Layered multicast with network coding, run on real processes and real packets."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from layercast.nodes import Decoder, Encoder, Recoder
    from layercast.orchestrator import (
        ClusterError,
        Comparison,
        InputError,
        Plan,
        RunResult,
        SweepResult,
        compare,
        plan,
        repeat,
        report,
        run,
        sweep,
    )
    from layercast.topologies import (
        Conditions,
        Constraints,
        Event,
        LayercastWarning,
        Link,
        Topology,
        TopologyError,
        Trace,
        examples,
        export,
        load,
        networks,
    )

    __version__: str

__all__ = [
    "ClusterError",
    "Comparison",
    "Conditions",
    "Constraints",
    "Decoder",
    "Encoder",
    "Event",
    "InputError",
    "LayercastWarning",
    "Link",
    "Plan",
    "Recoder",
    "RunResult",
    "SweepResult",
    "Topology",
    "TopologyError",
    "Trace",
    "compare",
    "examples",
    "export",
    "load",
    "networks",
    "plan",
    "repeat",
    "report",
    "run",
    "sweep",
]
_PACKAGES = ("nodes", "orchestrator", "topologies")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Load each name on first use, as every node and every command imports this file."""
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name in _PACKAGES:
            return import_module(f".{name}", __name__)
        for package in _PACKAGES if name in __all__ else ():
            if name in (module := import_module(f".{package}", __name__)).__all__:
                return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, *_PACKAGES, "__version__"]
