"""Makes the payload that the options ask for. Some settings depend on it, and it on them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from ...topologies import Topology
from ...topologies.cuts import min_cuts
from ...topologies.units import QuantityError, format_duration, parse_size
from ..errors import InputError
from ..options.declared import DEFAULT_CODEC, DEFAULT_DEADLINE, DEFAULT_SIZE, OPTIONS, RunOptions
from ..options.settings import Settings
from ..planning import timescales
from .layers import Payload, advice_on_units, from_files, identified
from .rates import rated_settings

_PAYLOADS = ("stream", "layer_files", "size", "image", "video")
_STREAM_BYTES_A_SECOND = 500_000
_MOST_PADDING = 0.03

Resolve = Callable[[RunOptions], Settings]


def choose(
    topology: Topology, options: RunOptions, resolve: Resolve, scratch: Path
) -> tuple[Payload, Settings]:
    if len(given := payload_flags(options)) > 1:
        raise InputError(f"{' and '.join(given)} each choose the payload; use only one")
    if topology.layer_rates:
        rated = rated_settings(topology, options, resolve)
        options = options | _implied_by(rated, options)
        resolve = partial(_with_rates, resolve, rated)
    elif options.get("no_adapt"):
        raise InputError("--no-adapt is for layers that have rates, and needs --layer-rates")
    if options.get("stream"):
        from .live.choose import live_payload  # which no other run should wait for

        return live_payload(topology, options, resolve)
    if options.get("sink") or options.get("stream_wait") is not None:
        raise InputError("--sink and --stream-wait are for live layers, and need --stream")
    names = tuple(scratch / f"original-{number + 1}.bin" for number in range(topology.layers))
    units = topology.layer_units
    duration = OPTIONS["duration"].read(options)
    if (video := options.get("video")) is not None:
        return _video(Path(video), topology, options, resolve, names, duration)
    settings = replace(resolve(options), duration=timescales.stream_duration(topology, duration))
    if settings.deadline and not settings.duration:
        raise InputError("--deadline is for a stream; add --duration, or use --video or --stream")
    if settings.deadline and options.get("image") is not None:
        raise InputError("--deadline cannot go with --image, which is of no use with parts missing")
    if topology.layer_rates:
        return _at_rates(options, settings, names)
    payload = _whole(options, settings, names, topology)
    if max(units) > 1 and options.get("symbols") is None:
        settings = replace(settings, symbols=_snug_symbols(payload.lengths, units, settings))
    return payload, settings


def _implied_by(rated: Settings, options: RunOptions) -> RunOptions:
    implied: RunOptions = {"deadline": format_duration(rated.deadline or 0.0)}
    if options.get("video") is not None:
        implied["codec"] = "h264"
    if options.get("stream") and options.get("stream_wait") is None:
        implied["stream_wait"] = format_duration(
            round(min(rated.interval or 0.0, (rated.deadline or 0.0) / 4), 6)
        )
    return implied


def _with_rates(resolve: Resolve, rated: Settings, options: RunOptions) -> Settings:
    sizes: RunOptions = {"symbols": rated.symbols, "symbol_size": rated.symbol_size}
    settings = resolve(options | sizes)
    return replace(settings, interval=rated.interval, layer_strides=rated.layer_strides)


def _at_rates(
    options: RunOptions, settings: Settings, names: tuple[Path, ...]
) -> tuple[Payload, Settings]:
    """As much of random bytes, or of the user's files, as the rates send in the duration."""
    assert settings.layer_strides and settings.interval and settings.duration
    strides, interval = settings.layer_strides, settings.interval
    generations = max(1, round(settings.duration / interval))
    payload = Payload(names, tuple(generations * each for each in strides), settings.seed)
    if options.get("layer_files"):
        whole = _files(options, len(names))
        needed = max(-(-size // each) for size, each in zip(whole.lengths, strides, strict=True))
        note = (
            f"only the first {generations * interval:.3g} s of the files are sent; "
            f"--duration {math.ceil(needed * interval)}s sends them whole"
        )
        lengths = tuple(map(min, whole.lengths, payload.lengths))
        payload = replace(whole, lengths=lengths, notes=(note,) if needed > generations else ())
        generations = max(1, min(generations, needed))
    return payload, replace(settings, duration=round(generations * interval, 9))


def _files(options: RunOptions, layers: int) -> Payload:
    files = options["layer_files"]
    if isinstance(files, str | PathLike):
        raise InputError(f"layer_files must be a list of paths, such as [{str(files)!r}]")
    return from_files([Path(file) for file in files], layers)


def _whole(
    options: RunOptions, settings: Settings, names: tuple[Path, ...], topology: Topology
) -> Payload:
    """A payload that is all there from the start."""
    units = topology.layer_units
    if options.get("layer_files"):
        payload = _files(options, len(units))
        widest = max(min_cuts(topology, topology.receivers).values())
        return replace(payload, notes=tuple(advice_on_units(payload.lengths, units, widest)))
    if (image := options.get("image")) is not None:
        return _picture(Path(image), names, units)
    size = options.get("size")
    if size is None:
        size = (
            round(settings.duration * _STREAM_BYTES_A_SECOND) if settings.duration else DEFAULT_SIZE
        )
    try:
        return Payload(names, tuple(parse_size(size) * n for n in units), settings.seed)
    except QuantityError as error:
        raise InputError(f"--size: {error}") from None


def _snug_symbols(lengths: Sequence[int], units: Sequence[int], settings: Settings) -> int:
    """The most in a generation for which the last one is not largely padding."""
    longest = max(-(-length // n) for length, n in zip(lengths, units, strict=True))
    needed = max(1, -(-longest // settings.symbol_size))
    sizes = range(settings.symbols, max(1, min(needed, settings.symbols // 2)) - 1, -1)
    return min(sizes, key=lambda size: max(-needed % size, _MOST_PADDING * needed))


def payload_flags(options: RunOptions) -> list[str]:
    return [OPTIONS[key].flag for key in _PAYLOADS if _is_given(options.get(key))]


def _is_given(value: object) -> bool:
    return bool(value) if isinstance(value, list | tuple) else value is not None


def _picture(file: Path, names: tuple[Path, ...], units: tuple[int, ...]) -> Payload:
    from .picture import Picture  # loads Pillow and numpy

    picture = Picture(file)
    lengths = tuple(map(Path.write_bytes, names, picture.layers(units)))
    return Payload(
        names,
        lengths,
        media=picture,
        inputs=identified("--image", file),
        notes=tuple(picture.notes),
    )


def _video(
    file: Path,
    topology: Topology,
    options: RunOptions,
    resolve: Resolve,
    names: tuple[Path, ...],
    seconds: float | None,
) -> tuple[Payload, Settings]:
    try:
        from .clip import Clip
        from .video import CODECS, Video
    except ModuleNotFoundError as error:
        if error.name != "av":
            raise
        raise InputError(
            "--video needs PyAV: run `pip install av` in Layercast's environment, "
            "which in a checkout is .venv"
        ) from None
    deadline = OPTIONS["deadline"].read({"deadline": options.get("deadline") or DEFAULT_DEADLINE})
    clip, units, lead = Clip(file, seconds), topology.layer_units, timescales.lead(topology)
    timescales.check_events_fit(topology, lead + clip.length / float(clip.rate), f"--video {file}")
    name = resolve(options).codec or DEFAULT_CODEC
    codec = CODECS[name](clip, units)
    settings = replace(
        codec.settings(options, resolve), codec=name, deadline=deadline, excerpt=seconds
    )
    video = Video(clip, codec, names, settings, lead)
    coded = video.coded
    payload = Payload(
        names,
        tuple(coded.generations * each for each in settings.strides(units)),
        media=video,
        inputs=identified("--video", file),
        notes=(*clip.notes, *coded.notes),
    )
    return payload, replace(settings, duration=float(coded.generations * coded.interval))
