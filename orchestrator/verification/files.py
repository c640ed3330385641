"""Compares what a receiver wrote with the originals, with what it claims, and with what it is owed.

A claim is the byte ranges of a layer that the node says it wrote. It is never taken on trust: it
only tells a gap from a run of zeros. The file must equal the original inside it, hold nothing
outside it, and end where it ends. Only then are those bytes held, and all that is owed must be.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from io import FileIO
from pathlib import Path

from ...nodes.delivery import Delivery
from ..payloads.layers import Payload
from ..results.byte_ranges import Ranges, in_words, joined, outside, size, without
from ..results.quality import Quality
from ..results.timeline import Played

_CHUNK = 1 << 17
_CLOCK_ERROR = 0.1  # seconds by which the clocks of two machines may differ
_MOST_RANGES_NAMED = 8


@dataclass(frozen=True, slots=True)
class Verification:
    owed: tuple[Ranges, ...]  # for each layer
    held: tuple[Ranges, ...]  # the bytes that proved identical
    sound_layers: int  # from the base layer up: it has some of each, and all that is owed
    whole_layers: int
    faults: tuple[str, ...]
    files: tuple[Path, ...]  # of the layers that it has some of, from the base layer up
    size: int  # of all that proved identical
    is_best_effort: bool = False  # so that it may lack a planned layer, and not fail
    is_short: bool = False  # of something that it is planned, but not owed
    quality: Quality | None = None
    played: Played | None = None  # of a stream


def verify(
    payload: Payload,
    received: Sequence[Path],
    claims: Sequence[Ranges],
    owed: Sequence[Ranges],
    planned: Sequence[Ranges] | None = None,
) -> Verification:
    """A file that is not a whole layer is renamed, so that nobody takes it for one.

    `planned` has the bytes that the receiver's plans gave it, if they are more than it is owed.
    """
    held: list[Ranges] = []
    faults = []
    files: list[Path] = []
    sound = whole = 0
    for number, (original, copy) in enumerate(zip(payload.files, received, strict=True)):
        length = payload.lengths[number]
        claim = claims[number] if number < len(claims) else ()
        fault = _false_claim(claim, length) or _difference(original, copy, claim)
        held.append(() if fault else joined(claim))
        is_whole = not fault and copy.exists() and size(claim) == length
        if not fault and (missing := without(owed[number], held[-1])):
            more = len(missing) - _MOST_RANGES_NAMED
            fault = f"lacks {in_words('byte', missing[:_MOST_RANGES_NAMED])}, which it is owed"
            fault += f", and {more:,} more ranges" if more > 0 else ""
        if copy.exists() and not is_whole:
            copy = copy.rename(f"{copy}.partial" if held[-1] else f"{copy}.unverified")
        if held[-1] and len(files) == number:
            files.append(copy)
        if fault:
            faults.append(f"layer {number + 1} {fault}")
        # A short layer may have ended before a receiver joined, which then has all that it should.
        has_ended = not (planned or owed)[number] and any(claims[number + 1 :])
        sound += sound == number and not fault and (is_whole or bool(claim) or has_ended)
        whole += whole == number and is_whole
    total = sum(map(size, held))
    return Verification(tuple(owed), tuple(held), sound, whole, tuple(faults), tuple(files), total)


def false_arrivals(
    arrivals: Sequence[Mapping[int, float]],
    held: Sequence[Ranges],
    delivery: Delivery,
    strides: Sequence[int],
) -> Iterator[str]:
    """A frame is shown by when its layers are said to have come, so that is checked too."""
    for number, (ranges, stride) in enumerate(zip(held, strides, strict=True)):
        times = arrivals[number] if number < len(arrivals) else {}
        timed = joined((generation, generation + 1) for generation in times)
        if timed != joined((-(-start // stride), end // stride) for start, end in ranges):
            yield f"layer {number + 1} has times of arrival for other frames than it holds"
        elif early := [
            n for n, at in times.items() if at < delivery.release_time(n) - _CLOCK_ERROR
        ]:
            yield f"layer {number + 1} claims frame {min(early):,} before its release"


def _false_claim(claim: Ranges, length: int) -> str | None:
    end = 0
    for start, stop in claim:
        if not end <= start < stop <= length:
            why = "again" if 0 <= start < end else f"of a layer of {length:,}"
            return f"is falsely reported: the node claims bytes {start:,} to {stop - 1:,} {why}"
        end = stop
    return None


def _difference(original: Path, copy: Path, claim: Ranges) -> str | None:
    end = claim[-1][1] if claim else 0
    if not claim and not copy.exists():
        return None
    try:
        with FileIO(original) as ours, FileIO(copy) as theirs:
            if (length := theirs.seek(0, 2)) != end:
                return f"has {length:,} bytes, but the node claims to have written up to {end:,}"
            if (
                place := _first_unlike(theirs, claim, lambda at, n: _read(ours, at, n))
            ) is not None:
                return f"differs from the original at byte {place:,}"
            if (
                place := _first_unlike(theirs, outside(claim, end), lambda _, n: bytes(n))
            ) is not None:
                return f"holds data at byte {place:,}, which the node does not claim"
    except OSError as error:
        return f"could not be compared: {error.filename}: {error.strerror}"
    return None


def _first_unlike(
    file: FileIO, ranges: Ranges, expected: Callable[[int, int], bytes]
) -> int | None:
    for start, end in ranges:
        for offset in range(start, end, _CHUNK):
            count = min(_CHUNK, end - offset)
            ours, theirs = expected(offset, count), _read(file, offset, count)
            if ours != theirs or len(ours) != count:
                pairs = enumerate(zip(ours, theirs, strict=False))
                shorter = min(len(ours), len(theirs))
                return offset + next((i for i, (a, b) in pairs if a != b), shorter)
    return None


def _read(file: FileIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)
