"""Every scheme, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ...nodes.coding.layout import Layout, PlainLayout
from ...nodes.config import Criterion
from ..errors import check_choice
from . import intra_layer, optimal, pt2pt, pushback, steiner, whole_packets
from .problem import Assignment, Duties, Problem


@dataclass(frozen=True, slots=True)
class Scheme:
    """In a run, the nodes either negotiate under a `criterion`, or are handed their `duties`."""

    solve: Callable[[Problem], Assignment]
    criterion: Criterion | None = None
    duties: Callable[[Problem, Assignment, int], Duties | None] | None = None
    layout: type[Layout] = Layout
    complains: bool = False


SCHEMES = {
    "min-cut": Scheme(partial(pushback.solve, criterion="min-cut"), criterion="min-cut"),
    "min-req": Scheme(partial(pushback.solve, criterion="min-req"), criterion="min-req"),
    "complaint": Scheme(
        partial(pushback.solve, criterion="min-cut", complains=True), "min-cut", complains=True
    ),
    "pt2pt": Scheme(pt2pt.solve, duties=whole_packets.duties, layout=PlainLayout),
    "steiner": Scheme(steiner.solve, duties=whole_packets.duties, layout=PlainLayout),
    "intra-layer": Scheme(intra_layer.solve, duties=whole_packets.duties),
    "optimal": Scheme(optimal.solve, duties=optimal.duties),
}


def scheme_named(name: str) -> Scheme:
    check_choice("--scheme", name, SCHEMES)
    return SCHEMES[name]
