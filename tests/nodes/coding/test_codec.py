import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from layercast.nodes import Decoder, Encoder, Recoder

LAYERS = [np.random.default_rng(layer).bytes(32 * 1024) for layer in range(2)]


def run_python(code: str) -> None:
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)


def test_layers_cross_a_recoder_one_after_the_other() -> None:
    encoder, recoder, decoder = Encoder(LAYERS, seed=1), Recoder(2, seed=1), Decoder(2)
    assert recoder.add(encoder.encode(70)) == recoder.rank == 64
    for height in (1, 2):
        assert decoder.add(recoder.recode(36, layers=height)) == 32
        assert decoder.decodable == height
        assert [layer.tobytes() for layer in decoder.decode()] == LAYERS[:height]
    assert decoder.decode(1).tobytes() == LAYERS[0]


def test_add_takes_a_batch_a_row_or_bytes() -> None:
    packets, decoder = Encoder(LAYERS, seed=1).encode(8), Decoder(2)
    assert decoder.add(packets[0]) == 1
    assert decoder.add(packets[1].tobytes()) == decoder.add(bytearray(packets[2])) == 1
    assert decoder.add(np.asfortranarray(packets[:5])) == 2
    assert decoder.add(packets[::-1]) == 3
    assert decoder.add(packets[:0]) == 0


@pytest.mark.parametrize("field", [1, 7, 8, 16])
def test_next_generation_is_padded_and_leaves_earlier_results_alone(field: int) -> None:
    encoder = Encoder([b"abcdef", b"ghijkl"], symbols=2, symbol_size=3, field=field, seed=1)
    decoder = Decoder(2, symbols=2, symbol_size=3, field=field)
    decoder.add(encoder.encode(30))
    first = decoder.decode()
    encoder.load([b"", np.frombuffer(b"x-y-", np.uint8)[::2]])
    decoder.reset()
    decoder.add(encoder.encode(30))
    assert decoder.decode().tobytes() == bytes(6) + b"xy" + bytes(4)
    assert first.tobytes() == b"abcdefghijkl"


def test_largest_generation_round_trips() -> None:
    if Decoder(1).kernel in ("portable", "numpy"):
        pytest.skip("too slow without a vector kernel")
    layers = [np.random.default_rng(layer).bytes(256) for layer in range(16)]
    encoder = Encoder(layers, symbols=256, symbol_size=1, seed=1)
    decoder = Decoder(16, symbols=256, symbol_size=1)
    for height in range(16, 0, -1):
        decoder.add(encoder.encode(258, height))
    assert decoder.decode(16).tobytes() == b"".join(layers)


def test_seed_fixes_the_packets_and_no_seed_varies_them() -> None:
    packets = [Encoder(LAYERS, seed=seed).encode(2).tobytes() for seed in (1, 1, 2, None, None)]
    assert packets[0] == packets[1]
    assert len(set(packets)) == 4


@pytest.mark.parametrize("field", [8, 16])
@pytest.mark.parametrize("count", [1, 2, 3, 6, 7, np.uint8(200)])
def test_drawn_packets_are_those_that_their_coefficients_give(field: int, count: int) -> None:
    encoder = Encoder(LAYERS, field=field, seed=1)
    for height in (1, 2, None):
        packets = encoder.encode(count, height)
        coefficients = packets[:, 1024:].view(f"<u{field // 8}")
        assert np.array_equal(encoder.encode(layers=height, coefficients=coefficients), packets)


def test_threads_code_side_by_side() -> None:
    def round_trip(seed: int) -> bytes:
        decoder = Decoder(2)
        decoder.add(Encoder(LAYERS, seed=seed).encode(70))
        return decoder.decode().tobytes()

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(round_trip, range(16))) == {b"".join(LAYERS)}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Encoder([]), "1 to 16 layers"),
        (lambda: Encoder(b"ab"), "sequence of layers"),  # type: ignore[arg-type]
        (lambda: Encoder([b"", bytes(32769)]), "layer 2 has 32769 bytes"),
        (lambda: Encoder(LAYERS, seed=-1), "negative"),
        (lambda: Encoder(LAYERS).encode(1, 3), "1 to 2 layers"),
        (lambda: Encoder(LAYERS).encode(-1), "-1 packets"),
        (lambda: Encoder(LAYERS).load([b""]), "expected 2 layers"),
        (lambda: Recoder(1).recode(1), "nothing is known"),
        (lambda: Decoder(1, field=17), "1 to 16 bits"),
        (lambda: Decoder(1, symbols=257), "1 to 256 symbols"),
        (lambda: Decoder(1, symbol_size=0), "at least 1 byte"),
        (lambda: Decoder(2).add(b"short"), "1056 or 1088 bytes"),
        (lambda: Decoder(1).add(np.zeros((1, 1056), np.int32)), "uint8"),
        (lambda: Decoder(1).decode(), "0 of 32"),
    ],
)
def test_mistakes_are_explained(mistake: Callable[[], object], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        mistake()


def test_heavy_libraries_load_only_when_needed() -> None:
    run_python("""
import sys
import layercast.nodes.coding.layout
assert "numpy" not in sys.modules
layercast.nodes.Encoder([b"x"]).encode(1)
assert "galois" not in sys.modules
""")


def test_python_takes_over_without_the_extension() -> None:
    run_python("""
import sys
sys.modules["layercast.nodes.coding._native"] = None
from layercast.nodes import Encoder
from layercast.nodes.coding import framing
assert Encoder([b"x"]).kernel == "numpy"
assert framing.seal is framing.seal_in_python
""")
