import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.nodes import Decoder, Encoder, Recoder
from layercast.nodes.coding.kernels import available

KERNELS = [name for name in available() if name != "galois"]
SHAPE = {"symbols": 24, "symbol_size": 70}
DATA = np.random.default_rng(1).integers(0, 256, (2, 24, 70), np.uint8)


def coefficients_of(packets):
    return packets[:, SHAPE["symbol_size"] :]


@pytest.mark.parametrize("field", [1, 3, 8, 16])
@pytest.mark.parametrize("code", ["dense", "systematic", "sparse:4%", "sparse:30%"])
def test_every_kernel_makes_and_decodes_the_same_packets(code, field):
    found = []
    for kernel in KERNELS:
        options = SHAPE | {"field": field, "kernel": kernel, "code": code, "seed": 5}
        encoder, relay, decoder = (
            Encoder(DATA, **options),
            Recoder(2, **options),
            Decoder(2, **options),
        )
        relay.add(encoder.encode(7, layers=1)[1:])
        while relay.rank < 48:
            relay.add(encoder.encode(7)[1:])
        made = []
        while decoder.decodable < 2:
            made.append(relay.recode(7))
            decoder.add(made[-1][:6])
        assert np.array_equal(decoder.decode(), DATA.reshape(2, -1))
        found.append(np.concatenate(made).tobytes())
    assert len(set(found)) == 1


def test_systematic_sends_each_symbol_once_and_then_mixes():
    encoder = Encoder(DATA[:1], **SHAPE, code="systematic")
    packets = np.concatenate([encoder.encode(20), encoder.encode(6)])
    assert np.array_equal(packets[:24, :70], DATA[0])
    assert np.array_equal(coefficients_of(packets)[:24], np.eye(24))
    assert np.count_nonzero(coefficients_of(packets)[24:]) > 40
    encoder.load(DATA[1:])
    assert np.array_equal(encoder.encode(1)[0, :70], DATA[1, 0])


def test_a_systematic_recoder_passes_packets_on_as_they_came():
    packets, relay = (
        Encoder(DATA[:1], **SHAPE, seed=1).encode(5),
        Recoder(1, **SHAPE, code="systematic"),
    )
    relay.add(packets)
    assert np.array_equal(relay.recode(5), packets)


def test_sparse_uses_its_share_and_never_makes_an_empty_packet():
    used = coefficients_of(Encoder(DATA, **SHAPE, code="sparse:20%", seed=1).encode(500)) != 0
    assert used.mean() == pytest.approx(0.2, abs=0.01)
    assert coefficients_of(Encoder(DATA, **SHAPE, code="sparse:0.1%").encode(50)).any(axis=1).all()


@pytest.mark.parametrize("kernel", KERNELS)
@given(rows=st.lists(st.sets(st.integers(0, 7), max_size=3), min_size=1, max_size=8))
def test_a_decoder_knows_just_the_symbols_that_its_packets_span(kernel, rows):
    shape = {"symbols": 8, "symbol_size": 70, "field": 1, "kernel": kernel}
    decoder = Decoder(1, **shape)
    matrix = [[int(column in row) for column in range(8)] for row in rows]
    decoder.add(Encoder([DATA[0, :8]], **shape).encode(coefficients=matrix))
    span = {frozenset()}
    for row in rows:
        span |= {each ^ row for each in span}
    assert decoder.known == tuple(n for n in range(8) if {n} in span)
    assert 2**decoder.rank == len(span)
    assert all(np.array_equal(decoder.symbol(n), DATA[0, n]) for n in decoder.known)


def test_explicit_coefficients_are_used_as_given():
    packets = Encoder(DATA[:1], **SHAPE).encode(coefficients=[[1, 1] + [0] * 22, [0, 1] + [0] * 22])
    assert np.array_equal(packets[0, :70], DATA[0, 0] ^ DATA[0, 1])
    relay = Recoder(1, **SHAPE)
    relay.add(packets)
    assert np.array_equal(relay.recode(coefficients=[[1, 1]])[0, :70], DATA[0, 0])


def test_a_function_is_told_of_each_packet():
    seen = []

    def coefficients(packet):
        seen.append((packet.index, packet.inputs, packet.field_size, packet.is_source))
        return packet.rng.integers(packet.field_size, size=packet.inputs)

    encoder = Encoder(DATA, **SHAPE, field=4, code=coefficients)
    encoder.encode(1), encoder.encode(1, layers=1)
    assert seen == [(0, 48, 16, True), (1, 24, 16, True)]


@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [
        (lambda: Encoder(DATA, **SHAPE, code="thin"), "unknown"),
        (lambda: Encoder(DATA, **SHAPE, code="sparse:0.2"), "sparse needs the share"),
        (lambda: Encoder(DATA, **SHAPE).encode(coefficients=[[1]]), "48 coefficients, not 1"),
        (lambda: Encoder(DATA, **SHAPE).encode(coefficients=[[256] * 48]), "from 0 to 255"),
        (lambda: Encoder(DATA, **SHAPE).encode(2, coefficients=[[1] * 48]), "1 packets, not 2"),
        (lambda: Encoder(DATA, **SHAPE, code=lambda _: None).encode(1), "not None, for packet 0"),
        (lambda: Decoder(1).symbol(3), "not among those that are known"),
    ],
)
def test_mistakes_are_named(mistake, complaint):
    with pytest.raises(ValueError, match=complaint):
        mistake()


def test_a_code_may_fill_the_same_list_for_every_packet():
    row = [0] * 24

    def in_turn(packet):
        row[:] = [place == packet.index for place in range(24)]
        return row

    packets = Encoder(DATA[:1], code=in_turn, **SHAPE).encode(3)
    assert (coefficients_of(packets) == np.eye(3, 24)).all()


@pytest.mark.parametrize("given", [[1] * 24, []])
def test_coefficients_need_a_row_for_each_packet(given):
    with pytest.raises(ValueError, match=r"a row of coefficients for each packet, as in"):
        Encoder(DATA[:1], **SHAPE).encode(coefficients=given)
