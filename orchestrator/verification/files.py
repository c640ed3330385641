"""Compares what a receiver wrote with the originals, byte for byte."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..payloads.layers import Payload

Ranges = tuple[tuple[int, int], ...]

_CHUNK = 1 << 17


@dataclass(frozen=True, slots=True)
class Verification:
    held: tuple[Ranges, ...]  # for each layer, the byte ranges that proved identical
    layers: int  # that are whole, counting up from the base layer
    fault: str | None
    files: tuple[Path, ...]  # of the layers that it has some of, from the base layer up

    @property
    def size(self) -> int:
        return sum(end - start for ranges in self.held for start, end in ranges)

    def layers_at_end(self, lengths: Sequence[int], most: int) -> int:
        """How many of the first `most` layers are held to their last byte.

        A layer that ended before the longest did may have been missed, and counts either way.
        """
        for layer in range(most):
            ranges, length = self.held[layer], lengths[layer]
            if length and length == max(lengths) and (not ranges or ranges[-1][1] != length):
                return layer
        return most


def verify(
    payload: Payload, received: Sequence[Path], claims: Sequence[Ranges], required: int
) -> Verification:
    """Check the byte ranges that a receiver claims, and that its first layers are whole.

    A file that is not a whole layer is renamed, so that nobody takes it for one.
    """
    held: list[Ranges] = []
    faults = []
    files: list[Path] = []
    layers = 0
    for number, (original, copy) in enumerate(zip(payload.files, received, strict=True)):
        length = payload.lengths[number]
        claim = claims[number] if number < len(claims) else ()
        is_whole = copy.exists() and sum(end - start for start, end in claim) == length
        fault = _difference(original, copy, claim)
        if is_whole and not fault and copy.stat().st_size != length:
            fault = "is longer than the original"
        held.append(() if fault else claim)
        if copy.exists() and (fault or not is_whole):
            copy = copy.rename(f"{copy}.partial" if held[-1] else f"{copy}.unverified")
        if held[-1] and len(files) == number:
            files.append(copy)
        if is_whole and not fault:
            layers += layers == number
            continue
        if fault or number < required:
            faults.append(f"layer {number + 1} {fault or 'is incomplete'}")
    return Verification(tuple(held), layers, faults[0] if faults else None, tuple(files))


def _difference(original: Path, copy: Path, ranges: Ranges) -> str | None:
    if not ranges:
        return None
    try:
        with original.open("rb", buffering=0) as left, copy.open("rb", buffering=0) as right:
            for start, end in ranges:
                left.seek(start)
                right.seek(start)
                for offset in range(start, end, _CHUNK):
                    size = min(_CHUNK, end - offset)
                    ours, theirs = left.read(size), right.read(size)
                    if ours != theirs or len(ours) != size:
                        place = offset + _common_length(ours, theirs)
                        return f"differs from the original at byte {place:,}"
    except OSError as error:
        return f"could not be compared: {error.filename}: {error.strerror}"
    return None


def _common_length(ours: bytes, theirs: bytes) -> int:
    pairs = enumerate(zip(ours, theirs, strict=False))
    return next((i for i, (a, b) in pairs if a != b), min(len(ours), len(theirs)))
