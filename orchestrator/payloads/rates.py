"""What layers with rates make of the other options: their deadline, and their generations."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from ...nodes.config import RunConfig
from ...topologies import Topology
from ...topologies.model.rates import USABLE, unit_rate
from ..errors import InputError
from ..options.declared import DEFAULT_RATES_DEADLINE, DEFAULT_SYMBOL_SIZE, OPTIONS, RunOptions
from ..options.settings import Settings
from ..planning.plan import Plan
from ..planning.timescales import longest_path

_INTERVALS = (0.1, 0.05, 0.04, 0.025, 0.02, 0.0125, 0.01)  # seconds; each divides a second
_USUAL_INTERVAL = 0.05
_SPARE_HOPS = 4  # as many generations' time is left in a deadline, for repairs
_SMALL_SYMBOL = 400  # bytes; with less, headers use up the part of a link that is kept for them
_MOST_COEFFICIENTS = 48  # in a packet, for the same reason
_MOST_OF_A_DEADLINE = 0.25
_CONTROL_RATE = 4000  # bits a second of pings and probes
_FULLEST = 0.95  # of a link, beyond which its node gives up capacity
_LEAST_BITS = 4  # of a field in which a packet is seldom useless
_SET_BY_THE_RATES = ("size", "image", "bitrate")


def rated_settings(
    topology: Topology, options: RunOptions, resolve: Callable[[RunOptions], Settings]
) -> Settings:
    for key in (key for key in _SET_BY_THE_RATES if options.get(key) is not None):
        raise InputError(
            f"{OPTIONS[key].flag} does not go with --layer-rates, which sends a stream at those "
            "rates for --duration; keep one of them"
        )
    if options.get("codec") == "jpeg":
        raise InputError("--codec jpeg cannot keep to --layer-rates; use h264, or leave it out")
    options = options | {"deadline": options.get("deadline") or DEFAULT_RATES_DEADLINE}
    rates, units = topology.layer_rates, topology.layer_units
    speed = unit_rate(rates, units) / 8
    wanted = round(speed * _interval(topology, speed, OPTIONS["deadline"].read(options)))
    symbols, size = (OPTIONS[key].read(options) for key in ("symbols", "symbol_size"))
    if symbols is None:
        most = max(1, _MOST_COEFFICIENTS // sum(units))
        symbols = min(math.ceil(wanted / (size or DEFAULT_SYMBOL_SIZE)), most)
    settings = resolve(options | {"symbols": symbols})
    if options.get("stream") and is_prompt(topology, settings):  # whose symbols are not padded
        symbols = OPTIONS["symbols"].read(options) or max(1, _MOST_COEFFICIENTS // sum(units))
        settings = resolve(options | {"symbols": symbols})
        return replace(settings, interval=wanted / speed)
    size = size or min(settings.symbol_size, math.ceil(wanted / symbols))
    interval = symbols * size / speed
    blocks = (max(1, round(rate * interval / 8 / n)) for rate, n in zip(rates, units, strict=True))
    strides = tuple(n * block for n, block in zip(units, blocks, strict=True))
    return replace(settings, symbol_size=size, interval=interval, layer_strides=strides)


def is_prompt(topology: Topology, settings: Settings) -> bool:
    """Say whether live input leaves before its generation has closed.

    Such a generation is mostly padding, which a link that mixes would have to carry. Layer rates
    leave no room for that, and wherever two paths meet, a change of rate may make them mix.
    """
    return settings.code == "systematic" and not (topology.layer_rates and _paths_meet(topology))


def _paths_meet(topology: Topology) -> bool:
    import networkx  # which most runs need not wait for

    return not networkx.is_forest(networkx.MultiGraph([(k.tail, k.head) for k in topology.links]))


def _interval(topology: Topology, speed: float, deadline: float) -> float:
    """Choose the seconds in a generation. A slow link takes about that long to pass each on."""
    hops = longest_path(topology, lambda link: 1)
    longest = min(_USUAL_INTERVAL, deadline / (hops + _SPARE_HOPS))
    allowed = [each for each in _INTERVALS if each <= _MOST_OF_A_DEADLINE * deadline]
    allowed = allowed or [_MOST_OF_A_DEADLINE * deadline]
    efficient = [each for each in allowed if speed * each >= _SMALL_SYMBOL] or allowed[:1]
    return next((each for each in efficient if each <= longest), efficient[-1])


def check_generations(plan: Plan, settings: Settings, config: RunConfig) -> None:
    """Refuse a size of generation, as only the user can choose, that gets nothing to anyone."""
    flows = [each.max_flow_mbit_s or math.inf for each in plan.receivers.values() if each.planned]
    if not (settings.interval and settings.deadline and flows) or plan.phases or config.is_prompt:
        return
    packets = config.base_height * settings.symbols
    bits = 8 * packets * config.datagram_size(config.base_height)
    seconds = bits / (1e6 * max(flows))  # for a base layer to reach the best placed receiver
    is_padded = settings.symbols * config.layering.total > _MOST_COEFFICIENTS
    if settings.interval > settings.deadline and seconds > settings.deadline:
        fault = f"takes {seconds:.2g} s to reach any receiver, which is beyond --deadline"
    elif is_padded and seconds > settings.interval and not settings.stream_wait:
        fault = "fits no receiver's paths, for its headers and coefficients"
    else:
        return
    raise InputError(
        f"with {settings.symbols} symbols of {settings.symbol_size:,} bytes in each unit, a "
        f"generation's base layer {fault}; leave out --symbols and --symbol-size, as "
        "--layer-rates chooses them"
    )


def on_overhead(topology: Topology, settings: Settings, config: RunConfig) -> Iterator[str]:
    """A note if a link that is as full as a plan allows would have no room left for repairs."""
    if not topology.layer_rates or not any(k.conditions.mean_rate for k in topology.links):
        return
    size, base = config.datagram_size(config.layering.total), topology.layer_rates[0]
    extra = size / settings.symbol_size - 1 + _CONTROL_RATE / base
    if USABLE * (1 + extra) > _FULLEST:
        yield (
            f"headers, coefficients and control packets add {extra:.0%} to these layers, so full "
            "links will carry fewer than are planned; higher rates, a longer --deadline, fewer "
            "--symbols or a larger --symbol-size add less"
        )
    if settings.field < _LEAST_BITS and not config.layout.names_symbols:
        yield (
            f"in GF(2^{settings.field}) many packets are useless, so full links will carry fewer "
            "layers than are planned; a larger --field wastes less"
        )
