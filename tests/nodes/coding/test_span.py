import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.nodes.coding.coefficients import coefficients_for
from layercast.nodes.coding.field import Field
from layercast.nodes.coding.interface import Rows
from layercast.nodes.coding.kernels import available, select
from layercast.nodes.coding.layout import Layout, polynomial
from layercast.nodes.coding.span import Originals, Span

KERNELS = [name for name in available() if name != "galois"]
every_kernel = pytest.mark.parametrize("name", KERNELS)


class Generation:
    """Three layers of random symbols, and the means to code them."""

    def __init__(self, name: str, bits: int = 8, symbols: int = 6, size: int = 37) -> None:
        field = Field(bits, polynomial(bits))
        self.kernel = select(field, name)
        self.layout = Layout(bits, symbols, size)
        self.data = np.random.default_rng(1).integers(0, 256, (3 * symbols, size), np.uint8)
        self.originals = Originals(self.kernel, self.layout, self.data)
        self.coefficients = coefficients_for(field.bits, [2])

    def span(self, *batches: tuple[int, int]) -> Span:
        """A span that has taken each (count, height) from the source."""
        span = Span(self.kernel, self.layout, 3)
        for count, height in batches:
            span.absorb(self.mix(self.originals, count, height), height)
        return span

    def mix(self, holder: Originals | Span, count: int, height: int) -> Rows:
        """Bodies as they lie in datagrams: unaligned, apart and read-only."""
        datagrams = np.full((count, self.layout.body_size(height) + 8), 0xAA, np.uint8)
        bodies = datagrams[:, 3:-5]
        holder.mix(bodies, height, self.coefficients)
        assert np.all(datagrams[:, :3] == 0xAA) and np.all(datagrams[:, -5:] == 0xAA)
        bodies.flags.writeable = False
        return bodies


def rank_over_gf2(rows: list[int]) -> int:
    basis: list[int] = []
    for row in rows:
        for known in basis:
            row = min(row, row ^ known)
        if row:
            basis.append(row)
    return len(basis)


@pytest.mark.parametrize(
    ("layout", "sizes"),
    [
        (Layout(8, 32, 1024), (1056, 1088)),
        (Layout(1, 9, 5), (7, 9)),
        (Layout(3, 3, 1), (4, 6)),
        (Layout(16, 2, 3), (8, 12)),
    ],
)
def test_body_grows_by_whole_bytes_for_each_layer(layout: Layout, sizes: tuple[int, int]) -> None:
    assert (layout.body_size(1), layout.body_size(2)) == sizes


@pytest.mark.parametrize("bits", range(1, 17))
@settings(derandomize=True, deadline=None, max_examples=4)
@given(symbols=st.integers(1, 24), size=st.integers(1, 150))
def test_every_field_crosses_a_relay_with_the_same_bytes_on_every_kernel(
    bits: int, symbols: int, size: int
) -> None:
    traffic = set()
    for name in KERNELS:
        generation = Generation(name, bits, symbols, size)
        relay = generation.span((symbols, 3), (1, 1), (2 * symbols + 30, 2), (symbols + 30, 3))
        receiver = generation.span()
        sent = b""
        for height in (1, 2, 3):
            bodies = generation.mix(relay, symbols + 30, height)
            assert receiver.absorb(bodies, height) == symbols
            assert np.array_equal(receiver.decode(height), generation.data[: height * symbols])
            sent += bodies.tobytes()
        traffic.add(sent)
    assert len(traffic) == 1


@every_kernel
@settings(derandomize=True, deadline=None, max_examples=25)
@given(batches=st.lists(st.tuples(st.integers(0, 20), st.integers(1, 3)), max_size=6))
def test_ranks_are_the_dimensions_within_each_height(
    name: str, batches: list[tuple[int, int]]
) -> None:
    # Over GF(2) rows are often dependent, and a rank is easy to find by other means.
    generation = Generation(name, bits=1, symbols=16, size=3)
    span = generation.span()
    rows: list[int] = []
    for count, height in batches:
        bodies = generation.mix(generation.originals, count, height)
        before = rank_over_gf2(rows)
        rows += [int.from_bytes(body[3:].tobytes(), "little") for body in bodies]
        rank = rank_over_gf2(rows)
        assert span.absorb(bodies, height) == rank - before
        above = [rank_over_gf2([row >> 16 * h for row in rows]) for h in (1, 2, 3)]
        assert (span.rank, span.ranks) == (rank, tuple(rank - excess for excess in above))


@every_kernel
def test_prefix_decodes_from_a_partial_rank(name: str) -> None:
    generation = Generation(name)
    span = generation.span((4, 3), (2, 2), (6, 1))
    assert (span.ranks, span.decodable) == ((6, 8, 12), 1)
    assert np.array_equal(span.decode(1), generation.data[:6])
    assert span.decode(1).flags.c_contiguous
    with pytest.raises(ValueError, match="8 of 12"):
        span.decode(2)


@every_kernel
@pytest.mark.parametrize("symbols", [6, 50])
def test_mix_reaches_all_of_an_intersection_and_no_more(name: str, symbols: int) -> None:
    generation = Generation(name, symbols=symbols)
    relay = generation.span((2, 3), (2 * symbols - 2, 2))
    assert (relay.ranks[0], relay.decodable) == (symbols - 2, 0)
    assert [relay.must_reduce(height) for height in (1, 2, 3)] == [True, False, False]

    bodies = generation.mix(relay, symbols + 9, 1)
    receiver = generation.span()
    assert receiver.absorb(bodies, 1) == symbols - 2
    assert relay.absorb(bodies, 1) == 0
    receiver.absorb(generation.mix(generation.originals, 4, 1), 1)
    assert np.array_equal(receiver.decode(1), generation.data[:symbols])


@every_kernel
def test_empty_intersection_mixes_to_zero(name: str) -> None:
    generation = Generation(name)
    assert not generation.mix(generation.span((3, 3)), 5, 1).any()


@every_kernel
def test_reset_span_takes_another_generation(name: str) -> None:
    generation = Generation(name)
    span = generation.span((20, 3))
    span.decode(1)
    span.reset()
    assert (span.rank, span.ranks, span.decodable) == (0, (0, 0, 0), 0)
    generation.originals.load(~generation.data)
    span.absorb(generation.mix(generation.originals, 8, 1), 1)
    assert np.array_equal(span.decode(1), ~generation.data[:6])


@every_kernel
@pytest.mark.parametrize("bits", [1, 3, 8, 11, 16])
def test_any_bytes_are_absorbed_safely(name: str, bits: int) -> None:
    generation = Generation(name, bits)
    span = generation.span()
    noise = np.random.default_rng(3).integers(0, 256, (50, 100), np.uint8)
    noise[0], noise[1:3] = 0, 255
    assert span.absorb(noise[:, : generation.layout.body_size(3)], 3) == 18
    assert span.decode(3).shape == generation.data.shape


@every_kernel
@pytest.mark.parametrize("bits", [3, 8])
def test_wrong_widths_and_heights_are_refused(name: str, bits: int) -> None:
    generation = Generation(name, bits)
    span = generation.span((2, 1))
    bodies = np.zeros((2, generation.layout.body_size(1)), np.uint8)
    for height in (-1, 0, 2, 4):
        with pytest.raises(ValueError, match="expected"):
            span.absorb(bodies, height)
        for holder in (span, generation.originals):
            with pytest.raises(ValueError, match="expected"):
                holder.mix(bodies, height, generation.coefficients)
