"""Layers as files: the user's own, or seeded random bytes."""

import stat
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random

from ..errors import InputError

_CHUNK = 1 << 20


@dataclass(frozen=True, slots=True)
class Payload:
    files: tuple[Path, ...]  # base layer first
    lengths: tuple[int, ...]


def from_files(files: Sequence[Path], layers: int) -> Payload:
    lengths = tuple(_length_of(file) for file in files)
    if len(files) != layers:
        raise InputError(
            f"--layer: the network has {layers} layers but {len(files)} files were given; "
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


def random_in(folder: Path, layers: int, size: int) -> Payload:
    """Name the files of a random payload. `fill` writes them."""
    return Payload(tuple(folder / f"original-{n + 1}.bin" for n in range(layers)), (size,) * layers)


def fill(payload: Payload, seed: int) -> None:
    for layer, (file, length) in enumerate(zip(payload.files, payload.lengths, strict=True)):
        random = Random(f"{seed}/layer/{layer}")
        with file.open("wb") as stream:
            for start in range(0, length, _CHUNK):
                stream.write(random.randbytes(min(_CHUNK, length - start)))
