"""What a node asks for, or may not do."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .conditions import Conditions, conditions_fault
from .errors import TopologyError, quote, suggestion

if TYPE_CHECKING:
    from .model import Topology


@dataclass(frozen=True, slots=True)
class Constraints:
    """`max_layers` and `delay_budget` are for a receiver, and `decode=False` is for a relay."""

    max_layers: int | None = None
    decode: bool = True
    delay_budget: float | None = None  # seconds, against the sum of the links' delays


def check_constraints(topology: "Topology") -> None:
    if not topology.constraints:
        return
    joining = (event.node for event in topology.events if event.action == "join")
    nodes, receivers = set(topology.nodes), {*topology.receivers, *joining}
    for node, constraints in topology.constraints.items():
        name = quote(str(node))
        place = ("constraints", str(node).lower())
        if node not in nodes:
            reason = f"{name} is not a node{suggestion(str(node), nodes)}"
            raise TopologyError(f"constraints: {reason}", place)
        if not isinstance(constraints, Constraints):
            raise TopologyError(f"constraints of {name} must be Constraints, not {constraints!r}")
        role = "the source" if node == topology.source else "a relay"
        if fault := _fault(constraints, "a receiver" if node in receivers else role):
            raise TopologyError(f"constraints of {name}: {' '.join(fault)}", (*place, fault[0]))


def _fault(constraints: Constraints, role: str) -> tuple[str, str] | None:
    most = constraints.max_layers
    if most is not None and (type(most) is not int or most < 1):
        return "max_layers", f"must be a whole number, at least 1, not {most!r}"
    if fault := conditions_fault(Conditions(delay=constraints.delay_budget)):
        return "delay_budget", fault[1]
    if not isinstance(constraints.decode, bool):
        return "decode", f"must be true or false, not {constraints.decode!r}"
    if not constraints.decode and role != "a relay":
        return "decode", f"= false is for relays, and this node is {role}"
    for key in ("max_layers", "delay_budget"):
        if getattr(constraints, key) is not None and role != "a receiver":
            return key, f"is for receivers, and this node is {role}"
    return None
