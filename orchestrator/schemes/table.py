"""Every scheme, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ...nodes.pushback.rules import Criterion
from ..errors import check_choice
from . import pushback
from .problem import Problem, Solution


@dataclass(frozen=True, slots=True)
class Scheme:
    solve: Callable[[Problem], Solution]
    criterion: Criterion


SCHEMES = {
    "min-cut": Scheme(partial(pushback.solve, criterion="min-cut"), "min-cut"),
    "min-req": Scheme(partial(pushback.solve, criterion="min-req"), "min-req"),
}


def scheme_named(name: str) -> Scheme:
    check_choice("--scheme", name, SCHEMES)
    return SCHEMES[name]
