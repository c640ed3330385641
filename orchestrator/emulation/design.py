"""A scheme's answer for one network, in the form that a run needs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ...nodes.coding.layout import MAX_SYMBOLS
from ...topologies import Topology
from ..errors import InputError
from ..planning import CUT_OFF, Plan, PlannedReceiver, describe
from ..schemes.problem import Duties, Problem
from ..schemes.table import SCHEMES, scheme_named
from .settings import DEFAULT_SYMBOLS, Settings


@dataclass(frozen=True)
class Design:
    problem: Problem
    settings: Settings
    plan: Plan
    duties: Duties  # empty when the nodes negotiate their own

    @cached_property
    def receivers(self) -> Mapping[str, PlannedReceiver]:
        """Every node that is ever a receiver, and what it should end with."""
        if not self.plan.phases:
            return self.plan.receivers
        ever = (name for phase in self.plan.phases for name in phase.receivers)
        return {name: self.plan.phases[-1].receivers.get(name, CUT_OFF) for name in ever}


def design(topology: Topology, settings: Settings) -> Design:
    problem = Problem(
        topology, settings.seed, schedule=settings.schedule, time_limit=settings.time_limit
    )
    scheme = scheme_named(settings.scheme)
    if topology.events and scheme.criterion is None:
        adaptive = ", ".join(name for name, each in SCHEMES.items() if each.criterion)
        raise InputError(
            f"--scheme {settings.scheme} is decided before the run, so it cannot follow the "
            f"events of {topology.name}; use {adaptive}"
        )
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
        if asked != DEFAULT_SYMBOLS or symbols > asked or settings.deadline:
            raise InputError(f"--symbols: {problem_text}; use --symbols {symbols}")
        plan = replace(plan, notes=(*plan.notes, f"{problem_text}, so they hold {symbols} symbols"))
        return Design(problem, replace(settings, symbols=symbols), plan, duties)
    raise InputError(f"--scheme {settings.scheme}: no generation size fits its fractional rates")
