"""Plans networks, runs them on real processes, and verifies what arrives."""

from .emulation.result import RunResult
from .errors import InputError
from .planning import Plan, plan
from .running import run

__all__ = ["InputError", "Plan", "RunResult", "plan", "run"]
