"""A scheme's answer for one network, in the form that a run needs."""

from dataclasses import dataclass, replace

from ...topologies import Topology
from ..errors import InputError
from ..planning import Plan, describe
from ..schemes.problem import Duties, Problem
from ..schemes.table import scheme_named
from .settings import DEFAULT_SYMBOLS, MAX_SYMBOLS, Settings


@dataclass(frozen=True, slots=True)
class Design:
    problem: Problem
    settings: Settings
    plan: Plan
    duties: Duties  # empty when the nodes negotiate their own


def design(topology: Topology, settings: Settings) -> Design:
    problem = Problem(topology, settings.seed, schedule=settings.schedule)
    scheme = scheme_named(settings.scheme)
    solution = scheme.solve(problem)
    plan = describe(problem, settings.scheme, solution)
    if scheme.duties is None:
        return Design(problem, settings, plan, {})
    asked = settings.symbols
    # Smaller generations first, as their packets are sure to fit the datagram.
    for symbols in (*range(asked, 0, -1), *range(asked + 1, MAX_SYMBOLS + 1)):
        if (duties := scheme.duties(problem, solution, symbols)) is None:
            continue
        if symbols == asked:
            return Design(problem, settings, plan, duties)
        problem_text = f"{settings.scheme}'s fractional rates do not fit generations of {asked}"
        if asked != DEFAULT_SYMBOLS or symbols > asked:
            raise InputError(f"--symbols: {problem_text}; use --symbols {symbols}")
        plan = replace(plan, notes=(*plan.notes, f"{problem_text}, so they hold {symbols} symbols"))
        return Design(problem, replace(settings, symbols=symbols), plan, duties)
    raise InputError(f"--scheme {settings.scheme}: no generation size fits its fractional rates")
