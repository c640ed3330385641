"""Layers that are given as bit rates, and the units of capacity that they make of a link."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate

from ..errors import TopologyError
from ..units import QuantityError, format_rate, parse_rate, plain_number
from .layers import MAX_LAYERS, MAX_UNITS
from .links import Link

USABLE = 0.8  # of a link's rate, for the layers. The rest is for headers, repairs and catching up
_LEAST_RATE, _MOST_RATE = 8_000, 10**10  # of a layer; below the first, packets are mostly header
_HEADER_RATE = 8_000  # bits a second for each unit: 50 bytes in each of 20 packets
_UNITS_WASTED = 0.75  # on a receiver's links, each of which is rounded down to whole units
_PLACE = ("layer_rates",)


def parse_rates(given: object, what: str = "layer_rates") -> tuple[float, ...]:
    """From text such as "500kbit,1.5Mbit", or a list of such rates or of bits a second."""
    items = given.split(",") if isinstance(given, str) else given
    rates = tuple(_rate(each, what) for each in items) if isinstance(items, Iterable) else ()
    if not 1 <= len(rates) <= MAX_LAYERS:
        raise TopologyError(
            f"{what} must be a rate for each of 1 to {MAX_LAYERS} layers, such as "
            f"500kbit,1.5Mbit,4Mbit, not {given!r:.60}",
            _PLACE,
        )
    return rates


def _rate(given: object, what: str) -> float:
    rate = plain_number(given)
    if isinstance(rate, str) and rate.strip().rstrip("BGKMbeikpsty/ ").strip("0. ") == "":
        rate = 0  # the parser would refuse it too, but with advice that is meant for a link
    try:
        rate = parse_rate(rate) if isinstance(rate, str) else rate
    except QuantityError as error:
        raise TopologyError(f"{what}: {error}", _PLACE) from None
    if not isinstance(rate, int | float) or not _LEAST_RATE <= rate <= _MOST_RATE:
        raise TopologyError(
            f"{what}: each rate must be from {format_rate(_LEAST_RATE)} to "
            f"{format_rate(_MOST_RATE)}, such as 500kbit, not {given!r:.60}",
            _PLACE,
        )
    return float(rate)


def format_rates(rates: Sequence[float]) -> str:
    return ",".join(map(format_rate, rates))


def check_rate_count(rates: Sequence[float], layers: int) -> None:
    if len(rates) != layers:
        raise TopologyError(
            f"the layer rates are {format_rates(rates)}, but the number of layers is {layers}; "
            f"give --layer-rates one for each layer, or --layers {len(rates)}",
            _PLACE,
        )


def units_for(rates: Sequence[float]) -> tuple[int, ...]:
    """Choose each layer's units, so that the layers waste the least of the links.

    Small units fit a link's rate closely, but each has its own headers. A layer that does not fill
    its units is padded.
    """
    choices = [(1,) * len(rates)]
    while sum(units := choices[-1]) < MAX_UNITS:
        fullest = max(range(len(rates)), key=lambda layer: rates[layer] / units[layer])
        choices.append(tuple(count + (layer == fullest) for layer, count in enumerate(units)))

    def room_needed(units: tuple[int, ...]) -> float:
        unit = unit_rate(rates, units)
        totals = zip(accumulate(units), accumulate(rates), strict=True)
        return sum((n * (unit + _HEADER_RATE) + _UNITS_WASTED * unit) / rate for n, rate in totals)

    return min(choices, key=room_needed)


def unit_rate(rates: Sequence[float], units: Sequence[int]) -> float:
    """Give the bits a second of the layers that one unit holds."""
    return max(rate / count for rate, count in zip(rates, units, strict=True))


def whole_rate(link: Link) -> float:
    """Give a link's bits a second, which are infinite if it has neither a rate nor a trace."""
    return link.capacity and link.capacity * (link.conditions.mean_rate or math.inf)


def units_in(link: Link, rates: Sequence[float], units: Sequence[int]) -> int:
    """Count the units that a link has room for, up to those of all the layers."""
    return int(min(USABLE * whole_rate(link) / unit_rate(rates, units) + 1e-9, sum(units)))


def layers_within(rate: float, rates: Sequence[float]) -> int:
    """Count the layers that fit in a link or a max-flow of so many bits a second."""
    return sum(total <= USABLE * rate * (1 + 1e-9) for total in accumulate(rates))
