"""Numbering and checksumming of whole batches of equal-sized datagrams.

A datagram is [prefix | sequence | c5 length | body | c4 04 CRC-32], with numbers in big-endian
order. The markers make the body and the checksum msgpack binaries.
"""

import struct
import zlib
from collections.abc import Callable

import numpy as np

from . import extension
from .interface import BYTE, Bodies, Rows, Stretches

_HEADER = struct.Struct(">IBH")
_TRAILER = struct.Struct(">HI")
_BODY_MARKER = 0xC5
_CHECKSUM_MARKER = 0xC404
_SEQUENCES = 1 << 32
_MAX_BODY = 0xFFFF

HEADER_SIZE = _HEADER.size
TRAILER_SIZE = _TRAILER.size


def seal_in_python(rows: Rows, prefix: bytes, first_sequence: int, /) -> None:
    """Write all but the body of each row, numbering the rows from `first_sequence`."""
    if rows.ndim != 2 or rows.dtype != np.uint8 or rows.strides[1] != 1:
        raise ValueError("expected a 2-D array of bytes with contiguous rows")
    if not rows.flags.writeable:
        raise ValueError("the rows are read-only")
    end = rows.shape[1] - TRAILER_SIZE
    length = end - HEADER_SIZE - len(prefix)
    if not 0 <= length <= _MAX_BODY:
        raise ValueError(f"a body holds 0 to {_MAX_BODY} bytes, not {length}")
    for sequence, row in enumerate(rows, first_sequence):
        view = row.data
        view[: len(prefix)] = prefix
        _HEADER.pack_into(view, len(prefix), sequence % _SEQUENCES, _BODY_MARKER, length)
        _TRAILER.pack_into(view, end, _CHECKSUM_MARKER, zlib.crc32(view[:end]))


def _follows(sequence: int, last: int) -> bool:
    """The numbers wrap round, so the nearer way counts."""
    return (sequence - last - 1) % _SEQUENCES < _SEQUENCES // 2


def run_at(
    view: memoryview,
    offset: int,
    size: int,
    prefix_length: int,
    check_size: int,
    is_intact: Callable[[memoryview], bool],
) -> tuple[Stretches, Bodies] | None:
    """The intact datagrams from `offset` on that have the first's prefix and rising numbers.

    It returns those numbers and the bodies, which are not copied.
    """
    prefix, before = view[offset : offset + prefix_length], prefix_length + HEADER_SIZE
    _, *shape = _HEADER.unpack_from(view, offset + prefix_length)
    numbers: list[tuple[int, int]] = []
    count = 0
    for start in range(offset, len(view) - size + 1, size):
        sequence, *rest = _HEADER.unpack_from(view, start + prefix_length)
        if (
            view[start : start + prefix_length] != prefix
            or rest != shape
            or (numbers and not _follows(sequence, numbers[-1][1] - 1))
            or not is_intact(view[start : start + size])
        ):
            break
        first = numbers.pop()[0] if numbers and numbers[-1][1] == sequence else sequence
        numbers.append((first, sequence + 1))
        count += 1
    if not count:
        return None
    return numbers, np.ndarray(
        (count, size - before - check_size), BYTE, view, offset + before, (size, 1)
    )


def read_run_in_python(
    buffer: bytes | bytearray | memoryview, offset: int, size: int, prefix_length: int, /
) -> tuple[Stretches, Bodies] | None:
    if min(offset, size, prefix_length) < 0:
        raise ValueError("offset, size and prefix length cannot be negative")
    view = memoryview(buffer)
    if not view.c_contiguous:
        raise ValueError("the buffer is not contiguous")
    if size < prefix_length + HEADER_SIZE + TRAILER_SIZE or offset + size > view.nbytes:
        return None
    return run_at(view.cast("B"), offset, size, prefix_length, TRAILER_SIZE, _has_its_checksum)


def _has_its_checksum(datagram: memoryview) -> bool:
    covered, trailer = datagram[:-TRAILER_SIZE], datagram[-TRAILER_SIZE:]
    return _TRAILER.unpack(trailer) == (_CHECKSUM_MARKER, zlib.crc32(covered))


seal = extension.native.seal if extension.BUILT else seal_in_python
read_run = extension.native.read_run if extension.BUILT else read_run_in_python
