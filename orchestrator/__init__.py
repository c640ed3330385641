"""Plans networks, runs them on real processes, and verifies what arrives."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .errors import ClusterError, InputError
    from .experiments.result import SweepResult
    from .experiments.sweeping import sweep
    from .planning import Plan, plan
    from .repeating import repeat
    from .reports.page import report
    from .results.run import Comparison, RunResult
    from .running import compare, run

__all__ = [
    "ClusterError",
    "Comparison",
    "InputError",
    "Plan",
    "RunResult",
    "SweepResult",
    "compare",
    "plan",
    "repeat",
    "report",
    "run",
    "sweep",
]

# Each command loads only what it uses, since start-up time counts.
_MODULES = {
    ".results.run": ("Comparison", "RunResult"),
    ".errors": ("ClusterError", "InputError"),
    ".experiments.result": ("SweepResult",),
    ".experiments.sweeping": ("sweep",),
    ".planning": ("Plan", "plan"),
    ".repeating": ("repeat",),
    ".reports.page": ("report",),
    ".running": ("compare", "run"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(module, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
