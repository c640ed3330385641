"""Layers on disk, read or written one generation at a time."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from ..coding.interface import Rows
from ..config import Session
from ..transfer.runs import Runs
from .progress import Progress


class StorageError(Exception):
    """A layer's file could not be used. The message names it and the cause."""


class FileStore:
    def __init__(
        self,
        files: Sequence[Path],
        lengths: Sequence[int],
        session: Session,
        clock: Callable[[], float],
    ) -> None:
        layout = session.layout
        self.progress = Progress(len(files), keeps_arrivals=bool(session.deadline))
        self._clock = clock
        self._files = files
        self._lengths = lengths
        self._stride = layout.symbols * layout.symbol_size
        self._descriptors: dict[int, int] = {}
        self._written = [Runs() for _ in files]

    def read(self, generation: int, first_layer: int, symbols: Rows) -> None:
        offset = generation * self._stride
        for layer, block in enumerate(symbols.reshape(-1, self._stride), first_layer):
            wanted = self._bytes_in(layer, offset)
            try:
                got = os.preadv(self._open(layer, os.O_RDONLY), [block[:wanted].data], offset)
            except OSError as error:
                raise StorageError(f"cannot read {self._files[layer]}: {error.strerror}") from None
            if got < wanted:
                raise StorageError(f"{self._files[layer]} became shorter during the run")
            block[wanted:] = 0

    def write(self, generation: int, first_layer: int, symbols: Rows) -> None:
        stride, flat, now = self._stride, symbols.data.cast("B"), self._clock()
        for layer, start in enumerate(range(0, len(flat), stride), first_layer):
            if not self._written[layer].add(generation):
                continue
            offset = generation * stride
            data = flat[start : start + self._bytes_in(layer, offset)]
            self.progress.add(layer, generation, len(data), now)
            try:
                while data:
                    written = os.pwrite(self._open(layer, os.O_WRONLY | os.O_CREAT), data, offset)
                    data, offset = data[written:], offset + written
            except OSError as error:
                raise StorageError(f"cannot write {self._files[layer]}: {error.strerror}") from None

    def has(self, generation: int, layer: int) -> bool:
        return generation in self._written[layer]

    def claims(self) -> tuple[tuple[tuple[int, int], ...], ...]:
        """For each layer, the byte ranges that have been written."""
        stride = self._stride
        return tuple(
            tuple(
                (a * stride, min(b * stride, length))
                for a, b in runs.as_pairs()
                if a * stride < length
            )
            for runs, length in zip(self._written, self._lengths, strict=False)
        )

    def finish(self, layers: int) -> None:
        """An empty layer has no generation to write, but it has a file."""
        for file, length in zip(self._files[:layers], self._lengths, strict=False):
            try:
                if not length:
                    file.touch()
            except OSError as error:
                raise StorageError(f"cannot write {file}: {error.strerror}") from None

    def _bytes_in(self, layer: int, offset: int) -> int:
        return max(0, min(self._stride, self._lengths[layer] - offset))

    def _open(self, layer: int, flags: int) -> int:
        if layer not in self._descriptors:
            self._descriptors[layer] = os.open(self._files[layer], flags, 0o666)
        return self._descriptors[layer]
