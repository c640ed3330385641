"""Plans networks, runs them on real processes, and verifies what arrives."""

from .emulation.result import Comparison, RunResult
from .errors import InputError
from .experiments.result import SweepResult
from .experiments.sweeping import sweep
from .planning import Plan, plan
from .running import compare, run

__all__ = [
    "Comparison",
    "InputError",
    "Plan",
    "RunResult",
    "SweepResult",
    "compare",
    "plan",
    "run",
    "sweep",
]
