"""What can be said of one node: its name, its constraints, and where it is drawn."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import TopologyError, quote, suggestion
from ..units import plain_number, store_plain_numbers
from .conditions import Conditions, conditions_fault

MAX_NODES = 100_000
MAX_NAME_LENGTH = 200

Position = tuple[float, float]

_FARTHEST = 1e300  # so that distances stay finite


@dataclass(frozen=True, slots=True)
class Constraints:
    """`max_layers` and `delay_budget` are for a receiver, and `decode=False` is for a relay."""

    max_layers: int | None = None
    decode: bool = True
    delay_budget: float | None = None  # seconds, against the sum of the links' delays

    def __post_init__(self) -> None:
        store_plain_numbers(self, ("max_layers", "decode", "delay_budget"))


def name_fault(name: object) -> str | None:
    if not isinstance(name, str):
        return f"a node's name must be text, not {name!r}"
    if not name.isprintable():
        return f"the name {quote(name)} holds a character that cannot be printed"
    if not name.strip():
        return "a node's name is empty"
    if len(name) > MAX_NAME_LENGTH:
        return f"the name {quote(name)} is longer than {MAX_NAME_LENGTH} characters"
    return None


def check_constraints(
    by_node: Mapping[str, Constraints],
    source: str,
    receivers: Collection[str],
    nodes: Collection[str],
) -> None:
    """`receivers` includes those that join later."""
    for node, constraints in by_node.items():
        name = quote(str(node))
        place = ("constraints", str(node).lower())
        if node not in nodes:
            reason = f"{name} is not a node{suggestion(str(node), nodes)}"
            raise TopologyError(f"constraints: {reason}", place)
        if not isinstance(constraints, Constraints):
            raise TopologyError(f"constraints of {name} must be Constraints, not {constraints!r}")
        role = "the source" if node == source else "a relay"
        if fault := _constraints_fault(constraints, "a receiver" if node in receivers else role):
            raise TopologyError(f"constraints of {name}: {' '.join(fault)}", (*place, fault[0]))


def _constraints_fault(constraints: Constraints, role: str) -> tuple[str, str] | None:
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


def is_position(pair: Any) -> bool:
    try:
        return len(pair) == 2 and all(
            not isinstance(each, bool) and abs(each) < _FARTHEST for each in map(plain_number, pair)
        )
    except TypeError:
        return False


def is_on_earth(position: Position) -> bool:
    return abs(position[0]) <= 360 and abs(position[1]) <= 90


def checked_positions(positions: Mapping[str, Any], geographic: bool) -> dict[str, Position]:
    for name, pair in positions.items():
        if not is_position(pair):
            reason = f"the position of {quote(str(name))} must be two numbers, such as [4.9, 52.4]"
        elif geographic and not is_on_earth(pair):
            reason = f"{quote(str(name))} is not at a [longitude, latitude]"
        else:
            continue
        raise TopologyError(reason, ("positions", str(name).lower()))
    return {
        name: (float(plain_number(x)), float(plain_number(y))) for name, (x, y) in positions.items()
    }
