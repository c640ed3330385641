"""The number of layers, and the units of capacity that each takes."""

from collections.abc import Iterable

from ..errors import TopologyError
from ..units import plain_number

MAX_LAYERS = 16
MAX_UNITS = 16  # a packet has coefficients for each

_PLACE = ("layer_units",)


def check_layers(layers: int) -> None:
    if type(layers) is not int or not 1 <= layers <= MAX_LAYERS:
        raise TopologyError(
            f"layers must be a whole number from 1 to {MAX_LAYERS}, not {layers!r}", ("layers",)
        )


def parse_units(given: object, what: str = "layer_units") -> tuple[int, ...]:
    """From numbers, or from text such as "1,2,4"."""
    items = given.split(",") if isinstance(given, str) else given
    units = [_whole(each) for each in items] if isinstance(items, Iterable) else []
    if not units or min(units) < 1:
        raise TopologyError(
            f"{what} must be a whole number from 1 up for each layer, such as 1,2,4, "
            f"not {given!r:.60}",
            _PLACE,
        )
    if sum(units) > MAX_UNITS:
        raise TopologyError(
            f"{what}: the layers take {sum(units):,} units in all, and the limit is {MAX_UNITS}; "
            "choose a coarser ratio",
            _PLACE,
        )
    return tuple(units)


def check_count(units: tuple[int, ...], layers: int) -> None:
    if len(units) != layers:
        raise TopologyError(
            f"the layer units are {','.join(map(str, units))}, but the number of layers is "
            f"{layers}; give --layer-units one for each layer, or --layers {len(units)}",
            _PLACE,
        )


def _whole(value: object) -> int:
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 20:
        return int(value)
    number = plain_number(value)
    return number if type(number) is int and number.bit_length() < 64 else 0
