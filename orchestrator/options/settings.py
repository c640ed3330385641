"""A run's settings: its options, checked and filled in, as its result stores them.

A field that has the name of an option is read from it, and `repeat` turns it back into one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, cast

from ...nodes import wire
from ...nodes.coding.layout import Layout
from ...nodes.config import Schedule
from ..errors import InputError
from .declared import (
    DEFAULT_SYMBOL_SIZE,
    DEFAULT_SYMBOLS,
    DEFAULT_TIE_BREAK,
    DEFAULT_TIME_LIMIT,
    OPTIONS,
    Clock,
    Codec,
    Relay,
    Repair,
    RunOptions,
    TieBreak,
)

_LARGEST_GENERATION = 16 << 20


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Times are in seconds."""

    scheme: str
    schedule: Schedule
    seed: int
    time_limit: float = DEFAULT_TIME_LIMIT
    tie_break: TieBreak = DEFAULT_TIE_BREAK
    duration: float | None = None
    deadline: float | None = None
    stream_wait: float | None = None  # None unless the layers are live
    excerpt: float | None = None  # the seconds of a clip that were asked for
    codec: Codec | None = None  # of a video
    bitrate: float | None = None  # bits a second in all layers, for a codec that takes one
    clock: Clock = "real"
    slowdown: float | None = None  # as it was asked for
    redundancy: str | None = None  # auto or a percentage; None for the payload's default
    field: int
    symbols: int = DEFAULT_SYMBOLS
    symbol_size: int
    max_datagram: int
    authenticated: bool  # whether packets carry a keyed hash, as between machines
    kernel: str | None = None
    code: str = "dense"  # of your own, only its name; the result has its text
    relay: Relay = "recode"
    repair: Repair = "feedback"
    no_adapt: bool = False
    interval: float | None = None  # between generations, where the layers have rates
    layer_strides: tuple[int, ...] | None = None  # and the bytes of each layer in one

    @property
    def layout(self) -> Layout:
        return Layout(self.field, self.symbols, self.symbol_size)

    @property
    def stride(self) -> int:
        """The bytes of one unit of a layer in a generation."""
        return self.symbols * self.symbol_size

    def strides(self, units: Sequence[int]) -> tuple[int, ...]:
        """Give the bytes of each layer in a generation."""
        return self.layer_strides or tuple(count * self.stride for count in units)


_STORED = [OPTIONS[each.name] for each in fields(Settings) if each.name in OPTIONS]


def resolve(units: int, scheme: str, options: RunOptions, authenticated: bool = False) -> Settings:
    """`units` are those of all the layers together."""
    _check_together(options)
    read = {option.key: option.read(options) for option in _STORED}
    values = {key: value for key, value in read.items() if value is not None}
    if "slowdown" in values:
        values.setdefault("clock", "slow")
    # A live datagram that goes uncoded should fit one symbol, and no padding is sent with it.
    is_prompt = values.get("code") == "systematic" and options.get("stream")
    sizes = (
        range(values["max_datagram"], 0, -1) if is_prompt else range(DEFAULT_SYMBOL_SIZE, 0, -64)
    )
    overhead = wire.data_overhead(authenticated)
    values["symbol_size"] = _fitting_symbol_size(units, values, sizes, overhead)
    settings = Settings(scheme=scheme, authenticated=authenticated, **values)
    if units * settings.stride > _LARGEST_GENERATION:
        raise InputError(
            f"--symbols: a generation of {units} x {settings.symbols} symbols of "
            f"{settings.symbol_size:,} bytes is above the limit of {_LARGEST_GENERATION >> 20} MiB"
        )
    return settings


def as_options(stored: Mapping[str, Any]) -> RunOptions:
    """The options that would give these stored settings again."""
    options = {}
    for option in _STORED:
        if (setting := stored.get(option.key, option.formerly)) is not None:
            options[option.key] = option.kind.write(setting)
    return cast("RunOptions", options)


def _check_together(options: RunOptions) -> None:
    """Refuse options that make no sense beside the others."""
    codec, clock = OPTIONS["codec"].read(options), OPTIONS["clock"].read(options)
    if codec and options.get("video") is None:
        raise InputError("--codec says how a clip is coded, and needs --video")
    if options.get("bitrate") is not None and codec != "h264":
        raise InputError(
            "--bitrate needs --video with --codec h264; --symbols sets the rate of JPEG frames, "
            "and --rate that of the links"
        )
    if options.get("repair") == "none" and options.get("image") is not None:
        raise InputError(
            "--repair none cannot go with --image, which is of no use with parts missing"
        )
    if options.get("slowdown") is not None and clock not in (None, "slow"):
        raise InputError(f"--slowdown is the factor of --clock slow, and not of --clock {clock}")
    if clock == "virtual" and options.get("cluster") is not None:
        raise InputError("--clock virtual runs in this one process; on a cluster use --clock slow")


def _fitting_symbol_size(units: int, values: Mapping[str, Any], usual: range, overhead: int) -> int:
    asked, symbols = values.get("symbol_size"), values.get("symbols", DEFAULT_SYMBOLS)
    for size in [asked] if asked else usual:
        datagram = Layout(values["field"], symbols, size).body_size(units) + overhead
        if datagram <= values["max_datagram"]:
            return size
    flag = "--symbol-size" if asked else "--symbols"
    raise InputError(
        f"{flag}: a packet would take {datagram:,} bytes (a symbol of {size:,}, the coefficients "
        f"of {units} x {symbols} symbols, and its header), but a datagram holds "
        f"{values['max_datagram']:,}; lower --symbol-size or --symbols, or raise --max-datagram"
    )
