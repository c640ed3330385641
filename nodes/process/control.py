"""The control pipes: orchestrator to host process, and host process to each node.

They are inherited socket pairs that nothing else can reach, which is why pickle is safe here. On a
cluster the first hop goes through Dask, which is trusted to run any code in any case.
A frame is a node's index, a length, and one of the messages below.
"""

import pickle
import socket
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..config import Address, NodeConfig
from ..live.tally import News, ReceiverReport, SourceReport
from ..report import Latencies, NodeReport, ProcessReport
from ..user_code import UserCode

HOST = -1  # the index of frames to and from the host process itself
HEARTBEAT_SECONDS = 0.5

_HEADER = struct.Struct("!iI")


@dataclass(frozen=True, slots=True)
class Spawn:
    indices: tuple[int, ...]
    field_bits: int
    polynomial: int
    kernel: str | None
    scratch: Path  # the host removes it if the orchestrator dies
    rule: UserCode | None = None  # which the host loads once, for all its nodes
    address: str = "127.0.0.1"  # that the nodes bind to
    inherited: tuple[int, ...] = ()  # descriptors, of live input


@dataclass(frozen=True, slots=True)
class Bound:
    pid: int
    address: Address


@dataclass(frozen=True, slots=True)
class Inlet:
    """Opened by the orchestrator, and inherited."""

    descriptor: int
    has_datagrams: bool


@dataclass(frozen=True, slots=True)
class Outlet:
    path: str | None = None  # of a file or a FIFO
    address: tuple[int, Any] | None = None  # or the family and address of a UDP port


@dataclass(frozen=True, slots=True)
class Configure:
    """`files` are the source's to read or a receiver's to write, base layer first."""

    config: NodeConfig
    files: tuple[Path, ...]
    lengths: tuple[int, ...]
    capture: Path | None = None
    indices: Mapping[Address, int] | None = None  # of this node and its neighbours, for that
    # These are for a live run, with one of each for each layer.
    have_datagrams: tuple[bool, ...] = ()
    inlets: tuple[Inlet, ...] = ()
    outlets: tuple[Outlet, ...] = ()
    duration: float | None = None  # for which the source reads


@dataclass(frozen=True, slots=True)
class Ready:
    pass


@dataclass(frozen=True, slots=True)
class Start:
    origin: float  # the time of day that all nodes count from
    slowdown: float = 1.0  # real seconds in one of the run's


@dataclass(frozen=True, slots=True)
class Status:
    """Sent at every heartbeat, and at once when the node finishes or has more to do again."""

    is_finished: bool
    fraction_done: float
    progress: int  # rises whenever the node gets anywhere
    dead_links: tuple[int, ...]
    news: News | None = None


@dataclass(frozen=True, slots=True)
class EndInput:
    """The source is to read no more, and to finish what it has."""


@dataclass(frozen=True, slots=True)
class Stop:
    pass


@dataclass(frozen=True, slots=True)
class Final:
    node: NodeReport
    process: ProcessReport
    claims: tuple[tuple[tuple[int, int], ...], ...]  # byte ranges written, for each layer
    progress: tuple[tuple[float, int], ...]
    arrivals: tuple[Mapping[int, float], ...]  # of a video: by layer, then generation
    latencies: Latencies
    live: SourceReport | ReceiverReport | None = None


@dataclass(frozen=True, slots=True)
class Failed:
    cause: str


@dataclass(frozen=True, slots=True)
class Exited:
    status: int  # negative for a signal


def frame(index: int, message: object) -> bytes:
    return enclose(index, pickle.dumps(message))


def enclose(index: int, pickled: bytes) -> bytes:
    return _HEADER.pack(index, len(pickled)) + pickled


class FrameReader:
    def __init__(self, pipe: socket.socket) -> None:
        self._pipe = pipe
        self._buffer = bytearray()

    def read(self) -> list[tuple[int, bytes]]:
        """Read once and return the whole frames, still pickled. EOFError if the pipe closed."""
        try:
            data = self._pipe.recv(65536)
        except ConnectionError:
            data = b""
        if not data:
            raise EOFError
        self._buffer += data
        frames = []
        while len(self._buffer) >= _HEADER.size:
            index, length = _HEADER.unpack_from(self._buffer)
            end = _HEADER.size + length
            if len(self._buffer) < end:
                break
            frames.append((index, bytes(self._buffer[_HEADER.size : end])))
            del self._buffer[:end]
        return frames
