"""Layers as files: the user's own, or seeded random bytes."""

from __future__ import annotations

import stat
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    from .media import Media

DEFAULT_SIZE = "1MB"
_CHUNK = 1 << 17
_PAYLOAD_STREAM = 1 << 31  # apart from every node's stream of the same seed


@dataclass(frozen=True, slots=True)
class Payload:
    files: tuple[Path, ...]  # base layer first
    lengths: tuple[int, ...]
    seed: int | None = None  # of random layers, whose files `make` writes
    media: Media | None = None
    made_from: Path | None = None  # the picture or the video
    notes: tuple[str, ...] = ()

    @property
    def bytes_to_make(self) -> int:
        return 0 if self.seed is None else sum(self.lengths)

    def make(self) -> None:
        if self.seed is None:
            return
        from numpy.random import PCG64  # slow to import, but ten times as fast as `random`

        for layer, (file, length) in enumerate(zip(self.files, self.lengths, strict=True)):
            if not file.exists():
                random = PCG64([self.seed, _PAYLOAD_STREAM, layer])
                with file.open("wb") as stream:
                    for start in range(0, length, _CHUNK):
                        words = random.random_raw(_CHUNK // 8).astype("<u8", copy=False)
                        stream.write(words.data.cast("B")[: length - start])


def from_files(files: Sequence[Path], layers: int) -> Payload:
    lengths = tuple(_length_of(file) for file in files)
    if len(files) != layers:
        raise InputError(
            f"--layer: the number of files is {len(files)}, but of the network's layers {layers}; "
            f"give one for each layer, or add --layers {len(files)}"
        )
    return Payload(tuple(file.absolute() for file in files), lengths)


def _length_of(file: Path) -> int:
    try:
        status = file.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"--layer {file}: not a regular file, so it cannot be read twice")
        file.open("rb").close()
    except OSError as error:
        raise InputError(f"--layer {file}: {error.strerror}") from None
    return status.st_size
