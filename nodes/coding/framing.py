"""Numbering and checksumming of whole batches of equal-sized datagrams.

A datagram is [prefix | sequence | c5 length | body | c4 04 CRC-32], with numbers in big-endian
order. The markers make the body and the checksum msgpack binaries.
"""

import struct
import zlib

import numpy as np

from . import extension
from .interface import Rows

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


def follows(sequence: int, last: int) -> bool:
    """The numbers wrap round, so the nearer way counts."""
    return (sequence - last - 1) % _SEQUENCES < _SEQUENCES // 2


def scan_in_python(
    buffer: bytes | bytearray | memoryview | Rows, offset: int, size: int, prefix_length: int, /
) -> int:
    """Count the intact datagrams from `offset` on with the first's prefix and rising numbers."""
    if min(offset, size, prefix_length) < 0:
        raise ValueError("offset, size and prefix length cannot be negative")
    view = buffer.data if isinstance(buffer, np.ndarray) else memoryview(buffer)
    if not view.c_contiguous:
        raise ValueError("the buffer is not contiguous")
    if size < prefix_length + HEADER_SIZE + TRAILER_SIZE or offset + size > view.nbytes:
        return 0
    view = view.cast("B")
    prefix = view[offset : offset + prefix_length]
    _, *shape = _HEADER.unpack_from(view, offset + prefix_length)
    count, last = 0, -1
    for start in range(offset, len(view) - size + 1, size):
        end = start + size - TRAILER_SIZE
        sequence, *rest = _HEADER.unpack_from(view, start + prefix_length)
        if (
            view[start : start + prefix_length] != prefix
            or rest != shape
            or (count and not follows(sequence, last))
            or _TRAILER.unpack_from(view, end) != (_CHECKSUM_MARKER, zlib.crc32(view[start:end]))
        ):
            break
        count, last = count + 1, sequence
    return count


seal = extension.native.seal if extension.BUILT else seal_in_python
scan = extension.native.scan if extension.BUILT else scan_in_python
