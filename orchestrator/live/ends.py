"""Checks `--stream` and `--sink`, and opens what the source will read."""

import os
import select
import socket
import stat
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from ipaddress import ip_address
from os import PathLike
from pathlib import Path
from threading import Thread
from typing import Any
from urllib.parse import urlsplit

from ...nodes.process.control import Inlet, Outlet
from ...topologies import Topology
from ...topologies.errors import quote, suggestion
from ...topologies.model.events import joining
from ..errors import InputError
from ..settings import RunOptions

_LOOPBACK = "127.0.0.1"
_PORT_BUFFER = 4 << 20
_CHUNK = 1 << 16


@dataclass(frozen=True)
class Ends:
    streams: tuple[str, ...]  # as they were named
    inlets: tuple[Inlet, ...]
    sinks: Mapping[str, Sequence[str]]  # by receiver, as they were named
    outlets: Mapping[str, Sequence[Outlet]]  # by receiver, one for each layer

    @property
    def files(self) -> list[Path]:
        return [Path(o.path) for each in self.outlets.values() for o in each if o.path]

    def make_files(self) -> None:
        for file in self.files:
            file.parent.mkdir(parents=True, exist_ok=True)  # it may have gone with an earlier --out
            if not file.exists() or file.is_file():
                file.write_bytes(b"")


def streams_in(options: RunOptions) -> list[str]:
    return _words("--stream", options.get("stream") or ())


def open_ends(topology: Topology, options: RunOptions, overwrite: bool, stack: ExitStack) -> Ends:
    """Nothing is written or read yet. What is opened lasts as long as `stack`."""
    streams, sinks = streams_in(options), _sinks_by_receiver(topology, options.get("sink") or ())
    named = [("--stream", each) for each in streams]
    named += [("--sink", each) for own in sinks.values() for each in own if each != os.devnull]
    seen: dict[Hashable, str] = {}
    for option, word in named:
        if (identity := _identity(option, word)) in seen:
            raise InputError(f"{option} {word}: that is already the {seen[identity]}")
        seen[identity] = f"{option} {word}"
    outlets = {
        name: [_outlet(each, overwrite) for each in own] + [Outlet()] * (topology.layers - len(own))
        for name, own in sinks.items()
    }
    return Ends(tuple(streams), tuple(_inlet(each, stack) for each in streams), sinks, outlets)


def _words(option: str, given: object) -> list[str]:
    items = [given] if isinstance(given, str | PathLike) else given
    if not isinstance(items, Sequence) or not all(
        isinstance(e, str | PathLike) and e for e in items
    ):
        raise InputError(f"{option} takes paths, or addresses such as udp://{_LOOPBACK}:5000")
    return list(map(os.fspath, items))


def _sinks_by_receiver(topology: Topology, given: object) -> dict[str, list[str]]:
    sinks: dict[str, list[str]] = {n: [] for n in (*topology.receivers, *joining(topology.events))}
    for name, target in _pairs(given, list(sinks)):
        if name not in sinks:
            raise InputError(f"--sink: {quote(name)} is not a receiver{suggestion(name, sinks)}")
        sinks[name].append(target)
        if len(sinks[name]) > topology.layers:
            raise InputError(f"--sink: {name} has more sinks than there are layers")
    return sinks


def _pairs(given: object, receivers: Sequence[str]) -> Iterator[tuple[str, str]]:
    if isinstance(given, Mapping):
        yield from ((str(n), to) for n, own in given.items() for to in _words("--sink", own))
        return
    for word in _words("--sink", given):
        # A name may hold the sign too.
        names = [name for name in receivers if word.startswith(f"{name}=")]
        name = max(names, key=len, default=word.partition("=")[0])
        if not word[len(name) + 1 :]:
            raise InputError(f"--sink takes NAME=TO, such as {receivers[0]}=base.ts, not {word!r}")
        yield name, word[len(name) + 1 :]


def _address(option: str, word: str) -> tuple[int, Any] | None:
    """None for a path."""
    if "://" not in word:
        return None
    try:
        parts = urlsplit(word)
        if parts.scheme != "udp" or not parts.port or parts.path or parts.query or "@" in word:
            raise ValueError
        found = socket.getaddrinfo(parts.hostname or _LOOPBACK, parts.port, type=socket.SOCK_DGRAM)
    except socket.gaierror as error:
        raise InputError(f"{option} {word}: {error.strerror}") from None
    except ValueError:
        raise InputError(
            f"{option} {word}: write udp://HOST:PORT and no more, with a port from 1 to 65535"
        ) from None
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, address


def _identity(option: str, word: str) -> Hashable:
    if address := _address(option, word):
        host, port = address[1][:2]
        return _LOOPBACK if ip_address(host).is_unspecified else host, port
    with suppress(OSError, ValueError):
        status = os.fstat(0) if word == "-" else os.stat(word)  # noqa: PTH116
        return status.st_dev, status.st_ino
    return os.path.realpath(word.replace("\0", ""))


def _outlet(word: str, overwrite: bool) -> Outlet:
    if address := _address("--sink", word):
        return Outlet(address=address)
    try:
        return _path_outlet(word, overwrite)
    except OSError as error:
        raise InputError(f"--sink {word}: {error.strerror}") from None


def _path_outlet(word: str, overwrite: bool) -> Outlet:
    file = Path(word)
    if (
        word == "-"
        or Path(word).parent in (Path("/dev/fd"), Path("/proc/self/fd"))
        or word.startswith("/dev/std")
    ):
        raise InputError(f"--sink {word}: a node cannot reach that; name a FIFO, made with mkfifo")
    if "\0" in word or not file.parent.is_dir() or file.is_dir() or file.is_socket():
        raise InputError(f"--sink {word}: that is not a FIFO, or a file in a folder that is there")
    if file.is_file() and not overwrite:
        raise InputError(f"--sink {word}: it is already there; choose another or add --overwrite")
    if not os.access(file if file.exists() else file.parent, os.W_OK):
        raise InputError(f"--sink {word}: Permission denied")
    return Outlet(path=str(file.absolute()))


def _inlet(word: str, stack: ExitStack) -> Inlet:
    try:
        if address := _address("--stream", word):
            return Inlet(stack.enter_context(_bound(word, *address)).fileno(), has_datagrams=True)
        descriptor = _relayed(stack) if word == "-" else os.open(word, os.O_RDONLY | os.O_NONBLOCK)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"--stream {word}: {getattr(error, 'strerror', error)}") from None
    stack.callback(os.close, descriptor)
    if stat.S_ISDIR(os.fstat(descriptor).st_mode):
        raise InputError(f"--stream {word}: that is a folder")
    return Inlet(descriptor, has_datagrams=False)


def _bound(word: str, family: int, address: Any) -> socket.socket:
    if ip_address(address[0]).is_multicast:
        raise InputError(f"--stream {word}: a multicast group cannot be joined; name this machine")
    port = socket.socket(family, socket.SOCK_DGRAM)
    try:
        with suppress(OSError):
            port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _PORT_BUFFER)
        port.bind(address)
    except OSError:
        port.close()
        raise
    port.setblocking(False)
    return port


def _relayed(stack: ExitStack) -> int:
    """Standard input, through a pipe of our own.

    The source is not in the terminal's foreground, and the caller's input must stay blocking.
    """
    os.fstat(0)
    (theirs, ours), (stopping, stop) = os.pipe(), os.pipe()
    os.set_blocking(theirs, False)

    def relay() -> None:
        with suppress(OSError), open(ours, "wb") as pipe, open(stopping, "rb"):  # noqa: PTH123
            while stopping not in select.select([0, stopping], [], [])[0] and (
                data := os.read(0, _CHUNK)
            ):
                pipe.write(data)
                pipe.flush()

    Thread(target=relay, daemon=True).start()
    stack.callback(os.close, stop)
    return theirs
