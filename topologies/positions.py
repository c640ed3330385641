"""Where nodes are drawn."""

from collections.abc import Mapping
from typing import Any

from .errors import TopologyError, quote

Position = tuple[float, float]

_FARTHEST = 1e300  # so that distances stay finite


def is_position(pair: Any) -> bool:
    try:
        return len(pair) == 2 and all(
            not isinstance(each, bool) and abs(each) < _FARTHEST for each in pair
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
    return {name: (float(x), float(y)) for name, (x, y) in positions.items()}
