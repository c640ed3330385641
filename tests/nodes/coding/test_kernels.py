"""Every kernel that this CPU runs, against galois."""

from functools import cache

import galois
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.nodes.coding import extension
from layercast.nodes.coding.field import Field
from layercast.nodes.coding.interface import Arithmetic, Rows
from layercast.nodes.coding.kernels import available, select
from layercast.nodes.coding.layout import polynomial

KERNELS = [name for name in available() if name != "galois"]
needs_extension = pytest.mark.skipif(not extension.BUILT, reason="the extension is not built")


def arithmetic(name: str, bits: int = 8) -> Arithmetic:
    return select(Field(bits, polynomial(bits)), name).arithmetic


@cache
def galois_basis_products(bits: int) -> list[list[int]]:
    reference = galois.GF(2**bits, compile="python-calculate")
    basis = reference([1 << bit for bit in range(bits)])
    return (basis[:, None] * basis).tolist()  # type: ignore[no-any-return]


def galois_product(bits: int, factors: Rows, sources: Rows) -> Rows:
    """The matrix product, by bilinearity from what galois says of each x^i times x^j."""
    lane = np.dtype("<u1" if bits <= 8 else "<u2")
    left, right = factors.view(lane), sources.view(lane)
    total = np.zeros((len(left), right.shape[1]), lane)
    for shift in range(0, 8 * lane.itemsize - bits + 1, bits):
        for i, products in enumerate(galois_basis_products(bits)):
            scaled = np.zeros_like(right)
            for j, product in enumerate(products):
                scaled ^= (right >> (shift + j) & 1) * lane.type(product << shift)
            total ^= np.bitwise_xor.reduce((left >> i & 1)[:, :, None] * scaled, axis=1)
    return total.view(np.uint8)


def random_lanes(rng: np.random.Generator, bits: int, rows: int, lanes: int) -> Rows:
    values = rng.integers(0, 2**bits, (rows, lanes))
    return values.astype("<u1" if bits <= 8 else "<u2").view(np.uint8)


def misaligned(rows: Rows, margin: int) -> tuple[Rows, Rows]:
    """A copy of the rows inside a frame of 0xAA, and that frame."""
    frame = np.full((len(rows) + 1, rows.shape[1] + margin + 2), 0xAA, np.uint8)
    inner = frame[:-1, margin:-2]
    inner[:] = rows
    return inner, frame


@pytest.mark.parametrize("bits", range(1, 17))
@settings(derandomize=True, deadline=None, max_examples=20)
@given(seed=st.integers(0, 2**32), rows=st.integers(0, 14), margin=st.integers(0, 65))
def test_products_match_galois_at_any_length_and_alignment(
    bits: int, seed: int, rows: int, margin: int
) -> None:
    rng = np.random.default_rng(seed)
    count, lanes = int(rng.integers(1, 40)), int(rng.integers(1, 600))
    factors = random_lanes(rng, bits, rows, count)
    # Blocks of zeros, as layering leaves them.
    factors[: rng.integers(rows + 1), rng.integers(count + 1) :] = 0
    factors[rng.integers(rows + 1) :, : rng.integers(count + 1)] = 0
    sources = random_lanes(rng, 8 if 8 % bits == 0 else bits, count, lanes)
    expected = galois_product(bits, factors, sources)
    for name in KERNELS:
        out, frame = misaligned(~expected, margin)
        inputs = misaligned(factors, margin // 2)[0], misaligned(sources, margin // 3)[0]
        arithmetic(name, bits).multiply(out, *inputs)
        assert np.array_equal(frame, misaligned(expected, margin)[1]), name


@pytest.mark.parametrize("bits", [4, 8, 16])
@pytest.mark.parametrize(("rows", "count"), [(261, 5), (9, 300)])
def test_products_larger_than_a_block_match_galois(bits: int, rows: int, count: int) -> None:
    rng = np.random.default_rng(1)
    factors, sources = random_lanes(rng, bits, rows, count), random_lanes(rng, bits, count, 259)
    expected = galois_product(bits, factors, sources)
    for name in KERNELS:
        out = ~expected
        arithmetic(name, bits).multiply(out[::-1], factors[::-1], sources)
        assert np.array_equal(out, expected), name


@pytest.mark.parametrize("name", available())
def test_whole_multiplication_table_matches_galois(name: str) -> None:
    elements = np.arange(256, dtype=np.uint8)
    table = np.empty((256, 256), np.uint8)
    arithmetic(name).multiply(table, elements[:, None], elements[None])
    reference = galois.GF(2**8, compile="jit-lookup")(elements)
    assert np.array_equal(table, reference[:, None] * reference)


@pytest.mark.parametrize("bits", range(1, 17))
@pytest.mark.parametrize("name", KERNELS)
def test_packing_puts_elements_end_to_end(name: str, bits: int) -> None:
    rng = np.random.default_rng(bits)
    for count in (1, 7, 8, 9, 67, 203):
        lanes = random_lanes(rng, bits, 1, count)
        elements = lanes.view("<u1" if bits <= 8 else "<u2")[0].tolist()
        number = sum(element << bits * index for index, element in enumerate(elements))
        packed, again = np.full((1, (count * bits + 7) // 8), 255, np.uint8), ~lanes
        arithmetic(name, bits).pack(packed, lanes)
        arithmetic(name, bits).unpack(again, packed)
        assert int.from_bytes(packed.tobytes(), "little") == number
        assert np.array_equal(again, lanes)


def test_fastest_kernel_is_the_default() -> None:
    assert select(Field(8, 0x11D)).name == available()[0]
    assert available()[-2:] == ("numpy", "galois")


def test_unknown_kernel_is_refused_with_the_usable_ones() -> None:
    with pytest.raises(ValueError, match=", ".join(available())):
        select(Field(8, 0x11D), "abacus")


def zeros(*shape: int) -> Rows:
    return np.zeros(shape, np.uint8)


@needs_extension
@pytest.mark.parametrize(
    ("out", "factors", "sources"),
    [
        (zeros(2, 9), zeros(2, 3), zeros(3, 8)),
        (zeros(2, 8), zeros(1, 3), zeros(3, 8)),
        (zeros(2, 8), zeros(2, 4), zeros(3, 8)),
        (zeros(16), zeros(2, 3), zeros(3, 8)),
        (zeros(2, 16)[:, ::2], zeros(2, 3), zeros(3, 8)),
        (np.zeros((2, 8), np.uint16), zeros(2, 3), zeros(3, 8)),
        (np.frombuffer(bytes(16), np.uint8).reshape(2, 8), zeros(2, 3), zeros(3, 8)),
    ],
)
def test_extension_refuses_products_that_do_not_fit(
    out: Rows, factors: Rows, sources: Rows
) -> None:
    with pytest.raises(ValueError, match=r"expected|read-only"):
        arithmetic("portable").multiply(out, factors, sources)


@needs_extension
def test_extension_refuses_rows_that_do_not_fit_a_basis() -> None:
    basis = arithmetic("portable").basis(2, 2, 8)
    basis.absorb(np.eye(10, dtype=np.uint8)[8:], 1)
    for call in (
        lambda: basis.absorb(zeros(1, 11), 1),
        lambda: basis.absorb(zeros(1, 14), 3),
        lambda: basis.mix(zeros(1, 10), 1, memoryview(b"x")),
        lambda: basis.mix(zeros(1, 9), 1, memoryview(b"xx")),
        lambda: basis.solve(zeros(4, 8), 0, 2),
        lambda: basis.solve(zeros(3, 8), 0, 1),
        lambda: basis.must_reduce(0),
        lambda: arithmetic("portable").encode(zeros(1, 11), zeros(2, 8), 3, memoryview(b"xxx")),
        lambda: arithmetic("portable", 16).basis(1, 1, 7),
    ):
        with pytest.raises(ValueError, match=r"expected|must be"):
            call()
