"""The files of layers that a process has open."""

import os
from contextlib import suppress
from io import BufferedWriter, FileIO

from .extension import reserve

_MOST_OPEN = 100
# The file system takes half as long over a byte that comes in a large write, to a place reserved.
_BUFFER_BYTES = 256 << 10
_RESERVATION = 4 << 20


class StorageError(Exception):
    """A layer's file could not be used. The message names it and the cause."""


class _Output:
    def __init__(self, file: str) -> None:
        self._descriptor = os.open(file, os.O_WRONLY | os.O_CREAT, 0o666)
        self._stream = BufferedWriter(FileIO(self._descriptor, "w"), _BUFFER_BYTES)
        self._position = self._reserved = 0
        self.close = self._stream.close

    def write(self, data: memoryview, offset: int, expected: int) -> None:
        if self._reserved <= offset < expected:
            self._reserved = min(offset + _RESERVATION, expected)
            reserve(self._descriptor, offset, self._reserved - offset)
        if offset != self._position:
            self._stream.seek(offset)
        self._position = offset + self._stream.write(data)


class OpenFiles:
    """Keeps the latest few open, as the nodes of one process may have more than it is allowed."""

    def __init__(self) -> None:
        self._inputs: dict[str, int] = {}  # only the source has any
        self._outputs: dict[str, _Output] = {}

    def read(self, file: str, into: memoryview, offset: int) -> None:
        try:
            if file not in self._inputs:
                self._inputs[file] = os.open(file, os.O_RDONLY)
            got = os.preadv(self._inputs[file], (into,), offset)
        except OSError as error:
            raise StorageError(f"cannot read {file}: {error.strerror}") from None
        if got < len(into):
            raise StorageError(f"{file} became shorter during the run")

    def write(self, file: str, data: memoryview, offset: int, expected: int) -> None:
        """It may reach the file only at `finish`. Space may be taken for `expected` bytes."""
        try:
            if file not in self._outputs:
                if len(self._outputs) == _MOST_OPEN:
                    self.finish(next(iter(self._outputs)))
                self._outputs[file] = _Output(file)
            self._outputs[file].write(data, offset, expected)
        except OSError as error:
            raise StorageError(f"cannot write {file}: {error.strerror}") from None

    def finish(self, file: str) -> None:
        try:
            if output := self._outputs.pop(file, None):
                output.close()
        except OSError as error:
            raise StorageError(f"cannot write {file}: {error.strerror}") from None

    def close(self) -> None:
        """What is still unfinished belongs to a run that has failed, and said why."""
        while self._inputs:
            os.close(self._inputs.popitem()[1])
        for file in list(self._outputs):
            with suppress(StorageError):
                self.finish(file)
