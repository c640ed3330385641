"""Reads the Mahimahi traces that links name: on each line, a whole number of milliseconds."""

import hashlib
import stat
from array import array
from collections.abc import Sequence
from dataclasses import replace
from io import StringIO
from pathlib import Path

from ..errors import TopologyError, quote
from ..model.links import Link, link_label
from ..model.trace import Trace
from .parsing import as_text, read_bytes

MAX_MILLISECONDS = 24 * 3600 * 1000


def read_trace(path: Path) -> Trace:
    """Raises TopologyError, which names the file and the line."""
    try:
        whole = _regular_file(path)
        data = read_bytes(whole)
        times = _milliseconds(_text(data))
    except TopologyError as error:
        name = str(path) if str(path).isprintable() else quote(str(path))
        where = name if error.line is None else f"{name}:{error.line}"
        raise TopologyError(f"{where}: {error}") from None
    return Trace(str(whole), hashlib.sha256(data).hexdigest(), len(data), times.tobytes())


def with_traces_read(links: Sequence[Link], folder: Path) -> tuple[Link, ...]:
    """Each file is read once. A relative path starts at `folder`."""
    found, traces = list(links), dict[str, Trace]()
    for index, link in enumerate(links):
        if (trace := link.conditions.trace) is None or trace.milliseconds:
            continue
        try:
            if trace.path not in traces:
                traces[trace.path] = read_trace(folder / trace.path)
        except TopologyError as error:
            label = link_label(index, link.tail, link.head)
            raise TopologyError(f"{label}: trace {error}", ("links", index, "trace")) from None
        found[index] = replace(link, conditions=replace(link.conditions, trace=traces[trace.path]))
    return tuple(found)


def _regular_file(path: Path) -> Path:
    try:
        whole = path.resolve()
        mode = path.stat().st_mode
    except (OSError, ValueError, RuntimeError) as error:  # also a null byte, or a loop of links
        raise TopologyError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if stat.S_ISDIR(mode):
        raise TopologyError("is a folder; name a trace file")
    if not stat.S_ISREG(mode):  # opening a pipe could wait for ever, and no repeat could find it
        raise TopologyError("is a pipe or a device; save the trace as a file")
    if not str(whole).isprintable():
        raise TopologyError("its path must be printable text, as a result stores it")
    return whole


def _text(data: bytes) -> str:
    try:
        return as_text(data)
    except TopologyError as error:
        raise TopologyError("is not a text file; is it compressed?", line=error.line) from None


def _milliseconds(text: str) -> "array[int]":
    times, before, last_line = array("I"), 0, 1
    for line, written in enumerate(StringIO(text), 1):
        if not (word := written.strip()):
            continue
        if not (word.isascii() and word.isdecimal()):
            is_negative = word[0] == "-" and word[1:].isdecimal()
            reason = "is negative" if is_negative else "is not a whole number of milliseconds"
            raise TopologyError(f"{quote(word)} {reason}; each line is one time", line=line)
        if len(word) > 20 or (time := int(word)) > MAX_MILLISECONDS:
            raise TopologyError(
                f"{quote(word)} is beyond the limit of {MAX_MILLISECONDS:,} ms, a day; "
                "times count from the start of the trace",
                line=line,
            )
        if time < before:
            raise TopologyError(f"{time} comes after {before}; times must not decrease", line=line)
        times.append(time)
        before, last_line = time, line
    if not times:
        raise TopologyError("is empty; each line of a trace is a time in milliseconds", line=1)
    if not before:
        raise TopologyError("ends at 0 ms, so it has no length to repeat", line=last_line)
    return times
