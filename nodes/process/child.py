"""What a freshly forked process does to become a node, and how it reports its own failure."""

import errno
import os
import socket
import traceback
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import trio

from .control import Failed, frame
from .driver import Driver
from .files import StorageError
from .udp import UdpSocket


def become_node(index: int, pipe: socket.socket, address: str) -> NoReturn:
    status = 1
    try:
        udp = UdpSocket(address, offload=not os.environ.get("LAYERCAST_NO_OFFLOAD"))
        trio.run(Driver(index, pipe, udp).run, os.getpid())
        status = 0
    except BaseException as error:
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        with suppress(OSError):  # if the orchestrator has gone, there is nobody to tell
            pipe.sendall(frame(index, Failed(describe(error))))
    finally:
        os._exit(status)


def describe(error: BaseException) -> str:
    if isinstance(error, StorageError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.EMFILE, errno.ENFILE):
        return "too few file descriptors; raise the limit with `ulimit -n`"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    if isinstance(error, MemoryError):
        return "out of memory"
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r} at {Path(place.filename).name}:{place.lineno}"
