"""What a live generation holds.

Each layer has a slot in it, of its units' size. A slot holds records, and zeros wherever there are
none. A record is a datagram, a piece of a pipe, or a part of either that filled its room.
"""

import re
import struct
from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

# The layer from 1, flags, the length, a serial number within the layer, and when it was read.
HEADER = struct.Struct("!BBHId")
LONGEST = 0xFFFF
SERIALS = 1 << 32
CONTINUES, HAS_MORE = 1, 2  # flags, for the parts of a datagram, or of a piece of MPEG-TS
_NOT_ZERO = re.compile(rb"[^\0]")


class Record(NamedTuple):
    layer: int  # from 0
    flags: int
    serial: int
    read_at: float
    data: bytes

    def packed(self) -> bytes:
        return (
            HEADER.pack(self.layer + 1, self.flags, len(self.data), self.serial, self.read_at)
            + self.data
        )


def records_in(slot: bytes) -> Iterator[Record]:
    start = 0
    while found := _NOT_ZERO.search(slot, start):
        if (start := found.start()) + HEADER.size > len(slot):
            return
        layer, flags, length, serial, read_at = HEADER.unpack_from(slot, start)
        start += HEADER.size + length
        yield Record(layer - 1, flags, serial, read_at, slot[start - length : start])


def digest_of(slot: bytes) -> bytes:
    return sha256(slot).digest()[:12]
