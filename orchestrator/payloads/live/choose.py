"""What live input makes of the other options, and which of them it refuses."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from os.path import realpath
from pathlib import Path

from ....topologies import Topology
from ...errors import InputError
from ...options.declared import DEFAULT_PROMPT_WAIT, DEFAULT_STREAM_WAIT, RunOptions
from ...options.settings import Settings
from ...results.claim import check_not_input
from ...results.folder import QUALITY, RECEIVED, REPORT, RESULT, TABLES, UNFINISHED
from ..layers import Payload, identified
from ..rates import is_prompt
from .addresses import Place
from .naming import name_ends, streams_in
from .opening import Ends, open_ends

_SAVE = "a stream that is saved as a file has no such limit"
_MUST_WAIT = (
    "under --layer-rates, links may have to mix where two paths meet, so --code systematic waits "
    "for each generation here; it sends live input at once only on a tree"
)
_LEAST_STRIDE = 64  # bytes, so that a slot holds a record's header and some data


def with_live_layers(topology: Topology, options: RunOptions) -> Topology:
    """With as many layers as there are streams."""
    streams = len(streams_in(options))
    if streams > topology.layers:
        raise InputError(
            f"--stream: there are {streams} streams, but {topology.name} has {topology.layers} "
            f"layers; add --layers {streams}"
        )
    if streams == topology.layers:
        return topology
    note = f"only {streams} of the {topology.layers} layers have a --stream, and are sent"
    units, notes = topology.layer_units[:streams], (*topology.notes, note)
    rates = topology.layer_rates[:streams]
    return replace(topology, layers=streams, layer_units=units, layer_rates=rates, notes=notes)


def live_payload(
    topology: Topology, options: RunOptions, resolve: Callable[[RunOptions], Settings]
) -> tuple[Payload, Settings]:
    """Its layers have no lengths until the run has ended."""
    settings = resolve(options | {"stream_wait": options.get("stream_wait") or DEFAULT_STREAM_WAIT})
    if settings.repair == "none" and not settings.deadline:
        raise InputError("--repair none needs --deadline for live input, or a loss would stop it")
    at_once = is_prompt(topology, settings)
    if at_once:
        if settings.symbol_size < _LEAST_STRIDE:
            raise InputError(f"--symbol-size: a live symbol needs at least {_LEAST_STRIDE} bytes")
        if options.get("stream_wait") is None:
            wait = min(DEFAULT_PROMPT_WAIT, (settings.deadline or math.inf) / 4)
            settings = replace(settings, stream_wait=wait)
    if settings.stride < _LEAST_STRIDE:
        raise InputError(
            f"--symbols: a live generation needs at least {_LEAST_STRIDE} bytes a layer"
        )
    if settings.deadline and settings.deadline <= 2 * (settings.stream_wait or 0):
        raise InputError(
            "--deadline must be more than twice --stream-wait; lower that, or raise it"
        )
    streams = name_ends(topology, options).streams
    files = [Path(each.word) for each in streams] if all(map(_is_a_file, streams)) else []
    must_wait = settings.code == "systematic" and not at_once
    inputs, notes = identified("--stream", *files), (_MUST_WAIT,) if must_wait else ()
    return Payload((), (0,) * topology.layers, inputs=inputs, notes=notes), settings


def opened_ends(
    topology: Topology,
    options: RunOptions,
    runs: int,
    inputs: Sequence[Path],
    out: str | PathLike[str] | None,
    overwrite: bool,
    stack: ExitStack,
) -> Ends:
    """For so many runs. No sink may replace one of `inputs`. They stay open as long as `stack`."""
    if options.get("cluster") is not None:
        raise InputError(
            "--stream cannot go with --cluster, as its pipes and ports are on this machine"
        )
    named = name_ends(topology, options)
    is_real_time = options.get("clock") in (None, "real") and options.get("slowdown") is None
    for stream in (each for each in named.streams if not _is_a_file(each)):
        if runs > 1:
            raise InputError(f"{stream} can be read only once, so it takes one --scheme; {_SAVE}")
        if not is_real_time:
            raise InputError(f"{stream} comes in real time, so it needs --clock real; {_SAVE}")
    if named.all_sinks and runs > 1:
        raise InputError("--sink takes one --scheme, as each would write to it")
    ends = open_ends(named, overwrite, stack)
    is_retried = options.get("clock") == "slow" and options.get("slowdown") is None
    for sink in named.all_sinks:
        if is_retried and not (sink.is_path and not Path(sink.word).is_fifo()):
            raise InputError(f"{sink}: --clock slow may send it all again; add --slowdown")
        if (file := sink.file) is None:
            continue
        check_not_input("--sink", file, inputs)
        is_capture = (pcap := options.get("pcap")) and realpath(pcap) == realpath(file)
        if is_capture or (out is not None and _is_needed_by(Path(out), file)):
            raise InputError(f"{sink}: another output needs that name; choose another")
    return ends


def _is_a_file(stream: Place) -> bool:
    """So that it can be read again, and at any pace."""
    return stream.is_path and os.path.isfile(stream.word)  # noqa: PTH113 (never raises)


def _is_needed_by(out: Path, sink: Path) -> bool:
    """A result owns its receivers' folders, even when it has no files for them."""
    out, sink = Path(realpath(out)), Path(realpath(sink))
    names = (RESULT, REPORT, UNFINISHED, RECEIVED, *TABLES, *QUALITY)
    return out.is_relative_to(sink) or any(sink.is_relative_to(out / name) for name in names)
