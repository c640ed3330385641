"""Compares what a receiver wrote with the originals, byte for byte."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

_CHUNK = 1 << 17


@dataclass(frozen=True, slots=True)
class Verdict:
    layers: int  # identical, counting up from the base layer
    size: int  # their bytes
    fault: str | None


def verify(originals: Sequence[Path], received: Sequence[Path], planned: int) -> Verdict:
    """A file that is not verified is renamed, so that nobody takes it for a good one."""
    layers = size = 0
    fault = None
    while layers < planned and not (fault := _difference(originals[layers], received[layers])):
        size += received[layers].stat().st_size
        layers += 1
    if fault:
        fault = f"layer {layers + 1} {fault}"
    for number, file in enumerate(received[layers:], layers + 1):
        if file.exists():
            fault = fault or f"layer {number} was written but not planned"
            file.rename(file.with_name(file.name + ".unverified"))
    return Verdict(layers, size, fault)


def _difference(original: Path, copy: Path) -> str | None:
    if not copy.exists():
        return "was not written"
    try:
        with original.open("rb", buffering=0) as left, copy.open("rb", buffering=0) as right:
            offset = 0
            while (ours := left.read(_CHUNK)) == (theirs := right.read(_CHUNK)):
                if not ours:
                    return None
                offset += len(ours)
    except OSError as error:
        return f"could not be compared: {error.filename}: {error.strerror}"
    pairs = enumerate(zip(ours, theirs, strict=False))
    same = next((i for i, (a, b) in pairs if a != b), min(len(ours), len(theirs)))
    return f"differs from the original at byte {offset + same:,}"
