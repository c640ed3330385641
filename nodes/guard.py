"""The last field of every datagram, which shows that it is intact.

On one machine that is a CRC-32. Between machines it is a keyed hash, which also shows that a node
of this run made it.
"""

from hashlib import blake2b
from hmac import compare_digest
from typing import Final
from zlib import crc32

from .coding import framing
from .coding.interface import Bodies, Rows, Stretches
from .wire import DATA_HEADER_SIZE, check_size

_BIN8, _BIN16 = 0xC4, 0xC5


class Checksum:
    size: Final = check_size(authenticated=False)
    fault = "checksum"

    def __init__(self) -> None:
        self.seal, self.read_run = framing.seal, framing.read_run  # whole bursts at a time, in C

    def check_of(self, covered: bytes | memoryview) -> bytes:
        return bytes((_BIN8, self.size - 2)) + crc32(covered).to_bytes(4)

    def is_intact(self, datagram: bytes | memoryview) -> bool:
        return datagram[-self.size :] == self.check_of(datagram[: -self.size])


class Signature:
    """Has the methods of Checksum; `seal` and `read_run` are as in coding/framing.py."""

    size: Final = check_size(authenticated=True)
    fault = "unauthenticated"

    def __init__(self, key: bytes) -> None:
        self._keyed = blake2b(key=key, digest_size=self.size - 2)

    def check_of(self, covered: bytes | memoryview) -> bytes:
        digest = self._keyed.copy()
        digest.update(covered)
        return bytes((_BIN8, self.size - 2)) + digest.digest()

    def is_intact(self, datagram: bytes | memoryview) -> bool:
        return compare_digest(datagram[-self.size :], self.check_of(datagram[: -self.size]))

    def seal(self, rows: Rows, prefix: bytes, first_sequence: int, /) -> None:
        length = (rows.shape[1] - DATA_HEADER_SIZE - self.size).to_bytes(2)
        for sequence, row in enumerate(rows, first_sequence):
            view = row.data
            view[:DATA_HEADER_SIZE] = (
                prefix + (sequence % 2**32).to_bytes(4) + bytes((_BIN16,)) + length
            )
            view[-self.size :] = self.check_of(view[: -self.size])

    def read_run(
        self, buffer: bytes | memoryview, offset: int, size: int, prefix_size: int, /
    ) -> tuple[Stretches, Bodies] | None:
        view = memoryview(buffer)
        return framing.run_at(view, offset, size, prefix_size, self.size, self.is_intact)


Guard = Checksum | Signature


def guard_for(key: bytes | None) -> Guard:
    return Signature(key) if key else Checksum()
