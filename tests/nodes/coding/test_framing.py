import zlib
from collections.abc import Callable

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.nodes.coding.framing import read_run, read_run_in_python, seal, seal_in_python
from layercast.nodes.coding.interface import Rows

# A msgpack array of four values, as far as the marker of the second, a 32-bit number.
PREFIX = b"\x94\x07\xce"
Seal = Callable[[Rows, bytes, int], None]
Scan = Callable[[bytes, int, int, int], int]


def counting(reader) -> Scan:
    return lambda *arguments: len(run[1]) if (run := reader(*arguments)) else 0


scan, scan_in_python = counting(read_run), counting(read_run_in_python)
both_seals = pytest.mark.parametrize("sealer", [seal, seal_in_python], ids=["default", "python"])
both_scans = pytest.mark.parametrize("scanner", [scan, scan_in_python], ids=["default", "python"])


def sealed(count: int, first: int = 0, prefix: bytes = PREFIX, size: int = 40) -> bytes:
    rows = np.ones((count, size), np.uint8)
    seal(rows, prefix, first)
    return rows.tobytes()


@both_seals
def test_sealed_row_is_one_msgpack_value(sealer: Seal) -> None:
    rows = np.full((2, 21), ord("x"), np.uint8)
    sealer(rows, PREFIX, 2**32 - 1)
    for row, sequence in zip(rows, (2**32 - 1, 0), strict=True):
        checksum = zlib.crc32(row[:-6].tobytes()).to_bytes(4)
        assert msgpack.unpackb(row.tobytes()) == [7, sequence, b"xxxxx", checksum]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    prefix=st.binary(max_size=30),
    length=st.integers(0, 1500),
    first=st.integers(0, 2**70),
    damage=st.integers(0, 2**20),
)
def test_extension_and_fallback_agree(prefix: bytes, length: int, first: int, damage: int) -> None:
    size = len(prefix) + 13 + length
    frame = np.random.default_rng(length).integers(0, 256, (4, size + 3), np.uint8)
    twin = frame.copy()
    seal(frame[:, 1:-2], prefix, first)
    seal_in_python(twin[:, 1:-2], prefix, first)
    assert np.array_equal(frame, twin)

    buffer = bytearray(b"!" + frame[:, 1:-2].tobytes())
    assert scan(buffer, 1, size, len(prefix)) == scan_in_python(buffer, 1, size, len(prefix)) == 4
    damage %= 4 * size
    buffer[1 + damage] ^= 0x10
    for scanner in (scan, scan_in_python):
        assert scanner(buffer, 1, size, len(prefix)) == damage // size


@both_scans
@pytest.mark.parametrize(
    "rest",
    [sealed(1, 0), sealed(1, 1), sealed(1, 2, b"\x94\x08\xce"), sealed(1, 2)[:-1], b""],
    ids=["earlier", "repeat", "other prefix", "cut short", "nothing"],
)
def test_scan_stops_where_the_run_ends(scanner: Scan, rest: bytes) -> None:
    assert scanner(sealed(2) + rest, 0, 40, 3) == 2


@pytest.mark.parametrize("reader", [read_run, read_run_in_python], ids=["default", "python"])
def test_a_run_goes_on_past_lost_datagrams_and_gives_the_bodies_where_they_lie(reader) -> None:
    buffer = bytearray(b"!" + sealed(2) + sealed(3, 7) + sealed(1, 11))
    numbers, bodies = reader(buffer, 1, 40, 3)
    assert numbers == [(0, 2), (7, 10), (11, 12)]
    buffer[1 + 40 + 10] = 9
    del buffer  # the bodies keep it alive
    assert np.asarray(bodies).tolist() == [[9 if row == 1 else 1] + [1] * 23 for row in range(6)]


@both_scans
def test_scan_goes_on_where_the_numbers_wrap_round(scanner: Scan) -> None:
    assert scanner(sealed(4, 2**32 - 2), 0, 40, 3) == 4


@both_scans
def test_scan_stops_at_other_length_bytes(scanner: Scan) -> None:
    other = bytearray(sealed(1, 1))
    other[9] ^= 1
    other[-4:] = zlib.crc32(other[:-6]).to_bytes(4)
    assert scanner(sealed(1) + other, 0, 40, 3) == 1


@both_scans
def test_scan_finds_nothing_where_no_datagram_fits(scanner: Scan) -> None:
    for offset, size, prefix_length in [(0, 0, 0), (0, 40, 28), (41, 40, 3), (999, 40, 3)]:
        assert scanner(sealed(2), offset, size, prefix_length) == 0
    assert scanner(b"", 0, 40, 3) == 0
    with pytest.raises(ValueError, match="offset"):
        scanner(sealed(2), -40, 40, 3)


@both_seals
@pytest.mark.parametrize(
    "rows",
    [
        np.zeros((1, 15), np.uint8),
        np.zeros((1, 16 + 2**16), np.uint8),
        np.zeros(40, np.uint8),
        np.zeros((2, 80), np.uint8)[:, ::2],
        np.frombuffer(bytes(40), np.uint8).reshape(1, 40),
    ],
    ids=["short", "long", "flat", "scattered", "read-only"],
)
def test_seal_refuses_unfit_rows(sealer: Seal, rows: Rows) -> None:
    with pytest.raises(ValueError, match=r"body holds|2-D|read-only"):
        sealer(rows, PREFIX, 0)
