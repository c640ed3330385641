"""The codes, relays that forward, and runs with no repair."""

from math import comb, prod, sqrt
from pathlib import Path
from statistics import median

import pytest

from layercast.orchestrator import InputError, repeat, run, sweep
from support.live import LiveNetwork
from support.networks import chain, impaired, sketch

PACED = {"rate": "10Mbit", "delay": "2ms", "clock": "virtual"}
MINE = "def coefficients(packet):\n    return {}\n"
RANDOM = "packet.rng.integers(packet.field_size, size=packet.inputs)"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def chance_of_decoding(symbols, sent, survival, bits):
    return sum(
        comb(sent, came)
        * survival**came
        * (1 - survival) ** (sent - came)
        * prod(1 - 2.0 ** (bits * (i - came)) for i in range(symbols))
        for came in range(symbols, sent + 1)
    )


def share_decoded(hops, symbols, generations, **options):
    options |= {"repair": "none", "redundancy": "25%", "loss": "10%", "clock": "virtual"}
    size = generations * symbols * 64
    result = run(chain(hops), size=size, symbols=symbols, symbol_size=64, **options)
    first, receiver = result.links[0], result.receivers["r"]
    assert result.ok and receiver.owed == ((),)
    assert first.data_packets + first.repair_packets == 1.25 * symbols * generations
    assert receiver.verified_bytes == pytest.approx(receiver.quality.mean_layers * size)
    return receiver.quality.mean_layers


def about(chance, generations):
    return pytest.approx(chance, abs=3 * sqrt(chance * (1 - chance) / generations))


@pytest.mark.parametrize("bits", [1, 2, 8])
def test_with_no_repair_one_link_decodes_as_the_formula_says(bits):
    assert chance_of_decoding(16, 20, 0.9, 1) == pytest.approx(0.707, abs=0.001)
    expected = chance_of_decoding(16, 20, 0.9, bits)
    assert share_decoded(1, 16, 1500, field=bits) == about(expected, 1500)


def test_over_four_hops_recoding_beats_an_end_to_end_code():
    assert share_decoded(4, 32, 800, relay="forward") == about(0.036, 800)
    assert share_decoded(4, 32, 100, rate="10Mbit") >= 0.8


@pytest.mark.parametrize("bits", [1, 3, 8, 16])
def test_systematic_needs_no_repair_on_lossless_links(bits):
    network = sketch(2, "r", "s-a*2 a-r*2")
    result = run(network, code="systematic", field=bits, size="100kB", **PACED)
    assert result.ok and [link.repair_packets for link in result.links] == [0, 0]


@pytest.mark.parametrize("scheme", ["min-cut", "intra-layer"])
@pytest.mark.parametrize("code", ["systematic", "sparse:10%"])
def test_a_code_delivers_the_plan_where_links_must_mix(code, scheme):
    result = run("three-layers", scheme=scheme, code=code, size="70kB", loss="5%", **PACED)
    assert result.ok and all(
        each.whole_layers == each.planned for each in result.receivers.values()
    )


def test_forwarding_is_enough_for_the_combination_network():
    result = run("combination", relay="forward", size="100kB", loss="10%", **PACED)
    assert result.ok and result.happy_percent == 100 and result.coding.recode_mb_s is None
    assert run("combination", scheme="steiner", size="1kB", **PACED).happy_percent < 100


def test_forwarding_names_the_link_that_must_mix():
    with pytest.raises(InputError, match="c -> d must carry new mixes"):
        run("butterfly", relay="forward")


def test_a_code_of_ones_own_is_stored_and_run_only_when_named():
    Path("mine.py").write_text(MINE.format(RANDOM))
    result = run("butterfly", code="mine.py", size="40kB", out="kept", **PACED)
    assert result.ok and (result.settings.code, result.code_text) == (
        "mine.py",
        MINE.format(RANDOM),
    )
    with pytest.raises(InputError, match="a result is never executed"):
        repeat("kept")
    assert repeat("kept", code="mine.py").links == result.links
    vary = {"code": "dense,mine.py"}
    assert sweep(networks="butterfly", schemes="min-cut", vary=vary, size="1kB", trials=1).ok


def test_a_function_is_a_code_for_real_processes_too():
    def mine(packet):
        return packet.rng.integers(packet.field_size, size=packet.inputs)

    assert run("butterfly", code=mine, size="40kB").ok


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        ("1 / 0", r"mine\.py:2: ZeroDivisionError"),
        ("[1]", r"mine\.py:2: a packet needs a sequence of 32 coefficients, not 1, for packet 0"),
        ("[0.5] * packet.inputs", r"mine\.py:2: a coefficient is a whole number from 0 to 255"),
    ],
)
def test_a_codes_mistake_is_reported_with_its_line(answer, complaint):
    Path("mine.py").write_text(MINE.format(answer))
    with pytest.raises(InputError, match=complaint):
        run("butterfly", code="mine.py")


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [(f"{RANDOM} if packet.is_source else []", "mine.py:2"), ("[1] * packet.inputs", "useless")],
)
def test_a_mistake_that_only_the_run_shows_ends_it(answer, complaint):
    Path("mine.py").write_text(MINE.format(answer))
    result = run(chain(2), code="mine.py", size="1kB", symbols=2, clock="virtual")
    assert not result.ok and complaint in result.failures[0]


def live_latencies(topology, count, **options):
    """Of datagrams of 1,316 bytes at 4 Mbit/s, with the bytes sent over those offered."""
    network, sent_at, latencies = LiveNetwork(topology, **options), {}, []
    network.wait(0.5)
    sink = network._endpoints["r"].sinks[0]
    sink.put = lambda data: latencies.append(network._network.now - sent_at.pop(data))
    for number in range(count):
        sent_at[data := str(number).encode().ljust(1316)] = network.now
        network.put(0, data)
        network.wait(1316 * 8 / 4e6)
    network.drain()
    assert not sent_at
    return latencies, network.links[0].bytes_sent / count / 1316


def test_a_live_datagram_crosses_at_once_under_the_systematic_code():
    latencies, cost = live_latencies(impaired(chain(3), delay="20ms"), 200, code="systematic")
    assert max(latencies) < 0.0601 and cost < 1.08


def test_under_loss_systematic_is_quicker_than_dense_and_sends_no_more():
    lossy = impaired(chain(1), delay="20ms", loss="5%")
    prompt, cost = live_latencies(lossy, 1500, code="systematic", wait=0.04)
    dense, its_cost = live_latencies(lossy, 1500)
    assert median(prompt) < 0.023 < median(dense) and cost <= its_cost


@pytest.mark.parametrize("options", [{"image": "any.png"}, {"stream": ["in.bin"]}])
def test_no_repair_refuses_payloads_that_a_gap_would_ruin(options):
    Path("in.bin").touch()
    with pytest.raises(InputError, match="--repair none"):
        run("butterfly", repair="none", **options)
